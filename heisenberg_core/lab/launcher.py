"""Copy the notebooks and their data to a folder, and open JupyterLab there."""

import argparse
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from .copies import START, bundled_notebooks, copy_notebooks

__all__ = ["START", "bundled_notebooks", "copy_notebooks", "launch", "main"]


def launch(folder: Path, flags: Sequence[str]) -> int:
    command = [sys.executable, "-m", "jupyterlab", f"--LabApp.default_url=/lab/tree/{START}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")  # as in most containers
    # A wheel turns this extension on for every Jupyter, but an editable install cannot.
    command.append("--ServerApp.jpserver_extensions=heisenberg_jupyter=True")
    command += [f"--ServerApp.root_dir={folder.resolve()}", *flags]
    # Our own "python3" kernel goes first. The user's may be another Python, without this package.
    paths = [str(Path(__file__).with_name("jupyter")), os.environ.get("JUPYTER_PATH")]
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, paths))
    if os.name == "posix":
        sys.stdout.flush()
        os.execv(sys.executable, command)  # so that Ctrl-C goes to JupyterLab alone
    return subprocess.call(command)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="heisenberg-lab",
        description=__doc__,
        epilog="Other options go to JupyterLab. Write them as --port=8890.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "folder",
        metavar="FOLDER",
        nargs="?",
        type=Path,
        default=Path("heisenberg-notebooks"),
        help="files that you have edited are never overwritten (default: %(default)s)",
    )
    parser.add_argument("--no-launch", action="store_true", help="only copy")
    options, flags = parser.parse_known_args(arguments)
    if options.no_launch and flags:
        parser.error(f"with --no-launch, JupyterLab's options have no use: {' '.join(flags)}")
    folder = options.folder.expanduser()
    try:
        copied, kept = copy_notebooks(folder)
    except OSError as error:
        parser.error(f"cannot copy the notebooks to {folder}: {error}")
    print(f"Copied {len(copied)} files to {folder}.")
    for path in kept:
        print(f"Kept your version of {path.relative_to(folder)}.")
    return 0 if options.no_launch else launch(folder, flags)


if __name__ == "__main__":
    sys.exit(main())
