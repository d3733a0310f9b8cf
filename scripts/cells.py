"""Running a notebook's code in this process, with no kernel, to get at what it makes."""

import ast
import contextlib
import linecache
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jupytext
import matplotlib

NOTEBOOKS = Path(__file__).resolve().parents[1] / "notebooks"


def texts(folder: Path = NOTEBOOKS, only: str = "") -> list[Path]:
    """The notebooks' texts, in order. `only` lists numbers, such as "04" or "4,5"."""
    found = {path.name[:2]: path for path in sorted(folder.glob("text/[0-9][0-9]_*.md"))}
    wanted = [number.strip().zfill(2) for number in only.split(",")] if only else list(found)
    if unknown := [number for number in wanted if number not in found]:
        raise SystemExit(f"There is no notebook {unknown[0]}. Choose from {', '.join(found)}.")
    return [path for number, path in found.items() if number in wanted]


def code_of(path: Path) -> list[str]:
    return [cell.source for cell in jupytext.read(path).cells if cell.cell_type == "code"]


def run_cell(cell: str, namespace: dict[str, Any]) -> Any:
    """As IPython does, with the source kept for inspection. Returns the last line's value."""
    name = f"<cell {hash(cell)}>"
    linecache.cache[name] = len(cell), None, cell.splitlines(keepends=True), name
    tree = ast.parse(cell)
    last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    for statement in tree.body:
        exec(compile(ast.Module([statement], []), name, "exec"), namespace)
    return last and eval(compile(ast.Expression(last.value), name, "eval"), namespace)


def run_notebook(text: Path) -> Iterator[Any]:
    """Yields the value of each code cell. Call it `in_a_copy` of the folder."""
    namespace = {"__name__": "__main__"}
    for cell in code_of(text):
        with warnings.catch_warnings(action="ignore"):
            value = run_cell(cell, namespace)
        yield value


@contextlib.contextmanager
def in_a_copy(folder: Path) -> Iterator[Path]:
    """Work in a copy of the notebooks' data, so that no notebook can change the real ones."""
    matplotlib.use("agg")
    with tempfile.TemporaryDirectory() as scratch:
        for part in ("data", "figures"):
            if (folder / part).exists():
                shutil.copytree(folder / part, Path(scratch, part))
        sys.path.insert(0, scratch)
        try:
            with contextlib.chdir(scratch):
                yield Path(scratch)
        finally:
            sys.path.remove(scratch)
