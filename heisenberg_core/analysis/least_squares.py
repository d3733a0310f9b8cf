"""Weighted fits to Estimates, whose parameters stay correlated with the data and each other."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..statistics.estimate import Estimate, normal_score
from ..validation import Array


def p_value(chi2: Any, dof: int) -> Any:
    from scipy.special import chdtrc

    return chdtrc(dof, chi2) if dof > 0 else math.nan


def correlated(points: Estimate) -> Any:
    """Which of the points share some of their noise with another."""
    touched = (points.noise.matrix != 0).astype(float)
    return touched @ (touched.sum(axis=0) > 1) > 0


def least_squares(
    form: Callable[..., Array],
    slopes: Callable[..., Array],
    points: Estimate,
    guess: Any,
    weighted: bool = True,
) -> tuple[Estimate, float]:
    """The parameters p that bring form(p) closest to the points, and χ².

    slopes(p) is the Jacobian [point, parameter]. Having it spares a step size, which would
    depend on the units. The χ² of an unweighted fit is in units of the mean error.
    """
    from scipy import optimize

    y = points.value
    error = points.error
    if not ((error > 0) & np.isfinite(error) & np.isfinite(y)).all():
        raise ValueError(f"a weighted fit needs finite errors > 0, got {points}")
    if not weighted:
        error = np.full_like(error, error.mean())
    # The optimiser sees the change from the guess, in units of about one error.
    unit = 1 / np.abs(slopes(guess) / error[:, None]).max(axis=0)
    best = optimize.least_squares(
        lambda change: (form(guess + unit * change) - y) / error,
        np.zeros(len(unit)),
        lambda change: slopes(guess + unit * change) / error[:, None] * unit,
        method="lm",
        ftol=1e-12,
    )
    inverse = np.linalg.pinv(best.jac)
    leverage = np.einsum("ip,pi->i", best.jac, inverse)
    dof = points.noise.dofs()
    # Noisy weights make a fit scatter more than they claim (Meier's correction). Those of one run
    # err together, which hardly moves the fit.
    inflation = np.where(correlated(points), 1, np.sqrt(1 + 4 * weighted * (1 - leverage) / dof))
    weights = unit[:, None] * inverse * inflation / error
    noise = points.noise.mapped(weights, np.tile(np.arange(len(y)), (len(unit), 1)))
    chi2 = float((normal_score(best.fun, 1.0, dof) ** 2).sum())
    return Estimate.from_noise(guess + unit * best.x, noise), chi2
