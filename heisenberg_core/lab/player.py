"""The chain itself, moving: a row of arrows above a space-time picture of the bond energies.

matplotlib draws the frame once for each setting, and only the moving parts are painted anew.
"""

import asyncio
import os
from collections.abc import Callable
from pathlib import Path
from typing import cast

import ipywidgets
import numpy as np
from matplotlib import colormaps
from PIL import Image, ImageDraw

from .. import validation as check
from ..measures.trajectory import Recorder
from ..models.given_start import GivenStart
from ..models.interfaces import WithSpins
from ..models.model import Has
from ..models.own_model import as_model
from ..models.stored import GivenModel, with_code
from ..validation import Array
from .controls import Panel
from .key import Line
from .pictures import Bundle, bundle, encoded, pixels, styled
from .plots import space_time
from .status import in_words
from .style import COLOURS, DENSITY, plain_ticks

_SIZE = 9.5, 3.6
_ROWS = 300  # of the space-time picture, and of each *reel*: a piece of the trajectory
_ARROWS = 64  # at most
_FROM_ABOVE = 0.6  # radians: the view on the arrows
_FRAME_SECONDS = 0.05
_BYTES_A_SECOND = 1.7e6
# Frames between two receipts from the browser. Few keep a slow link free of a backlog, but each
# receipt makes JupyterLab drop a frame, so the batches grow while the link keeps up.
_SHORTEST_BATCH = 3
_LONGEST_BATCH = 20
_PLAYS_FOR = 120  # seconds; a page left open should not keep a processor busy
_ALT = "The spins of the chain as a row of arrows, above its bond energies in space and time"


class Film:
    """An endless trajectory of a model, as pictures. ``save(path)`` writes a GIF.

    Parameters
    ----------
    model : OpenChain, Ring or Dynamics
        What to show.
    seed : int, default 0
        Of its start and its noise.
    spins : array [site, 3], optional
        A start of your own.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> from heisenberg_core import lab
    >>> film = lab.Film(hc.Ring(20, 0.2, T=0.1))
    >>> film.advance()
    >>> film.picture().mode
    'RGB'
    """

    def __init__(self, model: GivenModel, seed: int = 0, spins: GivenStart = None) -> None:
        self.model = model
        self.seed = seed
        own = cast(WithSpins, with_code(model))
        own.require(Has.SPINS, "A film")
        if "euler" in getattr(model, "scheme", ""):
            raise ValueError(
                f"an Euler scheme overflows in an endless film: use 'dtoe', got {model}"
            )
        self._shown = slice(own.bath_spins, own.bath_spins + min(own.L, _ARROWS))
        self.every = max(1, round(0.2 / abs(own.unit * own.dt)))  # or small steps would crawl
        self._recorder = Recorder(own, check.seed(seed), spins)
        self._energy = self._new_reel(2 * _ROWS)
        self._row = _ROWS
        self._low, self._high = np.quantile(self._energy, [0, 0.995]) + [0, 1e-9]
        self._colours = colormaps["inferno"](np.arange(256), bytes=True)[:, :3]
        self._view = _view(self._film.spins[_ROWS:, self._shown].mean(axis=(0, 1)))
        self._draw_frame()

    def _new_reel(self, rows: int) -> Array:
        """Its energies. A Dynamics that has none is coloured by those of the Heisenberg chain."""
        self._film = film = self._recorder.record(rows * self.every, self.every)
        if film.energy is None:
            return -np.vecdot(film.spins, np.roll(film.spins, -1, axis=1))
        return film.energy

    def _draw_frame(self) -> None:
        """Draw all that stays still: the axes, their labels and the colour bar."""
        with styled(*_SIZE) as figure:
            figure.subplots_adjust(hspace=0.03, right=0.88)
            arrows, energies = figure.subplots(2, 1, height_ratios=[1, 1.5])
            shown = self._shown.stop - self._shown.start
            which = "The spins" if shown == as_model(self.model).L else f"The first {shown} spins"
            arrows.set_title(f"{which}, and below them the energy of each bond, now and earlier")
            arrows.set_axis_off()
            ago = [-_ROWS * self.every, 0]
            image = space_time(energies, self._energy[:1], ago, vmin=self._low, vmax=self._high)
            energies.set(xlabel="bond i")
            label = "−S·S′" if self._film.energy is None else "ε"
            bar = figure.colorbar(image, energies.inset_axes((1.015, 0, 0.015, 1)), label=label)
            plain_ticks(bar.ax.yaxis)
            self._frame = pixels(figure)
            self._arrow_box, self._energy_box = (
                np.round([x0, self._frame.height - y1, x1, self._frame.height - y0]).astype(int)
                for x0, y0, x1, y1 in (axes.bbox.extents for axes in (arrows, energies))
            )

    def advance(self) -> None:
        if self._row + 1 == len(self._energy):
            reel = self._new_reel(_ROWS)
            self._energy = np.concatenate([self._energy[-_ROWS - 1 : -1], reel])
            self._row = _ROWS
        self._row += 1

    def picture(self) -> Image.Image:
        picture = self._frame.copy()
        left, top, right, bottom = self._energy_box
        energies = self._energy[self._row : self._row - _ROWS : -1]
        levels = np.clip((energies - self._low) / (self._high - self._low), 0, 1)
        colours = Image.fromarray(self._colours[(255 * levels).astype(int)])
        picture.paste(
            colours.resize((right - left, bottom - top), Image.Resampling.NEAREST), (left, top)
        )
        spins = self._film.spins[self._row - len(self._energy), self._shown]
        self._paint_arrows(ImageDraw.Draw(picture), spins @ self._view)
        return picture

    def _paint_arrows(self, pen: ImageDraw.ImageDraw, spins: Array) -> None:
        """Points of the picture are complex numbers. A line through the tips shows the waves."""
        left, top, right, bottom = self._arrow_box
        sites = left + (right - left) * np.arange(len(spins)) / len(spins) + 0.5j * (top + bottom)
        arrows = 0.48 * (bottom - top) * (spins[:, 0] - 1j * spins[:, 1])
        pen.line(_points(sites[0], sites[-1]), "#bbbbbb", width=3)
        pen.line(_points(*(sites + arrows)), COLOURS[1], width=4)
        for site, arrow in zip(sites, arrows, strict=True):
            head = 13 * arrow / max(abs(arrow), 13)
            tip = site + arrow
            pen.line(_points(site - 0.3 * arrow, tip - head), COLOURS[0], width=4)
            corners = tip, tip - head * (1.4 + 0.55j), tip - head * (1.4 - 0.55j)
            pen.polygon(_points(*corners), COLOURS[0])

    def save(self, path: str | os.PathLike[str], frames: int = 60) -> Path:
        """The next frames as an animated GIF."""
        path = Path(path).expanduser()
        pictures = []
        if path.suffix.lower() not in ("", ".gif"):
            raise ValueError(f"a film is saved as a GIF, so the path must end in .gif, got {path}")
        for _ in range(check.integer("frames", frames, 1, 10**4)):
            self.advance()
            pictures.append(self.picture().reduce(DENSITY))
        palette = pictures[0].quantize(48, Image.Quantize.MAXCOVERAGE)
        first, *rest = (
            each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures
        )
        first.save(path, "gif", save_all=True, append_images=rest, duration=60, loop=0)
        return path


def _view(mean: Array) -> Array:
    """[component, right and up on the page], such that the mean spin points up and toward us."""
    up = mean / np.linalg.norm(mean) if mean.any() else np.eye(3)[2]
    right = np.cross(up, np.eye(3)[np.abs(up).argmin()])
    right /= np.linalg.norm(right)
    return np.column_stack(
        [right, np.cos(_FROM_ABOVE) * up + np.sin(_FROM_ABOVE) * np.cross(up, right)]
    )


def _points(*points: complex) -> list[tuple[float, float]]:
    """Complex numbers as the (x, y) pairs that PIL draws."""
    return [(point.real, point.imag) for point in points]


class Player(Panel):
    """Sliders, play and pause over one trajectory.

    It plays on the kernel's loop, and so stands still while a cell runs.

    Parameters
    ----------
    model : callable
        ``model(**slider_values)`` gives the model to show, or a Film.
    **sliders
        Widgets with a value, such as ``L=lab.size_slider(100)``.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> from heisenberg_core import lab
    >>> player = lab.Player(lambda T: hc.Ring(30, 0.2, T=T), T=lab.temperature_slider(0.1))
    >>> player.pause()
    """

    def __init__(
        self, model: Callable[..., GivenModel | Film], **sliders: ipywidgets.Widget
    ) -> None:
        if not callable(model):
            raise TypeError(f"model must be a function of the sliders' values, got {model!r}")
        self._model = model
        self._timer: asyncio.TimerHandle | None = None
        self.film: Film | None = None
        self._has_moved = False
        self.play_button = self._button("Play", "play", self.play)
        self.pause_button = self._button("Pause", "pause", self.pause)
        self.reset_button = self._button("Reset", "undo", self._reset_sliders)
        buttons = [self.play_button, self.pause_button, self.reset_button]
        super().__init__(sliders, _SIZE[0], buttons)
        self.status.layout.min_height = None
        # The browser copies one number to the other, as a receipt for the frames before it.
        self._sent = ipywidgets.IntText()
        self._seen = ipywidgets.IntText()
        self._batch = _SHORTEST_BATCH
        self._left_in_batch = 0
        link = ipywidgets.jsdlink((self._sent, "value"), (self._seen, "value"))
        self._own_widgets += [link, self._sent, self._seen]
        self._begin()
        self.play()

    def play(self) -> None:
        self.pause()
        if self._loop:
            self.play_button.disabled = True
            self.pause_button.disabled = False
            self._timer = self._loop.call_later(0, self._tick, round(_PLAYS_FOR / _FRAME_SECONDS))

    def pause(self) -> None:
        if self._timer:
            self._timer.cancel()
        self.play_button.disabled = False
        self.pause_button.disabled = True
        self._update_still(soon=True)

    def close(self) -> None:
        if getattr(self, "_timer", None):
            self.pause()
        super().close()

    def _tick(self, frames_left: int) -> None:
        """Show a frame, and set a timer for the next."""
        if not (self._loop and frames_left):
            return self.pause()
        wait = max(_FRAME_SECONDS, len(self.image.value) / _BYTES_A_SECOND)
        self._timer = self._loop.call_later(wait, self._tick, frames_left - 1)
        if not self._left_in_batch:
            if 0 < self._seen.value < self._sent.value:  # some front ends never send a receipt
                self._batch = _SHORTEST_BATCH
                return
            self._sent.value += 1
            self._left_in_batch = self._batch
            self._batch = min(self._batch + 1, _LONGEST_BATCH)
        self._left_in_batch -= 1
        self._next_frame()

    def _still(self) -> Bundle:
        """The present frame with its setting, for the saved notebook."""
        if self.film is None:
            return {"text/plain": repr(self.error)}, {}
        key = [Line("", f"{in_words(self._words())}. {self.status.value}")]
        return bundle(encoded(self.film.picture()), _SIZE[0], _ALT, key)

    def _moved(self) -> None:
        """A new film takes a while, so all the moves that wait in line get only one."""
        self._postpone_still()
        if not self._loop:
            self._begin()
        elif not self._has_moved:
            self._has_moved = True
            self._loop.call_later(0.005, self._begin)

    def _begin(self) -> None:
        """Start a new film with the sliders' values."""
        self.film = None
        self.error = None
        self._has_moved = False
        try:
            model = self._model(**self._values())
            self.film = model if isinstance(model, Film) else Film(model)
        except Exception as error:  # whatever a user's code raises is shown in the player
            self._set_picture(b"", "jpeg", _ALT)
            return self._fail(error)
        self.status.value = (
            f"One trajectory, from seed {self.film.seed}. Steps in a frame: {self.film.every}."
        )
        self._next_frame()
        self._update_still(soon=True)

    def _next_frame(self) -> None:
        if self.film:
            self.film.advance()
            frame = self.film.picture().reduce(DENSITY)
            self._set_picture(encoded(frame, "jpeg"), "jpeg", _ALT)
