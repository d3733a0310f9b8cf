"""A function of the spins at each time, averaged over independent starts.

The engine sees at most 64 *lanes*. Lane b runs the starts b, b + 64, b + 128, ... in turn, one in
each *round*, and keeps only their sum. The lanes are the batches behind the errors, so the memory
does not grow with the starts, and a stored run can be carried on to more of them.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from .. import validation as check
from ..advice.notes import Note
from ..engine.jobs import Edges
from ..models.model import Has, Row
from ..models.own_code import blaming
from ..models.seeding import random_stream
from ..statistics.estimate import Estimate
from ..validation import Array, Arrays
from .average import Average, AverageJob
from .running import run_one

_LANES = 64


@dataclass(frozen=True, kw_only=True, repr=False)
class Ensemble(Average):
    """`mean` [frame, ...] at `times` [frame], which are steps × dt. Frame 0 is the start."""

    times: Array = field(compare=False)

    def rows(self, profiles: bool) -> list[Row]:
        """One for each time, and each entry of the function. `index_0` counts the frames."""
        return [{"time": float(self.times[row["index_0"]])} | row for row in super().rows(profiles)]


@dataclass(frozen=True)
class EnsembleJob(AverageJob):
    spins: Any = None  # an array or a function of rng. A store holds only a name for it.

    kind = call = "ensemble"
    snapshots_per_octave, most_replicas, keeps_sums = 0, 10**7, True

    def check_model(self) -> None:
        if self.spins is not None:
            self.model.require(Has.SPINS, "A start from given spins")
            if not callable(self.spins):
                check.assign(self, spins=self.model.checked_spins(self.spins))
            self.trial()

    @classmethod
    def checked(
        cls, model: Any, steps: Any, burn_in: Any, replicas: Any, seed: Any, **options: Any
    ) -> Any:
        if steps is None or burn_in:
            raise ValueError(f"ensemble needs steps, and no burn_in, got {steps=} and {burn_in=}")
        return super().checked(model, steps, 0, replicas, seed, **options)

    @property
    def _probe(self) -> Any:
        if Has.SPINS in self.model.has:
            return self.model.sites
        return -np.random.default_rng(0).random((7, self.model.L + 1))  # bond energies

    def settings(self) -> dict[str, Any]:
        name = getattr(self.spins, "__name__", "function") if callable(self.spins) else self.spins
        if isinstance(name, np.ndarray):
            name = "array " + hashlib.sha256(name.tobytes()).hexdigest()[:16]
        return super().settings() | ({"spins": name} if name else {})

    def user_code(self) -> list[Any]:
        return super().user_code() + ([self.spins] if callable(self.spins) else [])

    def trial(self) -> list[Any]:
        start = self._given_start(np.random.default_rng(0))
        return super().trial() + ([] if start is None else [start])

    def _given_start(self, rng: Generator) -> Any:
        if not callable(self.spins):
            return self.spins
        with blaming(f"the start {getattr(self.spins, '__name__', '')}"):
            return self.model.checked_spins(self.spins(rng))

    # The engine's steps run through one start after another

    @property
    def shortest(self) -> int:
        return self.every

    @property
    def lanes(self) -> int:
        return min(self.replicas, _LANES)

    @property
    def blocks(self) -> int:
        return 1

    @property
    def totals_bytes(self) -> float:
        return super().totals_bytes * (self.steps // self.every + 1)

    @cached_property
    def _round(self) -> int:
        """Whole calls, so that every start is cut into calls in the same way."""
        return math.ceil(self.steps / self.steps_per_call) * self.steps_per_call

    @cached_property
    def steps_per_call(self) -> int:  # type: ignore[override]
        """Equal, and longer than usual, since a short start is otherwise mostly Python."""
        return math.ceil(self.steps / math.ceil(self.steps / (4 * self.model.steps_per_call)))

    def edges(self, halvings: int = 0) -> Edges:
        return 0, math.ceil(self.replicas / self.lanes) * self._round

    def edges_near(self, wanted: Edges) -> Edges:
        return 0, math.ceil(wanted[-1] / self._round) * self._round

    def start_lane(self, lane: int, rng: Any, earlier: Arrays | None = None) -> Arrays:
        sums = np.zeros((self.steps // self.every + 1, *self.function.shape))
        if earlier is None or lane >= len(earlier["starts"]):
            return {"lane": np.array(lane), "sum": sums, "starts": np.zeros(())}
        return {"lane": np.array(lane)} | {k: earlier[k][lane, 0, ...] for k in ("sum", "starts")}

    def advance(self, state: Arrays, rng: Generator, step: int, count: int) -> None:
        (done, step), model = divmod(step, self._round), self.model
        replica = done * self.lanes + int(state["lane"])
        last_round = range(self.replicas, math.ceil(self.replicas / self.lanes) * self.lanes)
        if done < state["starts"] or replica in last_round:  # stored already, or not asked for
            return
        if step == 0:
            rng.bit_generator.state = random_stream(model, self.seed, replica).bit_generator.state
            start = self._given_start(rng)
            state |= model.new_state(rng) if start is None else model.new_state(rng, start)
            frame = model.spins_of(state) if Has.SPINS in model.has else state["energy"].copy()
            named = model.named(state, 0, self.function.named).items()
            state["sum"][0] += self.function(frame[None], {k: np.array([x]) for k, x in named})[0]
        for at, values in self._values(state, rng, range(step, min(step + count, self.steps))):
            state["sum"][at[0] // self.every :][: len(at)] += values
        if step + count == self._round:
            state["starts"] += 1
            for name in state.keys() - {"lane", "sum", "starts"}:
                del state[name]

    def totals(self, state: Arrays) -> Arrays:
        return {name: state[name].copy() for name in ("sum", "starts")}

    @np.errstate(invalid="ignore", over="ignore")
    def conclude(self, record: Arrays) -> Ensemble:
        sums, starts = record["sum"][:, 0], record["starts"][:, 0]
        value = sums.sum(axis=0) / starts.sum()
        # Lanes may differ in their number of starts, so each counts by how far it moves the mean.
        samples = value + (sums - np.multiply.outer(starts, value)) / starts.mean()
        diagnosis = f"{self.function.name} returned NaN or infinity for some spins."
        lengths: Row = {"steps": self.steps, "burn_in": 0, "replicas": int(starts.sum())}
        return Ensemble(
            **self.common_fields(record) | lengths,
            notes=() if np.isfinite(value).all() else (Note(diagnosis, cause="not finite"),),
            mean=Estimate.from_samples(samples, value),
            times=np.arange(len(value)) * self.every * getattr(self.model, "dt", 1.0),
            function=f"{self.function.name} #{self.code}",
            every=self.every,
        )


def ensemble(
    model: Any,
    function: Callable[..., Any],
    steps: float = 1000,
    every: int = 10,
    replicas: int = 64,
    seed: int = 0,
    threads: int | None = None,
    *,
    spins: Any = None,
    progress: bool = True,
) -> Ensemble:
    """A function of the spins at each time, averaged over independent starts.

    Parameters
    ----------
    model : OpenChain, Ring, BondChain or Dynamics
        A BondChain has no spins, so its frames are bond energies [frame, bond].
    function : callable
        Takes spins [frame, site, 3] to real numbers [frame, ...], each frame alone. It may also
        name `time` [frame], and any array that a Dynamics' `initial` returns [frame, ...]. It runs
        on several threads at once.
    steps : int, default 1000
        How long each start runs.
    every : int, default 10
        Steps between frames.
    replicas : int, default 64
        The number of starts. With `sweep` and a store, asking for more reuses those that are there.
    seed : int, default 0
        The same seed gives the same bits, on any number of threads.
    threads : int, optional
        By default, one for each core that this process may use.
    spins : array or callable, optional
        A start of your own: spins [site, 3], or ``spins(rng)``, which draws them. Any other arrays
        of a Dynamics still come from its `initial`.
    progress : bool, default True
        Whether a run of over a second shows a bar.

    Returns
    -------
    Ensemble
        `times` [frame] are steps × dt, and `mean` [frame, ...] is an Estimate, whose frames keep
        their correlations. Frame 0 is the start.

    Notes
    -----
    The errors come from the scatter between 64 groups of starts, or between the starts if there are
    no more than that.

    Examples
    --------
    >>> import numpy as np
    >>> import heisenberg_core as hc
    >>> angles = np.arange(32) * np.pi / 4
    >>> helix = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    >>> run = hc.ensemble(hc.Ring(32, 0.1, T=1), lambda s: s[:, 0], 20, 10, spins=helix)
    >>> run.times, run.mean.shape
    (array([0., 1., 2.]), (3, 3))
    """
    options = {"function": function, "every": every, "spins": spins}
    return run_one(
        "ensemble", model, steps, 0, replicas, seed, threads=threads, progress=progress, **options
    )
