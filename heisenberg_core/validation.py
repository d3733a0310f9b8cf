"""Checks of user input. Each returns the value in its canonical type, or names the valid range."""

import math
import numbers
from collections.abc import Collection
from reprlib import repr as brief
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Arrays = dict[str, Any]  # by name, as in a replica's state or a run's record

MAX_L = 10**7
MAX_SPINS = 2 * 10**8  # L × replicas
MAX_STEPS = 10**13
MAX_REPLICAS = 10**4
MAX_THREADS = 1024


def _number(name: str, value: Any, expected: str) -> Any:
    if type(value) in (int, float):
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be {expected}, got {value!r}")
    return value


def real(name: str, value: Any, low: float, high: float) -> float:
    expected = f"a number in [{low:g}, {high:g}]"
    if not low <= _number(name, value, expected) <= high:
        raise ValueError(f"{name} must be {expected}, got {value}")
    return float(value) + 0.0  # −0.0 and 0.0 must name the same run


def positive(name: str, value: Any) -> float:
    expected = "a finite number > 0"
    if not 0 < _number(name, value, expected) < math.inf:
        raise ValueError(f"{name} must be {expected}, got {value}")
    return float(value)


def integer(name: str, value: Any, low: int, high: int) -> int:
    expected = f"a whole number from {low} to {high}"
    if not low <= _number(name, value, expected) <= high:
        raise ValueError(f"{name} must be {expected}, got {value}")
    whole = round(value)
    # The round-off of np.geomspace, say, is no fraction.
    if abs(value - whole) > 1e-14 * abs(value):
        raise ValueError(f"{name} must be {expected}, got {value}: round it")
    return int(whole)


def coupling(K: Any) -> float:
    expected = "a non-zero number with |K| in [1e-100, 1e100]"
    if not 1e-100 <= abs(float(_number("K", K, expected))) <= 1e100:
        raise ValueError(f"K must be {expected}, got {K}")
    return float(K)


def anisotropy(value: Any) -> float:
    return real("anisotropy", value, -1e6, 1e6)


def seed(value: Any) -> int:
    return integer("seed", value, 0, 2**128 - 1)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}")
    return str(value)


def real_array(name: str, values: Any, low: float = -math.inf, high: float = math.inf) -> Array:
    if hasattr(values, "error"):
        raise TypeError(f"{name} has an error bar, {values}: use its .value, or hc.derive")
    unmasked(name, values)
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must have rows of one length, got {brief(values)}") from None
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be real numbers in [{low:g}, {high:g}], got {brief(values)}")
    array = array.astype(np.float64) + 0.0
    outside = ~((array >= low) & (array <= high))
    if outside.any():
        raise ValueError(f"{name} must be in [{low:g}, {high:g}], got {array[outside][0]}")
    return np.asarray(array)


def unmasked(name: str, values: Any) -> Any:
    """np.asarray would drop a mask, and use the numbers under it."""
    if (
        isinstance(values, np.ndarray)
        and type(values) is not np.ndarray
        and np.ma.is_masked(values)
    ):
        raise TypeError(
            f"{name} has masked entries, which are not supported: select by an index, or fill them "
            "with np.where. For a mean under a condition, divide the means of x * keep and keep"
        )
    return values


def as_list(name: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not np.iterable(values):
        raise TypeError(f"{name} must be a list, got {values!r}")
    return list(values)


def temperature_or_energy(owner: str, T: Any, E: Any) -> tuple[float | None, float | None]:
    """Exactly one of the two. The lower end of E depends on K, so the model checks it."""
    if (T is None) == (E is None):
        raise ValueError(
            f"{owner} takes either T in [0, inf] or E in [-|K|, 0], got T={T} and E={E}"
        )
    if E is None:
        return real("T", T, 0, math.inf), None
    if not -math.inf < _number("E", E, "a number in [-|K|, 0]") <= 0:
        raise ValueError(f"E must be a number in [-|K|, 0], got {E}")
    return None, float(E) + 0.0


def assign(frozen: Any, **fields: Any) -> None:
    """Put checked values on a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
