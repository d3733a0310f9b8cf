"""Rough relaxation times.

The guesses only choose defaults, starting profiles, batch lengths and warnings. No reported
value is computed from them. They lean to the slow side of the measured κ and ξ.
"""

import math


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
