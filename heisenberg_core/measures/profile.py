"""The current and the energy profile between two baths."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from .. import theory
from .. import validation as check
from ..advice.notes import Note, Notes
from ..compiled import lattice
from ..compiled.tallies import MAX_R
from ..engine.jobs import Edges, also_takes_arrays
from ..models.baths import slow_modes
from ..models.interfaces import WithBaths
from ..models.model import Has, Row
from ..statistics.estimate import Estimate
from ..validation import Array, Arrays, Indices
from . import sites
from .blocks import per_sample
from .result import Run, columns, rows_of


@dataclass(frozen=True)
class ChainHistory:
    """The approach to the steady state, burn-in included, on a logarithmic ladder of steps."""

    steps: Array
    energy: Estimate  # the mean bond energy at each of the steps
    current: Estimate  # the mean over each interval between them, so one entry shorter


@dataclass(frozen=True, kw_only=True, repr=False)
class ChainRun(sites.RunWithSites):
    """Averages of an open chain. `current` is per step, left to right; `energy` is per bond."""

    current: Estimate
    energy: Estimate
    history: ChainHistory = field(compare=False)
    correlations: Estimate | None  # [window, l − 1, r − 1]
    window_centres: Array | None = field(compare=False)  # x = i/L

    headline = ("current", "energy")

    @property
    def mean_energy(self) -> Estimate:
        return self.energy.mean()

    @property
    def temperature(self) -> Estimate:
        """The local temperature of each bond. It is infinite where noise lifts the energy to 0."""
        self.model.require(Has.EXACT_EQUILIBRIUM, "A bond's temperature", "Use site_temperature.")
        K = self.model.K
        T = theory.temperature_at(np.clip(self.energy.value, -abs(K), 0), K)
        with np.errstate(divide="ignore", invalid="ignore"):
            return (self.energy - self.energy.value) * (1 / theory.heat_capacity(T, K)) + T

    def correlation(self, l: int, r: int) -> Estimate:
        """C_lr(x) in each window, for l = 1, 2 and r = 1, 2, 3."""
        if self.correlations is None:
            raise ValueError("this run has no correlations: pass correlation_window=20, say")
        return sites.pick(self.correlations, l, r)

    def rows(self, profiles: bool) -> list[Row]:
        """A bond's row also has the site on its left, and the C_lr of that site's window."""
        if not profiles:
            return [columns(current=self.current, energy=self.mean_energy)]
        bonds = np.arange(self.model.L + 1)
        by_bond = {"bond": bonds, **columns(current=self.current, energy=self.energy)}
        if Has.EXACT_EQUILIBRIUM in self.model.has:
            by_bond |= columns(temperature=self.temperature)
        by_site = self.site_columns()
        if self.correlations is not None and self.window_centres is not None:
            width = round(2 * self.window_centres[0] * self.model.L - 1)
            window = np.minimum(bonds[:-1] // width, len(self.correlations) - 1)
            for l, r in itertools.product((1, 2), (1, 2, 3)):
                by_site |= columns(**{f"C{l}{r}": self.correlation(l, r)[window]})
        return rows_of(by_bond | {name: np.append(np.nan, x) for name, x in by_site.items()})


@also_takes_arrays
@dataclass(frozen=True)
class ChainJob(sites.MeasureWithSites):
    # A chain of bond energies has no tallies, and `check_model` refuses `sites` for it.
    model: WithBaths  # type: ignore[assignment]
    target_error: float | None = None
    correlation_window: int | None = None
    sites: bool | None = None

    kind = "open_chain"
    call = "steady_state"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.target_error is not None:
            check.assign(self, target_error=check.positive("target_error", self.target_error))
        if self.correlation_window is not None:
            check.integer("L, with a correlation_window,", self.model.L, 3, check.MAX_L)
            window = check.integer("correlation_window", self.correlation_window, 3, self.model.L)
            check.assign(self, correlation_window=window)

    def start(self, rng: Generator) -> Arrays:
        rows = 2 * MAX_R if self.correlation_window else 0
        return {
            **self.model.new_state(rng),
            "tallies": lattice.zeros(rows, self.model.L),
            **self._new_site_sums(),
        }

    @property
    def state_bytes(self) -> float:
        return super().state_bytes + 16 * MAX_R * self.model.L * bool(self.correlation_window)

    @property
    def totals_bytes(self) -> float:
        windows = self.model.L // (self.correlation_window or math.inf)
        return super().totals_bytes + 8 * self.model.L + 16 * MAX_R * windows

    @property
    def may_go_on(self) -> bool:
        return self.target_error is not None

    def advance(self, state: Arrays, rng: Generator, step: int, count: int) -> None:
        tallying = self.correlation_window or self._with_sites
        self.model.advance(state, rng, step, count, self.tally_interval if tallying else 0)

    def snapshot(self, state: Arrays) -> Array:
        return self.model.snapshot(state)

    def totals(self, state: Arrays) -> Arrays:
        totals = self.model.totals(state) | self._site_totals(state)
        if self.correlation_window:
            per_site = lattice.by_site(state["tallies"], self.model.L + 1)
            totals["pair_sums"] = np.add.reduceat(per_site, self._window_edges()[:-1])
        return totals

    def _window_edges(self) -> Indices:
        """The first site of each window, then L + 1. The last window takes the remainder."""
        assert self.correlation_window
        windows = self.model.L // self.correlation_window
        return np.append(1 + self.correlation_window * np.arange(windows), self.model.L + 1)

    def _correlations(self, record: Arrays) -> tuple[Estimate | None, Array | None]:
        """C_lr in each window along the chain, and the windows' centres, if they were recorded."""
        if not self.correlation_window:
            return None, None
        firsts = self._window_edges()
        pairs = np.repeat(np.diff(firsts)[:, None], 2 * MAX_R, axis=1)
        pairs[-1] -= np.arange(2 * MAX_R) // 2  # those that would reach past the bath
        moments = per_sample(record["pair_sums"], record["edges"], self.tally_interval)
        centres = (firsts[:-1] + firsts[1:] - 1) / 2 / self.model.L
        return self._average(record, lattice.legendre(moments / pairs)), centres

    def _average(self, record: Arrays, blocks: Array) -> Estimate:
        """The mean over the blocks, in batches that are long beside the relaxation time."""
        return self.average(record, blocks, self.guesses.correlation_steps)

    def first_edges(self) -> Edges:
        if self.target_error is None:
            return self.edges()
        shortest = max(10 * self.guesses.relaxation_steps, 1000)
        return self.edges(halvings=max(0, math.floor(math.log2(self.steps / shortest))))

    def _misses_target(self, current: Estimate) -> bool:
        return self.target_error is not None and not current.error <= self.target_error

    def next_edges(self, run: Run) -> Edges | None:
        assert isinstance(run, ChainRun)
        if run.steps == self.steps or not self._misses_target(run.current):
            return None
        return self.edges(halvings=round(math.log2(self.steps / run.steps)) - 1)

    def _notes(self, record: Arrays, current: Estimate) -> Notes:
        """The doubts about steadiness, and a note if the target error was missed."""
        modes = slow_modes(record["current"], record["energy"])
        notes = self.guesses.notes(record, modes=modes)
        if self._misses_target(current):
            missed = Note(
                f"The error of the current is {current.error:.2g}, above the target of "
                f"{self.target_error:g}.",
                f"Raise the cap, steps, from {self.steps:,}.",
                cause="target",
            )
            notes += (missed,)
        return notes

    def conclude(self, record: Arrays) -> ChainRun:
        current = self._average(record, record["current"])
        steps = record["history_steps"]
        history = record["history"]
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
            site_means=self._site_means(record),
            _turn_means=self._site_means(record, "turn_sums"),
        )


@dataclass(frozen=True)
class BondChainJob(ChainJob):
    kind = "bond_chain"

    def __post_init__(self) -> None:
        for name in ("correlation_window", "sites"):
            if value := getattr(self, name):
                raise ValueError(
                    f"{self.model!r} has no spins, so {name} must be None, got {value}"
                )
        super().__post_init__()
