"""Make .venv fit this clone, its pyproject.toml and the chosen Python. The Makefile calls it.

Any Python 3 can run this, so that an old one gets a clear message.
"""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON, STAMP = VENV / "bin" / "python", VENV / "installed.txt"
IDENTITY = "import os, sys, pip; print(os.path.realpath(sys.base_prefix), sys.version)"


def identity() -> "str | None":
    """Which Python the venv has, or None if it is half-made, broken, or was made elsewhere."""
    try:
        if str(VENV) not in (VENV / "bin" / "activate").read_text(encoding="utf-8"):
            return None
        answer = subprocess.check_output([str(PYTHON), "-c", IDENTITY], stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return None
    return answer.decode().strip()


def create() -> None:
    if sys.version_info[:2] < (3, 11):  # noqa: UP036
        found = sys.version.split()[0]
        sys.exit(f"Python 3.11 or newer is needed, found {found}: try make PYTHON=python3.12")
    shutil.rmtree(VENV, ignore_errors=True)
    if subprocess.call([sys.executable, "-m", "venv", str(VENV)]):
        shutil.rmtree(VENV, ignore_errors=True)
        sys.exit("This Python cannot make a venv. Install python3-venv, or try make PYTHON=...")


def is_uvs() -> bool:
    settings = VENV / "pyvenv.cfg"
    return settings.exists() and "\nuv = " in settings.read_text(encoding="utf-8")


def installer() -> "list[str]":
    if is_uvs() and shutil.which("uv"):
        return ["uv", "pip", "install", "--quiet", "--python", str(PYTHON)]
    if is_uvs():  # which comes without pip
        subprocess.call([str(PYTHON), "-m", "ensurepip"], stdout=subprocess.DEVNULL)
    # Binaries first: on an older platform the newest version may come only as source.
    return [str(PYTHON), "-m", "pip", "install", "--quiet", "--prefer-binary"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--test", action="store_true", help="with the tools for tests")
    parser.add_argument("--site", action="store_true", help="with the tools for the website")
    parser.add_argument("--chosen", action="store_true", help="the user asked for this Python")
    options = parser.parse_args()

    found, ours = identity(), f"{os.path.realpath(sys.base_prefix)} {sys.version}"
    if is_uvs():  # it is the user's own, so it is never deleted
        if options.chosen:
            sys.exit(".venv was made by uv. Leave out PYTHON=, or choose one with uv venv --python")
    elif found is None or (found != ours and (options.chosen or not STAMP.exists())):
        create()
    project = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    done = set(STAMP.read_text().split()) if STAMP.exists() else set()
    done = done if project in done else set()
    extras = [name for name in ("test", "site") if getattr(options, name)]
    # uv sync removes what it did not install, so a stamp proves nothing there.
    if done >= {project, *extras} and not is_uvs():
        return
    print("Installing into .venv. This takes a minute or two, once.", flush=True)
    target = f".[{','.join(extras)}]" if extras else "."
    if subprocess.call([*installer(), "-e", target], cwd=str(ROOT)):
        sys.exit("The install failed. Run make again, perhaps with another PYTHON=...")
    STAMP.write_text(" ".join(done | {project, *extras}))


if __name__ == "__main__":
    main()
