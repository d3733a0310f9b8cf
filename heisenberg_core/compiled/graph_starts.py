"""Monte Carlo moves that bring a Lattice into equilibrium. `betas` has one entry for each place."""

import math

from ..validation import Array, Indices
from .bath_draws import boltzmann_spin, on_sphere
from .cache import compiled, inlined
from .graph import Graph, field_at, pull, row, set_row
from .vectors import Vector, dot, plus, unit


@compiled
def redraw_sites(graph: Graph, spins: Array, betas: Array, uniforms: Array) -> None:
    """A heat-bath sweep: each spin in turn is drawn anew in the field of the others."""
    for place in range(len(spins)):
        uniform = on_sphere(uniforms[place, 0], uniforms[place, 1])
        drawn = boltzmann_spin(field_at(graph, spins, place), betas[place], uniform)
        set_row(spins, place, unit(drawn))


@inlined
def _root(parents: Indices, place: int) -> int:
    """The place that stands for a cluster. The path to it is halved on the way."""
    while parents[place] != place:
        parents[place] = parents[parents[place]]
        place = parents[place]
    return place


@compiled
def mirror_clusters(
    graph: Graph,
    spins: Array,
    betas: Array,
    normal: Vector,
    uniforms: Array,
    parents: Indices,
    biases: Array,
) -> float:
    """Swendsen and Wang's move. Returns the energy before it. `uniforms` is [bond + place].

    Whether each spin is mirrored in the plane with this `normal` is an Ising variable. For any
    couplings, H is then that of an Ising model in fields, which we call `biases`.
    """
    energy = 0.0
    for place in range(len(spins)):
        spin = row(spins, place)
        field = field_at(graph, spins, place)
        energy -= dot(spin, field) / 2
        if len(graph.fields):
            energy -= dot(spin, row(graph.fields, place)) / 2
        parents[place] = place
        biases[place] = betas[place] * dot(spin, normal) * dot(field, normal)

    bonds = len(graph.bond_entries)
    for bond in range(bonds):
        entry = graph.bond_entries[bond]
        here = int(graph.bond_places[bond])
        there = int(graph.neighbours[entry])
        heights = dot(row(spins, here), normal) * dot(row(spins, there), normal)
        coupling = heights * dot(normal, pull(graph, entry, normal))
        biases[here] -= betas[here] * coupling  # that part of the field is the Ising bond
        biases[there] -= betas[there] * coupling
        if coupling > 0 and uniforms[bond] > math.exp(-(betas[here] + betas[there]) * coupling):
            ours = _root(parents, here)
            theirs = _root(parents, there)
            parents[max(ours, theirs)] = min(ours, theirs)

    for place in range(len(spins)):
        parents[place] = parents[parents[place]]  # a parent comes earlier, so this is the root
        if parents[place] != place:
            biases[parents[place]] += biases[place]
    for place in range(len(spins)):
        root = parents[place]
        if root == place:  # from here on, its bias says whether the cluster is mirrored
            biases[root] = uniforms[bonds + root] * (1 + math.exp(2 * biases[root])) < 1
        spin = row(spins, place)
        set_row(spins, place, plus(spin, -2 * biases[root] * dot(spin, normal), normal))
    return energy
