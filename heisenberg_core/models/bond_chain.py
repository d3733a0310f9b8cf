"""The paper's two solvable models, which keep the bond energies and drop the spins."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from .. import validation as check
from ..compiled import chains
from ..engine.jobs import Arrays
from .baths import Bath
from .chain import BetweenBaths


@dataclass(frozen=True)
class BondChain(BetweenBaths):
    """L + 1 bond energies between two baths, updated at even and odd sites in turn.

    Under the rule "swap" a site exchanges the energies of its two bonds. Under "reshare" it splits
    their sum at a uniformly random fraction.
    """

    L: int
    rule: str
    left: Bath
    right: Bath
    K: float = 1.0

    start: ClassVar[str] = "uniform"

    def __post_init__(self) -> None:
        self._check_ends()
        check.assign(self, rule=check.choice("rule", self.rule, ("swap", "reshare")))

    @property
    def relaxation_steps(self) -> float:
        return self.L + (0 if self.rule == "swap" else self.L**2 / math.pi**2)

    def new_state(self, rng: Generator) -> Arrays:
        bonds = self.L + 1
        energy = np.full(bonds, self.mean_energy)
        return {"energy": energy, "sums": np.zeros(bonds), "moved": np.zeros(1)}

    def advance(self, state: Arrays, rng: Generator, step: int, count: int, every: int = 0) -> None:
        swap = self.rule == "swap"
        uniforms = rng.random((count, 4 if swap else 4 + self.L))
        baths = np.array([-abs(self.K) * drawn[2] for drawn in self._bath_draws(uniforms)])
        chains.advance_bond_chain(
            state["energy"], swap, baths, uniforms[:, 4:], state["sums"], state["moved"]
        )
