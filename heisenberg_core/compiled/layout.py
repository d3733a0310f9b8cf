"""Where the spins lie in memory.

A *lattice* holds one replica, as an array [side, row, slot]. The *side* is 0 for the even sites and
1 for the odd ones, and a *slot* is the place of a site among those of its side. The rows are x, y,
z and a running sum for the bond to the right. Each row is contiguous, so a half step runs through
it in packs, and one replica alone fills the vector registers. Sites 1..L are the chain. Sites 0 and
L+1 are the baths, or on a ring copies of sites L and 1; they are set after every half step.
Spare slots hold zero spins, which stay zero, so the last pack needs no special case.

Indices are made unsigned where that spares numba's code for negative ones.
"""

from typing import NamedTuple

import numpy as np

from ..validation import Array
from . import packs
from .cache import compiled, inlined
from .packs import WIDTH
from .vectors import Number, Vector, dot

BOND_SUM = COUPLING = 3  # rows
FIRST_SLOT = 8  # of sites 1 and 2, which thereby start a cache line


class Terms(NamedTuple):
    """The Hamiltonian of a general chain. The plain one passes None, and gets faster code."""

    anisotropy: float
    rows: Array  # like a lattice: the field's x, y, z, and the coupling to the right


@inlined
def _place(site: int) -> tuple[np.uint64, np.uint64]:
    """The side and the slot at which a site is kept."""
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
    x = packs.load(lattice, side, 0, slot)
    y = packs.load(lattice, side, 1, slot)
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
    """Where the last pack ends."""
    return FIRST_SLOT + ((L + 1) // 2 + WIDTH - 1) // WIDTH * WIDTH


@compiled
def read_spins(lattice: Array, spins: Array) -> None:
    """Fill spins[site, 3], from site 0 on."""
    for site in range(len(spins)):
        spins[site, 0], spins[site, 1], spins[site, 2] = spin_at(lattice, site)


@compiled
def write_spins(lattice: Array, L: int, spins: Array) -> float:
    """Set sites 0..L+1; a ring's L spins wrap round. Returns the largest |S² − 1|, or NaN."""
    worst = nan = 0.0
    for site in range(L + 2):
        row = np.uint64(site if site < len(spins) else site - L)
        spin = spins[row, 0], spins[row, 1], spins[row, 2]
        set_spin(lattice, site, spin)
        excess = abs(dot(spin, spin) - 1)
        worst = excess if excess > worst else worst
        nan = excess if excess != excess else nan
    return worst + nan
