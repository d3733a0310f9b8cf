"""Whether a stored run agrees with fresh ones, for verify.py.

The fresh runs may have too few replicas to show their own scatter. But if the stored run is right,
a replica scatters alike in both, so the errors of all the runs are pooled into one.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

import heisenberg_core as hc
from heisenberg_core.measures.result import Run
from heisenberg_core.statistics.estimate import normal_score

_STRETCHES = 8  # a profile or a series is compared as the means of so many stretches
_ROUND_OFF = 1e-6  # of a quantity's size. Stored series keep seven digits.
_OWN_SCATTER_FROM = 4  # replicas
# These are read in a window that the noise chooses, so we compare the `spread` behind them.
_READ_IN_A_WINDOW = {"kappa", "matrix"}


def quantities(result: object, prefix: str = "") -> Iterator[tuple[str, hc.Estimate]]:
    """Each measured quantity of a run, by name."""
    for name, value in vars(result).items():
        if isinstance(value, hc.Estimate) and name not in _READ_IN_A_WINDOW:
            yield prefix + name.lstrip("_"), value
        elif dataclasses.is_dataclass(value) and name != "model":
            yield from quantities(value, f"{name}.")


def _in_stretches(values: np.ndarray) -> np.ndarray:
    """With every long axis averaged down."""
    for axis, length in enumerate(np.shape(values)):
        if length > _STRETCHES:
            stretches = np.array_split(values, _STRETCHES, axis)
            values = np.stack([each.mean(axis) for each in stretches], axis)
    return values


@dataclass(frozen=True)
class Comparison:
    """One quantity of one run. All arrays are flat."""

    name: str
    stored: np.ndarray
    fresh: np.ndarray
    scatter: np.ndarray  # of one replica
    dof: float
    replicas: tuple[int, int]  # stored, and fresh

    def error(self, fresh_replicas: int) -> np.ndarray:
        """Of the difference."""
        noise = self.scatter * np.sqrt(1 / self.replicas[0] + 1 / fresh_replicas)
        return np.hypot(noise, _ROUND_OFF * np.abs(self.stored).max() + 1e-12)

    @property
    def ratios(self) -> np.ndarray:
        """The differences over their errors. A fresh value that is not finite counts as far off."""
        return np.nan_to_num((self.stored - self.fresh) / self.error(self.replicas[1]), nan=1e9)

    @property
    def deviations(self) -> np.ndarray:
        """The same as Gaussian deviations of equal rarity, since the errors are noisy too."""
        return normal_score(self.ratios, 1.0, self.dof)

    @property
    def is_noisy(self) -> np.ndarray:
        """False for a value that is fixed up to round-off, such as the energy of a ring."""
        return self.scatter > 10 * _ROUND_OFF * np.abs(self.stored).max() + 1e-11

    @property
    def chance(self) -> float:
        """That of a sound run to be as far off in any of these values, at most."""
        return float(2 * stdtr(self.dof, -np.abs(self.ratios).max()) * len(self.stored))

    def caught(self, chance: float, fresh_replicas: int, dof: float) -> np.ndarray:
        """The shift of each value that would make so rare a deviation."""
        return -stdtrit(dof, chance / 2 / len(self.stored)) * self.error(fresh_replicas)


@np.errstate(all="ignore")
def compare(stored: Run, fresh: list[Run]) -> list[Comparison]:
    """Values that are not finite in the stored run, as after Euler's overflow, are left out."""
    comparisons = []
    runs = [stored, *fresh]
    found = [dict(quantities(run)) for run in runs]
    for name in found[0]:
        if any(name not in each or each[name].shape != found[0][name].shape for each in found):
            raise ValueError(f"{name} of {stored.model!r} is not what today's code measures")
        estimates = [hc.derive(_in_stretches, each[name]).ravel() for each in found]
        # The stored run always counts, however few replicas it has.
        variances = [
            (estimate.error**2 * run.replicas, estimate.dof)
            for run, estimate in zip(runs, estimates, strict=True)
            if run is stored or run.replicas >= _OWN_SCATTER_FROM
        ]
        squares, dofs = zip(*variances, strict=True)
        scatter = np.sqrt(np.average(squares, axis=0, weights=dofs))
        counts = [run.replicas for run in fresh]
        mean = np.average([each.value for each in estimates[1:]], axis=0, weights=counts)
        kept = np.isfinite(estimates[0].value + estimates[0].error)
        if kept.any():
            arrays = estimates[0].value[kept], mean[kept], scatter[kept]
            comparisons.append(Comparison(name, *arrays, sum(dofs), (stored.replicas, sum(counts))))
    return comparisons
