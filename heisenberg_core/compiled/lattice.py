"""Moving spins into and out of the kernels' layout, and reading what the kernels summed."""

import math

import numpy as np

from ..validation import Array
from . import precession
from .layout import FIRST_SLOT
from .tallies import MAX_R

WIDEST_PACK = 16  # padding to it means that a checkpoint has one shape on every processor
# Here the last digit of the field already moves the angle by 0.003 rad. Much further on, no
# digits would be left for the angle, and the spins would freeze.
_LARGEST_K_DT = 1e13


def zeros(rows: int, L: int) -> Array:
    """Rows for both sublattices, each starting a cache line."""
    slots = 2 * FIRST_SLOT + WIDEST_PACK * math.ceil((L + 1) // 2 / WIDEST_PACK)
    slots += FIRST_SLOT * (slots % 16 == 0)  # rows a power of two apart would share cache sets
    return aligned_zeros((2, rows, slots))


def aligned_zeros(shape: tuple[int, ...]) -> Array:
    size = math.prod(shape)
    memory = np.zeros(size + 8)
    offset = -memory.ctypes.data % 64 // 8
    return memory[offset : offset + size].reshape(shape)


def aligned_copy(array: Array) -> Array:
    copy = aligned_zeros(array.shape)
    copy[...] = array
    return copy


def _slots(sites: int) -> tuple[slice, slice]:
    """Where the even and the odd ones of sites 0, 1, ... lie."""
    even = slice(FIRST_SLOT - 1, FIRST_SLOT - 1 + (sites + 1) // 2)
    return even, slice(FIRST_SLOT, FIRST_SLOT + sites // 2)


def from_spins(spins: Array) -> Array:
    """A lattice from sites 0..L+1."""
    lattice = zeros(4, len(spins) - 2)
    for side, slots in enumerate(_slots(len(spins))):
        lattice[side, :3, slots] = spins[side::2].T
    return lattice


def from_ring(spins: Array) -> Array:
    return from_spins(np.concatenate([spins, spins[:2]]))


def by_site(rows: Array, sites: int) -> Array:
    """[sublattice, row, slot] as [site, row], from site 0 on."""
    values = np.empty((sites, rows.shape[1]))
    for side, slots in enumerate(_slots(sites)):
        values[side::2] = rows[side, :, slots].T
    return values


def motion(K: float, dt: float, euler: bool = False) -> tuple[float, int]:
    """KΔt, and the cheapest rule that is exact for it."""
    if euler:
        return K * dt, precession.EULER
    k_dt = math.copysign(min(abs(K) * dt, _LARGEST_K_DT), K)
    small = 2 * abs(k_dt) <= precession.SMALL_ANGLE_LIMIT
    return k_dt, precession.SMALL_ANGLE if small else precession.ANY_ANGLE


def per_sample(per_step: Array, edges: Array, every: int) -> Array:
    """Block means [replica, block, ...] of a sum that grows only on every `every`-th step."""
    steps_per_sample = np.diff(edges) / np.diff(edges // every)
    return np.asarray(np.einsum("rb...,b->rb...", per_step, steps_per_sample))


def legendre(moments: Array) -> Array:
    """Means of d and d², in the kernels' row order on the last axis, as [..., l − 1, r − 1]."""
    moments = moments.reshape(*moments.shape[:-1], MAX_R, 2)
    return np.stack([moments[..., 0], 1.5 * moments[..., 1] - 0.5], axis=-2)
