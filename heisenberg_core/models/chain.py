"""The open chain between two heat baths."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from .. import theory
from .. import validation as check
from ..compiled import chains, lattice
from ..compiled.layout import BOND_SUM
from ..compiled.tallies import bond_cosines
from ..engine.jobs import Arrays
from ..validation import Array
from . import relaxation, starts
from .baths import Bath, check_bath, draw_directions, inverse_temperature
from .couplings import Values
from .model import Model, SpinModel
from .monte_carlo import boltzmann_spins

_COLDEST_START = 1e-9  # T in the model's unit of energy
_SLOW_HEAT = 0.1


class BetweenBaths(Model):
    """What follows from a model's L, K and two baths."""

    left: Bath
    right: Bath

    def _check_baths(self) -> None:
        for name in ("left", "right"):
            check_bath(name, getattr(self, name), self.K if self.plain else None)

    @property
    def bath_temperatures(self) -> tuple[float, float]:
        return self.left.temperature(self.unit), self.right.temperature(self.unit)

    @property
    def bath_energies(self) -> tuple[float, float]:
        self.require_plain("A bath's energy, and what is defined by it,", "Use bath_temperatures.")
        return self.left.energy(self.K), self.right.energy(self.K)

    @property
    def energy_drop(self) -> float:
        """E_left − E_right, which has the sign of the current."""
        left, right = self.bath_energies
        return left - right

    @property
    def mean_energy(self) -> float:
        return sum(self.bath_energies) / 2

    @cached_property
    def mean_temperature(self) -> float:
        """The temperature at the mean of the two bath energies."""
        return float(theory.temperature_at(self.mean_energy, self.K))

    def _bath_draws(self, uniforms: Array, couplings: Any) -> Array:
        """Unit vectors [bath, component, step] about z, from four uniform numbers a step."""
        draws = np.empty((2, 3, len(uniforms)))
        for bath, (T, K) in enumerate(zip(self.bath_temperatures, couplings, strict=True)):
            draw_directions(T, K, uniforms[:, 2 * bath :], draws[bath])
        return draws


@dataclass(frozen=True, repr=False)
class OpenChain(BetweenBaths, SpinModel):
    """Spins 1..L between bath spins 0 and L+1, moved by DTOE steps of length dt.

    `start` is "profile" (local equilibrium near the expected profile), "hot" (random spins) or
    "cold" (the ground state, or a quench toward it). K is a number or L + 1 of them. `field` is a
    number or L numbers along z, or an (L, 3) array.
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

    def new_state(self, rng: Generator, spins: Array | None = None) -> Arrays:
        if spins is None:
            spins = self._plain_start(rng) if self.plain else self._general_start(rng)
        return {"lattice": lattice.from_spins(spins), "inflow": np.zeros(1)}

    def _plain_start(self, rng: Generator) -> Array:
        if self.start == "profile":
            kappa, conductance = self._guessed_transport()
            jump = 0.5 * self.energy_drop / (1 + self.L * conductance / kappa)
            ends = np.clip(np.add(self.bath_energies, [-jump, jump]), -abs(self.K), 0)
        else:
            ends = np.full(2, 0.0 if self.start == "hot" else -abs(self.K))
        return starts.open_chain(self.L, ends, self.K, rng)

    def _general_start(self, rng: Generator) -> Array:
        left, right = np.clip(np.divide(self.bath_temperatures, self.unit), _COLDEST_START, 1e9)
        ends = {"profile": (left, right), "hot": (1e9, 1e9), "cold": (_COLDEST_START,) * 2}
        warmth = np.array(ends[self.start]) / np.add(ends[self.start], 1)  # finite, like an energy
        passed = np.cumsum(np.append(0, self._resistances + 1e30 * (self.couplings[:-1] == 0)))
        beta = (1 / np.interp(passed, [0, passed[-1]], warmth) - 1) / self.unit
        K = self.couplings * (beta + np.roll(beta, -1)) / 2
        return boltzmann_spins(K, self.anisotropy, self.fields * beta[:, None], rng)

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
        ends = (self.K[0], self.K[-1]) if isinstance(self.K, Values) else (self.K, self.K)
        draws = self._bath_draws(rng.random((count, 4)), ends if self.anisotropy == 1 else (0, 0))
        left, right = (inverse_temperature(T, self.unit) for T in self.bath_temperatures)
        for stage in self._stages(state, range(step, step + count), every, frames):
            first, end = stage[4]
            own = np.ascontiguousarray(draws[..., first - step : end - step])
            chains.advance_open_chain(*stage, own, (left, right), state["inflow"])

    def _bonds_and_flow(self, state: Arrays) -> tuple[Array, Array]:
        """Bonds 0..L and, up to a constant, what sites 0..L have moved into them, over −unit.

        By continuity, what passed a site is what came from the bath less what stayed on the way.
        """
        if self.plain:
            bond_cosines(state["lattice"], bonds := np.empty(self.bonds))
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

    # Guesses, for defaults and warnings

    @cached_property
    def relaxation_steps(self) -> float:
        """A rough relaxation time of the profile: diffusion, and passage through the contacts."""
        if not self.plain:
            return self.L * float(self._resistances.sum()) / 4
        kappa, conductance = self._guessed_transport()
        return self.L**2 / (math.pi**2 * kappa) + (self.L + 1) / (4 * conductance)

    def _guessed_transport(self) -> tuple[float, float]:
        k_dt, T = self.K * self.dt, self.mean_temperature / abs(self.K)
        kappa = relaxation.diffusivity(k_dt, math.inf if self.start == "hot" else T)
        return kappa, relaxation.contact_conductance(k_dt, T)

    @cached_property
    def _resistances(self) -> Array:
        """Of a general chain's bonds, taken as hot, where heat passes worst. Cuts have none."""
        angles = np.clip(np.abs(self.couplings[:-1]) * self.dt, 1e-12, 1e12)
        detuning = relaxation.detuning(self.couplings, self.anisotropy, self.fields)[:-1]
        resistances = detuning / np.minimum(1.6 * angles, 1)
        for end in (0, -1):  # a bath is noise at all frequencies, so nothing detunes it
            resistances[end] = 0.5 / relaxation.contact_conductance(angles[end], 1.0)
        return np.where(self.couplings[:-1] == 0, 1e-9, resistances)

    def relaxation_steps_at(self, current: float) -> float:
        """Disorder can slow a general chain beyond any guess, but its current then shows that."""
        if self.plain or not self.couplings[:-1].all() or not current > 0:
            return self.relaxation_steps
        drop = np.ptp(theory.energy_at(self.bath_temperatures, self.typical_coupling))
        return max(self.relaxation_steps, self.L * drop / current / 10)

    @property
    def starts_in_equilibrium(self) -> bool:
        return self.start == "profile" and len(set(self.bath_temperatures)) == 1

    def leftover_energy(self, first: float, last: float) -> float:
        """What a hot or cold start may still add to the mean bond energy between two steps."""
        K = self.K if self.plain else self.typical_coupling
        energies = theory.energy_at(self.bath_temperatures, K)
        excitation = energies.mean() + abs(K)
        # Far above a cold bath's energy, collisions are quick: the slow part begins lower down.
        away = {
            "profile": 0,
            "cold": -excitation,
            "hot": min(-energies.mean(), _SLOW_HEAT * abs(K)),
        }
        T = theory.temperature_at(energies.mean(), K) / abs(K)
        if T > 0.15:  # collisions leave no slow waves
            return 0.0
        return away[self.start] * relaxation.slow_wave_tail(self.L, K * self.dt, T, first, last)

    @property
    def notes(self) -> tuple[str, ...]:
        """Why no run of this model can be steady, if so."""
        cuts = np.flatnonzero(self.couplings[:-1] == 0)
        if len(cuts) < 2 or self.starts_in_equilibrium:
            return ()
        return (
            f"No unique steady state: sites {cuts[0] + 1} to {cuts[-1]} are cut off from both "
            "baths, and keep the energy of their start. Leave at most one K at 0.",
        )
