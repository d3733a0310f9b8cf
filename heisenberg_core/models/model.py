"""What the models share."""

import dataclasses
from typing import Any

from .baths import Bath

Row = dict[str, Any]


class Model:
    """A frozen dataclass, with `new_state`, `advance` and `relaxation_steps`."""

    L: int
    K: Any

    def settings(self: Any) -> dict[str, Any]:
        """The fields, from which a run's file name and random streams come."""
        return dataclasses.asdict(self)

    def row(self: Any) -> Row:
        """The model's columns in a table."""
        row: Row = {"model": type(self).__name__}
        for name in self.settings():
            value = getattr(self, name)
            if isinstance(value, Bath):
                row |= {f"E_{name}": value.energy(self.K), f"T_{name}": value.temperature(self.K)}
            else:
                row[name] = value
        return row
