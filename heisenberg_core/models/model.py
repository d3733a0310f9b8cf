"""What every model has, and how it says what else it can do."""

import dataclasses
import enum
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from ..validation import Array, Arrays
from .seeding import model_digest

Row = dict[str, Any]

OWN = "own_"  # before the name of a user's array in a state, to keep it apart from a measure's
UPDATES_PER_CALL = 4_000_000  # compiled code ignores interrupts, so it returns every few ms


class Has(enum.Flag):
    """What a measure may need of a model, with the methods that come with it."""

    NOTHING = 0
    SPINS = enum.auto()  # sites, spins_of, and frames from `advance`
    ENERGIES = enum.auto()  # bond_energies, and energy_density on a ring
    CURRENT = enum.auto()  # state["carried"]
    RING = enum.auto()  # conserved_axes
    BATHS = enum.auto()  # totals and snapshot
    TALLIES = enum.auto()  # a lattice, and the kernel's sums over its pairs and sites
    FLOW = enum.auto()  # advance_and_follow_flow and energy_variance
    TWINS = enum.auto()  # phase_point
    EXACT_EQUILIBRIUM = enum.auto()  # one K, and the formulas of `theory`
    FIXED_ENERGY = enum.auto()  # energy: that of every replica


_IN_WORDS = {
    Has.SPINS: "spins",
    Has.ENERGIES: "bond energies",
    Has.CURRENT: "a step that returns its current",
    Has.RING: "periodic ends, as in a Ring",
    Has.BATHS: "two baths, as in an OpenChain",
    Has.TALLIES: "the sums of the kernel of an OpenChain or Ring",
    Has.FLOW: "the energy current that is summed in the kernel of a Ring",
    Has.TWINS: "two copies that share all their noise, as of a Dynamics or a Ring",
    Has.EXACT_EQUILIBRIUM: "the equilibrium of the plain chain (one K, anisotropy=1, no field)",
    Has.FIXED_ENERGY: "a fixed energy, as in a ring of the plain chain",
}


class Model:
    """A frozen dataclass with `new_state(rng)` and `advance(state, rng, step, count)`.

    A *state* is a dict of arrays, to which a measure adds its own.
    """

    L: int

    # Parameters that are left out of file names and random streams while they have these values.
    usual: ClassVar[Row] = {}
    energy_names: ClassVar[tuple[str, ...]] = ()  # what `bond_energies` needs besides the spins

    @property
    def has(self) -> Has:
        return Has.NOTHING

    def lacks(self, needs: Has) -> str:
        """In words, or "" if it has all that is needed."""
        return " and ".join(_IN_WORDS[each] for each in needs & ~self.has)

    def require(self, needs: Has, what: str, instead: str = "") -> None:
        if needs not in self.has:
            raise ValueError(f"{what} needs {self.lacks(needs)}, got {self!r}. {instead}".strip())

    @property
    def step_cost(self) -> float:
        """Roughly, in spin updates. The baths count for about 50."""
        return self.L + 50

    @property
    def steps_per_call(self) -> int:
        """At least 16, so that a long chain can take several steps on each stretch of memory."""
        return max(16, UPDATES_PER_CALL // (self.L + 100))

    def slow_modes(self, state: Arrays) -> Array | None:
        """Sums over all steps of what settles last, if the model knows."""
        return None

    def variables(self: Any, state: Arrays) -> list[Array]:
        """The arrays in which two copies can differ, the spins first."""
        return [self.phase_point(state)]

    # What a user's function sees

    @property
    def other_arrays(self) -> Arrays:
        """An example of what a start holds besides its spins."""
        return {}

    def named(self, state: Arrays, step: Any, names: Collection[str]) -> Arrays:
        """The time and the other arrays, as far as they are named."""
        time = (step + state.get("epoch", 0)) * getattr(self, "dt", 1.0)
        return {name: time if name == "time" else state[OWN + name] for name in names}

    def frames(
        self, state: Arrays, rng: Generator, steps: range, every: int, at_once: int
    ) -> Iterator[tuple[Any, Array]]:
        """Take the steps. Yields multiples of `every` and the spins there, a few at a time."""
        for times, frames, _ in self.named_frames(state, rng, steps, every, at_once, ()):
            yield times, frames

    def named_frames(
        self: Any, state: Arrays, rng: Generator, steps: range, every: int, at_once: int, names: Any
    ) -> Iterator[tuple[Any, Array, Arrays]]:
        """The same, and what is `named` for each frame."""
        for first in steps[:: every * at_once]:
            last = min(first + every * at_once, steps.stop)
            times = np.arange((first // every + 1) * every, last + 1, every)
            frames = np.empty((len(times), self.sites, 3))
            keys = (OWN + name for name in names if name != "time")
            others = {key: state[key][None].repeat(len(times), axis=0) for key in keys}
            self.advance(state, rng, first, last - first, every, frames, **others)
            if len(times):
                yield times, frames, self.named(state | others, times, names)

    def check_code(self) -> None:
        """Refuse a subclass whose methods would be ignored."""
        kind = type(self)
        ours = next(base for base in kind.__mro__ if base.__module__.startswith("heisenberg_core."))

        def is_written(name: str) -> bool:
            member = getattr(kind, name, None)
            return callable(member) and member is not getattr(ours, name, None)

        for names, hooks in (("initial start spins", "new_state _draw"), ("step", "advance")):
            written = list(filter(is_written, names.split()))
            if written and not any(map(is_written, hooks.split())):
                raise TypeError(
                    f"{kind.__name__}.{written[0]} would be ignored in a subclass of "
                    f"{ours.__name__}. Subclass hc.Dynamics for a start and a step of your own, or "
                    "pass spins= to hc.trajectory or hc.ensemble"
                )

    # What names it

    @property
    def given(self) -> Any:
        """The object that the user made."""
        return self

    def respelt(self, settings: Row) -> "Model":
        """Ours have one spelling only."""
        return self

    def trial(self) -> list[Array]:
        return []

    def __getstate__(self: Any) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def arguments(self) -> Row:
        fields = self.__getstate__().items()
        return {k: v for k, v in fields if k not in self.usual or v != self.usual[k]}

    def settings(self) -> Row:
        """The arguments in the types of JSON. A run's file name and random streams follow."""
        kind = type(self.given)
        base = next(base for base in kind.__mro__ if base.__module__.startswith("heisenberg_core."))
        names = {} if kind is base else {"class": [kind.__name__, base.__name__]}
        return {name: as_json(value) for name, value in self.arguments().items()} | names

    @cached_property
    def digest(self) -> bytes:
        return model_digest(self)

    def __repr__(self) -> str:
        shown = (
            f"{name}={value!r}" for name, value in self.arguments().items() if value is not None
        )
        return f"{type(self.given).__name__}({', '.join(shown)})"

    def row(self) -> Row:
        """The model's columns in a table."""
        given = {"model_model" if k == "model" else k: v for k, v in self.arguments().items()}
        return {"model": type(self.given).__name__} | {k: _cell(v) for k, v in given.items()}

    def usual_columns(self) -> Row:
        """What goes into the columns that only other models of a table have."""
        return self.usual


def as_json(value: Any) -> Any:
    """What JSON cannot hold is only named. The fingerprint of the user's code covers it."""
    if hasattr(value, "tolist"):
        value = value.tolist()
        if np.asarray(value).dtype.kind in "biuf":
            return value
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | tuple):
        return [as_json(each) for each in value]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        value = {f.name: x for f, x in fields if x is not None or not f.metadata.get("optional")}
    if isinstance(value, dict):
        return {str(key): as_json(each) for key, each in value.items()}
    if isinstance(value, complex | enum.Enum):
        return str(value)
    return f"<{getattr(value, '__name__', type(value).__name__)}>"


def _cell(value: Any) -> Any:
    return value if value is None or np.isscalar(value) else repr(value)
