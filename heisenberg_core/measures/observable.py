"""A user's function of the spins, with the checks of what it returns."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import validation as check
from ..models.own_code import asked_for, blaming
from ..validation import Array, Arrays


@dataclass(frozen=True)
class Observable:
    """Loaded from a store it has no `function`, and only says what was averaged."""

    name: str
    shape: tuple[int, ...]
    function: Any = None
    fingerprint: str | None = None  # in files of release 0.2. Now the job has it, as `code`.
    # For each of seven frames, the time and the other arrays that the function names.
    named: Arrays = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def tried(cls, function: Callable[..., Any], sites: Any, others: Any = None) -> "Observable":
        """`sites` is their number, or seven frames to try. `others` are the model's arrays."""
        name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        known = {key: array[None].repeat(7, axis=0) for key, array in (others or {}).items()}
        with blaming(name):
            names = asked_for(function, 1, known)
        named = {key: known.get(key, np.arange(7.0)) for key in names}
        whole, part = (
            _call(name, function, _probe(sites)[at], {k: x[at].copy() for k, x in named.items()})
            for at in (slice(7), slice(2, 3))
        )
        size = np.abs(whole[np.isfinite(whole)]).max(initial=0)
        if part.shape != whole[2:3].shape or not np.allclose(
            part, whole[2:3], 1e-6, 1e-9 * size, True
        ):
            raise ValueError(
                f"{name} must treat each frame alone, but its result for a frame changes with the "
                "others. Axis 0 counts frames and axis 1 sites: check every axis= in it."
            )
        return cls(name, whole.shape[1:], function, named=named)

    def on_fixed_spins(self, sites: Any) -> Array:
        return self(_probe(sites), copy.deepcopy(self.named))

    def __call__(self, frames: Array, named: Any = None) -> Array:
        values = _call(self.name, self.function, frames, named or {})
        if values.shape[1:] != self.shape:
            raise ValueError(
                f"{self.name} must keep its shape {self.shape}, got {values.shape[1:]}"
            )
        return values


def _probe(sites: Any) -> Array:
    """Seven frames, from random to nearly parallel and nearly staggered spins."""
    if np.ndim(sites):
        return sites.copy()
    uniform = np.random.Generator(np.random.SFC64(0)).random
    spins = uniform((7, sites, 3)) - 0.5
    order = np.array([0, 0, 0.3, 1, 10, 1, 10])[:, None, None] * (uniform((7, 1, 3)) - 0.5)
    spins[:5] += order[:5]
    spins[5:] += order[5:] * (-1.0) ** np.arange(sites)[:, None]
    return spins / np.linalg.norm(spins, axis=2, keepdims=True)


def _call(name: str, function: Callable[..., Any], frames: Array, named: Arrays) -> Array:
    try:
        with np.errstate(all="ignore"):  # values that are not finite get a note in the result
            result = function(frames, **named)
    except Exception as error:
        raise ValueError(
            f"{name} failed on spins of the shape {frames.shape}: {error!r}"
        ) from error
    if isinstance(result, np.ma.MaskedArray):  # even if these frames happen to mask nothing
        check.unmasked(f"the result of {name}", np.ma.masked)
    if isinstance(result, tuple | dict) and len(result) != len(frames):
        raise TypeError(
            f"{name} must return one array [frame, ...], got a {type(result).__name__} of "
            f"{len(result)}: join them, as with np.column_stack, or measure each alone"
        )
    with blaming(f"making one array of the result of {name}"):
        values = np.asarray(result)
    if values.dtype.kind not in "biuf":
        advice = ": stack the real and imaginary parts" if values.dtype.kind == "c" else ""
        raise TypeError(f"{name} must return real numbers, got the type {values.dtype}{advice}")
    if values.shape[:1] != frames.shape[:1] or not values.size:
        raise ValueError(
            f"{name} must take spins [frame, site, 3] to an array [frame, ...], but for the shape "
            f"{frames.shape} it returned the shape {values.shape}"
        )
    return values.astype(float, copy=False)
