"""How errors pass through a function: by its slope, or by the jackknife over a run's batches."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..validation import Array, unmasked
from .noise import Noise, Source

_DERIVATIVES: dict[np.ufunc, Callable[..., tuple[Any, ...]]] = {
    np.add: lambda a, b: (1.0, 1.0),
    np.subtract: lambda a, b: (1.0, -1.0),
    np.multiply: lambda a, b: (b, a),
    np.divide: lambda a, b: (1 / b, -a / b / b),
    np.negative: lambda a: (-1.0,),
    np.absolute: lambda a: (np.copysign(1, a),),
    np.log: lambda a: (1 / a,),
    np.power: lambda a, b: (b * a ** (b - 1), a**b * np.log(a)),
}


class Uncertain:
    """The base of `Estimate`, by which the files below it know one."""


def differ(first: Any, second: Any) -> bool:
    return not np.array_equal(first, second, equal_nan=True)


def flattened(estimates: Sequence[Any]) -> Array:
    return np.concatenate([np.ravel(each.value) for each in estimates])


def unflattened(point: Array, estimates: Sequence[Any]) -> list[Any]:
    parts = np.split(point, np.cumsum([each.size for each in estimates])[:-1])
    return [part.reshape(each.shape)[()] for part, each in zip(parts, estimates, strict=True)]


def is_real(result: Any) -> bool:
    if np.iscomplexobj(result):
        raise TypeError("Estimates are real: use hc.derive on the real part or the modulus")
    dtype = np.asarray(unmasked("the result", result)).dtype
    if dtype.kind == "O" or (dtype.kind == "f" and dtype.itemsize < 8):
        raise TypeError(f"errors need double precision, got {dtype}: join lists by Estimate.stack")
    return dtype.kind == "f"


def plain(value: Any) -> Any:
    return float(value) if np.ndim(value) == 0 else value


def _slope(ufunc: np.ufunc, values: list[Any], position: int, error: Any) -> Any:
    """The derivative by one operand: from a table, or else by a small difference."""
    if ufunc in _DERIVATIVES:
        return _DERIVATIVES[ufunc](*values)[position]
    x = values[position]
    step = np.maximum(1e-3 * error, np.minimum(1e-7 * np.abs(x), error)) + np.abs(np.spacing(x))
    low, high = (
        ufunc(*values[:position], at, *values[position + 1 :]) for at in (x - step, x + step)
    )
    return (high - low) / ((x + step) - (x - step))


def elementwise(ufunc: np.ufunc, operands: list[Any]) -> Any:
    """To first order in the errors."""
    values = [np.asarray(getattr(each, "value", each), dtype=float) for each in operands]
    value = ufunc(*values)
    if value.dtype.kind != "f":
        return value if value.ndim else value.item()
    estimates: Any = {i: each for i, each in enumerate(operands) if isinstance(each, Uncertain)}
    with np.errstate(all="ignore"):
        slopes = [
            np.broadcast_to(
                np.where(e.error == 0, 0, _slope(ufunc, values, i, e.error)), value.shape
            )
            for i, e in estimates.items()
        ]
        first, *others = estimates.values()
        is_flat = ~np.any(slopes, axis=0)
        if is_flat.any():  # as x² at 0, where a chord stands in
            moved = [
                x + getattr(each, "error", 0) for x, each in zip(values, operands, strict=True)
            ]
            chord = np.nan_to_num((ufunc(*moved) - value) / first.error, posinf=0, neginf=0)
            slopes[0] = np.where(is_flat, chord, slopes[0])
        error = None if others else plain(np.abs(slopes[0]) * first.error)
        if first.source and all(each.source == first.source for each in others):
            moves: Any = sum(
                slope[..., None] * np.moveaxis(e.samples - e.samples.mean(axis=0), 0, -1)
                for slope, e in zip(slopes, estimates.values(), strict=True)
            )
            moves = np.moveaxis(moves, -1, 0)
            error = first.from_samples(moves).error if others else error
            return type(first)(plain(value), error, value + moves)._with(_source=first.source)
    offsets = np.cumsum([0, *(each.size for each in estimates.values())])
    rows = [
        np.broadcast_to(offset + np.arange(each.size).reshape(each.shape), value.shape).ravel()
        for offset, each in zip(offsets, estimates.values(), strict=False)
    ]
    noise = Noise.stack([each.noise for each in estimates.values()])
    weights = np.stack([slope.ravel() for slope in slopes], axis=1)
    return first.from_noise(value, noise.mapped(weights, np.stack(rows, axis=1)), error)


def by_slope(function: Callable[..., Any], estimates: Sequence[Any]) -> Any:
    centre = flattened(estimates)

    def at(point: Array) -> Array:  # on arrays of its own, which the function may change
        result = function(*unflattened(point, estimates))
        if isinstance(result, Uncertain):
            raise TypeError("the function uses an Estimate of its own: pass that to derive as well")
        is_real(result)
        return np.asarray(result, dtype=float)

    def moves(source: Source, columns: Any) -> Array:
        # How far each of the source's influences moves the inputs; one at a time, if they are many.
        if columns.shape[1] * source.size < 10**6:
            steps = columns.toarray()
        else:
            steps = (columns[[i]].toarray()[0] for i in range(source.size))
        if not source.batches:
            # A central difference over a hundredth of the error, scaled up to the whole error.
            change = np.array([at(centre + step / 100) - at(centre - step / 100) for step in steps])
            return 50 * change.reshape(source.size, -1)
        if source.size == 1:
            return np.full((1, value.size), math.inf)
        # The jackknife: leaving out one batch moves the mean against it, by this many steps.
        reach = math.sqrt(source.size / (source.size - 1))
        without_one = np.array([(at(centre - reach * step) - value).ravel() for step in steps])
        return (without_one.mean(axis=0) - without_one) / reach

    value = at(centre.copy())
    noise = Noise.stack([each.noise for each in estimates])
    with np.errstate(invalid="ignore"):
        blocks = (moves(source, columns) for source, columns in noise.columns())
        return estimates[0].from_noise(value, Noise.of_columns(noise.sources, blocks))
