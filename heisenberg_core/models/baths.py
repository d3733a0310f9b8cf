"""Heat baths."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .. import theory
from .. import validation as check
from ..compiled.bath_draws import bath_directions
from ..validation import Array


@dataclass(frozen=True, kw_only=True, repr=False)
class Bath:
    """A Boltzmann bath, given by its temperature T in [0, ∞] or its mean energy E in [−|K|, 0]."""

    T: float | None = None
    E: float | None = None

    def __post_init__(self) -> None:
        T, E = check.temperature_or_energy("Bath", self.T, self.E)
        check.assign(self, T=T, E=E)

    def __repr__(self) -> str:
        return f"Bath(T={self.T})" if self.E is None else f"Bath(E={self.E})"

    def energy(self, K: float = 1.0) -> float:
        return _state(self.T, self.E, K)[1]

    def temperature(self, K: float = 1.0) -> float:
        return _state(self.T, self.E, K)[0]


@lru_cache(maxsize=4096)
def _state(T: float | None, E: float | None, K: float) -> tuple[float, float]:
    if E is None:
        assert T is not None
        return T, theory.energy_at(T, K)
    return theory.temperature_at(E, K), E


def check_bath(name: str, bath: Bath, K: float | None) -> None:
    """K is None for a general chain."""
    if not isinstance(bath, Bath):
        raise TypeError(f"{name} must be a Bath, such as Bath(T=0.5), got {bath!r}")
    if bath.E is not None and K is None:
        raise ValueError(
            f"a bath given by E has no meaning with varying K, an anisotropy or a field: give the "
            f"{name} bath by its T, got {bath!r}"
        )
    if bath.E is not None and K is not None:
        check.real(f"E of the {name} bath", bath.E, -abs(K), 0)


def inverse_temperature(T: float, K: float) -> float:
    """|K|/T, which is 0 across a cut whatever T is."""
    return abs(K) / T if T else math.inf if K else 0.0


def draw_directions(T: float, K: float, uniforms: Array, out: Array | None = None) -> Array:
    """A unit vector [component, draw] about the z axis for each row of two uniform numbers."""
    directions = np.empty((3, len(uniforms))) if out is None else out
    bath_directions(inverse_temperature(T, K), uniforms, directions)
    return directions
