"""Build the .ipynb files from their paired text: `make notebooks` and `make reproduce`."""

import argparse
import base64
import io
import shutil
import time
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import numpy as np
from findings import findings_page
from nbclient import NotebookClient
from PIL import Image

from heisenberg_core.engine import archive
from heisenberg_core.lab.jupyter import keep_only_stills

_BULKY = "bath", "diode", "negative"
_PATIENT = "from heisenberg_core import lab; lab.Explorer.first_frames = 13"


def _texts(folder: Path) -> list[Path]:
    return sorted(folder.glob("text/[0-9]*.md"))


def _smaller(png: str) -> str:
    buffer = io.BytesIO()
    image = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        buffer, "png", optimize=True
    )
    return base64.b64encode(buffer.getvalue()).decode()


def execute(text: Path, folder: Path, allow_errors: bool = False) -> Any:
    """The notebook with its outputs, run in `folder`."""
    notebook = jupytext.read(text)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(_PATIENT))
    client = NotebookClient(notebook, timeout=None, record_timing=False, store_widget_state=False)
    client.allow_errors = allow_errors
    client.execute(cwd=str(folder))
    notebook.metadata.pop("language_info", None)
    del notebook.cells[0]
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # stable, for small diffs
        for output in [cell, *cell.get("outputs", [])]:
            if output.get("execution_count"):
                output.execution_count -= 1
            data = output.get("data", {})
            if large := data.get("image/png"):
                if "alt" in cell.metadata:  # a figure in plain matplotlib has none of its own
                    output.metadata.setdefault("image/png", {})["alt"] = cell.metadata.alt
                small = _smaller(large)
                data.update(
                    {
                        kind: text.replace(large, small)
                        for kind, text in data.items()
                        if isinstance(text, str)
                    }
                )
    keep_only_stills(notebook)
    return nbformat.from_dict(notebook)


def shrink(data: Path) -> None:
    """Round the profiles of the bulkiest stores to four digits, far below their noise."""
    for path in (path for name in _BULKY for path in data.glob(f"{name}/open_chain-*.npz")):
        parameters, record = archive.read(path)
        for name in record.keys() & {"energy", "site_sums", "turn_sums", "history"}:
            digits, exponent = np.frexp(record[name])
            bits = 2**24 if name == "history" else 2**13  # its differences are the current
            record[name] = np.ldexp(np.round(digits * bits) / bits, exponent)
        archive.write(path, parameters, record, compress=True)


def recompute(folder: Path, scratch: Path) -> None:
    """Run every notebook without its data, and copy the new data in only when all have passed."""
    scratch.mkdir(parents=True, exist_ok=True)
    if (folder / "figures").exists():
        shutil.copytree(folder / "figures", scratch / "figures", dirs_exist_ok=True)
    errors = []
    for text in _texts(folder):
        print(f"Computing the runs of {text.stem} in {scratch} ...", end=" ", flush=True)
        started = time.monotonic()
        # One failed assertion should not leave an hour of other runs undone.
        cells = execute(text, scratch, allow_errors=True).cells
        outputs = [output for cell in cells for output in cell.get("outputs", [])]
        errors += [f"{text.name}: {o.ename}: {o.evalue}" for o in outputs if "ename" in o]
        print(f"{(time.monotonic() - started) / 60:.1f} min")
    if errors:
        raise SystemExit("\n".join([*errors, f"The new runs stay in {scratch / 'data'}."]))
    shrink(scratch / "data")
    shutil.copytree(
        scratch / "data",
        folder / "data",
        dirs_exist_ok=True,
        ignore=shutil.ignore_patterns("checkpoints", "*.tmp"),
    )
    shutil.rmtree(scratch / "data")


def publish(text: Path) -> None:
    folder = text.parents[1]
    paired = folder / f"{text.stem}.ipynb"
    if paired.exists() and paired.stat().st_mtime > text.stat().st_mtime + 5:
        sources = [[cell.source for cell in jupytext.read(path).cells] for path in (text, paired)]
        if sources[0] != sources[1]:
            raise SystemExit(
                f"{paired} has edits that {text.name} lacks: run jupytext --sync on it"
            )
    started = time.monotonic()
    nbformat.write(execute(text, folder), paired)
    text.touch()  # jupytext distrusts a text file that is older than its notebook
    print(f"{paired}: {time.monotonic() - started:.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", metavar="PREFIX", help="such as 04, or 04,05")
    parser.add_argument("--findings", type=Path, metavar="PAGE", help="write this page too")
    parser.add_argument("--recompute-in", type=Path, metavar="SCRATCH")
    arguments = parser.parse_args()
    if arguments.recompute_in:
        recompute(arguments.folder, arguments.recompute_in)
    for text in _texts(arguments.folder):
        if text.name.startswith(tuple(arguments.only.split(","))):
            publish(text)
    if arguments.findings:
        arguments.findings.write_text(findings_page(arguments.folder), encoding="utf-8")


if __name__ == "__main__":
    main()
