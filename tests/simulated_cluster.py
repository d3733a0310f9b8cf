"""The real scheduler and runner, feeding workers that exist only on a simulated clock."""

import contextlib
import dataclasses
import heapq
import itertools
import time
import types
from concurrent.futures import Executor, Future
from unittest import mock

import heisenberg_core as hc
from heisenberg_core.engine import runner, scheduler
from heisenberg_core.engine.replicas import advance_replica
from heisenberg_core.engine.store import Store


class _Over(BaseException):
    pass


class _Cluster(Executor):
    """Also stands in for the scheduler's queue of finished slices, and for its clock."""

    def __init__(self, workers, until, slice_cost, real_time):
        self.free, self.until, self.slice_cost = [0.0] * workers, until, slice_cost
        self.under_way, self.order, self.state = [], itertools.count(), None
        self.real_time = time.process_time if real_time else lambda: 0.0
        self.offset, self.idle, self.worked, self.slice = -self.real_time(), 0.0, 0.0, 0.0

    def monotonic(self):
        return self.real_time() + self.offset

    def submit(self, function, work):
        self.state = self.state or advance_replica(work.job, work.edges, 0, None, 0)
        self.offset += self.slice_cost
        start = max(heapq.heappop(self.free), self.monotonic())
        end, self.slice = start + work.seconds, work.seconds
        heapq.heappush(self.free, end)
        self.worked += max(min(end, self.until) - max(start, self.until / 2), 0)
        heapq.heappush(self.under_way, (end, next(self.order), future := Future(), work.seconds))
        return future

    def put(self, future):
        pass

    def get(self, **waiting):
        end, _, future, seconds = heapq.heappop(self.under_way)
        wait = max(end - self.monotonic(), 0)
        self.idle += max(min(end, self.until) - max(end - wait, self.until / 2), 0)
        self.offset += wait
        if self.monotonic() > self.until:
            raise _Over
        future.set_result((self.state, seconds))
        return future


def run(model, workers, models, folder, seconds, slice_cost, checkpoint_cost=None):
    """Figures for the second half of `seconds`. Without a checkpoint_cost, one is written for real,
    and the caller's own processor time counts too."""
    cluster = _Cluster(workers, seconds, slice_cost, real_time=checkpoint_cost is None)
    spent, saved_at, gaps, save = [], {}, [0.0], Store.save_checkpoint

    def checkpoint(store, simulation):
        nonlocal checkpoint_cost
        if checkpoint_cost is None:
            started, own = time.perf_counter(), cluster.real_time()
            save(store, dataclasses.replace(simulation, replicas=[cluster.state] * 8))
            checkpoint_cost = time.perf_counter() - started
            cluster.offset -= cluster.real_time() - own
        cluster.offset += checkpoint_cost
        spent.append(checkpoint_cost)
        gaps.append(cluster.monotonic() - saved_at.get(simulation, 0))
        saved_at[simulation] = cluster.monotonic()

    chains = [dataclasses.replace(model, dt=1 + number / 1000) for number in range(models)]
    with (
        mock.patch.multiple(
            scheduler,
            time=cluster,
            queue=types.SimpleNamespace(SimpleQueue=lambda: cluster, Empty=LookupError),
        ),
        mock.patch.object(runner, "time", cluster),
        mock.patch.object(runner.Runner, "_keep_unsaved"),
        mock.patch.object(Store, "save_checkpoint", checkpoint),
        contextlib.suppress(_Over),
    ):
        hc.sweep(chains, 1e12, 1e12, store=folder, executor=cluster, progress=False)
    return {
        "workers busy": cluster.worked / (workers * seconds / 2),
        "caller busy": 1 - cluster.idle / (seconds / 2),
        "checkpoints": sum(spent) / seconds,
        "slice": cluster.slice,
        "a crash loses": cluster.slice + max(gaps),
    }
