"""How energy or spin spreads on a ring: C(x, t), its width, and the diffusivity.

Each Fourier mode's mean squared change over a lag, divided by its own measured variance, says how
much of it has decayed. Times the equal-time spectrum, that is C(q, t) without the noise of the
mode's amplitude, which a slow mode would take very long to average away.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from .. import theory
from .. import validation as check
from ..engine.jobs import Arrays
from ..estimate import Estimate, derive
from ..models.model import Row
from ..models.ring import CONSERVING_SCHEMES, Ring
from ..validation import Array
from .measure import Measure, Run, columns, rows_of, run_one
from .steadiness import ring_notes

_ORIGINS = 32  # in time, within the longest lag
_SPINS_AT_ONCE = 2**15
_MISFIT = 0.1  # the root mean square that a profile may differ from a Gaussian by, beyond noise
_MOST_VALUES = 10**8  # lags × L × replicas


@dataclass(frozen=True, kw_only=True, repr=False)
class Spreading(Run):
    """C(x, t) = ⟨q_i(0) q_i+x(t)⟩ − ⟨q⟩², with t in steps."""

    of: str
    lags: Array = field(compare=False)
    x: Array = field(compare=False)  # from −L/2 to L/2 − 1
    correlation: Estimate  # [lag, x]
    raw_correlation: Estimate  # the same, as measured, without the equal-time spectrum put in
    width: Estimate  # [lag]: W of the best A exp(−x²/W²)
    diffusivity: Estimate  # per step: the slope of W²/4 over the last octave of lags

    headline = ("of", "width", "diffusivity")

    def rows(self, profiles: bool) -> list[Row]:
        """One for each lag, or with `profiles` for each lag and distance."""
        row = {"of": self.of, "lag": self.lags[:, None]}
        row |= columns(width=self.width[:, None], diffusivity=self.diffusivity)
        return rows_of(
            row | {"x": self.x} | columns(correlation=self.correlation) if profiles else row
        )


def _gaussians(x: Array, profiles: Array) -> tuple[Array, Array]:
    """The width of the best Gaussian for each profile [lag, x], and those Gaussians."""

    def fitted(logs: Array) -> tuple[Array, Array]:  # for trial ln W [lag, trial]
        shapes = np.exp(-np.minimum((x / np.exp(logs)[..., None]) ** 2, 100))
        overlaps, norms = np.einsum("ltx,lx->lt", shapes, profiles), (shapes**2).sum(axis=2)
        return overlaps / np.sqrt(norms), (overlaps / norms)[..., None] * shapes

    grid = np.arange(math.log(0.2), math.log(4 * len(x)), 0.25)
    shapes = np.exp(-np.minimum((x / np.exp(grid)[:, None]) ** 2, 100))
    best = (profiles @ shapes.T / np.linalg.norm(shapes, axis=1)).argmax(axis=1)
    logs = grid[best]
    for step in (0.25, 0.03, 0.003):  # to the top of a parabola through three trials
        low, middle, high = fitted(logs[:, None] + [-step, 0, step])[0].T
        bend = np.maximum(2 * middle - low - high, 1e-300)
        logs += step * np.clip(high - low, -2 * bend, 2 * bend) / (2 * bend)
    return np.where(logs > math.log(0.3), np.exp(logs), 0), fitted(logs[:, None])[1][:, 0]


def _conserved_axes(ring: Ring) -> Array:
    """The components of the total spin that the equation of motion conserves, as [3, count]."""
    strongest = ring.fields[np.linalg.norm(ring.fields, axis=1).argmax()]
    if ring.anisotropy == 1 and not strongest.any():
        return np.eye(3)
    axis = strongest / np.linalg.norm(strongest) if ring.anisotropy == 1 else np.array([0, 0, 1.0])
    if np.abs(np.cross(ring.fields, axis)).max() > 1e-12 * ring.unit:
        raise ValueError(
            "of='spin' needs a conserved component, so all fields along one axis, which with an "
            f"anisotropy is z. Only of='energy' is conserved in {ring!r}"
        )
    return axis[:, None]


@dataclass(frozen=True)
class SpreadingJob(Measure):
    of: str = "energy"
    lags: Any = None

    kind, call, models = "spreading", "spreading", (Ring,)
    bulky = ("changes",)
    snapshots_per_octave = 0

    def __post_init__(self) -> None:
        ring, lags = self.model, self.lags
        check.choice("the scheme, for spreading,", ring.scheme, CONSERVING_SCHEMES)
        if ring.temperature == 0:
            raise ValueError(f"spreading needs T > 0, that is E > -|K|, got {ring!r}")
        if check.choice("of", self.of, ("energy", "spin")) == "spin":
            _conserved_axes(ring)
        if lags is None:  # until the width is a tenth of the ring, or 50 sites
            quarter = min(ring.L / 10, 50) ** 2 / (16 * ring.guessed_diffusivity)
            lags = np.array([1, 2, 4]) * min(math.ceil(float(f"{quarter:.0e}")), 10**6)
        lags = [
            check.integer("a lag", lag, 0, check.MAX_STEPS // 16)
            for lag in check.as_list("lags", lags)
        ]
        if not any(lags) or lags != sorted(set(lags)):
            raise ValueError(f"lags must rise, and reach 1 step or more, got {lags}")
        check.integer("lags × L × replicas", len(lags) * ring.L * self.replicas, 1, _MOST_VALUES)
        check.assign(self, lags=tuple(lags))

    @property
    def shortest(self) -> int:
        return 8 * self.lags[-1]

    @property
    def blocks(self) -> int:
        return 1 if self.replicas > 1 else 4  # few, since each holds lags × L/2 numbers

    @property
    def cost(self) -> float:
        return super().cost + (30 + 5 * len(self.lags)) * self.model.L / self._grid[0]

    def wanted_steps(self) -> tuple[float, float]:
        return max(500 * self.lags[-1], 20_000), super().wanted_steps()[1]

    @cached_property
    def _grid(self) -> tuple[int, int]:
        """The steps between frames, and between those frames that serve as origins."""
        every = math.gcd(*self.lags)
        return every, every * math.ceil(self.lags[-1] / every / _ORIGINS)

    @cached_property
    def _axes(self) -> Array:
        return _conserved_axes(self.model) if self.of == "spin" else np.ones((1, 1))

    @property
    def _frames_at_once(self) -> int:
        return min(_SPINS_AT_ONCE // self.model.L + 1, _ORIGINS)

    def start(self, rng: Generator) -> Arrays:
        modes, components = self.model.L // 2 + 1, self._axes.shape[1]
        return {
            **self.model.new_state(rng),
            # Complex numbers are kept as pairs.
            "origins": np.zeros(
                (self.lags[-1] // self._grid[1] + self._frames_at_once + 1, components, 2 * modes)
            ),
            "changes": np.zeros((len(self.lags), modes)),
            "pairs": np.zeros(len(self.lags)),
            "mean": np.zeros((components, 2 * modes)),
            "power": np.zeros(modes),
            "frames": np.zeros(1),
        }

    def _spectra(self, frames: Array) -> Array:
        """[frame, component, 2 × mode]. A site's field energy is shared between its two bonds."""
        ring = self.model
        if self.of == "spin":
            density = self._axes.T @ frames.transpose(0, 2, 1)
        elif ring.plain:
            density = ring.bond_energies(frames)[:, None] - ring.energy
        else:
            own = ring.field_energies(frames)
            density = (ring.bond_energies(frames) + (own + np.roll(own, -1, axis=1)) / 2)[:, None]
        return np.fft.rfft(
            density / (abs(ring.unit) if self.of == "energy" else 1), norm="ortho"
        ).view(float)

    def advance(self, arrays: Arrays, rng: Generator, step: int, count: int) -> None:
        (every, period), end = self._grid, step + count
        stride = every * self._frames_at_once
        for first in range(step, end, stride):
            last = min(first + stride, end)
            times = np.arange((first // every + 1) * every, last + 1, every)
            frames = np.empty((len(times), self.model.L, 3))
            self.model.advance(arrays, rng, first, last - first, every, frames)
            ending = (times - np.append(0, self.lags)[:, None]) % period == 0  # [0 or lag, frame]
            if (wanted := ending.any(axis=0)).any():
                self._add(arrays, times[wanted], ending[:, wanted], self._spectra(frames[wanted]))

    def _add(self, arrays: Arrays, times: Any, ending: Any, spectra: Array) -> None:
        origins, period = arrays["origins"], self._grid[1]
        origins[times[ending[0]] // period % len(origins)] = spectra[ending[0]]
        for index, lag in enumerate(self.lags):
            later = ending[index + 1] & (times - lag > self.burn_in)
            changes = origins[(times[later] - lag) // period % len(origins)]
            changes -= spectra[later]
            arrays["changes"][index] += _power(changes).sum(axis=0)
            arrays["pairs"][index] += len(changes)
        arrays["mean"] += spectra.sum(axis=0)
        arrays["power"] += _power(spectra).sum(axis=0)
        arrays["frames"] += len(spectra)

    def totals(self, arrays: Arrays) -> Arrays:
        names = ("changes", "pairs", "power", "frames") + (() if self.model.plain else ("mean",))
        return {name: arrays[name].copy() for name in names}

    def _equal_time(self, variance: Array, reach: int) -> Array:
        """The spectrum at lag 0: exact if known, or else measured out to a distance `reach`."""
        ring, distance = self.model, np.abs(np.fft.fftfreq(self.model.L, 1 / self.model.L))
        if not ring.plain:
            return np.fft.rfft(np.fft.irfft(variance) * (distance <= reach)).real
        if self.of == "energy":
            return np.full(len(variance), theory.energy_variance(ring.temperature / abs(ring.K)))
        return np.fft.rfft((-ring.energy / ring.K) ** distance).real

    def conclude(self, record: Arrays) -> Spreading:
        ring, lags, x = self.model, np.array(self.lags), np.arange(self.model.L) - self.model.L // 2
        changes = self.average(record, record["changes"] / record["pairs"][..., None] / 2)
        variance = self.average(record, record["power"] / record["frames"])
        reach = 0
        if not ring.plain:
            mean = self.average(record, record["mean"] / record["frames"][..., None])
            variance = derive(lambda power, mean: power - _power(mean), variance, mean)
            at_once = derive(np.fft.irfft, variance)[: ring.L // 2]
            reach = 2 + 2 * int(
                np.argmin(np.append(np.abs(at_once.value) > 3 * at_once.error, False))
            )
        scale = ring.unit**2 if self.of == "energy" else 1

        def in_space(spectra: Array) -> Array:
            return scale * np.fft.fftshift(np.fft.irfft(spectra), axes=-1)

        def normalised(changes: Array, variance: Array) -> Array:
            exact = self._equal_time(variance, reach)
            # The total has one value in each replica, and so no variance worth dividing by.
            return in_space(exact * (1 - changes / np.append(exact[0], variance[1:])))

        correlation = derive(normalised, changes, variance)
        width = derive(lambda profiles: _gaussians(x, profiles)[0], correlation)
        earlier = np.flatnonzero((lags > 0) & (2 * lags <= lags[-1]))[-1:]
        growth = width[-1] ** 2 - (width[earlier[0]] ** 2 if len(earlier) else 0)
        lost = changes.value[-1, 0] / self._equal_time(variance.value, reach)[0]
        judged = lags >= (lags[earlier[0]] if len(earlier) else lags[-1])
        return Spreading(
            **self.common_fields(record),
            notes=ring_notes(ring, record)
            + self._doubts(x, correlation[judged], lags[judged], lost),
            of=self.of,
            lags=lags,
            x=x,
            correlation=correlation,
            raw_correlation=derive(lambda c, v: in_space(v - c), changes, variance),
            width=width,
            diffusivity=growth / (4 * (lags[-1] - lags[earlier].sum())),
        )

    def _doubts(self, x: Array, profiles: Estimate, lags: Array, lost: float) -> tuple[str, ...]:
        """About the lags from which the diffusivity comes."""
        ring, notes = self.model, []
        if self.of == "spin" and lost > 0.05:
            # The loss per unit time falls as dt² or faster. At T = ∞ it is about 0.0013 dt³.
            time = lags[-1] * ring.dt * abs(ring.unit)
            dt = ring.dt * math.sqrt(0.02 / -math.log(max(1 - lost, 0.05)))
            dt = min(dt, (15 / time) ** (1 / 3) / abs(ring.unit)) if lost > 0.8 else dt
            notes.append(
                f"DTOE has lost {min(lost, 1):.0%} of the total spin's correlation by the last "
                f"lag. Lower dt from {ring.dt:g} to {dt:.2g}, and raise the lags in step."
            )
        widths, gaussians = _gaussians(x, profiles.value)
        edge = profiles[:, np.abs(x) > 0.45 * ring.L].mean(axis=1)
        wrapped = (widths > ring.L / 4) | (
            edge.value - 5 * edge.error > 0.03 * gaussians.max(axis=1)
        )
        if wrapped.any():
            notes.append(
                f"The profile has wrapped round the ring by a lag of {lags[wrapped][0]:,}. Raise L "
                f"from {ring.L}, or use shorter lags."
            )
        misfit = ((profiles.value - gaussians) ** 2 - 3 * profiles.error**2).sum(axis=1)
        if (bent := (misfit > _MISFIT**2 * (gaussians**2).sum(axis=1)) & ~wrapped).any():
            notes.append(
                f"The profile is not Gaussian at a lag of {lags[bent][-1]:,}, so its width gives "
                "no diffusivity. Transport may still be ballistic: try longer lags."
            )
        return tuple(notes)


def _power(spectra: Array) -> Array:
    """|·|² of [..., component, 2 × mode], summed over the components."""
    squares = np.einsum("...cm,...cm->...m", spectra, spectra)
    return squares[..., ::2] + squares[..., 1::2]


def spreading(
    ring: Ring,
    of: str = "energy",
    lags: Sequence[float] | None = None,
    steps: float | None = None,
    burn_in: float | None = None,
    replicas: int = 8,
    seed: int = 0,
    threads: int | None = None,
    *,
    progress: bool = True,
) -> Spreading:
    """C(x, t) of the "energy" or the "spin", over all sites and many origins, at `lags` in steps.

    The spin is the whole vector, or with an anisotropy or a field its one conserved component.
    """
    settings = steps, burn_in, replicas, seed
    return run_one(
        "spreading", ring, *settings, threads=threads, progress=progress, of=of, lags=lags
    )
