"""The correlations C_lr of a ring."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from .. import validation as check
from ..compiled import lattice
from ..compiled.layout import FIRST_SLOT
from ..compiled.tallies import tally_ring
from ..engine.jobs import Arrays
from ..estimate import Estimate, block_average, drifts
from ..models import relaxation
from ..models.model import Row
from ..models.ring import Ring, new_tallies
from ..validation import Array
from .measure import Measure, Run, columns
from .steadiness import shortcomings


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

    def rows(self, profiles: bool) -> list[Row]:
        correlations = {f"C{l}{r}": self.correlation(l, r) for l in (1, 2) for r in (1, 2, 3)}
        return [columns(energy=self.energy, spin_squared=self.spin_squared, **correlations)]


@dataclass(frozen=True)
class RingJob(Measure):
    kind, call, models = "ring", "steady_state", (Ring,)
    unused_options = ("target_error", "correlation_window")
    snapshots_per_octave = 3
    even_snapshots = 32

    @classmethod
    def wanted_steps(cls, model: Any) -> tuple[float, float]:
        return max(100 * model.relaxation_steps, 20_000), 50 * model.relaxation_steps

    def advance(self, arrays: Arrays, rng: Generator, step: int, count: int) -> None:
        self.model.advance(arrays, rng, step, count, self.tally_interval)

    def _moments(self, tallies: Array) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):
            return np.asarray(tallies.sum(axis=(0, 2)) / self.model.L)

    def snapshot(self, arrays: Arrays) -> Array:
        L, tallies = self.model.L, new_tallies()
        tally_ring(arrays["lattice"], L, tallies)
        spins = arrays["lattice"][:, :3, FIRST_SLOT : FIRST_SLOT + L // 2]
        return np.append(np.einsum("ijk,ijk", spins, spins) / L, self._moments(tallies))

    def totals(self, arrays: Arrays) -> Arrays:
        return {"pair_sums": self._moments(arrays["tallies"])}

    def _notes(self, record: Arrays, correlations: Array) -> tuple[str, ...]:
        ring = self.model
        if ring.scheme != "dtoe":
            return (f"No steady state: {ring.scheme!r} breaks a conservation law. Use 'dtoe'.",)
        drifting = drifts(correlations, floor=1e-9)
        return shortcomings(record, ring.relaxation_steps, drifting, ring.start == "thermal")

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
