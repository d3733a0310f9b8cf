"""Where the spins lie in memory. Unsigned indices spare numba's code for negative ones.

A *lattice* holds one replica, as an array [sublattice, row, slot]. Its rows are x, y, z and a
running sum for the bond to the right. Each row is contiguous, so a half step runs through it in
packs, and one replica alone fills the vector registers. Sites 1..L are the chain. Sites 0 and
L+1 are the baths, or on a ring copies of sites L and 1; they are set after every half step.
Spare slots hold zero spins, which stay zero, so the last pack needs no special case.
"""

from typing import Any

import numpy as np

from ..validation import Array
from . import packs
from .cache import inlined
from .vectors import Number, Vector

BOND_SUM = 3  # the row
FIRST_SLOT = 8  # of sites 1 and 2, which thereby start a cache line


@inlined
def _place(site: int) -> tuple[Any, Any]:
    return np.uint64(site & 1), np.uint64(FIRST_SLOT + ((site - 1) >> 1))


@inlined
def spin_at(lattice: Array, site: int) -> Vector:
    side, slot = _place(site)
    return lattice[side, 0, slot], lattice[side, 1, slot], lattice[side, 2, slot]


@inlined
def set_spin(lattice: Array, site: int, spin: Vector) -> None:
    side, slot = _place(site)
    lattice[side, 0, slot], lattice[side, 1, slot], lattice[side, 2, slot] = spin


@inlined
def spins_at(lattice: Array, side: int, slot: int) -> Vector:
    x, y = packs.load(lattice, side, 0, slot), packs.load(lattice, side, 1, slot)
    return x, y, packs.load(lattice, side, 2, slot)


@inlined
def set_spins(lattice: Array, side: int, slot: int, spins: Vector) -> None:
    packs.store(lattice, side, 0, slot, spins[0])
    packs.store(lattice, side, 1, slot, spins[1])
    packs.store(lattice, side, 2, slot, spins[2])


@inlined
def accumulate(sums: Array, side: int, row: int, slot: int, pack: Number) -> None:
    packs.store(sums, side, row, slot, packs.load(sums, side, row, slot) + pack)


@inlined
def end_slot(L: int) -> int:
    return FIRST_SLOT + (L + 1) // 2
