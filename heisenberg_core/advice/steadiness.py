"""Whether a run was long enough, judged by its block means [replica, block, ...]."""

import math

import numpy as np

from ..statistics.estimate import Estimate, normal_score
from ..validation import Array, Arrays
from .notes import Note, Notes, rounded

_DRIFT_SCORE = 4  # standard errors; a steady run trips this a few times in 10 000
_START_BIAS = 0.05  # the share of the start's distance from the steady state that may remain
_LONE_REPLICA_TIMES = 40  # relaxation times, for four batches of ten


def change(blocks: Array) -> Estimate | None:
    """From the first half of the run to the second."""
    replicas, count = blocks.shape[:2]
    if count < 2 or replicas * count < 4:
        return None
    changes = blocks[:, count - count // 2 :] - blocks[:, : count // 2]
    return Estimate.from_samples(changes.mean(axis=1) if replicas > 1 else changes[0])


def drifts(blocks: Array, floor: float | Array) -> bool:
    """Whether the two halves of the run differ. Changes under `floor` are round-off."""
    moved = change(blocks)
    if moved is None:
        return False
    chances = max(moved.size / 6, 1)  # more values need a higher score
    limit = math.sqrt(_DRIFT_SCORE**2 + 2 * math.log(chances))
    significant = np.abs(normal_score(moved.value, moved.error, moved.dof)) > limit
    return bool(np.any(significant & (np.abs(moved.value) > floor)))


def shortcomings(record: Arrays, time: float, drifting: bool, forgotten: bool) -> Notes:
    """Advice for a run with relaxation time `time`. `forgotten`: the start cannot bias it."""
    edges = record["edges"]
    burn_in = int(edges[0])
    steps = int(edges[-1] - edges[0])
    notes = []
    if drifting:
        enough = max(3 * time, burn_in + 2 * steps)
        notes.append(
            Note(
                "Not steady: the first and the second half of the run disagree.",
                f"Raise burn_in from {burn_in:,} to {rounded(enough)} or more.",
                cause="drift",
            )
        )
    elif not forgotten and time * math.exp(-burn_in / time) > _START_BIAS * max(steps, time):
        notes.append(
            Note(
                f"Perhaps not steady: this model relaxes in some {rounded(time)} steps.",
                f"Raise burn_in from {burn_in:,} to {rounded(3.2 * time)} or more.",
                cause="burn-in",
            )
        )
    if len(record["history"]) == 1 and steps < _LONE_REPLICA_TIMES * time:
        notes.append(
            Note(
                "The errors may be too small: one replica is too short to show its own scatter.",
                f"Raise replicas to 8, or steps to {rounded(1.05 * _LONE_REPLICA_TIMES * time)}.",
                cause="one replica",
            )
        )
    return tuple(notes)
