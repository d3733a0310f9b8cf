"""Error bars must match the scatter over seeds."""

import numpy as np
import pytest
from helpers import chain, short_runs

import heisenberg_core as hc
from heisenberg_core.estimate import block_average

pytestmark = short_runs


def scatter_over_error(estimates):
    stacked = hc.Estimate.stack(estimates)
    return stacked.value.std(axis=0, ddof=1) / np.sqrt((stacked.error**2).mean(axis=0))


@pytest.mark.parametrize(
    ("model", "steps", "replicas"),
    [
        (chain(L=20), 6000, 8),
        (chain(L=40, dt=0.3), 1000, 8),  # no longer than the relaxation time
        (chain(L=15, left=-0.7, right=-0.9, K=-1), 5000, 3),
        (chain(L=10, dt=5), 20_000, 1),
    ],
    ids=["long", "short", "cold", "one replica"],
)
def test_stated_errors_match_the_scatter_over_seeds(model, steps, replicas):
    # With 400 seeds the ratio is good to 4 %, so these bounds are 5σ away.
    runs = [hc.steady_state(model, steps, 2000, replicas, seed) for seed in range(400)]
    for quantity in (
        lambda run: run.current,
        lambda run: run.energy[[0, model.L // 2]],
        lambda run: hc.fit_slope(run).slope,
        lambda run: run.temperature[model.L // 2],
    ):
        ratio = scatter_over_error([quantity(run) for run in runs])
        assert np.all((ratio > 0.8) & (ratio < 1.25)), ratio
    assert sum("disagree" in " ".join(run.notes) for run in runs) <= 4


def test_green_kubo_errors_match_the_scatter_over_seeds():
    ring = hc.Ring(32, 1.0, E=-0.1)
    results = [hc.green_kubo(ring, steps=6000, burn_in=100, seed=seed) for seed in range(400)]
    assert 0.8 < scatter_over_error([result.kappa for result in results]) < 1.25


def test_derived_values_keep_the_correlation_between_their_inputs():
    rng = np.random.default_rng(0)
    shared = rng.normal(size=(16, 1)) + 1e-3 * rng.normal(size=(16, 2))
    pair = hc.Estimate.from_samples(shared)
    difference = hc.derive(lambda x: x[0] - x[1], pair)
    assert difference.error == pytest.approx((shared[:, 0] - shared[:, 1]).std(ddof=1) / 4)
    assert difference.error < 0.01 * pair.error.min()


def test_replicas_are_split_only_into_long_batches():
    blocks, lengths = np.random.default_rng(0).normal(size=(4, 4)), np.full(4, 1000)
    assert [block_average(blocks, lengths, time).dof for time in (10, 100, 1000)] == [15, 7, 3]
    uneven = np.array([1, 2, 3, 4]) * 1000
    assert block_average(blocks, uneven, 1).value == pytest.approx(
        (blocks @ uneven).mean() / 10_000
    )


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.001777, 3.99e-5, "0.00178(4)"),
        (-0.5, 0.0123, "-0.500(12)"),
        (27.04, 1.2, "27.0(1.2)"),
        (5712, 44, "5710(40)"),
        (0.99996, 0.00098, "1.0000(10)"),
        (1.234e-7, 5e-9, "1.23(5)e-7"),
        (1.0, 0.0, "1 ± 0"),
        (np.inf, np.inf, "inf ± inf"),
    ],
)
def test_estimates_print_concisely(value, error, text):
    assert f"{hc.Estimate(value, error)}" == text
