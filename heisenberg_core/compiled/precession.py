"""The move of one sublattice."""

import math

import numba

from ..validation import Array
from . import packs
from .cache import inlined
from .layout import (
    BOND_SUM,
    FIRST_SLOT,
    accumulate,
    end_slot,
    set_spins,
    spins_at,
)
from .packs import WIDTH
from .vectors import Number, Vector, cross, dot, plus

STRETCH = 256  # slots; see `_move`
_SCRATCH = 2 * STRETCH  # named, since numba takes only a name for a constant
EULER, SMALL_ANGLE, ANY_ANGLE = 0, 1, 2  # the rules that move a spin
SMALL_ANGLE_LIMIT = 2.4  # radians; `_small_turn` is good to 3e-15 up to here


# Precession about B = left + right by the angle φ = KΔt|B| is S + a S×B + c (S×B)×B, with
# a = sin φ / |B| and c = (1 − cos φ) / |B|². There is no vectorised sin or cos, so both come from
# tan(φ/2) = p/q, Lambert's continued fraction cut off at round-off. Any p and q give an exact
# rotation, so the cut-off cannot make the energy or |S| drift.


@inlined
def _small_turn(u: Number, k_dt: float) -> tuple[Number, Number]:
    """a and c from u = |B|² without a square root: p/|B| and q are polynomials in u."""
    h = 0.5 * k_dt  # its powers are hoisted out of the loop
    p = (((h**9 * u - 990.0 * h**7) * u + 135135.0 * h**5) * u - 4729725.0 * h**3) * u
    q = (((45.0 * h**8 * u - 13860.0 * h**6) * u + 945945.0 * h**4) * u - 16216200.0 * h**2) * u
    p, q = p + 34459425.0 * h, q + 34459425.0
    weight = (p + p) / (q * q + p * p * u)
    return weight * q, weight * p


@inlined
def half_tangent(turns: Number) -> tuple[Number, Number]:
    """p and q for an angle of any size, given in whole turns."""
    x = math.pi * (turns - packs.rint(turns))
    z = x * x
    p = ((((2145.0 - z) * z - 675675.0) * z + 64324260.0) * z - 1964187225.0) * z + 13749310575.0
    q = (((45045.0 - 66.0 * z) * z - 7567560.0) * z + 413513100.0) * z - 6547290750.0
    return p * x, q * z + 13749310575.0


@inlined
def _any_turn(u: Number, k_dt: float) -> tuple[Number, Number]:
    """a and c from u = |B|² for any angle, with one square root and one division."""
    u = u + 1e-200  # no branch for a zero field, where S×B vanishes anyway
    field = packs.sqrt(u)
    p, q = half_tangent(field * (k_dt * (0.5 / math.pi)))
    weight = (p + p) / ((q * q + p * p) * u)
    return weight * (q * field), weight * p


@inlined
def _field_and_right(source: Array, side: int, slot: int) -> tuple[Vector, Vector]:
    left, right = (
        spins_at(source, 1 - side, slot - side),
        spins_at(source, 1 - side, slot - side + 1),
    )
    return (left[0] + right[0], left[1] + right[1], left[2] + right[2]), right


@inlined
def _move(lattice: Array, source: Array, L: int, side: int, k_dt: float, rule: int) -> None:
    # Two short loops, because one long one runs out of registers and stalls on the division.
    # They take turns on a stretch that stays in the fastest cache.
    turns = numba.carray(packs.scratch(_SCRATCH), (1, 2, STRETCH))
    for first in range(FIRST_SLOT, end_slot(L), STRETCH):
        end = min(first + STRETCH, end_slot(L))
        for slot in range(first, end, WIDTH):
            field, right = _field_and_right(source, side, slot)
            # The only measurement in the loop. Profile and current follow from it by continuity.
            accumulate(lattice, side, BOND_SUM, slot, dot(spins_at(lattice, side, slot), right))
            if rule != EULER:
                u = dot(field, field)
                a, c = _small_turn(u, k_dt) if rule == SMALL_ANGLE else _any_turn(u, k_dt)
                packs.store(turns, 0, 0, slot - first, a)
                packs.store(turns, 0, 1, slot - first, c)
        for slot in range(first, end, WIDTH):
            spin, field = spins_at(lattice, side, slot), _field_and_right(source, side, slot)[0]
            torque = cross(spin, field)
            if rule == EULER:
                spin = plus(spin, k_dt, torque)
            else:
                a, c = packs.load(turns, 0, 0, slot - first), packs.load(turns, 0, 1, slot - first)
                spin = plus(plus(spin, a, torque), c, cross(torque, field))
            set_spins(lattice, side, slot, spin)


@inlined
def half_step(lattice: Array, source: Array, L: int, side: int, k_dt: float, rule: int) -> None:
    """Move one sublattice in the field of the spins of `source`."""
    # A constant rule at each call gives three loops without branches.
    if rule == SMALL_ANGLE:
        _move(lattice, source, L, side, k_dt, SMALL_ANGLE)
    elif rule == ANY_ANGLE:
        _move(lattice, source, L, side, k_dt, ANY_ANGLE)
    else:
        _move(lattice, source, L, side, k_dt, EULER)
