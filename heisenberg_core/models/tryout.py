"""A few steps of a user's Dynamics, which catch the usual mistakes before a long run does."""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from ..validation import Array, Arrays
from .cuts import check_cuts
from .own_code import Rehearsal, asked_for, blaming


class Tryout(NamedTuple):
    outcome: list[Array]  # part of the name of a stored run
    dtype: Any
    has_current: bool
    bonds: int  # 0 without `energies`
    others: Arrays = {}  # the arrays of a start besides its spins


def rehearse(model: Any) -> Tryout:
    """What a start, one step and two steps give."""
    start = _checked_start(model)
    one, both = _checked_steps(start, 1), _checked_steps(start, 2)
    trials = [start, one, both]
    spins = [each.arrays["spins"] for each in trials]
    others = {name: array for name, array in start.arrays.items() if name != "spins"}
    outcome, bonds = [*spins, np.array([one.returned[0] or 0, both.returned[0] or 0])], 0
    if hasattr(model.dynamics, "energies"):
        outcome.append(energies := _energies(model.dynamics.energies, trials, others))
        bonds = energies.shape[1]
    outcome += [both.numbers] if others else []
    return Tryout(outcome, spins[0].dtype, one.returned[0] is not None, bonds, others)


def check_step(model: Any) -> None:
    first, second = Rehearsal(model), Rehearsal(model)
    first.after(3)  # on its own arrays, which must not matter to the second
    if not (first.equals(second.after(3)) and first.equals(Rehearsal(model).after(3))):
        raise ValueError(
            f"{first.name} gives other spins from the same seed: draw all random numbers from the "
            "argument rng, and not from np.random. Keep no state on the model or in globals: "
            "give step a parameter `time` for a clock, and let initial return a dict of arrays"
        )
    if whole := [name for name, array in first.arrays.items() if array.dtype.kind in "iu"]:
        with contextlib.suppress(ValueError):  # the step may be written for whole numbers
            in_floats = Rehearsal(model, floats=True).after(3).arrays
            if any((in_floats[name] % 1).any() for name in whole):
                raise TypeError(
                    f"{first.name}.initial returns whole numbers: use floats in {whole}"
                )
    check_cuts(model)


def _checked_start(model: Any) -> Rehearsal:
    start = Rehearsal(model)
    name, spins = start.name, start.arrays.get("spins", np.zeros(0))
    if spins.shape != (model.L, 3) or spins.dtype.kind not in "iuf":
        raise ValueError(
            f"{name}.initial must return real spins, alone or as 'spins' in a dict, of the shape "
            f"({model.L}, 3), got the shape {spins.shape} and the type {spins.dtype}"
        )
    for key, array in start.arrays.items():
        is_a_name = str(key).isidentifier() and key not in ("rng", "count", "time")
        if not is_a_name or array.dtype.kind not in "biufc":
            raise TypeError(f"{name}.initial gave {key!r}: it needs numbers, and a name of its own")
    if not np.isfinite(start.numbers).all():
        raise ValueError(f"{name}.initial gave NaN or infinity")
    return start


def _checked_steps(start: Rehearsal, count: int) -> Rehearsal:
    trial = start.copy().after(count)
    [returned] = trial.returned
    is_a_number = isinstance(returned, int | float | np.generic | np.ndarray)
    if returned is not None and not (
        is_a_number and np.ndim(returned) == 0 and np.isreal(returned)
    ):
        raise TypeError(
            f"{trial.name}.step must change the spins in place, as spins[:] = ... does, and return "
            f"None or one number, got {type(returned).__name__}"
        )
    if not np.isfinite(np.append(trial.numbers, returned or 0)).all():
        raise ValueError(f"{trial.name}.step gave NaN or infinity")
    return trial


def _energies(method: Any, trials: list[Rehearsal], others: Arrays) -> Array:
    frames, name = np.array([each.arrays["spins"] for each in trials]), trials[0].name
    with blaming(f"{name}.energies"):
        named = [each.named(asked_for(method, 1, others)) for each in trials]
        stacked = {key: np.array([each[key] for each in named]) for key in named[0]}
        together = np.asarray(method(frames.copy(), **stacked), float)
        alone = np.asarray(method(frames[1].copy(), **named[1]), float)
    if together.shape != (3, alone.size) or not alone.size or not np.allclose(together[1], alone):
        raise ValueError(
            f"{name}.energies must take spins [..., L, 3] to finite energies [..., bond], each "
            f"frame alone, but took {frames.shape} to {together.shape} and {frames[1].shape} to "
            f"{alone.shape}. Count axes from the end, as in spins[..., 1:, :] and axis=-1."
        )
    return together
