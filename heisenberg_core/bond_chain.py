"""The paper's two solvable models, which keep the bond energies and drop the spins."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from . import kernels
from . import validation as check
from .baths import Bath
from .chain import BetweenBaths, ChainJob
from .jobs import Arrays
from .validation import Array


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


@dataclass(frozen=True)
class BondChainJob(ChainJob):
    kind = "bond_chain"

    def __post_init__(self) -> None:
        if self.correlation_window is not None:
            raise ValueError(
                f"a BondChain has no spins, so correlation_window must be None, "
                f"got {self.correlation_window}"
            )
        super().__post_init__()

    def start(self, rng: Generator) -> Arrays:
        bonds = self.model.L + 1
        energy = np.full(bonds, self.model.mean_energy)
        return {"energy": energy, "sums": np.zeros(bonds), "moved": np.zeros(1)}

    def advance(self, arrays: Arrays, rng: Generator, step: int, count: int) -> None:
        swap = self.model.rule == "swap"
        uniforms = rng.random((count, 4 if swap else 4 + self.model.L))
        baths = np.array([-abs(self.model.K) * drawn[2] for drawn in self._bath_draws(uniforms)])
        kernels.advance_bond_chain(
            arrays["energy"], swap, baths, uniforms[:, 4:], arrays["sums"], arrays["moved"]
        )

    def snapshot(self, arrays: Arrays) -> Array:
        return np.array([arrays["energy"].mean(), arrays["moved"][0]])

    def totals(self, arrays: Arrays) -> Arrays:
        return {"current": arrays["moved"][0], "energy": arrays["sums"].copy()}
