"""Marks for figures. Simulation always carries its error, and formulas are always thin lines.

`series` is a number that picks a colour and a marker, so that related marks match. A
float from `ordered` picks a shade on a scale from dark to light instead. Over another picture all
marks have one accent colour, and those from runs that are not steady are hollow or dotted.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from .. import theory
from ..measures.profile import ChainRun
from ..statistics.estimate import Estimate, as_estimate
from .marks import live_colour
from .pictures import MEASURED
from .style import COLOURS, MARKERS

Series = int | float | None


def ordered(items: Iterable[Any]) -> list[tuple[float, Any]]:
    """Like `enumerate`, for series that have an order, such as temperatures."""
    items = list(items)
    return list(zip(np.linspace(0, 1, len(items)).tolist(), items, strict=True))


def _colour(axes: Axes, series: Series) -> Any:
    if accent := live_colour(axes):
        return accent
    if isinstance(series, float):
        return colormaps["viridis"](0.88 * series)  # its yellow end is too pale on white
    return "0.15" if series is None else COLOURS[series % len(COLOURS)]


def _is_steady(y: Estimate) -> Any:
    """For each value, whether all the runs behind it were."""
    if y.source:
        return np.full(y.shape, y.source.steady)
    doubtful = np.array([not source.steady for source in y.noise.sources], float)
    return np.reshape(y.noise.shares() @ doubtful == 0, y.shape)


def _short(style: dict[str, Any]) -> dict[str, Any]:
    """One spelling of each option, so that a caller's replaces the default."""
    return {{"linestyle": "ls", "linewidth": "lw"}.get(k, k): v for k, v in style.items()}


def points(
    axes: Axes,
    x: Any,
    y: Any,
    label: str | None = None,
    series: Series = 0,
    hollow: bool = False,
    **style: Any,
) -> None:
    """Markers with error bars, for an Estimate or a list of them."""
    y = as_estimate(y)
    x, x_error = (x.value, x.error) if isinstance(x, Estimate) else (x, None)
    marks: dict[str, Any] = {
        "color": _colour(axes, series),
        "marker": MARKERS[0 if isinstance(series, float) else (series or 0) % len(MARKERS)],
        "markerfacecolor": "white" if hollow else _colour(axes, series),
        "ls": "none",
        "elinewidth": 1,
    }
    marks |= ({"ms": 7, "zorder": 5} if live_colour(axes) else {}) | _short(style)
    line = axes.errorbar(x, y.value, y.error, x_error, label=label, **marks).lines[0]
    line.set_gid(MEASURED)
    if live_colour(axes) and (young := ~_is_steady(y).ravel()).any():
        hole = {"ls": "none", "markerfacecolor": "white", "zorder": marks["zorder"] + 1}
        shape = {name: marks[name] for name in ("color", "marker", "ms")}
        axes.plot(*np.asarray(line.get_xydata())[young].T, **shape | hole)


def band(
    axes: Axes, x: Any, y: Any, label: str | None = None, series: Series = 0, **style: Any
) -> None:
    """A line through measured values, in a band of one standard error."""
    y, colour = as_estimate(y), _colour(axes, series)
    line: dict[str, Any] = {"color": colour, "gid": MEASURED}
    if live_colour(axes):
        line |= {"lw": 2, "zorder": 5, "ls": "-" if _is_steady(y).all() else ":"}
    axes.plot(x, y.value, label=label, **line | _short(style))
    axes.fill_between(
        x, y.value - y.error, y.value + y.error, color=colour, alpha=0.25, linewidth=0
    )


def theory_line(
    axes: Axes, x: Any, y: Any, label: str | None = None, series: Series = None, **style: Any
) -> None:
    """A formula or a fit, dashed."""
    line: dict[str, Any] = {"color": _colour(axes, series), "ls": "--", "lw": 1}
    axes.plot(x, np.broadcast_to(y, np.shape(x)), label=label, **line | _short(style))


def profile(
    axes: Axes, run: ChainRun, label: str | None = None, series: Series = 0, shift: float = 0
) -> None:
    """The bond energies of an open chain against x = i/L."""
    band(axes, np.linspace(0, 1, len(run.energy)), run.energy + shift, label, series)
    axes.set(xlabel="position x = i/L", ylabel="bond energy ε")


def correlations(axes: Axes, measured: Any, floor: float = 1e-4) -> None:
    """C_lr against C_11, for correlations [..., l − 1, r − 1], over the equilibrium curves.

    Points under `floor`, or not two errors above zero, have no place on the logarithmic axis.
    """
    measured = as_estimate(measured)
    values, errors = measured.value.reshape(-1, 2, 3), measured.error.reshape(-1, 2, 3)
    grid = np.linspace(0.005, 0.995, 100)
    temperatures = theory.temperature_at(-grid)
    for series, (l, r) in enumerate(np.ndindex(2, 3)):
        label = "theory" if series == 0 else None
        theory_line(axes, grid, theory.correlation(l + 1, r + 1, temperatures), label, color="0.5")
        shown = values[:, l, r] > np.maximum(floor, 2 * errors[:, l, r])
        x, y = (Estimate(values[shown, i, j], errors[shown, i, j]) for i, j in ((0, 0), (l, r)))
        points(axes, x, y, f"$C_{{{l + 1}{r + 1}}}$", series)
    axes.set(xlabel="$C_{11}$", ylabel="$C_{lr}$", yscale="log", xlim=(0, 1), ylim=(floor, 1.3))
    axes.legend(loc="lower right", ncols=2)


def space_time(axes: Axes, values: Any, steps: Any, first_site: float = 0, **style: Any) -> Any:
    """Values [frame, site] as colours, with time running upward. Returns the image."""
    extent = first_site - 0.5, first_site + np.shape(values)[1] - 0.5, steps[0], steps[-1]
    style = {"cmap": "inferno", "interpolation": "nearest"} | style
    axes.set(xlabel="site i", ylabel="steps")
    return axes.imshow(values, origin="lower", aspect="auto", extent=extent, **style)
