"""Adding a reader's own results to a finished figure, and leaving all else in it as it was."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..analysis.fits import collected_notes
from .caption import Caption
from .limits import Range, mark_outliers, wider_ranges
from .status import Progress, Verdict, judge, warnings_of
from .style import LIVE, MEASURED, Pen, plain_ticks

Draw = Callable[..., Any]
Ranges = dict[int, tuple[Range, Range]]  # of x and y, by the place of a panel in `panels_of`

_FRAME = "xscale", "yscale", "xlim", "ylim", "xlabel", "ylabel"


@dataclass(frozen=True)
class Hand:
    """How marks are drawn on a panel while `add_marks` is at work on it."""

    pen: Pen
    trusts_the_runs: bool  # they have no notes but those that the figure is about


hands: WeakKeyDictionary[Axes, Hand] = WeakKeyDictionary()


def panels_of(figure: Figure) -> list[Axes]:
    """Its axes, and their insets. A second scale along an edge is no panel."""
    nested = (each for axes in figure.axes for each in (axes, *axes.child_axes))  # type: ignore[attr-defined]
    return [each for each in nested if isinstance(each, Axes)]


@dataclass(frozen=True)
class Marks:
    """What one call of `draw` has added to a figure."""

    verdict: Verdict
    lines: dict[Axes, list[Line2D]]  # for each of `panels_of`, in order

    def wider_ranges(self) -> Ranges:
        """For each panel that a settled result lies beyond. Axes hold still for a rough one."""
        if not self.verdict.is_settled:
            return {}
        wanted = (wider_ranges(axes, lines) for axes, lines in self.lines.items())
        return {place: ranges for place, ranges in enumerate(wanted) if ranges}

    def point_to_outliers(self) -> None:
        for axes, lines in self.lines.items():
            for line in lines:
                mark_outliers(axes, line)

    def number(self, number: int) -> None:
        """Write a pin's number beside its marks, once in each panel."""
        for axes, lines in self.lines.items():
            measured = [line for line in lines if line.get_gid() == MEASURED]
            for line in measured or lines:
                if _write_number(axes, line, number):
                    break


def set_ranges(figure: Figure, ranges: Ranges) -> None:
    """Panels that share an axis may each want it wider, so a range only ever grows."""
    panels = panels_of(figure)
    for place, (x, y) in ranges.items():
        axes = panels[place]
        axes.set_xlim(_union(axes.get_xlim(), x))
        axes.set_ylim(_union(axes.get_ylim(), y))
        plain_ticks(axes.xaxis)
        plain_ticks(axes.yaxis)


def _union(present: Range, wanted: Range) -> Range:
    """The range that covers both, in the direction of the present one."""
    low = min(*present, *wanted)
    high = max(*present, *wanted)
    return (low, high) if present[0] < present[1] else (high, low)


def add_marks(
    figure: Figure,
    draw: Callable[[Figure], Any],
    progress: Progress,
    expected: Collection[str] = (),
    pen: Pen = LIVE,
) -> Marks:
    """Call draw(figure), and undo all that it does but adding marks.

    A string that it returns, and any titles that it sets, become the caption.
    """
    panels = panels_of(figure)
    frames = {axes: _frame(axes) for axes in panels}
    earlier_lines = {line for axes in panels for line in axes.lines}
    trusts_the_runs = bool(progress.runs) and not warnings_of(progress.runs, expected)
    for axes in panels:
        hands[axes] = Hand(pen, trusts_the_runs)
        axes.set_autoscale_on(False)
        axes.set_prop_cycle(color=[pen.colour])
    try:
        with collected_notes() as fit_notes:
            returned = draw(figure)
    finally:
        titles = [_restore(axes, frame) for axes, frame in frames.items()]
        for axes in panels:
            del hands[axes]
    if len(panels_of(figure)) > len(panels):
        raise ValueError("over a picture, draw must add to figure.axes, and make no axes itself")

    if not isinstance(returned, Caption):
        words = [each for each in (returned, *titles) if each and isinstance(each, str)]
        returned = Caption(" ".join(words))
    verdict = judge(progress, returned, fit_notes, expected)
    lines = {axes: [line for line in axes.lines if line not in earlier_lines] for axes in panels}
    if not verdict.is_trusted:
        _show_doubt([line for own in lines.values() for line in own], progress.is_glimpse)
    return Marks(verdict, lines)


def _show_doubt(lines: list[Line2D], in_all: bool) -> None:
    """Make the measured marks hollow or dotted, unless some already say which are in doubt."""
    if not in_all and any(_looks_doubtful(line) for line in lines):
        return
    for line in (line for line in lines if line.get_gid() == MEASURED):
        line.set_markerfacecolor("white")
        if line.get_linestyle() != "None":
            line.set_linestyle(":")


def _looks_doubtful(line: Line2D) -> bool:
    """Whether a line has hollow points or is dotted, as results in doubt are drawn."""
    is_hollow = line.get_marker() != "None" and str(line.get_markerfacecolor()) == "white"
    is_dotted = line.get_gid() == MEASURED and line.get_linestyle() == ":"
    return bool(np.size(line.get_xdata())) and (is_hollow or is_dotted)


def _write_number(axes: Axes, line: Line2D, number: int) -> bool:
    """Beside a point of the line that shows. False if there is none."""
    if line.get_transform() is not axes.transData:
        return False
    points = np.asarray(line.get_xydata())
    shares = (axes.transData + axes.transAxes.inverted()).transform(points)
    shown = points[(np.abs(shares - 0.5) <= 0.5).all(axis=1)]
    if not len(shown):
        return False
    # Successive pins take other places along their curves, and other sides, so as not to collide.
    along = (0.3, 0.7, 0.15, 0.85, 0.5)[(number - 1) % 5]
    offset = ((8, 9), (8, -10), (-8, 9), (-8, -10))[(number - 1) % 4]
    colour = line.get_color()
    label = axes.annotate(
        str(number), shown[int(along * len(shown))], offset, textcoords="offset points"
    )
    label.set(color=colour, size=8, weight="bold", ha="center", va="center", zorder=8)
    label.set_bbox({"boxstyle": "circle,pad=0.15", "fc": "white", "ec": colour, "lw": 0.6})
    return True


def _frame(axes: Axes) -> dict[str, Any]:
    """All that `draw` might change besides adding marks."""
    frame = {name: getattr(axes, f"get_{name}")() for name in _FRAME}
    return frame | {"title": axes.get_title("left")}


def _restore(axes: Axes, frame: dict[str, Any]) -> str:
    """Put the frame back. Returns the title that this takes away, if that had changed."""
    now = _frame(axes)
    for name, value in frame.items():
        if now[name] != value:
            getattr(axes, f"set_{name}")(value)
    return now["title"] if now["title"] != frame["title"] else ""
