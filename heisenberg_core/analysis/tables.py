"""Runs as a tidy table."""

import csv
import os
from collections.abc import Iterable
from pathlib import Path

from .. import validation as check
from ..measures.measure import Run
from ..models.model import Row


def table(
    runs: Iterable[Run], path: str | os.PathLike[str] | None = None, *, profiles: bool = False
) -> list[Row]:
    """One row per run, for `pandas.DataFrame`, also written as CSV if a path is given.

    With `profiles`, an open chain gets one row per bond.
    """
    runs = check.as_list("runs", runs)
    for run in runs:
        if not isinstance(run, Run):
            raise TypeError(f"runs must be results, such as those of sweep, got {run!r}")
    rows = [{**_settings(run), **row} for run in runs for row in run.rows(profiles)]
    columns = list(dict.fromkeys(name for row in rows for name in row))
    rows = [{name: row.get(name) for name in columns} for row in rows]
    if path is not None:
        with Path(path).expanduser().open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, columns)
            writer.writeheader()
            writer.writerows(rows)
    return rows


def _settings(run: Run) -> Row:
    settings = ("steps", "burn_in", "replicas", "seed", "steady")
    return run.model.row() | {name: getattr(run, name) for name in settings}
