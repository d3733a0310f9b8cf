"""Choosing the cheapest rule that is exact for a time step."""

import math
from functools import cache, lru_cache

import numpy as np

from ..validation import Array
from .precession import ANY_ANGLE, EULER, MOST_TERMS, SERIES, Motion

_LARGEST_FOR_SERIES = 2.0  # of KΔt. The series has a pole at π, and grows long on the way there.
# Here the last digit of the field already moves the angle by 0.003 rad. Much further on, no
# digits would be left for the angle, and the spins would freeze.
_LARGEST_K_DT = 1e13
_SMALLEST_K_DT = 1e-150  # r² must not overflow
_TERMS = 48
_ANGLE_ERROR = 2e-14
# An error e in r moves the angle by at most 2e min(KΔt, this), which is the peak of sin²x / x.
_MOST_LEVERAGE = 0.73


@lru_cache(maxsize=1024)
def motion(K: float, dt: float, euler: bool = False) -> Motion:
    """For fields of at most 2|K|."""
    if euler:
        return Motion(EULER, K * dt, np.zeros(0))
    k_dt = math.copysign(min(max(abs(K) * dt, _SMALLEST_K_DT), _LARGEST_K_DT), K)
    if abs(k_dt) > _LARGEST_FOR_SERIES:
        return Motion(ANY_ANGLE, k_dt, np.zeros(0))
    return Motion(SERIES, k_dt, _series(k_dt))


@cache
def _tables() -> tuple[Array, Array]:
    """x cot x in powers of x², and the Chebyshev polynomials on [0, 1] in powers of theirs."""
    taylor = np.zeros(_TERMS)
    chebyshev = np.zeros((_TERMS, _TERMS))
    taylor[:2] = (1, -1 / 3)
    chebyshev[:2, :2] = ((1, 0), (-1, 2))
    for n in range(2, _TERMS):
        taylor[n] = -(taylor[1:n] * taylor[n - 1 : 0 : -1]).sum() / (2 * n + 1)
        chebyshev[n] = 4 * np.roll(chebyshev[n - 1], 1) - 2 * chebyshev[n - 1] - chebyshev[n - 2]
    return taylor, chebyshev


def _series(k_dt: float) -> Array:
    """The shortest polynomial in |B|² that gives the angle, by Chebyshev's economisation."""
    taylor, chebyshev = _tables()
    series = taylor * (k_dt**2) ** np.arange(_TERMS)  # in |B|²/4, which runs from 0 to 1
    while len(series) > 4:
        shorter = series
        lost = 0.0
        for n in (len(series) - 1, len(series) - 2):
            share = shorter[n] / chebyshev[n, n]
            shorter = shorter[:n] - share * chebyshev[n, :n]
            lost = lost + abs(share)
        if 2 * min(abs(k_dt), _MOST_LEVERAGE) * lost > _ANGLE_ERROR:
            break
        series = shorter
    assert len(series) <= MOST_TERMS
    series = 2 / k_dt * series / 4.0 ** np.arange(len(series))
    zeros = np.zeros((2 - len(series)) % 4)  # the kernel takes two terms, and then four at a time
    return np.append(zeros, series[::-1])
