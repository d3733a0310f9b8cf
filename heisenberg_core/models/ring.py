"""The closed ring, under each of the update schemes."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from .. import theory, transfer
from .. import validation as check
from ..compiled import lattice, rings
from ..compiled.motion import motion
from ..compiled.precession import Motion
from ..engine.jobs import Arrays, random_stream
from ..validation import Array
from . import relaxation, starts
from .baths import Bath
from .model import Row, SpinModel
from .monte_carlo import boltzmann_spins

SCHEMES = ("euler", "precession", "odd_even_euler", "dtoe")  # those of the paper
CONSERVING_SCHEMES = ("symmetric", "dtoe")
EULER_SCHEMES = ("euler", "odd_even_euler")
_PARALLEL_SCHEMES = ("euler", "precession")
_RARE_WALLS = 1e-5  # per site. Fewer domain walls hold about 0.1 % of Var H, or less.


def _check_size(name: str, L: Any) -> int:
    size = check.integer(name, L, 4, check.MAX_L)
    if size % 2:
        raise ValueError(f"{name} of a ring must be even, from 4 to {check.MAX_L}, got {size}")
    return size


@dataclass(frozen=True, repr=False)
class Ring(SpinModel):
    """L spins on a ring, at the energy density E in [−|K|, 0], or at that of the temperature T.

    `start` is "thermal", or "far" for a state far from equilibrium. Both have the energy density
    to round-off. With L couplings (K[i] joins rows i and i + 1), an anisotropy or a field, the ring
    takes T only, and each replica is a draw from the Boltzmann distribution.
    """

    L: int
    dt: float
    E: float | None = None
    K: Any = 1.0
    T: float | None = None
    scheme: str = "dtoe"
    start: str = "thermal"
    anisotropy: float = dataclasses.field(default=1.0, kw_only=True)
    field: Any = dataclasses.field(default=0.0, kw_only=True)

    bath_spins: ClassVar[int] = 0

    def __post_init__(self) -> None:
        T, E = check.temperature_or_energy("Ring", self.T, self.E)
        check.assign(
            self,
            L=_check_size("L", self.L),
            T=T,
            scheme=check.choice("scheme", self.scheme, (*SCHEMES[:3], *CONSERVING_SCHEMES)),
            start=check.choice("start", self.start, ("thermal", "far")),
        )
        self._check_terms()
        if E is not None:
            self.require_plain("A ring given by E", "Give its T.")
            check.assign(self, E=check.real("E", E, -abs(self.K), 0))
        if self.start == "far":
            self.require_plain("start='far'")
        if not self.plain:
            check.real("T, beyond the plain chain,", T, 1e-9 * self.unit, math.inf)

    @property
    def energy(self) -> float:
        self.require_plain("A fixed energy density", "See hc.theory.equilibrium.")
        return Bath(T=self.T, E=self.E).energy(self.K)

    @property
    def temperature(self) -> float:
        return Bath(T=self.T, E=self.E).temperature(self.unit)

    @cached_property
    def energy_variance(self) -> float:
        """Var H at the ring's temperature, in the Boltzmann distribution."""
        T, K, A = self.temperature, self.couplings, self.anisotropy
        if self.plain:
            return self.L * theory.energy_variance(T, self.K)
        if math.isinf(T):
            return float((K**2).sum() * (2 + A * A) / 9 + (self.fields**2).sum() / 3)
        if self.field != 0:
            raise ValueError(f"with a field, Var H and Green-Kubo need T = inf, got {self!r}")
        if A == 1:
            K = K[np.abs(K) > 1e-100 * self.unit]
            return float((K**2 * theory.energy_variance(T / np.abs(K))).sum())
        check.real("T, for Var H with an anisotropy,", T, transfer.COLDEST * self.unit, math.inf)
        return transfer.ring_variance(1 / T, K, A)

    def spins(self, seed: int = 0, replica: int = 0) -> Array:
        """The starting state of one replica, as an (L, 3) array for `evolve`."""
        replica = check.integer("replica", replica, 0, check.MAX_REPLICAS)
        return self._draw(random_stream(self, check.seed(seed), replica))

    def _draw(self, rng: Generator) -> Array:
        if self.plain:
            return starts.ring(self.L, self.energy, self.K, self.start == "thermal", rng)
        T = self.temperature
        return boltzmann_spins(self.couplings / T, self.anisotropy, self.fields / T, rng)

    def row(self) -> Row:
        return super().row() | {"E": self.energy if self.plain else None, "T": self.temperature}

    def new_state(self, rng: Generator, spins: Array | None = None) -> Arrays:
        return {"lattice": lattice.from_ring(self._draw(rng) if spins is None else spins)}

    @cached_property
    def _motion(self) -> Motion:
        return motion(self.unit, self.dt, self.scheme in EULER_SCHEMES)

    def advance(
        self,
        state: Arrays,
        rng: Generator | None,
        step: int,
        count: int,
        every: int = 0,
        frames: Array = lattice.UNUSED,
    ) -> None:
        """After each `every`-th step, add to the state's tallies and fill the next frame."""
        old = (
            np.empty_like(state["lattice"]) if self.scheme in _PARALLEL_SCHEMES else lattice.UNUSED
        )
        half = motion(self.unit, self.dt / 2) if self.scheme == "symmetric" else None
        steps = range(step, step + count)
        for stage in self._stages(state, steps, every, frames, may_tile=self.scheme == "dtoe"):
            rings.advance_ring(*stage, old, half)

    def advance_and_follow_flow(self, state: Arrays, step: int, count: int) -> None:
        """DTOE steps, with the sums that Green-Kubo needs fused in."""
        rings.advance_green_kubo(
            state["lattice"], self._terms, self.L, self._motion,
            (step, step + count), state["past"], state["squares"],
        )  # fmt: skip

    # Guesses, for defaults and warnings

    @cached_property
    def _detuning(self) -> float:
        if self.plain:
            return 1.0
        return float(np.median(relaxation.detuning(self.couplings, self.anisotropy, self.fields)))

    @property
    def relaxation_steps(self) -> float:
        """A rough time for local correlations to settle. Spin waves scatter at a rate near T²."""
        K = self.typical_coupling
        coldness = K / max(self.temperature, 0.03 * K)
        return 20 * (1 + coldness**2) / max(min(K * self.dt, 1), 1e-12) * self._detuning

    @property
    def guessed_diffusivity(self) -> float:
        K = self.typical_coupling
        return relaxation.diffusivity(K * self.dt, self.temperature / K) / self._detuning

    @property
    def correlation_steps(self) -> float:
        """The longest density wave bounds it, unless replicas differ in their energy for good."""
        waves = self.L**2 / (4 * math.pi**2 * self.guessed_diffusivity)
        return self.relaxation_steps + waves if self.plain else math.inf

    @property
    def _anisotropic_length(self) -> float:
        """An easy plane stays aligned for longer, and an easy axis up to its next domain wall."""
        if self.anisotropy == 1 or math.isinf(self.temperature):
            return 0.0
        beta = 1 / max(self.temperature, transfer.COLDEST * self.unit)
        typical = np.quantile(np.abs(self.couplings), np.linspace(0, 1, 17)[1::2])
        values, counts = np.unique(typical, return_counts=True)
        rates = [transfer.decay_rates(beta, K, self.anisotropy) for K in values]
        return max((1 / x for x in np.average(rates, 0, counts) if x > _RARE_WALLS), default=0.0)

    @cached_property
    def smallest_bulk(self) -> int:
        """The fewest spins that behave as a long ring. Fewer stay aligned, and hardly scatter."""
        K = self.typical_coupling * max(abs(self.anisotropy), 1)
        T = self.temperature * max(K * self.dt / 3, 1)  # a large step scatters as heat does
        lengths = 10 if self.plain and self.K < 0 else 20
        length = max(theory.correlation_length(T, K), self._anisotropic_length)
        return 2 * math.ceil(min(max(24, lengths * length), 1e15) / 2)
