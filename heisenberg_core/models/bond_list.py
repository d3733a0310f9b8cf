"""A Lattice's pairs and couplings: checking them, colouring the sites, and laying them out."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import validation as check
from ..compiled.graph import Graph, colour_greedily
from ..validation import Array, Indices
from .couplings import Values, checked_couplings


class Sites(Values):
    """Numbers of sites, or pairs of them, that cannot change."""

    _dtype = np.int64

    def __repr__(self) -> str:
        if len(self) <= 4:
            return repr(self.tolist())
        tag = hashlib.sha256(self._bytes).hexdigest()[:6]
        return f"<{len(self)} {'pairs' if len(self.shape) == 2 else 'sites'}, #{tag}>"


def _site_numbers(name: str, given: ArrayLike, highest: int) -> Indices:
    """An array of whole numbers from 0 to `highest`, or an error that shows the first other one."""
    listed = sorted(given) if isinstance(given, set | frozenset) else given
    values = check.real_array(name, listed, 0, highest)
    broken = values[values % 1 != 0]
    if len(broken):
        raise ValueError(f"{name} must be whole numbers from 0 to {highest}, got {broken[0]}")
    return values.astype(np.int64)


def as_text(pairs: Sites) -> str:
    """For a stored run's settings. As lists, a million pairs would take ten times the memory."""
    parts = np.array_split(np.ravel(pairs), len(pairs) // 2**16 + 1)
    return " ".join(" ".join(map(str, part.tolist())) for part in parts)


def checked_pairs(given: Any) -> Sites:
    """[bond, 2], from an array, a list, or the text of `as_text`."""
    if isinstance(given, str):
        if not given.replace(" ", "").isdigit():
            raise TypeError(f"pairs must be a list of pairs of sites, got {given[:50]!r}")
        given = np.fromstring(given, np.int64, sep=" ").reshape(-1, 2)
    elif not hasattr(given, "shape"):
        given = check.as_list("pairs", given)  # such as a zip, or the edges of a graph
    pairs = _site_numbers("the sites in pairs", given, check.MAX_L - 1)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError(
            f"pairs must have the shape (bonds, 2), with 1 bond or more, got {pairs.shape}"
        )
    low = pairs.min(axis=1)
    high = pairs.max(axis=1)
    if (low == high).any():
        bond = np.argmax(low == high)
        raise ValueError(f"pair {bond} joins site {low[bond]} to itself: it needs two sites")
    keys = np.sort(low * check.MAX_L + high)
    repeated = keys[1:][keys[1:] == keys[:-1]]
    if len(repeated):
        raise ValueError(
            f"the pair {divmod(int(repeated[0]), check.MAX_L)} is given twice, in one order or the "
            "other: give it once, with the sum of its couplings. A periodic side of 2 sites does so"
        )
    return Sites(pairs)


def checked_bath_sites(name: str, given: Any, sites: int) -> Sites:
    """In rising order, since the order has no meaning."""
    numbers = np.sort(np.ravel(_site_numbers(name, given, sites - 1)))
    if not len(numbers):
        raise ValueError(f"{name} must have at least 1 site, got none")
    repeated = numbers[1:][np.diff(numbers) == 0]
    if len(repeated):
        raise ValueError(f"{name} must name each site once, got site {repeated[0]} twice")
    return Sites(numbers)


def checked_matrices(K: Any, bonds: int) -> float | Values:
    """One number, one for each bond, one matrix, or one for each bond: the briefest that fits."""
    array = check.real_array("K", K, -1e100, 1e100)
    if array.shape not in ((), (bonds,), (3, 3), (bonds, 3, 3)):
        raise ValueError(
            f"K must be a number or a 3 × 3 matrix, or one for each of {bonds} bonds, with the "
            f"shape ({bonds},) or ({bonds}, 3, 3), got the shape {array.shape}"
        )
    if array.ndim == 3 and (array == array[0]).all():
        array = array[0]
    if array.ndim >= 2 and (array == array[..., :1, :1] * np.eye(3)).all():
        array = array[..., 0, 0]
    if array.ndim < 2:
        return checked_couplings(array if array.ndim else float(array), bonds)
    check.coupling(np.abs(array).max())
    return Values(array)


def _adjacency(pairs: Indices, sites: int) -> Any:
    """A sparse matrix with both entries of each bond. SciPy is slow to import, so only now."""
    from scipy.sparse import csr_array

    ends = pairs.astype(np.int32)
    rows_and_columns = ends.ravel(), ends[:, ::-1].ravel()
    return csr_array((np.ones(pairs.size), rows_and_columns), shape=(sites, sites))


def distances(pairs: Indices, sites: int, sources: Indices) -> Array:
    """For each site, the fewest bonds that lead to one of the sources. It may be infinite."""
    from scipy.sparse.csgraph import dijkstra

    return dijkstra(_adjacency(pairs, sites), indices=sources, min_only=True)


def colours_of(pairs: Indices, sites: int) -> Indices:
    """Colours 0, 1, ... such that no bond joins two of a kind.

    We work outward from the lowest site of each piece, which finds two colours whenever two will
    do. Site 0 gets colour 0, so that a line moves its even sites first, as the chain does.
    """
    from scipy.sparse.csgraph import connected_components, dijkstra

    adjacency = _adjacency(pairs, sites)
    _, pieces = connected_components(adjacency)
    _, lowest_sites = np.unique(pieces, return_index=True)
    order = np.argsort(dijkstra(adjacency, indices=lowest_sites, min_only=True), kind="stable")
    colours = np.full(sites, -1)
    first_entry = adjacency.indptr.astype(np.int64)
    neighbours = adjacency.indices.astype(np.int64)
    colour_greedily(order, first_entry, neighbours, colours, np.full(sites + 1, -1))
    return colours


def graph_of(pairs: Indices, K: Array, fields: Array, order: Indices) -> Graph:
    """`order` lists the sites by place. K and the fields are in the model's unit."""
    places = np.argsort(order).astype(np.uint32)
    ends = places[pairs]
    # Before sorting, entry 2b is bond b as its first site sees it, and 2b + 1 as its second does.
    sorting = np.argsort(ends.ravel(), kind="stable")
    entries = np.empty(len(sorting), np.uint32)
    entries[sorting] = np.arange(len(sorting))
    if K.ndim == 0:
        couplings = np.zeros((len(sorting), 0))
    elif K.ndim == 1:
        couplings = K[sorting // 2, None]
    else:
        matrices = np.broadcast_to(K, (len(pairs), 3, 3))
        couplings = np.stack([matrices, matrices.mT], axis=1).reshape(-1, 9)[sorting]
    degrees = np.bincount(ends.ravel(), minlength=len(order))
    return Graph(
        first_entry=np.append(0, np.cumsum(degrees)).astype(np.uint32),
        neighbours=ends[:, ::-1].ravel()[sorting],
        K=float(K) if K.ndim == 0 else 0.0,
        couplings=np.ascontiguousarray(couplings),
        fields=fields[order] if fields.any() else np.zeros((0, 3)),
        bond_places=ends[:, 0].copy(),
        bond_entries=entries[::2].copy(),
    )
