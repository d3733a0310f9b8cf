"""The chain itself, moving: arrows beside a space-time picture of the bond energies.

matplotlib draws the frame once for each setting, and only the moving parts are painted anew.
"""

import asyncio
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from PIL import Image, ImageDraw

from ..measures.trajectory import trajectory
from ..validation import Array
from .controls import Panel, running_loop
from .pictures import bundle, encoded, pixels, styled
from .plots import space_time
from .style import COLOURS, DPI, plain_ticks

_SIZE = 9.5, 3.4
_ROWS = 300  # of the space-time picture
_ACROSS, _DOWN = 6, 4  # arrows
_FRAME_SECONDS = 0.04
_PLAYS_FOR = 120  # seconds; a page left open should not keep a processor busy
_ALT = "Arrows for the first spins of the chain, beside its bond energies in space and time"


class Film:
    """An endless trajectory of a model, as pictures."""

    def __init__(self, model: Any, seed: int = 0) -> None:
        self.model, self.seed = model, seed
        self.every = max(1, round(0.2 / abs(model.unit * model.dt)))  # or small steps would crawl
        self._film = trajectory(
            model, 2 * _ROWS * self.every, self.every, seed=seed, progress=False
        )
        self._energy, self._row, self._reels = self._film.energy, _ROWS, 0
        self._low, self._high = np.quantile(self._energy, [0, 0.995]) + [0, 1e-9]
        self._colours = colormaps["inferno"](np.arange(256), bytes=True)[:, :3]
        self._draw_frame()

    def _draw_frame(self) -> None:
        with styled(*_SIZE) as figure:
            figure.subplots_adjust(left=0.01, right=0.94, wspace=0.22)
            arrows, energies = figure.subplots(1, 2, width_ratios=[1, 1.35])
            shown = min(self.model.L, _ACROSS * _DOWN)
            arrows.set_title(f"Spins 1 to {shown}, row by row; red ones point at you")
            arrows.set_axis_off()
            ago = [-_ROWS * self.every, 0]
            image = space_time(energies, self._energy[:1], ago, vmin=self._low, vmax=self._high)
            energies.set(title="Bond energies; now is at the top", xlabel="bond i")
            plain_ticks(figure.colorbar(image, label="ε", pad=0.02, fraction=0.05).ax.yaxis)
            self._frame = pixels(figure)
            self._boxes = [
                (
                    round(x0),
                    round(self._frame.height - y1),
                    round(x1),
                    round(self._frame.height - y0),
                )
                for x0, y0, x1, y1 in (axes.bbox.extents for axes in (arrows, energies))
            ]

    def advance(self) -> None:
        if self._row + 1 == len(self._energy):  # the baths need fresh noise, hence another seed
            self._reels += 1
            steps, seed, last = _ROWS * self.every, self.seed + self._reels, self._film.spins[-1]
            self._film = trajectory(self.model, steps, self.every, 0, seed, last, progress=False)
            self._energy = np.concatenate([self._energy[-_ROWS - 1 : -1], self._film.energy])
            self._row = _ROWS
        self._row += 1

    def picture(self) -> Image.Image:
        picture, (left, top, right, bottom) = self._frame.copy(), self._boxes[1]
        levels = (self._energy[self._row : self._row - _ROWS : -1] - self._low) / (
            self._high - self._low
        )
        colours = Image.fromarray(self._colours[(255 * np.clip(levels, 0, 1)).astype(int)])
        picture.paste(
            colours.resize((right - left, bottom - top), Image.Resampling.NEAREST), (left, top)
        )
        spins = self._film.spins[self._row - len(self._energy)]
        self._paint_arrows(ImageDraw.Draw(picture), spins[self.model.bath_spins :][: self.model.L])
        return picture

    def _paint_arrows(self, pen: ImageDraw.ImageDraw, spins: Array) -> None:
        left, top, right, _ = self._boxes[0]
        cell = (right - left) / _ACROSS
        for site, (x, y, z) in enumerate(spins[: _ACROSS * _DOWN]):
            # Points of the picture as complex numbers.
            centre = complex(left, top) + cell * complex(
                site % _ACROSS + 0.5, site // _ACROSS + 0.55
            )
            arrow, colour = 0.44 * cell * complex(x, -z), COLOURS[int(y < 0)]
            head = 0.15 * cell * arrow / max(abs(arrow), 0.15 * cell)
            tip = centre + arrow
            pen.ellipse(
                _points(centre - cell * (0.44 + 0.44j), centre + cell * (0.44 + 0.44j)), "#f1f1f1"
            )
            pen.line(_points(centre - arrow, tip - head), colour, width=7)
            pen.polygon(_points(tip, tip - head * (1.4 + 0.8j), tip - head * (1.4 - 0.8j)), colour)

    def save(self, path: str | os.PathLike[str], frames: int = 60) -> Path:
        """The next frames as an animated GIF."""
        pictures = []
        for _ in range(frames):
            self.advance()
            size = round(_SIZE[0] * DPI), round(_SIZE[1] * DPI)
            pictures.append(self.picture().resize(size, Image.Resampling.BOX))
        palette = pictures[0].quantize(48, Image.Quantize.MAXCOVERAGE)
        first, *rest = (
            each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures
        )
        first.save(path, "gif", save_all=True, append_images=rest, duration=60, loop=0)
        return Path(path)


def _points(*points: complex) -> list[tuple[float, float]]:
    return [(point.real, point.imag) for point in points]


class Player(Panel):
    """Sliders, play and pause over one trajectory of `model(**slider_values)`.

    It plays on the kernel's loop, and so stands still while a cell runs.
    """

    def __init__(self, model: Callable[..., Any], **sliders: Any) -> None:
        self._model, self._loop = model, running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self.film: Film | None = None
        self.play_button = self._button("Play", "play", self.play)
        self.pause_button = self._button("Pause", "pause", self.pause)
        super().__init__(sliders, _SIZE[0], [self.play_button, self.pause_button])
        self.image.format, self.image.tooltip = "jpeg", _ALT
        self.status.layout.min_height = None
        self._moved()
        self.play()

    def play(self) -> None:
        self.pause()
        if self._loop:
            self.play_button.disabled, self.pause_button.disabled = True, False
            self._timer = self._loop.call_later(0, self._tick, round(_PLAYS_FOR / _FRAME_SECONDS))

    def pause(self) -> None:
        if self._timer:
            self._timer.cancel()
        self.play_button.disabled, self.pause_button.disabled = False, True

    def close(self) -> None:
        if getattr(self, "_timer", None):
            self.pause()
        super().close()

    def _tick(self, frames_left: int) -> None:
        if not (self._loop and frames_left):
            return self.pause()
        self._timer = self._loop.call_later(_FRAME_SECONDS, self._tick, frames_left - 1)
        self._next_frame()

    def _still(self) -> tuple[dict[str, Any], dict[str, Any]]:
        if self.film is None:
            return {"text/plain": repr(self.error)}, {}
        return bundle(encoded(self.film.picture()), _SIZE[0], _ALT)

    def _moved(self) -> None:
        self.film = self.error = None
        try:
            self.film = Film(self._model(**self._values()))
        except Exception as error:
            return self._fail(error)
        self.status.value = f"One trajectory, from seed 0. Steps in a frame: {self.film.every}."
        self._next_frame()

    def _next_frame(self) -> None:
        if self.film:
            self.film.advance()
            self.image.value = encoded(self.film.picture(), "jpeg")
