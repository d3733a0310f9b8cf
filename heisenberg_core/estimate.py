"""Values with error bars.

Errors come from the scatter of *batches*: stretches of a run that are independent of each other,
usually whole replicas. That accounts for autocorrelation of any range. An estimate keeps its
batches, so that a derived value also accounts for the correlation between bonds.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .validation import Array


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A value, scalar or array, with one standard error. It prints as 0.00178(4)."""

    value: Any
    error: Any
    samples: Array | None = field(default=None)  # [batch, ...]

    @classmethod
    def from_samples(cls, samples: Array, value: Any = None) -> "Estimate":
        """The mean of independent samples along the first axis."""
        count = len(samples)
        with np.errstate(invalid="ignore", over="ignore"):
            value = samples.mean(axis=0) if value is None else value
            if count > 1:
                error = samples.std(axis=0, ddof=1) / math.sqrt(count)
            else:
                error = np.full(np.shape(value), math.inf)
        return cls(_plain(value), _plain(error), samples)

    @classmethod
    def stack(cls, estimates: Iterable["Estimate"]) -> "Estimate":
        """Estimates from different runs as one array, for plotting and comparing."""
        estimates = list(estimates)
        batches = [e.samples for e in estimates if e.samples is not None]
        count = math.gcd(*map(len, batches))
        samples = None
        if len(batches) == len(estimates) and count > 1:
            merged = [x.reshape(count, -1, *x.shape[1:]).mean(axis=1) for x in batches]
            samples = np.stack(merged, axis=1)
        values, errors = [e.value for e in estimates], [e.error for e in estimates]
        return cls(np.array(values), np.array(errors), samples)

    @property
    def dof(self) -> float:
        """The degrees of freedom behind the error, as in Student's t."""
        return math.inf if self.samples is None else len(self.samples) - 1

    def __getitem__(self, index: Any) -> "Estimate":
        index = index if isinstance(index, tuple) else (index,)
        samples = None
        if self.samples is not None:
            samples = np.stack([sample[index] for sample in self.samples])
        return Estimate(_plain(self.value[index]), _plain(self.error[index]), samples)

    def scaled(self, factor: Any, offset: Any = 0.0) -> "Estimate":
        """factor × self + offset, for exact constants."""
        samples = None if self.samples is None else self.samples * factor + offset
        return Estimate(
            _plain(self.value * factor + offset), _plain(self.error * np.abs(factor)), samples
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Estimate)
            and np.array_equal(self.value, other.value, equal_nan=True)
            and np.array_equal(self.error, other.error, equal_nan=True)
        )

    def __repr__(self) -> str:
        if np.ndim(self.value) == 0:
            return _concise(self.value, self.error)
        values, errors = np.ravel(self.value), np.ravel(self.error)
        shown = range(len(values)) if len(values) <= 8 else [0, 1, 2, None, -3, -2, -1]
        parts = ["..." if i is None else _concise(values[i], errors[i]) for i in shown]
        return f"[{', '.join(parts)}]"

    def __format__(self, spec: str) -> str:
        if spec[-1:] in set("efgEFG%"):
            return f"{self.value:{spec}} ± {self.error:{spec}}"
        return format(repr(self), spec)


def as_estimate(values: Any) -> Estimate:
    """An Estimate, a list of them, or exact numbers."""
    if isinstance(values, Estimate):
        return values
    if isinstance(values, list) and isinstance(values[0], Estimate):
        return Estimate.stack(values)
    return Estimate(_plain(np.asarray(values, dtype=float)), _plain(np.zeros(np.shape(values))))


def _plain(value: Any) -> Any:
    return float(value) if np.ndim(value) == 0 else value


def _concise(value: float, error: float) -> str:
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value:.6g} ± {error:.2g}"
    # One digit of the error, or two where it starts with 1 or 2.
    place = math.floor(math.log10(error / 2.95))
    digits = round(error / 10.0**place)
    exponent = math.floor(math.log10(max(abs(value), error)))
    if -5 <= exponent < 6:
        if place > 0:
            return f"{round(value, -place):.0f}({digits * 10**place})"
        shown_error = f"{digits / 10:.1f}" if place == -1 and digits >= 10 else digits
        return f"{value:.{-place}f}({shown_error})"
    return f"{value / 10.0**exponent:.{exponent - place}f}({digits})e{exponent}"


def derive(function: Callable[..., Any], *estimates: Estimate) -> Estimate:
    """function(*values) with its jackknife error. The estimates must come from one run.

    For example, `derive(lambda e: e[10] - e[20], run.energy)`.
    """
    samples = [estimate.samples for estimate in estimates if estimate.samples is not None]
    counts = {len(batches) for batches in samples}
    if len(samples) != len(estimates) or len(counts) != 1:
        raise ValueError(
            f"derive needs averages from one run, got {estimates!r}. Join those of several runs "
            "with Estimate.stack. Fitted parameters have no batches, so use their .error."
        )
    count = counts.pop()
    value = np.asarray(function(*(estimate.value for estimate in estimates)), dtype=float)
    if count == 1:
        return Estimate.from_samples(value[None])
    sums = [batches.sum(axis=0) for batches in samples]
    without_one = np.array(
        [
            function(
                *((total - x[i]) / (count - 1) for total, x in zip(sums, samples, strict=True))
            )
            for i in range(count)
        ]
    )
    pseudo_values = value + (count - 1) * (without_one.mean(axis=0) - without_one)
    return Estimate.from_samples(pseudo_values, value)


def block_average(blocks: Array, lengths: Array, correlation_time: float) -> Estimate:
    """The mean of block means [replica, block, ...], given the blocks' lengths in steps.

    A replica is split into several batches only where each spans 20 correlation times. The error
    then has more degrees of freedom, at a bias of at most 2.5 %.
    """
    replicas, count = blocks.shape[:2]
    batches = count if np.ptp(lengths) <= 1 else 1
    fewest = 1 if replicas > 1 else min(count, 4)
    while batches > fewest and lengths.sum() < 20 * correlation_time * batches:
        batches //= 2
    weights = lengths.reshape(batches, -1) / lengths.reshape(batches, -1).sum(axis=1)[:, None]
    grouped = blocks.reshape(replicas, *weights.shape, *blocks.shape[2:])
    samples = np.einsum("rbk...,bk->rb...", grouped, weights).reshape(-1, *blocks.shape[2:])
    value = np.einsum("rk...,k->...", blocks, lengths / lengths.sum() / replicas)
    return Estimate.from_samples(samples, value)


def normal_score(deviation: Any, error: Any, dof: Any) -> Any:
    """deviation/error as the equally rare Gaussian deviation, since the error is itself noisy."""
    from scipy.special import ndtri, stdtr

    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(deviation == 0, 0.0, np.divide(deviation, error))
    tail = stdtr(np.minimum(dof, 1e9), -np.abs(ratio))
    return np.where(tail > 0, -np.sign(ratio) * ndtri(tail), ratio)


def drifts(blocks: Array, floor: float) -> bool:
    """Whether block means [replica, block, ...] differ between the first and the second half.

    A steady quantity trips this about once in 15 000 runs. Changes under `floor` are round-off.
    """
    replicas, count = blocks.shape[:2]
    if count < 2 or replicas * count < 4:
        return False
    half = count // 2
    changes = blocks[:, count - half :] - blocks[:, :half]
    samples = changes.mean(axis=1) if replicas > 1 else changes[0]
    change = Estimate.from_samples(samples)
    significant = np.abs(normal_score(change.value, change.error, change.dof)) > 4
    return bool(np.any(significant & (np.abs(change.value) > floor)))
