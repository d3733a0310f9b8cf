"""Print the public names of the importable `heisenberg_core`, with their parameters, as JSON.

Run it at each release, and keep the result as tests/fixtures/release_*/surface.json.
docs/development.md says what is public.
"""

import ast
import dataclasses
import importlib
import inspect
import json
import pkgutil
import sys
import warnings

import heisenberg_core as hc
from heisenberg_core import lab

# What the manual has named for users to call or to build on.
DOCUMENTED_MODULES = "theory", "reference"
DOCUMENTED_CLASSES = "Has", "Measure", "Run"


def parameters(thing) -> list[str] | None:
    """Their names. A star marks those that need the name, and = those that have a default."""
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        return None
    return [
        "*" * (each.kind is each.KEYWORD_ONLY) + name + "=" * (each.default is not each.empty)
        for name, each in signature.parameters.items()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def is_ours(thing) -> bool:
    return getattr(thing, "__module__", "").startswith("heisenberg_core")


def with_attributes(path: str, thing) -> dict[str, list[str] | None]:
    found = {path: parameters(thing) if callable(thing) else None}
    if isinstance(thing, type):
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        own = {name for base in thing.__mro__ if is_ours(base) for name in vars(base)}
        for name in sorted(own | {field.name for field in fields}):
            if not name.startswith("_"):
                member = getattr(thing, name, None)
                found[f"{path}.{name}"] = parameters(member) if inspect.isroutine(member) else None
    return found


def definitions(module) -> dict[str, object]:
    """The functions and classes that a module defines, without an underscore."""
    statements = ast.parse(inspect.getsource(module)).body
    names = [each.name for each in statements if isinstance(each, ast.FunctionDef | ast.ClassDef)]
    return {name: getattr(module, name) for name in names if not name.startswith("_")}


def is_a_result(thing) -> bool:
    bases = {base.__name__ for base in getattr(thing, "__mro__", ())}
    return bool(bases & {"Run", "Fit", "Trajectory", "LocalConductivity", *DOCUMENTED_CLASSES})


def surface() -> dict[str, list[str] | None]:
    found = {}
    for prefix, package in {"": hc, "lab": lab}.items():
        for name in package.__all__:
            found |= with_attributes(f"{prefix}:{name}", getattr(package, name))
    for each in pkgutil.walk_packages(hc.__path__, "heisenberg_core."):
        path = each.name.removeprefix("heisenberg_core.")
        if each.ispkg or path.startswith(("_", "lab.", "notebooks")):
            continue
        for name, thing in definitions(importlib.import_module(each.name)).items():
            if path in DOCUMENTED_MODULES or is_a_result(thing):
                found |= with_attributes(f"{path}:{name}", thing)
            elif path not in ("kernels", "simd") and not path.startswith("compiled."):
                found[f"{path}:{name}"] = parameters(thing) if inspect.isfunction(thing) else None
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", DeprecationWarning)
    lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in surface().items())
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
