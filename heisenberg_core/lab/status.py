"""What an explorer says under its picture about runs that are not yet steady."""

from collections.abc import Collection
from typing import Any

from ..advice import guesses_for
from ..models.dynamics import as_model

# The relaxation times that a run needs before it loses a note of each cause.
_TIMES_TO_SETTLE = {"burn-in": 5, "drift": 10, "slow waves": 100, "no plateau": 300}
_SECONDS_AN_UPDATE = 2e-9  # until a run is long enough to time
_LONG_ENOUGH_TO_TIME = 0.5  # seconds


def warnings_of(runs: list[Any], expected: Collection[str]) -> list[str]:
    """One line for each kind of note, with the runs that have it."""
    by_cause: dict[str, tuple[str, list[Any]]] = {}
    for run in runs:
        for note in run.notes:
            # Only the diagnosis: the advice that follows it names arguments, not sliders.
            diagnosis = getattr(note, "diagnosis", note)
            cause = getattr(note, "cause", "") or diagnosis
            by_cause[cause] = diagnosis, [*by_cause.get(cause, ("", []))[1], run]
    return [
        _naming(concerned, runs) + diagnosis
        for cause, (diagnosis, concerned) in by_cause.items()
        if cause not in expected
    ]


def _naming(concerned: list[Any], runs: list[Any]) -> str:
    """By the first parameter in which the models differ."""
    rows = [as_model(run.model).row() for run in runs]
    for name, first in rows[0].items():
        if any(row.get(name) != first for row in rows):
            values = (as_model(run.model).row().get(name) for run in concerned)
            words = (f"{x:.4g}" if isinstance(x, float) else str(x) for x in values)
            return f"{name} = {', '.join(dict.fromkeys(words))}: "
    return ""


def seconds_to_settle(runs: list[Any], expected: Collection[str], seconds_so_far: float) -> float:
    """Roughly, for all the runs together. It is 0 if nothing is amiss that time would mend."""
    needed = [
        _TIMES_TO_SETTLE[note.cause] * guesses_for(as_model(run.model)).relaxation_steps
        for run in runs
        for note in run.notes
        if getattr(note, "cause", "") in _TIMES_TO_SETTLE.keys() - set(expected)
    ]
    if seconds_so_far > _LONG_ENOUGH_TO_TIME:
        each_step = seconds_so_far / (runs[0].burn_in + runs[0].steps)
    else:
        updates = sum(run.replicas * as_model(run.model).step_cost for run in runs)
        each_step = _SECONDS_AN_UPDATE * updates
    return each_step * max(needed, default=0)


def in_words(seconds: float) -> str:
    for unit, length in {"days": 86400, "hours": 3600, "minutes": 60}.items():
        if seconds >= 2 * length:
            return f"{float(f'{seconds / length:.1g}'):,.0f} {unit}"
    return f"{float(f'{seconds:.1g}'):g} seconds"
