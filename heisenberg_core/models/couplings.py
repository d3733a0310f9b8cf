"""A model's couplings, anisotropy and fields, as users give them and as the code needs them.

Equal settings get one spelling, so a list of equal couplings is the plain chain, with its runs.
"""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .. import validation as check
from ..validation import Array


class Values:
    """An array that cannot change, so that a model stays hashable. It prints briefly."""

    _dtype: type = float

    def __init__(self, array: NDArray[Any]) -> None:
        self._bytes = array.tobytes()
        self.shape = array.shape

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(
            np.frombuffer(self._bytes, self._dtype).reshape(self.shape), dtype, copy=copy
        )

    def tolist(self) -> list[Any]:
        return np.asarray(self).tolist()

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.tolist())

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Values) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self._bytes)

    def __repr__(self) -> str:
        array = np.asarray(self)
        tag = hashlib.sha256(self._bytes).hexdigest()[:6]
        size = "x".join(map(str, self.shape))
        return f"<{size} values from {array.min():.3g} to {array.max():.3g}, #{tag}>"


def _brief(array: Array) -> float | Values:
    """One number if all are the same, so that equal models are spelt alike."""
    return float(array[0]) if array.ndim == 1 and (array == array[0]).all() else Values(array)


def _is_one_number(value: object) -> bool:
    return isinstance(value, str) or not np.iterable(value)


def checked_couplings(K: Any, bonds: int) -> float | Values:
    if _is_one_number(K):
        return check.coupling(K)
    array = check.real_array("K", K, -1e100, 1e100)
    if array.shape != (bonds,):
        raise ValueError(
            f"K must be a number, or one for each of {bonds} bonds, got the shape {array.shape}"
        )
    check.coupling(array[np.abs(array).argmax()])  # some bond must be left
    return _brief(array)


def checked_field(field: Any, sites: int) -> float | Values:
    if _is_one_number(field):
        return check.real("field", field, -1e100, 1e100)
    array = check.real_array("field", field, -1e100, 1e100)
    if array.shape not in ((sites,), (sites, 3)):
        raise ValueError(
            f"field must be a number or {sites} numbers along z, or have the shape ({sites}, 3), "
            f"got the shape {array.shape}"
        )
    return _brief(array[:, 2] if array.ndim == 2 and not array[:, :2].any() else array)


def field_vectors(field: float | Values, sites: int) -> Array:
    """A checked field as [site, 3]. Single numbers are along z."""
    given = np.asarray(field)
    vectors = np.zeros((sites, 3))
    components = slice(3) if given.ndim == 2 else 2
    vectors[:, components] = given
    return vectors
