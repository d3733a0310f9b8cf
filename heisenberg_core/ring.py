"""The closed ring, under the four update schemes."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from . import kernels, lattice, relaxation, starts
from . import validation as check
from .baths import Bath
from .jobs import UPDATES_PER_CALL, Arrays, Job, Run, random_stream
from .progress import progress_bar
from .statistics import Estimate, block_average, drifts
from .validation import Array

SCHEMES = ("euler", "precession", "odd_even_euler", "dtoe")
_EULER_SCHEMES = ("euler", "odd_even_euler")
_PARALLEL_SCHEMES = ("euler", "precession")


def _check_size(name: str, L: Any) -> int:
    size = check.integer(name, L, 4, check.MAX_L)
    if size % 2:
        raise ValueError(f"{name} of a ring must be even, from 4 to {check.MAX_L}, got {size}")
    return size


@dataclass(frozen=True)
class Ring:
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


def _new_tallies() -> Array:
    return lattice.aligned_zeros((2, 2 * kernels.MAX_R, lattice.WIDEST_PACK))


def _advance(arrays: Arrays, ring: Ring, step: int, count: int, tally_every: int = 0) -> None:
    k_dt, rule = lattice.motion(ring.K, ring.dt, euler=ring.scheme in _EULER_SCHEMES)
    kernels.advance_ring(
        arrays["lattice"], ring.L, k_dt, rule, ring.scheme in _PARALLEL_SCHEMES,
        (step, step + count), arrays["tallies"], tally_every,
    )  # fmt: skip


def _check_spins(spins: ArrayLike, scheme: str) -> Array:
    spins = check.real_array("spins", spins, -1e150, 1e150)
    if spins.ndim != 2 or spins.shape[1] != 3:
        raise ValueError(f"spins must have the shape (L, 3), got {spins.shape}")
    lengths = np.linalg.norm(spins, axis=1)
    if scheme not in _EULER_SCHEMES and (np.abs(lengths - 1) > 1e-6).any():
        row = int(np.abs(lengths - 1).argmax())
        raise ValueError(
            f"for {scheme!r}, |S| must be 1 within 1e-6, got {lengths[row]} in row {row}"
        )
    return spins


def evolve(
    spins: ArrayLike, dt: float = 1.0, steps: int = 1000, scheme: str = "dtoe", K: float = 1.0
) -> Array:
    """The spins (L, 3) of a ring after some steps, as a new array. Rows 0, 2, 4, ... move first.

    The schemes are those of the paper's Fig. 1: "euler", "precession", "odd_even_euler", "dtoe".
    """
    spins = _check_spins(spins, check.choice("scheme", scheme, SCHEMES))
    ring = Ring(L=len(spins), dt=dt, E=0, K=K, scheme=scheme)
    steps = check.integer("steps", steps, 0, check.MAX_STEPS)
    arrays = {"lattice": lattice.from_ring(spins), "tallies": _new_tallies()}
    steps_per_call = max(1, UPDATES_PER_CALL // (ring.L + 100))
    with progress_bar(steps * ring.L) as bar:
        for step in range(0, steps, steps_per_call):
            count = min(steps_per_call, steps - step)
            _advance(arrays, ring, step, count)
            bar.update(count * ring.L)
    result = lattice.by_site(arrays["lattice"][:, :3], ring.L)
    if not np.isfinite(result).all():
        message = f"the spins overflowed: {scheme!r} is unstable. Lower dt or steps, or use 'dtoe'."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return result


def _pick(correlations: Estimate, l: int, r: int) -> Estimate:
    return correlations[..., check.integer("l", l, 1, 2) - 1, check.integer("r", r, 1, 3) - 1]


@dataclass(frozen=True)
class RingHistory:
    """Time series, burn-in included, as means over the ring and the replicas."""

    steps: Array
    energy: Estimate
    spin_squared: Estimate
    correlations: Estimate  # [time, l − 1, r − 1]

    def correlation(self, l: int, r: int) -> Estimate:
        return _pick(self.correlations, l, r)


@dataclass(frozen=True, kw_only=True, repr=False)
class RingRun(Run):
    """Time averages on a ring: the energy density, S² and C_lr."""

    energy: Estimate
    spin_squared: Estimate
    correlations: Estimate  # [l − 1, r − 1]
    history: RingHistory = field(compare=False)

    headline = ("energy", "spin_squared", "correlations")

    def correlation(self, l: int, r: int) -> Estimate:
        """C_lr for l = 1, 2 and r = 1, 2, 3."""
        return _pick(self.correlations, l, r)


@dataclass(frozen=True)
class RingJob(Job):
    kind = "ring"
    snapshots_per_octave = 3
    even_snapshots = 32

    @classmethod
    def wanted_steps(cls, model: Any) -> tuple[float, float]:
        return max(100 * model.relaxation_steps, 20_000), 50 * model.relaxation_steps

    def start(self, rng: Generator) -> Arrays:
        return {"lattice": lattice.from_ring(self.model._draw(rng)), "tallies": _new_tallies()}

    def advance(self, arrays: Arrays, rng: Generator, step: int, count: int) -> None:
        _advance(arrays, self.model, step, count, self.tally_interval)

    def _moments(self, tallies: Array) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):
            return np.asarray(tallies.sum(axis=(0, 2)) / self.model.L)

    def snapshot(self, arrays: Arrays) -> Array:
        L, tallies = self.model.L, _new_tallies()
        kernels.tally_ring(arrays["lattice"], L, tallies)
        spins = arrays["lattice"][:, :3, kernels.FIRST_SLOT : kernels.FIRST_SLOT + L // 2]
        return np.append(np.einsum("ijk,ijk", spins, spins) / L, self._moments(tallies))

    def totals(self, arrays: Arrays) -> Arrays:
        return {"pair_sums": self._moments(arrays["tallies"])}

    def _notes(self, record: Arrays, correlations: Array) -> tuple[str, ...]:
        ring = self.model
        if ring.scheme != "dtoe":
            return (f"No steady state: {ring.scheme!r} breaks a conservation law. Use 'dtoe'.",)
        drifting = drifts(correlations, floor=1e-9)
        return relaxation.shortcomings(
            record, ring.relaxation_steps, drifting, ring.start == "thermal"
        )

    @np.errstate(invalid="ignore", over="ignore")  # Euler's scheme can overflow
    def conclude(self, record: Arrays) -> RingRun:
        ring, edges = self.model, record["edges"]
        # The longest density wave of the ring bounds the correlation time.
        kappa = relaxation.diffusivity(ring.K * ring.dt, ring.temperature / abs(ring.K))
        time = ring.relaxation_steps + ring.L**2 / (4 * math.pi**2 * kappa)
        blocks = lattice.legendre(
            lattice.per_sample(record["pair_sums"], edges, self.tally_interval)
        )
        correlations = block_average(blocks, np.diff(edges), time)

        steps, squares = record["history_steps"], record["history"][..., 0]
        series = Estimate.from_samples(lattice.legendre(record["history"][..., 1:]))
        integrals = np.cumsum(np.diff(steps) * (squares[:, 1:] + squares[:, :-1]) / 2, axis=1)
        at_edges = np.pad(integrals, ((0, 0), (1, 0)))[:, np.searchsorted(steps, edges)]
        return RingRun(
            **self.common_fields(record),
            notes=self._notes(record, blocks),
            energy=correlations[0, 0].scaled(-ring.K),
            spin_squared=block_average(np.diff(at_edges) / np.diff(edges), np.diff(edges), time),
            correlations=correlations,
            history=RingHistory(
                steps, series[:, 0, 0].scaled(-ring.K), Estimate.from_samples(squares), series
            ),
        )
