"""Rough relaxation times.

The guesses only choose defaults, starting profiles, batch lengths and warnings. No reported
value is computed from them. They lean to the slow side of the measured κ and ξ.
"""

import math

import numpy as np

from ..validation import Array

_TAIL, _SLOWEST, _COLLISIONS = 0.2, 100.0, 0.07  # fitted to the map in docs/methods.md


def diffusivity(k_dt: float, T: float) -> float:
    """κ per step, with T in units of |K|."""
    angle = min(max(abs(k_dt), 1e-12), 1e12)
    coldness = 0.6 / max(T * max(angle, 1), 0.03)
    return min(1.6 * angle, 1 + 0.4 / max(angle, 1) ** 2) * (1 + coldness**2)


def contact_conductance(k_dt: float, T: float) -> float:
    """κ/ξ: a third of the spin-wave transmission, with its resonances blurred by the heat."""
    angle = min(max(abs(k_dt), 1e-6), 1e12)
    blur = math.exp(-((0.1 * angle * min(T, 1)) ** 2))
    return max((1 - abs(math.cos(angle)) * blur) / 3, 1e-13)


def detuning(K: Array, anisotropy: float, fields: Array) -> Array:
    """How many times more slowly each bond passes heat when its spins precess at different rates.

    K is to the right of each site. The form follows Green-Kubo in random fields.
    """
    rates = np.abs(K) + np.roll(np.abs(K), 1)
    mismatch = ((fields - np.roll(fields, -1, axis=0)) ** 2).sum(axis=1)
    mismatch += (rates - np.roll(rates, -1)) ** 2 / 10  # bands of waves overlap more than lines do
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        x = np.minimum(np.where(K == 0, 0, mismatch / K**2), 1e6)
    return (1 + x) * (1 + abs(abs(anisotropy) - 1)) ** 2


def slow_wave_tail(L: int, k_dt: float, T: float, first: float, last: float) -> float:
    """The share of a start's energy that is still in a cold chain, as a mean from first to last.

    Spin waves near the edge of their band creep to the baths, so the share falls as 1/√steps. That
    ends with the slowest wave, or when collisions mix the waves, which is sooner for K < 0.
    """
    crossing, angle = (L + 1) / (4 * contact_conductance(k_dt, T)), min(abs(k_dt), 1e12)
    collisions = (
        (_COLLISIONS if k_dt > 0 else 10 * _COLLISIONS) * T * T * angle * max(angle, 1) ** 2
    )
    rate = _SLOWEST / (L * L * crossing) + collisions
    steps = np.linspace(first, last, 129)[1::2]
    return float(
        np.mean(_TAIL * np.sqrt(crossing / steps) * np.exp(-np.minimum(rate * steps, 300)))
    )
