"""The thread behind an explorer.

It computes, and the kernel's own thread draws, between cells, so that matplotlib never runs on two
threads. The two take turns, which also leaves drawing a free core.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from .controls import running_loop

Answer = TypeVar("Answer")


class Worker:
    """Calls `work` once, and again if `start_over` was called meanwhile."""

    def __init__(self, work: Callable[[], None], fail: Callable[[Exception], None]) -> None:
        self._work = work
        self._fail = fail
        self._loop = running_loop()
        self.stopped = threading.Event()
        self.interrupted = threading.Event()  # by a stop, or by `start_over`
        self._thread: threading.Thread | None = None
        self._lock = threading.Lock()  # so that no `start_over` is lost while the thread ends
        self._is_listening = False
        self._request: tuple[Callable[[], Any], Future[Any]] | None = None

    @property
    def running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def start(self) -> None:
        self.stop()
        self._is_listening = True
        self._thread = threading.Thread(target=self._keep_working, name="explorer", daemon=True)
        self._thread.start()

    def start_over(self) -> bool:
        """Interrupt the work, without waiting for the thread. False if there is none at work."""
        with self._lock:
            self.interrupted.set()
            return self._is_listening

    def stop(self) -> None:
        with self._lock:
            self.stopped.set()
            self.interrupted.set()
        if self._thread and self._thread is not threading.current_thread():
            self._thread.join()
        self._thread = None
        self._request = None
        self.stopped.clear()
        self.interrupted.clear()

    def wait(self) -> None:
        """Block until the work is done. The kernel's loop stands still, so serve in its place."""
        while self._thread and self._thread.is_alive():
            if self._loop:
                self._serve()
            self._thread.join(0.01)

    def on_kernel_thread(self, action: Callable[[], Answer]) -> Answer | None:
        """Have the action done, and wait for what it returns. None if it failed, or on a stop."""
        if self.stopped.is_set():
            return None
        answer: Future[Answer | None] = Future()
        self._request = action, answer
        if self._loop is None or self._loop.is_closed():  # outside a kernel
            self._serve()
        else:
            self._loop.call_soon_threadsafe(self._serve)
        while not self.stopped.is_set():
            try:
                return answer.result(timeout=0.01)
            except TimeoutError:
                continue
        return None

    def _keep_working(self) -> None:
        """The thread's loop. It works again if a slider moved while it was finishing."""
        while self._is_listening:
            try:
                self._work()
            except Exception as error:  # whatever a user's code raises is shown in the explorer
                self.on_kernel_thread(lambda error=error: self._fail(error))  # type: ignore[misc]
            with self._lock:
                self._is_listening = self.interrupted.is_set() and not self.stopped.is_set()
                if self._is_listening:
                    self.interrupted.clear()

    def _serve(self) -> None:
        """On the kernel's thread, do what the worker has asked for, if anything."""
        if self._request is None:
            return
        action, answer = self._request
        self._request = None
        result = None
        try:
            result = action()
        except Exception as error:  # it would otherwise be lost in the kernel's loop
            self._fail(error)
        finally:
            answer.set_result(result)
