"""The thread behind an explorer.

It computes, and the kernel's own thread draws, between cells, so that matplotlib never runs on two
threads. The two take turns, which also leaves drawing a free core.
"""

import threading
from collections.abc import Callable
from typing import Any

from .controls import running_loop


class Worker:
    """Calls `work` once, and again if `start_over` was called meanwhile."""

    def __init__(self, work: Callable[[], None], fail: Callable[[Exception], None]) -> None:
        self._work, self._fail, self._loop = work, fail, running_loop()
        self.stopped = threading.Event()
        self.interrupted = threading.Event()  # by a stop, or by `start_over`
        self._thread: threading.Thread | None = None
        self._lock, self._listening = threading.Lock(), False
        self._request: Callable[[], None] | None = None
        self._served = threading.Event()

    @property
    def running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def start(self) -> None:
        self.stop()
        self._listening = True
        self._thread = threading.Thread(target=self._keep_working, name="explorer", daemon=True)
        self._thread.start()

    def start_over(self) -> bool:
        """Without waiting for the thread. False if there is none at work."""
        with self._lock:
            self.interrupted.set()
            return self._listening

    def stop(self) -> None:
        with self._lock:
            self.stopped.set()
            self.interrupted.set()
        if self._thread and self._thread is not threading.current_thread():
            self._thread.join()
        self._thread = self._request = None
        self.stopped.clear()
        self.interrupted.clear()

    def wait(self) -> None:
        while self._thread and self._thread.is_alive():
            if self._loop:
                self._serve()
            self._thread.join(0.01)

    def on_kernel_thread(self, action: Callable[..., None], *arguments: Any) -> None:
        """Have the action done, and wait for it. Outside a kernel, just do it."""
        if self.stopped.is_set():
            return
        self._served.clear()
        self._request = lambda: action(*arguments)
        if self._loop is None or self._loop.is_closed():
            self._serve()
            return
        self._loop.call_soon_threadsafe(self._serve)
        while not (self._served.wait(0.01) or self.stopped.is_set()):
            pass

    def _keep_working(self) -> None:
        while self._listening:
            try:
                self._work()
            except Exception as error:
                self.on_kernel_thread(self._fail, error)
            with self._lock:
                self._listening = self.interrupted.is_set() and not self.stopped.is_set()
                if self._listening:
                    self.interrupted.clear()

    def _serve(self) -> None:
        request, self._request = self._request, None
        if request:
            try:
                request()
            except Exception as error:
                self._fail(error)
            finally:
                self._served.set()
