"""The closed ring, under the four update schemes."""

from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from .. import validation as check
from ..compiled import lattice, rings
from ..compiled.tallies import MAX_R
from ..engine.jobs import Arrays, random_stream
from ..validation import Array
from . import starts
from .baths import Bath
from .model import Model, Row

SCHEMES = ("euler", "precession", "odd_even_euler", "dtoe")
EULER_SCHEMES = ("euler", "odd_even_euler")
_PARALLEL_SCHEMES = ("euler", "precession")


def _check_size(name: str, L: Any) -> int:
    size = check.integer(name, L, 4, check.MAX_L)
    if size % 2:
        raise ValueError(f"{name} of a ring must be even, from 4 to {check.MAX_L}, got {size}")
    return size


@dataclass(frozen=True)
class Ring(Model):
    """L spins on a ring, at the energy density E in [−|K|, 0], or at that of the temperature T.

    `start` is "thermal", or "far" for a state far from equilibrium. Both have the energy density
    to round-off.
    """

    L: int
    dt: float
    E: float | None = None
    K: float = 1.0
    T: float | None = None
    scheme: str = "dtoe"
    start: str = "thermal"

    def __post_init__(self) -> None:
        K = check.coupling(self.K)
        T, E = check.temperature_or_energy("Ring", self.T, self.E)
        check.assign(
            self,
            L=_check_size("L", self.L),
            dt=check.positive("dt", self.dt),
            K=K,
            T=T,
            E=None if E is None else check.real("E", E, -abs(K), 0),
            scheme=check.choice("scheme", self.scheme, SCHEMES),
            start=check.choice("start", self.start, ("thermal", "far")),
        )

    def __repr__(self) -> str:
        shown = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None)
        return f"Ring({', '.join(shown)})"

    @property
    def energy(self) -> float:
        return Bath(T=self.T, E=self.E).energy(self.K)

    @property
    def temperature(self) -> float:
        return Bath(T=self.T, E=self.E).temperature(self.K)

    @property
    def relaxation_steps(self) -> float:
        """A rough time for local correlations to settle. Spin waves scatter at a rate near T²."""
        coldness = abs(self.K) / max(self.temperature, 0.03 * abs(self.K))
        return 20 * (1 + coldness**2) / max(min(abs(self.K) * self.dt, 1), 1e-12)

    def spins(self, seed: int = 0, replica: int = 0) -> Array:
        """The starting state of one replica, as an (L, 3) array for `evolve`."""
        seed = check.integer("seed", seed, 0, 2**128 - 1)
        replica = check.integer("replica", replica, 0, check.MAX_REPLICAS)
        return self._draw(random_stream(self, seed, replica))

    def _draw(self, rng: Generator) -> Array:
        return starts.ring(self.L, self.energy, self.K, self.start == "thermal", rng)

    def row(self) -> Row:
        return super().row() | {"E": self.energy, "T": self.temperature}

    def new_state(self, rng: Generator) -> Arrays:
        return {"lattice": lattice.from_ring(self._draw(rng)), "tallies": new_tallies()}

    def advance(self, state: Arrays, rng: Any, step: int, count: int, every: int = 0) -> None:
        k_dt, rule = lattice.motion(self.K, self.dt, self.scheme in EULER_SCHEMES)
        rings.advance_ring(
            state["lattice"], self.L, k_dt, rule, self.scheme in _PARALLEL_SCHEMES,
            (step, step + count), state["tallies"], every,
        )  # fmt: skip


def new_tallies() -> Array:
    return lattice.aligned_zeros((2, 2 * MAX_R, lattice.WIDEST_PACK))
