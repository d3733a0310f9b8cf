"""Steps between two baths: `chain_step` of reference.py, made fast."""

from typing import Any

import numpy as np

from ..validation import Array
from .bath_draws import LEFT, RIGHT, Draws, bath_spin
from .cache import compiled
from .layout import BOND_SUM, FIRST_SLOT, Terms, set_spin, spin_at
from .precession import BONDS, Motion, half_step
from .tallies import Watch, tally_pairs, watch_sites
from .tiles import slots_left
from .vectors import dot

# The rules of a chain of bond energies.
SWAP = 0
RESHARE = 1
SWAP_AT_RANDOM = 2


@compiled
def advance_open_chain(
    lattice: Array,
    terms: Terms | None,
    L: int,
    motion: Motion,
    steps: tuple[int, int],
    watch: Watch,
    tiled: bool,
    draws: Draws,
    holds: Any,
    inflow: Array,
) -> None:
    """`steps` is (first, last + 1). `inflow[0]` adds up what the left bath did to S·B.

    `holds[bath, step − draws.first]` says when a bath spin stays as it is. The paper's baths never
    hold: they pass None, and get faster code.
    """
    first, end = steps
    seen = 0
    sign = np.copysign(1.0, motion.k_dt)
    right_spin = spin_at(lattice, L + 1)  # kept here, since the packs move it with the chain
    for step in range(first, end):
        new, field = bath_spin(terms, 0, spin_at(lattice, 1), sign, draws, LEFT, step)
        before = dot(spin_at(lattice, 0), field)
        lattice[0, BOND_SUM, FIRST_SLOT - 1] += before
        if holds is None or not holds[LEFT, step - draws.first]:
            set_spin(lattice, 0, new)
            inflow[0] += dot(new, field) - before
        for side in range(2):
            for part in range(1 + tiled):
                slots = slots_left(L, tiled, 2 * (step - first) + side, part)
                half_step(lattice, lattice, terms, side, slots, motion, BONDS)
            if side != L & 1:
                if holds is None or not holds[RIGHT, step - draws.first]:
                    last = spin_at(lattice, L)
                    right_spin, _ = bath_spin(terms, L, last, sign, draws, RIGHT, step)
                set_spin(lattice, L + 1, right_spin)
        if watch.every and (step + 1) % watch.every == 0:
            if watch.pair_sums.size:
                tally_pairs(lattice, L, watch.pair_sums)
            watch_sites(lattice, terms, L, watch, seen)
            seen += 1


@compiled
def advance_bond_chain(
    energy: Array, rule: int, baths: Array, shares: Array, sums: Array, moved: Array
) -> None:
    """The solvable models: site i swaps the energies of bonds i − 1 and i, or reshares them."""
    L = len(energy) - 1
    for step in range(baths.shape[1]):
        for side in range(2):
            for site in range(side, L + 2, 2):
                if site == 0:
                    energy[0] = baths[0, step]
                elif site == L + 1:
                    energy[L] = baths[1, step]
                else:
                    both = energy[site - 1] + energy[site]
                    if rule == RESHARE:
                        right = both * shares[step, site - 1]
                    elif rule == SWAP or shares[step, site - 1] < 0.5:
                        right = energy[site - 1]
                    else:
                        right = energy[site]
                    moved[0] += (right - energy[site]) / L
                    energy[site - 1] = both - right
                    energy[site] = right
            for bond in range(L + 1):
                sums[bond] += 0.5 * energy[bond]
