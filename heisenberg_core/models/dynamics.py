"""A dynamics of the user's own, and the model that the package makes of it."""

import copy
import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from .. import validation as check
from ..validation import Array, Arrays
from .model import OWN, Has, Model, Row
from .own_code import as_arrays, asked_for
from .tryout import Tryout, check_step, rehearse

TO_ADD = {
    Has.ENERGIES: "add a method energies(self, spins), from [..., L, 3] to [..., bond]",
    Has.CURRENT: "let its method step return the energy that the steps carried to the right",
}


class Dynamics:
    """A rule of your own. Subclass it as a frozen dataclass with a field L.

    Write ``initial(self, rng)``, which returns spins [L, 3], or a dict of arrays with "spins" among
    them. And write ``step(self, spins, rng, count)``, which takes `count` steps in place. With
    ``energies(self, spins)``, from [..., L, 3] to [..., bond], the energy can be measured too.

    `step`, `energies` and the function of a measure may name further parameters: `time`, with no
    default, and any array of the dict. Those arrays are each replica's own, and are checkpointed.

    The fields are the parameters: they name stored runs, and fill the columns of a table. A field
    `dt` is the time of a step, which is otherwise 1. Replicas run on several threads at once, so
    keep nothing that changes on the model. For speed, compile the step with
    ``numba.njit(nogil=True, error_model="numpy")``.

    Examples
    --------
    >>> import numpy as np
    >>> import heisenberg_core as hc
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Shaken(hc.Dynamics):
    ...     L: int
    ...     dt: float = 0.1
    ...
    ...     def initial(self, rng):
    ...         return {"spins": np.tile([1.0, 0, 0], (self.L, 1)), "h": rng.random(self.L)}
    ...
    ...     def step(self, spins, rng, count, time, h):
    ...         first = round(time / self.dt)  # so that no bit depends on `every`
    ...         for step in range(first, first + count):
    ...             turn = np.exp(1j * h * np.cos(step * self.dt) * self.dt)
    ...             turned = (spins[:, 0] + 1j * spins[:, 1]) * turn
    ...             spins[:, 0], spins[:, 1] = turned.real, turned.imag
    >>> hc.ensemble(Shaken(4), lambda spins: spins[:, 0, 0], 20, 10).times
    array([0., 1., 2.])
    """

    def initial(self, rng: Generator) -> Array | Arrays:
        """One replica's starting spins [L, 3], or a dict of arrays that has them as "spins"."""
        raise NotImplementedError("add a method initial(self, rng) that returns spins [L, 3]")

    def step(self, spins: Array, rng: Generator, count: int) -> float | None:
        """Take `count` steps, in place, with all randomness from `rng`.

        It may return the energy that those steps together carried from left to right, averaged
        over the chain.
        """
        raise NotImplementedError("add a method step(self, spins, rng, count) that moves the spins")


@dataclass(frozen=True, repr=False, eq=False)
class OwnModel(Model):
    """It wraps the Dynamics, so that the user's fields can have any names."""

    dynamics: Any

    unit: ClassVar[float] = 1.0
    bath_spins: ClassVar[int] = 0
    conserves: ClassVar[bool] = True  # for all that we know

    def __post_init__(self) -> None:
        kind = type(self.dynamics)
        if not (dataclasses.is_dataclass(kind) and kind.__dataclass_params__.frozen):  # type: ignore[attr-defined]
            raise TypeError(f"write @dataclass(frozen=True) above the class {kind.__name__}")
        L = check.integer(f"{kind.__name__}.L", getattr(self.dynamics, "L", None), 1, check.MAX_L)
        dt = check.positive(f"{kind.__name__}.dt", getattr(self.dynamics, "dt", 1))
        check.assign(self, L=L, sites=L, dt=dt)

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnModel, (self.dynamics,)

    @property
    def given(self) -> Any:
        return self.dynamics

    def arguments(self) -> Row:
        names = [field.name for field in dataclasses.fields(self.dynamics)]
        names += [name for name in ("L", "dt") if hasattr(self.dynamics, name)]
        return {name: getattr(self.dynamics, name) for name in names}

    def respelt(self, settings: Row) -> "OwnModel":
        """With each field spelt as in the settings of an equal model: 1 for 1.0, say."""
        twin = copy.copy(self.dynamics)
        for field in dataclasses.fields(twin):
            check.assign(
                twin, **{field.name: _like(getattr(twin, field.name), settings[field.name])}
            )
        return OwnModel(twin)

    def trial(self) -> list[Array]:
        return rehearse(self).outcome

    @cached_property
    def _tryout(self) -> Tryout:
        if hasattr(self.dynamics, "_stands_in"):  # for a stored run, which needs no steps
            return Tryout([], float, False, 0)
        return rehearse(self)

    def check_code(self) -> None:
        _ = self._tryout
        check_step(self)

    @property
    def other_arrays(self) -> Arrays:
        return self._tryout.others

    @cached_property
    def _has_yet_to_move(self) -> bool:
        before, _, after, *_ = self._tryout.outcome
        return np.array_equal(before, after)

    @cached_property
    def energy_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return asked_for(self.dynamics.energies, 1, self.other_arrays) if self.bonds else ()

    @cached_property
    def _step_names(self) -> tuple[str, ...]:
        return asked_for(self.dynamics.step, 3, self.other_arrays)

    @cached_property
    def has(self) -> Has:
        has = Has.SPINS | Has.RING | Has.TWINS
        has |= Has.CURRENT if self._tryout.has_current else Has.NOTHING
        return has | (Has.ENERGIES if self.bonds else Has.NOTHING)

    def lacks(self, needs: Has) -> str:
        advice = "".join(f" ({TO_ADD[each]})" for each in needs & ~self.has if each in TO_ADD)
        return super().lacks(needs) + advice

    @property
    def bonds(self) -> int:
        return self._tryout.bonds

    @property
    def step_cost(self) -> float:
        return 50 * (self.L + 1000)  # that of NumPy, so that a first picture comes soon

    @property
    def steps_per_call(self) -> int:
        """A millisecond if compiled, and a tenth of a second in NumPy."""
        return max(16, 2**20 // (self.L + 1000))

    def checked_spins(self, spins: Any) -> Array:
        spins = check.real_array("spins", spins, -1e150, 1e150)
        if spins.shape != (self.L, 3):
            raise ValueError(f"spins must have the shape ({self.L}, 3), got {spins.shape}")
        return spins.astype(self._tryout.dtype)

    def new_state(self, rng: Generator, spins: Array | None = None) -> Arrays:
        start = as_arrays(self.dynamics.initial(rng)) if spins is None or self.other_arrays else {}
        own = {OWN + name: array for name, array in start.items() if name != "spins"}
        spins = start["spins"] if spins is None else np.array(spins, order="C")
        if self._has_yet_to_move:
            own["at_rest"] = spins.copy()
        return {"spins": spins, "carried": np.zeros(1), **own}

    def advance(
        self,
        state: Arrays,
        rng: Generator,
        step: int,
        count: int,
        every: int = 0,
        frames: Any = (),
        **others: Array,
    ) -> None:
        """After each `every`-th step, fill the next frame of the spins and of the named others."""
        spins, end, carried, seen = state["spins"], step + count, 0.0, 0
        while step < end:
            goal = min(end, (step // every + 1) * every) if every else end
            named = self.named(state, step, self._step_names) if self._step_names else {}
            carried += self.dynamics.step(spins, rng, goal - step, **named) or 0.0
            step = goal
            if every and step % every == 0 and len(frames):
                frames[seen] = spins
                for name, series in others.items():
                    series[seen] = state[name]
                seen += 1
            if "at_rest" in state and not np.array_equal(state["at_rest"], spins):
                del state["at_rest"]
        state["carried"][0] += carried
        if not (np.isfinite(spins).all() and np.isfinite(carried)):
            raise ValueError(f"the step of {self!r} gave NaN or infinity, by step {end:,}")

    def spins_of(self, state: Arrays) -> Array:
        return state["spins"].copy()

    def phase_point(self, state: Arrays) -> Array:
        return state["spins"]

    def variables(self, state: Arrays) -> list[Array]:
        return [state["spins"], *(state[OWN + name] for name in self.other_arrays)]

    def bond_energies(self, spins: Array, **named: Any) -> Array:
        energies = np.asarray(self.dynamics.energies(spins.copy(), **named), float)
        if not np.isfinite(energies).all():
            raise ValueError(f"the energies of {self!r} gave NaN or infinity")
        return energies

    energy_density = bond_energies

    def conserved_axes(self) -> Array:
        return np.eye(3)

    def slow_modes(self, state: Arrays) -> Array:
        return state["carried"].copy()


def _like(value: Any, stored: Any) -> Any:
    if type(value) in (tuple, list):
        return type(value)(map(_like, value, stored))
    return stored if isinstance(value, int | float | np.integer) else value


def as_model(model: Any) -> Any:
    """The model that measures work on."""
    if isinstance(model, type):
        raise TypeError(
            f"the model must be an instance, such as {model.__name__}(...), not a class"
        )
    if not isinstance(model, Model | Dynamics):
        raise TypeError(
            f"the model must be a Dynamics, BondChain, OpenChain or Ring, got {model!r}"
        )
    return OwnModel(model) if isinstance(model, Dynamics) else model
