"""A user's function of the spins: tried out, identified, and sent to workers."""

import dis
import functools
import hashlib
import itertools
import numbers
import sys
import sysconfig
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ..validation import Array

_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


@dataclass(frozen=True)
class Observable:
    """Loaded from a store it has no `function`, and only says what was averaged."""

    name: str
    fingerprint: str
    shape: tuple[int, ...]
    function: Any = field(default=None, compare=False)
    read: frozenset[str] = field(default=frozenset(), compare=False, repr=False)

    @classmethod
    def tried(cls, function: Callable[[Array], Any], model: Any) -> "Observable":
        """The fingerprint covers what the function returns on fixed spins, and what it reads.

        Either alone can miss an edit: a far threshold does not show on a few spins, and a file or
        a library does not show among the globals.
        """
        name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        frames, before = _probe(model.sites), list(_reads(function, set()))
        whole, part = (_call(name, function, each.copy()) for each in (frames, frames[2:3]))
        size = np.abs(whole[np.isfinite(whole)]).max(initial=0)
        if part.shape != whole[2:3].shape or not np.allclose(
            part, whole[2:3], 1e-6, 1e-9 * size, True
        ):
            raise ValueError(
                f"{name} must treat each frame alone, but its result for a frame changes with the "
                "others. Axis 0 counts frames and axis 1 sites: check every axis= in it."
            )
        # What a call changes, such as a counter, is the function's own and no setting.
        read = sorted(set(before) & set(_reads(function, set())))
        # Six digits, so that another processor's rounding finds the same stored run.
        digits = np.round(whole / (float(f"{size:.1e}") or 1), 6) + 0.0
        digest = hashlib.sha256(repr((read, f"{size:.4e}", whole.shape)).encode())
        digest.update(np.nan_to_num(digits, nan=7.0).tobytes())
        return cls(name, digest.hexdigest()[:16], whole.shape[1:], function, frozenset(read))

    def check_unchanged(self) -> None:
        if not self.read <= set(_reads(self.function, set())):
            raise ValueError(f"a value that {self.name} reads has changed: start the run anew")

    def __call__(self, frames: Array) -> Array:
        values = _call(self.name, self.function, frames)
        if values.shape[1:] != self.shape:
            raise ValueError(
                f"{self.name} must keep its shape {self.shape}, got {values.shape[1:]}"
            )
        return values

    @cached_property
    def _pickled(self) -> bytes:
        return cloudpickle.dumps(self.function)  # plain pickle cannot send a notebook's functions

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.name, self.fingerprint, self.shape, self._pickled)


def _unpickled(name: str, fingerprint: str, shape: tuple[int, ...], pickled: bytes) -> Observable:
    return Observable(name, fingerprint, shape, cloudpickle.loads(pickled))


def _probe(sites: int) -> Array:
    """Seven frames, from random to nearly parallel and nearly staggered spins."""
    uniform = np.random.Generator(np.random.SFC64(0)).random
    spins = uniform((7, sites, 3)) - 0.5
    order = np.array([0, 0, 0.3, 1, 10, 1, 10])[:, None, None] * (uniform((7, 1, 3)) - 0.5)
    spins[:5] += order[:5]
    spins[5:] += order[5:] * (-1.0) ** np.arange(sites)[:, None]
    return spins / np.linalg.norm(spins, axis=2, keepdims=True)


def _call(name: str, function: Callable[[Array], Any], frames: Array) -> Array:
    try:
        with np.errstate(all="ignore"):  # values that are not finite get a note in the result
            values = np.asarray(function(frames))
    except Exception as error:
        raise ValueError(
            f"{name} failed on spins of the shape {frames.shape}: {error!r}"
        ) from error
    if values.dtype.kind not in "biuf":
        advice = ": stack the real and imaginary parts" if values.dtype.kind == "c" else ""
        raise TypeError(f"{name} must return real numbers, got the type {values.dtype}{advice}")
    if values.shape[:1] != frames.shape[:1] or not values.size:
        raise ValueError(
            f"{name} must take spins [frame, site, 3] to an array [frame, ...], but for the shape "
            f"{frames.shape} it returned the shape {values.shape}"
        )
    return values.astype(float, copy=False)


def _reads(thing: Any, seen: set[int], path: str = "") -> Iterator[str]:
    """The constants, names and values that a function uses, the same under any Python."""
    if isinstance(thing, numbers.Number | np.generic | str | bytes | range | slice | None):
        yield f"{path}={thing!s}"
    elif isinstance(thing, np.ndarray):
        yield f"{path}={thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
    elif id(thing) not in seen:
        seen = seen | {id(thing)}
        parts = [
            text for name, part in _parts(thing) for text in _reads(part, seen, f"{path}.{name}")
        ]
        # A container is one item, so that a list of calls drops out whole.
        is_container = isinstance(thing, list | dict | set)
        yield from [f"{path}={sorted(parts)}"] if is_container else parts


def _parts(thing: Any) -> list[tuple[Any, Any]]:
    if isinstance(thing, dict):
        return list(thing.items())
    if isinstance(thing, list | tuple):
        return list(enumerate(thing))
    if isinstance(thing, set | frozenset):
        return [("", each) for each in thing]
    if isinstance(thing, functools.partial):
        return [("function", thing.func), ("arguments", thing.args), *thing.keywords.items()]
    if isinstance(thing, MethodType):
        return [("self", thing.__self__), ("method", thing.__func__)]
    if isinstance(thing, FunctionType) and not thing.__code__.co_filename.startswith(_LIBRARIES):
        return _parts_of_function(thing)
    if hasattr(thing, "__wrapped__"):  # such as a function compiled by numba
        return [("", thing.__wrapped__)]
    if hasattr(thing, "__name__") and not isinstance(thing, type):  # a library's module or function
        return [("", thing.__name__)]
    kind = thing if isinstance(thing, type) else type(thing)
    if _is_the_users(sys.modules.get(kind.__module__)):  # such as an object of settings
        attributes = {**vars(kind), **getattr(thing, "__dict__", {})}
        return [item for item in attributes.items() if item[0][:2] != "__" or item[0] == "__call__"]
    return [
        (name, value)
        for name, value in getattr(thing, "__dict__", {}).items()
        if name[0] != "_" and not hasattr(getattr(kind, name, None), "__get__")  # not a cache
    ]


def _is_the_users(module: Any) -> bool:
    if not isinstance(module, ModuleType) or module.__name__.startswith("heisenberg_core"):
        return False
    file = getattr(module, "__file__", None)
    return module.__name__ == "__main__" or bool(file and not file.startswith(_LIBRARIES))


def _parts_of_function(function: FunctionType) -> list[tuple[Any, Any]]:
    code = list(_code_tokens(function.__code__))
    names = {value for kind, value in code if kind == "name"}
    read = {name: value for name, value in function.__globals__.items() if name in names}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        read[name] = cell.cell_contents
    attributes = {value for kind, value in code if kind == "attribute"}
    for name, module in list(read.items()):
        if _is_the_users(module):
            read |= {f"{name}.{key}": vars(module)[key] for key in attributes & vars(module).keys()}
    defaults = [("defaults", function.__defaults__), ("keywords", function.__kwdefaults__)]
    return [*code, *read.items(), *defaults]


def _code_tokens(code: CodeType) -> Iterator[tuple[str, Any]]:
    for each, following in itertools.pairwise(dis.get_instructions(code)):
        if each.opname in ("LOAD_CONST", "LOAD_SMALL_INT") and following.opname != "CALL_KW":
            yield from _constants(each.argval)
        elif each.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield "name", each.argval
        elif each.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            yield "attribute", each.argval
        elif each.opname in ("BINARY_OP", "COMPARE_OP") and each.argrepr != "[]":
            yield "operator", each.argval if each.opname == "COMPARE_OP" else each.argrepr


def _constants(value: Any) -> Iterator[tuple[str, Any]]:
    """One by one, since versions of Python fold them together differently."""
    if isinstance(value, CodeType):
        yield from _code_tokens(value)
    elif isinstance(value, tuple | slice):
        for part in value if isinstance(value, tuple) else (value.start, value.stop, value.step):
            yield from _constants(part)
    elif value is not None:
        yield "constant", value
