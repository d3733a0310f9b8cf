"""The one mechanism behind every live figure.

A background thread computes and the kernel's own thread draws, between cells, so that matplotlib
never runs on two threads. The two take turns, which also leaves drawing a free core.
"""

import asyncio
import html
import itertools
import os
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import ipywidgets

from .. import validation as check
from ..calls import refine
from .pictures import DPI, Picture


class Explorer(ipywidgets.VBox):
    """Sliders over a live simulation.

    `models(**slider_values)` lists the models to run, and `draw(figure, runs)` draws their
    results. A run goes on for `seconds`, or until the next move. `result` holds the runs that the
    picture shows. `options` go to `heisenberg_core.refine`.
    """

    def __init__(
        self,
        models: Callable[..., list[Any]],
        draw: Callable[..., Any],
        *,
        size: tuple[float, float] = (9.5, 3.8),
        seconds: float = 20,
        options: dict[str, Any] | None = None,
        **sliders: Any,
    ) -> None:
        self.sliders = sliders
        self.result: list[Any] | None = None
        self.error: Exception | None = None
        self.seconds = check.positive("seconds", seconds)
        self._models, self._draw, self._size, self._options = models, draw, size, options or {}
        self._picture: Picture | None = None
        self._frames: Iterator[list[Any]] | None = None
        self._cancel = threading.Event()
        self._worker: threading.Thread | None = None
        self._request: Callable[[], None] | None = None
        self._served = threading.Event()
        self._loop = _running_loop()

        # A fixed shape, so that the page does not jump when a picture is swapped in.
        shape = {"width": f"{size[0] * DPI:.0f}px", "max_width": "100%", "object_fit": "contain"}
        self.image = ipywidgets.Image(format="png", layout=shape)
        self.status = ipywidgets.HTML(layout={"min_height": "4.5em"})
        self.run_button = _button("Run", "play", self.run)
        self.stop_button = _button("Stop", "stop", self.stop)
        self.save_button = _button("Save PDF", "download", self._save_clicked)
        super().__init__(
            [
                ipywidgets.HBox(list(sliders.values()), layout={"flex_flow": "row wrap"}),
                ipywidgets.HBox([self.run_button, self.stop_button, self.save_button]),
                self.image,
                self.status,
            ]
        )
        for slider in sliders.values():
            slider.observe(self._moved, "value")
        try:
            self._show(next(self._current_frames()))
            self._report("A first glimpse. Move a slider or press Run.", running=False)
        except Exception as error:
            self._fail(error)

    def __repr__(self) -> str:
        return f"Explorer({', '.join(self.sliders)})"

    @property
    def running(self) -> bool:
        return self._worker is not None and self._worker.is_alive()

    def run(self) -> None:
        """Carry on for another `seconds`."""
        self._halt()
        self.error = None
        self._report("Running…", running=True)
        self._worker = threading.Thread(target=self._work, name="explorer", daemon=True)
        self._worker.start()

    def stop(self) -> None:
        if self.running:
            self._halt()
            self._report("Stopped. Press Run to carry on.", running=False)

    def wait(self) -> list[Any] | None:
        """Block until the run has ended, drawing meanwhile. Returns `result`."""
        while self._worker and self._worker.is_alive():
            if self._loop:
                self._serve()
            self._worker.join(0.01)
        return self.result

    def save(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Save the current figure, by default as the first unused figure-N.pdf."""
        if self._picture is None:
            raise ValueError("there is no picture to save yet")
        unused = (p for n in itertools.count(1) if not (p := Path(f"figure-{n}.pdf")).exists())
        return self._picture.save(path or next(unused))

    def close(self) -> None:
        if getattr(self, "_worker", None):
            self._halt()
        super().close()

    def _moved(self, change: Any) -> None:
        self._halt()
        self._frames = None
        self.run()

    def _save_clicked(self) -> None:
        self.stop()  # or the next picture would replace the message
        try:
            self._report(f"Saved as {self.save()}.", running=False)
        except (OSError, ValueError) as error:
            self._fail(error)

    def _halt(self) -> None:
        self._cancel.set()
        if self._worker and self._worker is not threading.current_thread():
            self._worker.join()
        self._worker = self._request = None
        self._cancel.clear()

    def _current_frames(self) -> Iterator[list[Any]]:
        if self._frames is None:
            models = self._models(**{name: slider.value for name, slider in self.sliders.items()})
            self._frames = refine(models, cancel=self._cancel, **self._options)
        return self._frames

    def _work(self) -> None:
        # Each picture takes √2 times as long as the last, so this ends near `seconds`.
        deadline = time.monotonic() + self.seconds / 1.2
        try:
            for runs in self._current_frames():
                self._on_kernel_thread(self._show_running, runs)
                if self._cancel.is_set() or self.error or time.monotonic() > deadline:
                    break
            if not self.error:
                self._on_kernel_thread(self._report, "Finished. Press Run to go further.", False)
        except Exception as error:
            self._on_kernel_thread(self._fail, error)

    def _on_kernel_thread(self, action: Callable[..., None], *arguments: Any) -> None:
        """Have the action done, and wait for it. Outside a kernel, just do it."""
        if self._cancel.is_set():
            return
        self._served.clear()
        self._request = lambda: action(*arguments)
        if self._loop is None or self._loop.is_closed():
            self._serve()
            return
        self._loop.call_soon_threadsafe(self._serve)
        while not (self._served.wait(0.01) or self._cancel.is_set()):
            pass

    def _serve(self) -> None:
        request, self._request = self._request, None
        if request:
            try:
                request()
            except Exception as error:
                self._fail(error)
            finally:
                self._served.set()

    def _show(self, runs: list[Any]) -> None:
        self._picture = Picture(self._draw, runs, size=self._size)
        self.result = runs
        self.image.value = self._picture.png

    def _show_running(self, runs: list[Any]) -> None:
        self._show(runs)
        self._report("Running…", running=True)

    def _report(self, state: str, running: bool) -> None:
        lines = [html.escape(state)]
        if self.result:
            run = self.result[0]
            lines[0] += (
                f" {run.replicas} replicas × {run.burn_in + run.steps:,} steps, seed {run.seed}."
            )
            if notes := [note for each in self.result for note in each.notes]:
                # Only the diagnosis: the advice that follows it names arguments, not sliders.
                lines.append(f"<b>⚠ {html.escape(notes[0].split('. ')[0])}.</b>")
        self.status.value = "<br>".join(lines)
        self.run_button.disabled, self.stop_button.disabled = running, not running

    def _fail(self, error: Exception) -> None:
        self.error, self._frames = error, None
        self._report("", running=False)
        message = html.escape(f"{type(error).__name__}: {error}")
        self.status.value = f"<b style='color: var(--jp-error-color1, red)'>{message}</b>"


def _running_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None


def _button(description: str, icon: str, action: Callable[[], None]) -> Any:
    button = ipywidgets.Button(description=description, icon=icon, layout={"width": "8em"})
    button.on_click(lambda _: action())
    return button
