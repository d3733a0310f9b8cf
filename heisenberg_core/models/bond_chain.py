"""Solvable models, which keep the bond energies and drop the spins."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from .. import validation as check
from ..compiled import chains
from ..validation import Array, Arrays, Indices
from .baths import Bath, BetweenBaths, draw_directions
from .model import Has

_RULES = {"swap": chains.SWAP, "reshare": chains.RESHARE, "xy": chains.SWAP_AT_RANDOM}


@dataclass(frozen=True, repr=False)
class BondChain(BetweenBaths):
    """A solvable chain of L + 1 bond energies, with no spins, between two baths.

    Parameters
    ----------
    L : int
        The number of sites, each between two bonds. The even and the odd ones act in turn.
    rule : {'swap', 'reshare', 'xy'}
        A site exchanges the energies of its bonds; or splits their sum at a uniformly random
        fraction; or exchanges them half of the time, as a planar spin does that may jump to its
        mirror image.
    left, right : Bath
        The heat baths, without a rate.
    K : float, default 1
        The coupling that gives the baths their energies.

    Notes
    -----
    The first two rules are the solvable limits of Bagchi and Mohanty, arXiv:1206.2827.

    Examples
    --------
    >>> import heisenberg_core as hc
    >>> chain = hc.BondChain(9, 'swap', hc.Bath(E=-0.2), hc.Bath(E=-0.7))
    >>> round(hc.steady_state(chain).current, 1)
    0.5
    """

    L: int
    rule: str
    left: Bath
    right: Bath
    K: float = 1.0

    start: ClassVar[str] = "uniform"
    plain: ClassVar[bool] = True
    has: ClassVar[Has] = Has.BATHS | Has.EXACT_EQUILIBRIUM

    def __post_init__(self) -> None:
        check.assign(self, L=check.integer("L", self.L, 1, check.MAX_L), K=check.coupling(self.K))
        self._check_baths()
        check.assign(self, rule=check.choice("rule", self.rule, _RULES))
        if self.left.rate or self.right.rate:
            raise ValueError(
                "a BondChain has no time step, so the rate of its baths must be None, got "
                f"{self.left!r} and {self.right!r}"
            )

    @property
    def unit(self) -> float:
        return self.K

    def new_state(self, rng: Generator) -> Arrays:
        bonds = self.L + 1
        energy = np.full(bonds, self.mean_energy)
        return {"energy": energy, "sums": np.zeros(bonds), "moved": np.zeros(1)}

    def advance(self, state: Arrays, rng: Generator, step: int, count: int, every: int = 0) -> None:
        uniforms = rng.random((count, 4 if self.rule == "swap" else 4 + self.L))
        cosines = [
            draw_directions(T, self.K, uniforms[:, 2 * end :])[2]
            for end, T in enumerate(self.bath_temperatures)
        ]
        chains.advance_bond_chain(
            state["energy"],
            _RULES[self.rule],
            -abs(self.K) * np.array(cosines),
            uniforms[:, 4:],
            state["sums"],
            state["moved"],
        )

    def named_frames(
        self,
        state: Arrays,
        rng: Generator,
        steps: range,
        every: int,
        at_once: int,
        names: Collection[str],
    ) -> Iterator[tuple[Indices, Array, Arrays]]:
        """It has no spins, so a frame is its bond energies."""
        step = steps.start
        for goal in range((step // every + 1) * every, steps.stop + 1, every):
            self.advance(state, rng, step, goal - step)
            step = goal
            times = np.array([goal])
            yield times, state["energy"][None].copy(), self.named(state, times, names)
        self.advance(state, rng, step, steps.stop - step)

    def snapshot(self, state: Arrays) -> Array:
        return np.array([state["energy"].mean(), state["moved"][0]])

    def totals(self, state: Arrays) -> Arrays:
        return {"current": state["moved"][0], "energy": state["sums"].copy()}
