"""The open chain between two heat baths. ../reference.py has its step in plain NumPy."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from .. import validation as check
from ..compiled import chains, lattice
from ..compiled.bath_draws import Draws
from ..compiled.layout import BOND_SUM
from ..compiled.tallies import bond_cosines
from ..validation import Array, Arrays
from . import starts, transport
from .baths import Bath, BetweenBaths, draw_directions, inverse_temperature
from .couplings import Values
from .model import Has
from .monte_carlo import graded_spins
from .spins import SpinModel

_LEAST_CHANCE = 1e-9  # a draw's azimuth comes from the digits that deciding on it has left over


@dataclass(frozen=True, repr=False)
class OpenChain(BetweenBaths, SpinModel):
    """Spins 1 to L between the bath spins 0 and L + 1, moved by DTOE steps.

    Parameters
    ----------
    L : int
        The number of spins, from 1 on. There are L + 1 bonds.
    dt : float
        The time step, in units in which a spin in a field B turns at the rate B.
    left, right : Bath
        The heat baths. With varying K, an anisotropy or a field, they must be given by T.
    K : float or array, default 1
        The coupling, or L + 1 of them, with 0 for a cut. Above 0 it is a ferromagnet.
    start : {'profile', 'hot', 'cold'}, default 'profile'
        Local equilibrium near the expected profile, random spins, or the ground state.
    anisotropy : float, default 1
        A, the weight of the z components in a bond's energy.
    field : float or array, default 0
        A number or L numbers along z, or an (L, 3) array, in units of energy.

    Notes
    -----
    H = −Σ K_i (SˣSˣ + SʸSʸ + A SᶻSᶻ) − Σ h_i·S_i. The step is that of Sec. IV A of Bagchi and
    Mohanty, arXiv:1206.2827, and `heisenberg_core.reference` has it in plain NumPy.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> chain = hc.OpenChain(20, 1.0, hc.Bath(T=2), hc.Bath(T=0.5))
    >>> chain.bath_temperatures
    (2.0, 0.5)
    """

    L: int
    dt: float
    left: Bath
    right: Bath
    K: Any = 1.0
    start: str = "profile"
    anisotropy: float = dataclasses.field(default=1.0, kw_only=True)
    field: Any = dataclasses.field(default=0.0, kw_only=True)

    bath_spins: ClassVar[int] = 1

    def __post_init__(self) -> None:
        start = check.choice("start", self.start, ("profile", "hot", "cold"))
        check.assign(self, L=check.integer("L", self.L, 1, check.MAX_L), start=start)
        self._check_terms()
        self._check_baths()
        for bath in (self.left, self.right):
            if bath.rate:
                check.real("a bath's rate times dt", bath.rate * self.dt, _LEAST_CHANCE, math.inf)

    @cached_property
    def has(self) -> Has:
        return super().has | Has.BATHS

    @cached_property
    def chances(self) -> list[float]:
        """That each bath spin is redrawn at its turn."""
        return [-math.expm1(-rate * self.dt) for rate in self.bath_rates]

    def new_state(self, rng: Generator, spins: Array | None = None) -> Arrays:
        spins = self._draw(rng) if spins is None else spins
        return {"lattice": lattice.from_spins(spins), "inflow": np.zeros(1)}

    def _draw(self, rng: Generator) -> Array:
        """One replica's starting spins, with those of the baths."""
        if self.plain and self.start == "profile":
            return starts.open_chain(self.L, transport.end_energies(self), self.K, rng)
        if self.plain:
            energy = 0.0 if self.start == "hot" else -abs(self.K)
            return starts.open_chain(self.L, np.full(2, energy), self.K, rng)
        ends = {"profile": self.bath_temperatures, "hot": (math.inf,) * 2, "cold": (0, 0)}
        return graded_spins(self, ends[self.start], transport.bond_resistances(self), rng)

    def advance(
        self,
        state: Arrays,
        rng: Generator,
        step: int,
        count: int,
        every: int = 0,
        frames: Array = lattice.UNUSED,
    ) -> None:
        """After each `every`-th step, add to the state's tallies and fill the next frame."""
        draws, holds = self._draws(rng, step, count)
        for arguments in self._stages(state, range(step, step + count), every, frames):
            chains.advance_open_chain(*arguments, draws, holds, state["inflow"])

    def _draws(self, rng: Generator, first: int, count: int) -> tuple[Draws, Any]:
        """Each bath's directions, and when it holds, from two uniform numbers a step."""
        # One array for both baths. With several smaller ones malloc hands their memory back to the
        # system after every call, which costs a short chain a third of its speed.
        directions = np.empty((2, 3, count))
        uniforms = rng.random((count, 2, 2))
        holds = np.empty((2, count), bool) if min(self.chances) < 1 else None
        ends = (self.K[0], self.K[-1]) if isinstance(self.K, Values) else (self.K, self.K)
        for bath, (T, chance) in enumerate(zip(self.bath_temperatures, self.chances, strict=True)):
            if holds is not None:  # a number that falls below the chance is still uniform there
                holds[bath] = uniforms[:, bath, 1] >= chance
                uniforms[:, bath, 1] /= chance
            K = ends[bath] if self.anisotropy == 1 else 0  # see `bath_spin`
            draw_directions(T, K, uniforms[:, bath], out=directions[bath])
        left, right = (inverse_temperature(T, self.unit) for T in self.bath_temperatures)
        return Draws(directions, first, (left, right)), holds

    def _bonds_and_flow(self, state: Arrays) -> tuple[Array, Array]:
        """Bonds 0..L and, up to a constant, what sites 0..L have moved into them, over −unit.

        By continuity, what passed a site is what came from the bath less what stayed on the way.
        """
        if self.plain:
            bonds = np.empty(self.bonds)
            bond_cosines(state["lattice"], bonds)
            return bonds, state["inflow"][0] - (np.cumsum(bonds) - bonds)
        spins = self.spins_of(state)
        bonds = self.bond_energies(spins) / -self.unit
        stayed = np.cumsum(bonds + self.field_energies(spins)[:-1] / -self.unit) - bonds
        return bonds, state["inflow"][0] - stayed

    def snapshot(self, state: Arrays) -> Array:
        """The mean bond energy, and the energy that has passed a site, up to a constant."""
        bonds, flow = self._bonds_and_flow(state)
        return np.array([bonds.mean(), flow[1:].mean()]) * -self.unit

    def totals(self, state: Arrays) -> Arrays:
        """The current and each bond's energy, summed over all steps."""
        bonds, flow = self._bonds_and_flow(state)
        # The kernel sums a bond just before its left spin moves; just after, it is larger by the
        # flow. For even bonds "before" belongs to the previous step, hence the last term.
        sums = lattice.by_site(state["lattice"][:, BOND_SUM:], self.bonds)[:, 0] + flow / 2
        sums[::2] += bonds[::2] / 2
        return {"current": -self.unit * flow[1:].mean(), "energy": -self.unit * sums}
