"""A user's steps must do the same in one call as in several, since measures cut them as they like.

A noisy step may use its random numbers in another order then. So only a difference that goes the
same way for nearly every draw counts.
"""

import dis
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import SFC64, Generator

from .own_code import Rehearsal, asked_for

_DRAWS, _MAJORITY = 80, 0.75  # 70 votes of 80 go one way by chance 3 times in 10¹²
# Shares of one step's motion. Between the two lie weak drives, and coarse adaptive integrators.
_SUSPECT, _WRONG = 2e-4, 1e-2
_CLOCK = (
    "For a clock, give step a parameter `time` with no default, and add the steps taken to it. "
    "For a memory, let initial return a dict of arrays, and change them in place"
)


def check_cuts(model: Any) -> None:
    drawn = Rehearsal(model)

    def after(draw: int, *counts: int) -> Rehearsal:
        trial = drawn.copy()
        trial.rng = Generator(SFC64(draw))
        return trial.after(*counts)

    start, longest = after(0), min(100, model.steps_per_call)
    name, one, many = start.name, after(0, 1), after(0, longest)
    is_noisy = many.rng.random() != start.rng.random()
    if many.equals(start) and one.equals(start):
        # With no noise and no clock, what has rested once rests for ever.
        may_move = is_noisy or "time" in asked_for(model.dynamics.step, 3, start.arrays)
        if not may_move or _rebinds_its_spins(model.dynamics.step):
            raise ValueError(
                f"{name}.step changes nothing: it must change the spins in place, as "
                "spins[:] = ... does, and the start must not be a fixed point"
            )
    elif many.equals(one) and not one.equals(after(0, 1, 1)) and after(0, 2).equals(one):
        raise ValueError(f"{name}.step must take `count` steps, but takes one whatever count is")

    def falls_short(draw: int) -> Any:
        at_once, singly = after(draw, 16).returned[0], sum(after(draw, *[1] * 16).returned)
        return abs(singly) > 3 * abs(at_once) + 1e-9

    def is_no_sum(draw: int) -> Any:
        """On one and the same path, nothing is left to chance."""
        whole, cut = after(draw, 2), after(draw, 1, 1)
        is_sum = np.isclose(whole.returned[0], sum(cut.returned), 1e-4, 1e-9)
        return whole.equals(cut) and not is_sum

    if one.returned[0] is not None and any(map(_is_systematic, (falls_short, is_no_sum))):
        raise ValueError(f"{name}.step must return the sum over its steps, and not their mean")
    for steps in (2, 7) if is_noisy else (2, 7, longest):

        def gap(draw: int, share: float, steps: int = steps) -> Any:
            """Only the last step is cut off, so that chaos has no time to blow up round-off."""
            cut = after(draw, steps - 1)
            before, whole = cut.numbers, after(draw, steps)
            difference, motion = whole.numbers - cut.after(1).numbers, whole.numbers - before
            round_off = 100 * np.spacing(np.abs(cut.arrays["spins"] * 1.0).max())
            allowed = share * np.abs(motion).max() + round_off
            return np.sign(difference) * (np.abs(difference) > allowed)

        if _is_systematic(lambda draw: gap(draw, _SUSPECT)):
            message = f"{name}.step does other things in one call of {steps} steps than in two. "
            if _is_systematic(lambda draw: gap(draw, _WRONG)):
                raise ValueError(message + _CLOCK)
            advice = f"An adaptive integrator needs a finer tolerance. {_CLOCK}"
            warnings.warn(message + advice, stacklevel=2)
            break


def _is_systematic(votes_of: Callable[[int], Any]) -> bool:
    """Whether any entry votes the same way, +1 or −1, for nearly every draw of the noise."""
    votes = 0
    for draw in range(1, _DRAWS + 1):
        votes = votes + votes_of(draw)
        if np.abs(votes).max() < _MAJORITY * draw:
            return False
    return True


def _rebinds_its_spins(step: Any) -> bool:
    """`spins = ...` leaves the caller's array as it was. `spins += ...` does not."""
    if not hasattr(step, "__func__") or not hasattr(step, "__code__"):
        return False
    name, code = step.__code__.co_varnames[1:2], list(dis.get_instructions(step))
    return any(
        each.opname == "STORE_FAST" and each.argval in name and "=" not in before.argrepr
        for before, each in zip(code, code[1:], strict=False)
    )
