"""The correlations C_lr of a ring."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from ..advice.steadiness import drifts
from ..compiled import lattice
from ..compiled.layout import FIRST_SLOT
from ..compiled.tallies import MAX_R, tally_ring
from ..engine.jobs import also_takes_arrays
from ..models.interfaces import RingWithKernel
from ..models.model import Has, Row
from ..statistics.estimate import Estimate
from ..validation import Array, Arrays
from . import sites
from .blocks import per_sample
from .result import columns, rows_of

# The columns of the time series. The energy is there only if it is not −K C_11.
_SPIN_SQUARED = 0
_MOMENTS = slice(1, 7)
_ENERGY = 7


@dataclass(frozen=True)
class RingHistory:
    """Time series, burn-in included, as means over the ring and the replicas."""

    steps: Array
    energy: Estimate
    spin_squared: Estimate
    correlations: Estimate  # [time, l − 1, r − 1]

    def correlation(self, l: int, r: int) -> Estimate:
        return sites.pick(self.correlations, l, r)


@dataclass(frozen=True, kw_only=True, repr=False)
class RingRun(sites.RunWithSites):
    """Time averages on a ring: the exchange energy per bond, S² and C_lr."""

    energy: Estimate
    spin_squared: Estimate
    correlations: Estimate  # [l − 1, r − 1]
    history: RingHistory = field(compare=False)

    headline = ("energy", "spin_squared", "correlations")

    def correlation(self, l: int, r: int) -> Estimate:
        """C_lr for l = 1, 2 and r = 1, 2, 3."""
        return sites.pick(self.correlations, l, r)

    def rows(self, profiles: bool) -> list[Row]:
        correlations = {f"C{l}{r}": self.correlation(l, r) for l in (1, 2) for r in (1, 2, 3)}
        row = columns(energy=self.energy, spin_squared=self.spin_squared, **correlations)
        if profiles and self.site_means is not None:
            return rows_of({"site": np.arange(self.model.L), **row, **self.site_columns()})
        return [row]


def _new_tallies() -> Array:
    """Empty sums for the kernel: [side, moment, lane]."""
    return lattice.aligned_zeros((2, 2 * MAX_R, lattice.WIDEST_PACK))


@also_takes_arrays
@dataclass(frozen=True)
class RingJob(sites.MeasureWithSites):
    model: RingWithKernel
    sites: bool | None = None

    kind = "ring"
    call = "steady_state"
    snapshots_per_octave = 3
    even_snapshots = 32

    def start(self, rng: Generator) -> Arrays:
        return {**self.model.new_state(rng), "tallies": _new_tallies(), **self._new_site_sums()}

    def advance(self, state: Arrays, rng: Generator, step: int, count: int) -> None:
        self.model.advance(state, rng, step, count, self.tally_interval)

    def _moments(self, tallies: Array) -> Array:
        """The six pair moments per site, from the kernel's sums."""
        with np.errstate(invalid="ignore", over="ignore"):
            return np.asarray(tallies.sum(axis=(0, 2)) / self.model.L)

    def snapshot(self, state: Arrays) -> Array:
        L = self.model.L
        tallies = _new_tallies()
        tally_ring(state["lattice"], L, tallies)
        spins = state["lattice"][:, :3, FIRST_SLOT : FIRST_SLOT + L // 2]
        row = np.append(np.einsum("ijk,ijk", spins, spins) / L, self._moments(tallies))
        if Has.EXACT_EQUILIBRIUM in self.model.has:
            return row
        with np.errstate(invalid="ignore", over="ignore"):
            return np.append(row, self.model.bond_energies(self.model.spins_of(state)).mean())

    def totals(self, state: Arrays) -> Arrays:
        return {"pair_sums": self._moments(state["tallies"])} | self._site_totals(state)

    @np.errstate(invalid="ignore", over="ignore")  # Euler's scheme can overflow
    def conclude(self, record: Arrays) -> RingRun:
        ring = self.model
        edges = record["edges"]
        time = self.guesses.correlation_steps
        blocks = lattice.legendre(per_sample(record["pair_sums"], edges, self.tally_interval))
        correlations = self.average(record, blocks, time)

        steps = record["history_steps"]
        squares = record["history"][..., _SPIN_SQUARED]
        series = Estimate.from_samples(lattice.legendre(record["history"][..., _MOMENTS]))
        integrals = np.cumsum(np.diff(steps) * (squares[:, 1:] + squares[:, :-1]) / 2, axis=1)
        at_edges = np.pad(integrals, ((0, 0), (1, 0)))[:, np.searchsorted(steps, edges)]
        site_means = self._site_means(record)
        if site_means is None or Has.EXACT_EQUILIBRIUM in ring.has:
            energy = correlations[0, 0] * -ring.K
            energies = series[:, 0, 0] * -ring.K
        else:  # S·B counts every bond twice, and the field once
            means: Any = site_means.samples
            doubled = ring.unit * means[..., 4] + ring.field_energies(means[..., :3])
            energy = Estimate.from_samples(-doubled.mean(axis=1) / 2)
            energies = Estimate.from_samples(record["history"][..., _ENERGY])
        return RingRun(
            **self.common_fields(record, blocks),
            notes=self.guesses.notes(record, drifts(blocks, floor=1e-9)),
            energy=energy,
            site_means=site_means,
            _turn_means=self._site_means(record, "turn_sums"),
            spin_squared=self.average(record, np.diff(at_edges) / np.diff(edges), time),
            correlations=correlations,
            history=RingHistory(steps, energies, Estimate.from_samples(squares), series),
        )
