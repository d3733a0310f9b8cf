"""numba copies a function's globals when it compiles it, and never looks at them again.

So what each function read is noted as it compiles, through numba's hook for rewriting code.
"""

import contextlib
import sys
import weakref
from types import FunctionType
from typing import Any

from numba.core import rewrites
from numba.extending import is_jitted

from .identity import WAY_OUT
from .reading import Reading, is_installed

_compiled_with: weakref.WeakKeyDictionary[Any, dict[Any, Any]] = weakref.WeakKeyDictionary()


class FrozenValueError(ValueError):
    """A compiled function would run with other values than its code now shows."""


@rewrites.register_rewrite("before-inference")
class _Witness(rewrites.Rewrite):
    """It rewrites nothing."""

    def __init__(self, state: Any) -> None:
        with contextlib.suppress(Exception):  # it must never stop a compilation
            function = state.func_id.func
            if _is_a_users(function):
                _compiled_with.setdefault(function, {})[state.args] = Reading().describe(function)

    def match(self, *code: Any) -> bool:
        return False


def _is_a_users(function: Any) -> bool:
    module = sys.modules.get(function.__module__)
    return module is None or not is_installed(module)


def check_compiled_values(things: list[Any]) -> None:
    """Refuse stale values. Code from numba's cache, or from before this import, compiles anew."""
    reading = Reading()
    with contextlib.suppress(Exception):  # the fingerprint will say what it cannot read
        reading.describe(things)
    reached = [thing for _, thing in reading.seen.values()]
    compiled = [x for x in reached if is_jitted(x) and x.signatures and _is_a_users(x.py_func)]
    if any(each.py_func not in _compiled_with for each in compiled):
        for each in compiled:  # those that are called come before their callers
            each.recompile()
            _compiled_with.setdefault(each.py_func, {})
    for function in (each for each in reached if isinstance(each, FunctionType)):
        for then in _compiled_with.get(function, {}).values():
            if then != Reading().describe(function):
                raise FrozenValueError(
                    f"a global that {function.__name__} uses has changed since numba compiled it, "
                    "and numba keeps the old one: run the cell that defines the function again. "
                    + WAY_OUT
                )
