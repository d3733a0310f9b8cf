"""What was written for release 0.1 (commit 59ea61e), or made with it, keeps working.

Its notebooks' code, pickles and names are in fixtures/release_0_1, and its files in store_v1.
"""

import importlib
import json
import pickle

import numpy as np
import pytest
from helpers import ROOT, run_cells, short_runs

import heisenberg_core as hc

FIXTURES = ROOT / "tests/fixtures/release_0_1"
NOTEBOOKS = json.loads((FIXTURES / "notebooks.json").read_text(encoding="utf-8"))


def results():
    return pickle.loads((FIXTURES / "results.pickle").read_bytes())


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_its_notebooks_run_and_find_every_stored_run(name, monkeypatch):
    explorers, _ = run_cells(NOTEBOOKS[name], monkeypatch, only_stored=True)
    assert {explorer.error for explorer in explorers} == {None}


def test_its_modules_have_their_names():
    for module, names in json.loads((FIXTURES / "names.json").read_text()).items():
        found = importlib.import_module(f"heisenberg_core.{module}")
        assert [name for name in names if not hasattr(found, name)] == []
        assert getattr(hc, module) is found


@short_runs
def test_a_seed_gives_the_same_random_streams():
    for old in results()["short"]:  # so short that rounding has no time to grow
        new = hc.steady_state(old.model, old.steps, old.burn_in, old.replicas, old.seed)
        assert new.record.keys() == old.record.keys()
        for name, array in old.record.items():
            np.testing.assert_allclose(new.record[name], array, atol=1e-10)


@pytest.mark.filterwarnings("ignore::heisenberg_core.FitWarning")
def test_its_pickled_runs_work_with_all_that_is_new():
    old = results()
    run = old["chains"][0]
    assert (run.energy[1] - run.energy[2]).error == pytest.approx(old["drop"].error)
    assert run.history.energy.source.name == run.current.source.name
    assert hc.fit_conductivity(old["chains"]).kappa.error == pytest.approx(
        old["fit"].kappa.error, rel=1e-3
    )
    assert hc.merge([run, hc.steady_state(run.model, 2000, seed=1)]).replicas == 16
    assert hc.table([run, old["kubo"], *old["short"]], profiles=True)[1]["temperature"] > 0
