"""What the kernels note down every few steps: *tallies* (running sums), or the spins."""

from typing import NamedTuple

import numpy as np

from ..validation import Array
from . import packs
from .cache import compiled, inlined
from .layout import FIRST_SLOT, Terms, accumulate, end_slot, read_spins, spin_at, spins_at
from .packs import WIDTH
from .precession import field_and_right
from .vectors import Number, Vector, cross, dot

MAX_R = 3  # the longest distance in a measured C_lr


class Watch(NamedTuple):
    """What to note down. Arrays that are not wanted are empty."""

    every: int  # steps, or 0 for never
    pair_sums: Array
    site_sums: Array
    frames: Array
    turn_sums: Array = np.zeros((0, 0, 0))
    axis: Vector = (0.0, 0.0, 1.0)  # of the turns


@inlined
def pair_cosines(lattice: Array, side: int, slot: int, r: int) -> Number:
    """S_i·S_i+r, which is zero past site L + 1."""
    partners = spins_at(lattice, (side + r) & 1, slot + ((r + 1 - side) >> 1))
    return dot(spins_at(lattice, side, slot), partners)


@inlined
def tally_pairs(lattice: Array, L: int, tallies: Array) -> None:
    """Add d = S_i·S_i+r and d² to rows 2r − 2 and 2r − 1, at the slot of each site i."""
    for side in range(2):
        for r in range(1, MAX_R + 1):
            for slot in range(FIRST_SLOT, end_slot(L), WIDTH):
                d = pair_cosines(lattice, side, slot, r)
                accumulate(tallies, side, 2 * r - 2, slot, d)
                accumulate(tallies, side, 2 * r - 1, slot, d * d)


@compiled
def tally_ring(lattice: Array, L: int, tallies: Array) -> None:
    """The same rows, summed over the ring into one pack each."""
    for side in range(2):
        # Six sums in registers and one pass: through memory, or r by r, is twice as slow.
        zero = packs.filled(0.0)
        d1 = s1 = d2 = s2 = d3 = s3 = zero
        for slot in range(FIRST_SLOT, end_slot(L), WIDTH):
            d = pair_cosines(lattice, side, slot, 1)
            d1 = d1 + d
            s1 = s1 + d * d
            d = pair_cosines(lattice, side, slot, 2)
            d2 = d2 + d
            s2 = s2 + d * d
            d = pair_cosines(lattice, side, slot, 3)
            d3 = d3 + d
            s3 = s3 + d * d
        for row, total in enumerate((d1, s1, d2, s2, d3, s3)):
            accumulate(tallies, side, row, 0, total)
    for r in range(2, MAX_R + 1):  # the pairs that reach round the ring, past the copy of site 1
        for site in range(L + 2 - r, L + 1):
            d = dot(spin_at(lattice, site), spin_at(lattice, site + r - L))
            tallies[0, 2 * r - 2, 0] += d
            tallies[0, 2 * r - 1, 0] += d * d


@inlined
def tally_sites(lattice: Array, terms: Terms | None, L: int, sums: Array) -> None:
    """Add S to rows 0 to 2, and the thermometer's |S×B|² and S·B to rows 3 and 4."""
    for side in range(2):
        for slot in range(FIRST_SLOT, end_slot(L), WIDTH):
            spin = spins_at(lattice, side, slot)
            field = field_and_right(lattice, terms, side, slot)[0]
            torque = cross(spin, field)
            for row, value in enumerate((*spin, dot(torque, torque), dot(spin, field))):
                accumulate(sums, side, row, slot, value)


@inlined
def tally_turns(lattice: Array, terms: Terms | None, L: int, axis: Vector, sums: Array) -> None:
    """Add how a spin's energy answers a turn about `axis`: its curvature, and its squared slope."""
    for side in range(2):
        for slot in range(FIRST_SLOT, end_slot(L), WIDTH):
            spin = spins_at(lattice, side, slot)
            field, _ = field_and_right(lattice, terms, side, slot)
            curvature = dot(spin, field) - dot(spin, axis) * dot(field, axis)
            slope = dot(cross(spin, field), axis)
            accumulate(sums, side, 0, slot, curvature)
            accumulate(sums, side, 1, slot, slope * slope)


@inlined
def watch_sites(lattice: Array, terms: Terms | None, L: int, watch: Watch, seen: int) -> None:
    if watch.site_sums.size:
        tally_sites(lattice, terms, L, watch.site_sums)
    if watch.turn_sums.size:
        tally_turns(lattice, terms, L, watch.axis, watch.turn_sums)
    if watch.frames.size:
        read_spins(lattice, watch.frames[seen])


@compiled
def bond_cosines(lattice: Array, cosines: Array) -> None:
    for bond in range(len(cosines)):
        cosines[bond] = dot(spin_at(lattice, bond), spin_at(lattice, bond + 1))
