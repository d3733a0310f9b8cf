"""Runs that report as they go, for sliders and for watching a result settle."""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from . import validation as check
from .jobs import Edges, Simulation
from .kinds import job_type
from .scheduler import Scheduler

_FIRST_UPDATES = 1e7  # a few hundredths of a second
_MOST_STEPS = 2**32


def _ladder(rung: int) -> Edges:
    """Four blocks over the last three quarters of 2^(rung/2) steps."""
    return tuple(round(2 ** (edge / 2)) for edge in range(rung - 4, rung + 1))


def _cost(simulations: list[Simulation]) -> int:
    """Of one step, in spin updates. The baths count for about 50."""
    return sum(each.job.replicas * (each.job.model.L + 50) for each in simulations)


def refine(
    models: Iterable[Any],
    replicas: int = 8,
    seed: int = 0,
    *,
    measure: Any = "steady_state",
    correlation_window: int | None = None,
    threads: int | None = None,
    cancel: threading.Event | None = None,
) -> Iterator[list[Any]]:
    """Ever better results for the models, until the caller stops asking or sets `cancel`.

    Each list carries on from the last, to √2 times the steps. The first quarter of the steps
    counts as burn-in. Nothing is stored, and a short run shows in `notes` without a warning.
    Once `cancel` is cleared, iterating again carries on.
    """
    replicas = check.integer("replicas", replicas, 2, check.MAX_REPLICAS)
    threads = None if threads is None else check.integer("threads", threads, 1, check.MAX_THREADS)
    jobs = [
        job_type(measure, model).checked(
            model, _MOST_STEPS, 0, replicas, seed, correlation_window=correlation_window
        )
        for model in check.as_list("models", models)
    ]
    if not jobs:
        raise ValueError("models must hold at least one model, got none")
    simulations = [Simulation.new(job) for job in jobs]
    rung = 2 * max(int(_FIRST_UPDATES / _cost(simulations)).bit_length() - 1, 9)
    return _Refinement(simulations, rung, threads, cancel)


@dataclass
class _Refinement:
    simulations: list[Simulation]
    rung: int
    threads: int | None
    cancel: threading.Event | None

    def __iter__(self) -> "_Refinement":
        return self

    def __next__(self) -> list[Any]:
        edges = _ladder(self.rung)
        if edges[-1] > _MOST_STEPS:
            raise StopIteration
        for simulation in self.simulations:
            simulation.edges = edges
        # So short a run is mostly Python, where threads would only fight over the interpreter.
        threads = 1 if _cost(self.simulations) * edges[-1] <= _FIRST_UPDATES else self.threads
        with Scheduler(self.simulations, threads, cancel=self.cancel) as scheduler:
            for simulation in scheduler:
                if simulation.failure:
                    raise simulation.failure
        if any(simulation.unfinished() for simulation in self.simulations):
            raise StopIteration
        self.rung += 1
        return [simulation.job.conclude(simulation.record()) for simulation in self.simulations]
