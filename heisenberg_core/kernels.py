"""All compiled code. It shares one file because numba's cache misses edits to other files.

A *lattice* holds one replica, as an array [sublattice, row, slot]. Its rows are x, y, z and a
running sum for the bond to the right. Each row is contiguous, so a half step runs through it in
packs, and one replica alone fills the vector registers. Sites 1..L are the chain. Sites 0 and
L+1 are the baths, or on a ring copies of sites L and 1; they are set after every half step.
Spare slots hold zero spins, which stay zero, so the last pack needs no special case.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from . import simd
from .simd import WIDTH
from .validation import Array

Function = TypeVar("Function", bound=Callable[..., Any])
Number = Any  # a double, or a pack of them
Vector = tuple[Number, Number, Number]

BOND_SUM = 3  # the row
FIRST_SLOT = 8  # of sites 1 and 2, which thereby start a cache line
STRETCH = 256  # slots; see `_move`
_SCRATCH = 2 * STRETCH  # named, since numba takes only a name for a constant
MAX_R = 3  # the longest distance in a measured C_lr

EULER, SMALL_ANGLE, ANY_ANGLE = 0, 1, 2  # the rules that move a spin
SMALL_ANGLE_LIMIT = 2.4  # radians; `_small_turn` is good to 3e-15 up to here


def _compile(function: Function, **options: bool) -> Function:
    # "contract" allows fused multiply-adds and, unlike full fastmath, keeps NaN and infinity.
    compiler = numba.njit(
        error_model="numpy", fastmath={"contract"}, no_cfunc_wrapper=True, **options
    )
    return cast(Function, compiler(function))


def inlined(function: Function) -> Function:
    return _compile(function, forceinline=True, no_cpython_wrapper=True)


def compiled(function: Function) -> Function:
    try:
        return _compile(function, nogil=True, cache=True)
    except RuntimeError:  # neither the install nor the home folder can hold a cache
        return _compile(function, nogil=True)


# Vectors, of doubles or of packs


@inlined
def _dot(a: Vector, b: Vector) -> Number:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _scaled(factor: Number, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def _plus(a: Vector, factor: Number, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def _unit(a: Vector) -> Vector:
    return _scaled(1 / math.sqrt(_dot(a, a)), a)


# Access to a lattice. Unsigned indices spare numba's code for negative ones.


@inlined
def _place(site: int) -> tuple[Any, Any]:
    return np.uint64(site & 1), np.uint64(FIRST_SLOT + ((site - 1) >> 1))


@inlined
def _spin(lattice: Array, site: int) -> Vector:
    side, slot = _place(site)
    return lattice[side, 0, slot], lattice[side, 1, slot], lattice[side, 2, slot]


@inlined
def _set_spin(lattice: Array, site: int, spin: Vector) -> None:
    side, slot = _place(site)
    lattice[side, 0, slot], lattice[side, 1, slot], lattice[side, 2, slot] = spin


@inlined
def _spins(lattice: Array, side: int, slot: int) -> Vector:
    x, y = simd.load(lattice, side, 0, slot), simd.load(lattice, side, 1, slot)
    return x, y, simd.load(lattice, side, 2, slot)


@inlined
def _set_spins(lattice: Array, side: int, slot: int, spins: Vector) -> None:
    simd.store(lattice, side, 0, slot, spins[0])
    simd.store(lattice, side, 1, slot, spins[1])
    simd.store(lattice, side, 2, slot, spins[2])


@inlined
def _accumulate(sums: Array, side: int, row: int, slot: int, pack: Number) -> None:
    simd.store(sums, side, row, slot, simd.load(sums, side, row, slot) + pack)


@inlined
def _end_slot(L: int) -> int:
    return FIRST_SLOT + (L + 1) // 2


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
def _half_tangent(turns: Number) -> tuple[Number, Number]:
    """p and q for an angle of any size, given in whole turns."""
    x = math.pi * (turns - simd.rint(turns))
    z = x * x
    p = ((((2145.0 - z) * z - 675675.0) * z + 64324260.0) * z - 1964187225.0) * z + 13749310575.0
    q = (((45045.0 - 66.0 * z) * z - 7567560.0) * z + 413513100.0) * z - 6547290750.0
    return p * x, q * z + 13749310575.0


@inlined
def _any_turn(u: Number, k_dt: float) -> tuple[Number, Number]:
    """a and c from u = |B|² for any angle, with one square root and one division."""
    u = u + 1e-200  # no branch for a zero field, where S×B vanishes anyway
    field = simd.sqrt(u)
    p, q = _half_tangent(field * (k_dt * (0.5 / math.pi)))
    weight = (p + p) / ((q * q + p * p) * u)
    return weight * (q * field), weight * p


@inlined
def _field_and_right(source: Array, side: int, slot: int) -> tuple[Vector, Vector]:
    left, right = _spins(source, 1 - side, slot - side), _spins(source, 1 - side, slot - side + 1)
    return (left[0] + right[0], left[1] + right[1], left[2] + right[2]), right


@inlined
def _move(lattice: Array, source: Array, L: int, side: int, k_dt: float, rule: int) -> None:
    # Two short loops, because one long one runs out of registers and stalls on the division.
    # They take turns on a stretch that stays in the fastest cache.
    turns = numba.carray(simd.scratch(_SCRATCH), (1, 2, STRETCH))
    for first in range(FIRST_SLOT, _end_slot(L), STRETCH):
        end = min(first + STRETCH, _end_slot(L))
        for slot in range(first, end, WIDTH):
            field, right = _field_and_right(source, side, slot)
            # The only measurement in the loop. Profile and current follow from it by continuity.
            _accumulate(lattice, side, BOND_SUM, slot, _dot(_spins(lattice, side, slot), right))
            if rule != EULER:
                u = _dot(field, field)
                a, c = _small_turn(u, k_dt) if rule == SMALL_ANGLE else _any_turn(u, k_dt)
                simd.store(turns, 0, 0, slot - first, a)
                simd.store(turns, 0, 1, slot - first, c)
        for slot in range(first, end, WIDTH):
            spin, field = _spins(lattice, side, slot), _field_and_right(source, side, slot)[0]
            torque = _cross(spin, field)
            if rule == EULER:
                spin = _plus(spin, k_dt, torque)
            else:
                a, c = simd.load(turns, 0, 0, slot - first), simd.load(turns, 0, 1, slot - first)
                spin = _plus(_plus(spin, a, torque), c, _cross(torque, field))
            _set_spins(lattice, side, slot, spin)


@inlined
def _half_step(lattice: Array, source: Array, L: int, side: int, k_dt: float, rule: int) -> None:
    """Move one sublattice in the field of the spins of `source`."""
    # A constant rule at each call gives three loops without branches.
    if rule == SMALL_ANGLE:
        _move(lattice, source, L, side, k_dt, SMALL_ANGLE)
    elif rule == ANY_ANGLE:
        _move(lattice, source, L, side, k_dt, ANY_ANGLE)
    else:
        _move(lattice, source, L, side, k_dt, EULER)


# Correlations


@inlined
def _pair_cosines(lattice: Array, side: int, slot: int, r: int) -> Number:
    """S_i·S_i+r, which is zero past site L + 1."""
    partners = _spins(lattice, (side + r) & 1, slot + ((r + 1 - side) >> 1))
    return _dot(_spins(lattice, side, slot), partners)


@inlined
def _tally_sites(lattice: Array, L: int, tallies: Array) -> None:
    """Add d = S_i·S_i+r and d² to rows 2r − 2 and 2r − 1, at the slot of each site i."""
    for side in range(2):
        for r in range(1, MAX_R + 1):
            for slot in range(FIRST_SLOT, _end_slot(L), WIDTH):
                d = _pair_cosines(lattice, side, slot, r)
                _accumulate(tallies, side, 2 * r - 2, slot, d)
                _accumulate(tallies, side, 2 * r - 1, slot, d * d)


@compiled
def tally_ring(lattice: Array, L: int, tallies: Array) -> None:
    """The same rows, summed over the ring into one pack each."""
    for side in range(2):
        # Six sums in registers and one pass: through memory, or r by r, is twice as slow.
        zero = 0.0 * simd.load(tallies, side, 0, 0)
        d1 = s1 = d2 = s2 = d3 = s3 = zero
        for slot in range(FIRST_SLOT, _end_slot(L), WIDTH):
            d = _pair_cosines(lattice, side, slot, 1)
            d1, s1 = d1 + d, s1 + d * d
            d = _pair_cosines(lattice, side, slot, 2)
            d2, s2 = d2 + d, s2 + d * d
            d = _pair_cosines(lattice, side, slot, 3)
            d3, s3 = d3 + d, s3 + d * d
        for row, total in enumerate((d1, s1, d2, s2, d3, s3)):
            _accumulate(tallies, side, row, 0, total)
    for r in range(2, MAX_R + 1):  # the pairs that reach round the ring, past the copy of site 1
        for site in range(L + 2 - r, L + 1):
            d = _dot(_spin(lattice, site), _spin(lattice, site + r - L))
            tallies[0, 2 * r - 2, 0] += d
            tallies[0, 2 * r - 1, 0] += d * d


@compiled
def bond_cosines(lattice: Array, L: int) -> Array:
    cosines = np.empty(L + 1)
    for bond in range(L + 1):
        cosines[bond] = _dot(_spin(lattice, bond), _spin(lattice, bond + 1))
    return cosines


# Rings


@inlined
def _ring_step(lattice: Array, source: Array, L: int, k_dt: float, rule: int) -> None:
    for side in range(2):
        _half_step(lattice, source, L, side, k_dt, rule)
        copy, original = (0, L) if side == 0 else (L + 1, 1)
        _set_spin(lattice, copy, _spin(lattice, original))


@compiled
def advance_ring(
    lattice: Array,
    L: int,
    k_dt: float,
    rule: int,
    parallel: bool,
    steps: tuple[int, int],
    tallies: Array,
    tally_every: int,
) -> None:
    """`parallel` moves both sublattices in the old field. `steps` is (first, last + 1)."""
    for step in range(steps[0], steps[1]):
        _ring_step(lattice, lattice.copy() if parallel else lattice, L, k_dt, rule)
        if tally_every and (step + 1) % tally_every == 0:
            tally_ring(lattice, L, tallies)


@inlined
def _moved_in_last_step(lattice: Array, L: int, cosine_sum: float, lanes: Array) -> float:
    """What a step's updates added to the cosines of their right bonds. Clears the bond sums.

    Let e be the total of the even bonds. The even spins take it from e₀ to e₁, the odd ones to e₂,
    which moves 2e₁ − e₀ − e₂ in all. The bond sums hold e₀ and, by conservation, cosine_sum − e₁.
    """
    lattice[1, BOND_SUM, FIRST_SLOT + L // 2] = 0.0  # that of the copy of site 1
    zero = total = 0.0 * simd.load(lanes, 0, 0, 0)
    for slot in range(FIRST_SLOT, _end_slot(L), WIDTH):
        even, odd = simd.load(lattice, 0, BOND_SUM, slot), simd.load(lattice, 1, BOND_SUM, slot)
        total = total + (even + 2.0 * odd + _pair_cosines(lattice, 0, slot, 1))
        simd.store(lattice, 0, BOND_SUM, slot, zero)
        simd.store(lattice, 1, BOND_SUM, slot, zero)
    simd.store(lanes, 0, 0, 0, total)
    return float(2 * cosine_sum - lanes.sum())


@compiled
def advance_green_kubo(
    lattice: Array,
    L: int,
    k_dt: float,
    rule: int,
    steps: tuple[int, int],
    cosine_sum: float,
    past: Array,
    squares: Array,
) -> None:
    """Follow Q, the energy moved to the right in units of −K, and add up its squared changes.

    Level k looks at Q every 2^k steps and keeps its last few values in `past[k]`, so memory grows
    with the logarithm of the longest lag. `squares[k, m − 1]` is for a lag of m·2^k steps.
    """
    levels, depth = past.shape
    lanes = np.zeros((1, 1, WIDTH))
    for step in range(steps[0] + 1, steps[1] + 1):
        _ring_step(lattice, lattice, L, k_dt, rule)
        moved = past[0, 0] + _moved_in_last_step(lattice, L, cosine_sum, lanes)
        for level in range(levels):
            for lag in range(depth - 1, -1, -1):
                if step > lag << level:
                    squares[level, lag] += (moved - past[level, lag]) ** 2
                past[level, lag] = past[level, lag - 1] if lag else moved
            if (step >> level) & 1:
                break


# Open chains


@inlined
def _cos_and_sin(turns: float) -> tuple[float, float]:
    p, q = _half_tangent(turns)
    weight = 1 / (q * q + p * p)
    return (q * q - p * p) * weight, 2 * p * q * weight


@inlined
def _boltzmann_versine(beta: float, span: float, uniform: float) -> float:
    """1 − cos θ under the weight exp(β cos θ), given span = expm1(−2β). It is 0 at β = ∞."""
    if beta < 1e-20:
        return 2 * uniform
    return min(-math.log1p(uniform * span) / beta, 2.0)


@compiled
def bath_directions(beta: float, uniforms: Array, directions: Array) -> None:
    """Turn pairs of uniform numbers into unit vectors, Boltzmann-distributed about the z axis."""
    span = math.expm1(-2 * beta)
    for draw in range(len(uniforms)):
        directions[2, draw] = _boltzmann_versine(beta, span, uniforms[draw, 0])
        directions[0, draw] = uniforms[draw, 1]
    # With the logarithm out of the way, the compiler vectorises the rest.
    x, y, z = directions[0], directions[1], directions[2]
    for draw in range(len(uniforms)):
        cos, sin = _cos_and_sin(x[draw])
        radius = math.sqrt(z[draw] * (2 - z[draw]))
        x[draw], y[draw], z[draw] = radius * cos, radius * sin, 1 - z[draw]


@inlined
def _about(axis: Vector, direction: Vector) -> Vector:
    """Reflect `direction` so that z becomes `axis`. Using the nearer pole avoids a 0/0."""
    pole = math.copysign(1.0, axis[2])
    normal = axis[0], axis[1], axis[2] + pole
    mirrored = direction[0], direction[1], -pole * direction[2]
    return _plus(mirrored, -_dot(mirrored, normal) / (1 + abs(axis[2])), normal)


@inlined
def _redraw(
    lattice: Array, site: int, neighbour: Vector, sign: float, drawn: Array, step: int
) -> None:
    direction = drawn[0, step], drawn[1, step], drawn[2, step]
    _set_spin(lattice, site, _about(_scaled(sign, neighbour), direction))


@compiled
def advance_open_chain(
    lattice: Array,
    L: int,
    k_dt: float,
    rule: int,
    left_draws: Array,
    right_draws: Array,
    inflow: Array,
    first_step: int,
    tallies: Array,
    tally_every: int,
) -> None:
    """One step for each bath draw. `inflow[0]` adds up what the left bath did to cos θ_0."""
    sign = math.copysign(1.0, k_dt)
    for step in range(left_draws.shape[1]):
        first = _spin(lattice, 1)
        before = _dot(_spin(lattice, 0), first)
        _redraw(lattice, 0, first, sign, left_draws, step)
        lattice[0, BOND_SUM, FIRST_SLOT - 1] += before
        inflow[0] += sign * left_draws[2, step] - before
        for side in range(2):
            _half_step(lattice, lattice, L, side, k_dt, rule)
            if side != L & 1:
                _redraw(lattice, L + 1, _spin(lattice, L), sign, right_draws, step)
        if tally_every and (first_step + step + 1) % tally_every == 0:
            _tally_sites(lattice, L, tallies)


@compiled
def advance_bond_chain(
    energy: Array, swap: bool, baths: Array, shares: Array, sums: Array, moved: Array
) -> None:
    """The solvable models: site i swaps the energies of bonds i − 1 and i, or reshares them."""
    L = len(energy) - 1
    for step in range(len(shares)):
        for side in range(2):
            for site in range(side, L + 2, 2):
                if site == 0:
                    energy[0] = baths[0, step]
                elif site == L + 1:
                    energy[L] = baths[1, step]
                else:
                    both = energy[site - 1] + energy[site]
                    right = energy[site - 1] if swap else both * shares[step, site - 1]
                    moved[0] += (right - energy[site]) / L
                    energy[site - 1], energy[site] = both - right, right
            for bond in range(L + 1):
                sums[bond] += 0.5 * energy[bond]


# Starting states


@compiled
def grow_chain(first: Array, cosines: Array, turns: Array) -> Array:
    """Spins with the given bond cosines. An azimuth of 0 turns heads back to the last spin."""
    spins = np.empty((len(cosines) + 1, 3))
    spin = _unit((first[0], first[1], first[2]))
    back = _about(spin, (1.0, 0.0, 0.0))
    spins[0, 0], spins[0, 1], spins[0, 2] = spin
    for bond in range(len(cosines)):
        along, across = _cos_and_sin(turns[bond])
        heading = _unit(_plus(_scaled(along, back), across, _cross(spin, back)))
        cos = cosines[bond]
        sin = math.sqrt(1 - cos * cos)
        spin, back = (
            _plus(_scaled(cos, spin), sin, heading),
            _plus(_scaled(sin, spin), -cos, heading),
        )
        spin = _unit(spin)
        back = _plus(back, -_dot(back, spin), spin)  # or round-off would build up along the chain
        spins[bond + 1, 0], spins[bond + 1, 1], spins[bond + 1, 2] = spin
    return spins
