"""What the measures share: their checks and defaults, their results, and finding one by name."""

import dataclasses
import json
import math
import warnings
from abc import abstractmethod
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, ClassVar

from numpy.random import Generator

from .. import validation as check
from ..engine.jobs import Arrays, Job
from ..engine.runner import Runner
from ..engine.store import Store
from ..estimate import Estimate
from ..models.baths import Bath
from ..models.model import Row

DEFAULT_UPDATES = 2e10  # the most work that default settings ask for
_MEASURES: dict[str, type["Measure"]] = {}


class NotSteadyWarning(UserWarning):
    """A run was too short for its averages or their errors to be trusted."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Run:
    """What every result holds. `notes` says what to raise if the run was too short."""

    model: Any
    steps: int
    burn_in: int
    replicas: int
    seed: int
    notes: tuple[str, ...]
    record: Arrays = field(compare=False)  # per-replica data, as the store holds it

    headline: ClassVar[tuple[str, ...]] = ()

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


def columns(**estimates: Estimate) -> Row:
    return {
        name + suffix: number
        for name, estimate in estimates.items()
        for suffix, number in (("", estimate.value), ("_error", estimate.error))
    }


@dataclass(frozen=True)
class Measure(Job):
    """A job with physics in it. A subclass's fields are its options."""

    call: ClassVar[str]  # the public function
    models: ClassVar[tuple[type, ...]]
    fewest_steps: ClassVar[int] = 1
    unused_options: ClassVar[tuple[str, ...]] = ()  # that stored keys hold all the same, as null

    def __init_subclass__(cls) -> None:
        _MEASURES[cls.kind] = cls

    @classmethod
    @abstractmethod
    def wanted_steps(cls, model: Any) -> tuple[float, float]:
        """The steps and burn-in that would give a good answer, whatever they cost."""

    @classmethod
    def checked(
        cls, model: Any, steps: Any, burn_in: Any, replicas: Any, seed: Any, **options: Any
    ) -> "Measure":
        """A job from what a user typed, with the defaults filled in."""
        options = {name: value for name, value in options.items() if value is not None}
        for name in options.keys() - {option.name for option in dataclasses.fields(cls)}:
            raise ValueError(f"{name} is for open chains only, got {options[name]} for {model!r}")
        replicas = check.integer("replicas", replicas, 1, check.MAX_REPLICAS)
        check.integer("L × replicas", model.L * replicas, 1, check.MAX_SPINS)
        wanted_steps, wanted_burn_in = cls.wanted_steps(model)
        if steps is None:
            affordable = max(DEFAULT_UPDATES / 8 / (model.L + 30), cls.fewest_steps)
            steps = math.ceil(min(wanted_steps, affordable))
        steps = check.integer("steps", steps, cls.fewest_steps, check.MAX_STEPS)
        if burn_in is None:
            burn_in = math.ceil(min(wanted_burn_in, steps))
        burn_in = check.integer("burn_in", burn_in, 0, check.MAX_STEPS)
        seed = check.integer("seed", seed, 0, 2**128 - 1)
        return cls(model, steps, burn_in, replicas, seed, **options)

    def settings(self) -> dict[str, Any]:
        return super().settings() | dict.fromkeys(self.unused_options)

    def start(self, rng: Generator) -> Arrays:
        return self.model.new_state(rng)

    @property
    def tally_interval(self) -> int:
        """Steps between samples of C_lr, which takes a time of about 4/|K| to forget its value."""
        memory = 4 / abs(self.model.K) / self.model.dt
        return int(max(1, min(round(min(max(memory, 2), 32)), self.steps // 64)))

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
    for name in ("algorithm", *job.unused_options):
        del fields[name]
    model = {
        name: Bath(**value) if isinstance(value, dict) else value
        for name, value in fields.pop("model").items()
    }
    return job(job.models[0](**model), **fields)


def run_jobs(
    jobs: list[Measure],
    store: Store | None,
    threads: Any,
    executor: Executor | None,
    progress: bool,
) -> list[Any]:
    if threads is not None:
        threads = check.integer("threads", threads, 1, check.MAX_THREADS)
    runs = Runner(jobs, store).run(threads, executor, progress)
    for run in runs:
        if run.notes:
            warnings.warn(f"{run.model!r}: {' '.join(run.notes)}", NotSteadyWarning, stacklevel=3)
    return runs
