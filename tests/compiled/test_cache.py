"""The compile cache is never stale, and never stops a run."""

import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

# A small kernel, which inlines a function of another file.
SCRIPT = """
import numpy as np
from heisenberg_core.compiled import lattice, tallies
tallies.bond_cosines(lattice.from_ring(np.eye(3)[[0, 0, 1, 2]]), cosines := np.empty(1))
print(cosines[0], tallies.bond_cosines.stats.cache_hits.total())
"""


@pytest.fixture
def start(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__", "lab")
    shutil.copytree(ROOT / "heisenberg_core", tmp_path / "heisenberg_core", ignore=ignored)

    def start(before="", **variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables}
        command = [sys.executable, "-c", before + SCRIPT]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    return start


def test_an_edit_to_any_compiled_file_is_noticed(start, tmp_path):
    assert [start(), start()] == ["1.0 0", "1.0 1"]
    vectors = tmp_path / "heisenberg_core/compiled/vectors.py"
    text = vectors.read_text(encoding="utf-8")
    vectors.write_text(text.replace("return a[0] * b[0]", "return 2 * a[0] * b[0]"), "utf-8")
    assert start() == "2.0 0"


def test_bad_files_and_a_full_disk_are_misses(start, tmp_path):
    full = "import os\ndef full(*_): raise OSError(28, 'No space left')\nos.replace = full"
    assert [start(full), start()] == ["1.0 0", "1.0 0"]
    for damage in (lambda data: b"", lambda data: data[:-99] + bytes(9) + data[-90:]):
        for path in tmp_path.rglob("*.nbc"):
            path.write_bytes(damage(path.read_bytes()))
        assert start() == "1.0 0"
    assert start() == "1.0 1"


def test_one_processor_never_runs_the_code_of_another(start, tmp_path):
    start()
    native = {path: path.read_bytes() for path in tmp_path.rglob("*bond_cosines*.nbc")}
    other = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    assert [start(**other), start(**other), start()] == ["1.0 0", "1.0 1", "1.0 1"]
    [generic] = set(tmp_path.rglob("*bond_cosines*.nbc")) - native.keys()
    generic.write_bytes(*native.values())  # the worst that a race could do
    assert start(**other) == "1.0 0"
