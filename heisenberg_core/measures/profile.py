"""The current and the energy profile between two baths."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from .. import theory
from .. import validation as check
from ..compiled import lattice
from ..compiled.layout import BOND_SUM
from ..compiled.tallies import MAX_R, bond_cosines
from ..engine.jobs import Arrays, Edges
from ..estimate import Estimate, block_average, derive, drifts
from ..models.bond_chain import BondChain
from ..models.chain import OpenChain
from ..models.model import Row
from ..validation import Array
from .measure import Measure, Run, columns
from .steadiness import shortcomings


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

    def rows(self, profiles: bool) -> list[Row]:
        if not profiles:
            return [columns(current=self.current, energy=self.mean_energy)]
        bonds = range(self.model.L + 1)
        return [{"bond": i, **columns(current=self.current, energy=self.energy[i])} for i in bonds]


@dataclass(frozen=True)
class ChainJob(Measure):
    target_error: float | None = None
    correlation_window: int | None = None

    kind, call = "open_chain", "steady_state"
    models: ClassVar[tuple[type, ...]] = (OpenChain,)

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
        rows = 2 * MAX_R if self.correlation_window else 0
        return {**self.model.new_state(rng), "tallies": lattice.zeros(rows, self.model.L)}

    @property
    def _tally_every(self) -> int:
        return self.tally_interval if self.correlation_window else 0

    def advance(self, arrays: Arrays, rng: Generator, step: int, count: int) -> None:
        self.model.advance(arrays, rng, step, count, self._tally_every)

    def _bonds_and_flow(self, arrays: Arrays) -> tuple[Array, Array]:
        """The cosine of bonds 0..L, and, up to a constant, what sites 0..L have moved into them.

        By continuity, what passed a site is what came from the bath less what stayed on the way.
        """
        cosines = bond_cosines(arrays["lattice"], self.model.L)
        return cosines, arrays["inflow"][0] - (np.cumsum(cosines) - cosines)

    def snapshot(self, arrays: Arrays) -> Array:
        cosines, flow = self._bonds_and_flow(arrays)
        return np.array([cosines.mean(), flow[1:].mean()]) * -self.model.K

    def totals(self, arrays: Arrays) -> Arrays:
        L, K = self.model.L, self.model.K
        cosines, flow = self._bonds_and_flow(arrays)
        # The kernel sums a bond just before its left spin moves; just after, it is larger by the
        # flow. For even bonds "before" belongs to the previous step, hence the last term.
        sums = lattice.by_site(arrays["lattice"][:, BOND_SUM:], L + 1)[:, 0] + flow / 2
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
        pairs = np.repeat(np.diff(sites)[:, None], 2 * MAX_R, axis=1)
        pairs[-1] -= np.arange(2 * MAX_R) // 2  # those that would reach past the bath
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
        notes = shortcomings(record, chain.relaxation_steps, drifting, in_equilibrium)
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


@dataclass(frozen=True)
class BondChainJob(ChainJob):
    kind, models = "bond_chain", (BondChain,)

    def __post_init__(self) -> None:
        if self.correlation_window is not None:
            raise ValueError(
                f"a BondChain has no spins, so correlation_window must be None, "
                f"got {self.correlation_window}"
            )
        super().__post_init__()

    def snapshot(self, arrays: Arrays) -> Array:
        return np.array([arrays["energy"].mean(), arrays["moved"][0]])

    def totals(self, arrays: Arrays) -> Arrays:
        return {"current": arrays["moved"][0], "energy": arrays["sums"].copy()}
