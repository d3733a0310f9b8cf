"""A printed result says when the scatter between starts rules its error, and only then."""

import warnings

import numpy as np
import pytest
from helpers import NOTEBOOKS, code_of, in_a_notebook, short_runs
from numba import njit

import heisenberg_core as hc
from heisenberg_core.advice.starts import hint_on_starts

HINT = "mostly the scatter between the"
IN_A_FIELD = hc.Ring(32, 1.0, T=1, field=0.5)  # each replica draws an energy, and keeps it
PLAIN = hc.Ring(32, 1.0, T=1)


def alignment(spins):
    return np.vecdot(spins[:, 0], spins[:, 1])


def test_the_rates_of_the_rule():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(2000, 8, 2))
    assert np.mean([bool(hint_on_starts(each)) for each in noise]) < 0.025
    kept = noise + 5 * rng.normal(size=(2000, 8, 1))
    assert np.mean([bool(hint_on_starts(each)) for each in kept]) > 0.95
    assert not hint_on_starts(np.ones((8, 2))) + hint_on_starts(kept[0, :1])


@short_runs
@pytest.mark.parametrize(
    "options",
    [{}, {"measure": hc.average, "function": alignment}, {"measure": hc.lyapunov}],
    ids=["steady_state", "average", "lyapunov"],
)
def test_replicas_that_keep_their_energy_get_the_hint_and_others_do_not(options):
    kept, same = hc.sweep([IN_A_FIELD, PLAIN], 100_000, 20_000, 48, **options)
    assert HINT in repr(kept)
    assert HINT not in repr(same)


def test_it_is_no_warning_and_survives_merging():
    with warnings.catch_warnings(action="error"):
        runs = [hc.average(IN_A_FIELD, alignment, 10, 50_000, 20_000, 16, seed) for seed in (0, 1)]
    assert runs[0].steady and HINT in repr(hc.merge(runs))
    longer = hc.average(IN_A_FIELD, alignment, 10, 60_000, 20_000, 16, seed=2)
    assert hc.merge([*runs, longer]).replicas == 48


@short_runs
def test_the_integrable_wall_gains_from_many_short_replicas_and_is_told_so():
    cell = code_of(NOTEBOOKS / "text/16_your_own_dynamics.md")[0]
    book = in_a_notebook(cell[cell.index("compiled = ") : cell.index("of_spin = ")], njit=njit)
    few = hc.spreading(book.BrickWall(256), "spin", [16], 64_000, 0, 16)
    many = hc.spreading(book.BrickWall(256), "spin", [16], 1000, 0, 1024)
    assert HINT in repr(few)
    assert many.correlation[0, 128].error < few.correlation[0, 128].error / 2
    assert HINT not in repr(hc.spreading(hc.Ring(256, 1.0, E=0), "energy", [16], 16_000, 0, 48))
