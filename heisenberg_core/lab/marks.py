"""Adding a reader's own results to a finished figure, whose axes hold still."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .style import ACCENT

_EDGE_GAP = 0.015  # of the axes, between their edge and the marker of a point beyond it


def panels_of(figure: Figure) -> list[Any]:
    """Its axes, and their insets."""
    return [each for axes in figure.axes for each in (axes, *axes.child_axes)]  # type: ignore[attr-defined]


def live_colour(axes: Any) -> str | None:
    """The one colour of all marks, while `add_marks` is at work on these axes."""
    return getattr(axes, "_live_colour", None)


def add_marks(
    figure: Figure, draw: Callable[..., Any], data: tuple[Any, ...], colour: str = ACCENT
) -> str:
    """Call draw(figure, *data), and undo all that it does but adding marks.

    Returns the caption: a string that it returned, and any titles that it set.
    """
    before = {axes: (_frame(axes), set(axes.lines)) for axes in panels_of(figure)}
    for axes in before:
        axes._live_colour = colour
        axes.set_autoscale_on(False)
        axes.set_prop_cycle(color=[colour])
    try:
        returned = draw(figure, *data)
    finally:
        captions = [_restore(axes, frame) for axes, (frame, _) in before.items()]
    if len(panels_of(figure)) > len(before):
        raise ValueError("over a picture, draw must add to figure.axes, and make no axes itself")
    for axes, (_, lines) in before.items():
        for line in [each for each in axes.lines if each not in lines]:
            _mark_outliers(axes, line)
    return " ".join(each for each in [returned, *captions] if each and isinstance(each, str))


def _frame(axes: Any) -> dict[str, Any]:
    names = "xscale", "yscale", "xlim", "ylim", "xlabel", "ylabel"
    return {name: getattr(axes, f"get_{name}")() for name in names} | {
        "title": axes.get_title("left")
    }


def _restore(axes: Any, frame: dict[str, Any]) -> str:
    """Returns the title that it took away, if that had changed."""
    now, axes._live_colour = _frame(axes), None
    for name, value in frame.items():
        if now[name] != value:
            getattr(axes, f"set_{name}")(value)
    return now["title"] if now["title"] != frame["title"] else ""


def _mark_outliers(axes: Any, line: Line2D) -> None:
    """A triangle at the edge points to what lies beyond it."""
    if line.get_transform() is not axes.transData:
        return
    points = np.clip(line.get_xydata(), -1e100, 1e100)
    points = points[~np.isnan(points).any(axis=1)]
    x, y = (axes.transScale + axes.transLimits).transform(points).T
    within = (x >= -1e-9) & (x <= 1 + 1e-9)
    if line.get_marker() == "None" and within.any():  # a curve may well run on to either side
        x, y = x[within], y[within]
    sides = {"^": y > 1.001, "v": y < -0.001}
    level = ~sides["^"] & ~sides["v"]
    sides |= {">": level & (x > 1.001), "<": level & (x < -0.001)}
    places = np.clip(np.column_stack([x, y]), _EDGE_GAP, 1 - _EDGE_GAP)
    for marker, beyond in sides.items():
        if beyond.any():
            _, apart = np.unique(np.round(25 * places[beyond]), axis=0, return_index=True)
            style: Any = {"marker": marker, "ls": "none", "ms": 6, "color": line.get_color()}
            axes.add_artist(Line2D(*places[beyond][apart].T, transform=axes.transAxes, **style))
