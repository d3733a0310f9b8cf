"""Build the .ipynb files from their paired text: `make notebooks` and `make reproduce`."""

import argparse
import shutil
import time
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from nbclient import NotebookClient

from .findings import findings_page

_WIDGET = "application/vnd.jupyter.widget-view+json"
_INSTEAD_OF_WIDGET = "*Run this notebook in JupyterLab to get the sliders here.*"


def execute(text: Path, folder: Path, allow_errors: bool = False) -> Any:
    """The notebook with its outputs, run in `folder`."""
    notebook = jupytext.read(text)
    client = NotebookClient(notebook, timeout=None, record_timing=False, store_widget_state=False)
    client.allow_errors = allow_errors
    client.execute(cwd=str(folder))
    notebook.metadata.pop("language_info", None)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # stable, for small diffs
        for output in cell.get("outputs", []):
            # A saved widget would reopen as "model not found".
            if _WIDGET in output.get("data", {}):
                output.data = {"text/markdown": _INSTEAD_OF_WIDGET}
    return notebook


def recompute(folder: Path, scratch: Path) -> None:
    """Run every notebook without its data, and copy the new data in only when all have passed."""
    scratch.mkdir(parents=True, exist_ok=True)
    errors = []
    for text in sorted(folder.glob("[0-9]*.md")):
        print(f"Computing the runs of {text.stem} in {scratch} ...", end=" ", flush=True)
        started = time.monotonic()
        # One failed assertion should not leave an hour of other runs undone.
        cells = execute(text, scratch, allow_errors=True).cells
        outputs = [output for cell in cells for output in cell.get("outputs", [])]
        errors += [f"{text.name}: {o.ename}: {o.evalue}" for o in outputs if "ename" in o]
        print(f"{(time.monotonic() - started) / 60:.1f} min")
    if errors:
        raise SystemExit("\n".join([*errors, f"The new runs stay in {scratch / 'data'}."]))
    shutil.copytree(
        scratch / "data",
        folder / "data",
        dirs_exist_ok=True,
        ignore=shutil.ignore_patterns("checkpoints", "*.tmp"),
    )
    shutil.rmtree(scratch / "data")


def publish(text: Path) -> None:
    paired = text.with_suffix(".ipynb")
    if paired.exists() and paired.stat().st_mtime > text.stat().st_mtime + 5:
        sources = [[cell.source for cell in jupytext.read(path).cells] for path in (text, paired)]
        if sources[0] != sources[1]:
            raise SystemExit(
                f"{paired} has edits that {text.name} lacks: run jupytext --sync on it"
            )
    started = time.monotonic()
    nbformat.write(execute(text, text.parent), paired)
    text.touch()  # jupytext distrusts a text file that is older than its notebook
    print(f"{paired}: {time.monotonic() - started:.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", metavar="PREFIX", help="such as 04")
    parser.add_argument("--findings", type=Path, metavar="PAGE", help="write this page too")
    parser.add_argument("--recompute-in", type=Path, metavar="SCRATCH")
    arguments = parser.parse_args()
    if arguments.recompute_in:
        recompute(arguments.folder, arguments.recompute_in)
    for text in sorted(arguments.folder.glob("[0-9]*.md")):
        if text.name.startswith(arguments.only):
            publish(text)
    if arguments.findings:
        arguments.findings.write_text(findings_page(arguments.folder), encoding="utf-8")


if __name__ == "__main__":
    main()
