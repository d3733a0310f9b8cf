"""What the measures share: their checks and defaults, their results, and finding one by name."""

import dataclasses
import json
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from .. import validation as check
from ..engine.jobs import Arrays, Job
from ..engine.runner import Runner
from ..engine.store import Store
from ..estimate import Estimate
from ..models.baths import Bath
from ..models.model import Row
from ..models.ring import Ring
from ..validation import Array
from .steadiness import block_average

DEFAULT_UPDATES = 2e10  # the most work that default settings ask for
_MEASURES: dict[str, type["Measure"]] = {}


class NotSteadyWarning(UserWarning):
    """A run was too short for its averages or their errors to be trusted."""


def _estimates(result: Any) -> Iterator[Estimate]:
    for value in vars(result).values():
        if isinstance(value, Estimate):
            yield value
        elif dataclasses.is_dataclass(value):  # such as a history
            yield from _estimates(value)


@dataclass(frozen=True, kw_only=True, repr=False)
class Run:
    """What every result holds. `notes` says what to raise if the run was too short."""

    model: Any
    steps: int
    burn_in: int
    replicas: int
    seed: Any  # a tuple, after `merge`
    notes: tuple[str, ...]
    record: Arrays = field(compare=False)  # per-replica data, as the store holds it
    parts: tuple["Run", ...] = field(default=(), compare=False)  # what `merge` made it from

    headline: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        if not self.parts:
            streams, edges = f"{self.model.digest.hex()}-{self.seed}", self.record["edges"]
            for estimate in _estimates(self):
                estimate.claim(
                    self.replicas, name=streams, edges=tuple(edges.tolist()), steady=self.steady
                )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()  # runs pickled by release 0.1 do not name their streams

    @property
    def steady(self) -> bool:
        return not self.notes

    def __repr__(self) -> str:
        return "\n  ".join(
            [
                f"{type(self).__name__} of {self.model!r}",
                f"{self.replicas} replicas × {self.steps:,} steps after a burn-in of "
                f"{self.burn_in:,}, seed {self.seed}",
                *(f"{name} = {getattr(self, name)!r}" for name in self.headline),
                *self.notes,
            ]
        )

    def rows(self, profiles: bool) -> list[Row]:
        """What was measured, for `table`."""
        return [columns(**{name: getattr(self, name) for name in self.headline})]

    @classmethod
    def merged(cls, runs: Sequence[Any], pool: Callable[..., Any], **common: Any) -> "Run":
        """For `merge`, whose `pool(name, values)` gives a weighted mean or checks for one value."""
        own = [field.name for field in dataclasses.fields(cls) if field.name not in common]
        return cls(**common, **{name: pool(name, [getattr(r, name) for r in runs]) for name in own})


def columns(**estimates: Estimate) -> Row:
    return {
        name + suffix: number
        for name, estimate in estimates.items()
        for suffix, number in (("", estimate.value), ("_error", estimate.error))
    }


def rows_of(arrays: Row) -> list[Row]:
    """One row for each entry of the arrays, which broadcast together."""
    lists = [array.ravel().tolist() for array in np.broadcast_arrays(*arrays.values())]
    return [dict(zip(arrays, entries, strict=True)) for entries in zip(*lists, strict=True)]


@dataclass(frozen=True)
class Measure(Job):
    """A job with physics in it. A subclass's fields are its options."""

    call: ClassVar[str]  # the public function
    models: ClassVar[tuple[type, ...]]
    bulky: ClassVar[tuple[str, ...]] = ()  # entries of the record
    unused_options: ClassVar[tuple[str, ...]] = ()  # that stored keys hold all the same, as null

    def __init_subclass__(cls) -> None:
        _MEASURES[cls.kind] = cls

    def wanted_steps(self) -> tuple[float, float]:
        """The steps and burn-in that would give a good answer, whatever they cost."""
        time = self.model.relaxation_steps
        if isinstance(self.model, Ring):
            return max(100 * time, 20_000), 50 * time
        return max(40 * time, 200_000), max(5 * time, 1000)

    @classmethod
    def checked(
        cls, model: Any, steps: Any, burn_in: Any, replicas: Any, seed: Any, **options: Any
    ) -> "Measure":
        """A job from what a user typed, with the defaults filled in."""
        own = [option.name for option in dataclasses.fields(cls)[5:]]
        options = {name: value for name, value in options.items() if value is not None}
        for name in options.keys() - own:
            if name in cls.unused_options:
                raise ValueError(
                    f"{name} is for the steady_state of open chains only, got {options[name]} "
                    f"for {model!r}"
                )
            raise TypeError(f"the options of {cls.call} are {own}, got {name}={options[name]!r}")
        replicas = check.integer("replicas", replicas, 1, check.MAX_REPLICAS)
        check.integer("L × replicas", model.L * replicas, 1, check.MAX_SPINS)
        job = cls(model, 1, 0, replicas, check.seed(seed), **options)
        wanted_steps, wanted_burn_in = job.wanted_steps()
        if steps is None:
            affordable = DEFAULT_UPDATES / 8 / (model.L + 30)
            steps = math.ceil(max(min(wanted_steps, affordable), job.shortest))
        steps = check.integer("steps", steps, job.shortest, check.MAX_STEPS)
        if burn_in is None:
            burn_in = math.ceil(min(wanted_burn_in, steps))
        check.assign(
            job, steps=steps, burn_in=check.integer("burn_in", burn_in, 0, check.MAX_STEPS)
        )
        return job

    def settings(self) -> dict[str, Any]:
        return dict.fromkeys(self.unused_options) | super().settings()

    def start(self, rng: Generator) -> Arrays:
        return self.model.new_state(rng)

    def compact(self, record: Arrays) -> Arrays:
        """Large sums are kept to seven digits, which is far below their noise."""
        return record | {
            name: record[name].astype(np.float32) for name in record.keys() & self.bulky
        }

    def snapshot(self, arrays: Arrays) -> Array:
        """One row of the time series, which a measure may do without."""
        return np.zeros(0)

    @property
    def tally_interval(self) -> int:
        """Steps between samples of C_lr, which takes a time of about 4/|K| to forget its value.

        A general chain samples its sites as well, so it does both less often.
        """
        memory = max(4 / abs(self.model.unit) / self.model.dt, 2 if self.model.plain else 16)
        return int(max(1, min(round(min(memory, 32)), self.steps // 64)))

    def average(
        self, record: Arrays, blocks: Array, correlation_time: float = math.inf
    ) -> Estimate:
        """The mean of block means [replica, block, ...]. By default a batch is a whole replica."""
        return block_average(blocks, np.diff(record["edges"]), correlation_time)

    def common_fields(self, record: Arrays) -> dict[str, Any]:
        edges = record["edges"]
        return {
            "model": self.model,
            "steps": int(edges[-1] - edges[0]),
            "burn_in": int(edges[0]),
            "replicas": self.replicas,
            "seed": self.seed,
            "record": record,
        }


def job_type(measure: Any, model: Any) -> type[Measure]:
    """`measure` is a public function such as hc.green_kubo, or its name."""
    calls = dict.fromkeys(job.call for job in _MEASURES.values())
    name = check.choice("measure", getattr(measure, "__name__", measure), calls)
    jobs = {kind: job for job in _MEASURES.values() if job.call == name for kind in job.models}
    if type(model) not in jobs:
        accepted = " or ".join(sorted((kind.__name__ for kind in jobs), key="BondChain".__eq__))
        raise TypeError(f"the model for {name} must be of type {accepted}, got {model!r}")
    return jobs[type(model)]


def job_from_parameters(parameters: str) -> Measure:
    fields = json.loads(parameters)
    job = _MEASURES[fields.pop("kind")]
    del fields["algorithm"]
    model = {
        name: Bath(**value) if isinstance(value, dict) else value
        for name, value in fields.pop("model").items()
    }
    kind = next(kind for kind in job.models if model.keys() <= kind.__dataclass_fields__.keys())  # type: ignore[attr-defined]
    return job(
        kind(**model), **{name: value for name, value in fields.items() if value is not None}
    )


def run_one(
    call: str, model: Any, *settings: Any, threads: Any, progress: bool, **options: Any
) -> Any:
    """The body of a measure's public function. `settings` are steps, burn_in, replicas, seed."""
    job = job_type(call, model).checked(model, *settings, **options)
    return run_jobs([job], None, threads, None, progress, stacklevel=4)[0]


def run_jobs(
    jobs: list[Measure],
    store: Store | None,
    threads: Any,
    executor: Executor | None,
    progress: bool,
    stacklevel: int = 3,
) -> list[Any]:
    if threads is not None:
        threads = check.integer("threads", threads, 1, check.MAX_THREADS)
    runs = Runner(jobs, store).run(threads, executor, progress)
    for run in runs:
        if run.notes:
            warnings.warn(
                f"{run.model!r}: {' '.join(run.notes)}", NotSteadyWarning, stacklevel=stacklevel
            )
    return runs
