"""Guesses about any list of bonds between two baths."""

import math
from functools import cached_property

import numpy as np

from ..models.lattice import Lattice
from ..validation import Array, Arrays
from .chains import BathGuesses
from .notes import Note, Notes
from .steadiness import shortcomings


class LatticeGuesses(BathGuesses):
    model: Lattice

    @cached_property
    def relaxation_steps(self) -> float:
        """Heat diffuses to the furthest site as in a hot chain, and all of it passes the baths."""
        lattice = self.model
        angle = min(math.sqrt(np.square(lattice._strengths).mean()) * lattice.dt, 1)
        to_a_bath = np.minimum(*lattice._distances)
        length = 2 * to_a_bath[np.isfinite(to_a_bath)].max()
        # A bath that is seldom redrawn passes little heat, and so does one that is never at rest.
        chances = np.array(lattice._baths.chances)[lattice._baths.sides]
        contacts = (1 / (1 / chances + chances / angle**2)).sum()
        # Measured when hot: 1 in a line, and 0.3 in a cubic lattice, per unit of K and time.
        diffusivity = angle * min(lattice.L / lattice.bonds, 1)
        return float(length**2 / (math.pi**2 * diffusivity) + lattice.L / contacts)

    @property
    def correlation_steps(self) -> float:
        return math.inf

    @property
    def in_equilibrium(self) -> bool:
        return len(set(self.model.bath_temperatures)) == 1

    def lengths(self) -> tuple[float, float]:
        return max(40 * self.relaxation_steps, 20_000), max(5 * self.relaxation_steps, 1000)

    def _notes(self, record: Arrays, drifting: bool, modes: Array) -> Notes:
        """A run may be too short, or some bonds may never hear of the baths."""
        notes = shortcomings(record, self.relaxation_steps, drifting, self.in_equilibrium)
        is_cut_off = np.isinf(np.minimum(*self.model._distances))
        bonds = np.asarray(self.model.pairs)[self.model._strengths > 0]
        stranded = bonds[is_cut_off[bonds]]
        if self.in_equilibrium or not len(stranded):
            return notes
        cut_off = Note(
            f"No unique steady state: site {stranded[0]} and its neighbours are cut off from both "
            "baths, and keep the energy of their start.",
            "Join them by a bond, or leave them out.",
            cause="cut off",
        )
        return (*notes, cut_off)
