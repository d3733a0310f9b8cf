"""Solvable models, which keep the bond energies and drop the spins."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from .. import validation as check
from ..compiled import chains
from ..engine.jobs import Arrays
from ..validation import Array
from .baths import Bath
from .chain import BetweenBaths

_RULES = {"swap": chains.SWAP, "reshare": chains.RESHARE, "xy": chains.SWAP_AT_RANDOM}


@dataclass(frozen=True, repr=False)
class BondChain(BetweenBaths):
    """L + 1 bond energies between two baths, updated at even and odd sites in turn.

    Under the rule "swap" a site exchanges the energies of its two bonds. Under "reshare" it splits
    their sum at a uniformly random fraction. Under "xy" it exchanges them half of the time, as a
    planar spin does that may jump to its mirror image in the local field.
    """

    L: int
    rule: str
    left: Bath
    right: Bath
    K: float = 1.0

    start: ClassVar[str] = "uniform"
    starts_in_equilibrium: ClassVar[bool] = False
    notes: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        check.assign(self, L=check.integer("L", self.L, 1, check.MAX_L), K=check.coupling(self.K))
        self._check_baths()
        check.assign(self, rule=check.choice("rule", self.rule, _RULES))

    @property
    def relaxation_steps(self) -> float:
        return self.L + (0 if self.rule == "swap" else self.L**2 / math.pi**2)

    def new_state(self, rng: Generator) -> Arrays:
        bonds = self.L + 1
        energy = np.full(bonds, self.mean_energy)
        return {"energy": energy, "sums": np.zeros(bonds), "moved": np.zeros(1)}

    def advance(self, state: Arrays, rng: Generator, step: int, count: int, every: int = 0) -> None:
        uniforms = rng.random((count, 4 if self.rule == "swap" else 4 + self.L))
        baths = -abs(self.K) * self._bath_draws(uniforms, (self.K, self.K))[:, 2]
        chains.advance_bond_chain(
            state["energy"],
            _RULES[self.rule],
            baths,
            uniforms[:, 4:],
            state["sums"],
            state["moved"],
        )

    def snapshot(self, state: Arrays) -> Array:
        return np.array([state["energy"].mean(), state["moved"][0]])

    def totals(self, state: Arrays) -> Arrays:
        return {"current": state["moved"][0], "energy": state["sums"].copy()}

    def relaxation_steps_at(self, current: float) -> float:
        return self.relaxation_steps

    def leftover_energy(self, first: float, last: float) -> float:
        return 0.0  # there are no spin waves
