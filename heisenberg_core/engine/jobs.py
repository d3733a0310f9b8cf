"""A *job* is what the engine is handed: a model, a measure of it, and how long to run.

Each *replica* is an independent copy of the model. After its burn-in, its steps are cut into
*blocks* at the *edges*. What is stored is the *record*: each replica's means over each block.
"""

import dataclasses
import hashlib
import json
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import cloudpickle
from numpy.random import SFC64, Generator, SeedSequence

from ..validation import Array
from .identity import Fingerprint, digest_of_outcome, fingerprint

Arrays = dict[str, Any]
Edges = tuple[int, ...]  # the steps at which blocks begin and end; burn-in comes before the first

# Part of every run's identity. Raise it when a change alters what a seed produces.
ALGORITHM = 1


@dataclass(frozen=True)
class Job(ABC):
    """Everything that determines a result. Subclasses supply the physics."""

    model: Any
    steps: int
    burn_in: int
    replicas: int
    seed: int

    kind: ClassVar[str]
    snapshots_per_octave: ClassVar[float] = 2
    even_snapshots: ClassVar[int] = 0

    @abstractmethod
    def start(self, rng: Generator) -> Arrays:
        """A replica's spins and accumulators."""

    @abstractmethod
    def advance(self, arrays: Arrays, rng: Generator, step: int, count: int) -> None:
        """Take `count` steps in place. Where a run is cut into calls never depends on timing."""

    @abstractmethod
    def snapshot(self, arrays: Arrays) -> Array:
        """One row of the time series."""

    @abstractmethod
    def totals(self, arrays: Arrays) -> Arrays:
        """Sums over all steps so far. Their differences between edges are the blocks."""

    @abstractmethod
    def conclude(self, record: Arrays) -> Any:
        """The result, which keeps `record` under that name."""

    def settings(self) -> dict[str, Any]:
        """All that identifies the job, in the types of JSON. Options that are None are left out."""
        given = {name: value for name, value in self.__getstate__().items() if value is not None}
        given |= {"code": self.code} if self.code else {}
        return {**given, "kind": self.kind, "algorithm": ALGORITHM, "model": self.model.settings()}

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def user_code(self) -> list[Any]:
        """The functions, classes and objects of the user's on which the record depends."""
        return []

    def trial(self) -> list[Any]:
        """Arrays from a short try of that code, which can show what inspection misses."""
        return []

    @cached_property
    def code(self) -> Fingerprint | None:
        return fingerprint(things, self.trial) if (things := self.user_code()) else None

    def check_unchanged(self) -> None:
        if (
            self.code
            and not self.code.doubt
            and self.code != fingerprint(self.user_code(), self.trial)
        ):
            raise ValueError("your code, or a value that it reads, has changed: start the run anew")

    @cached_property
    def parcel(self) -> tuple[bytes, str]:
        """The job for another process, and what its trial must give there."""
        # Plain pickle cannot send a notebook's functions and classes.
        return cloudpickle.dumps(self), digest_of_outcome(self.trial())

    @cached_property
    def parameters(self) -> str:
        return _canonical(self.settings())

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
    def shortest(self) -> int:
        """The fewest steps that give a result."""
        return 1

    @property
    def cost(self) -> float:
        """Of one step of one replica, roughly, in spin updates."""
        return self.model.step_cost

    @property
    def steps_per_call(self) -> int:
        return self.model.steps_per_call

    @property
    def state_bytes(self) -> float:
        """Of what `start` returns."""
        return 32 * self.model.L

    @property
    def totals_bytes(self) -> float:
        """Of what `totals` returns."""
        return 0

    @property
    def may_go_on(self) -> bool:
        """Whether `next_edges` can ask for more steps."""
        return type(self).next_edges is not Job.next_edges

    def edges(self, halvings: int = 0) -> Edges:
        """Equal blocks over steps/2^halvings. Doubling keeps every other edge."""
        parts = self.blocks << halvings
        return tuple(self.burn_in + block * self.steps // parts for block in range(self.blocks + 1))

    def compact(self, record: Arrays) -> Arrays:
        """The record as it is kept."""
        return record

    def first_edges(self) -> Edges:
        return self.edges()

    def next_edges(self, run: Any) -> Edges | None:
        """Where to go on to, if the result is not yet good enough."""
        return None


def _canonical(values: dict[str, Any]) -> str:
    return json.dumps(values, sort_keys=True)


def model_digest(model: Any) -> bytes:
    return hashlib.sha256(_canonical(model.settings()).encode()).digest()[:16]


def random_stream(model: Any, seed: int, replica: int, *salt: int) -> Generator:
    sequence = SeedSequence([int.from_bytes(model.digest, "big"), seed], spawn_key=(replica, *salt))
    return Generator(SFC64(sequence))
