"""Stored runs that differ from a job only by round-off, the user's code, or their replicas."""

import contextlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .identity import WAY_OUT
from .jobs import Job


class Relative(NamedTuple):
    path: Path
    parameters: str
    settings: dict[str, Any]
    code_parts: dict[str, str]


class Relatives:
    def __init__(self, files_like: Callable[[Job], list[Path]]) -> None:
        self._files_like, self._has_told_of_code = files_like, False
        self._families: dict[Any, dict[str, list[Relative]]] = {}
        self._looked_for: set[str] = set()

    def _of(self, job: Job, same_replicas: bool = True) -> list[Relative]:
        """The newest first."""
        if (group := (job.kind, job.model.L)) not in self._families:
            self._families[group] = defaultdict(list)
            for path in self._files_like(job):
                # Whatever is wrong with a file is reported when a job asks for it.
                with contextlib.suppress(Exception), np.load(path) as file:
                    text, software = str(file["parameters"]), json.loads(str(file["software"]))
                    found = Relative(path, text, json.loads(text), software.get("code", {}))
                    self._families[group][_family(text)].append(found)
        family = (
            self._families[group].get(_family(job.parameters), []) if self._families[group] else []
        )
        present = [each for each in family if each.path.exists()]
        wanted = [x for x in present if not same_replicas or x.settings["replicas"] == job.replicas]
        return sorted(wanted, key=lambda each: -each.path.stat().st_mtime_ns)

    def spelt_otherwise(self, job: Job) -> Relative | None:
        if job.key in self._looked_for:  # the store asks again after every slice
            return None
        self._looked_for.add(job.key)
        return next((x for x in _finished(self._of(job)) if job.is_stored_as(x.settings)), None)

    def with_fewer_replicas(self, job: Job) -> Relative | None:
        for each in sorted(_finished(self._of(job, False)), key=lambda x: -x.settings["replicas"]):
            fewer = job.with_code(job.code, replicas=each.settings["replicas"])
            if fewer.replicas < job.replicas and fewer.parameters == each.parameters:
                return each
        return None

    def with_other_code(self, job: Job) -> Relative | None:
        asked = _without_code(job.parameters)
        alike = (each for each in self._of(job) if _without_code(each.parameters) == asked)
        return next((each for each in alike if "code" in each.settings), None)

    def explanations(self, job: Job, path: Path) -> Iterator[str]:
        is_inspected = job.code and not job.code.is_given
        if job.code and job.code.doubt:
            yield (
                f"{job.model!r} is computed on every call, now for {path}: there is no telling "
                f"whether your code is unchanged, since {job.code.doubt}. {WAY_OUT}"
            )
        elif is_inspected and not self._has_told_of_code and (other := self.with_other_code(job)):
            self._has_told_of_code = True
            yield _on_other_code(job, other)
        asked = _without_code(job.parameters)
        for each in self._of(job):
            if job.code and "code" not in each.settings:
                yield (
                    f"{each.path} is from a release that could miss an edit to your code, so the "
                    "run is computed again. The file is kept, and hc.load opens it if it is "
                    "finished."
                )
            elif (stored := _without_code(each.parameters)) != asked:
                there, here = _first_difference(stored, asked)
                yield (
                    f"{job.model!r} is computed anew, though the store has the same run but for "
                    f"round-off: {there} there, and {here} here. Round the parameter to use it."
                )


def _finished(relatives: list[Relative]) -> list[Relative]:
    return [each for each in relatives if each.path.parent.name != "checkpoints"]


def _on_other_code(job: Any, other: Relative) -> str:
    then, now = other.code_parts, job.code.parts
    names = sorted(name for name in then | now if then.get(name) != now.get(name))
    what = ", ".join(names[:8]) or "what a short trial gives, as after an upgrade of a library"
    return (
        f"{job.model!r}, and any others like it, are computed anew: {other.path} has the same "
        f"parameters and other code. What differs: {what if then else 'that file does not say'}. "
        'If the physics is the same, pass version="stored" to reuse the newest such runs. '
        f"{WAY_OUT}"
    )


def _family(parameters: str) -> str:
    """To 12 digits, with 1 as 1.0, and as 0 what 0.1 + 0.2 − 0.3 leaves over."""

    def number(text: str) -> float:
        return 0.0 if abs(float(text)) < 1e-15 else float(f"{float(text):.11e}")

    settings = json.loads(json.dumps(_without_code(parameters)), parse_float=number)
    model = json.loads(json.dumps(settings["model"]), parse_int=float)
    return json.dumps(settings | {"model": model, "replicas": 0})


def _without_code(parameters: str) -> dict[str, Any]:
    settings = json.loads(parameters)
    settings.pop("code", None)
    if isinstance(settings.get("function"), dict):
        settings["function"].pop("fingerprint", None)  # where release 0.2 kept it
    return settings


def _first_difference(first: Any, second: Any, name: str = "") -> tuple[str, str]:
    if not isinstance(first, dict | list):
        return f'"{name}": {first}', f'"{name}": {second}'
    keys: Any = first if isinstance(first, dict) else range(len(first))
    key = next(key for key in keys if first[key] != second[key])
    return _first_difference(first[key], second[key], key if isinstance(key, str) else name)
