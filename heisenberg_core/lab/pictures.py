"""Rendering. Figures are made without pyplot, so none is ever kept."""

import base64
import contextlib
import functools
import gc
import html
import inspect
import io
import os
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from PIL import Image

from .. import validation as check
from ..analysis.fits import FitWarning
from .marks import add_marks, panels_of
from .style import COLOURS, DENSITY, DPI, MARKERS, blank, own_style, plain_ticks

__all__ = ["COLOURS", "DPI", "MARKERS", "MEASURED", "Drawing", "Picture", "Traces", "drawing"]

MEASURED = "measured"  # the gid of lines that show a simulation
Size = tuple[float, float]
_USUAL_SIZE = 9.5, 3.8
_drawing = threading.RLock()  # matplotlib is not thread-safe
# A renderer remembers the text that it has typeset, which is much of the cost of a figure.
_renderer = functools.lru_cache(maxsize=8)(RendererAgg)


@dataclass(frozen=True)
class Drawing:
    """A function `draw(figure, *data)` with its size. Calling it on data gives the Picture."""

    draw: Callable[..., Any]
    size: Size

    def __call__(self, *data: Any) -> "Picture":
        return Picture(self.draw, *data, size=self.size)


def drawing(width: float = 9.5, height: float = 3.8) -> Callable[[Callable[..., Any]], Drawing]:
    """Decorate a function ``draw(figure, *data)``, whose docstring is the alt text.

    Parameters
    ----------
    width, height : float, default 9.5 and 3.8
        In inches.

    Returns
    -------
    callable
        The decorator. Calling the decorated function on its data gives a Picture.

    Examples
    --------
    >>> from heisenberg_core import lab
    >>> @lab.drawing(4, 3)
    ... def line(figure, y):
    ...     figure.subplots().plot(y)
    >>> line([1, 2]).size
    (4.0, 3.0)
    """
    if callable(width):
        raise TypeError("write @lab.drawing() with its brackets, or with a width and a height")
    size = check.positive("width", width), check.positive("height", height)
    return lambda draw: Drawing(draw, size)


@dataclass(frozen=True)
class Traces:
    """The measured points of a picture, panel by panel, to lay under another."""

    label: str
    panels: list[list[tuple[Any, str]]]  # the points of each line, and its marker

    def draw(self, figure: Figure) -> None:
        if len(self.panels) != len(figure.axes) or not any(self.panels):
            return
        for axes, lines in zip(figure.axes, self.panels, strict=True):
            for points, marker in lines:
                line = "-" if marker == "None" else "none"
                axes.plot(*points.T, color="0.75", marker=marker, ls=line, zorder=0.5)
        corner = 1 - 0.03 / figure.get_figheight()
        figure.text(0.995, corner, f"grey: {self.label}", color="0.4", size=9, ha="right", va="top")


class Picture:
    """A figure that shows in a notebook, and that ``save(path)`` writes as PDF, SVG or PNG.

    Parameters
    ----------
    draw : callable
        ``draw(figure, *data)`` draws it.
    *data
        For `draw`.
    size : (float, float), optional
        In inches.
    alt : str, optional
        Its description; by default the docstring of `draw`.
    behind : Traces, optional
        The points of another picture, to lay under it in grey.
    density : int, default 2
        Pixels for each one of the screen's.
    over : Picture, optional
        A finished figure, to which `draw` only adds marks.

    Examples
    --------
    >>> from heisenberg_core import lab
    >>> lab.Picture(lambda figure: figure.subplots(), alt='Empty axes').alt
    'Empty axes'
    """

    def __init__(
        self,
        draw: Callable[..., Any],
        *data: Any,
        size: Size | None = None,
        alt: str | None = None,
        behind: Traces | None = None,
        density: int = DENSITY,
        over: "Picture | None" = None,
    ) -> None:
        if isinstance(draw, Drawing):
            size, draw = size or draw.size, draw.draw
        if not callable(draw):
            raise TypeError(f"draw must be a function draw(figure, *data), got {draw!r}")
        if not isinstance(over, Picture | None):
            raise TypeError(f"over must be a Picture, or None, got {over!r}")
        self._draw, self._data, self._over, self.behind = draw, data, over, behind
        self.size: Size = over.size if over else size or _USUAL_SIZE
        alt = alt or (over.alt if over else None)
        self.alt: str = " ".join((alt or inspect.getdoc(draw) or "A figure").split())
        with self._figure() as figure:
            self.traces = [
                [
                    (np.array(line.get_xydata()), str(line.get_marker()))
                    for line in axes.lines
                    if line.get_gid() == MEASURED
                ]
                for axes in figure.axes
            ]
            figure.set_dpi(DPI * density)
            self.png = encoded(pixels(figure))

    def _repr_png_(self) -> bytes:
        return self.png

    def _repr_mimebundle_(self, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        return bundle(self.png, self.size[0], self.alt)

    def __repr__(self) -> str:
        return f"Picture({getattr(self._draw, '__name__', 'draw')})"

    def save(self, path: str | os.PathLike[str]) -> Path:
        with self._figure() as figure:
            return save_figure(figure, path)

    @contextlib.contextmanager
    def _figure(self) -> Iterator[Figure]:
        if self._over:
            with self._over._figure() as figure:
                add_marks(figure, self._draw, self._data)
                yield figure
            return
        with styled(*self.size) as figure:
            self._draw(figure, *self._data)
            if self.behind:
                self.behind.draw(figure)
            for axes in panels_of(figure):
                plain_ticks(axes.xaxis)
                plain_ticks(axes.yaxis)
            yield figure


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> Path:
    path, buffer = Path(path).expanduser(), io.BytesIO()
    figure.savefig(buffer, format=path.suffix[1:] or "pdf", dpi=300, bbox_inches="tight")
    path.write_bytes(buffer.getvalue())
    return path


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """The sole use of matplotlib, in our style."""
    with _drawing, own_style(), _without_warnings(), _collector_paused(), np.errstate(all="ignore"):
        yield


@contextlib.contextmanager
def styled(width: float, height: float) -> Iterator[Figure]:
    """A blank figure, and the sole use of matplotlib meanwhile."""
    with quietly():
        yield blank(width, height)


@contextlib.contextmanager
def _without_warnings() -> Iterator[None]:
    """A picture of a young run is full of poor fits and empty logarithmic axes.

    `catch_warnings` would undo the filters that another thread sets meanwhile.
    """
    filters: Any = warnings.filters
    empty_axis = re.compile("Data has no positive values")
    ours = [("ignore", None, FitWarning, None, 0), ("ignore", empty_axis, UserWarning, None, 0)]
    filters[:0] = ours
    try:
        yield
    finally:
        filters[:] = [each for each in filters if not any(each is own for own in ours)]


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """A figure that outlives a few collections brings on a full one, which stalls a slider."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def pixels(figure: Figure) -> Image.Image:
    size = FigureCanvasAgg(figure).get_width_height()
    renderer = _renderer(*size, figure.dpi)
    renderer.clear()
    figure.draw(renderer)
    return Image.frombuffer("RGBA", size, renderer.buffer_rgba()).convert("RGB")  # type: ignore[arg-type]


def encoded(image: Image.Image, file_format: str = "png") -> bytes:
    """Quickly rather than small."""
    buffer = io.BytesIO()
    image.save(buffer, file_format, compress_level=1, quality=75)
    return buffer.getvalue()


def bundle(png: bytes, width: float, alt: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """What a notebook shows, for a picture that is `width` inches wide."""
    data = {"image/png": base64.b64encode(png).decode(), "text/plain": alt}
    # JupyterLab takes alt text only from HTML.
    attributes = f'width="{width * DPI:.0f}" alt="{html.escape(alt)}" style="max-width: 100%"'
    data["text/html"] = f'<img {attributes} src="data:image/png;base64,{data["image/png"]}">'
    return data, {"image/png": {"width": round(width * DPI), "alt": alt}}
