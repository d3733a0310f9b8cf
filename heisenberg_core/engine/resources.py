"""The memory and the cores that this process may really use."""

import contextlib
import math
import os
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

import numba

_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
_ALWAYS_FITS = 2e7  # bytes; so small a run does not pay for asking
ONE_AT_A_TIME = threading.RLock()


def taking_turns(runs_users_code: bool = True) -> contextlib.AbstractContextManager[object]:
    """A context in which to run a user's code, which keeps other threads out if it has to.

    Code that numba has compiled with `parallel=True` runs on a pool of threads. One kind of pool,
    "workqueue", ends the whole process if two threads enter it at once. Once such a pool has been
    started we take turns, and otherwise this does nothing.
    """
    with contextlib.suppress(ValueError):  # no pool has been started
        if runs_users_code and numba.threading_layer() == "workqueue":
            return ONE_AT_A_TIME
    return contextlib.nullcontext()


def available_cores() -> int:
    own = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    shares = [
        len(own) or os.cpu_count() or 1,
        *_variables("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE"),
        *_variables("NSLOTS", "NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC"),  # other batch systems
    ]
    for folder in _cgroup_folders("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with contextlib.suppress(ValueError):
                quota, period = " ".join(_text(folder / name) for name in files).split()
                shares.append(int(quota) / int(period))
    return math.ceil(min(share for share in shares if share > 0))


def available_memory() -> float:
    """Bytes left of the machine's, a container's, a batch job's and ulimit's share."""
    import psutil

    used = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().total]
    for folder in _cgroup_folders("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            with contextlib.suppress(ValueError):
                limits.append(int(_text(folder / name)))
    cores = max(_variables("SLURM_CPUS_ON_NODE", "SLURM_CPUS_PER_TASK"), default=1)
    limits += [2**20 * megabytes for megabytes in _variables("SLURM_MEM_PER_NODE")]
    limits += [2**20 * megabytes * cores for megabytes in _variables("SLURM_MEM_PER_CPU")]
    left = [limit - used.rss for limit in limits]
    if sys.platform != "win32":
        import resource

        taken = {resource.RLIMIT_AS: used.vms, resource.RLIMIT_DATA: getattr(used, "data", 0)}
        for kind, size in taken.items():
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                left.append(limit - size)
    return max(min(left), 0)


def check_room(needed: float, what: str, advice: str) -> None:
    if needed <= _ALWAYS_FITS:  # asking the system would slow a slider
        return
    room = available_memory()
    if needed > room:
        raise ValueError(
            f"{what} needs about {needed / 1e9:.3g} GB of memory, and this process may use "
            f"{room / 1e9:.3g} GB more. {advice}"
        )


def _text(path: Path) -> str:
    """Empty on a system that lacks the file."""
    with contextlib.suppress(OSError), open(path) as file:
        return file.read()
    return ""


def _variables(*names: str) -> list[float]:
    """What a batch system says in the environment. It writes 0 for no limit."""
    values = (os.environ.get(name, "") for name in names)
    return [int(value) for value in values if value.isdecimal() and int(value)]


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """Linux's control groups of this process, and those above them, in either version."""
    lines = _text(_OWN_CGROUPS).splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            yield from (_CGROUPS / controllers / each for each in (own, *own.parents))
