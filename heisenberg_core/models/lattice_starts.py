"""Thermal spins for a Lattice, by Monte Carlo. Arrays are by place, in the model's unit."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ..compiled.graph import Graph, padded
from ..compiled.graph_starts import mirror_clusters, redraw_sites
from ..validation import Array

_COOLING_SWEEPS = 24
_FIRST_ROUND = 32  # sweeps
_LONGEST_ROUND = 2048
_SETTLED = 0.6  # the fall in energy from one round to the next, over its thermal fluctuation


class Sampler:
    """Spins that come ever closer to equilibrium. `stir` moves them at a fixed energy."""

    def __init__(self, graph: Graph, stir: Callable[[Array], None], rng: Generator) -> None:
        self._graph = graph
        self._stir = stir
        self._rng = rng
        self._sweeps = 0
        spins = rng.normal(size=(len(graph.first_entry) - 1, 3))
        self.spins = padded(spins / np.linalg.norm(spins, axis=1, keepdims=True))
        self._parents = np.empty(len(spins), np.int64)
        self._biases = np.empty(len(spins))

    def cool(self, betas: Array) -> None:
        """Go from hot to these inverse temperatures in even ratios, which traps fewer defects."""
        hot = np.clip(betas, 1e-300, 1)
        for share in np.linspace(0, 1, _COOLING_SWEEPS):
            self._sweep(hot * (betas / hot) ** share)

    def settle(self, betas: Array) -> None:
        """Sweep in ever longer rounds, until the energy has stopped falling."""
        sweeps = _FIRST_ROUND
        earlier = np.mean([self._sweep(betas) for _ in range(sweeps)])
        while sweeps <= _LONGEST_ROUND:
            energies = [self._sweep(betas) for _ in range(sweeps)]
            if earlier - np.mean(energies) <= _SETTLED * np.std(energies):
                return
            earlier = np.mean(energies)
            sweeps *= 2
        warnings.warn(
            f"This Lattice does not start in equilibrium: after {self._sweeps} sweeps of Monte "
            "Carlo its energy was still falling, as in a glass. Raise T, or give spins= a start.",
            stacklevel=2,
        )

    def _sweep(self, betas: Array) -> float:
        """Single spins, waves, and then clusters. Returns the energy."""
        graph = self._graph
        spins = self.spins
        redraw_sites(graph, spins, betas, self._rng.random((len(spins), 2)))
        self._stir(spins)
        # With an anisotropy, only a mirror along one of its axes lets large clusters turn over.
        self._sweeps += 1
        normal = self._rng.normal(size=3) if self._sweeps % 2 else np.eye(3)[self._sweeps % 3]
        x, y, z = normal / np.linalg.norm(normal)
        uniforms = self._rng.random(len(graph.bond_entries) + len(spins))
        return mirror_clusters(
            graph, spins, betas, (x, y, z), uniforms, self._parents, self._biases
        )
