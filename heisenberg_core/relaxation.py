"""Rough relaxation times, and the verdict on whether a run was long enough.

The guesses only choose defaults, starting profiles, batch lengths and warnings. No reported
value is computed from them. They lean to the slow side of the measured κ and ξ.
"""

import math

from .jobs import Arrays


def diffusivity(k_dt: float, T: float) -> float:
    """κ per step, with T in units of |K|."""
    angle = min(max(abs(k_dt), 1e-12), 1e12)
    coldness = 0.6 / max(T * max(angle, 1), 0.03)
    return min(1.6 * angle, 1 + 0.4 / max(angle, 1) ** 2) * (1 + coldness**2)


def contact_conductance(k_dt: float, T: float) -> float:
    """κ/ξ: a third of the spin-wave transmission, with its resonances blurred by the heat."""
    angle = min(max(abs(k_dt), 1e-6), 1e12)
    blur = math.exp(-((0.1 * angle * min(T, 1)) ** 2))
    return max((1 - abs(math.cos(angle)) * blur) / 3, 1e-13)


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
