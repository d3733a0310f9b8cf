"""The steady state of a model that samples its own bonds and sites, however they are arranged."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .. import validation as check
from ..models.baths import slow_modes
from ..models.interfaces import WithSamples
from ..models.model import Row
from ..statistics.estimate import Estimate
from ..validation import Arrays
from .measure import Measure
from .result import columns, rows_of
from .sites import RunWithSites, check_sites_option


@dataclass(frozen=True, kw_only=True, repr=False)
class BondsRun(RunWithSites):
    """`energy` is the exchange energy of each bond, in the order of the model's pairs."""

    energy: Estimate
    _current: Estimate | None

    @property
    def current(self) -> Estimate:
        """The energy that passes from the left bath to the right one in a step."""
        if self._current is None:
            raise AttributeError(f"{self.model!r} has no baths, and so no current")
        return self._current

    @property
    def mean_energy(self) -> Estimate:
        return self.energy.mean()

    @property
    def headline(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("energy",) if self._current is None else ("current", "energy")

    def rows(self, profiles: bool) -> list[Row]:
        """With `profiles`, one for each bond, and then one for each site that was measured."""
        current = {} if self._current is None else columns(current=self._current)
        if not profiles:
            return [current | columns(energy=self.mean_energy)]
        first, second = np.asarray(self.model.pairs).T
        bonds = {"bond": np.arange(len(first)), "first_site": first, "second_site": second}
        rows = rows_of(bonds | current | columns(energy=self.energy))
        if self.site_means is not None:
            rows += rows_of({"site": np.arange(self.model.L)} | current | self.site_columns())
        return rows


@dataclass(frozen=True)
class BondsJob(Measure):
    model: WithSamples
    sites: bool | None = None

    kind = "bonds"
    call = "steady_state"
    bulky = ("site_sums", "turn_sums")
    unused_options = ("target_error", "correlation_window")
    snapshots_per_octave = 0

    def __post_init__(self) -> None:
        check_sites_option(self.sites)
        check.assign(self, sites=True if self.sites else None)

    @property
    def _interval(self) -> int:
        """Steps between samples. One costs about two steps, and a spin needs time to move on."""
        return round(np.clip(8 / (self.model.unit * self.model.dt), 8, 32))

    @property
    def totals_bytes(self) -> float:
        return 8 * self.model.bonds + 56 * self.model.L * bool(self.sites)

    @property
    def state_bytes(self) -> float:
        return super().state_bytes + self.totals_bytes

    def start(self, rng: Generator) -> Arrays:
        return self.model.new_state(rng) | self.model.new_sums(bool(self.sites))

    def advance(self, state: Arrays, rng: Generator, step: int, count: int) -> None:
        self.model.advance(state, rng, step, count, self._interval)

    def totals(self, state: Arrays) -> Arrays:
        return self.model.totals(state)

    def conclude(self, record: Arrays) -> BondsRun:
        def mean_of(name: str) -> Estimate | None:
            return self.average(record, record[name]) if name in record else None

        energy = record["energy"]
        current = record.get("current", np.zeros(energy.shape[:2]))
        modes = slow_modes(current, energy if energy.shape[-1] > 1 else energy.repeat(2, axis=-1))
        return BondsRun(
            **self.common_fields(record, record.get("current", energy.mean(axis=-1))),
            notes=self.guesses.notes(record, modes=modes),
            energy=self.average(record, energy),
            _current=mean_of("current"),
            site_means=mean_of("site_sums"),
            _turn_means=mean_of("turn_sums"),
        )
