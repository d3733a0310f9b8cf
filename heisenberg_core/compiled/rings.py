"""Steps of a ring."""

import numpy as np

from ..validation import Array
from . import packs
from .cache import compiled, inlined
from .layout import BOND_SUM, FIRST_SLOT, end_slot, set_spin, spin_at
from .packs import WIDTH
from .precession import half_step
from .tallies import pair_cosines, tally_ring


@inlined
def _ring_step(lattice: Array, source: Array, L: int, k_dt: float, rule: int) -> None:
    for side in range(2):
        half_step(lattice, source, L, side, k_dt, rule)
        copy, original = (0, L) if side == 0 else (L + 1, 1)
        set_spin(lattice, copy, spin_at(lattice, original))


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
    zero = total = 0.0 * packs.load(lanes, 0, 0, 0)
    for slot in range(FIRST_SLOT, end_slot(L), WIDTH):
        even, odd = packs.load(lattice, 0, BOND_SUM, slot), packs.load(lattice, 1, BOND_SUM, slot)
        total = total + (even + 2.0 * odd + pair_cosines(lattice, 0, slot, 1))
        packs.store(lattice, 0, BOND_SUM, slot, zero)
        packs.store(lattice, 1, BOND_SUM, slot, zero)
    packs.store(lanes, 0, 0, 0, total)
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
