"""Jobs that report as they go, for sliders and for watching a result settle."""

import math
import threading
from collections.abc import Sequence
from typing import Any

from .. import validation as check
from .jobs import Edges, Job
from .replicas import Simulation, advance_replica, check_memory
from .scheduler import Scheduler

_FIRST_UPDATES = 5e6  # about a hundredth of a second
# A glimpse is mostly Python around the kernel, which costs by the replica and by the snapshot.
_GLIMPSE_REPLICAS = 2
_GLIMPSE_STEPS = 96  # at least, so that each block has a sample of what is tallied every 32
_GLIMPSE_SNAPSHOTS = 24  # of all replicas together


def _ladder(rung: int) -> Edges:
    """The edges of result number `rung`: four blocks, over the last 3/4 of 2^(rung/2) steps."""
    return tuple(round(2 ** (edge / 2)) for edge in range(rung - 4, rung + 1))


def _cost(simulations: list[Simulation]) -> float:
    return sum(each.job.lanes * each.job.cost for each in simulations)


class Refinement:
    MOST_STEPS = 2**32

    def __init__(self, jobs: Sequence[Job], threads: int | None, cancel: threading.Event | None):
        check_memory(list(jobs), all_at_once=True)
        self.simulations = [Simulation.new(job) for job in jobs]
        self.threads, self.cancel = threads, cancel
        self.rung = 2 * max(int(_FIRST_UPDATES / _cost(self.simulations)).bit_length() - 1, 9)
        while _ladder(self.rung)[0] < max(job.shortest for job in jobs) / 3:
            self.rung += 1

    def _edges(self) -> list[Edges]:
        return [each.job.edges_near(_ladder(self.rung)) for each in self.simulations]

    def glimpse(self, stop: threading.Event) -> list[Any] | None:
        """A rough result at once, from replicas of its own. None if `stop` was set."""
        jobs, replicas = [each.job for each in self.simulations], _GLIMPSE_REPLICAS
        affordable = _FIRST_UPDATES / 5 / replicas / sum(job.cost for job in jobs)
        steps = math.ceil(max(affordable, _GLIMPSE_STEPS, *(1.5 * job.shortest for job in jobs)))
        per_octave = _GLIMPSE_SNAPSHOTS / (replicas * len(jobs) * steps.bit_length())
        runs = []
        for job in jobs:
            rough = job.with_code(job.code, replicas=replicas, even_snapshots=0)
            check.assign(rough, snapshots_per_octave=min(per_octave, job.snapshots_per_octave))
            edges = job.edges_near((steps // 4, steps * 5 // 8, steps))
            ends = [advance_replica(rough, edges, n, None, math.inf, stop) for n in range(replicas)]
            if stop.is_set():
                return None
            runs.append(rough.conclude(Simulation(rough, edges, [*ends]).record()))
        return runs

    def __iter__(self) -> "Refinement":
        return self

    def __next__(self) -> list[Any]:
        steps, edges = _ladder(self.rung)[-1], self._edges()
        if steps > self.MOST_STEPS:
            raise StopIteration
        for simulation, own in zip(self.simulations, edges, strict=True):
            simulation.job.check_unchanged()
            simulation.edges = own
        # So short a run is mostly Python, where threads would only fight over the interpreter.
        threads = 1 if _cost(self.simulations) * edges[0][-1] <= _FIRST_UPDATES else self.threads
        with Scheduler(self.simulations, threads, cancel=self.cancel) as scheduler:
            for simulation in scheduler:
                if simulation.failure:
                    raise simulation.failure
        if any(simulation.unfinished() for simulation in self.simulations):
            raise StopIteration
        for simulation in self.simulations:  # an edit may have come in the middle of the steps
            simulation.job.check_unchanged()
        while self._edges() == edges:
            self.rung += 1
        return [simulation.job.conclude(simulation.record()) for simulation in self.simulations]
