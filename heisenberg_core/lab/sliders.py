"""Sliders for an Explorer. They step through round values, so that a setting is easy to retype."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from ipywidgets import SelectionSlider

_ROUND = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


def choice_slider(
    description: str, options: Sequence[Any] | Mapping[str, Any], value: Any
) -> SelectionSlider:
    """A slider over any values.

    Parameters
    ----------
    description : str
        Its label.
    options : sequence or dict
        The values, or a dict from their names to them.
    value : object
        Where it starts. A number that is not among the options is added to them.

    Returns
    -------
    SelectionSlider
        For an Explorer or a Player.

    Examples
    --------
    >>> from heisenberg_core import lab
    >>> lab.choice_slider('K', [-1, 1], 1).value
    1
    """
    named = options if isinstance(options, Mapping) else {str(each): each for each in options}
    are_numbers = all(isinstance(each, Real) for each in (value, *named.values()))
    if are_numbers and value not in named.values():
        stops = [*named.items(), (f"{value:g}", value)]
        options = dict(sorted(stops, key=lambda stop: stop[1]))
    return SelectionSlider(description=description, options=options, value=value)


def _logarithmic(
    description: str, value: float, low: float, high: float, whole: bool = False
) -> SelectionSlider:
    """Round values from `low` to `high`, and further if that is needed to reach `value`."""
    if not (0 < low <= high and value > 0):
        raise ValueError(f"{description} must lie in [{low}, {high}], above 0, got {value}")
    low = min(low, value)
    if math.isfinite(value):
        high = max(high, value)
    ladder = {float(f"{digits}e{power}") for digits in _ROUND for power in range(-6, 8)}
    values = sorted({low, value, high} | {x for x in ladder if low < x < high})
    if whole:  # even, as rings need
        values = [int(x) for x in values if x % 2 == 0 or x in (low, value, high)]
    return choice_slider(description, {f"{x:g}": x for x in values}, value)


def dt_slider(value: float = 1.0, low: float = 0.05, high: float = 10) -> SelectionSlider:
    """A slider for the time step.

    Parameters
    ----------
    value : float, default 1
        Where it starts. If that lies beyond an end, the slider reaches out to it.
    low, high : float
        Its ends, by default 0.05 and 10. In between it takes ten round values in each decade.

    Returns
    -------
    SelectionSlider
        For an Explorer or a Player.

    Examples
    --------
    >>> from heisenberg_core import lab
    >>> lab.dt_slider(0.5, high=2).value
    0.5
    """
    return _logarithmic("Δt", value, low, high)


def temperature_slider(
    value: float = 1.0, low: float = 0.05, high: float = 20, name: str = "T"
) -> SelectionSlider:
    """A slider for a temperature.

    Parameters
    ----------
    value : float, default 1
        Where it starts. If that lies beyond an end, the slider reaches out to it.
    low, high : float
        Its ends, by default 0.05 and 20. In between it takes ten round values in each decade.
    name : str, default 'T'
        Its label.

    Returns
    -------
    SelectionSlider
        For an Explorer or a Player.

    Examples
    --------
    >>> from heisenberg_core import lab
    >>> lab.temperature_slider(0.3, name='T left').description
    'T left'
    """
    return _logarithmic(name, value, low, high)


def size_slider(
    value: int = 100, low: int = 10, high: int = 1000, name: str = "L"
) -> SelectionSlider:
    """A slider for a length, over even numbers, as rings need.

    Parameters
    ----------
    value : float, default 100
        Where it starts. If that lies beyond an end, the slider reaches out to it.
    low, high : float
        Its ends, by default 10 and 1000. In between it takes ten round values in each decade.
    name : str, default 'L'
        Its label.

    Returns
    -------
    SelectionSlider
        For an Explorer or a Player.

    Examples
    --------
    >>> from heisenberg_core import lab
    >>> lab.size_slider(50, high=200).value
    50
    """
    return _logarithmic(name, value, low, high, whole=True)
