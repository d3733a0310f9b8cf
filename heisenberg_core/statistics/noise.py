"""The bookkeeping behind error bars: which values share which random influences.

A `Noise` is a sparse matrix with a row for each value and a column for each independent influence,
holding how far that influence moves that value. A row's length is the standard error. Columns come
in groups, the *sources*: the batches of one run, or errors that were stated without batches.
"""

import dataclasses
import functools
import math
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..validation import Array, Indices


@dataclass(frozen=True)
class Source:
    """`name` is that of the random streams, so that runs which share them stay correlated."""

    size: int
    batches: bool = True
    name: str = field(default_factory=lambda: uuid.uuid4().hex)
    replicas: int = 0  # 0 outside a run. Each replica has size/replicas batches in a row.
    edges: tuple[int, ...] = ()
    steady: bool = True
    members: tuple[tuple[str, int], ...] = ()  # the name and replicas of each run, after a merge

    @property
    def runs(self) -> dict[str, int]:
        return dict(self.members) or {self.name: self.replicas}

    @functools.cached_property
    def families(self) -> list[tuple[str, bool]]:
        """A lone replica has no scatter between replicas, by which to line it up with several."""
        return [(name, self.replicas == 1) for name in self.runs]

    def joined(self, other: "Source") -> "Source":
        """The finest batches that two sources with some of the same streams have in common."""
        if self == other:
            return self
        ours = self.runs
        theirs = other.runs
        runs = {name: max(ours.get(name, 0), theirs.get(name, 0)) for name in ours | theirs}
        replicas = sum(runs.values())
        same_times = self.edges == other.edges
        split = math.gcd(self.size // self.replicas, other.size // other.replicas)
        return dataclasses.replace(
            self,
            size=replicas * (split if same_times or replicas == 1 else 1),
            replicas=replicas,
            edges=self.edges if same_times else (),
            steady=self.steady and other.steady,
            members=tuple(runs.items()) if len(runs) > 1 else (),
        )

    def regrouped(self, target: "Source") -> tuple[Any, float]:
        """The column of `target` that each of ours adds to, and the factor that it takes."""
        if self is target or self == target:
            return np.arange(self.size), 1.0
        first = dict(zip(target.runs, np.cumsum([0, *target.runs.values()]), strict=False))
        replicas = np.concatenate([first[name] + np.arange(n) for name, n in self.runs.items()])
        split = target.size // target.replicas
        group = self.size // self.replicas // split
        fewer = self.size // group
        factor = math.sqrt((self.size - 1) / (fewer - 1) / group) if fewer > 1 else math.inf
        return (split * replicas[:, None] + np.arange(split)).repeat(group), factor


Sparse = Any  # a scipy.sparse.csr_array, for which there are no types


def _sparse(*arguments: Any, **options: Any) -> Sparse:
    """A sparse matrix. SciPy is imported only now, since that is slow."""
    from scipy.sparse import csr_array  # slow to import, and a single run does without

    return csr_array(*arguments, **options)


@dataclass(frozen=True)
class Noise:
    sources: tuple[Source, ...]
    matrix: Sparse

    @classmethod
    def of_samples(cls, samples: Array, source: Source) -> "Noise":
        count = len(samples)
        flat = samples.reshape(len(samples), -1)
        with np.errstate(invalid="ignore", over="ignore"):
            moves = (flat - flat.mean(axis=0)) / math.sqrt(count * (count - 1) or 1)
        moves = moves.T.flatten() if count > 1 else np.full(moves.size, math.inf)
        entries = moves, np.arange(moves.size) % count, np.arange(0, moves.size + 1, count)
        matrix = _sparse(entries, shape=flat.T.shape)
        matrix.eliminate_zeros()
        return cls((source,), matrix)

    @classmethod
    def of_errors(cls, errors: Array) -> "Noise":
        """An influence of its own for each value."""
        size = errors.size
        diagonal = np.arange(errors.size + 1)
        matrix = _sparse((errors.flatten(), diagonal[:-1], diagonal), shape=(size, size))
        return cls((Source(size, batches=False),), matrix)

    @classmethod
    def of_columns(cls, sources: Sequence[Source], blocks: Any) -> "Noise":
        """From one array [column, value] for each source."""
        moves = []
        rows = []
        counts = [np.zeros(1, int)]
        for block in blocks:  # one at a time, since most of a stack of many runs is zeros
            used = block != 0
            moves.append(block[used])
            rows.append(np.nonzero(used)[1])
            counts.append(used.sum(axis=1))
        starts = np.cumsum(np.concatenate(counts))
        entries = np.concatenate(moves), np.concatenate(rows), starts
        return cls(
            tuple(sources), _sparse(entries, shape=(len(starts) - 1, block.shape[1])).T.tocsr()
        )

    @classmethod
    def stack(cls, noises: Sequence["Noise"]) -> "Noise":
        """The rows of all of them, over the sources of all of them."""
        if len(noises) == 1:
            return noises[0]
        sources = tuple(source for noise in noises for source in noise.sources)
        families = [family for source in sources for family in source.families]
        if len(set(families)) < len(families):
            sources, columns, moves = _over_common_sources(noises)
        else:  # nothing is shared, as in a sum over a long list of runs
            offsets = np.cumsum([0, *(noise.matrix.shape[1] for noise in noises)])
            columns = [each.matrix.indices + at for each, at in zip(noises, offsets, strict=False)]
            moves = [each.matrix.data for each in noises]
        rows = np.cumsum(np.concatenate([[0], *(np.diff(each.matrix.indptr) for each in noises)]))
        shape = len(rows) - 1, sum(source.size for source in sources)
        matrix = _sparse((np.concatenate(moves), np.concatenate(columns), rows), shape=shape)
        matrix.sum_duplicates()
        return cls(sources, matrix)

    def mapped(self, weights: Array, rows: Any) -> "Noise":
        """The noise of Σₖ weights[i, k] × value[rows[i, k]]."""
        count, terms = rows.shape
        shape = count, self.matrix.shape[0]
        linear = _sparse((weights.ravel(), rows.ravel(), terms * np.arange(count + 1)), shape=shape)
        return Noise(self.sources, linear @ self.matrix)

    def rows(self, index: Any) -> "Noise":
        """Some of the values, without the sources that do not touch them."""
        matrix = self.matrix[np.ravel(index)]
        owners = self._owners()
        used = np.unique(np.append(owners[matrix.indices], [] if matrix.nnz else [0]).astype(int))
        return Noise(tuple(self.sources[i] for i in used), matrix[:, np.isin(owners, used)])

    def columns(self) -> Iterator[tuple[Source, Sparse]]:
        """Each source with its columns, as a sparse [column, value]."""
        transposed = _sparse(self.matrix.T)
        start = 0
        for source in self.sources:
            yield source, transposed[start : start + source.size]
            start += source.size

    def _owners(self) -> Indices:
        """For each column, the number of the source that it belongs to."""
        return np.repeat(np.arange(len(self.sources)), [source.size for source in self.sources])

    def _row_of_each_entry(self) -> Indices:
        """For each stored entry of the sparse matrix, its row."""
        return np.repeat(np.arange(self.matrix.shape[0]), np.diff(self.matrix.indptr))

    def errors(self) -> Array:
        errors = np.zeros(self.matrix.shape[0])
        np.hypot.at(errors, self._row_of_each_entry(), self.matrix.data)  # squares could underflow
        return errors

    def shares(self) -> Any:
        """The part of each value's variance that each source makes, as a sparse [value, source]."""
        rows = self._row_of_each_entry()
        shape = (self.matrix.shape[0], len(self.sources))
        with np.errstate(invalid="ignore"):
            parts = np.nan_to_num(self.matrix.data / self.errors()[rows]) ** 2
        return _sparse((parts, (rows, self._owners()[self.matrix.indices])), shape=shape)

    def dofs(self) -> Array:
        """The degrees of freedom of each error bar, by Welch and Satterthwaite."""
        doubts = [source.batches / max(source.size - 1, 1e-100) for source in self.sources]
        with np.errstate(divide="ignore"):
            return np.round(1 / (self.shares().power(2) @ np.array(doubts)), 6)


def _over_common_sources(noises: Sequence[Noise]) -> tuple[tuple[Source, ...], Any, Any]:
    """Joins sources that share streams. Returns them, and each noise's new columns and entries."""
    common: dict[tuple[str, bool], Source] = {}
    for source in (source for noise in noises for source in noise.sources):
        related = {id(common[each]): common[each] for each in source.families if each in common}
        joined = functools.reduce(Source.joined, [*related.values(), source])
        common.update(dict.fromkeys(joined.families, joined))
    sources = tuple({id(source): source for source in common.values()}.values())
    offsets = np.cumsum([0, *(source.size for source in sources)])
    starts = dict(zip(map(id, sources), offsets, strict=False))
    moves = []
    columns = []
    for noise in noises:
        places = []
        factors = []
        for source in noise.sources:
            target = common[source.families[0]]
            place, factor = source.regrouped(target)
            places.append(place + starts[id(target)])
            factors.append(np.full(source.size, factor))
        columns.append(np.concatenate(places)[noise.matrix.indices])
        moves.append(np.concatenate(factors)[noise.matrix.indices] * noise.matrix.data)
    return sources, columns, moves
