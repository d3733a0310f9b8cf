"""Any list of bonds, in the form that the kernels of a Lattice read.

The sites are renumbered, so that those of one colour lie together. A site's new number is its
*place*. Each bond has two *entries*, one at either end, and a site's entries lie together too.
Spins are kept as [place, 4], with a last column of zeros, so that one load fetches a spin.
Energies are in the model's unit, in which no field is stronger than 2.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..validation import Array, Indices
from .cache import compiled, inlined
from .lattice import aligned_zeros
from .row_sums import sum_of_rows
from .vectors import Vector, added, dot, scaled

Places = NDArray[np.uint32]  # unsigned, which spares numba's code for negative indices
Index = int | np.uint64


class Graph(NamedTuple):
    first_entry: Places  # [place], and then the number of entries
    neighbours: Places  # [entry]: the place at the bond's other end
    K: float  # of all bonds, if `couplings` has no columns
    couplings: Array  # [entry, 0 or 1 or 9]: nothing, a number, or a matrix row by row
    fields: Array  # [place, 3], or no rows if there is no field
    bond_places: Places  # [bond]: the place of its first site
    bond_entries: Places  # [bond]: its entry at that site


@inlined
def row(array: Array | Indices, index: Index) -> Vector:
    return array[index, 0], array[index, 1], array[index, 2]


@inlined
def set_row(array: Array, index: Index, vector: Vector) -> None:
    array[index, 0], array[index, 1], array[index, 2] = vector


@inlined
def pull(graph: Graph, entry: Index, spin: Vector) -> Vector:
    """The field that a spin at the other end of this entry's bond makes."""
    K = graph.couplings
    if K.shape[1] == 0:
        return scaled(graph.K, spin)
    if K.shape[1] == 1:
        return scaled(K[entry, 0], spin)
    x = dot((K[entry, 0], K[entry, 1], K[entry, 2]), spin)
    y = dot((K[entry, 3], K[entry, 4], K[entry, 5]), spin)
    z = dot((K[entry, 6], K[entry, 7], K[entry, 8]), spin)
    return x, y, z


@inlined
def field_at(graph: Graph, spins: Array, place: Index) -> Vector:
    """B = −∂H/∂S."""
    start = graph.first_entry[place]
    stop = graph.first_entry[np.uint64(place + 1)]
    if graph.couplings.shape[1] == 0:
        field = scaled(graph.K, sum_of_rows(spins, graph.neighbours, start, stop, None))
    elif graph.couplings.shape[1] == 1:
        field = sum_of_rows(spins, graph.neighbours, start, stop, graph.couplings)
    else:
        field = 0.0, 0.0, 0.0
        for entry in range(np.uint64(start), np.uint64(stop)):
            field = added(field, pull(graph, entry, row(spins, graph.neighbours[entry])))
    return added(field, row(graph.fields, place)) if len(graph.fields) else field


def padded(spins: Array) -> Array:
    """Spins [place, 3] as the kernels keep them."""
    rows = aligned_zeros((len(spins), 4))
    rows[:, :3] = spins
    return rows


@compiled
def colour_greedily(
    order: Indices, first_entry: Indices, neighbours: Indices, colours: Indices, seen_by: Indices
) -> None:
    """Give each site in turn the lowest colour that none of its neighbours has.

    `colours` and `seen_by` begin as −1. The latter notes which site last saw each colour.
    """
    for site in order:
        for neighbour in neighbours[first_entry[site] : first_entry[site + 1]]:
            if colours[neighbour] >= 0:
                seen_by[colours[neighbour]] = site
        colour = 0
        while seen_by[colour] == site:
            colour += 1
        colours[site] = colour
