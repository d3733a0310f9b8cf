"""The open chain between two heat baths."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from .. import theory
from .. import validation as check
from ..compiled import chains, lattice
from ..engine.jobs import Arrays
from ..validation import Array
from . import relaxation, starts
from .baths import Bath, check_bath, draw_directions
from .model import Model


class BetweenBaths(Model):
    """What follows from a model's L, K and two baths."""

    left: Bath
    right: Bath

    def _check_ends(self) -> None:
        check.assign(self, L=check.integer("L", self.L, 1, check.MAX_L), K=check.coupling(self.K))
        check_bath("left", self.left, self.K)
        check_bath("right", self.right, self.K)

    @property
    def bath_energies(self) -> tuple[float, float]:
        return self.left.energy(self.K), self.right.energy(self.K)

    @property
    def energy_drop(self) -> float:
        """E_left − E_right, which has the sign of the current."""
        left, right = self.bath_energies
        return left - right

    @property
    def mean_energy(self) -> float:
        return sum(self.bath_energies) / 2

    @cached_property
    def mean_temperature(self) -> float:
        """The temperature at the mean of the two bath energies."""
        return float(theory.temperature_at(self.mean_energy, self.K))

    def _bath_draws(self, uniforms: Array) -> list[Array]:
        return [
            draw_directions(self.left.temperature(self.K), self.K, uniforms[:, 0:2]),
            draw_directions(self.right.temperature(self.K), self.K, uniforms[:, 2:4]),
        ]


@dataclass(frozen=True)
class OpenChain(BetweenBaths):
    """Spins 1..L between bath spins 0 and L+1, moved by DTOE steps of length dt.

    `start` is "profile" (local equilibrium near the expected profile), "hot" (random spins) or
    "cold" (the ground state).
    """

    L: int
    dt: float
    left: Bath
    right: Bath
    K: float = 1.0
    start: str = "profile"

    def __post_init__(self) -> None:
        self._check_ends()
        start = check.choice("start", self.start, ("profile", "hot", "cold"))
        check.assign(self, dt=check.positive("dt", self.dt), start=start)

    @property
    def relaxation_steps(self) -> float:
        """A rough relaxation time of the profile: diffusion, and passage through the contacts."""
        kappa, conductance = self._guessed_transport()
        return self.L**2 / (math.pi**2 * kappa) + (self.L + 1) / (4 * conductance)

    def _guessed_transport(self) -> tuple[float, float]:
        k_dt, T = self.K * self.dt, self.mean_temperature / abs(self.K)
        kappa = relaxation.diffusivity(k_dt, math.inf if self.start == "hot" else T)
        return kappa, relaxation.contact_conductance(k_dt, T)

    def new_state(self, rng: Generator) -> Arrays:
        if self.start == "profile":
            kappa, conductance = self._guessed_transport()
            jump = 0.5 * self.energy_drop / (1 + self.L * conductance / kappa)
            ends = np.clip(np.add(self.bath_energies, [-jump, jump]), -abs(self.K), 0)
        else:
            ends = np.full(2, 0.0 if self.start == "hot" else -abs(self.K))
        spins = starts.open_chain(self.L, ends, self.K, rng)
        return {"lattice": lattice.from_spins(spins), "inflow": np.zeros(1)}

    def advance(self, state: Arrays, rng: Generator, step: int, count: int, every: int = 0) -> None:
        k_dt, rule = lattice.motion(self.K, self.dt)
        left, right = self._bath_draws(rng.random((count, 4)))
        chains.advance_open_chain(
            state["lattice"], self.L, k_dt, rule, left, right,
            state["inflow"], step, state["tallies"], every,
        )  # fmt: skip
