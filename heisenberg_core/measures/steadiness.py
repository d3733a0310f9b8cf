"""Averages over blocks, and the verdict on whether a run was long enough for them."""

import math
from typing import Any

import numpy as np

from ..engine.jobs import Arrays
from ..estimate import Estimate, normal_score
from ..models.ring import CONSERVING_SCHEMES
from ..validation import Array


def block_average(blocks: Array, lengths: Array, correlation_time: float) -> Estimate:
    """The mean of block means [replica, block, ...], given the blocks' lengths in steps.

    A replica is split into several batches only where each spans 20 correlation times. The error
    then has more degrees of freedom, at a bias of at most 2.5 %.
    """
    replicas, count = blocks.shape[:2]
    batches = count if np.ptp(lengths) <= 1 else 1
    fewest = 1 if replicas > 1 else min(count, 4)
    while batches > fewest and lengths.sum() < 20 * correlation_time * batches:
        batches //= 2
    weights = lengths.reshape(batches, -1) / lengths.reshape(batches, -1).sum(axis=1)[:, None]
    grouped = blocks.reshape(replicas, *weights.shape, *blocks.shape[2:])
    samples = np.einsum("rbk...,bk->rb...", grouped, weights).reshape(-1, *blocks.shape[2:])
    value = np.einsum("rk...,k->...", blocks, lengths / lengths.sum() / replicas)
    return Estimate.from_samples(samples, value)


def _change(blocks: Array) -> Estimate | None:
    """Of block means [replica, block, ...], from the first half of the run to the second."""
    replicas, count = blocks.shape[:2]
    if count < 2 or replicas * count < 4:
        return None
    changes = blocks[:, count - count // 2 :] - blocks[:, : count // 2]
    return Estimate.from_samples(changes.mean(axis=1) if replicas > 1 else changes[0])


def drifts(blocks: Array, floor: Any) -> bool:
    """Whether block means [replica, block, ...] differ between the first and the second half.

    Steady ones trip this a few times in 10 000 runs. Changes under `floor` are round-off.
    """
    if (change := _change(blocks)) is None:
        return False
    limit = math.sqrt(16 + 2 * math.log(max(change.size / 6, 1)))  # more values, more chances
    significant = np.abs(normal_score(change.value, change.error, change.dof)) > limit
    return bool(np.any(significant & (np.abs(change.value) > floor)))


def slow_modes(current: Array, energy: Array) -> Array:
    """What settles last in an open chain: the current, and the energy of either half."""
    half = energy.shape[-1] // 2
    return np.stack([current, energy[..., :half].mean(-1), energy[..., half:].mean(-1)], axis=-1)


def chain_notes(
    chain: Any, record: Arrays, modes: Array, drifting: bool = False
) -> tuple[str, ...]:
    """The verdict on a run between baths, given its block means of `slow_modes`."""
    drifting = drifting or drifts(modes, floor=1e-9 * abs(chain.unit))
    current = Estimate.from_samples(modes[..., 0].ravel())
    time = chain.relaxation_steps_at(abs(current.value) + 2 * current.error)
    notes = shortcomings(record, time, drifting, chain.starts_in_equilibrium)
    energies = modes[..., 1:].mean(-1)
    if not chain.notes and _is_frozen(chain, record["edges"], energies, time):
        notes = (
            "Not steady: the replicas differ in energy by more than heat can explain, so defects "
            "such as domain walls are frozen in. Try another start, or warmer baths.",
            *notes,
        )
    if not notes and _remembers_its_start(chain, record["edges"], energies):
        burn_in, end = record["edges"][[0, -1]]
        notes = (
            "Perhaps not steady: slow spin waves in so cold a chain still carry the energy of its "
            f"{chain.start} start. Use start='profile', or raise burn_in from {burn_in:,} to "
            f"{_rounded(10 * end)} or more.",
        )
    return notes + chain.notes


def _is_frozen(chain: Any, edges: Array, energies: Array, time: float) -> bool:
    """What never moves shows no drift, but each replica has caught another amount of it."""
    if chain.plain or chain.starts_in_equilibrium or len(energies) < 2:
        return False
    at_one_time = min(max(chain.bath_temperatures), chain.unit) / math.sqrt(chain.L)
    allowed = np.clip(6 * math.sqrt(2 * time / (edges[-1] - edges[0])), 0.5, 2.5) * at_one_time
    return bool(energies.mean(axis=1).std(ddof=1) > allowed + 1e-9 * chain.unit)


def _remembers_its_start(chain: Any, edges: Array, energies: Array) -> bool:
    """A tail that falls as a power of time hides from `drifts`, so a guess of it has a say."""
    replicas, change = energies.mean(axis=1), _change(energies)
    leftover, round_off = chain.leftover_energy(edges[0], edges[-1]), 1e-12 * abs(chain.unit)
    if abs(leftover) > 2.5 * Estimate.from_samples(replicas).error + round_off:
        return True
    if change is None or not leftover or abs(change.value) < round_off:
        return False
    # A tail is likely here, and its sign is known, so less evidence counts: a smaller drift, or a
    # single replica that has trapped some heat.
    excess = np.sign(leftover) * (replicas - np.median(replicas))
    trapped = len(replicas) >= 8 and excess.max() > 20 * np.median(np.abs(excess))
    return bool(
        trapped or normal_score(-np.sign(leftover) * change.value, change.error, change.dof) > 2.3
    )


def ring_notes(ring: Any, record: Arrays, drifting: bool = False) -> tuple[str, ...]:
    if ring.scheme not in CONSERVING_SCHEMES:
        return (f"No steady state: {ring.scheme!r} breaks a conservation law. Use 'dtoe'.",)
    if not ring.plain and len(record["history"]) == 1:
        return (
            "The errors are too small: one replica of this ring keeps the one energy that it drew. "
            "Raise replicas to 8.",
        )
    return shortcomings(record, ring.relaxation_steps, drifting, ring.start == "thermal")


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
