"""Fits to runs: κ and ξ, the local conductivity, the mid-chain slope and the crossover T*.

Errors are statistical, and are not inflated when a form fits badly: `p_value` and `notes` say so.
"""

import contextlib
import math
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import validation as check
from ..advice.notes import Note
from ..advice.transport import free_path
from ..measures.profile import ChainRun
from ..models.chain import OpenChain
from ..models.model import Has
from ..statistics.estimate import Estimate, as_estimate, derive, normal_score
from ..validation import Array
from .least_squares import correlated, least_squares, p_value
from .merging import counted_once

_REJECT = 0.005  # the p-value below which a form is said not to fit


class FitWarning(UserWarning):
    """A fit's parameters should not be taken at face value."""


@dataclass(frozen=True, kw_only=True)
class Fit:
    chi2: float
    dof: int
    notes: tuple[str, ...] = ()

    @property
    def p_value(self) -> float:
        """The chance of a worse χ² if the form is right. NaN if no independent data test it."""
        return p_value(self.chi2, self.dof)


@dataclass(frozen=True, kw_only=True)
class ConductivityFit(Fit):
    """J = κ ΔE/(L + ξ)."""

    kappa: Estimate
    xi: Estimate
    conductance: Estimate  # κ/ξ, with their covariance

    def transmission(self, L: Any) -> Any:
        """The fitted J/ΔE."""
        return self.kappa.value / (np.asarray(L) + self.xi.value)


@dataclass(frozen=True, kw_only=True)
class SlopeFit(Fit):
    """A line through the middle of a profile. χ² tests for a bend."""

    slope: Estimate  # m, in energy per site
    relative: Estimate  # m/m*, with m* = (E_right − E_left)/L


@dataclass(frozen=True, kw_only=True)
class CrossoverFit(Fit):
    """m/m* = T/(T + T*), and the temperature at which m/m* really passes ½, if it does."""

    T_star: Estimate
    half_slope: Estimate | None
    temperatures: Array
    relative_slopes: Estimate


@dataclass(frozen=True)
class LocalConductivity:
    """κ = −J/(dε/di) in windows along a chain. A small `p_value` marks a bend in a window."""

    position: Array  # x = i/L
    energy: Estimate
    kappa: Estimate
    p_value: Array
    notes: tuple[str, ...] = ()


_collection: ContextVar[list[str] | None] = ContextVar("collection", default=None)


@contextlib.contextmanager
def collected_notes() -> Iterator[list[str]]:
    """A list that gets the notes of every fit that this thread makes meanwhile."""
    notes: list[str] = []
    token = _collection.set(notes)
    try:
        yield notes
    finally:
        _collection.reset(token)


def _warn(notes: list[str]) -> tuple[str, ...]:
    """Warn of a fit's notes, at the line that called the fit."""
    collection = _collection.get()
    if collection is not None:
        collection += notes
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=3)
    return tuple(notes)


def _driven(run: object) -> ChainRun:
    """The run, once we know that it is of a plain chain between two different baths."""
    if not isinstance(run, ChainRun):
        raise TypeError(f"a fit needs runs of open chains, got {run!r}")
    run.model.require(
        Has.EXACT_EQUILIBRIUM, "A fit in terms of the baths' energies", "Use fit_line."
    )
    if run.model.energy_drop == 0:
        raise ValueError(f"a fit needs baths of different energy, got {run.model!r}")
    return run


def _unsteady(runs: list[ChainRun]) -> list[str]:
    """One note for all the runs that are not steady, or none."""
    doubtful = [run for run in runs if not run.steady]
    return [
        Note(
            f"{len(doubtful)} of {len(runs)} runs are not steady, so the fit may be biased.",
            f"The first is {run.model!r}: {run.notes[0]}",
            cause="not steady",
        )
        for run in doubtful[:1]
    ]


def _usable(runs: Iterable[ChainRun]) -> tuple[list[ChainRun], list[str]]:
    """The runs without any that repeat another, and the notes that a fit should inherit."""
    runs, notes = counted_once([_driven(run) for run in check.as_list("runs", runs)])
    return runs, notes + _unsteady(runs)


def _inverse_polynomial(x: Array, points: Estimate, guess: Array) -> tuple[Estimate, float]:
    """Fit 1/p(x), for a polynomial p that has as many coefficients as `guess`."""
    powers = np.vander(x, len(guess))
    return least_squares(
        lambda p: 1 / (powers @ p), lambda p: -powers / (powers @ p)[:, None] ** 2, points, guess
    )


def _free_path_notes(chain: OpenChain, sizes: Array, kappa: Estimate) -> list[str]:
    """Spin waves that cross a chain unscattered are missing from κ, however straight the line.

    The shortfall is about a free path over L. It matters from 4 %, or from the error up to 10 %.
    """
    if Has.SPINS not in chain.has:
        return []
    path = free_path(kappa.value - 2 * kappa.error, chain.K * chain.dt)
    shortfall = path / math.sqrt(sizes.min() * sizes.max())
    if not shortfall > min(max(0.04, abs(kappa.error / kappa.value)), 0.1):
        return []
    return [
        Note(
            f"The chains are too short for the bulk: spin waves fly some {path:.0f} sites, so "
            f"kappa is too low, perhaps by {min(shortfall, 0.5):.0%}.",
            f"Use lengths from {30 * path:.0f} up, or green_kubo.",
            cause="free path",
        )
    ]


def _require_same(runs: list[ChainRun], names: tuple[str, ...]) -> None:
    """Refuse runs whose models differ in one of these parameters by more than round-off."""
    for name in names:
        values = {getattr(run.model, name, None) for run in runs}
        if len({f"{value:.9g}" if isinstance(value, float) else value for value in values}) > 1:
            raise ValueError(f"the runs of this fit must share one {name}, got {values}")


def fit_conductivity(runs: Iterable[ChainRun]) -> ConductivityFit:
    """Fit J = κ ΔE / (L + ξ) to chains of several lengths.

    Parameters
    ----------
    runs : iterable of ChainRun
        Of plain chains with one dt, K, mean energy and kind of bath, and two or more lengths.

    Returns
    -------
    ConductivityFit
        `kappa` in sites² per step, `xi` in sites, and `conductance`, which is κ/ξ. Also `chi2`,
        `dof`, `p_value` and `notes`.

    Notes
    -----
    The form is that of Sec. IV D of Bagchi and Mohanty, arXiv:1206.2827. A FitWarning says when it
    does not fit, or when the chains are too short for the bulk.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> baths = hc.Bath(E=-0.1), hc.Bath(E=-0.4)
    >>> runs = hc.sweep([hc.OpenChain(L, 1.0, *baths) for L in (20, 40)], 50_000)
    >>> 1.5 < hc.fit_conductivity(runs).kappa < 2.5
    True
    """
    runs, notes = _usable(runs)
    _require_same(runs, ("dt", "rule", "K", "mean_energy", "bath_rates"))
    sizes = np.array([run.model.L for run in runs], dtype=float)
    if len(set(sizes)) < 2:
        raise ValueError(f"the runs must cover at least 2 values of L, got {sizes.tolist()}")
    points = Estimate.stack(run.current / run.model.energy_drop for run in runs)

    # ΔE/J is a line in L, but the errors are Gaussian in J, so it is J that gets fitted.
    x = sizes / sizes.max()
    size = np.maximum(np.hypot(points.value, points.error), 1e-300)
    line, chi2 = _inverse_polynomial(x, points, np.polyfit(x, 1 / size, 1, w=size / size.max()))
    slope, offset = line
    kappa = sizes.max() / slope
    xi = kappa * offset
    fit = ConductivityFit(
        kappa=kappa,
        xi=xi,
        conductance=1 / offset,
        chi2=chi2,
        dof=len(runs) - 2,
    )

    if len(set(sizes)) > 2:
        bent = _inverse_polynomial(x, points, np.append(0, line.value))[1]
        if min(fit.p_value, p_value(max(chi2 - bent, 0), 1)) < _REJECT:
            notes.append(
                Note(
                    f"The resistance is curved in L (chi2 = {chi2:.1f} for {fit.dof} degrees of "
                    "freedom), so kappa depends on the sizes fitted.",
                    "Add longer chains, and drop the shortest.",
                    cause="curved",
                )
            )
    if not (kappa.value > 0 and sizes.max() > xi.value):
        notes.append(
            Note(
                f"L never passes xi = {xi}: the longest chain has {sizes.max():.0f} spins, so "
                "kappa is an extrapolation.",
                "Add longer chains.",
                cause="extrapolation",
            )
        )
    notes += _free_path_notes(runs[0].model, sizes, kappa)
    return replace(fit, notes=_warn(notes))


def _line(energy: Estimate) -> tuple[Estimate, Any]:
    """The slope of stretches of profile [..., bond], and the χ² of their bend.

    Bonds that close together have nearly equal errors, so they weigh the same. Both errors come
    from the batches, and so include the correlation between bonds.
    """
    x = np.arange(energy.shape[-1]) - (energy.shape[-1] - 1) / 2
    shapes = np.column_stack([x / (x * x).sum(), x * x - (x * x).mean()])
    both = derive(lambda values: values @ shapes, energy)
    slope = both[..., 0]
    bend = both[..., 1]
    return slope, normal_score(bend.value, bend.error, bend.dof) ** 2


def fit_slope(run: ChainRun, fraction: float = 0.5) -> SlopeFit:
    """The slope of the energy profile in the middle of a chain.

    Parameters
    ----------
    run : ChainRun
        Of a plain chain between unequal baths.
    fraction : float, default 0.5
        The central share of the bonds that a slope is fitted over.

    Returns
    -------
    SlopeFit
        `slope` m in energy per site, and `relative`, which is m over the slope of a line from bath
        to bath. `chi2` tests for a bend.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> baths = hc.Bath(E=-0.1), hc.Bath(E=-0.4)
    >>> run = hc.steady_state(hc.OpenChain(40, 1.0, *baths), 50_000)
    >>> 0.7 < hc.fit_slope(run).relative < 1.1
    True
    """
    fit = _slope_fit(run, fraction)
    return replace(fit, notes=_warn(_unsteady([run])))


def _slope_fit(run: ChainRun, fraction: float) -> SlopeFit:
    """Fit a line to the middle `fraction` of a run's energy profile."""
    chain = _driven(run).model
    fraction = check.real("fraction", check.positive("fraction", fraction), 0, 1)
    margin = min(round((1 - fraction) * chain.L / 2), (chain.L - 1) // 2)
    middle = run.energy[margin : chain.L + 1 - margin]
    slope, chi2 = _line(middle)
    relative = slope * (-chain.L / chain.energy_drop)
    return SlopeFit(slope=slope, relative=relative, chi2=float(chi2), dof=int(len(middle) > 2))


def local_conductivity(
    run: ChainRun, window: int | None = None, margin: int | None = None
) -> LocalConductivity:
    """κ = −J / (dε/di), in windows along one chain.

    Parameters
    ----------
    run : ChainRun
        Of a plain chain between unequal baths.
    window : int, optional
        Bonds in a window; L/10 by default.
    margin : int, optional
        Bonds to leave out at each contact; L/20 by default.

    Returns
    -------
    LocalConductivity
        For each window: `kappa` in sites² per step, `energy`, `position` i/L, and a `p_value` that
        is small where the profile bends.

    Notes
    -----
    As in Fig. 9 of Bagchi and Mohanty, arXiv:1206.2827.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> baths = hc.Bath(E=-0.1), hc.Bath(E=-0.4)
    >>> run = hc.steady_state(hc.OpenChain(40, 1.0, *baths), 50_000)
    >>> hc.local_conductivity(run, window=10).kappa.shape
    (3,)
    """
    L = _driven(run).model.L
    margin = L // 20 if margin is None else check.integer("margin", margin, 0, (L - 1) // 2)
    usable = L + 1 - 2 * margin
    window = max(L // 10, 2) if window is None else check.integer("window", window, 2, usable)
    firsts = margin + usable % window // 2 + window * np.arange(usable // window)
    stretches = run.energy[firsts[:, None] + np.arange(window)]
    slopes, chi2 = _line(stretches)
    return LocalConductivity(
        position=(firsts + (window - 1) / 2) / L,
        energy=stretches.mean(axis=1),
        kappa=derive(lambda current, slope: -current / slope, run.current, slopes),
        p_value=p_value(chi2, 1),
        notes=_warn(_unsteady([run])),
    )


def _half_slope(T: Array, slopes: Estimate) -> Estimate | None:
    """Interpolate in ln T, at the highest temperature where the slope rises through ½."""
    m = slopes.value
    crossings = np.flatnonzero((m[:-1] < 0.5) & (m[1:] >= 0.5))
    if not len(crossings):
        return None
    i = crossings[-1]
    share = (0.5 - slopes[i]) / (slopes[i + 1] - slopes[i])
    return T[i] * np.exp(share * math.log(T[i + 1] / T[i]))


def fit_crossover(runs: Iterable[ChainRun], fraction: float = 0.5) -> CrossoverFit:
    """The temperature T* below which a chain looks ballistic, from m/m* = T / (T + T*).

    Parameters
    ----------
    runs : iterable of ChainRun
        Of plain chains with one L, dt and K, at two or more mean temperatures.
    fraction : float, default 0.5
        The central share of the bonds that a slope is fitted over.

    Returns
    -------
    CrossoverFit
        `T_star`, and `half_slope`, where m/m* really passes ½, or None. `temperatures` and
        `relative_slopes` are the points. Also `chi2`, `dof`, `p_value` and `notes`.

    Notes
    -----
    The form is Eq. (28) of Bagchi and Mohanty, arXiv:1206.2827.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> pairs = [(hc.Bath(T=1.3 * T), hc.Bath(T=T / 1.3)) for T in (0.3, 1)]
    >>> runs = hc.sweep([hc.OpenChain(40, 1.0, *pair) for pair in pairs], 100_000)
    >>> import warnings
    >>> with warnings.catch_warnings(action='ignore'):  # the form fits badly
    ...     0.1 < hc.fit_crossover(runs).half_slope < 0.6
    True
    """
    runs, notes = _usable(runs)
    _require_same(runs, ("L", "dt", "K", "bath_rates"))
    runs.sort(key=lambda run: run.model.mean_temperature)
    T = np.array([run.model.mean_temperature for run in runs])
    if len(set(T)) < 2:
        raise ValueError(f"the runs must cover at least 2 temperatures, got {T.tolist()}")
    slopes = Estimate.stack(_slope_fit(run, fraction).relative for run in runs)

    def form(log_T_star: Array) -> Array:
        return 1 / (1 + np.exp(log_T_star) / T)

    def jacobian(log_T_star: Array) -> Array:
        return (form(log_T_star) * (form(log_T_star) - 1))[:, None]

    guess = np.log([np.median(T)])
    (log_T_star,), chi2 = least_squares(form, jacobian, slopes, guess)
    dof = len(runs) - 1
    if p_value(chi2, dof) < _REJECT:
        # Far from the points, the noise of the weights moves T* by many times its error.
        (log_T_star,), _ = least_squares(form, jacobian, slopes, guess, weighted=False)
        notes.append(
            Note(
                f"m/m* = T/(T + T*) does not fit (chi2 = {chi2:.0f} for {dof} degrees of freedom), "
                "so T* is from equal weights, and depends on the temperatures chosen.",
                "Prefer half_slope.",
                cause="misfit",
            )
        )
    fit = CrossoverFit(
        T_star=math.e**log_T_star,
        half_slope=_half_slope(T, slopes),
        temperatures=T,
        relative_slopes=slopes,
        chi2=chi2,
        dof=dof,
    )
    if fit.half_slope is None:
        diagnosis = (
            f"There is no half-slope point from T = {T[0]:.3g} to {T[-1]:.3g}: m/m* stays between "
            f"{slopes.value.min():.2f} and {slopes.value.max():.2f}."
        )
        notes.append(Note(diagnosis, cause="no half slope"))
    return replace(fit, notes=_warn(notes))


@dataclass(frozen=True, kw_only=True)
class LineFit(Fit):
    slope: Estimate
    intercept: Estimate


def fit_line(x: ArrayLike, y: Iterable[Estimate]) -> LineFit:
    """A weighted straight line through Estimates.

    Parameters
    ----------
    x : array
        With two or more distinct values.
    y : Estimate or list of Estimate
        One for each x. Points that share noise, such as the bonds of one run, pass that on to the
        parameters. Their χ² tests nothing, so `dof` is then 0.

    Returns
    -------
    LineFit
        `slope` and `intercept`, which are correlated. Also `chi2`, `dof`, `p_value` and `notes`.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> hc.fit_line([0, 1, 2], hc.Estimate([1, 3, 5], 0.1)).slope
    2.00(7)
    """
    x = check.real_array("x", x, -1e300, 1e300)
    given = y if isinstance(y, Estimate) and y.ndim == 1 else check.as_list("y", y)
    if not isinstance(given, Estimate) and not all(
        isinstance(point, Estimate) and not point.ndim for point in given
    ):
        raise TypeError(f"y must be a list of Estimates, got {given}")
    if x.shape != (len(given),) or len(set(x)) < 2:
        raise ValueError(f"x must have at least 2 distinct values, one for each y, got {x}")
    points = as_estimate(given)
    centre = x.mean()
    span = np.ptp(x)
    powers = np.vander((x - centre) / span, 2)
    guess = np.linalg.lstsq(powers, np.nan_to_num(points.value))[0]
    (rise, middle), chi2 = least_squares(lambda p: powers @ p, lambda p: powers, points, guess)
    notes: list[str] = []
    if not all(source.steady for source in points.noise.sources):
        diagnosis = (
            "Some of the points come from runs that are not steady, so the fit may be biased."
        )
        notes.append(Note(diagnosis, cause="not steady"))
    if any(source.replicas and not source.edges for source in points.noise.sources):
        notes.append(
            Note(
                "Some of the points share a model and a seed, and so a trajectory.",
                "The errors allow for that, but use other seeds for more data.",
                cause="repeated",
            )
        )
    return LineFit(
        slope=rise / span,
        intercept=middle - rise * (centre / span),
        chi2=chi2,
        dof=0 if correlated(points).any() else len(x) - 2,
        notes=_warn(notes),
    )
