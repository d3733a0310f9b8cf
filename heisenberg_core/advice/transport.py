"""Rough formulas for how fast heat moves. Temperatures are in units of |K|, and times in steps.

They lean to the slow side of what the notebooks measure.
"""

import math

import numpy as np

from ..validation import Array

HOT_DIFFUSIVITY = 1.6  # κ/(KΔt) at T = ∞: a tenth under Green-Kubo's 1.79
_LARGE_STEP_SURPLUS = 0.4  # κ is 1 + this/(KΔt)² for large steps (notebook 7)
_DOUBLING_T = 0.6  # where cooling has doubled κ (notebook 8)
COLDEST = 0.03  # below this nothing is measured, and the guesses stay level
_BLURRING = 0.1  # how fast T·KΔt washes out the contacts' resonances (notebook 7)
_SLOW_REDRAWS = 1.5  # a slow bath resists as this many waits for a redraw (notebook 9)
_BAND_OVERLAP = 10  # bands of waves overlap this much more than single lines do (notebook 10)
# Fitted to hot and cold starts on the grid of `make flags`, with seed 0:
_TAIL, _SLOWEST_WAVE, _COLLISIONS = 0.2, 100.0, 0.07
# Fitted to the shortfall of the κ of notebook 4 from that of notebook 8:
_PATH_PER_DIFFUSIVITY, _WARM_DIFFUSIVITY = 1.5, 2.5


def diffusivity(k_dt: float, T: float) -> float:
    """κ per step."""
    angle = min(max(abs(k_dt), 1e-12), 1e12)
    coldness = _DOUBLING_T / max(T * max(angle, 1), COLDEST)
    hot = min(HOT_DIFFUSIVITY * angle, 1 + _LARGE_STEP_SURPLUS / max(angle, 1) ** 2)
    return hot * (1 + coldness**2)


def contact_conductance(k_dt: float, T: float) -> float:
    """κ/ξ of the paper's baths: a third of what spin waves carry, as in the hot fits of J(L)."""
    angle = min(max(abs(k_dt), 1e-6), 1e12)
    blur = math.exp(-((_BLURRING * angle * min(T, 1)) ** 2))
    return max((1 - abs(math.cos(angle)) * blur) / 3, 1e-13)


def resistance_factor(conductance: float, chance: float) -> float:
    """A bath's resistance over that of the paper's, if it is redrawn with this chance a step.

    A spin that holds still pushes one way for longer, which helps, but it brings heat less often.
    """
    return chance / (2 - chance) + 2 * _SLOW_REDRAWS * conductance * (1 - chance) / chance


def detuning(K: Array, anisotropy: float, fields: Array) -> Array:
    """How many times more slowly each bond passes heat when its spins precess at different rates.

    K is to the right of each site. The form follows Green-Kubo in random fields (notebook 12).
    """
    rates = np.abs(K) + np.roll(np.abs(K), 1)
    mismatch = ((fields - np.roll(fields, -1, axis=0)) ** 2).sum(axis=1)
    mismatch += (rates - np.roll(rates, -1)) ** 2 / _BAND_OVERLAP
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        x = np.minimum(np.where(K == 0, 0, mismatch / K**2), 1e6)
    return (1 + x) * (1 + abs(abs(anisotropy) - 1)) ** 2


def slow_wave_tail(L: int, k_dt: float, T: float, contacts: float, steps: Array) -> Array:
    """The share of a start's energy that is still in a cold chain, with these contacts' κ/ξ.

    Spin waves near the edge of their band creep to the baths, so the share falls as 1/√steps. That
    ends with the slowest wave, or when collisions mix the waves, ten times sooner for K < 0.
    """
    crossing, angle = (L + 1) / (4 * contacts), min(abs(k_dt), 1e12)
    collisions = _COLLISIONS * (1 if k_dt > 0 else 10) * T * T * angle * max(angle, 1) ** 2
    rate = _SLOWEST_WAVE / (L * L * crossing) + collisions
    return _TAIL * np.sqrt(crossing / steps) * np.exp(-np.minimum(rate * steps, 300))


def free_path(kappa: float, k_dt: float) -> float:
    """How many sites a spin wave flies in a chain of this κ."""
    return _PATH_PER_DIFFUSIVITY * (kappa / min(abs(k_dt), 1) - _WARM_DIFFUSIVITY)
