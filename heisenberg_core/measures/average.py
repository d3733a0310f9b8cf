"""The mean of any function of the spins."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from .. import validation as check
from ..compiled.lattice import per_sample
from ..engine.jobs import Arrays
from ..estimate import Estimate
from ..models.chain import OpenChain
from ..models.model import Row
from ..models.ring import Ring
from ..validation import Array
from .measure import Measure, Run, columns, rows_of, run_one
from .observable import Observable
from .steadiness import chain_notes, drifts, ring_notes, slow_modes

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
        names = {"function": self.function.split()[0], "every": self.every}
        return rows_of(names | index | columns(mean=self.mean))


@dataclass(frozen=True)
class AverageJob(Measure):
    function: Any = None
    every: int = 10

    kind, call, models = "average", "average", (OpenChain, Ring)

    def __post_init__(self) -> None:
        every, given = check.integer("every", self.every, 1, check.MAX_STEPS // 16), self.function
        if isinstance(given, dict):  # as a store holds it
            function = Observable(given["name"], given["fingerprint"], tuple(given["shape"]))
        elif callable(given):
            function = Observable.tried(given, self.model)
        else:
            raise TypeError(f"function must take spins [frame, site, 3] to an array, got {given!r}")
        check.assign(self, every=every, function=function)

    def settings(self) -> dict[str, Any]:
        names = ("name", "fingerprint", "shape")
        return super().settings() | {"function": {n: getattr(self.function, n) for n in names}}

    @property
    def shortest(self) -> int:
        return 16 * self.every  # a frame for every block

    @property
    def cost(self) -> float:
        return super().cost + 30 * self.model.L / self.every

    def wanted_steps(self) -> tuple[float, float]:
        steps, burn_in = super().wanted_steps()
        return max(steps, 256 * self.every), burn_in

    def check_unchanged(self) -> None:
        self.function.check_unchanged()

    def start(self, rng: Generator) -> Arrays:
        return {**self.model.new_state(rng), "sum": np.zeros(self.function.shape)}

    def advance(self, arrays: Arrays, rng: Generator, step: int, count: int) -> None:
        if step + count <= self.burn_in:
            return self.model.advance(arrays, rng, step, count)
        size, end = max(3 * self.model.sites, math.prod(self.function.shape)), step + count
        stride = self.every * (_NUMBERS_AT_ONCE // size + 1)
        for first in range(step, end, stride):
            last = min(first + stride, end)
            frames = np.empty((last // self.every - first // self.every, self.model.sites, 3))
            self.model.advance(arrays, rng, first, last - first, self.every, frames)
            if len(frames):
                arrays["sum"] += self.function(frames).sum(axis=0)

    def totals(self, arrays: Arrays) -> Arrays:
        totals = {"sum": arrays["sum"].copy()}
        if isinstance(self.model, OpenChain):  # it may be unsteady where the function is blind
            totals["slow_modes"] = slow_modes(**self.model.totals(arrays))
        return totals

    @np.errstate(invalid="ignore", over="ignore")
    def conclude(self, record: Arrays) -> Average:
        blocks = per_sample(record["sum"], record["edges"], self.every)
        mean = self.average(record, blocks)
        drifting = drifts(blocks, floor=1e-9 * np.abs(mean.value))
        if isinstance(self.model, OpenChain):
            notes = chain_notes(self.model, record, record["slow_modes"], drifting)
        else:
            notes = ring_notes(self.model, record, drifting)
        if not np.isfinite(mean.value).all():
            notes += (f"{self.function.name} returned NaN or infinity for some spins.",)
        function = f"{self.function.name} #{self.function.fingerprint}"
        return Average(
            **self.common_fields(record),
            notes=notes,
            mean=mean,
            function=function,
            every=self.every,
        )


def average(
    model: OpenChain | Ring,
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
    """The mean of `function`, which takes spins [frame, site, 3] to an array [frame, ...].

    A frame is taken after every `every` steps, with the sites of `trajectory`. The function is
    tried out first, and runs on several threads at once.
    """
    settings, options = (steps, burn_in, replicas, seed), {"function": function, "every": every}
    return run_one("average", model, *settings, threads=threads, progress=progress, **options)
