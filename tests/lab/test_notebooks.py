"""The committed notebooks, their explorers and their data. nbval runs the notebooks themselves."""

import ast
import contextlib
import json
import re

import jupytext
import pytest
from helpers import NOTEBOOKS, ROOT, assert_agrees, short_runs

import heisenberg_core as hc
from heisenberg_core import lab
from heisenberg_core.engine import runner
from heisenberg_core.lab.findings import findings_page

PAIRS = sorted(NOTEBOOKS.glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", PAIRS, ids=lambda path: path.stem)


def sources(path):
    return [(cell.cell_type, cell.source) for cell in jupytext.read(path).cells]


def test_there_are_nine_pairs():
    assert [path.stem for path in PAIRS] == sorted(path.stem for path in NOTEBOOKS.glob("*.md"))
    assert len(PAIRS) == 9


@each_notebook
def test_the_pair_agrees(path):
    assert sources(path) == sources(path.with_suffix(".md")), "run make notebooks"


@each_notebook
def test_it_carries_figures_and_nothing_of_the_machine_that_ran_it(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    pictures = [
        output["data"].pop("image/png")
        for output in outputs
        if "image/png" in output.get("data", {})
    ]
    assert pictures
    assert {output["output_type"] for output in outputs} <= {"execute_result", "display_data"}
    assert not re.search(r"widget-(view|state)|/tmp/|/home/|site-packages", json.dumps(notebook))


@each_notebook
def test_every_control_goes_to_both_ends(path, monkeypatch):
    class OnlyStoredRuns(runner.Scheduler):
        def __init__(self, simulations, *options):
            assert not simulations or path.stem == "00_start_here", "a run is missing from data/"
            super().__init__(simulations, *options)

    explorers = []

    class Recorded(lab.Explorer):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            explorers.append(self)

    monkeypatch.setattr(runner, "Scheduler", OnlyStoredRuns)
    monkeypatch.setattr(lab, "Explorer", Recorded)
    namespace = {}
    with contextlib.chdir(NOTEBOOKS):
        for kind, source in sources(path):
            if kind == "code":
                exec(compile(ast.parse(source), path.name, "exec"), namespace)

    assert explorers
    for explorer in explorers:
        assert explorer.error is None, explorer.status.value
        explorer.seconds = 1e-6  # one picture for each move
        for name, slider in explorer.sliders.items():
            default = slider.index
            for end in {0, len(slider.options) - 1} - {default}:
                before = explorer.result
                slider.index = end
                explorer.wait()
                assert explorer.error is None, f"{name} = {slider.value}: {explorer.status.value}"
                assert [run.model for run in explorer.result] != [run.model for run in before]
            slider.index = default
            explorer.stop()
        explorer.close()


def test_the_findings_are_the_notebooks_own():
    """nbval checks in turn that the notebooks' tables are what the stored runs give."""
    page = (ROOT / "docs/findings.md").read_text(encoding="utf-8")
    assert page == findings_page(NOTEBOOKS), "run make notebooks"
    for path in PAIRS[1:]:
        assert path.name in page
        assert "nbval-check-output" in jupytext.read(path).cells[-1].metadata["tags"]


def test_the_readme_quotes_the_findings():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    quoted = re.findall(r"[\d.]+\([\d.]+\)", readme.split("## What we found")[1].split("\n## ")[0])
    assert len(quoted) >= 3
    assert [number for number in quoted if number not in findings_page(NOTEBOOKS)] == []


def test_the_data_stay_small():
    assert sum(path.stat().st_size for path in NOTEBOOKS.glob("data/*/*.npz")) < 10e6


def stored(store, **parameters):
    runs = hc.load(NOTEBOOKS / "data" / store)
    matching = [
        run for run in runs if all(getattr(run.model, k, None) == v for k, v in parameters.items())
    ]
    return matching[0]


@short_runs
@pytest.mark.parametrize("scheme", hc.ring.SCHEMES)
def test_figure_1_can_be_recomputed(scheme):
    old = stored("fig01", scheme=scheme)
    new = hc.steady_state(old.model, steps=4096, burn_in=0, seed=1)
    at = old.history.steps.tolist().index(4096)
    assert_agrees(new.history.spin_squared[-1], old.history.spin_squared[at], slack=1e-12)
    assert_agrees(new.history.energy[-1], old.history.energy[at], slack=1e-12)


@short_runs
@pytest.mark.parametrize(
    ("store", "parameters", "steps", "quantities"),
    [
        ("fig02", {"dt": 1.5}, 5000, ["correlations"]),
        ("fig03", {"E": -0.3}, 5000, ["correlations"]),
        ("fig04", {"L": 200, "dt": 1.0, "left": hc.Bath(T=1)}, 50_000, ["energy"]),
        ("fig05", {}, 100_000, ["current", "energy"]),
        (
            "fig06",
            {"L": 50, "left": hc.Bath(E=-0.5)},
            100_000,
            ["current", "energy"],
        ),  # and Figs. 7, 8
        ("fig08", {"L": 50, "dt": 0.5}, 100_000, ["current"]),
        ("fig09", {"left": hc.Bath(E=-0.5)}, 50_000, ["current", "energy"]),
        ("fig10", {"L": 100, "dt": 1.0}, 100_000, ["current", "energy"]),
        ("fig11", {"L": 100, "dt": 1.0}, 100_000, ["current", "energy"]),
        ("limits", {"L": 3, "dt": 1e5}, 50_000, ["current", "energy"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_stored_point_can_be_recomputed(store, parameters, steps, quantities):
    old = stored(store, **parameters)
    new = hc.steady_state(old.model, steps, burn_in=min(2 * steps, old.burn_in), seed=1)
    for quantity in quantities:
        assert_agrees(getattr(new, quantity), getattr(old, quantity), slack=1e-12)


def test_a_stored_green_kubo_point_can_be_recomputed():
    old = stored("kubo", E=-0.25)
    assert_agrees(hc.green_kubo(old.model, 100_000, seed=1).between(32, 64), old.between(32, 64))
