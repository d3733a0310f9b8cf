"""Other processors, and installs that cannot be written to."""

import os
import platform
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT


@pytest.mark.parametrize("features", ["", "+avx,+avx2,+fma"], ids=["no AVX or FMA", "AVX2"])
def test_the_kernels_are_right_on_other_processors(features, tmp_path):
    from llvmlite.binding import get_host_cpu_features

    if features and not get_host_cpu_features().get("avx2"):
        pytest.skip("this processor cannot run AVX2")
    if not features and platform.machine().lower() not in ("x86_64", "amd64"):
        pytest.skip("the features named here are those of x86")
    target = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": features,
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-x",
        "-p",
        "no:cacheprovider",
        "tests/compiled/test_kernels.py",
        "tests/models/test_general_chain.py::test_one_step_is_the_literal_formula",
    ]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | target, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


def test_it_runs_where_no_compile_cache_can_be_written(tmp_path):
    package = shutil.copytree(
        ROOT / "heisenberg_core", tmp_path / "heisenberg_core", ignore=lambda *_: ["__pycache__"]
    )
    # A file in the way stops even root, whom permissions would not.
    (package / "compiled" / "__pycache__").touch()
    blocked = str(package / "compiled" / "__pycache__" / "home")
    script = (
        "import sys, heisenberg_core as hc;"
        "print(hc.__file__, hc.evolve([[0, 0, 1]] * 4)[0, 2]);"
        "print({'matplotlib', 'ipywidgets'} & set(sys.modules))"
    )
    environment = os.environ | {"HOME": blocked, "XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": ""}
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == [str(package / "__init__.py"), "1.0", "set()"], done.stderr
    assert not list(tmp_path.rglob("*.nbc"))
