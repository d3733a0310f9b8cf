from pathlib import Path

import numpy as np
import pytest

import heisenberg_core as hc

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = ROOT / "notebooks"

short_runs = pytest.mark.filterwarnings("ignore::heisenberg_core.NotSteadyWarning")


def chain(L=20, dt=1.0, left=-0.2, right=-0.6, **options):
    return hc.OpenChain(L, dt, hc.Bath(E=left), hc.Bath(E=right), **options)


def assert_same_bits(first, second):
    assert first == second
    assert first.record.keys() == second.record.keys()
    for name, array in first.record.items():
        np.testing.assert_array_equal(array, second.record[name], err_msg=name)


def assert_agrees(measured, expected, slack=0.0):
    """Within 5σ, by Student's t, so any seed passes: a false alarm needs two million values."""
    measured, expected = map(hc.estimate.as_estimate, (measured, expected))
    excess = np.maximum(np.abs(measured.value - expected.value) - slack, 0)
    error = np.hypot(measured.error, expected.error)
    score = hc.estimate.normal_score(excess, error, min(measured.dof, expected.dof))
    assert np.all(score < 5), f"{measured} is {np.max(score):.1f}σ from {expected}"


def scatter_over_error(estimates):
    stacked = hc.Estimate.stack(estimates)
    return stacked.value.std(axis=0, ddof=1) / np.sqrt((stacked.error**2).mean(axis=0))


def assert_calibrated(estimates):
    """With 400 seeds the ratio is good to 4 %, so these bounds are 5σ away."""
    ratio = scatter_over_error(estimates)
    assert np.all((ratio > 0.8) & (ratio < 1.25)), ratio
