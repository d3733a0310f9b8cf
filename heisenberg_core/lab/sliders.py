"""Sliders for an Explorer. They step through round values, so that a setting is easy to retype."""

from collections.abc import Mapping, Sequence
from typing import Any

from ipywidgets import SelectionSlider

_ROUND = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


def choice_slider(description: str, options: Sequence[Any] | Mapping[str, Any], value: Any) -> Any:
    return SelectionSlider(description=description, options=options, value=value)


def _logarithmic(
    description: str, value: float, low: float, high: float, whole: bool = False
) -> Any:
    if not 0 < low <= value <= high:
        raise ValueError(f"{description} must lie in [{low}, {high}], above 0, got {value}")
    ladder = {float(f"{digits}e{power}") for digits in _ROUND for power in range(-6, 8)}
    values = sorted({low, value, high} | {x for x in ladder if low < x < high})
    if whole:  # even, as rings need
        values = [int(x) for x in values if x % 2 == 0 or x in (low, value, high)]
    return choice_slider(description, {f"{x:g}": x for x in values}, value)


def dt_slider(value: float = 1.0, low: float = 0.05, high: float = 10) -> Any:
    return _logarithmic("Δt", value, low, high)


def temperature_slider(
    value: float = 1.0, low: float = 0.05, high: float = 20, name: str = "T"
) -> Any:
    return _logarithmic(name, value, low, high)


def size_slider(value: int = 100, low: int = 10, high: int = 1000, name: str = "L") -> Any:
    return _logarithmic(name, value, low, high, whole=True)
