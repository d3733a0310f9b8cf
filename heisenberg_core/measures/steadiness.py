"""The verdict on whether a run was long enough."""

import math

from ..engine.jobs import Arrays


def shortcomings(record: Arrays, time: float, drifting: bool, forgotten: bool) -> tuple[str, ...]:
    """Advice for a run with relaxation time `time`. `forgotten`: the start cannot bias it."""
    edges = record["edges"]
    burn_in, steps = int(edges[0]), int(edges[-1] - edges[0])
    notes = []
    if drifting:
        notes.append(
            "Not steady: the first and the second half of the run disagree. Raise burn_in "
            f"from {burn_in:,} to {_rounded(max(3 * time, burn_in + 2 * steps))} or more."
        )
    elif not forgotten and time * math.exp(-burn_in / time) > 0.05 * max(steps, time):
        notes.append(
            f"Perhaps not steady: this model relaxes in some {_rounded(time)} steps. Raise "
            f"burn_in from {burn_in:,} to {_rounded(3.2 * time)} or more."
        )
    if len(record["history"]) == 1 and steps < 40 * time:
        notes.append(
            "The errors may be too small: one replica is too short to show its own scatter. "
            f"Raise replicas to 8, or steps to {_rounded(42 * time)}."
        )
    return tuple(notes)


def _rounded(steps: float) -> str:
    return f"{math.ceil(float(f'{steps:.2g}')):,}"
