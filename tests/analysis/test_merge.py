import pickle

import numpy as np
import pytest
from helpers import assert_agrees, chain, short_runs

import heisenberg_core as hc

pytestmark = short_runs
RING = hc.Ring(64, 1.0, T=2)


def test_runs_are_weighted_by_their_data():
    a, b = hc.steady_state(chain(), 2000, 500, 8), hc.steady_state(chain(), 6000, 900, 3, seed=1)
    merged = hc.merge([a, b])
    assert (merged.replicas, merged.seed, merged.burn_in) == (11, (0, 1), 500)
    expected = (16 * a.energy + 18 * b.energy) / 34
    np.testing.assert_allclose(
        [merged.energy.value, merged.energy.error], [expected.value, expected.error]
    )
    assert (merged.current - (16 * a.current + 18 * b.current) / 34).error < 1e-15
    assert len(merged.history.current) == len(merged.history.steps) - 1 > 10
    assert pickle.loads(pickle.dumps(merged)) == merged
    assert hc.fit_slope(merged).slope.value < 0 < hc.table([merged])[0]["current"]
    assert merged.temperature.shape == (21,)


@pytest.mark.parametrize(
    ("measure", "options", "name"),
    [
        (hc.steady_state, {}, "correlations"),
        (hc.green_kubo, {}, "kappa"),
        (hc.average, {"function": lambda spins: spins[:, 0] ** 2}, "mean"),
        (hc.spreading, {"lags": [10, 20]}, "diffusivity"),
    ],
)
def test_every_measure_merges(measure, options, name):
    runs = [
        measure(RING, steps=steps, seed=seed, replicas=16, **options)
        for seed, steps in enumerate([8000, 8000, 20_000])
    ]
    merged = getattr(hc.merge([hc.merge(runs[:2]), runs[2]]), name)
    assert_agrees(merged, getattr(runs[0], name), slack=1e-12)
    assert np.mean(merged.error) < np.mean(getattr(runs[0], name).error)


def test_a_trajectory_counts_once_and_models_must_match():
    short, long, other = (
        hc.steady_state(chain(), n, 500, seed=s) for n, s in [(900, 0), (1000, 0), (1000, 1)]
    )
    with pytest.warns(UserWarning, match="1 of 3 runs are left out"):
        merged = hc.merge([short, hc.merge([long, other])])
    assert merged == hc.merge([long, other])
    assert merged.record["current"].shape == (16, 2)
    with pytest.raises(ValueError, match="share their model"):
        hc.merge([long, hc.steady_state(chain(L=5), 100)])
    with pytest.raises(ValueError, match="share their function"):
        hc.merge(hc.average(RING, lambda s, n=n: n * s, steps=200, seed=n) for n in (1, 2))
