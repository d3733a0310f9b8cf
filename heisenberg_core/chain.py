"""The open chain between two heat baths."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from . import kernels, lattice, relaxation, starts, theory
from . import validation as check
from .baths import Bath, check_bath, draw_directions
from .jobs import Arrays, Edges, Job, Run
from .statistics import Estimate, block_average, derive, drifts
from .validation import Array


class BetweenBaths:
    """What follows from a model's L, K and two baths."""

    L: int
    K: float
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


@dataclass(frozen=True)
class ChainHistory:
    """The approach to the steady state, burn-in included, on a logarithmic ladder of steps."""

    steps: Array
    energy: Estimate  # the mean bond energy at each of the steps
    current: Estimate  # the mean over each interval between them, so one entry shorter


@dataclass(frozen=True, kw_only=True, repr=False)
class ChainRun(Run):
    """Averages of an open chain. `current` is per step, left to right; `energy` is per bond."""

    current: Estimate
    energy: Estimate
    history: ChainHistory = field(compare=False)
    correlations: Estimate | None  # [window, l − 1, r − 1]
    window_centres: Any = field(compare=False)  # x = i/L

    headline = ("current", "energy")

    @property
    def mean_energy(self) -> Estimate:
        return derive(np.mean, self.energy)

    @property
    def temperature(self) -> Estimate:
        """The local temperature of each bond. It is infinite where noise lifts the energy to 0."""
        K = self.model.K
        T = theory.temperature_at(np.clip(self.energy.value, -abs(K), 0), K)
        with np.errstate(divide="ignore", invalid="ignore"):
            linearised = self.energy.scaled(1.0, -self.energy.value).scaled(
                1 / theory.heat_capacity(T, K), T
            )
        return Estimate(T, linearised.error, linearised.samples)

    def correlation(self, l: int, r: int) -> Estimate:
        """C_lr(x) in each window, for l = 1, 2 and r = 1, 2, 3."""
        if self.correlations is None:
            raise ValueError("this run has no correlations: pass correlation_window=20, say")
        return self.correlations[
            :, check.integer("l", l, 1, 2) - 1, check.integer("r", r, 1, 3) - 1
        ]


@dataclass(frozen=True)
class ChainJob(Job):
    kind = "open_chain"

    def __post_init__(self) -> None:
        if self.target_error is not None:
            check.assign(self, target_error=check.positive("target_error", self.target_error))
        if self.correlation_window is not None:
            check.integer("L, with a correlation_window,", self.model.L, 3, check.MAX_L)
            window = check.integer("correlation_window", self.correlation_window, 3, self.model.L)
            check.assign(self, correlation_window=window)

    @classmethod
    def wanted_steps(cls, model: Any) -> tuple[float, float]:
        time = model.relaxation_steps
        return max(40 * time, 200_000), max(5 * time, 1000)

    def start(self, rng: Generator) -> Arrays:
        chain = self.model
        if chain.start == "profile":
            kappa, conductance = chain._guessed_transport()
            jump = 0.5 * chain.energy_drop / (1 + chain.L * conductance / kappa)
            ends = np.clip(np.add(chain.bath_energies, [-jump, jump]), -abs(chain.K), 0)
        else:
            ends = np.full(2, 0.0 if chain.start == "hot" else -abs(chain.K))
        rows = 2 * kernels.MAX_R if self.correlation_window else 0
        return {
            "lattice": lattice.from_spins(starts.open_chain(chain.L, ends, chain.K, rng)),
            "inflow": np.zeros(1),
            "tallies": lattice.zeros(rows, chain.L),
        }

    @property
    def _tally_every(self) -> int:
        return self.tally_interval if self.correlation_window else 0

    def _bath_draws(self, uniforms: Array) -> list[Array]:
        K = self.model.K
        return [
            draw_directions(self.model.left.temperature(K), K, uniforms[:, 0:2]),
            draw_directions(self.model.right.temperature(K), K, uniforms[:, 2:4]),
        ]

    def advance(self, arrays: Arrays, rng: Generator, step: int, count: int) -> None:
        k_dt, rule = lattice.motion(self.model.K, self.model.dt)
        left, right = self._bath_draws(rng.random((count, 4)))
        kernels.advance_open_chain(
            arrays["lattice"], self.model.L, k_dt, rule, left, right,
            arrays["inflow"], step, arrays["tallies"], self._tally_every,
        )  # fmt: skip

    def _bonds_and_flow(self, arrays: Arrays) -> tuple[Array, Array]:
        """The cosine of bonds 0..L, and, up to a constant, what sites 0..L have moved into them.

        By continuity, what passed a site is what came from the bath less what stayed on the way.
        """
        cosines = kernels.bond_cosines(arrays["lattice"], self.model.L)
        return cosines, arrays["inflow"][0] - (np.cumsum(cosines) - cosines)

    def snapshot(self, arrays: Arrays) -> Array:
        cosines, flow = self._bonds_and_flow(arrays)
        return np.array([cosines.mean(), flow[1:].mean()]) * -self.model.K

    def totals(self, arrays: Arrays) -> Arrays:
        L, K = self.model.L, self.model.K
        cosines, flow = self._bonds_and_flow(arrays)
        # The kernel sums a bond just before its left spin moves; just after, it is larger by the
        # flow. For even bonds "before" belongs to the previous step, hence the last term.
        sums = lattice.by_site(arrays["lattice"][:, kernels.BOND_SUM :], L + 1)[:, 0] + flow / 2
        sums[::2] += cosines[::2] / 2
        totals = {"current": -K * flow[1:].mean(), "energy": -K * sums}
        if self.correlation_window:
            per_site = lattice.by_site(arrays["tallies"], L + 1)
            totals["pair_sums"] = np.add.reduceat(per_site, self._window_edges()[:-1])
        return totals

    def _window_edges(self) -> Any:
        """The first site of each window, then L + 1. The last window takes the remainder."""
        assert self.correlation_window
        windows = self.model.L // self.correlation_window
        return np.append(1 + self.correlation_window * np.arange(windows), self.model.L + 1)

    def _correlations(self, record: Arrays) -> tuple[Estimate | None, Any]:
        if not self.correlation_window:
            return None, None
        sites = self._window_edges()
        pairs = np.repeat(np.diff(sites)[:, None], 2 * kernels.MAX_R, axis=1)
        pairs[-1] -= np.arange(2 * kernels.MAX_R) // 2  # those that would reach past the bath
        moments = lattice.per_sample(record["pair_sums"], record["edges"], self._tally_every)
        centres = (sites[:-1] + sites[1:] - 1) / 2 / self.model.L
        return self._average(record, lattice.legendre(moments / pairs)), centres

    def _average(self, record: Arrays, blocks: Array) -> Estimate:
        return block_average(blocks, np.diff(record["edges"]), self.model.relaxation_steps)

    def first_edges(self) -> Edges:
        if self.target_error is None:
            return self.edges()
        shortest = max(10 * self.model.relaxation_steps, 1000)
        return self.edges(halvings=max(0, math.floor(math.log2(self.steps / shortest))))

    def _misses_target(self, current: Estimate) -> bool:
        return self.target_error is not None and not current.error <= self.target_error

    def next_edges(self, run: Run) -> Edges | None:
        assert isinstance(run, ChainRun)
        if run.steps == self.steps or not self._misses_target(run.current):
            return None
        return self.edges(halvings=round(math.log2(self.steps / run.steps)) - 1)

    def _notes(self, record: Arrays, current: Estimate) -> tuple[str, ...]:
        chain, profiles = self.model, record["energy"]
        half = (chain.L + 1) // 2
        slow_modes = [
            record["current"],
            profiles[..., :half].mean(-1),
            profiles[..., half:].mean(-1),
        ]
        drifting = drifts(np.stack(slow_modes, axis=-1), floor=1e-9 * abs(chain.K))
        in_equilibrium = chain.energy_drop == 0 and chain.start == "profile"
        notes = relaxation.shortcomings(record, chain.relaxation_steps, drifting, in_equilibrium)
        if self._misses_target(current):
            notes += (
                f"The error of the current is {current.error:.2g}, above the target of "
                f"{self.target_error:g}. Raise the cap, steps, from {self.steps:,}.",
            )
        return notes

    def conclude(self, record: Arrays) -> ChainRun:
        current = self._average(record, record["current"])
        steps, history = record["history_steps"], record["history"]
        correlations, centres = self._correlations(record)
        return ChainRun(
            **self.common_fields(record),
            notes=self._notes(record, current),
            current=current,
            energy=self._average(record, record["energy"]),
            history=ChainHistory(
                steps,
                energy=Estimate.from_samples(history[..., 0]),
                current=Estimate.from_samples(np.diff(history[..., 1]) / np.diff(steps)),
            ),
            correlations=correlations,
            window_centres=centres,
        )
