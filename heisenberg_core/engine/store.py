"""A folder of finished runs and checkpoints. Its troubles are warnings, so work is never lost."""

import contextlib
import os
import secrets
import time
import warnings
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..validation import Arrays
from . import archive
from .archive import DamagedFileError, StoreError
from .identity import Fingerprint
from .jobs import Job
from .relatives import Relatives
from .replicas import Replica, Simulation

_ABANDONED_AFTER = 600  # seconds; a younger temporary file may be another process's


class StoreWarning(UserWarning):
    """A file could not be used. The results are unaffected."""


class Store:
    def __init__(self, folder: Any) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise TypeError(f"store must be the path of a folder, or None, got {folder!r}")
        self.folder = Path(folder).expanduser()
        if os.path.isfile(self.folder):
            raise ValueError(f"store must be a folder, got the file {str(folder)!r}")
        self._untouchable: set[Path] = set()
        self._failed: set[Path] = set()
        self._relatives = Relatives(lambda job: self._listing.get(f"{job.kind}-L{job.model.L}", []))

    def _result_path(self, job: Job) -> Path:
        return self.folder / f"{job.kind}-L{job.model.L}-{job.key}.npz"

    def _checkpoint_path(self, job: Job) -> Path:
        return self.folder / "checkpoints" / self._result_path(job).name

    def load_record(self, job: Job) -> Arrays | None:
        path = self._result_path(job)
        record = self._read(path, job.parameters)
        if record is None and job.code and (same := self._relatives.spelt_otherwise(job)):
            path, record = same.path, self._read(same.path, same.parameters)
        if record is not None and (flaw := job.flaw(record)):
            kept = self._set_aside(path, f"{path.stem}-flawed.npz")
            _warn(f"{path} is from an earlier release, and {flaw}. {kept}, and computed again.")
            return None
        return record

    def load_fewer_replicas(self, job: Job) -> Arrays | None:
        fewer = self._relatives.with_fewer_replicas(job)
        return self._read(fewer.path, fewer.parameters) if fewer else None

    def as_last_stored(self, job: Job) -> Any:
        """The job under the code of the newest run with its parameters, or else under its own."""
        newest = self._relatives.with_other_code(job)
        return job.with_code(Fingerprint.given(newest.settings["code"]) if newest else None)

    def warn_of_near_miss(self, job: Job) -> None:
        """Say why a job is computed, if the user could expect to find it here."""
        for message in self._relatives.explanations(job, self._result_path(job)):
            _warn(message)

    def save_record(self, job: Job, record: Arrays) -> bool:
        saved = self._write(self._result_path(job), job, record, compress=True)
        if saved:
            self.clean_up(job)
        return saved

    def load_checkpoint(self, job: Job) -> Simulation | None:
        contents = self._read(self._checkpoint_path(job), job.parameters)
        return None if contents is None else _unpack(job, contents)

    def save_checkpoint(self, simulation: Simulation) -> bool:
        job = simulation.job
        return self._write(self._checkpoint_path(job), job, _pack(simulation), compress=False)

    def clean_up(self, job: Job) -> None:
        """Remove a finished run's checkpoint, and half-written files of killed processes."""
        with contextlib.suppress(OSError):
            if self._checkpoint_path(job) not in self._untouchable:
                self._checkpoint_path(job).unlink(missing_ok=True)
            for temporary in self._listing.pop(self._result_path(job).name, []):
                if time.time() - temporary.stat().st_mtime > _ABANDONED_AFTER:
                    temporary.unlink()

    @cached_property
    def _listing(self) -> dict[str, list[Path]]:
        """One look at the folder: runs by kind and size, and temporary files by their run."""
        files = defaultdict(list)
        for folder in (self.folder, self.folder / "checkpoints"):
            with contextlib.suppress(OSError):
                for name in os.listdir(folder):
                    if name.endswith(".tmp"):
                        files[name.rsplit(".", 2)[0]].append(folder / name)
                    elif name.endswith(".npz"):
                        files[name.rpartition("-")[0]].append(folder / name)
        return files

    def _read(self, path: Path, expected: str) -> Arrays | None:
        if path in self._untouchable or not os.path.exists(path):
            return None
        try:
            parameters, contents = archive.read(path)
            if parameters != expected:
                raise DamagedFileError(f"{path} is damaged: it holds a different run")
        except FileNotFoundError:
            return None
        except StoreError as error:
            is_damaged = isinstance(error, DamagedFileError)
            kept = self._set_aside(
                path, f"{path.name}.damaged-{secrets.token_hex(3)}" if is_damaged else ""
            )
            _warn(f"{error}. {kept}, and the run is computed again.")
            return None
        return contents

    def _set_aside(self, path: Path, new_name: str) -> str:
        if new_name:
            with contextlib.suppress(OSError):
                return f"It is kept as {path.rename(path.with_name(new_name)).name}"
        self._untouchable.add(path)
        return "It is left as it is"

    def _write(self, path: Path, job: Job, contents: Arrays, compress: bool) -> bool:
        if path in self._untouchable:
            return False
        try:
            archive.write(path, job.parameters, contents, compress, job.code and job.code.parts)
        except OSError as error:
            if path not in self._failed:
                self._failed.add(path)
                _warn(
                    f"{path} could not be saved: {error.strerror or error}. The run is kept in "
                    "memory and returned; repeat the call with a writable store to save it."
                )
            return False
        return True


def _warn(message: str) -> None:
    warnings.warn(message, StoreWarning, stacklevel=2)


def _pack(simulation: Simulation) -> Arrays:
    contents: Arrays = {"edges": np.array(simulation.edges, dtype=np.int64)}
    for number, replica in enumerate(simulation.replicas):
        if replica is None:
            continue
        parts = {
            "step": np.int64(replica.step),
            "random_state": replica.random_state,
            "history_steps": np.array(list(replica.history), dtype=np.int64),
            "history": np.array(list(replica.history.values())),
            **{f"arrays.{name}": array for name, array in replica.state.items()},
            **{
                f"totals.{edge}.{name}": total
                for edge, totals in replica.totals.items()
                for name, total in totals.items()
            },
        }
        contents.update({f"{number}.{name}": part for name, part in parts.items()})
    return contents


def _unpack(job: Job, contents: Arrays) -> Simulation:
    edges = tuple(contents.pop("edges").tolist())
    trees: dict[str, Any] = {}
    for name, array in contents.items():
        *branches, leaf = name.split(".")
        node = trees
        for branch in branches:
            node = node.setdefault(branch, {})
        node[leaf] = array
    replicas: list[Replica | None] = [None] * job.lanes
    for number, tree in trees.items():
        replicas[int(number)] = Replica(
            step=int(tree["step"]),
            random_state=tree["random_state"],
            state=tree.get("arrays", {}),
            totals={int(edge): totals for edge, totals in tree.get("totals", {}).items()},
            history=dict(zip(tree["history_steps"].tolist(), tree["history"], strict=True)),
        )
    return Simulation(job, edges, replicas)
