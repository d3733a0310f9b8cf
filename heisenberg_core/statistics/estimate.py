"""Values with error bars, which survive arithmetic.

An estimate remembers where its error comes from. So values of one run or one fit keep their
correlation, and values of different runs are independent.
"""

import dataclasses
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..validation import Array, unmasked
from .noise import Noise, Source
from .numpy_rules import numpy_call, rule_for
from .propagation import Uncertain, by_slope, differ, elementwise, plain


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Any:
    """A method such as __add__, which hands over to NumPy's function."""
    return lambda *operands: ufunc(*(operands[::-1] if reflected else operands))


def _method(function: Any) -> Any:
    """A method such as .mean(), which hands over to NumPy's function."""
    return lambda self, *arguments, **options: function(self, *arguments, **options)


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Uncertain):
    """A value, or an array of them, with one standard error. It prints as 0.00178(4).

    Arithmetic, indexing and NumPy's functions give Estimates, and values from one run or fit keep
    their correlations. ``float()`` and plots take the value.

    Parameters
    ----------
    value : float or array
        The best values.
    error : float or array
        Their standard errors, which are taken to be independent.
    samples : array [batch, ...], optional
        The batches behind them, if they come from one run. See `from_samples`.

    Notes
    -----
    Errors are propagated to first order, so that of a ratio or a square means little while a value
    is within a few errors of zero.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> x = hc.Estimate(2.0, 0.3)
    >>> x + hc.Estimate(1.0, 0.4), (x - x).error
    (3.0(5), 0.0)
    """

    value: Any
    error: Any
    samples: Array | None = field(default=None)  # [batch, ...], if it comes from one run

    def __post_init__(self) -> None:
        unmasked("the value", self.value), unmasked("the error", self.error)
        if np.ndim(self.value) and self.samples is None:
            value, error = np.broadcast_arrays(self.value, self.error)
            vars(self).update(value=value.astype(float), error=error.astype(float))

    @classmethod
    def from_samples(cls, samples: Any, value: Any = None) -> "Estimate":
        """The mean of independent samples, with the error that their scatter gives.

        Parameters
        ----------
        samples : array or list [sample, ...]
            Numbers, or Estimates such as the runs of several draws of disorder. The error is then
            never below what their own errors give.
        value : array, optional
            To report in place of their mean.

        Returns
        -------
        Estimate
            Its entries keep the correlations of the samples' columns.

        Examples
        --------
        >>> import heisenberg_core as hc
        >>> hc.Estimate.from_samples([1.0, 2.0, 3.0])
        2.0(6)
        """
        if _holds_estimates(samples):
            return cls._from_estimates(as_estimate(samples), value)
        samples = np.asarray(unmasked("samples", samples))
        count = len(samples)
        with np.errstate(invalid="ignore", over="ignore"):
            value = samples.mean(axis=0) if value is None else value
            if count > 1:
                error = samples.std(axis=0, ddof=1) / math.sqrt(count)
            else:
                error = np.full(np.shape(value), math.inf)
        return cls(plain(value), plain(error), samples)._with(_source=Source(count))

    @classmethod
    def _from_estimates(cls, samples: "Estimate", value: Any) -> "Estimate":
        """Their scatter holds their own errors already, unless by chance it falls below them."""
        scattered = cls.from_samples(samples.value, value)
        carried = samples.mean(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            missing = np.sqrt(np.fmax(1 - np.divide(scattered.error, carried.error) ** 2, 0))
        return scattered + (carried - carried.value) * missing if missing.any() else scattered

    @classmethod
    def from_noise(cls, value: Any, noise: Noise, error: Any = None) -> "Estimate":
        shape = np.shape(value)
        source = noise.sources[0]
        error = noise.errors().reshape(shape) if error is None else error
        if len(noise.sources) > 1 or not source.batches:
            return cls(plain(value), plain(error))._with(_noise=noise)
        moves = noise.matrix.toarray().T.reshape(source.size, *shape)
        with np.errstate(invalid="ignore"):
            samples = value + moves * math.sqrt(source.size * (source.size - 1))
        return cls(plain(value), plain(error), samples)._with(_source=source)

    @classmethod
    def stack(cls, estimates: Iterable["Estimate"]) -> "Estimate":
        """Several estimates as one array."""
        estimates = [as_estimate(each) for each in estimates]
        values, errors = (np.array([getattr(e, n) for e in estimates]) for n in ("value", "error"))
        if not estimates:
            return cls(values, errors)
        return cls.from_noise(values, Noise.stack([each.noise for each in estimates]), errors)

    @classmethod
    def weighted_sum(cls, estimates: list["Estimate"], weights: Array) -> "Estimate":
        stacked = cls.stack(estimates)
        size = estimates[0].size
        rows = np.arange(stacked.size).reshape(-1, size).T
        noise = stacked.noise.mapped(np.tile(weights, (size, 1)), rows)
        return cls.from_noise(np.tensordot(weights, stacked.value, 1), noise)

    def _with(self, **hidden: object) -> "Estimate":
        """Set private attributes, which a frozen class otherwise refuses."""
        vars(self).update(hidden)
        return self

    @property
    def source(self) -> Source | None:
        """The run behind `samples`."""
        if self.samples is not None and "_source" not in vars(self):
            self._with(_source=Source(len(self.samples)))
        return vars(self).get("_source")

    def _claim(
        self, runs: tuple[tuple[str, int], ...], edges: tuple[int, ...], steady: bool
    ) -> None:
        """Mark samples that belong to no run yet as the batches of these streams and replicas."""
        replicas = sum(count for _, count in runs)
        if self.source and not self.source.replicas and self.source.size % replicas == 0:
            members = runs if len(runs) > 1 else ()
            source = Source(self.source.size, True, runs[0][0], replicas, edges, steady, members)
            self._with(_source=source)

    @property
    def noise(self) -> Noise:
        if self.samples is not None and self.source:
            return Noise.of_samples(self.samples, self.source)
        if "_noise" not in vars(self):
            self._with(_noise=Noise.of_errors(np.asarray(self.error, dtype=float)))
        return vars(self)["_noise"]

    @property
    def dof(self) -> float:
        """The degrees of freedom behind the error, as in Student's t."""
        if self.samples is None:
            return float(self.noise.dofs().min(initial=math.inf))
        return len(self.samples) - 1

    shape = property(lambda self: np.shape(self.value))
    ndim = property(lambda self: np.ndim(self.value))
    size = property(lambda self: np.size(self.value))
    T = property(np.transpose)
    mean, sum, min, max, ravel = map(_method, (np.mean, np.sum, np.min, np.max, np.ravel))

    def reshape(self, *shape: Any) -> "Estimate":
        return np.reshape(self, shape[0] if len(shape) == 1 else shape)  # type: ignore[return-value]

    def __len__(self) -> int:
        if not self.ndim:
            raise TypeError(f"{self} is a single value, and has no length")
        return len(self.value)

    def __iter__(self) -> Iterator["Estimate"]:
        return map(self.__getitem__, range(len(self)))

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, index: Any) -> "Estimate":
        if isinstance(index, bool) and self.ndim:
            raise TypeError("== and != take two Estimates as wholes: compare their .value instead")
        value, error = (plain(np.array(np.asarray(x)[index])) for x in (self.value, self.error))
        if self.samples is None:
            rows = np.arange(self.size).reshape(self.shape)[index]
            return Estimate.from_noise(value, self.noise.rows(rows), error)
        entries = (*index, slice(None)) if isinstance(index, tuple) else (index, slice(None))
        samples = np.moveaxis(np.moveaxis(self.samples, 0, -1)[entries], -1, 0).copy()
        return Estimate(value, error, samples)._with(_source=self.source)

    def scaled(self, factor: Any, offset: Any = 0.0) -> "Estimate":
        """factor × self + offset."""
        return self * factor + offset

    __add__ = _operator(np.add)
    __radd__ = _operator(np.add, True)
    __sub__ = _operator(np.subtract)
    __rsub__ = _operator(np.subtract, True)
    __mul__ = _operator(np.multiply)
    __rmul__ = _operator(np.multiply, True)
    __truediv__ = _operator(np.divide)
    __rtruediv__ = _operator(np.divide, True)
    __pow__ = _operator(np.power)
    __rpow__ = _operator(np.power, True)
    __matmul__ = _operator(np.matmul)
    __rmatmul__ = _operator(np.matmul, True)
    __neg__, __pos__, __abs__ = map(_operator, (np.negative, np.positive, np.absolute))
    __lt__ = _operator(np.less)
    __le__ = _operator(np.less_equal)
    __gt__ = _operator(np.greater)
    __ge__ = _operator(np.greater_equal)

    __array_priority__ = 100  # so that a masked array hands its arithmetic over, and is refused

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        rule = rule_for(ufunc)
        if method == "at" or (method in ("__call__", "outer") and "where" in options):
            rule = None  # it would write into an array, or leave entries unset
        if method == "__call__" and rule == "smooth" and not (ufunc.signature or options):
            return elementwise(ufunc, [_gathered(each) for each in inputs])
        function = ufunc if method == "__call__" else getattr(ufunc, method)
        return numpy_call(function, rule, inputs, options)

    def __array_function__(self, function: Any, types: object, inputs: Any, options: Any) -> Any:
        if function in (np.sum, np.mean) and len(inputs) in (1, 2) and options.keys() <= {"axis"}:
            return self._summed(function, *inputs[1:], **options)
        return numpy_call(function, rule_for(function), inputs, options)

    def _summed(self, reduce: Any, axis: Any = None) -> "Estimate":
        """Without `derive`, which would try the independent errors one by one."""
        if self.samples is not None or not self.size:
            return derive(lambda values: reduce(values, axis), self)
        value = reduce(self.value, axis)
        axes = range(self.ndim) if axis is None else np.atleast_1d(axis)
        index = np.arange(self.size).reshape(self.shape)
        rows = np.moveaxis(index, axes, range(-len(axes), 0)).reshape(value.size, -1)
        weights = np.full(rows.shape, 1 / rows.shape[1] if reduce is np.mean else 1)
        return Estimate.from_noise(value, self.noise.mapped(weights, rows))

    def __getattr__(self, name: str) -> Any:
        # np.log of a *list* of Estimates looks for a method of that name on each.
        ufunc = vars(np).get(name)
        if isinstance(ufunc, np.ufunc) and not name.startswith("_"):
            return lambda *others: ufunc(self, *others)
        raise AttributeError(f"an Estimate has no {name!r}; its numbers are .value and .error")

    def __float__(self) -> float:
        if self.ndim:
            raise TypeError(f"{self} holds {self.size} values: use .value and .error for arrays")
        return float(self.value)

    def __round__(self, digits: int | None = None) -> Any:
        return round(float(self), digits)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Any:
        """The values if numbers are asked for, and otherwise the Estimates one by one."""
        if dtype is not None and np.dtype(dtype) != object:
            return np.array(self.value, dtype)
        items = np.empty(self.shape, object)
        for index in np.ndindex(self.shape):
            items[index] = self[index] if index else self
        return items

    def __eq__(self, other: Any) -> Any:
        """With numbers, entry by entry. Two Estimates are equal, or not, as wholes."""
        if not isinstance(other, Estimate):
            return np.equal(self.value, other) if np.asarray(other).dtype.kind in "biuf" else False
        return not (differ(self.value, other.value) or differ(self.error, other.error))

    def __ne__(self, other: object) -> Any:
        equal = self == other
        return not equal if isinstance(equal, bool) else ~equal

    def __getstate__(self) -> dict[str, object]:
        _ = self.source or self.noise  # named now, so that the copy stays the same quantity
        return vars(self)

    def __repr__(self) -> str:
        return self._shown(_concise)

    def __format__(self, spec: str) -> str:
        if re.fullmatch(r"(.?[<>^])?\d*s?", spec):
            return format(repr(self), spec)
        return self._shown(lambda value, error: f"{value:{spec}} ± {error:{spec}}")

    def _shown(self, one: Callable[[float, float], str]) -> str:
        """All entries as text, or the first and last three of many. `one` spells an entry."""
        if not self.ndim:
            return one(float(self.value), float(self.error))
        values = np.ravel(self.value)
        errors = np.ravel(self.error)
        shown = range(len(values)) if len(values) <= 8 else [0, 1, 2, None, -3, -2, -1]
        return f"[{', '.join('...' if i is None else one(values[i], errors[i]) for i in shown)}]"


def as_estimate(values: Any) -> Estimate:
    """An Estimate, a list of them, or exact numbers."""
    values = _gathered(values)
    if isinstance(values, Estimate):
        return values
    return Estimate(plain(values), plain(np.zeros(values.shape)))


def _holds_estimates(values: object) -> bool:
    """Whether this is an Estimate, or a list or an array of objects that may hold some."""
    if isinstance(values, list | tuple):
        return any(map(_holds_estimates, values))
    return isinstance(values, Estimate) or getattr(values, "dtype", None) == "O"


def _gathered(values: Any) -> Any:
    """One Estimate if there is any among the values, and otherwise an array of floats."""
    if isinstance(values, Estimate):
        return values
    if not isinstance(values, list | tuple):
        values = np.asarray(unmasked("an array", values))
        if values.dtype != object:
            return values.astype(float, casting="same_kind")
        values = values.tolist()
        if not isinstance(values, list):
            return values if isinstance(values, Estimate) else np.asarray(float(values))
    parts = [_gathered(each) for each in values]
    return Estimate.stack(parts) if Estimate in map(type, parts) else np.array(parts)


def _concise(value: float, error: float) -> str:
    """A value with its error in brackets, as in 0.0178(4)."""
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
    """Apply a function that takes only plain numbers to Estimates.

    Parameters
    ----------
    function : callable
        Smooth, and of as many arguments as there are estimates.
    *estimates : Estimate
        Those that you made from equally many samples are taken to have been drawn together.

    Returns
    -------
    Estimate
        ``function(*values)``, with its error.

    Notes
    -----
    Batches go through the jackknife, and stated errors through a central difference.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> hc.derive(hc.temperature_at, hc.Estimate(-0.5, 0.01))
    0.557(16)
    """
    return by_slope(function, _paired([as_estimate(each) for each in estimates]))


def _paired(estimates: list[Estimate]) -> tuple[Estimate, ...]:
    """A user's own samples, equal in number, are taken to have been drawn together."""
    first: dict[int, Source] = {}
    return tuple(
        dataclasses.replace(e)._with(_source=first.setdefault(e.source.size, e.source))
        if e.source and not e.source.replicas
        else e
        for e in estimates
    )


def normal_score(deviation: Any, error: Any, dof: Any) -> Any:
    """deviation/error as the equally rare Gaussian deviation, since the error is itself noisy."""
    from scipy.special import ndtri, stdtr

    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(deviation == 0, 0.0, np.divide(deviation, error))
    tail = stdtr(np.minimum(dof, 1e9), -np.abs(ratio))
    return np.where(tail > 0, -np.sign(ratio) * ndtri(tail), ratio)
