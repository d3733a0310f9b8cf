"""One replica of a user's Dynamics, on which a few steps are tried before any real run."""

from __future__ import annotations

import copy
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import SFC64, Generator

from ..validation import Array, Arrays
from .own_code import blaming

if TYPE_CHECKING:
    from .own_model import OwnModel


class Rehearsal:
    """With `floats`, whole numbers become floats. `spins` replace those of `initial`."""

    def __init__(
        self, model: OwnModel, seed: int = 0, floats: bool = False, spins: Array | None = None
    ) -> None:
        self.model = model
        self.name = type(model.dynamics).__name__
        self.rng = Generator(SFC64(seed))
        self.steps = 0
        self.returned: list[float | None] = []  # by each call
        with blaming(f"{self.name}.initial"):
            self.arrays = model.draw_arrays(self.rng)
        if spins is not None:
            self.arrays["spins"] = spins.copy()
        if floats:
            self.arrays = {name: np.array(array * 1.0) for name, array in self.arrays.items()}

    def copy(self) -> Rehearsal:
        """It spares drawing the same start again, which may take a Monte Carlo run."""
        return copy.deepcopy(self, {id(self.model): self.model})  # all but the model

    def after(self, *counts: int) -> Rehearsal:
        """Take steps, in calls of these lengths."""
        with blaming(self.model.step_name):
            rule = self.model.rule_for(self.arrays.keys() - {"spins"})
            for count in counts:
                steps = range(self.steps, self.steps + count)
                self.returned.append(rule.take(self.arrays["spins"], self.rng, steps, self.arrays))
                self.steps += count
        return self

    def named(self, names: Collection[str]) -> Arrays:
        known = self.arrays | {"time": self.steps * self.model.dt}
        return {name: known[name] for name in names}

    @property
    def numbers(self) -> Array:
        """All of its arrays in one row, with each complex number as two."""
        row = np.concatenate([each.ravel() for each in self.arrays.values()])
        return row.view(row.real.dtype).astype(float)

    def equals(self, other: Rehearsal) -> bool:
        return np.array_equal(self.numbers, other.numbers)
