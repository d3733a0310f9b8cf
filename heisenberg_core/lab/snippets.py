"""The lines of code that repeat what an explorer shows."""

import dataclasses
import sys
import weakref
from typing import Any

import numpy as np

from ..models.baths import Bath
from ..models.couplings import Values
from ..models.dynamics import as_model

# Functions and pictures that have no name by which pasted code could reach them.
unnamed: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


def snippet(
    runs: list[Any], options: dict[str, Any], draw: Any, over: Any, names: dict[str, Any]
) -> str:
    """`names` are those of the notebook in which the explorer was made."""
    writer = _Writer(names)
    lengths = {name: getattr(runs[0], name) for name in ("steps", "burn_in", "replicas", "seed")}
    models = [
        f"    {writer.text(type(run.model))}({writer.keywords(as_model(run.model).arguments())}),"
        for run in runs
    ]
    sweep = f"runs = hc.sweep(models, {writer.keywords(options | lengths)})"
    backdrop = f", over={writer.name_of(over)}" if over else ""
    picture = f"lab.Picture({writer.name_of(draw)}, runs{backdrop})"
    imports = sorted(writer.imports, key=lambda line: (line.startswith("from"), line))
    return "\n".join([*imports, "", "models = [", *models, "]", sweep, picture])


class _Writer:
    """Spells values as code, and collects the imports that they need."""

    def __init__(self, names: dict[str, Any]) -> None:
        self.names = names if names.get("__name__") == "__main__" else {}
        self.imports = {"import heisenberg_core as hc", "from heisenberg_core import lab"}

    def keywords(self, values: dict[str, Any]) -> str:
        return ", ".join(f"{name}={self.text(x)}" for name, x in values.items() if x is not None)

    def text(self, value: Any) -> str:
        if callable(value):  # a function, or a class
            return self.name_of(value)
        if isinstance(value, Bath):
            return f"hc.Bath({self.keywords(dataclasses.asdict(value))})"
        if isinstance(value, Values | np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, list) and _is_a_ramp(value):
            self.imports.add("import numpy as np")
            return f"np.linspace({value[0]}, {value[-1]}, {len(value)})"
        if isinstance(value, float):  # 1.3 * 3 is written as 3.9
            short = float(f"{value:.9g}")
            value = short if abs(short - value) < 1e-14 * abs(value) else value
        return repr(value) if value != np.inf else 'float("inf")'

    def name_of(self, thing: Any) -> str:
        function = getattr(thing, "draw", thing)  # of a Drawing
        module, name = getattr(function, "__module__", ""), getattr(function, "__name__", "")
        if module != "__main__" and getattr(sys.modules.get(module), name, None) is thing:
            if module.startswith("heisenberg_core."):
                return f"hc.{name}"
            self.imports.add(f"from {module} import {name}")
            return name
        for name, value in list(self.names.items()):
            if value is thing and not name.startswith("_"):  # as IPython calls recent outputs
                return name
        self.imports.add("from heisenberg_core.lab.snippets import unnamed")
        unnamed[id(thing)] = thing
        return f"unnamed[{id(thing)}]"


def _is_a_ramp(values: list[Any]) -> bool:
    are_floats = len(values) > 3 and all(isinstance(each, float) for each in values)
    return are_floats and values == np.linspace(values[0], values[-1], len(values)).tolist()
