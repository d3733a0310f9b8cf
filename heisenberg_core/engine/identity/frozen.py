"""numba copies a function's globals when it compiles it, and never looks at them again.

So a compiled function may run with other values than its code now shows. We know the values only of
those that were compiled during one of our own calls. Any other is compiled again before we use it,
and so is one whose values have changed. Code that is never handed to us is left alone.
"""

import contextlib
import re
import sys
import threading
import weakref
from collections.abc import Iterator, Sequence
from types import FunctionType
from typing import Any

from numba.core import event
from numba.core.typing.templates import builtin_registry
from numba.extending import is_jitted

from .reading import Description, Reading, is_installed

# For each Python function: how it was described when numba compiled it, and for which types.
_compiled_with: weakref.WeakKeyDictionary[FunctionType, tuple[Description, set[Any]]]
_compiled_with = weakref.WeakKeyDictionary()


class FrozenValueError(ValueError):
    """A compiled function would run with other values than its code now shows."""


class _Witness(event.Listener):
    """Notes the user's functions that this thread compiles for the first time."""

    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, happening: Any) -> None:
        pass

    def on_end(self, happening: Any) -> None:
        dispatcher = happening.data["dispatcher"]
        is_ours = threading.current_thread() is self._thread and _is_a_users(dispatcher.py_func)
        if is_ours and len(dispatcher.overloads) == 1:
            _note(dispatcher)


@contextlib.contextmanager
def noting_compilations() -> Iterator[None]:
    """What is compiled meanwhile has today's values, which spares compiling it a second time."""
    with event.install_listener("numba:compile", _Witness()):
        yield


def _is_a_users(function: FunctionType) -> bool:
    """Whether a function comes from a notebook or a user's module, and not from a library."""
    module = sys.modules.get(function.__module__)
    return module is None or not is_installed(module)


def _described(function: FunctionType) -> Description:
    """The function with the values that it now refers to."""
    try:
        return Reading().describe(function)
    except Exception:  # pickling can raise anything. The fingerprint says what it cannot read.
        return "unreadable"


def _note(dispatcher: Any) -> None:
    """Remember the values with which numba has just compiled a function."""
    _compiled_with[dispatcher.py_func] = _described(dispatcher.py_func), set(dispatcher.overloads)


def _is_current(dispatcher: Any) -> bool:
    """Whether we saw all of a function's compilations, and its values are still the same."""
    if not dispatcher.overloads:
        return True
    description, signatures = _compiled_with.get(dispatcher.py_func, (None, set()))
    return dispatcher.overloads.keys() <= signatures and description == _described(
        dispatcher.py_func
    )


def renew_compiled_values(reached: Sequence[object]) -> bool:
    """Compile again what may be stale, among all that a user's code refers to. True if any was.

    Functions that are called must come before their callers.
    """
    dispatchers: list[Any] = [x for x in reached if is_jitted(x) and _is_a_users(x.py_func)]  # type: ignore[attr-defined]
    is_stale = not all(map(_is_current, dispatchers))
    if is_stale:
        _forget_overloads([each for each in reached if isinstance(each, FunctionType)])
        # All of them, since a caller holds a copy of what it calls. For one that has not been
        # compiled yet, this empties its cache on disk, from which a caller would load old code.
        for dispatcher in dispatchers:
            dispatcher.recompile()
        for dispatcher in dispatchers:
            _note(dispatcher)
    for thing in reached:
        if type(thing).__module__.startswith("numba.np.ufunc"):
            _check_ufunc(thing)
    return is_stale


def _forget_overloads(functions: list[FunctionType]) -> None:
    """numba keeps the code of a `register_jitable` function apart from that of its callers."""
    for value, kind in builtin_registry.globals:
        if any(value is function for function in functions):
            for template in getattr(kind, "templates", ()):
                getattr(template, "_impl_cache", {}).clear()


def _check_ufunc(ufunc: Any) -> None:
    """`numba.vectorize` cannot compile again, so compare its code with that of a fresh copy."""
    builder = getattr(ufunc, "gufunc_builder", None)
    dispatcher = builder.nb_func if builder else getattr(ufunc, "_dispatcher", None)
    if dispatcher is None or not _is_a_users(dispatcher.py_func) or _is_current(dispatcher):
        return
    fresh = type(dispatcher)(dispatcher.py_func, dispatcher.locals, dispatcher.targetoptions)
    for signature, compiled in dispatcher.overloads.items():
        if compiled.type_annotation is None or isinstance(compiled.type_annotation, str):
            continue  # it came from numba's cache on disk, which keeps no code to compare
        if _numbers_in(compiled) != _numbers_in(fresh.compile(signature)):
            raise FrozenValueError(
                f"a global that {dispatcher.py_func.__name__} uses has changed since numba "
                "compiled it, and numba keeps the old one: run the cell that defines the function "
                "again."
            )
    _note(dispatcher)


def _numbers_in(compiled: Any) -> list[str]:
    """The constants in compiled code: its strings of bytes, and its numbers outside of names."""
    code = compiled.library.get_llvm_str()
    without_names = re.sub(
        r'[@%!#]("[^"]*"|[\w.$-]+)|^[\w.$"-]+:.*|;.*', "", code, flags=re.MULTILINE
    )
    lines = [line for line in without_names.splitlines() if "_ZN" not in line]
    return sorted(re.findall(r'c"[^"]*"|(?<![\w.])-?\d[\w.+-]*', "\n".join(lines)))
