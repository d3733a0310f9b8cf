"""Helfand's form of the Green-Kubo integral, which `green_kubo` and `onsager` share.

Q is the integral of a current over a lag. The *spread* is ⟨Q²⟩ with some normalisation. Its slope
against the lag is the running Green-Kubo integral, whose plateau is the transport coefficient.
"""

import numpy as np

from ..compiled.walks import DEPTH
from ..statistics.estimate import Estimate, derive, normal_score
from ..validation import Array, Indices


def mean_products(sums: Array, edges: Indices, longest: float) -> tuple[Array, Array]:
    """The lags 1, 2, 3, 4, 6, 8, 12, ..., and the mean of Q² at each as [replica, block, lag, ...].

    `sums` [replica, block, level, multiple, ...] are each block's part of the `products` of
    compiled/walks.py. The blocks' `edges`, the lags and the `longest` lag are counted in samples.
    """
    levels = range(sums.shape[2])
    places = [(0, 1), (0, 2)] + [(level, n) for level in levels for n in range(3, DEPTH + 1)]
    places = [(level, multiple) for level, multiple in places if multiple << level <= longest]
    means = []
    for level, multiple in places:
        terms = np.diff(np.maximum((edges >> level) - multiple + 1, 0))
        means.append(np.einsum("rb...,b->rb...", sums[:, :, level, multiple - 1], 1 / terms))
    return np.array([multiple << level for level, multiple in places]), np.stack(means, axis=2)


def slope(spread: Estimate, lags: Array, first: int | Indices, last: int | Indices) -> Estimate:
    """The mean of the running integral between two lags, which are given by their places."""
    return (spread[last] - spread[first]) / (lags[last] - lags[first])


def midpoints(lags: Array) -> Array:
    """Where the running integral belongs: midway between successive lags, counted from 0."""
    return (lags + np.append(0, lags[:-1])) / 2


def running_integral(spread: Estimate, lags: Array) -> Estimate:
    """The slope of the spread [lag, ...] at the `midpoints`."""
    gaps = np.diff(lags, prepend=0).reshape(-1, *[1] * (spread.ndim - 1))
    return derive(lambda values: np.diff(values, axis=0, prepend=0) / gaps, spread)


def _any_matters(changes: Estimate, kappa: float, few_batches: bool) -> bool:
    """Whether any of these changes of κ is both beyond the noise and large enough to count."""
    if few_batches and (changes.value > np.maximum(0.15 * kappa, 4 * changes.error)).any():
        return True  # Student's t would forgive far too much
    significant = normal_score(changes.value, changes.error, changes.dof) > 3.5
    return bool((significant & (changes.value > 0.01 * kappa)).any())


def find_plateau(spread: Estimate, lags: Array, may_fall: bool) -> tuple[int, bool]:
    """The index of the lag that begins the octave to read κ from, and whether it is a plateau.

    On a plateau the running integral equals its own mean so far. Once the two agree within 5 %,
    and nothing later is significantly higher, κ is read from the *next* octave, which keeps the
    selection from biasing it. Without a plateau, the last octave that is good to 10 % is taken.
    Where trapped oscillations fade, the integral `may_fall`, and nothing later may be lower either.
    """
    octaves = np.flatnonzero(lags[2:] == 2 * lags[:-2])
    slopes = slope(spread, lags, octaves, octaves + 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        shortfall = 1 - spread[octaves + 2] / lags[octaves + 2] / slopes
    agrees = (np.abs(shortfall.value) < 0.05) & (shortfall.error < 0.04)
    for first in np.intersect1d(octaves[agrees] + 2, octaves):
        kappa = slope(spread, lags, first, first + 2)
        changes = slopes[octaves > first] - kappa
        if not _any_matters(abs(changes) if may_fall else changes, kappa.value, may_fall):
            return first, True
    precise = octaves[slopes.error < 0.1 * slopes.value]
    return (precise[-1] if len(precise) else octaves[0]), False
