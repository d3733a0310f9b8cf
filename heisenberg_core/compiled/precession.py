"""The move of one sublattice: `precess` of reference.py, made fast.

With T = S×B and r = |B| cot(φ/2), precession about B by the angle φ takes S to
S + 2 (rS + T)×B / (r² + |B|²). That is an exact rotation for any r, so cutting off a series for r
cannot make the energy or |S| drift. There is no vectorised sin or cos to use instead.
"""

import math
from typing import NamedTuple

import numpy as np

from ..validation import Array
from . import packs
from .cache import inlined
from .layout import BOND_SUM, COUPLING, Terms, accumulate, set_spins, spins_at
from .packs import WIDTH
from .vectors import Number, Vector, added, cross, dot, plus

# The rules that move a spin.
EULER = 0
SERIES = 1
ANY_ANGLE = 2

# What a move adds up on the way.
NOTHING = 0
BONDS = 1
FLOW = 2

MOST_TERMS = 18  # of the series, which it has at the largest step that motion.py gives it


class Motion(NamedTuple):
    rule: int
    k_dt: float
    series: Array  # for r in powers of |B|², highest term first


@inlined
def half_tangent(turns: Number) -> tuple[Number, Number]:
    """tan(φ/2) = p/q for an angle given in whole turns, by Lambert's continued fraction."""
    x = math.pi * (turns - packs.rint(turns))
    z = x * x
    p = ((((2145.0 - z) * z - 675675.0) * z + 64324260.0) * z - 1964187225.0) * z + 13749310575.0
    q = (((45045.0 - 66.0 * z) * z - 7567560.0) * z + 413513100.0) * z - 6547290750.0
    return p * x, q * z + 13749310575.0


@inlined
def _linear(series: Array, term: int, u: Number) -> Number:
    """Two terms of the series, as c₀u + c₁."""
    return series[np.uint64(term)] * u + series[np.uint64(term + 1)]


@inlined
def _cubic(series: Array, term: int, u: Number) -> Number:
    """Four terms of the series. Taken in two pairs, few of them wait for each other."""
    return _linear(series, term, u) * (u * u) + _linear(series, term + 2, u)


@inlined
def _polynomial(series: Array, u: Number) -> Number:
    """Of 6, 10, 14 or 18 terms."""
    fourth_power = (u * u) * (u * u)
    r = _linear(series, 0, u) * fourth_power + _cubic(series, 2, u)
    # A loop of fixed length is compiled to straight code, which is up to 8 % faster.
    for term in range(6, MOST_TERMS, 4):
        if term < len(series):
            r = r * fourth_power + _cubic(series, term, u)
    return r


@inlined
def _factors(field: Vector, motion: Motion) -> tuple[Number, Number]:
    """The two numbers that `_turned` needs, from the size of the field."""
    rule, k_dt, series = motion
    u = dot(field, field)
    if rule == SERIES:
        r = _polynomial(series, u)
        return r, 2.0 / (r * r + u)
    # r has poles here, so the factors are those of T and T×B.
    u = u + 1e-200  # no branch for a zero field, where T vanishes anyway
    size = packs.sqrt(u)
    p, q = half_tangent(size * (k_dt * (0.5 / math.pi)))
    weight = (p + p) / ((q * q + p * p) * u)
    return weight * (q * size), weight * p


@inlined
def _turned(spin: Vector, field: Vector, motion: Motion, a: Number, b: Number) -> Vector:
    """The spin after its move in this field. `a` and `b` are the factors of the motion's rule."""
    torque = cross(spin, field)
    if motion.rule == SERIES:
        return plus(spin, b, cross(plus(torque, a, spin), field))
    if motion.rule == EULER:
        return plus(spin, motion.k_dt, torque)
    return plus(plus(spin, a, torque), b, cross(torque, field))


@inlined
def precessed(spin: Vector, field: Vector, motion: Motion) -> Vector:
    """A pack of spins after their move in these fields."""
    a, b = _factors(field, motion)
    return _turned(spin, field, motion, a, b)


@inlined
def pull(terms: Terms, coupling: Number, spin: Vector) -> Vector:
    """The field of a spin across a bond of the general chain."""
    return coupling * spin[0], coupling * spin[1], coupling * terms.anisotropy * spin[2]


@inlined
def field_and_right(
    source: Array, terms: Terms | None, side: int, slot: int
) -> tuple[Vector, Vector]:
    """The field on a pack of spins, and the part of it that comes from the right."""
    left = spins_at(source, 1 - side, slot - side)
    right = spins_at(source, 1 - side, slot - side + 1)
    if terms is None:
        return added(left, right), right
    left = pull(terms, packs.load(terms.rows, 1 - side, COUPLING, slot - side), left)
    right = pull(terms, packs.load(terms.rows, side, COUPLING, slot), right)
    return added(added(spins_at(terms.rows, side, slot), left), right), right


@inlined
def _move(
    lattice: Array,
    source: Array,
    terms: Terms | None,
    side: int,
    slots: tuple[int, int],
    motion: Motion,
    summed: int,
) -> Number:
    """Move the spins in these slots of one side, a pack at a time."""
    start, stop = slots
    flow = packs.filled(0.0)
    for slot in range(start, stop, WIDTH):
        field, right = field_and_right(source, terms, side, slot)
        if summed == BONDS:  # profile and current follow from this by continuity
            accumulate(lattice, side, BOND_SUM, slot, dot(spins_at(lattice, side, slot), right))
        a, b = _factors(field, motion)
        # Loaded anew: AVX2 has too few registers to hold the spin through the series.
        spin = spins_at(lattice, side, slot)
        moved = _turned(spin, field, motion, a, b)
        set_spins(lattice, side, slot, moved)
        if summed == FLOW:
            flow = flow + dot(plus(moved, -1.0, spin), right)
    return flow


@inlined
def half_step(
    lattice: Array,
    source: Array,
    terms: Terms | None,
    side: int,
    slots: tuple[int, int],
    motion: Motion,
    summed: int,
) -> Number:
    """Move the slots (first, end) of one sublattice in the field of the spins of `source`.

    For FLOW, returns what the moves added to S·B across their right bonds, lane by lane.
    """
    rule, k_dt, series = motion
    # A constant rule gives a loop without branches.
    if rule == SERIES:
        return _move(lattice, source, terms, side, slots, Motion(SERIES, k_dt, series), summed)
    if rule == EULER:
        return _move(lattice, source, terms, side, slots, Motion(EULER, k_dt, series), summed)
    return _move(lattice, source, terms, side, slots, Motion(ANY_ANGLE, k_dt, series), summed)
