"""How many workers one caller can feed: its cost under Dask, carried into a simulated cluster."""

import tempfile
import time
from unittest import mock

import simulated_cluster
from distributed import Client, LocalCluster
from speed import chain, mean

import heisenberg_core as hc
from heisenberg_core import lab
from heisenberg_core.engine import scheduler


def cost_of_a_slice(executor, L):
    """Processor seconds of this process, which holds Dask's scheduler too."""
    with (
        mock.patch.multiple(scheduler, _EXECUTOR_SLICE=0.02, _CALLER_SHARE=1e9),
        mock.patch.object(executor, "submit", wraps=executor.submit) as submit,
        mock.patch("warnings.warn"),
    ):
        started = time.process_time()
        hc.sweep(
            [chain(L)],
            16,
            3e9 // L // (4 if L > 1e5 else 1) // 2,
            4,
            executor=executor,
            progress=False,
        )
        return (time.process_time() - started) / submit.call_count


def main():
    rows = []
    local = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with local, Client(local) as client:
        # The first round waits for the workers to import and compile.
        costs = {
            L: mean([cost_of_a_slice(client.get_executor(), L) for _ in range(4)][1:])
            for L in (1000, 10**6)
        }
    for L, workers, models, seconds in [
        (1000, 2000, 256, 2000),
        (1000, 4000, 512, 4000),
        (10**6, 200, 26, 8000),
    ]:
        with tempfile.TemporaryDirectory() as folder:
            figures = simulated_cluster.run(
                chain(L), workers, models, folder, seconds, costs[L].value
            )
        rows.append(
            {
                "L": L,
                "Caller's ms per slice under Dask": 1000 * costs[L],
                "Simulated workers": workers,
            }
            | {
                name.capitalize(): f"{value:.0f} s"
                if name in ("slice", "a crash loses")
                else f"{value:.1%}"
                for name, value in figures.items()
            }
        )
    print(lab.markdown_table(rows))
