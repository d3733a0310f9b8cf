"""Workers that fail, differ or are very many."""

import multiprocessing
import os
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
import simulated_cluster
from helpers import assert_same_bits, chain, short_runs

import heisenberg_core as hc
from heisenberg_core.engine import scheduler

pytestmark = short_runs


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0",
        local_directory=tmp_path_factory.mktemp("workers"),
    )  # fmt: skip
    with cluster, Client(cluster) as client:
        yield client


def test_dask_runs_a_failed_slice_again(client):
    def fail_twice():
        from heisenberg_core.engine import slices

        real, failures = slices.advance_replica, [OSError("a passing fault")] * 2

        def advance(*arguments):
            if failures:
                raise failures.pop()
            return real(*arguments)

        slices.advance_replica = advance

    client.run(fail_twice)
    [run] = hc.sweep([chain()], 1000, replicas=1, executor=client.get_executor())
    assert_same_bits(run, hc.steady_state(chain(), 1000, replicas=1))


def test_dask_takes_every_measure_and_a_notebooks_function(client):
    ring, namespace = hc.Ring(32, 0.5, T=1, K=[1, 2] * 16), {"__name__": "__main__", "site": 3}
    exec("def f(spins): return spins[:, site]", namespace)
    for options in (
        {"measure": hc.average, "function": namespace["f"]},
        {"measure": hc.spreading, "lags": [9]},
    ):
        [run] = hc.sweep([ring], 1000, executor=client.get_executor(), **options)
        assert_same_bits(run, hc.sweep([ring], 1000, **options)[0])


def test_a_worker_of_another_version_stores_nothing(client, tmp_path, monkeypatch):
    monkeypatch.setattr("heisenberg_core.engine.slices._SOURCES", "edited")
    with pytest.raises(hc.SweepError, match="a worker has version .* install the same"):
        hc.sweep([chain()], 1000, store=tmp_path, executor=client.get_executor())
    assert not list(tmp_path.rglob("*.npz"))


def test_a_killed_pool_leaves_the_finished_runs(tmp_path):
    def deadly(spins, caller=os.getpid()):  # noqa: B008
        if spins.shape[1] > 10 and os.getpid() != caller:
            os._exit(1)
        return spins[:, 0]

    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.raises(hc.SweepError, match="BrokenProcessPool") as caught,
    ):
        hc.sweep(
            [chain(4), chain(20)],
            200,
            executor=pool,
            measure=hc.average,
            function=deadly,
            store=tmp_path,
        )
    assert caught.value.runs == [*hc.load(tmp_path), None]


@pytest.mark.parametrize("workers", [2, 2000])
def test_slices_and_checkpoints_keep_a_cluster_fed(workers, tmp_path):
    """On a clock that only the stated costs move, so that nothing here is timed."""
    figures = simulated_cluster.run(
        chain(1000), workers, 256, tmp_path, 400, 0.009, checkpoint_cost=0.02
    )
    assert figures["workers busy"] > 0.97
    assert figures["checkpoints"] < 0.05
    assert (figures["slice"] < 3) == (workers == 2)


def test_an_executor_without_workers_is_named(monkeypatch, capsys):
    monkeypatch.setattr(scheduler, "_PATIENCE", 0)
    monkeypatch.setattr(scheduler, "_EXECUTOR_SLICE", 0.001)
    told, tell = threading.Event(), scheduler.Scheduler._mention_a_long_wait

    def telling(self):
        tell(self)
        told.set()

    monkeypatch.setattr(scheduler.Scheduler, "_mention_a_long_wait", telling)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(told.wait, 60)
        hc.sweep([chain()], 1000, executor=pool)
    assert "No worker has answered" in capsys.readouterr().err
