"""What every kind of run shares: its identity, its replicas, and advancing one of them."""

import dataclasses
import hashlib
import json
import math
import threading
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from . import validation as check
from .lattice import aligned_copy
from .validation import Array

Arrays = dict[str, Any]
Edges = tuple[int, ...]  # the steps at which blocks begin and end; burn-in comes before the first

# Part of every run's identity. Raise it when a change alters what a seed produces.
ALGORITHM = 1
UPDATES_PER_CALL = 4_000_000  # compiled code ignores interrupts, so it returns every 10 ms or so
DEFAULT_UPDATES = 2e10  # the most work that default settings ask for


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


@dataclass(frozen=True)
class Job(ABC):
    """Everything that determines a result. Subclasses supply the physics."""

    model: Any
    steps: int
    burn_in: int
    replicas: int
    seed: int
    target_error: float | None = None
    correlation_window: int | None = None

    kind: ClassVar[str]
    fewest_steps: ClassVar[int] = 1
    snapshots_per_octave: ClassVar[int] = 2
    even_snapshots: ClassVar[int] = 0

    @classmethod
    @abstractmethod
    def wanted_steps(cls, model: Any) -> tuple[float, float]:
        """The steps and burn-in that would give a good answer, whatever they cost."""

    @abstractmethod
    def start(self, rng: Generator) -> Arrays:
        """A replica's spins and accumulators."""

    @abstractmethod
    def advance(self, arrays: Arrays, rng: Generator, step: int, count: int) -> None:
        """Take `count` steps in place. The bits must not depend on how a run is cut into calls."""

    @abstractmethod
    def snapshot(self, arrays: Arrays) -> Array:
        """One row of the time series."""

    @abstractmethod
    def totals(self, arrays: Arrays) -> Arrays:
        """Sums over all steps so far. Their differences between edges are the blocks."""

    @abstractmethod
    def conclude(self, record: Arrays) -> Run:
        """The result, with its errors."""

    @classmethod
    def checked(
        cls, model: Any, steps: Any, burn_in: Any, replicas: Any, seed: Any, **options: Any
    ) -> "Job":
        """A job from what a user typed, with the defaults filled in."""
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

    def __post_init__(self) -> None:
        for name in ("target_error", "correlation_window"):
            if getattr(self, name) is not None:
                raise ValueError(
                    f"{name} is for open chains only, got {getattr(self, name)} for {self.model!r}"
                )

    @property
    def parameters(self) -> str:
        """The job as canonical JSON."""
        return _canonical({"kind": self.kind, "algorithm": ALGORITHM, **dataclasses.asdict(self)})

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(self.parameters.encode()).hexdigest()[:20]

    @property
    def blocks(self) -> int:
        """Blocks per replica, a power of two: 16 in all, fewer where they would fill the memory."""
        wanted = max(2, 2 ** math.ceil(math.log2(16 / self.replicas)))
        return int(
            min(wanted, 4 if self.model.L > 10**5 else 16, 2 ** (self.steps.bit_length() - 1))
        )

    @property
    def tally_interval(self) -> int:
        """Steps between samples of C_lr, which takes a time of about 4/|K| to forget its value."""
        memory = 4 / abs(self.model.K) / self.model.dt
        return int(max(1, min(round(min(max(memory, 2), 32)), self.steps // 64)))

    def edges(self, halvings: int = 0) -> Edges:
        """Equal blocks over steps/2^halvings. Doubling keeps every other edge."""
        parts = self.blocks << halvings
        return tuple(self.burn_in + block * self.steps // parts for block in range(self.blocks + 1))

    def first_edges(self) -> Edges:
        return self.edges()

    def next_edges(self, run: Run) -> Edges | None:
        """Where to go on to, if the result is not yet good enough."""
        return None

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


def _canonical(values: dict[str, Any]) -> str:
    return json.dumps(values, sort_keys=True)


def random_stream(model: Any, seed: int, replica: int) -> Generator:
    digest = hashlib.sha256(_canonical(dataclasses.asdict(model)).encode()).digest()
    sequence = SeedSequence([int.from_bytes(digest[:16], "big"), seed], spawn_key=(replica,))
    return Generator(SFC64(sequence))


@dataclass(frozen=True)
class Replica:
    """All that is needed to carry on, bit for bit, on any worker."""

    step: int
    random_state: Any
    arrays: Arrays
    totals: dict[int, Arrays]  # at each edge so far
    history: dict[int, Array]


def _snapshot_steps(job: Job, edges: Edges) -> list[int]:
    end = edges[-1]
    rungs = range(end.bit_length() * job.snapshots_per_octave)
    steps = {0, *edges, *(round(2 ** (rung / job.snapshots_per_octave)) for rung in rungs)}
    steps.update(end * part // job.even_snapshots for part in range(job.even_snapshots))
    return sorted(step for step in steps if step <= end)


def advance_replica(
    job: Job,
    edges: Edges,
    number: int,
    replica: Replica | None,
    seconds: float,
    stop: threading.Event | None = None,
) -> Replica:
    """Work on a replica for about `seconds`. The argument is left as it was, so a retry is safe."""
    rng = random_stream(job.model, job.seed, number)
    if replica is None:
        arrays, step, totals, history = job.start(rng), 0, {}, {}
    else:
        rng.bit_generator.state = {
            **rng.bit_generator.state,
            "state": {"state": replica.random_state},
        }  # type: ignore[typeddict-item]
        arrays, step, history = replica.arrays, replica.step, dict(replica.history)
        totals = {edge: sums for edge, sums in replica.totals.items() if edge in edges}
    arrays = {name: aligned_copy(array) for name, array in arrays.items()}

    deadline = time.monotonic() + seconds
    steps_per_call = max(1, UPDATES_PER_CALL // (job.model.L + 100))
    in_time = True
    for goal in _snapshot_steps(job, edges):
        while step < goal and in_time and not (stop and stop.is_set()):
            count = min(goal - step, steps_per_call)
            job.advance(arrays, rng, step, count)
            step += count
            in_time = time.monotonic() < deadline
        if step < goal:
            break
        if step == goal and step not in history:
            history[step] = job.snapshot(arrays)
        if step == goal and step in edges and step not in totals:
            totals[step] = job.totals(arrays)
    return Replica(step, rng.bit_generator.state["state"]["state"], arrays, totals, history)


@dataclass(eq=False)
class Simulation:
    """A job under way."""

    job: Job
    edges: Edges
    replicas: list[Replica | None]
    failure: BaseException | None = None

    @classmethod
    def new(cls, job: Job) -> "Simulation":
        return cls(job, job.first_edges(), [None] * job.replicas)

    def steps_taken(self) -> list[int]:
        return [0 if replica is None else replica.step for replica in self.replicas]

    def unfinished(self) -> list[int]:
        return [number for number, step in enumerate(self.steps_taken()) if step < self.edges[-1]]

    def record(self) -> Arrays:
        """Block means [replica, block, ...] and the time series [replica, time, column]."""
        replicas = [replica for replica in self.replicas if replica is not None]
        steps = sorted(replicas[0].history)
        record = {
            "edges": np.array(self.edges, dtype=np.int64),
            "history_steps": np.array(steps, dtype=np.int64),
            "history": np.array(
                [[replica.history[step] for step in steps] for replica in replicas]
            ),
        }
        for name, total in replicas[0].totals[self.edges[0]].items():
            means = record[name] = np.empty((len(replicas), len(self.edges) - 1, *np.shape(total)))
            for number, replica in enumerate(replicas):
                for block, (begin, end) in enumerate(zip(self.edges, self.edges[1:], strict=False)):
                    with np.errstate(invalid="ignore"):  # Euler's scheme can overflow
                        change = replica.totals[end][name] - replica.totals[begin][name]
                    means[number, block] = change / (end - begin)
        return record
