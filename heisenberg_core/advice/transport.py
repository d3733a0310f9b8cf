"""Rough formulas for spin waves that outlive a run, or outrun a chain. Times are in steps."""

import numpy as np

from ..validation import Array

# Fitted to hot and cold starts on the grid of `make flags`, with seed 0:
_TAIL = 0.2
_SLOWEST_WAVE = 100.0
_COLLISIONS = 0.07
# Fitted to the shortfall of the κ of notebook 4 from that of notebook 8:
_PATH_PER_DIFFUSIVITY = 1.5
_WARM_DIFFUSIVITY = 2.5


def slow_wave_tail(L: int, k_dt: float, T: float, contacts: float, steps: Array) -> Array:
    """The share of a start's energy that is still in a cold chain, with these contacts' κ/ξ.

    Spin waves near the edge of their band creep to the baths, so the share falls as 1/√steps. That
    ends with the slowest wave, or when collisions mix the waves, ten times sooner for K < 0.
    """
    crossing = (L + 1) / (4 * contacts)
    angle = min(abs(k_dt), 1e12)
    collisions = _COLLISIONS * (1 if k_dt > 0 else 10) * T * T * angle * max(angle, 1) ** 2
    rate = _SLOWEST_WAVE / (L * L * crossing) + collisions
    return _TAIL * np.sqrt(crossing / steps) * np.exp(-np.minimum(rate * steps, 300))


def free_path(kappa: float, k_dt: float) -> float:
    """How many sites a spin wave flies in a chain of this κ."""
    return _PATH_PER_DIFFUSIVITY * (kappa / min(abs(k_dt), 1) - _WARM_DIFFUSIVITY)
