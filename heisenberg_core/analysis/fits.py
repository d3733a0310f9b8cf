"""Fits to runs: κ and ξ, the local conductivity, the mid-chain slope and the crossover T*.

Errors are statistical, and are not inflated when a form fits badly: `p_value` and `notes` say so.
"""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import validation as check
from ..estimate import Estimate, derive, normal_score
from ..measures.profile import ChainRun
from ..validation import Array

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
        """The chance of a worse χ² if the form is right. NaN when no data are left to test it."""
        return _p_value(self.chi2, self.dof)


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


def _p_value(chi2: Any, dof: int) -> Any:
    from scipy.special import chdtrc

    return chdtrc(dof, chi2) if dof > 0 else math.nan


def _warn(notes: list[str]) -> tuple[str, ...]:
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=3)
    return tuple(notes)


def _driven(run: Any) -> ChainRun:
    if not isinstance(run, ChainRun):
        raise TypeError(f"a fit needs runs of open chains, got {run!r}")
    if run.model.energy_drop == 0:
        raise ValueError(f"a fit needs baths of different energy, got {run.model!r}")
    return run


def _require_same(runs: list[ChainRun], names: tuple[str, ...]) -> None:
    for name in names:
        values = {getattr(run.model, name, None) for run in runs}
        if len({f"{value:.9g}" if isinstance(value, float) else value for value in values}) > 1:
            raise ValueError(f"the runs of this fit must share one {name}, got {values}")


def _least_squares(
    form: Callable[..., Array], x: Array, points: list[Estimate], guess: Any
) -> tuple[Array, Array, float]:
    """Parameters, covariance and χ², allowing for error bars that are themselves estimates."""
    from scipy.optimize import least_squares

    y, error, dof = np.array([(point.value, point.error, point.dof) for point in points]).T
    if not ((error > 0) & np.isfinite(error) & np.isfinite(y)).all():
        raise ValueError(f"a weighted fit needs finite errors > 0, got {points}")
    best = least_squares(lambda p: (form(x, *p) - y) / error, guess, method="lm", x_scale="jac")
    inverse = np.linalg.pinv(best.jac)
    leverage = np.einsum("ip,pi->i", best.jac, inverse)
    # Noisy weights make a fit scatter more than they claim (Meier's correction).
    covariance = (inverse * (1 + 4 * (1 - leverage) / dof)) @ inverse.T
    return best.x, covariance, float((normal_score(best.fun, 1.0, dof) ** 2).sum())


def _propagated(value: float, gradient: list[float], covariance: Array) -> Estimate:
    return Estimate(float(value), math.sqrt(np.array(gradient) @ covariance @ gradient))


def _inverse_polynomial(x: Array, *coefficients: float) -> Array:
    return np.asarray(1 / np.polyval(coefficients, x))


def fit_conductivity(runs: Iterable[ChainRun]) -> ConductivityFit:
    """κ and ξ from the currents of chains that differ in L."""
    runs = [_driven(run) for run in check.as_list("runs", runs)]
    _require_same(runs, ("dt", "rule", "K", "mean_energy"))
    sizes = np.array([run.model.L for run in runs], dtype=float)
    if len(set(sizes)) < 2:
        raise ValueError(f"the runs must cover at least 2 values of L, got {sizes.tolist()}")
    points = [run.current.scaled(1 / run.model.energy_drop) for run in runs]

    # ΔE/J is a line in L, but the errors are Gaussian in J, so it is J that gets fitted.
    x = sizes / sizes.max()
    size = np.array([max(abs(point.value), point.error, 1e-300) for point in points])
    guess = np.polyfit(x, 1 / size, 1, w=size)
    (slope, offset), covariance, chi2 = _least_squares(_inverse_polynomial, x, points, guess)
    kappa = _propagated(sizes.max() / slope, [-sizes.max() / slope**2, 0], covariance)
    xi = _propagated(kappa.value * offset, [-kappa.value * offset / slope, kappa.value], covariance)
    fit = ConductivityFit(
        kappa=kappa,
        xi=xi,
        conductance=_propagated(1 / offset, [0, -1 / offset**2], covariance),
        chi2=chi2,
        dof=len(runs) - 2,
    )

    notes = []
    if len(set(sizes)) > 2:
        bent = _least_squares(_inverse_polynomial, x, points, [0, slope, offset])[2]
        if min(fit.p_value, _p_value(max(chi2 - bent, 0), 1)) < _REJECT:
            notes.append(
                f"ΔE/J is curved in L (χ² = {chi2:.1f} for {fit.dof} degrees of freedom), so κ "
                "depends on the sizes fitted. Add longer chains, and drop the shortest."
            )
    if not (kappa.value > 0 and sizes.max() > xi.value):
        notes.append(
            f"L never passes ξ = {xi}: the longest chain has {sizes.max():.0f} spins, so κ is an "
            "extrapolation. Add longer chains."
        )
    return replace(fit, notes=_warn(notes))


def _line(energy: Estimate) -> tuple[Estimate, float]:
    """The slope of a stretch of profile, and the χ² of its bend.

    Bonds that close together have nearly equal errors, so they weigh the same. Both errors come
    from the batches, and so include the correlation between bonds.
    """
    x = np.arange(len(energy.value)) - (len(energy.value) - 1) / 2
    slope = derive(lambda e: (e * x).sum() / (x * x).sum(), energy)
    bend = derive(lambda e: (e * (x * x - (x * x).mean())).sum(), energy)
    return slope, float(normal_score(bend.value, bend.error, bend.dof) ** 2)


def fit_slope(run: ChainRun, fraction: float = 0.5) -> SlopeFit:
    """The mid-chain slope m of the energy profile, over the central `fraction` of the bonds."""
    chain = _driven(run).model
    fraction = check.real("fraction", check.positive("fraction", fraction), 0, 1)
    margin = min(round((1 - fraction) * chain.L / 2), (chain.L - 1) // 2)
    middle = run.energy[margin : chain.L + 1 - margin]
    slope, chi2 = _line(middle)
    relative = slope.scaled(-chain.L / chain.energy_drop)
    return SlopeFit(slope=slope, relative=relative, chi2=chi2, dof=int(len(middle.value) > 2))


def local_conductivity(
    run: ChainRun, window: int | None = None, margin: int | None = None
) -> LocalConductivity:
    """κ(ε) in windows of bonds (default L/10), leaving out `margin` (L/20) at each contact."""
    L = _driven(run).model.L
    margin = L // 20 if margin is None else check.integer("margin", margin, 0, (L - 1) // 2)
    usable = L + 1 - 2 * margin
    window = max(L // 10, 2) if window is None else check.integer("window", window, 2, usable)
    firsts = margin + usable % window // 2 + window * np.arange(usable // window)
    stretches = [run.energy[first : first + window] for first in firsts]
    slopes, chi2 = zip(*map(_line, stretches), strict=True)
    return LocalConductivity(
        position=(firsts + (window - 1) / 2) / L,
        energy=derive(lambda *energies: np.mean(energies, axis=1), *stretches),
        kappa=derive(lambda current, *m: -current / np.array(m), run.current, *slopes),
        p_value=_p_value(np.array(chi2), 1),
    )


def _half_slope(T: Array, slopes: Estimate) -> Estimate | None:
    """Interpolate in ln T, at the highest temperature where the slope rises through ½."""
    m, error = slopes.value, slopes.error
    crossings = np.flatnonzero((m[:-1] < 0.5) & (m[1:] >= 0.5))
    if not len(crossings):
        return None
    i = crossings[-1]
    share, span = (0.5 - m[i]) / (m[i + 1] - m[i]), math.log(T[i + 1] / T[i])
    value = float(T[i] * math.exp(share * span))
    spread = math.hypot((1 - share) * error[i], share * error[i + 1])
    return Estimate(value, float(value * span * spread / (m[i + 1] - m[i])))


def fit_crossover(runs: Iterable[ChainRun], fraction: float = 0.5) -> CrossoverFit:
    """T* from the mid-chain slopes of chains that differ in their mean temperature."""
    runs = [_driven(run) for run in check.as_list("runs", runs)]
    _require_same(runs, ("L", "dt", "K"))
    runs.sort(key=lambda run: run.model.mean_temperature)
    T = np.array([run.model.mean_temperature for run in runs])
    if len(set(T)) < 2:
        raise ValueError(f"the runs must cover at least 2 temperatures, got {T.tolist()}")
    points = [fit_slope(run, fraction).relative for run in runs]
    (log_T,), covariance, chi2 = _least_squares(
        lambda T, log_T: T / (T + np.exp(log_T)), T, points, [math.log(np.median(T))]
    )
    slopes = Estimate.stack(points)
    fit = CrossoverFit(
        T_star=_propagated(np.exp(log_T), [np.exp(log_T)], covariance),
        half_slope=_half_slope(T, slopes),
        temperatures=T,
        relative_slopes=slopes,
        chi2=chi2,
        dof=len(runs) - 1,
    )
    notes = []
    if fit.p_value < _REJECT:
        notes.append(
            f"m/m* = T/(T + T*) does not fit (χ² = {chi2:.0f} for {fit.dof} degrees of freedom), "
            "so T* depends on the temperatures chosen. Prefer half_slope."
        )
    if fit.half_slope is None:
        notes.append(
            f"There is no half-slope point from T = {T[0]:.3g} to {T[-1]:.3g}: m/m* stays between "
            f"{slopes.value.min():.2f} and {slopes.value.max():.2f}."
        )
    return replace(fit, notes=_warn(notes))


@dataclass(frozen=True, kw_only=True)
class LineFit(Fit):
    slope: Estimate
    intercept: Estimate


def fit_line(x: Any, y: Iterable[Estimate]) -> LineFit:
    """A weighted straight line through independent estimates, for extrapolations."""
    x, points = check.real_array("x", x, -1e300, 1e300), check.as_list("y", y)
    if not all(isinstance(point, Estimate) for point in points):
        raise TypeError(f"y must be a list of Estimates, got {points}")
    if x.shape != (len(points),) or len(set(x)) < 2:
        raise ValueError(f"x must have at least 2 distinct values, one for each y, got {x}")
    (slope, intercept), covariance, chi2 = _least_squares(
        lambda x, a, b: a * x + b, x, points, [1, 1]
    )
    return LineFit(
        slope=_propagated(slope, [1, 0], covariance),
        intercept=_propagated(intercept, [0, 1], covariance),
        chi2=chi2,
        dof=len(x) - 2,
    )
