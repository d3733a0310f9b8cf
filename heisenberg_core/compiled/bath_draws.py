"""Boltzmann-distributed spins."""

import math

from ..validation import Array
from .cache import compiled, inlined
from .layout import (
    set_spin,
)
from .precession import half_tangent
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


@compiled
def bath_directions(beta: float, uniforms: Array, directions: Array) -> None:
    """Turn pairs of uniform numbers into unit vectors, Boltzmann-distributed about the z axis."""
    span = math.expm1(-2 * beta)
    for draw in range(len(uniforms)):
        directions[2, draw] = _boltzmann_versine(beta, span, uniforms[draw, 0])
        directions[0, draw] = uniforms[draw, 1]
    # With the logarithm out of the way, the compiler vectorises the rest.
    x, y, z = directions[0], directions[1], directions[2]
    for draw in range(len(uniforms)):
        cos, sin = cos_and_sin(x[draw])
        radius = math.sqrt(z[draw] * (2 - z[draw]))
        x[draw], y[draw], z[draw] = radius * cos, radius * sin, 1 - z[draw]


@inlined
def about(axis: Vector, direction: Vector) -> Vector:
    """Reflect `direction` so that z becomes `axis`. Using the nearer pole avoids a 0/0."""
    pole = math.copysign(1.0, axis[2])
    normal = axis[0], axis[1], axis[2] + pole
    mirrored = direction[0], direction[1], -pole * direction[2]
    return plus(mirrored, -dot(mirrored, normal) / (1 + abs(axis[2])), normal)


@inlined
def redraw(
    lattice: Array, site: int, neighbour: Vector, sign: float, drawn: Array, step: int
) -> None:
    direction = drawn[0, step], drawn[1, step], drawn[2, step]
    set_spin(lattice, site, about(scaled(sign, neighbour), direction))
