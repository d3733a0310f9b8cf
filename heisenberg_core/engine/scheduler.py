"""Spreading replicas over threads, or over any executor.

Work goes out in short slices, each a replica's whole state, and comes back the same way. So only
the caller touches files, a lost worker costs one slice, and the bits depend on neither.
"""

import os
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait

from .progress import progress_bar
from .replicas import Replica, Simulation, advance_replica

_THREAD_SLICE = 0.5  # seconds
_EXECUTOR_SLICE = 2.0  # longer, since the state may cross a network
_EXECUTOR_TASKS = 2048
_EXECUTOR_SPINS = 5 * 10**7  # in flight at once, to bound the memory
_ATTEMPTS = 3

Task = tuple[Simulation, int]


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _updates_left(simulation: Simulation) -> int:
    if simulation.failure:
        return 0
    steps = sum(simulation.edges[-1] - taken for taken in simulation.steps_taken())
    return int(steps * simulation.job.model.L)


class Scheduler:
    """Iterate over it to get each simulation whenever it has moved on or failed.

    The caller may then extend the simulation's edges, or empty its replicas to withdraw it.
    """

    def __init__(
        self,
        simulations: Sequence[Simulation],
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
        cancel: threading.Event | None = None,
    ) -> None:
        self._waiting = deque(simulations)
        self._ready: deque[Task] = deque()
        self._running: dict[Future[Replica], Task] = {}
        self._attempts: dict[Task, int] = {}
        self._left = {simulation: _updates_left(simulation) for simulation in simulations}
        self._bar = progress_bar(sum(self._left.values()), progress)
        self._cancel, self._stop = cancel, threading.Event()
        self._own_threads = executor is None
        threads = threads or available_cores()
        self._executor = executor or ThreadPoolExecutor(threads, "heisenberg")
        self._capacity = 2 * threads if self._own_threads else _EXECUTOR_TASKS

    def __enter__(self) -> "Scheduler":
        return self

    def __exit__(self, *exception: object) -> None:
        """Stop the workers, and keep what they have done."""
        self._stop.set()
        for future in self._running:
            future.cancel()
        if self._own_threads:
            # A thread that is compiling, or building a huge start, is left to end by itself.
            begun = [future for future in self._running if not future.cancelled()]
            self._executor.shutdown(wait=not wait(begun, timeout=0.5).not_done)
        for future, (simulation, number) in self._running.items():
            if (
                future.done()
                and not future.cancelled()
                and not future.exception()
                and simulation.replicas
            ):
                simulation.replicas[number] = future.result()
        self._bar.close()

    def __iter__(self) -> Generator[Simulation, None, None]:
        while self._waiting or self._ready or self._running:
            if self._cancel and self._cancel.is_set():
                return
            yield from self._submit()
            # The timeout lets interrupts through on Windows, and notices `cancel`.
            done, _ = wait(self._running, timeout=0.02, return_when=FIRST_COMPLETED)
            for future in done:
                simulation, number = self._running[future]
                wanted = simulation.replicas and not simulation.failure
                if wanted:
                    self._collect(future, simulation, number)
                del self._running[future]
                if wanted:
                    yield from self._report(simulation)

    def _has_room(self) -> bool:
        if len(self._running) >= self._capacity:
            return False
        if self._own_threads:
            return True
        return sum(task[0].job.model.L for task in self._running.values()) < _EXECUTOR_SPINS

    def _submit(self) -> Generator[Simulation, None, None]:
        # Begun simulations go first, so that results arrive one by one and few are in memory.
        while (self._ready or self._waiting) and self._has_room():
            if not self._ready:
                simulation = self._waiting.popleft()
                self._ready.extend((simulation, number) for number in simulation.unfinished())
                if not self._ready:
                    yield from self._report(simulation)
                continue
            simulation, number = task = self._ready.popleft()
            if simulation.failure or not simulation.replicas:
                continue
            job, replica = simulation.job, simulation.replicas[number]
            seconds = _THREAD_SLICE if self._own_threads else _EXECUTOR_SLICE
            stop = self._stop if self._own_threads else None
            future = self._executor.submit(
                advance_replica, job, simulation.edges, number, replica, seconds, stop
            )
            self._running[future] = task

    def _collect(self, future: Future[Replica], simulation: Simulation, number: int) -> None:
        task = (simulation, number)
        try:
            simulation.replicas[number] = replica = future.result()
        except Exception as error:
            self._attempts[task] = self._attempts.get(task, 0) + 1
            if self._attempts[task] < _ATTEMPTS:
                self._ready.append(task)
            else:
                simulation.failure = error
        else:
            self._attempts.pop(task, None)
            if replica.step < simulation.edges[-1]:
                self._ready.append(task)

    def _report(self, simulation: Simulation) -> Generator[Simulation, None, None]:
        left, edges = _updates_left(simulation), simulation.edges
        self._bar.update(self._left[simulation] - left)
        yield simulation
        self._left[simulation] = _updates_left(simulation)
        self._bar.total += self._left[simulation] - left
        if simulation.edges != edges:
            self._waiting.appendleft(simulation)
