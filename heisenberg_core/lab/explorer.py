"""The one mechanism behind every live figure."""

import contextlib
import dataclasses
import html
import itertools
import math
import os
import sys
import time
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import ipywidgets

from .. import validation as check
from ..calls import refine
from .backdrop import Backdrop
from .controls import Panel
from .pictures import Drawing, Picture, Traces, bundle, encoded
from .snippets import snippet
from .status import in_words, seconds_to_settle, warnings_of
from .style import ACCENT, DENSITY
from .worker import Worker

_BETWEEN_PICTURES = 0.4  # seconds; a slider has to wait while one is drawn
_FOR_THE_BROWSER = 0.1  # seconds of rest after a picture, so that it has a core to arrive on
_BYTES_A_SECOND = 9e5  # at most, for the sake of a remote Jupyter
_BURST = 0.15  # seconds' worth of them that may go at once
_PER_FIRST_FRAME = 0.5  # seconds, at most
_PASSING = 1.0  # seconds; a setting that shows for less was only on the way to another

Setting = dict[str, str]  # in the sliders' own words


class Explorer(Panel):
    """Sliders over a live simulation.

    A move shows a rough result at once, which then sharpens.

    Parameters
    ----------
    models : callable
        ``models(**slider_values)`` lists the models to run.
    draw : callable
        ``draw(figure, runs)`` draws their results. With `over`, it adds marks to ``figure.axes``,
        and a string that it returns is shown as the caption.
    over : Picture, optional
        A finished figure, whose axes hold still. The marks get one accent colour, and Pin keeps
        any number of them. Without it the whole figure is drawn anew each time, which is slower,
        and one earlier setting stays in grey.
    size : (float, float), default (9.5, 3.8)
        In inches, if neither `over` nor `draw` has a size of its own.
    seconds : float, default 20
        How long a run goes on, unless a slider moves.
    options : dict or callable, optional
        Keywords for `heisenberg_core.refine`, or a function of the sliders' values that gives them.
    expected : collection of str, optional
        The causes of notes that need no warning, since they are what the figure is about.
    **sliders
        Widgets with a value, such as ``L=lab.size_slider(100)``.

    Attributes
    ----------
    result : list of Run
        The runs that the picture shows.
    code : str
        Lines of Python that compute and draw them.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> from heisenberg_core import lab
    >>> @lab.drawing()
    ... def frame(figure):
    ...     figure.subplots().set(xlim=(0, 1), ylim=(-1, 0))
    >>> explorer = lab.Explorer(
    ...     lambda L: [hc.OpenChain(L, 1.0, hc.Bath(T=2), hc.Bath(T=0.5))],
    ...     lambda figure, runs: lab.profile(figure.axes[0], runs[0]),
    ...     over=frame(),
    ...     L=lab.size_slider(20),
    ... )
    >>> explorer.result[0].model.L
    20
    """

    first_frames = 6  # results that the very first picture waits for, so that it is worth a look

    def __init__(
        self,
        models: Callable[..., list[Any]],
        draw: Callable[..., Any],
        *,
        over: Picture | None = None,
        size: tuple[float, float] = (9.5, 3.8),
        seconds: float = 20,
        options: dict[str, Any] | Callable[..., dict[str, Any]] | None = None,
        expected: Collection[str] = (),
        **sliders: Any,
    ) -> None:
        # In programs from before these two parameters, their names may be those of sliders.
        if isinstance(over, ipywidgets.Widget):
            sliders, over = sliders | {"over": over}, None
        if isinstance(expected, ipywidgets.Widget):
            sliders, expected = sliders | {"expected": expected}, ()
        self._given_draw, self._names = draw, sys._getframe(1).f_globals  # for `code`
        if isinstance(draw, Drawing):
            size, draw = draw.size, draw.draw
        if not (callable(models) and callable(draw)):
            raise TypeError(f"models and draw must be functions, got {models!r} and {draw!r}")
        if not isinstance(over, Picture | None):
            raise TypeError(f"over must be a Picture, such as a drawing gives, got {over!r}")
        self.over, self.seconds = over, check.positive("seconds", seconds)
        self.result: list[Any] | None = None
        self._models, self._draw, self._options = models, draw, options or {}
        self._size, self._expected = (
            over.size if over else size,
            check.as_list("expected", expected),
        )
        self._worker = Worker(self._follow, self._fail)
        self._frames: Any = None  # the results for the sliders' values, until one of them moves
        self._has_moved = False
        self._setting: Setting = {}  # of the picture
        self._caption, self._link_free_at = "", 0.0
        # Over a picture:
        self._backdrop = Backdrop(over, draw) if over else None
        self._pins: dict[str, list[Any]] = {}
        # Without one:
        self._picture: Picture | None = None
        self._behind: Traces | None = None
        self._behind_setting: Setting = {}
        self._settled_at = 0.0

        self._listing = ipywidgets.HTML()
        super().__init__(sliders, self._size[0], self._new_buttons(), self._listing)
        try:
            self._begin()
            deadline = time.monotonic() + self.first_frames * _PER_FIRST_FRAME
            runs: list[Any]
            for runs in itertools.islice(self._frames or (), self.first_frames):  # noqa: B007
                if time.monotonic() > deadline:  # a user's own step can be slow
                    break
            self._show(runs)
            self._settled_at = 0.0
            self._report("A first glimpse. Move a slider or press Run.", running=False)
        except Exception as error:
            self._fail(error)

    def _new_buttons(self) -> list[Any]:
        self.run_button = self._button("Run", "play", self.run)
        self.stop_button = self._button("Stop", "stop", self.stop)
        self.pin_button = self._toggle("Pin", "thumb-tack", "Keep this result", self._pinned)
        self.code_button = self._toggle("Code", "code", "For this setting", self._list_code)
        self.save_button = self._button("Save PDF", "download", self._save_clicked)
        clear = [self._button("Clear", "eraser", lambda: self._keep({}))] if self.over else []
        return [
            *(self.run_button, self.stop_button, self.pin_button),
            *(*clear, self.code_button, self.save_button),
        ]

    @property
    def code(self) -> str:
        """Lines of Python that compute `result`, and draw it."""
        if not self.result:
            return ""
        return snippet(self.result, self._shown_options, self._given_draw, self.over, self._names)

    @property
    def running(self) -> bool:
        """Whether it is computing."""
        return self._worker.running

    def run(self) -> None:
        """Carry on for another `seconds`."""
        self._worker.stop()
        self.error = None
        self._report("Running…", running=True)
        self._worker.start()

    def stop(self) -> None:
        """Stop computing. The picture stays."""
        if self.running:
            self._worker.stop()
            self._report("Stopped. Press Run to carry on.", running=False)

    def wait(self) -> list[Any] | None:
        """Block until the run has ended, drawing meanwhile, and return `result`."""
        self._worker.wait()
        return self.result

    def save(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Save the figure with its pins, by default as the first unused figure-N.pdf."""
        unused = (p for n in itertools.count(1) if not (p := Path(f"figure-{n}.pdf")).exists())
        if self._backdrop and self.result:
            return self._backdrop.save(path or next(unused), self.result, self._key())
        if self._picture is None:
            raise ValueError("there is no picture to save yet")
        if not self.pin_button.value:
            self._picture.behind = None
        return self._picture.save(path or next(unused))

    def close(self) -> None:
        """Stop, and take the explorer off the page."""
        if hasattr(self, "_worker"):
            self._worker.stop()
        super().close()

    # On the worker's thread

    def _begin(self) -> None:
        self._has_moved, self._frames, self.error = False, None, None
        values = self._values()
        self._run_setting = {  # a slider that starts at its left end has an empty label
            each.description or name: str(getattr(each, "label", "") or values[name])
            for name, each in self.sliders.items()
        }
        self._run_options = self._options(**values) if callable(self._options) else self._options
        cancel, self._seconds_so_far = self._worker.interrupted, 0.0
        self._frames = refine(self._models(**values), cancel=cancel, **self._run_options)

    def _follow(self) -> None:
        """A glimpse of the newest setting, which no move cuts short, and then ever better runs."""
        worker = self._worker
        if self._has_moved or self._frames is None:
            time.sleep(0.002)  # moves that wait in line go first
            self._begin()
            if runs := self._frames.glimpse(worker.stopped):
                self._hand_over(self._show_glimpse, runs)
        # Each result takes √2 times as long as the last, so this ends near `seconds`.
        deadline, drawn_at = time.monotonic() + self.seconds / 1.2, -math.inf
        while not (worker.interrupted.is_set() or self.error):
            started, runs = time.monotonic(), next(self._frames, None)
            self._seconds_so_far += time.monotonic() - started
            if runs is None:
                break
            is_last = time.monotonic() > deadline
            if is_last or time.monotonic() > drawn_at + _BETWEEN_PICTURES:
                self._hand_over(self._show_running, runs, "png" if is_last else "jpeg")
                drawn_at = time.monotonic()
            if is_last:
                break
        if not (worker.interrupted.is_set() or self.error):
            worker.on_kernel_thread(self._report, "Finished. Press Run to go further.", False)

    def _hand_over(self, show: Callable[..., None], *arguments: Any) -> None:
        self._worker.stopped.wait(max(self._link_free_at - _BURST - time.monotonic(), 0))
        self._worker.on_kernel_thread(show, *arguments)
        self._worker.interrupted.wait(min(_FOR_THE_BROWSER, self.seconds))

    # On the kernel's thread

    def _moved(self) -> None:
        if not self.pin_button.value and time.monotonic() > self._settled_at:
            self._keep_behind()
        self._has_moved = True
        if not self._worker.start_over():
            self.run()

    def _show_glimpse(self, runs: list[Any]) -> None:
        with contextlib.suppress(Exception):  # it may be too rough for a fit; the next will tell
            self._show(runs, "jpeg", density=1)
            self._report("Running…", running=True)

    def _show_running(self, runs: list[Any], file_format: str) -> None:
        if not self._has_moved:
            self._show(runs, file_format)
            self._report("Running…", running=True)

    def _show(self, runs: list[Any], file_format: str = "png", density: int = DENSITY) -> None:
        if not self._backdrop:
            before = self._behind_setting.items()
            label = _in_words({name: x for name, x in before if x != self._run_setting[name]})
            behind = self._behind and label and dataclasses.replace(self._behind, label=label)
            self._picture = Picture(
                self._draw, runs, size=self._size, behind=behind or None, density=density
            )
        if self._setting != self._run_setting:
            self._setting, self._settled_at = self._run_setting, time.monotonic() + _PASSING
        self.result, self._shown_options = runs, self._run_options
        self._repaint(file_format, density)
        self._list_code()

    def _repaint(self, file_format: str = "png", density: int = DENSITY) -> None:
        if self._backdrop and self.result:
            key = self._key() if density == DENSITY else ""  # text is slow, and a glimpse hurries
            image, self._caption = self._backdrop.with_marks(self.result, key, density)
            data = encoded(image, file_format)
        elif self._picture:
            data, file_format = self._picture.png, "png"
        else:
            return
        with self.image.hold_sync():
            self.image.format, self.image.tooltip = file_format, self._alt
            self.image.value = data
        self._link_free_at = max(self._link_free_at, time.monotonic()) + len(data) / _BYTES_A_SECOND

    @property
    def _alt(self) -> str:
        picture = self.over or self._picture
        return picture.alt if picture else ""

    def _still(self) -> tuple[dict[str, Any], dict[str, Any]]:
        if not self.image.value:
            return {"text/plain": repr(self.error)}, {}
        if self.image.format != "png":
            self._repaint()
        return bundle(bytes(self.image.value), self._size[0], self._alt)

    def _key(self) -> str:
        pinned = f"; pale: {len(self._pins)} pinned" if self._pins else ""
        return f"Your run: {_in_words(self._setting)}{pinned}"

    def _pinned(self) -> None:
        if self.pin_button.value and self._backdrop:
            self.pin_button.value = False  # ready for the next one
            if self.result:
                self._keep(self._pins | {_in_words(self._setting): self.result})
        elif self.pin_button.value:
            self._keep_behind()

    def _keep(self, pins: dict[str, list[Any]]) -> None:
        assert self._backdrop
        try:
            self._backdrop.pin(list(pins.values()))
            self._pins = pins
            self._repaint()
        except Exception as error:
            self._fail(error)

    def _keep_behind(self) -> None:
        if self._picture:
            self._behind, self._behind_setting = Traces("", self._picture.traces), self._setting

    def _list_code(self) -> None:
        style = "line-height: 1.4; white-space: pre-wrap; max-height: 20em; overflow: auto"
        shown = self.code_button.value
        self._listing.value = (
            f"<pre style='{style}'>{html.escape(self.code)}</pre>" if shown else ""
        )

    def _save_clicked(self) -> None:
        self.stop()  # or the next picture would replace the message
        try:
            self._report(f"Saved as {self.save()}.", running=False)
        except (OSError, ValueError) as error:
            self._fail(error)

    def _report(self, state: str, running: bool) -> None:
        first, warnings = html.escape(state), []
        if runs := self.result:
            steps = runs[0].burn_in + runs[0].steps
            first += f" {runs[0].replicas} replicas × {steps:,} steps, seed {runs[0].seed}."
            warnings = warnings_of(runs, self._expected)
            needed = seconds_to_settle(runs, self._expected, self._seconds_so_far)
            if needed > max(self.seconds, self._seconds_so_far):
                warnings.insert(0, f"This setting would take about {in_words(needed)} to settle.")
        if self._caption:
            first = f"<b style='color: {ACCENT}'>{html.escape(self._caption)}</b> {first}"
        self.status.value = "<br>".join([first, *(f"&#9888; {html.escape(x)}" for x in warnings)])
        self.run_button.disabled, self.stop_button.disabled = running, not running

    def _fail(self, error: Exception) -> None:
        self._has_moved = True  # so that Run begins anew
        self._report("", running=False)
        super()._fail(error)


def _in_words(setting: Setting) -> str:
    return ", ".join(f"{name} = {value}" for name, value in setting.items())
