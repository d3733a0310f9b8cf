"""A picture that is drawn once, so that new marks on it take only milliseconds."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from PIL import Image

from .marks import add_marks, panels_of
from .pictures import Picture, pixels, quietly, save_figure
from .style import ACCENT, DENSITY, DPI, PINNED


class Backdrop:
    """`draw(figure, runs)` adds the marks of the live runs, and of each list of runs in `pins`."""

    def __init__(self, picture: Picture, draw: Callable[..., Any]) -> None:
        self._picture, self._draw = picture, draw
        with picture._figure() as self._figure:
            sharp = pixels(self._figure).convert("RGBA")
        self._bare = {DENSITY: np.array(sharp), 1: np.array(sharp.reduce(DENSITY))}
        self._renderers = {
            density: RendererAgg(image.shape[1], image.shape[0], DPI * density)
            for density, image in self._bare.items()
        }
        self.pin([])

    def pin(self, pins: list[list[Any]]) -> None:
        self._pins, self._backgrounds = pins, dict(self._bare)
        for density in self._bare if pins else ():
            self._paint(self._add_pins, density)
            self._backgrounds[density] = np.array(self._renderers[density].buffer_rgba())

    def with_marks(self, runs: list[Any], key: str, density: int) -> tuple[Image.Image, str]:
        """The picture, and the caption that `draw` gave it."""
        caption = self._paint(lambda figure: self._add_live(figure, runs, key), density)
        painted = np.asarray(self._renderers[density].buffer_rgba())
        return Image.fromarray(painted).convert("RGB"), caption

    def save(self, path: str | os.PathLike[str], runs: list[Any], key: str) -> Path:
        with self._picture._figure() as figure:
            self._add_pins(figure)
            self._add_live(figure, runs, key)
            return save_figure(figure, path)

    def _add_pins(self, figure: Figure) -> None:
        for runs in self._pins:
            add_marks(figure, self._draw, (runs,), PINNED)

    def _add_live(self, figure: Figure, runs: list[Any], key: str) -> str:
        corner = 1 - 0.02 / figure.get_figheight()
        figure.text(0.995, corner, key, color=ACCENT, size=9, ha="right", va="top")
        return add_marks(figure, self._draw, (runs,))

    def _paint(self, add: Callable[[Figure], Any], density: int) -> Any:
        """Paint what `add` adds over the background, and take it out of the figure again."""
        figure, renderer = self._figure, self._renderers[density]
        owners = [figure, *panels_of(figure)]
        before = {owner: set(owner.get_children()) for owner in owners}

        def added() -> list[Any]:
            return [x for owner in owners for x in owner.get_children() if x not in before[owner]]

        with quietly():
            figure.set_dpi(DPI * density)
            try:
                returned = add(figure)
                np.asarray(renderer.buffer_rgba())[:] = self._backgrounds[density]
                for artist in sorted(added(), key=lambda artist: artist.get_zorder()):
                    artist.draw(renderer)
            finally:
                for artist in added():
                    artist.remove()
                for axes in owners[1:]:
                    axes.containers.clear()  # type: ignore[union-attr]
        return returned
