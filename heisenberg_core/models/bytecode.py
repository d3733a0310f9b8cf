"""Two things about a user's method that can be read off its code, with no need for its source."""

import dis
from collections.abc import Callable, Collection, Iterator
from types import CodeType

# What only gives another view of an array, through which it can still be changed in place.
_VIEWS = {"T", "asarray", "imag", "newaxis", "np", "ravel", "real", "reshape", "swapaxes", "view"}
_VIEWS |= {"transpose", "len", "shape", "size", "L", "complex", "float", "atleast_2d"}
_BETWEEN_STATEMENTS = "STORE_", "POP_TOP", "POP_JUMP", "FOR_ITER", "RESUME", "JUMP"


def _code_of(method: Callable[..., object]) -> CodeType | None:
    """Also of a method that numba has compiled."""
    code = getattr(getattr(method, "py_func", method), "__code__", None)
    return code if isinstance(code, CodeType) else None


def first_parameter(method: Callable[..., object]) -> str:
    """What a step calls its spins."""
    code = _code_of(method)
    after_self = int(hasattr(method, "__self__"))
    return code.co_varnames[after_self] if code and code.co_argcount > after_self else "spins"


def mentions(method: Callable[..., object], names: Collection[str]) -> bool:
    """Whether it uses a global or an attribute of one of these names."""
    code = _code_of(method)
    return code is not None and any(name in names for name in code.co_names)


def rebound(method: Callable[..., object], names: Collection[str]) -> list[str]:
    """Those of its arrays that it replaces by new ones, so that the caller's stay as they were.

    `h = a * h` does so. `h *= a`, `h[:] = a * h` and `h = h.reshape(-1)` do not.
    """
    code = _code_of(method)
    found = [
        name
        for name, value in (_assignments(code) if code else ())
        if name in names and not (_is_in_place(value) or _is_a_view(value))
    ]
    return list(dict.fromkeys(found))


def _assignments(code: CodeType) -> Iterator[tuple[str, list[dis.Instruction]]]:
    """Each name that is assigned to, with the instructions that compute its value."""
    value: list[dis.Instruction] = []
    statement_has_ended = False
    for instruction in dis.get_instructions(code):
        if instruction.opname.startswith(("STORE_FAST", "STORE_DEREF")):
            # Python 3.13 fuses a store with the store or the load that follows it.
            names = instruction.argval
            names = names if isinstance(names, tuple) else (names,)
            stored = names[:1] if "LOAD" in instruction.opname else names
            yield from ((name, value) for name in stored)
        if instruction.opname.startswith(_BETWEEN_STATEMENTS):
            statement_has_ended = True
        elif statement_has_ended:
            value = [instruction]
            statement_has_ended = False
        else:
            value.append(instruction)


def _is_in_place(value: list[dis.Instruction]) -> bool:
    """Whether the value comes from += or the like, which changes an array where it is."""
    return bool(value) and value[-1].opname == "BINARY_OP" and value[-1].argrepr.endswith("=")


def _is_a_view(value: list[dis.Instruction]) -> bool:
    """No arithmetic, and no call but those that give a view. To Python 3.14, [] is arithmetic."""
    has_arithmetic = any(x.opname == "BINARY_OP" and x.argrepr != "[]" for x in value)
    has_arithmetic |= any(x.opname == "UNARY_NEGATIVE" for x in value)
    used = {x.argval for x in value if x.opname in ("LOAD_GLOBAL", "LOAD_ATTR", "LOAD_METHOD")}
    return not has_arithmetic and used <= _VIEWS
