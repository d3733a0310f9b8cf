"""How far some running totals wander, over lags from one sample to millions.

Level k looks at the totals every 2^k samples and keeps their last few values in `past[k]`, so the
memory grows with the logarithm of the longest lag. `products[k, m − 1, a, b]` adds up the products
of the changes in the totals a and b, over a lag of m·2^k samples.
"""

from ..validation import Array
from .cache import compiled, inlined

DEPTH = 4  # lags in each level


@inlined
def follow(increments: Array, sample: int, past: Array, products: Array) -> None:
    """Add the increments to the totals, which are `past[0, 0]`. Samples are counted from 1."""
    levels, _, count = past.shape
    totals = increments  # in the same memory, since a kernel cannot allocate
    for a in range(count):
        totals[a] += past[0, 0, a]
    for level in range(levels):
        for lag in range(DEPTH - 1, -1, -1):
            if sample > lag << level:
                for a in range(count):
                    change = totals[a] - past[level, lag, a]
                    for b in range(count):
                        products[level, lag, a, b] += change * (totals[b] - past[level, lag, b])
            for a in range(count):
                past[level, lag, a] = past[level, lag - 1, a] if lag else totals[a]
        if (sample >> level) & 1:
            break


@compiled
def follow_each(increments: Array, first_sample: int, past: Array, products: Array) -> None:
    """For a series [sample, total], which is overwritten."""
    for row in range(len(increments)):
        follow(increments[row], first_sample + row, past, products)
