"""From block means [replica, block, ...] to a value with an error."""

import numpy as np

from ..statistics.estimate import Estimate
from ..validation import Array, Indices

_TIMES_PER_BATCH = 20  # correlation times; the error is then biased by at most 2.5 %


def block_average(blocks: Array, lengths: Array, correlation_time: float) -> Estimate:
    """The mean, given the blocks' lengths in steps.

    The error comes from the scatter of *batches*. A batch is a whole replica, or part of one if
    that is long enough, which gives the error more degrees of freedom.
    """
    replicas, count = blocks.shape[:2]
    batches = count if np.ptp(lengths) <= 1 else 1
    fewest = 1 if replicas > 1 else min(count, 4)
    while batches > fewest and lengths.sum() < _TIMES_PER_BATCH * correlation_time * batches:
        batches //= 2
    samples = coarser(blocks, lengths, batches).reshape(-1, *blocks.shape[2:])
    value = np.einsum("rk...,k->...", blocks, lengths / lengths.sum() / replicas)
    return Estimate.from_samples(samples, value)


def coarser(blocks: Array, lengths: Array, count: int) -> Array:
    """The means over `count` longer blocks."""
    weights = lengths.reshape(count, -1) / lengths.reshape(count, -1).sum(axis=1)[:, None]
    grouped = blocks.reshape(len(blocks), *weights.shape, *blocks.shape[2:])
    return np.einsum("rbk...,bk->rb...", grouped, weights)


def per_sample(per_step: Array, edges: Indices, every: int) -> Array:
    """Block means of a sum that grows only on every `every`-th step."""
    steps_per_sample = (np.diff(edges) / np.diff(edges // every)).astype(per_step.dtype)
    return np.asarray(np.einsum("rb...,b->rb...", per_step, steps_per_sample))
