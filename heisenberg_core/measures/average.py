"""The mean of any function of the spins."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from .. import validation as check
from ..advice.notes import Note
from ..advice.steadiness import drifts
from ..models.model import Has, Row
from ..statistics.estimate import Estimate
from ..validation import Array, Arrays
from .blocks import per_sample
from .measure import Measure
from .observable import Observable
from .result import Run, columns, rows_of
from .running import run_one

_NUMBERS_AT_ONCE = 2**15  # in the frames or the results of one call, so that both stay in cache


@dataclass(frozen=True, kw_only=True, repr=False)
class Average(Run):
    mean: Estimate
    function: str  # its name and fingerprint
    every: int

    headline = ("function", "mean")

    def rows(self, profiles: bool) -> list[Row]:
        """One for each entry of the mean."""
        index = {f"index_{axis}": at for axis, at in enumerate(np.indices(self.mean.shape))}
        name, _, code = self.function.rpartition(" #")
        names = {"function": name, "code": code, "every": self.every}
        return rows_of(names | index | columns(mean=self.mean))


@dataclass(frozen=True)
class AverageJob(Measure):
    function: Any = None
    every: int = 10

    kind = call = "average"

    def __post_init__(self) -> None:
        every, given = check.integer("every", self.every, 1, check.MAX_STEPS // 16), self.function
        if isinstance(given, dict):  # as a store holds it
            name, shape = given["name"], tuple(given["shape"])
            function = Observable(name, shape, fingerprint=given.get("fingerprint"))
        elif callable(given):
            function = Observable.tried(given, self._probe, self.model.other_arrays)
        else:
            raise TypeError(f"function must take spins [frame, site, 3] to an array, got {given!r}")
        check.assign(self, every=every, function=function)

    @property
    def _probe(self) -> Any:
        self.require(Has.SPINS)
        return self.model.sites

    def settings(self) -> dict[str, Any]:
        kept = {name: getattr(self.function, name) for name in ("name", "shape", "fingerprint")}
        return super().settings() | {"function": {k: v for k, v in kept.items() if v is not None}}

    def user_code(self) -> list[Any]:
        return [*super().user_code(), self.function.function]

    def trial(self) -> list[Any]:
        return [*super().trial(), self.function.on_fixed_spins(self._probe)]

    @property
    def totals_bytes(self) -> float:
        return 8 * math.prod(self.function.shape)

    @property
    def shortest(self) -> int:
        return 16 * self.every  # a frame for every block

    @property
    def cost(self) -> float:
        return super().cost + 30 * self.model.L / self.every

    def wanted_steps(self) -> tuple[float, float]:
        steps, burn_in = super().wanted_steps()
        return max(steps, 256 * self.every), burn_in

    def start(self, rng: Generator) -> Arrays:
        return {**self.model.new_state(rng), "sum": np.zeros(self.function.shape)}

    def advance(self, state: Arrays, rng: Generator, step: int, count: int) -> None:
        if step + count <= self.burn_in:
            return self.model.advance(state, rng, step, count)
        for _, values in self._values(state, rng, range(step, step + count)):
            state["sum"] += values.sum(axis=0)

    def _values(self, state: Arrays, rng: Generator, steps: range) -> Iterator[tuple[Any, Array]]:
        """Take the steps. Yields multiples of `every`, and the function's values there."""
        sites, names = getattr(self.model, "sites", 1), self.function.named
        at_once = _NUMBERS_AT_ONCE // max(3 * sites, math.prod(self.function.shape)) + 1
        for at, frames, named in self.model.named_frames(
            state, rng, steps, self.every, at_once, names
        ):
            yield at, self.function(frames, named)

    def totals(self, state: Arrays) -> Arrays:
        modes = self.model.slow_modes(state)  # it may be unsteady where the function is blind
        return {"sum": state["sum"].copy()} | ({} if modes is None else {"slow_modes": modes})

    @np.errstate(invalid="ignore", over="ignore")
    def conclude(self, record: Arrays) -> Average:
        blocks = per_sample(record["sum"], record["edges"], self.every)
        mean = self.average(record, blocks)
        drifting = drifts(blocks, floor=1e-9 * np.abs(mean.value))
        notes = self.guesses.notes(record, drifting, record.get("slow_modes"))
        if not np.isfinite(mean.value).all():
            diagnosis = f"{self.function.name} returned NaN or infinity for some spins."
            notes += (Note(diagnosis, cause="not finite"),)
        function = f"{self.function.name} #{self.function.fingerprint or self.code}"
        return Average(
            **self.common_fields(record),
            notes=notes,
            mean=mean,
            function=function,
            every=self.every,
        )


def average(
    model: Any,
    function: Callable[[Array], Any],
    every: int = 10,
    steps: float | None = None,
    burn_in: float | None = None,
    replicas: int = 8,
    seed: int = 0,
    threads: int | None = None,
    *,
    progress: bool = True,
) -> Average:
    """The time average of any function of the spins.

    Parameters
    ----------
    model : OpenChain, Ring or Dynamics
        An open chain's sites include its two bath spins.
    function : callable
        Takes spins [frame, site, 3] to real numbers [frame, ...], each frame alone. It may also
        name `time` [frame], and any array that a Dynamics' `initial` returns [frame, ...]. It runs
        on several threads at once.
    every : int, default 10
        Steps between frames.
    steps : int, optional
        Steps that each replica measures for. By default they follow the model's relaxation time.
    burn_in : int, optional
        Steps that each replica takes first, and that are not measured. The default follows
        likewise.
    replicas : int, default 8
        Independent copies of the model. Their scatter gives the errors.
    seed : int, default 0
        The same seed gives the same bits, on any number of threads.
    threads : int, optional
        By default, one for each core that this process may use.
    progress : bool, default True
        Whether a run of over a second shows a bar.

    Returns
    -------
    Average
        `mean` is an Estimate, whose entries keep their correlations.

    Notes
    -----
    Frames come after whole steps. In a driven chain their bond energies therefore zigzag by J/2
    about the profile of `steady_state`, which is the mean over both half steps. The mean of two
    neighbouring bonds is free of that.

    Examples
    --------
    >>> import numpy as np
    >>> import heisenberg_core as hc
    >>> def alignment(spins):
    ...     return np.sum(spins[:, 0] * spins[:, 1], axis=1)
    >>> run = hc.average(hc.Ring(16, 1.0, E=-0.5), alignment)
    >>> round(run.mean, 1)
    0.5
    """
    options = {"function": function, "every": every}
    return run_one(
        "average",
        model,
        steps,
        burn_in,
        replicas,
        seed,
        threads=threads,
        progress=progress,
        **options,
    )
