"""Counting data once: finding runs that repeat each other, and pooling those that do not."""

import dataclasses
import functools
import warnings
from collections.abc import Iterable
from typing import Any, TypeVar, cast

import numpy as np

from .. import validation as check
from ..estimate import Estimate, derive
from ..measures.measure import Run
from ..validation import Array

AnyRun = TypeVar("AnyRun", bound=Run)


def _parts(run: Run) -> tuple[Run, ...]:
    return run.parts or (run,)


def _amount(run: Run) -> int:
    return run.steps * run.replicas


def counted_once(runs: list[AnyRun]) -> tuple[list[AnyRun], list[str]]:
    """The runs without those that retrace a longer one, and a note if there were any."""
    seen: set[tuple[Any, int]] = set()
    kept = set()
    for index in sorted(range(len(runs)), key=lambda i: (not runs[i].steady, -_amount(runs[i]))):
        streams = {(part.model, part.seed) for part in _parts(runs[index])}
        if not streams & seen:
            seen |= streams
            kept.add(index)
    if len(kept) == len(runs):
        return runs, []
    note = (
        f"{len(runs) - len(kept)} of {len(runs)} runs are left out: each has the model and seed of "
        "another, and so repeats its trajectory. Use other seeds for more data."
    )
    return [runs[index] for index in sorted(kept)], [note]


def merge(runs: Iterable[AnyRun]) -> AnyRun:
    """One run out of several of one model and measure, with other seeds.

    They are weighted by their steps and replicas. Of runs with the same seed only the longest
    counts, with a warning. The result has the seeds as a tuple, and the runs as `parts`.
    """
    given = check.as_list("runs", runs)
    if not given or not all(isinstance(run, Run) for run in given):
        raise TypeError(f"runs must be one or more results, such as those of sweep, got {given!r}")
    for run in given:
        if type(run) is not type(given[0]) or run.model != given[0].model:
            raise ValueError(
                f"runs to be merged must share their model and measure, got a {type(run).__name__} "
                f"of {run.model!r} and a {type(given[0]).__name__} of {given[0].model!r}"
            )
    parts, repeats = counted_once([part for run in given for part in _parts(run)])
    for note in repeats:
        warnings.warn(note, UserWarning, stacklevel=2)
    if len(parts) == 1:
        return cast(AnyRun, parts[0])
    amounts = np.array([_amount(part) for part in parts], dtype=float)
    replicas = sum(part.replicas for part in parts)
    merged = parts[0].merged(
        parts,
        functools.partial(_pool, weights=amounts / amounts.sum()),
        model=parts[0].model,
        steps=round(amounts.sum() / replicas),
        burn_in=min(part.burn_in for part in parts),
        replicas=replicas,
        seed=tuple(part.seed for part in parts),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        record=_joined_records([part.record for part in parts]),
        parts=tuple(parts),
    )
    return cast(AnyRun, merged)


def _joined_records(records: list[dict[str, Any]]) -> dict[str, Any]:
    """All replicas in a row, if they have the same blocks. Otherwise only `parts` has them."""
    shared = {name: records[0][name] for name in ("edges", "history_steps")}
    for record in records:
        if record.keys() != records[0].keys() or any(
            not np.array_equal(array, shared[name])
            if name in shared
            else array.shape[1:] != records[0][name].shape[1:]
            for name, array in record.items()
        ):
            return {}
    return {
        name: np.concatenate([record[name] for record in records]) for name in records[0]
    } | shared


def _pool(name: str, values: list[Any], weights: Array) -> Any:
    first = values[0]
    if all(
        isinstance(each, Estimate) and each.shape == getattr(first, "shape", None)
        for each in values
    ):
        return Estimate.weighted_sum(values, weights)
    if name == "history":
        return _pooled_history(values, weights)
    for each in values:
        if isinstance(each, Estimate) or not np.array_equal(each, first):
            raise ValueError(f"runs to be merged must share their {name}, got {values}")
    return first


def _pooled_history(histories: list[Any], weights: Array) -> Any:
    """At the steps that all have. An entry that is one shorter is a mean between the steps."""
    steps = functools.reduce(np.intersect1d, [history.steps for history in histories])

    def common(history: Any, series: Estimate) -> Estimate:
        at = np.searchsorted(history.steps, steps)
        if len(series) == len(history.steps):
            return series[at]
        gaps = np.diff(history.steps)
        return derive(
            lambda x: np.add.reduceat((x * gaps)[: at[-1]], at[:-1]) / np.diff(steps), series
        )

    return dataclasses.replace(
        histories[0],
        steps=steps,
        **{
            name: Estimate.weighted_sum([common(h, getattr(h, name)) for h in histories], weights)
            for name in vars(histories[0]).keys() - {"steps"}
        },
    )
