"""Green-Kubo for any currents that a user writes, with their cross terms.

Q_a is the integral of the current a over a time t. The Onsager matrix is the slope of
⟨Q_a Q_b⟩ / 2L against t, once that slope has levelled off. helfand.py finds the plateau.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from .. import validation as check
from ..advice import Guesses, currents, guesses_for
from ..advice.notes import Note, Notes
from ..compiled.walks import DEPTH, follow_each
from ..models.dynamics import Dynamics
from ..models.given_start import GivenStart
from ..models.interfaces import AnyModel
from ..models.model import Has, Model, Row
from ..models.own_model import as_model
from ..models.stored import model_from_settings
from ..statistics.estimate import Estimate, derive
from ..validation import Array, Arrays, Indices
from .average import AverageJob
from .helfand import find_plateau, mean_products, midpoints, running_integral, slope
from .measure import Measure
from .result import Run, columns, rows_of
from .running import run_one

_MOST_CURRENTS = 64
# To see what the frames miss, a *close look* now and then takes the currents at every step.
_FRAMES_IN_A_LOOK = 8
_FRAMES_BETWEEN_LOOKS = 512


@dataclass(frozen=True, kw_only=True, repr=False)
class Onsager(Run):
    """Coefficients per site and unit time. All times are steps × dt."""

    matrix: Estimate  # [current, current]
    plateau: bool
    window: tuple[float, float]  # the times between which `matrix` was read
    lag_times: Array = field(compare=False)  # of 1, 2, 3, 4, 6, 8, 12, ... frames
    spread: Estimate  # ⟨Q_a Q_b⟩ / 2L, as [lag, current, current]
    function: str  # its name, and after " #" the fingerprint or the version
    every: int

    headline = ("matrix", "window")

    @property
    def times(self) -> Array:
        """The times to which `running` belongs: midway between successive lags."""
        return midpoints(self.lag_times)

    @property
    def running(self) -> Estimate:
        """The running integral, as [lag, current, current]."""
        return running_integral(self.spread, self.lag_times)

    def between(self, first: float, last: float) -> Estimate:
        """The mean of the running integral between two times, as [current, current]."""
        longest = self.lag_times[-1]
        first = check.real("the first time", first, 0, np.inf)
        last = check.real("the last time", last, 0, np.inf)
        if not first < last <= longest * (1 + 1e-9):
            raise ValueError(
                f"need two rising times from 0 to {longest:g}, got {first:g} and {last:g}. More "
                "steps reach later times."
            )
        covered = np.diff(np.clip(np.append(0, self.lag_times), first, last))
        weights = covered / covered.sum()
        return derive(lambda running: np.tensordot(weights, running, 1), self.running)

    def rows(self, profiles: bool) -> list[Row]:
        """One for each entry of the matrix. With `profiles`, for each time of `running` too."""
        name, _, code = self.function.partition(" #")
        names = {"function": name, "code": code, "every": self.every, "plateau": self.plateau}
        first, second = np.indices(self.matrix.shape)
        entries = names | {"index_0": first, "index_1": second} | columns(matrix=self.matrix)
        if profiles:
            entries |= {"time": self.times[:, None, None]} | columns(running=self.running)
        return rows_of(entries)

    @classmethod
    def merged(cls, runs: Sequence[Self], pool: Callable[..., Any], **common: Any) -> Onsager:
        every = pool("every", [run.every for run in runs])
        lag_times = min((run.lag_times for run in runs), key=len)
        spread = pool("spread", [run.spread[: len(lag_times)] for run in runs])
        reading = _reading(lag_times, spread, common["steps"])
        others = tuple(n for n in common["notes"] if getattr(n, "cause", "") != "no plateau")
        fields = common | reading | {"notes": reading["notes"] + others}
        return cls(**fields, function=runs[0].function, every=every)


def _reading(lag_times: Array, spread: Estimate, steps: int) -> Row:
    """The fields of the result. The whole matrix is read where its slowest current needs it."""
    lags = np.rint(lag_times / lag_times[0])
    moving = [a for a in range(spread.shape[1]) if spread.value[0, a, a] > 0]
    found = {a: find_plateau(spread[:, a, a], lags, may_fall=True) for a in moving}
    first = max((place for place, _ in found.values()), default=0)
    last = int(np.searchsorted(lags, 2 * lags[first]))
    unsettled = [str(a) for a, (_, is_level) in found.items() if not is_level]
    no_plateau = Note(
        f"No plateau by a time of {lag_times[last]:g} for current {' or '.join(unsettled)}: the "
        "matrix is not yet that of long times.",
        f"Look at `running`, and raise steps from {steps:,} or read it with `between`.",
        cause="no plateau",
    )
    return {
        "notes": (no_plateau,) if unsettled else (),
        "matrix": slope(spread, lag_times, first, last),
        "plateau": not unsettled and bool(np.isfinite(spread.value).all()),
        "window": (float(lag_times[first]), float(lag_times[last])),
        "lag_times": lag_times,
        "spread": spread,
    }


@dataclass(frozen=True)
class OnsagerJob(AverageJob):
    every: int = 1

    kind = "hc_onsager"
    call = "onsager"
    leaves_its_name_to_users = True
    snapshots_per_octave = 0

    @classmethod
    def checked(
        cls,
        model: AnyModel,
        steps: float | None,
        burn_in: float | None,
        replicas: float,
        seed: int,
        **options: object,
    ) -> Measure:
        """`sweep` may give the function as `currents`, or as `function` like that of `average`."""
        if Has.BATHS in model.has:
            raise TypeError(f"onsager needs a closed model, with no baths, got {model!r}")
        if "currents" in options and "function" not in options:
            options["function"] = options.pop("currents")
        return super().checked(model, steps, burn_in, replicas, seed, **options)

    def check_model(self) -> None:
        super().check_model()
        if len(self.function.shape) > 1 or self._count > _MOST_CURRENTS:
            raise ValueError(
                f"{self.function.name} must return [frame, n], with 1 to {_MOST_CURRENTS} currents "
                f"that are each summed over all sites, got {self.function.shape} for each frame"
            )

    @property
    def _count(self) -> int:
        """How many currents there are."""
        return self.function.shape[0] if self.function.shape else 1

    @property
    def _levels(self) -> int:
        """Enough for lags of a quarter of the run."""
        return (self.steps // self.every).bit_length() - 3

    @property
    def totals_bytes(self) -> float:
        return 8 * self._levels * DEPTH * self._count**2

    @property
    def shortest(self) -> int:
        return 128 * self.every

    def wanted_steps(self) -> tuple[float, float]:
        time = self.guesses.relaxation_steps
        affordable = self.guesses.affordable_steps * min(self.model.step_cost / self.cost * 4, 1)
        return min(max(2000 * time, 50_000 * self.every), affordable), self.guesses.lengths()[1]

    def start(self, rng: Generator) -> Arrays:
        count = self._count
        return self.new_state(rng) | {
            "past": np.zeros((self._levels, DEPTH, count)),
            "products": np.zeros((self._levels, DEPTH, count, count)),
            "in_this_look": np.zeros((2, count)),
            "close_looks": np.zeros((4, count)),
        }

    def _frames_by(self, step: Any) -> Any:
        """How many frames have been taken by this step. The burn-in has none."""
        return step // self.every - self.burn_in // self.every

    def advance(self, state: Arrays, rng: Generator, step: int, count: int) -> None:
        end = step + count
        if end <= self.burn_in:
            return self.model.advance(state, rng, step, count)
        period = _FRAMES_BETWEEN_LOOKS * self.every
        first_look = math.ceil(self.burn_in / self.every) * self.every
        while step < end:
            look_begins = step - (step - first_look) % period
            look_ends = look_begins + _FRAMES_IN_A_LOOK * self.every
            is_looking = step < look_ends
            goal = min(end, look_ends if is_looking else look_begins + period)
            every = 1 if is_looking else self.every
            for at, values in self._values(state, rng, range(step, goal), every):
                values = values.reshape(len(at), -1)
                if is_looking:
                    self._look_closely(state, at - look_begins, values)
                self._add_frames_at(state, at, values)
            step = goal

    def _add_frames_at(self, state: Arrays, at: Indices, values: Array) -> None:
        """Of the currents at these steps, add those of the frames to the integrals Q."""
        is_a_frame = at % self.every == 0
        if is_a_frame.any():
            first_frame = int(self._frames_by(at[is_a_frame][0]))
            follow_each(values[is_a_frame], first_frame, state["past"], state["products"])

    def _look_closely(self, state: Arrays, step_in_look: Indices, values: Array) -> None:
        """Add up, for each current: the looks, what the frames miss, its square, and its jumps.

        What the frames miss is the difference between two integrals over the look, one from the
        frames and one from all steps. A smooth window keeps the look's ends out of it.
        """
        length = _FRAMES_IN_A_LOOK * self.every
        missed, last_value = state["in_this_look"]
        looks, missed_squares, squares, jumps = state["close_looks"]
        if step_in_look[0] == 1:
            missed[:] = 0
            last_value[:] = values[0]
        window = np.sin(np.pi * step_in_look / length) ** 2
        window /= np.sqrt(3 / 8 * length)  # so that its squares add up to 1
        missed += window * (self.every * (step_in_look % self.every == 0) - 1) @ values
        squares += (values**2).sum(axis=0) / length
        jumps += (np.diff(values, axis=0, prepend=[last_value]) ** 2).sum(axis=0) / (length - 1)
        last_value[:] = values[-1]
        if step_in_look[-1] == length:
            looks += 1
            missed_squares += missed**2

    def snapshot(self, state: Arrays) -> Array:
        """The square of the mean spin, which shows whether the state stays what it was."""
        return (self.model.spins_of(state).mean(axis=0, dtype=float) ** 2).sum(keepdims=True)

    def totals(self, state: Arrays) -> Arrays:
        products = state["products"].copy()
        products[1:, :2] = 0  # a lower level has these lags too, and zeros take no room in a file
        looks = state["close_looks"].copy()
        return {"sum": state["past"][0, 0].copy(), "products": products, "close_looks": looks}

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")
    def conclude(self, record: Arrays) -> Onsager:  # type: ignore[override]
        model = self.model
        frame_time = self.every * model.dt
        lengths = np.diff(record["edges"])
        edges = self._frames_by(record["edges"])
        sums = np.einsum("rb...,b->rb...", record["products"], lengths, dtype=float)
        longest = max(min((edges[-1] - edges[0]) / 4, np.diff(edges).min()), 4)
        lags, blocks = mean_products(sums, edges, longest)
        blocks *= frame_time**2 / (2 * model.sites)
        reading = _reading(lags * frame_time, self.average(record, blocks), int(lengths.sum()))
        in_window = blocks[:, :, reading["lag_times"] == reading["window"][1]]
        common = self.common_fields(record, np.diagonal(in_window, axis1=-2, axis2=-1))
        reading["notes"] = self._doubts(record, blocks, reading) + reading["notes"]
        name = f"{self.function.name} #{self.code}"
        return Onsager(**common, **reading, function=name, every=self.every)

    def _doubts(self, record: Arrays, blocks: Array, reading: Row) -> Notes:
        """Why the matrix may be wrong, even on a plateau."""
        if not_finite := self._if_not_finite(reading["spread"]):
            return not_finite
        model = self.model
        diagonal = derive(np.diag, reading["matrix"])
        variances = np.diagonal(blocks[:, :, 0], axis1=-2, axis2=-1)
        mean = self.average(record, record["sum"]) * self.every
        looks, *sums = np.einsum("rbkn,b->kn", record["close_looks"], np.diff(record["edges"]))
        missed, squares, jumps = np.array(sums) / looks
        squared_spin = record["history"][:, np.isin(record["history_steps"], record["edges"])]
        # A start of the user's may keep an energy of its own, whatever the model's would do.
        guesses = self.guesses if self.spins is None else Guesses(model)
        return (
            *currents.if_drifting(variances, squared_spin),
            *guesses.notes(record),
            *self._guesses_of_the_start().notes_on_size(),
            *self.guesses.notes_on_step(jumps / (2 * squares)),
            *currents.if_aliased(missed * model.dt / (2 * model.sites), diagonal, self.every),
            *currents.if_flowing(mean, diagonal, sum(reading["window"]) / (2 * model.sites)),
        )

    def _guesses_of_the_start(self) -> Guesses:
        """Only our own models know the temperature at which they start the replicas."""
        start = self.model if self.spins is None else self.spins
        if isinstance(start, dict):  # as a store holds it
            start = model_from_settings(start["model"])
        return guesses_for(as_model(start)) if isinstance(start, Model) else Guesses(self.model)


def onsager(
    model: Model | Dynamics,
    currents: Callable[..., ArrayLike],
    every: int = 1,
    steps: float | None = None,
    burn_in: float | None = None,
    replicas: int = 8,
    seed: int = 0,
    threads: int | None = None,
    *,
    spins: GivenStart = None,
    progress: bool = True,
) -> Onsager:
    """The transport coefficients of any currents, from their fluctuations in equilibrium.

    Parameters
    ----------
    model : Ring, Lattice or Dynamics
        With no baths.
    currents : callable
        Takes spins [frame, site, 3] to [frame, n], where each current is summed over all sites, is
        per unit time, and has the mean 0. It may name the same further parameters as the function
        of `average`.
    every : int, default 1
        Steps between frames. A note says if the frames are too far apart.
    steps : int, optional
        Steps that each replica measures for. The lags reach up to a quarter of that.
    burn_in : int, optional
        Steps that each replica takes first, and that are not measured. By default it follows the
        model's relaxation time.
    replicas : int, default 8
        Independent copies of the model. Each keeps the energy and the magnetisation that it has
        drawn, so the scatter between starts often rules the error. Many short replicas are then
        better than a few long ones, and a printed result says so.
    seed : int, default 0
        The same seed gives exactly the same numbers, on any number of threads.
    threads : int, optional
        By default, one for each core that this process may use.
    spins : array, callable or model, optional
        A start of your own, as in `ensemble`. It sets the state in which the matrix is measured.
    progress : bool, default True
        Whether a run of over a second shows a bar.

    Returns
    -------
    Onsager
        `matrix` [n, n] is per site and unit time, and `plateau` says whether each entry of its
        diagonal has levelled off. `running` [lag, n, n] is the integral at `times` [lag], which
        are steps × dt, and ``between(first, last)`` is its mean between two times. All are
        Estimates, whose entries keep their correlations.

    Notes
    -----
    With Q the integral of a current over a time t, L_ab is the slope of ⟨Q_a Q_b⟩/2L in t. For the
    energy alone, that is the diffusivity times the variance of the energy per site.

    A current that is taken from the equation of motion is not quite that of a finite step, and a
    note says when the step is too long. A small difference of large entries can level off later
    than they do, so look at its own running integral.

    Examples
    --------
    >>> import numpy as np
    >>> import heisenberg_core as hc
    >>> def currents(spins):  # of the spin along z, and of the energy
    ...     turn = np.cross(spins, np.roll(spins, -1, axis=1))
    ...     energy = np.vecdot(np.roll(spins, 1, axis=1), turn)
    ...     return np.column_stack([-turn[..., 2].sum(axis=1), energy.sum(axis=1)])
    >>> run = hc.onsager(hc.Ring(32, 0.25, T=np.inf), currents, 4, 40_000, replicas=32)
    >>> run.between(16, 32).value.diagonal().round(0)
    array([1., 1.])
    """
    options = {"function": currents, "every": every, "spins": spins}
    return run_one(
        onsager,
        model,
        steps,
        burn_in,
        replicas,
        seed,
        threads=threads,
        progress=progress,
        **options,
    )
