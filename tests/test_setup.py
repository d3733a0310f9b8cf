"""The Makefile's venv, in an empty project with a pip that only takes notes."""

import os
import shutil
import subprocess
import sys

from helpers import ROOT, posix_only

pytestmark = posix_only
PIP = """
import os, pathlib, sys
with open("installs", "a") as log:
    print(*sys.argv[1:], file=log)
sys.exit(pathlib.Path("offline").exists())
"""


def test_the_venv_is_rebuilt_whenever_it_cannot_be_trusted(tmp_path):
    clone = tmp_path / "clone"
    shutil.copytree(ROOT / "scripts", clone / "scripts")
    shutil.copy(ROOT / "Makefile", clone)
    (clone / "pyproject.toml").touch()
    (clone / "notebooks").mkdir()
    (clone / "pip").mkdir()  # `python -m` looks in the working folder first
    (clone / "pip/__init__.py").touch()
    (clone / "pip/__main__.py").write_text(PIP)

    # Putting the real pip into each venv would be most of this test's time.
    (tmp_path / "sitecustomize.py").write_text("import venv\nvenv.EnvBuilder._setup_pip = print")

    def make(target="venv"):
        """Whether it worked, installed, and made a new venv."""
        (clone / "installs").write_text("")
        environment = {name: value for name, value in os.environ.items() if "MAKE" not in name}
        environment["PYTHONPATH"] = str(tmp_path)
        command = ["make", target, f"PYTHON={sys.executable}"]
        worked = subprocess.run(command, cwd=clone, env=environment).returncode == 0
        new = not (clone / ".venv/seen").exists()
        (clone / ".venv/seen").touch()
        return worked, "--prefer-binary" in (clone / "installs").read_text(), new

    (clone / ".venv/bin").mkdir(parents=True)  # half-made, by a Python without ensurepip
    (clone / ".venv/bin/python").symlink_to(sys.executable)
    (clone / ".venv/seen").touch()
    (clone / "offline").touch()
    assert make() == (False, True, True)
    (clone / "offline").unlink()
    assert make() == (True, True, False)
    assert make("test-venv") == (True, True, False)
    assert make() == (True, False, False)

    (clone / ".venv/bin/python").unlink()  # now it is another Python than the one asked for
    (clone / ".venv/bin/python").write_text("#!/bin/sh\necho /elsewhere 3.11.0")
    (clone / ".venv/bin/python").chmod(0o755)
    assert make() == (True, True, True)
    clone = clone.rename(tmp_path / "renamed")
    assert make() == (True, True, True)

    with open(clone / ".venv/pyvenv.cfg", "a") as settings:
        settings.write("uv = 0.9.0\n")
    (clone / ".venv/bin/activate").unlink()  # for which any other would be made anew
    assert make() == (False, False, False), "uv's venv is kept, whatever PYTHON is"
