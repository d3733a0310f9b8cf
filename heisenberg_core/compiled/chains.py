"""Steps between two baths."""

import math

from ..validation import Array
from .bath_draws import redraw
from .cache import compiled
from .layout import (
    BOND_SUM,
    FIRST_SLOT,
    spin_at,
)
from .precession import half_step
from .tallies import tally_sites
from .vectors import dot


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
        first = spin_at(lattice, 1)
        before = dot(spin_at(lattice, 0), first)
        redraw(lattice, 0, first, sign, left_draws, step)
        lattice[0, BOND_SUM, FIRST_SLOT - 1] += before
        inflow[0] += sign * left_draws[2, step] - before
        for side in range(2):
            half_step(lattice, lattice, L, side, k_dt, rule)
            if side != L & 1:
                redraw(lattice, L + 1, spin_at(lattice, L), sign, right_draws, step)
        if tally_every and (first_step + step + 1) % tally_every == 0:
            tally_sites(lattice, L, tallies)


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
