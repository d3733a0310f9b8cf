"""Starting states of the general chain. Couplings and fields are in units of the temperature.

The *coldness* is the strongest local field in that unit.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from ..compiled.starts import mirror_clusters, redraw_each
from ..validation import Array
from .spins import SpinModel

_FINEST = 64  # the strongest field, over T, that the grid of directions resolves
_BLOCK = 2048  # sites
_EXTREME = 1e9  # stands for T = ∞, and its inverse for T = 0, in the model's unit of energy
# Enough for the exact energy and magnetisation of the uniform chains in the tests:
_FEWEST_SWEEPS = 30
_SWEEPS_PER_COLDNESS = 5
_NO_FROZEN_WALLS = 6


def graded_spins(
    chain: SpinModel, ends: tuple[float, float], resistances: Array, rng: Generator
) -> Array:
    """An open chain in local equilibrium between two temperatures, which fall over resistances."""
    scaled = np.clip(np.divide(ends, chain.unit), 1 / _EXTREME, _EXTREME)
    passed = np.cumsum(np.append(0, resistances + 1e30 * (chain.couplings[:-1] == 0)))
    warmth = np.interp(passed, [0, passed[-1]], scaled / (scaled + 1))  # finite, like an energy
    beta = (1 / warmth - 1) / chain.unit
    K = chain.couplings * (beta + np.roll(beta, -1)) / 2
    return boltzmann_spins(K, chain.anisotropy, chain.fields * beta[:, None], rng)


def boltzmann_spins(K: Array, anisotropy: float, h: Array, rng: Generator) -> Array:
    """Spins on a ring, which a K of 0 opens. They are cooled for a third of the sweeps."""
    spins = rng.normal(size=h.shape)
    spins /= np.linalg.norm(spins, axis=1, keepdims=True)
    coldness = 2 * np.abs(K).max() * max(abs(anisotropy), 1) + np.linalg.norm(h, axis=1).max()
    sweeps = math.ceil(_FEWEST_SWEEPS + _SWEEPS_PER_COLDNESS * min(coldness, 100))
    sweeps *= bool(coldness > 1e-8)  # random spins are right at T = ∞
    unlocked = not h.any() or coldness < _NO_FROZEN_WALLS  # of walls that no mirror removes
    for sweep in range(sweeps):
        cooled = min(1, max(coldness, 1) ** (3 * sweep / sweeps - 1))
        if not unlocked and cooled * coldness >= min(coldness, _FINEST):
            _redraw_blocks(spins, cooled * K, anisotropy, cooled * h, cooled * coldness, rng)
            unlocked = True
        redraw_each(spins, cooled * K, anisotropy, cooled * h, rng.random((len(K), 2)))
        # A mirror must leave the bonds as they are: along z, across z, or any if isotropic.
        allowed = [0, 0, 1], [1, 1, 0], [1, 1, anisotropy == 1]  # components of its normal
        normal = rng.normal(size=3) * allowed[sweep % 3]
        normal /= np.linalg.norm(normal)
        along = cooled * K * (1 if sweep % 3 else anisotropy)
        mirror_clusters(spins, along, cooled * h, (*normal,), rng.random((len(K), 2)))
    return spins


def _redraw_blocks(
    spins: Array, K: Array, anisotropy: float, h: Array, coldness: float, rng: Generator
) -> None:
    """Draw long stretches at once, by their transfer matrix on a grid of directions.

    In a field no mirror removes an antiferromagnet's domain walls, and cooling leaves too many.
    """
    from scipy.special import softmax

    L = len(spins)
    count = math.ceil(64 + 7 * coldness)
    z = 1 - (2 * np.arange(count) + 1) / count
    azimuth = math.pi * (1 + 5**0.5) * np.arange(count)
    grid = np.column_stack(
        [np.sqrt(1 - z * z) * np.cos(azimuth), np.sqrt(1 - z * z) * np.sin(azimuth), z]
    )
    pulled = grid * [1, 1, anisotropy]
    overlaps = pulled @ grid.T
    bond = lru_cache(maxsize=2)(lambda K: np.exp(K * overlaps))
    size = min(L, _BLOCK)
    for fixed in range(0, L, size // 2):  # blocks overlap, so that every site is redrawn
        sites = (fixed + np.arange(1, size)) % L
        ahead = [softmax(K[sites[-1]] * pulled @ spins[(sites[-1] + 1) % L] + grid @ h[sites[-1]])]
        for site in sites[-2::-1]:
            weights = bond(K[site]) @ ahead[-1] * np.exp(grid @ h[site])
            ahead.append(weights / weights.sum())
        for site, weights in zip(sites, ahead[::-1], strict=True):
            chances = np.cumsum(weights * np.exp(K[site - 1] * pulled @ spins[site - 1]))
            spins[site] = grid[np.searchsorted(chances, rng.random() * chances[-1])]
