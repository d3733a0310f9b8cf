"""A user's code with all that it refers to. Other objects are taken apart as pickle would."""

import copyreg
import dis
import enum
import functools
import hashlib
import importlib
import itertools
import pickle
import re
import sys
import sysconfig
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .syntax import nested_code, syntax_of

# Code that uses one of these names may depend on what no inspection sees.
_WAYS_OUT = re.compile(
    r"open|open_dataset|load|loadtxt|loadmat|genfromtxt|fromfile|memmap|File|imread|read_\w+"
    r"|environ|getenv|eval|exec|globals|import_module"
)
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_LOADS = "LOAD_GLOBAL", "LOAD_NAME", "LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"
# What Python adds to an Enum or a named tuple, which differs between its versions.
_GENERATED = re.compile(r".*\.(_[a-z]\w+[a-z]_|_make|_replace|_asdict|__(new|repr|\w+newargs)__)")


def is_installed(thing: Any) -> bool:
    """Whether a module, class or function is a library's, and so is known by its name."""
    module = thing if isinstance(thing, ModuleType) else sys.modules.get(thing.__module__)
    name, file = getattr(module, "__name__", ""), getattr(module, "__file__", None) or ""
    in_a_library = (
        name in sys.builtin_module_names
        or name.partition(".")[0] == "heisenberg_core"
        or (name != "__main__" and file.startswith(_STANDARD_LIBRARY))
        or (name != "__main__" and ("site-packages" in file or "dist-packages" in file))
    )
    return in_a_library and (module is thing or is_importable(thing))


def is_importable(thing: Any) -> bool:
    found: Any = sys.modules.get(thing.__module__)
    for name in thing.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is thing


def members(kind: type) -> dict[str, Any]:
    """What the users wrote in a class and its bases, without what Python and dataclasses add."""
    return {
        f"{base.__name__}.{name}": member
        for base in kind.__mro__
        if not is_installed(base)
        for name, member in sorted(vars(base).items())
        if not name.startswith(("__", "_abc_")) or _is_written_out(member)
    }


def _is_written_out(method: Any) -> bool:
    name = method.__code__.co_qualname if isinstance(method, FunctionType) else "__create_fn__"
    return "__create_fn__" not in name and name.endswith("__") and "annotate" not in name


def digest(data: Any) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


class Reading:
    """One pass over a user's code. `as_released` gives the fingerprints of release 0.3."""

    def __init__(self, as_released: bool = False) -> None:
        self.as_released = as_released
        self.seen: dict[int, Any] = {}  # each thing and its number, after all that it refers to
        self.parts: dict[str, str] = {}

    def describe(self, thing: Any) -> Any:
        """The thing as nested lists and dicts of strings and whole numbers."""
        if type(thing) in (np.float64, np.int64):
            thing = thing.item()
        if thing is None or type(thing) in (bool, int, float, complex, str, bytes):
            return thing if type(thing) is int else ascii(thing)
        if type(thing) is np.ndarray and not thing.dtype.hasobject:
            return f"{thing.dtype} {thing.shape} {digest(thing.tobytes())}"
        if type(thing) is tuple:
            return {"tuple": [self.describe(each) for each in thing]}
        if isinstance(thing, ModuleType | type | FunctionType) and is_installed(thing):
            return f"{getattr(thing, '__module__', '')}.{thing.__name__}"
        if not self.as_released and isinstance(thing, PurePath):
            return f"path {thing.as_posix()}"
        if not self.as_released and thing is np.random.mtrand._rand:  # type: ignore[attr-defined]
            return "np.random"  # SciPy's distributions hold it, whether or not they use it
        if id(thing) in self.seen:
            return f"the same as {self.seen[id(thing)][0]}"
        self.seen[id(thing)] = len(self.seen), thing  # held, or its id could be used again
        description = self._contents(thing)
        self.seen[id(thing)] = self.seen.pop(id(thing))
        return description

    def _contents(self, thing: Any) -> Any:
        if type(thing) is list:
            return [self.describe(each) for each in thing]
        if type(thing) is dict:
            entries = {ascii(self.describe(key)): self.describe(thing[key]) for key in list(thing)}
            for key, entry in list(entries.items())[:100]:
                self.parts[key.strip("'\"")] = digest(ascii(entry).encode())[:6]
            return entries
        if type(thing) in (set, frozenset):
            return {"set": sorted(ascii(Reading(self.as_released).describe(x)) for x in thing)}
        parts = _parts(thing, self.as_released)
        if isinstance(thing, FunctionType):
            self.parts[f"the code of {thing.__qualname__}"] = digest(parts[0].encode())[:6]
        return {type(thing).__name__: self.describe(parts)}


def _parts(thing: Any, as_released: bool) -> Any:
    if isinstance(thing, FunctionType):
        return _parts_of_function(thing, as_released)
    if isinstance(thing, type):
        written = members(thing)
        if issubclass(thing, enum.Enum | tuple) and not as_released:
            written = {name: x for name, x in written.items() if not _GENERATED.fullmatch(name)}
            for name in [*getattr(thing, "__members__", ()), *getattr(thing, "_fields", ())]:
                written[f"{thing.__name__}.{name}"] = getattr(getattr(thing, name), "value", None)
            return dict(sorted(written.items()))
        return written, [base for base in thing.__mro__ if is_installed(base)]
    if isinstance(thing, ModuleType):
        return {name: value for name, value in vars(thing).items() if not name.startswith("__")}
    if isinstance(thing, property | functools.cached_property):
        return getattr(thing, "fget", None) or thing.func  # type: ignore[union-attr]
    if hasattr(thing, "__wrapped__") and is_installed(type(thing)):  # by numba, or a cache
        return thing.__wrapped__
    reduce = copyreg.dispatch_table.get(type(thing))
    recipe: Any = reduce(thing) if reduce else thing.__reduce_ex__(4)
    if isinstance(recipe, str):  # a name, which pickle checks
        return pickle.dumps(thing, 4)
    return [list(part) if hasattr(part, "__next__") else part for part in recipe]


@functools.lru_cache(maxsize=1024)  # an explorer reads the same code several times at every move
def _instructions(code: CodeType) -> list[dis.Instruction]:
    return list(dis.get_instructions(code))


def _parts_of_function(function: FunctionType, as_released: bool) -> list[Any]:
    read = {}
    for code in nested_code(function.__code__):
        for previous, instruction in itertools.pairwise(_instructions(code)):
            name = instruction.argval
            is_name = instruction.opname in _LOADS and not previous.argrepr.endswith("self")
            if is_name and _WAYS_OUT.fullmatch(name):
                raise ValueError(f"{function.__name__} uses {name}, so it may read anything")
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in function.__globals__:
                read[name] = function.__globals__[name]
            elif instruction.opname == "IMPORT_NAME":
                read[f"import {name}"] = importlib.import_module(name)
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    read |= {name: cell.cell_contents for name, cell in cells}
    defaults = function.__defaults__, function.__kwdefaults__
    syntax = syntax_of(function.__code__, as_released)
    return [syntax, dict(sorted(read.items())), defaults, vars(function)]
