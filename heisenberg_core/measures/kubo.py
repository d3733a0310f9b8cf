"""The conductivity of a ring in equilibrium, from the fluctuations of its energy current.

Q(n) is the energy that all updates moved to the right in n steps. The slope of ⟨Q(n)²⟩, divided
by 2 L Var ε, is the running Green-Kubo integral, and κ is its plateau.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from .. import theory
from .. import validation as check
from ..compiled import lattice, rings
from ..compiled.tallies import bond_cosines
from ..engine.jobs import Arrays
from ..estimate import Estimate, block_average, derive, normal_score
from ..models.model import Row
from ..models.ring import Ring
from ..validation import Array
from .measure import Measure, Run, columns

_DEPTH = 4  # lags per level


@dataclass(frozen=True, kw_only=True, repr=False)
class GreenKubo(Run):
    """κ per step. Without a plateau it is only a lower bound."""

    kappa: Estimate
    plateau: bool
    window: tuple[int, int]  # the lags between which `kappa` was read
    lags: Array = field(compare=False)  # 1, 2, 3, 4, 6, 8, 12, ...
    spread: Estimate  # ⟨Q²⟩ / (2 L Var ε) at each lag

    headline = ("kappa", "window")

    @property
    def times(self) -> Array:
        """The steps to which `running` belongs: midway between successive lags."""
        return (self.lags + np.append(0, self.lags[:-1])) / 2

    @property
    def running(self) -> Estimate:
        """The running integral κ(n)."""
        gaps = np.diff(self.lags, prepend=0)
        return derive(lambda spread: np.diff(spread, prepend=0) / gaps, self.spread)

    def between(self, first: int, last: int) -> Estimate:
        """The mean of the running integral between two of the `lags`."""
        lags = self.lags.tolist()
        if first not in lags or last not in lags or first >= last:
            raise ValueError(f"need two rising lags out of {lags}, got {first} and {last}")
        return _slope(self.spread, self.lags, lags.index(first), lags.index(last))

    def rows(self, profiles: bool) -> list[Row]:
        return [{**columns(kappa=self.kappa), "plateau": self.plateau}]


def _slope(spread: Estimate, lags: Array, first: int, last: int) -> Estimate:
    return derive(lambda s: (s[last] - s[first]) / (lags[last] - lags[first]), spread)


def _find_plateau(spread: Estimate, lags: Array) -> tuple[int, bool]:
    """The index of the lag that begins the octave to read κ from, and whether it is a plateau.

    On a plateau the running integral equals its own mean so far. Once the two agree within 5 %,
    and nothing later is significantly higher, κ is read from the *next* octave, which keeps the
    selection from biasing it. Without a plateau, the last octave that is good to 10 % is taken.
    """
    octaves = [i for i in range(len(lags) - 2) if lags[i + 2] == 2 * lags[i]]
    slopes = {i: _slope(spread, lags, i, i + 2) for i in octaves}
    for i in octaves:
        if i + 2 not in slopes:
            break
        lag = derive(lambda s, slope, i=i: 1 - s[i + 2] / lags[i + 2] / slope, spread, slopes[i])  # type: ignore[misc]
        kappa = slopes[i + 2]
        rises = (derive(np.subtract, slopes[later], kappa) for later in octaves if later > i + 2)
        if (
            abs(lag.value) < 0.05
            and lag.error < 0.04
            and not any(
                rise.value > 0.01 * kappa.value
                and normal_score(rise.value, rise.error, rise.dof) > 3.5
                for rise in rises
            )
        ):
            return i + 2, True
    precise = [i for i in octaves if slopes[i].error < 0.1 * slopes[i].value]
    return (precise[-1] if precise else octaves[0]), False


@dataclass(frozen=True)
class GreenKuboJob(Measure):
    kind, call, models = "green_kubo", "green_kubo", (Ring,)
    unused_options = ("target_error", "correlation_window")
    fewest_steps = 256
    snapshots_per_octave = 0

    def __post_init__(self) -> None:
        check.choice("the scheme, for Green-Kubo,", self.model.scheme, ("dtoe",))
        if self.model.temperature == 0:
            raise ValueError(f"Green-Kubo needs T > 0, that is E > -|K|, got {self.model!r}")

    @classmethod
    def wanted_steps(cls, model: Any) -> tuple[float, float]:
        return max(5000 * model.relaxation_steps, 200_000), 50 * model.relaxation_steps

    def start(self, rng: Generator) -> Arrays:
        spins = lattice.from_ring(self.model._draw(rng))
        shape = (self.steps.bit_length() - 5, _DEPTH)
        return {
            "lattice": spins,
            "cosine_sum": bond_cosines(spins, self.model.L)[1:].sum(keepdims=True),
            "past": np.zeros(shape),
            "squares": np.zeros(shape),
        }

    def advance(self, arrays: Arrays, rng: Generator, step: int, count: int) -> None:
        k_dt, rule = lattice.motion(self.model.K, self.model.dt)
        rings.advance_green_kubo(
            arrays["lattice"], self.model.L, k_dt, rule, (step, step + count),
            arrays["cosine_sum"][0], arrays["past"], arrays["squares"],
        )  # fmt: skip

    def snapshot(self, arrays: Arrays) -> Array:
        cosines = bond_cosines(arrays["lattice"], self.model.L)
        return np.array([-self.model.K * cosines[1:].mean()])

    def totals(self, arrays: Arrays) -> Arrays:
        return {"squares": arrays["squares"] * self.model.K**2}

    def _spread(self, record: Arrays) -> tuple[Array, Estimate]:
        ring, edges, per_step = self.model, record["edges"], record["squares"]
        lengths = np.diff(edges)
        longest = min(lengths.sum() / 16, lengths.min() / 2)
        pairs = [(0, 1), (0, 2)] + [(k, m) for k in range(per_step.shape[2]) for m in (3, 4)]
        pairs = [(k, m) for k, m in pairs if m << k <= longest]
        blocks = np.empty((*per_step.shape[:2], len(pairs)))
        for column, (level, multiple) in enumerate(pairs):
            samples = np.diff(np.maximum((edges >> level) - multiple + 1, 0))
            blocks[..., column] = per_step[..., level, multiple - 1] * lengths / samples
        blocks /= 2 * ring.L * theory.energy_variance(ring.temperature, ring.K)
        lags = np.array([multiple << level for level, multiple in pairs])
        return lags, block_average(blocks, lengths, 10 * ring.relaxation_steps)

    def conclude(self, record: Arrays) -> GreenKubo:
        lags, spread = self._spread(record)
        first, plateau = _find_plateau(spread, lags)
        notes: tuple[str, ...] = ()
        if not plateau:
            notes = (
                f"No plateau by a lag of {lags[first + 2]:,} steps: kappa is only a lower bound. "
                f"Raise steps from {self.steps:,} to {10 * self.steps:,} or more.",
            )
        return GreenKubo(
            **self.common_fields(record),
            notes=notes,
            kappa=_slope(spread, lags, first, first + 2),
            plateau=plateau,
            window=(int(lags[first]), int(lags[first + 2])),
            lags=lags,
            spread=spread,
        )
