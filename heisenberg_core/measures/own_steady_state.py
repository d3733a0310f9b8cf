"""The current and the energies of a user's Dynamics."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..engine.jobs import also_takes_arrays
from ..models.baths import slow_modes
from ..models.interfaces import WithSpins
from ..models.model import Has, Row
from ..models.own_model import TO_ADD
from ..models.seeding import position
from ..statistics.estimate import Estimate
from ..validation import Arrays
from .measure import Measure
from .result import Run, columns, rows_of


@dataclass(frozen=True, kw_only=True, repr=False)
class DynamicsRun(Run):
    """`current` is per step, left to right; `energy` is per bond, after whole steps."""

    _current: Estimate | None
    _energy: Estimate | None

    @property
    def current(self) -> Estimate:
        if self._current is None:
            raise AttributeError(f"{self.model!r} has no current: {TO_ADD[Has.CURRENT]}")
        return self._current

    @property
    def energy(self) -> Estimate:
        if self._energy is None:
            raise AttributeError(f"{self.model!r} has no energy: {TO_ADD[Has.ENERGIES]}")
        return self._energy

    @property
    def mean_energy(self) -> Estimate:
        return self.energy.mean()

    @property
    def headline(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(name for name in ("current", "energy") if hasattr(self, name))

    def rows(self, profiles: bool) -> list[Row]:
        measured = {name: getattr(self, name) for name in self.headline}
        if profiles and self._energy is not None:
            return rows_of({"bond": np.arange(len(self.energy))} | columns(**measured))
        return [columns(**{name: value.mean() for name, value in measured.items()})]


@also_takes_arrays
@dataclass(frozen=True)
class DynamicsJob(Measure):
    model: WithSpins

    kind = "dynamics"
    call = "steady_state"

    def check_model(self) -> None:
        if not (Has.CURRENT | Has.ENERGIES) & self.model.has:
            raise TypeError(
                f"steady_state has nothing to measure in {self.model!r}: {TO_ADD[Has.CURRENT]}, "
                f"or {TO_ADD[Has.ENERGIES]}. hc.average takes any function of the spins."
            )

    @property
    def steps_per_call(self) -> int:
        """The energies are sampled once in each call: seldom in a long chain, which changes slowly.

        An odd number of steps sees both phases of a dynamics that alternates.
        """
        longest = 2 * super().steps_per_call
        return (min(max(self.model.L, 64), longest) if self.model.bonds else longest) | 1

    @property
    def totals_bytes(self) -> float:
        return 8 * self.model.bonds

    def start(self, rng: Generator) -> Arrays:
        return {**self.model.new_state(rng), "energy": np.zeros(self.model.bonds)}

    def advance(self, state: Arrays, rng: Generator, step: int, count: int) -> None:
        model = self.model
        if not model.bonds or step < self.burn_in:
            return model.advance(state, rng, step, count)
        before_the_sample = count
        if model.has_clock:
            # Samples at even intervals could fall in step with a drive, so each comes at a random
            # step of its call. Reading a word of the stream takes no number from the user's step.
            word = int(position(rng)[0])
            before_the_sample = 1 + zlib.crc32(f"{word} {step}".encode()) % count
        model.advance(state, rng, step, before_the_sample)
        step += before_the_sample
        named = model.named(state, step, model.energy_names)
        state["energy"] += count * model.bond_energies(state["spins"], **named)
        if count > before_the_sample:
            model.advance(state, rng, step, count - before_the_sample)

    def totals(self, state: Arrays) -> Arrays:
        totals = {"current": state["carried"][0]} if Has.CURRENT in self.model.has else {}
        return totals | ({"energy": state["energy"].copy()} if self.model.bonds else {})

    def conclude(self, record: Arrays) -> DynamicsRun:
        nothing = np.zeros((self.replicas, len(record["edges"]) - 1))
        energy = record.get("energy", nothing[..., None]).repeat(2, axis=-1)  # so both halves exist
        modes = slow_modes(record.get("current", nothing), energy)
        means: Row = {
            f"_{name}": self.average(record, record[name]) if name in record else None
            for name in ("current", "energy")
        }
        notes = self.guesses.notes(record, modes=modes)
        return DynamicsRun(
            **self.common_fields(record, record.get("current", record.get("energy"))),
            notes=notes,
            **means,
        )
