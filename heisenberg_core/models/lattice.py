"""Spins on any list of bonds, closed or between two baths."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from .. import validation as check
from ..compiled.graph import Graph, Places, padded
from ..compiled.graph_steps import BLOCK, Baths, Plan, Watch, advance_lattice
from ..compiled.lattice import aligned_zeros
from ..compiled.motion import motion
from ..validation import Array, Arrays, Indices
from . import bond_list
from .baths import Bath, inverse_temperature
from .couplings import checked_field, field_vectors
from .lattice_starts import Sampler
from .model import Has, Model, Row
from .spins import NEARLY_ALONG, checked_spins, shared_axis

_BATH_FIELDS = "left", "right", "left_sites", "right_sites"
_DRAWS_AT_ONCE = 2**14  # visits to bath sites, so that their random numbers stay in the cache
_NO_FRAMES = np.zeros((0, 0, 3))


@dataclass(frozen=True, repr=False)
class Lattice(Model):
    """Spins on any list of bonds, with H = −Σ S_i·K S_j − Σ h_i·S_i.

    The package colours the sites so that no bond joins two of one colour, and each colour
    precesses in turn. That conserves every |S| and H to round-off, at any `dt`.

    Parameters
    ----------
    pairs : array of int [bond, 2]
        The two sites (i, j) of each bond. Sites count from 0, up to the highest that is named.
    dt : float
        The time step.
    K : float or array [bond], [3, 3] or [bond, 3, 3], default 1
        The couplings. A matrix need not be symmetric: the first site of a pair is on its left.
    field : float, or array [site] or [site, 3], default 0
        The field h. Single numbers are along z.
    T : float, optional
        For a closed lattice, the temperature of its start. Each replica is a draw from the
        Boltzmann distribution, and then keeps its energy.
    left, right : Bath, optional
        For a driven lattice, in place of `T`. Give them by their temperatures.
    left_sites, right_sites : array of int, optional
        The sites of each bath. They never precess, but are redrawn in their whole local field.

    Attributes
    ----------
    L : int
        The number of sites, those of the baths included. A frame holds all of them.

    Examples
    --------
    A chain with second neighbours, and two sites in each bath:

    >>> import heisenberg_core as hc
    >>> first = [(i, i + 1) for i in range(13)]
    >>> second = [(i, i + 2) for i in range(12)]
    >>> chain = hc.Lattice(
    ...     first + second, dt=0.1, K=[1.0] * 13 + [-0.5] * 12,
    ...     left=hc.Bath(T=2, rate=1), right=hc.Bath(T=0.5, rate=1),
    ...     left_sites=[0, 1], right_sites=[12, 13],
    ... )
    >>> run = hc.steady_state(chain)
    >>> bool(run.current > 0), run.energy.shape
    (True, (25,))
    """

    pairs: Any
    dt: float
    K: Any = 1.0
    field: Any = 0.0
    T: float | None = None
    _: dataclasses.KW_ONLY
    left: Bath | None = None
    right: Bath | None = None
    left_sites: Any = None
    right_sites: Any = None

    usual: ClassVar[Row] = dict.fromkeys(["T", *_BATH_FIELDS])
    bath_spins: ClassVar[int] = 0  # beyond its L sites
    conserves: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check.assign(self, pairs=bond_list.checked_pairs(self.pairs))
        check.assign(
            self,
            dt=check.positive("dt", self.dt),
            K=bond_list.checked_matrices(self.K, self.bonds),
            field=checked_field(self.field, self.L),
        )
        missing = [name for name in _BATH_FIELDS if getattr(self, name) is None]
        if self.T is not None and len(missing) == len(_BATH_FIELDS):
            check.assign(self, T=check.real("T", self.T, 1e-9 * self.unit, math.inf))
        elif self.T is None and not missing:
            self._check_baths()
        else:
            given = [name for name in self.usual if getattr(self, name) is not None]
            raise ValueError(
                "a Lattice needs either T, if it is closed, or else all of left, right, left_sites "
                f"and right_sites, got {', '.join(given) or 'none of these'}"
            )

    def _check_baths(self) -> None:
        """Each bath needs a temperature and sites of its own, and heat must have a way across."""
        for name in ("left", "right"):
            bath = getattr(self, name)
            if not isinstance(bath, Bath):
                raise TypeError(f"{name} must be a Bath, such as Bath(T=0.5), got {bath!r}")
            if bath.T is None:
                raise ValueError(f"a Lattice needs its {name} bath given by T, got {bath!r}")
            check.real(
                f"rate × dt of the {name} bath", (bath.rate or math.inf) * self.dt, 1e-9, math.inf
            )
            sites = f"{name}_sites"
            checked = bond_list.checked_bath_sites(sites, getattr(self, sites), self.L)
            check.assign(self, **{sites: checked})
        shared = np.intersect1d(self.left_sites, self.right_sites)
        if len(shared):
            raise ValueError(f"site {shared[0]} is in both baths: each site can be in only one")
        if np.isinf(self._distances[0][np.asarray(self.right_sites)]).all():
            raise ValueError(
                f"no path of bonds joins left_sites {self.left_sites!r} to right_sites "
                f"{self.right_sites!r}, so no heat can flow. A bond with K = 0 is no path"
            )

    # What it is

    @cached_property
    def L(self) -> int:  # type: ignore[override]
        return int(np.max(self.pairs)) + 1

    @property
    def sites(self) -> int:
        return self.L

    @property
    def bonds(self) -> int:
        return len(self.pairs)

    @property
    def has(self) -> Has:
        closed_or_driven = Has.TWINS if self.left is None else Has.BATHS | Has.CURRENT
        return Has.SPINS | Has.ENERGIES | Has.SAMPLES | closed_or_driven

    @property
    def fields(self) -> Array:
        """[site, 3]"""
        return field_vectors(self.field, self.L)

    @property
    def bath_temperatures(self) -> tuple[float, float]:
        self.require(Has.BATHS, "bath_temperatures")
        assert self.left and self.right
        return self.left.temperature(), self.right.temperature()

    @cached_property
    def _strengths(self) -> Array:
        """[bond]: the largest field that each bond can make."""
        K = np.asarray(self.K)
        strengths = np.abs(K) if K.ndim < 2 else np.linalg.norm(K, 2, axis=(-2, -1))
        return np.broadcast_to(strengths, self.bonds)

    @cached_property
    def unit(self) -> float:
        """The kernels' unit of energy, in which no field is stronger than 2."""
        pulls = np.bincount(np.ravel(self.pairs), self._strengths.repeat(2))
        return float((pulls + np.linalg.norm(self.fields, axis=1)).max()) / 2

    @cached_property
    def _distances(self) -> tuple[Array, Array]:
        """[site]: in bonds, from the left bath and from the right one."""
        joined = np.asarray(self.pairs)[self._strengths > 0]
        from_left = bond_list.distances(joined, self.L, np.asarray(self.left_sites))
        from_right = bond_list.distances(joined, self.L, np.asarray(self.right_sites))
        return from_left, from_right

    @cached_property
    def _axis(self) -> Array | None:
        """The direction that all fields share, if there is one."""
        return shared_axis(self.fields)

    @property
    def _spin_carries_heat(self) -> bool:
        """Whether the equation of motion conserves a component of the spin that has an energy."""
        K = np.asarray(self.K)
        if self._axis is None or K.ndim < 2:
            return self._axis is not None
        turn = np.cross(np.eye(3), self._axis)  # the generator of turns about the axis
        return bool(np.abs(K @ turn - turn @ K).max() <= NEARLY_ALONG * np.abs(K).max())

    def bond_energies(self, spins: Array, **named: Array) -> Array:
        """The exchange energies [..., bond] of spins [..., site, 3]."""
        first, second = (np.take(spins, sites, axis=-2) for sites in np.asarray(self.pairs).T)
        K = np.asarray(self.K)
        if K.ndim < 2:
            return -K * np.vecdot(first, second)
        return -np.einsum("...i,...ij,...j->...", first, K, second)

    def field_energies(self, spins: Array) -> Array:
        """[..., site]. With the bonds' energies, they add up to H."""
        return -np.vecdot(spins, self.fields)

    def checked_spins(self, spins: ArrayLike) -> Array:
        """A user's own spins, or an error."""
        return checked_spins(spins, self.L)

    def settings(self) -> Row:
        return dict(self._settings)

    @cached_property
    def _settings(self) -> Row:
        """Kept, since spelling out a large lattice takes a while."""
        return self._settings_with(pairs=bond_list.as_text(self.pairs))

    def row(self) -> Row:
        row = super().row()
        for name in ("left", "right"):
            bath = getattr(self, name)
            if bath:
                del row[name]
                row[f"T_{name}"] = bath.T
                row |= {f"rate_{name}": bath.rate} if bath.rate else {}
        return {"model": row["model"], "L": self.L} | row

    def usual_columns(self) -> Row:
        return {"rate_left": math.inf, "rate_right": math.inf} if self.left else {}

    @property
    def step_cost(self) -> float:
        turns = 1 if len(self._plan.stages) == 2 else 2
        return turns * (self.L + self.bonds) + 50

    @property
    def steps_per_call(self) -> int:
        return max(1, int(super().steps_per_call * (self.L + 50) / self.step_cost))

    # How it is laid out for the kernels

    @cached_property
    def _ranks(self) -> Indices:
        """[site]: 2c for a free site of the colour c, and 2c + 1 for a site of a bath."""
        ranks = 2 * bond_list.colours_of(np.asarray(self.pairs), self.L)
        if self.left:
            ranks[np.append(self.left_sites, self.right_sites)] += 1
        return ranks

    @cached_property
    def _order(self) -> Indices:
        """The site at each place."""
        return np.argsort(self._ranks, kind="stable")

    @cached_property
    def _places(self) -> Places:
        """The place of each site."""
        return np.argsort(self._order).astype(np.uint32)

    @cached_property
    def _graph(self) -> Graph:
        K = np.asarray(self.K) / self.unit
        return bond_list.graph_of(np.asarray(self.pairs), K, self.fields / self.unit, self._order)

    @cached_property
    def _plan(self) -> Plan:
        """Two colours take the paper's step. More take half steps there and back again."""
        colours = int(self._ranks.max()) // 2 + 1
        edges = np.append(0, np.cumsum(np.bincount(self._ranks, minlength=2 * colours)))
        stages = []
        for colour in range(colours):
            is_half = colours > 2 and colour < colours - 1
            stages.append([*edges[2 * colour : 2 * colour + 3], is_half])
        # The way back passes over the baths, which have had their turn.
        stages += [[start, end, end, True] for start, end, _, is_half in stages[::-1] if is_half]
        whole = motion(self.unit, self.dt)
        return Plan(np.array(stages, np.int64), whole, motion(self.unit, self.dt / 2))

    @cached_property
    def _baths(self) -> Baths:
        """Without the arrays that belong to one call."""
        unused = np.zeros((0, 0, 3)), np.zeros(1)
        if not (self.left and self.right):
            return Baths(np.zeros(0, np.int64), (0.0, 0.0), (0.0, 0.0), *unused)
        visited = self._order[self._ranks[self._order] % 2 == 1]
        sides = np.isin(visited, self.right_sites).astype(np.int64)
        left, right = (inverse_temperature(T, self.unit) for T in self.bath_temperatures)
        return Baths(
            sides, (left, right), (self._chance(self.left), self._chance(self.right)), *unused
        )

    def _chance(self, bath: Bath) -> float:
        """That a site of this bath is redrawn in a step."""
        return -math.expm1(-(bath.rate or math.inf) * self.dt)

    # How it starts and moves

    def new_state(self, rng: Generator, spins: Array | None = None) -> Arrays:
        by_place = self._draw(rng) if spins is None else padded(spins[self._order])
        return {"by_place": by_place, "carried": np.zeros(1)}

    def _draw(self, rng: Generator) -> Array:
        """Spins by place: in equilibrium, or between unequal baths with a guessed profile."""
        sampler = Sampler(self._graph, self._stir, rng)
        temperatures = self._starting_temperatures[self._order]
        betas = self.unit / temperatures
        if betas.any():
            sampler.cool(betas)
        if betas.any() and np.ptp(betas) == 0:
            sampler.settle(betas)
        return sampler.spins

    @cached_property
    def _starting_temperatures(self) -> Array:
        """[site]. Between baths they follow the distances from both."""
        if self.T is not None:
            return np.full(self.L, self.T)
        left, right = np.maximum(self.bath_temperatures, 1e-9 * self.unit)
        if left == right:
            return np.full(self.L, left)
        left, right = np.minimum([left, right], 5 * self.unit)  # any hotter looks much the same
        from_left, from_right = np.minimum(self._distances, 1e9)
        return left + (right - left) * from_left / (from_left + from_right)

    def _stir(self, by_place: Array) -> None:
        """Two large steps in which the bath sites precess too. They carry spin waves far."""
        stages = self._plan.stages.copy()
        stages[:, 1] = stages[:, 2]
        stages[:, 3] = 0
        plan = Plan(stages, motion(1.0, 1.5), self._plan.half)
        watch = self._watch({}, 0, _NO_FRAMES)
        advance_lattice(self._graph, by_place, plan, (0, 2), self._baths, watch, _scratch())

    def spins_of(self, state: Arrays) -> Array:
        return state["by_place"][self._places, :3]

    def phase_point(self, state: Arrays) -> Array:
        return state["by_place"]

    def advance(
        self,
        state: Arrays,
        rng: Generator,
        step: int,
        count: int,
        every: int = 0,
        frames: Array = _NO_FRAMES,
    ) -> None:
        """Take the steps. At multiples of `every`, fill the frames and add to any `new_sums`."""
        visits = len(self._baths.sides)
        at_once = _DRAWS_AT_ONCE // visits + 1 if visits else max(count, 1)
        scratch = _scratch()
        for first in range(step, step + count, at_once):
            end = min(first + at_once, step + count)
            uniforms = rng.random((end - first, visits, 3))
            baths = self._baths._replace(uniforms=uniforms, carried=state["carried"])
            frames_filled = first // every - step // every if every else 0
            watch = self._watch(state, every, frames[frames_filled:])
            spins = state["by_place"]
            advance_lattice(self._graph, spins, self._plan, (first, end), baths, watch, scratch)

    def _watch(self, state: Arrays, every: int, frames: Array) -> Watch:
        """What the kernel is to record."""
        x, y, z = (0.0, 0.0, 1.0) if self._axis is None else self._axis
        bond_sums = state.get("bond_sums", np.zeros(0))
        site_sums = state.get("place_sums", np.zeros((0, 7)))
        return Watch(every, frames, self._places, bond_sums, site_sums, (x, y, z))

    def new_sums(self, with_sites: bool) -> Arrays:
        """To be put into a state, so that `advance` samples the bonds, and perhaps the sites."""
        places = self.L if with_sites else 0
        return {"bond_sums": np.zeros(self.bonds), "place_sums": np.zeros((places, 7))}

    def totals(self, state: Arrays) -> Arrays:
        """Those sums and the current, over all steps so far."""
        totals = {"energy": self.unit * state["bond_sums"]}
        if self.left:
            totals["current"] = self.unit * state["carried"][0]
        if len(state["place_sums"]):
            by_site = state["place_sums"][self._places]
            totals |= {"site_sums": by_site[:, :5], "turn_sums": by_site[:, 5:]}
        return totals

    def slow_modes(self, state: Arrays) -> Array | None:
        return self.unit * state["carried"] if self.left else None


def _scratch() -> Array:
    """Room for the spins and the fields of one block. Each call has its own, for threads' sake."""
    return aligned_zeros((2, 3, BLOCK))
