"""Copy the notebooks and their data to a folder, and open JupyterLab there."""

import argparse
import filecmp
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

START = "00_start_here.ipynb"


def bundled_notebooks() -> Path:
    """They sit inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return (
        package / "notebooks"
        if (package / "notebooks" / START).exists()
        else package.parent / "notebooks"
    )


def copy_notebooks(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy what is missing. Returns what was copied, and what exists in another version."""
    source = bundled_notebooks()
    # The text goes last: jupytext distrusts a text file that is older than its notebook.
    files = [
        file
        for pattern in ("data/*/*.npz", "*.ipynb", "*.md")
        for file in sorted(source.glob(pattern))
    ]
    targets = {file: folder / file.relative_to(source) for file in files}
    kept = [
        t
        for file, t in targets.items()
        if os.path.lexists(t) and not (t.is_file() and filecmp.cmp(file, t, shallow=False))
    ]
    # A fresh twin of an edited file would overwrite the edits when the pair is opened.
    edited = {target.with_suffix("") for target in kept}
    copied = []
    for file, target in targets.items():
        if not os.path.lexists(target) and target.with_suffix("") not in edited:
            target.parent.mkdir(parents=True, exist_ok=True)
            partial = target.with_name(f"{target.name}.{os.getpid()}.tmp")
            shutil.copyfile(file, partial)
            copied.append(partial.replace(target))
    return copied, kept


def launch(folder: Path, flags: Sequence[str]) -> int:
    command = [sys.executable, "-m", "jupyterlab", f"--LabApp.default_url=/lab/tree/{START}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")  # as in most containers
    command += [f"--ServerApp.root_dir={folder.resolve()}", *flags]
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
        help="files already there are never overwritten (default: %(default)s)",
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
