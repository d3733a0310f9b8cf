"""Moving spins into and out of the kernels' layout, and reading what the kernels summed."""

import math

import numpy as np
from numpy.typing import DTypeLike

from ..validation import Array
from .layout import FIRST_SLOT, read_spins, write_spins
from .tallies import MAX_R

WIDEST_PACK = 16  # padding to it means that a checkpoint has one shape on every processor


UNUSED = np.zeros((0, 0, 0))  # in place of an array that a kernel need not fill


def zeros(rows: int, L: int) -> Array:
    """Rows for both sublattices, each starting a cache line."""
    slots = 2 * FIRST_SLOT + WIDEST_PACK * math.ceil((L + 1) // 2 / WIDEST_PACK)
    slots += FIRST_SLOT * (slots % 16 == 0)  # rows a power of two apart would share cache sets
    return aligned_zeros((2, rows, slots))


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = float) -> Array:
    """An array that starts a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    offset = -memory.__array_interface__["data"][0] % 64
    return memory[offset : offset + size].view(dtype).reshape(shape)


def aligned_copy(array: Array) -> Array:
    copy = aligned_zeros(array.shape, array.dtype)
    copy[...] = array
    return copy


def _slots(sites: int) -> tuple[slice, slice]:
    """Where the even and the odd ones of sites 0, 1, ... lie."""
    even = slice(FIRST_SLOT - 1, FIRST_SLOT - 1 + (sites + 1) // 2)
    return even, slice(FIRST_SLOT, FIRST_SLOT + sites // 2)


def from_spins(spins: Array, L: int | None = None) -> Array:
    """A lattice from sites 0..L+1, or from the L rows of a ring."""
    L = L or len(spins) - 2
    lattice = zeros(4, L)
    write_spins(lattice, L, np.ascontiguousarray(spins, dtype=float))
    return lattice


def from_ring(spins: Array) -> Array:
    return from_spins(spins, len(spins))


def from_sites(values: Array) -> Array:
    """[site, row] for sites 0..L+1 as [sublattice, row, slot]."""
    rows = zeros(values.shape[1], len(values) - 2)
    for side, slots in enumerate(_slots(len(values))):
        rows[side, :, slots] = values[side::2].T
    return rows


def to_spins(lattice: Array, sites: int) -> Array:
    spins = np.empty((sites, 3))
    read_spins(lattice, spins)
    return spins


def by_site(rows: Array, sites: int, dtype: DTypeLike = float) -> Array:
    """[sublattice, row, slot] as [site, row], from site 0 on."""
    values = np.empty((sites, rows.shape[1]), dtype)
    for side, slots in enumerate(_slots(sites)):
        values[side::2] = rows[side, :, slots].T
    return values


def legendre(moments: Array) -> Array:
    """Means of d and d², in the kernels' row order on the last axis, as [..., l − 1, r − 1]."""
    moments = moments.reshape(*moments.shape[:-1], MAX_R, 2)
    return np.stack([moments[..., 0], 1.5 * moments[..., 1] - 0.5], axis=-2)
