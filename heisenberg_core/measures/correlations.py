"""The correlations C_lr of a ring."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from .. import validation as check
from ..compiled import lattice
from ..compiled.layout import FIRST_SLOT
from ..compiled.tallies import MAX_R, tally_ring
from ..engine.jobs import Arrays
from ..estimate import Estimate, derive
from ..models.model import Row
from ..models.ring import Ring
from ..validation import Array
from . import sites
from .measure import Measure, columns, rows_of
from .steadiness import drifts, ring_notes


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
    return lattice.aligned_zeros((2, 2 * MAX_R, lattice.WIDEST_PACK))


@dataclass(frozen=True)
class RingJob(Measure):
    sites: bool | None = None

    kind, call, models = "ring", "steady_state", (Ring,)
    bulky = ("site_sums",)
    unused_options = ("target_error", "correlation_window")
    snapshots_per_octave = 3
    even_snapshots = 32

    def __post_init__(self) -> None:
        check.assign(self, sites=sites.checked_option(self.model, self.sites))

    def start(self, rng: Generator) -> Arrays:
        return {**self.model.new_state(rng), "tallies": _new_tallies(), **sites.new_sums(self)}

    def advance(self, arrays: Arrays, rng: Generator, step: int, count: int) -> None:
        self.model.advance(arrays, rng, step, count, self.tally_interval)

    def _moments(self, tallies: Array) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):
            return np.asarray(tallies.sum(axis=(0, 2)) / self.model.L)

    def snapshot(self, arrays: Arrays) -> Array:
        L, tallies = self.model.L, _new_tallies()
        tally_ring(arrays["lattice"], L, tallies)
        spins = arrays["lattice"][:, :3, FIRST_SLOT : FIRST_SLOT + L // 2]
        row = np.append(np.einsum("ijk,ijk", spins, spins) / L, self._moments(tallies))
        if self.model.plain:  # its energy is −K C_11
            return row
        with np.errstate(invalid="ignore", over="ignore"):
            return np.append(row, self.model.bond_energies(self.model.spins_of(arrays)).mean())

    def totals(self, arrays: Arrays) -> Arrays:
        return {"pair_sums": self._moments(arrays["tallies"])} | sites.totals(self.model, arrays)

    @np.errstate(invalid="ignore", over="ignore")  # Euler's scheme can overflow
    def conclude(self, record: Arrays) -> RingRun:
        ring, edges = self.model, record["edges"]
        time = ring.correlation_steps
        blocks = lattice.legendre(
            lattice.per_sample(record["pair_sums"], edges, self.tally_interval)
        )
        correlations = self.average(record, blocks, time)

        steps, squares = record["history_steps"], record["history"][..., 0]
        series = Estimate.from_samples(lattice.legendre(record["history"][..., 1:7]))
        integrals = np.cumsum(np.diff(steps) * (squares[:, 1:] + squares[:, :-1]) / 2, axis=1)
        at_edges = np.pad(integrals, ((0, 0), (1, 0)))[:, np.searchsorted(steps, edges)]
        if "site_sums" in record:
            site_means = self.average(
                record, lattice.per_sample(record["site_sums"], edges, self.tally_interval)
            )
        else:
            site_means = None
        if ring.plain or site_means is None:
            energy, energies = correlations[0, 0] * -ring.K, series[:, 0, 0] * -ring.K
        else:  # S·B counts every bond twice, and the field once
            energy = derive(
                lambda m: -(ring.unit * m[:, 4] + ring.field_energies(m[:, :3])).mean() / 2,
                site_means,
            )
            energies = Estimate.from_samples(record["history"][..., 7])
        return RingRun(
            **self.common_fields(record),
            notes=ring_notes(ring, record, drifts(blocks, floor=1e-9)),
            energy=energy,
            site_means=site_means,
            spin_squared=self.average(record, np.diff(at_edges) / np.diff(edges), time),
            correlations=correlations,
            history=RingHistory(steps, energies, Estimate.from_samples(squares), series),
        )
