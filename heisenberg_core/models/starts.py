"""Starting states of the plain chain, whose bonds are independent."""

import math
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from .. import theory
from ..compiled.bath_draws import boltzmann_versine
from ..compiled.starts import grow_chain
from ..validation import Array

_LEVELS = 1024  # of temperature in a starting profile


@lru_cache(maxsize=64)  # all replicas have the same, and in a short run it is most of a start
def _betas(first: float, last: float, levels: int) -> Array:
    """The |K|/T of evenly spaced bond energies."""
    return theory.inverse_langevin(-np.linspace(first, last, levels))


def thermal_cosines(energies: Array, bonds: int, rng: Generator) -> Array:
    """Boltzmann bond cosines whose mean energy (for K = 1) runs linearly between two values."""
    levels = min(bonds, _LEVELS)
    betas = _betas(energies[0], energies[1], levels)
    return 1 - boltzmann_versine(betas[np.arange(bonds) * levels // bonds], rng.random(bonds))


def _staggered(spins: Array, K: float) -> Array:
    """Flipping every other spin gives the antiferromagnet the bond energies of the ferromagnet."""
    spins[1::2] *= math.copysign(1, K)
    return spins


def _grown(cosines: Array, rng: Generator) -> Array:
    """A chain whose bonds have these cosines, at random azimuths."""
    spins = np.empty((len(cosines) + 1, 3))
    grow_chain(rng.normal(size=3), cosines, rng.random(len(cosines)), spins)
    return spins


def open_chain(L: int, end_energies: Array, K: float, rng: Generator) -> Array:
    """Sites 0..L+1, in local equilibrium along a linear energy profile."""
    cosines = thermal_cosines(end_energies / abs(K), L + 1, rng)
    return _staggered(_grown(cosines, rng), K)


def ring(L: int, E: float, K: float, thermal: bool, rng: Generator) -> Array:
    """Spins at the energy density E to round-off.

    Far from equilibrium, bonds are alternately very cold and very hot. Random azimuths keep that
    state off the periodic orbits of regular spirals. They also keep its total spin near the
    thermal size, which matters because a small Δt almost conserves it.
    """
    cosine = -E / abs(K)
    if thermal:
        cosines = thermal_cosines(np.full(2, -cosine), L, rng)
    else:
        cosines = cosine + 0.9 * (1 - cosine) * (-1.0) ** np.arange(L)
    spins = _grown(cosines, rng)
    if cosine == 1:  # the ground state
        return _staggered(spins[:L], K)
    return _staggered(_with_mean_cosine(_closed(spins), cosine), K)


def _closed(spins: Array) -> Array:
    """Twist a chain evenly until its last spin is its first, so that the seam costs no energy."""
    L = len(spins) - 1
    normal = np.cross(spins[L], spins[0])
    sine = float(np.linalg.norm(normal))
    if sine == 0:
        return spins[:L]
    angle = math.atan2(sine, float((spins[L] * spins[0]).sum())) * np.arange(L)[:, None] / L
    across = np.cross(normal / sine, spins[:L])
    return (
        spins[:L] + np.sin(angle) * across + (1 - np.cos(angle)) * np.cross(normal / sine, across)
    )


def _with_mean_cosine(spins: Array, target: float) -> Array:
    """Tilt the sublattices in turn until the mean bond cosine is the target."""
    for _ in range(100_000):
        if _tilt_even_spins(spins, target):
            return spins
        spins = np.roll(spins, 1, axis=0)
    raise RuntimeError(f"found no state of {len(spins)} spins with a mean cosine of {target}")


def _tilt_even_spins(spins: Array, target: float) -> bool:
    """Scale tan(θ/2) of each even spin, θ being its angle to the field. True if that sufficed."""
    from scipy.optimize import brentq

    even = spins[::2]
    odd = spins[1::2]
    field = odd + np.roll(odd, 1, axis=0)
    strength = np.linalg.norm(field, axis=1)
    field /= strength[:, None]
    cos = np.einsum("ij,ij->i", even, field)

    def tilted(scale: float) -> tuple[Array, Array]:
        norm = (1 + cos) + scale**2 * (1 - cos)
        return ((1 + cos) - scale**2 * (1 - cos)) / norm, 2 * scale / norm

    def excess(scale: float) -> float:
        return float((strength * tilted(scale)[0]).sum()) / len(spins) - target

    # A larger tilt would leave one sublattice with all the energy.
    low = 0.5
    high = 2.0
    reached = excess(low) > -1e-15 and excess(high) < 1e-15
    if excess(low) > 0 > excess(high):
        scale = brentq(excess, low, high, xtol=1e-16, rtol=1e-15)
    else:
        scale = low if excess(low) <= 0 else high
    along, across = tilted(scale)
    even *= across[:, None]
    even += (along - across * cos)[:, None] * field
    even /= np.linalg.norm(even, axis=1, keepdims=True)
    return reached
