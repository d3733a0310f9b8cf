"""Boltzmann-distributed spins."""

import math
from typing import Any

import numpy as np

from ..validation import Array
from .cache import compiled, inlined
from .layout import COUPLING, FIRST_SLOT
from .precession import half_tangent, pull
from .vectors import Vector, dot, plus, scaled


@inlined
def cos_and_sin(turns: float) -> tuple[float, float]:
    p, q = half_tangent(turns)
    weight = 1 / (q * q + p * p)
    return (q * q - p * p) * weight, 2 * p * q * weight


@inlined
def _boltzmann_versine(beta: float, span: float, uniform: float) -> float:
    """1 − cos θ under the weight exp(β cos θ), given span = expm1(−2β). It is 0 at β = ∞."""
    if beta < 1e-20:
        return 2 * uniform
    return min(-math.log1p(uniform * span) / beta, 2.0)


def bath_directions(beta: float, uniforms: Array, directions: Array) -> None:
    """Turn pairs of uniform numbers into unit vectors, Boltzmann-distributed about the z axis."""
    versine = directions[2]
    if beta < 1e-20:
        np.multiply(uniforms[:, 0], 2, out=versine)
    else:  # `_boltzmann_versine`, with NumPy's logarithm because that is vectorised
        np.multiply(uniforms[:, 0], math.expm1(-2 * beta), out=versine)
        np.log1p(versine, out=versine)
        versine *= -1 / beta
    directions[0] = uniforms[:, 1]
    _from_turns_and_versines(directions)


@compiled
def _from_turns_and_versines(directions: Array) -> None:
    for draw in range(directions.shape[1]):
        cos, sin = cos_and_sin(directions[0, draw])
        versine = min(directions[2, draw], 2.0)
        radius = math.sqrt(versine * (2 - versine))
        directions[0, draw], directions[1, draw] = radius * cos, radius * sin
        directions[2, draw] = 1 - versine


@inlined
def about(axis: Vector, direction: Vector) -> Vector:
    """Reflect `direction` so that z becomes `axis`. Using the nearer pole avoids a 0/0."""
    pole = math.copysign(1.0, axis[2])
    normal = axis[0], axis[1], axis[2] + pole
    mirrored = direction[0], direction[1], -pole * direction[2]
    return plus(mirrored, -dot(mirrored, normal) / (1 + abs(axis[2])), normal)


@inlined
def boltzmann_spin(field: Vector, beta: float, uniform: Vector) -> Vector:
    """A spin with the weight exp(β S·B), from one that is uniform on the sphere."""
    size = math.sqrt(dot(field, field))
    if size == 0 or abs(uniform[2]) == 1:
        return uniform
    x = beta * size
    versine = _boltzmann_versine(x, math.expm1(-2 * x), (1 - uniform[2]) / 2)
    widening = math.sqrt(versine * (2 - versine) / (uniform[0] ** 2 + uniform[1] ** 2))
    return about(
        scaled(1 / size, field), (widening * uniform[0], widening * uniform[1], 1 - versine)
    )


@inlined
def bath_spin(
    terms: Any, bond: int, neighbour: Vector, sign: float, beta: float, drawn: Vector
) -> tuple[Vector, Vector]:
    """A new bath spin, and the field that it is in.

    Without anisotropy that field has a fixed size, so `drawn` has the right distribution about z
    already. With anisotropy it is uniform on the sphere.
    """
    if terms is None:
        return about(scaled(sign, neighbour), drawn), neighbour
    coupling = terms[1][bond & 1, COUPLING, FIRST_SLOT + ((bond - 1) >> 1)]
    field = pull(terms, coupling, neighbour)
    if terms[0] == 1:
        return about(scaled(math.copysign(1.0, coupling), neighbour), drawn), field
    return boltzmann_spin(field, beta, drawn), field
