"""The progress bar."""

import time
from typing import Any

from tqdm import tqdm

_QUIET_SECONDS = 1


class _Bar(tqdm):  # type: ignore[type-arg]
    n: Any
    monitor_interval = 0  # tqdm's monitor thread would outlive the run

    def update(self, n: Any = 1) -> None:
        if self.disable or self.n or not n:
            super().update(n)
        else:  # the first slice may have waited for the compiler, so its speed means nothing
            self.n = self.last_print_n = n
            self.last_print_t = time.time()


def progress_bar(updates: float, shown: bool = True) -> Any:
    """A text bar with the time left. It stays hidden for runs shorter than a second."""
    return _Bar(
        total=updates,
        unit=" spin updates",
        unit_scale=True,
        delay=_QUIET_SECONDS,
        miniters=0,
        mininterval=0.5,
        smoothing=0.05,
        leave=False,
        disable=not shown,
        bar_format="{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left, {rate_fmt}",
    )
