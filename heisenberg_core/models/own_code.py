"""Calling a user's code: with what it names, and with errors that say whose they are."""

import contextlib
import copy
import inspect
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from numpy.random import SFC64, Generator

from .. import validation as check
from ..validation import Arrays


def asked_for(function: Any, leading: int, arrays: Collection[str]) -> tuple[str, ...]:
    """Which of `time` and the arrays a function names, after its leading parameters.

    A parameter `time` that has a default is the function's own affair.
    """
    try:
        parameters = list(inspect.signature(function).parameters.values())[leading:]
    except (TypeError, ValueError):  # some of NumPy's functions have no signature
        return ()
    named = [
        each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    needed = {each.name for each in named if each.default is each.empty}
    if unknown := needed - {"time", *arrays}:
        raise TypeError(f"nothing is called {min(unknown)!r}: it may name {['time', *arrays]}")
    return tuple(each.name for each in named if each.name in {*needed, *arrays})


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise ValueError(f"{name} failed: {error!r}") from error


def as_arrays(start: Any) -> Arrays:
    """Copies, by name, of what `initial` returns."""
    named = start if isinstance(start, dict) else {"spins": start}
    return {name: np.array(check.unmasked(name, x), order="C") for name, x in named.items()}


class Rehearsal:
    """One replica of a Dynamics, on which a few steps are tried."""

    def __init__(self, model: Any, seed: int = 0, floats: bool = False) -> None:
        self.model, self.name = model, type(model.dynamics).__name__
        self.rng, self.steps = Generator(SFC64(seed)), 0
        self.returned: list[Any] = []
        with blaming(f"{self.name}.initial"):
            self.arrays = as_arrays(model.dynamics.initial(self.rng))
        if floats:
            self.arrays = {name: np.array(array * 1.0) for name, array in self.arrays.items()}

    def copy(self) -> "Rehearsal":
        """It spares drawing the same start again, which may take a Monte Carlo run."""
        return copy.deepcopy(self, {id(self.model): self.model})

    def after(self, *counts: int) -> "Rehearsal":
        """Calls of these lengths."""
        step = self.model.dynamics.step
        with blaming(f"{self.name}.step"):
            names = asked_for(step, 3, self.arrays.keys() - {"spins"})
            for count in counts:
                named = self.named(names)
                returned = step(self.arrays["spins"], self.rng, count, **named)
                self.returned.append(check.unmasked("its result", returned))
                self.steps += count
        return self

    def named(self, names: Collection[str]) -> Arrays:
        known = self.arrays | {"time": self.steps * self.model.dt}
        return {name: known[name] for name in names}

    @property
    def numbers(self) -> Any:
        """All of its arrays in one row."""
        row = np.concatenate([each.ravel() for each in self.arrays.values()])
        return row.view(row.real.dtype).astype(float)

    def equals(self, other: "Rehearsal") -> bool:
        return np.array_equal(self.numbers, other.numbers)
