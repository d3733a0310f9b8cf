"""Models from their settings. A user's class is replaced by a stand-in that cannot run."""

import dataclasses
from functools import cache
from typing import Any

from .baths import Bath
from .bond_chain import BondChain
from .chain import OpenChain
from .dynamics import Dynamics, as_model
from .model import Model, Row
from .ring import Ring

_BASES: list[Any] = [OpenChain, Ring, BondChain, Dynamics]


class StandIn:
    """It has the name and the parameters of a class whose code is not at hand."""

    __module__ = "stored"  # not the package's, so that its name stays in its settings
    _stands_in = True

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Model | Dynamics) and as_model(self).digest == as_model(other).digest
        )

    def __hash__(self) -> int:
        return hash(as_model(self).digest)

    def __reduce__(self) -> tuple[Any, ...]:
        return model_from_settings, (as_model(self).settings(),)

    def __repr__(self) -> str:
        return Model.__repr__(as_model(self))


@cache
def _stand_in(name: str, base: Any, fields: tuple[str, ...]) -> Any:
    known = getattr(base, "__dataclass_fields__", {})
    kind = dataclasses.make_dataclass(
        name,
        [each for each in fields if each not in known],
        bases=(StandIn, base),
        frozen=True,
        kw_only=True,
        eq=False,
        repr=False,
    )
    kind.__module__ = StandIn.__module__
    return kind


def model_from_settings(settings: Row, others: tuple[type, ...] = ()) -> Any:
    """The inverse of `Model.settings`. `others` are further classes that it may be of."""
    arguments: Row = {
        name: Bath(**value)
        if isinstance(value, dict) and {"T", "E"} == value.keys() - {"rate"}
        else value
        for name, value in settings.items()
    }
    if names := arguments.pop("class", None):
        [base] = [base for base in _BASES if base.__name__ == names[1]]
        return _stand_in(names[0], base, tuple(arguments))(**arguments)
    for kind in (*others, *_BASES):
        if arguments.keys() <= getattr(kind, "__dataclass_fields__", {}).keys():
            return kind(**arguments)
    raise TypeError(f"no model has the parameters {list(arguments)}")


def runnable(model: Any) -> Any:
    """`as_model`, for a model that is to take steps."""
    if isinstance(model, StandIn):
        raise TypeError(f"{model!r} came from a file, which holds no code: make one from its class")
    model = as_model(model)
    model.check_code()
    return model
