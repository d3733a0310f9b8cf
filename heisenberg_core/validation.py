"""Checks of user input. Each returns the value in its canonical type, or names the valid range."""

import math
import numbers
from collections.abc import Collection
from reprlib import repr as brief
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]  # whole numbers, such as the steps of some frames
Arrays = dict[str, Any]  # by name, as in a replica's state or a run's record
Given = TypeVar("Given")

MAX_L = 10**7
MAX_SPINS = 2 * 10**8  # L × replicas
MAX_STEPS = 10**13
MAX_REPLICAS = 10**4
MAX_THREADS = 1024


def _number(name: str, value: object, expected: str) -> float:
    """The value, if it is one real number. `expected` describes it for the message."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if type(value) not in (int, float) and (
        isinstance(value, bool) or not isinstance(value, numbers.Real)
    ):
        raise TypeError(f"{name} must be {expected}, got {value!r}")
    return cast(float, value)


def real(name: str, value: object, low: float, high: float) -> float:
    expected = f"a number in [{low:g}, {high:g}]"
    number = _number(name, value, expected)
    if not low <= number <= high:
        raise ValueError(f"{name} must be {expected}, got {value}")
    return float(number) + 0.0  # −0.0 and 0.0 must name the same run


def positive(name: str, value: object) -> float:
    expected = "a finite number > 0"
    number = _number(name, value, expected)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be {expected}, got {value}")
    return float(number)


def integer(name: str, value: object, low: int, high: int) -> int:
    expected = f"a whole number from {low} to {high}"
    number = _number(name, value, expected)
    if not low <= number <= high:
        raise ValueError(f"{name} must be {expected}, got {value}")
    whole = round(number)
    # The round-off of np.geomspace, say, is no fraction.
    if abs(number - whole) > 1e-14 * abs(number):
        raise ValueError(f"{name} must be {expected}, got {value}: round it")
    return int(whole)


def coupling(K: object) -> float:
    expected = "a non-zero number with |K| in [1e-100, 1e100]"
    number = float(_number("K", K, expected))
    if not 1e-100 <= abs(number) <= 1e100:
        raise ValueError(f"K must be {expected}, got {K}")
    return number


def anisotropy(value: object) -> float:
    return real("anisotropy", value, -1e6, 1e6)


def seed(value: object) -> int:
    return integer("seed", value, 0, 2**128 - 1)


def choice(name: str, value: object, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}")
    return str(value)


def real_array(name: str, values: object, low: float = -math.inf, high: float = math.inf) -> Array:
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


def unmasked(name: str, values: Given) -> Given:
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


def as_list(name: str, values: object) -> list[Any]:
    if isinstance(values, str) or not np.iterable(values):
        raise TypeError(f"{name} must be a list, got {values!r}")
    return list(values)


def temperature_or_energy(owner: str, T: object, E: object) -> tuple[float | None, float | None]:
    """Exactly one of the two. The lower end of E depends on K, so the model checks it."""
    if (T is None) == (E is None):
        raise ValueError(
            f"{owner} takes either T in [0, inf] or E in [-|K|, 0], got T={T} and E={E}"
        )
    if E is None:
        return real("T", T, 0, math.inf), None
    energy = _number("E", E, "a number in [-|K|, 0]")
    if not -math.inf < energy <= 0:
        raise ValueError(f"E must be a number in [-|K|, 0], got {E}")
    return None, float(energy) + 0.0


def assign(frozen: object, **fields: object) -> None:
    """Put checked values on a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
