"""Imports run one way, and a new measure needs nothing but its own code."""

import ast
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import resolve_name

import numpy as np
import pytest
from helpers import NOTEBOOKS, ROOT, assert_agrees, chain, code_of

import heisenberg_core as hc

CORE = ["models", "compiled", "reference", "theory", "transfer", "validation"]
LAYERS = ["lab", "analysis", "calls", "measures", "advice", "engine", "statistics", *CORE]
PACKAGE = ROOT / "heisenberg_core"


def imported(source, module):
    """The layers that a module's source imports, wherever in it and however they are spelt."""
    paths = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            paths += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            paths += [f"{base}.{alias.name}" for alias in node.names]
    return {f"{path}.".split(".")[1] for path in paths if path.startswith("heisenberg_core")}


def test_imports_run_down_the_layers():
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        if parts[0] not in ("__init__", "_released"):
            found = imported(path.read_text("utf-8"), ".".join(["heisenberg_core", *parts]))
            assert found <= set(LAYERS[LAYERS.index(parts[0]) :]), path


@pytest.mark.parametrize(
    "line",
    [
        "import heisenberg_core.engine.jobs",
        "from heisenberg_core import engine",
        "def f():\n from heisenberg_core.engine import jobs",
        "from .. import engine",
        "from ..engine.jobs import Job",
    ],
)
def test_every_spelling_of_an_import_is_seen(line):
    assert imported(line, "heisenberg_core.models.ring") == {"engine"}


def test_the_core_runs_with_nothing_else_of_the_package(tmp_path):
    others = shutil.ignore_patterns("_released.py", "calls.py", *set(LAYERS) - set(CORE))
    shutil.copytree(PACKAGE, tmp_path / PACKAGE.name, ignore=others)
    (tmp_path / PACKAGE.name / "__init__.py").write_text("")
    script = (
        "import numpy as np; from heisenberg_core.models import baths, chain, dynamics, ring;"
        "model = chain.OpenChain(8, 1.0, baths.Bath(T=2), baths.Bath(T=0.1));"
        "state = model.new_state(rng := np.random.default_rng(0));"
        "model.advance(state, rng, 0, 10_000); print(model.totals(state)['current'] > 0)"
    )
    alone = {"PYTHONPATH": sysconfig.get_path("purelib")}
    command = [sys.executable, "-S", "-c", script]  # without the path to the installed package
    assert subprocess.check_output(command, cwd=tmp_path, env=os.environ | alone).strip() == b"True"


def test_measures_ask_what_a_model_has_and_never_what_it_is():
    for path in (ROOT / "heisenberg_core/measures").glob("*.py"):
        assert not re.search(
            r"\.plain\b|isinstance\((self\.)?(model|ring),", path.read_text("utf-8")
        ), path


def test_the_measure_in_the_docs_gets_sweeps_the_store_and_tables(tmp_path):
    page = (ROOT / "docs/development.md").read_text(encoding="utf-8")
    code = re.search(r"## Adding a measure.*?```python\n(.*?)```", page, re.DOTALL)[1]
    exec(code, {"__name__": __name__})
    model = chain(L=4, left=-0.4, right=-0.4)
    [run] = hc.sweep([model], 2000, replicas=32, measure="tilt", store=tmp_path)
    assert hc.load(tmp_path) == [run]
    assert_agrees(run.tilt, 1 / 3)
    assert np.isfinite(hc.table([run])[0]["tilt_error"])


def test_the_package_and_a_notebook_run_without_the_names_of_earlier_releases(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / PACKAGE.name, ignore=shutil.ignore_patterns("_released*"))
    cells = code_of(NOTEBOOKS / "15_your_own_research.ipynb")
    script = tmp_path / "notebook.py"
    check = f"assert hc.__file__.startswith({str(tmp_path)!r}) and hc.load('data/fig03')"
    script.write_text("\n".join([*cells, check]), encoding="utf-8")
    environment = {"PYTHONPATH": str(NOTEBOOKS), "MPLBACKEND": "agg", "HEISENBERG_STRICT": "1"}
    subprocess.run(
        [sys.executable, script], cwd=NOTEBOOKS, env=os.environ | environment, check=True
    )
