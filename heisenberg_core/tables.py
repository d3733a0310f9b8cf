"""Runs as a tidy table."""

import csv
import dataclasses
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from . import validation as check
from .baths import Bath
from .chain import ChainRun
from .jobs import Run
from .kubo import GreenKubo
from .ring import Ring, RingRun
from .statistics import Estimate

Row = dict[str, Any]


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
    rows = [{**_settings(run), **row} for run in runs for row in _measurements(run, profiles)]
    columns = list(dict.fromkeys(name for row in rows for name in row))
    rows = [{name: row.get(name) for name in columns} for row in rows]
    if path is not None:
        with Path(path).expanduser().open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, columns)
            writer.writeheader()
            writer.writerows(rows)
    return rows


def _settings(run: Run) -> Row:
    model = run.model
    row: Row = {"model": type(model).__name__}
    for field in dataclasses.fields(model):
        value = getattr(model, field.name)
        if isinstance(value, Bath):
            row[f"E_{field.name}"] = value.energy(model.K)
            row[f"T_{field.name}"] = value.temperature(model.K)
        else:
            row[field.name] = value
    if isinstance(model, Ring):
        row.update(E=model.energy, T=model.temperature)
    settings = ("steps", "burn_in", "replicas", "seed", "steady")
    return row | {name: getattr(run, name) for name in settings}


def _columns(**estimates: Estimate) -> Row:
    return {
        name + suffix: number
        for name, estimate in estimates.items()
        for suffix, number in (("", estimate.value), ("_error", estimate.error))
    }


def _measurements(run: Run, profiles: bool) -> Iterator[Row]:
    if isinstance(run, GreenKubo):
        yield {**_columns(kappa=run.kappa), "plateau": run.plateau}
    elif isinstance(run, RingRun):
        correlations = {f"C{l}{r}": run.correlation(l, r) for l in (1, 2) for r in (1, 2, 3)}
        yield _columns(energy=run.energy, spin_squared=run.spin_squared, **correlations)
    elif isinstance(run, ChainRun) and profiles:
        for bond in range(run.model.L + 1):
            yield {"bond": bond, **_columns(current=run.current, energy=run.energy[bond])}
    elif isinstance(run, ChainRun):
        yield _columns(current=run.current, energy=run.mean_energy)
