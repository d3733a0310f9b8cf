"""Several steps on one stretch while it is in the cache, for chains that outgrow it.

A *tile* is such a stretch. It takes its half steps on an ever narrower range, which needs nothing
from outside. The *wedges* of space and time left between tiles follow, on ever wider ranges.
The last one spans the two ends, and is left to the ordinary kernel, which knows about them.
"""

from collections.abc import Iterator

from ..validation import Array
from .cache import compiled, inlined
from .layout import FIRST_SLOT, Terms, end_slot
from .packs import WIDTH
from .precession import BONDS, NOTHING, Motion, half_step

SHORTEST_TILED = 40_000  # spins
DEPTH = 16  # steps
_TILE = 2048  # slots; at least 2 × 2 × DEPTH × WIDTH


@compiled
def _move_inside(
    lattice: Array, terms: Terms | None, L: int, motion: Motion, steps: int, sum_bonds: bool
) -> None:
    """Take several steps on one tile after another, while each is in the cache."""
    tiles = (end_slot(L) - FIRST_SLOT) // _TILE
    for tile in range(tiles):
        first = FIRST_SLOT + tile * _TILE
        end = first + _TILE if tile + 1 < tiles else end_slot(L)
        for wedge in range(2 if tile else 1):
            for half in range(2 * steps):
                reach = (half + 1) * WIDTH
                slots = (first - reach, first + reach) if wedge else (first + reach, end - reach)
                summed = BONDS if sum_bonds else NOTHING
                half_step(lattice, lattice, terms, half & 1, slots, motion, summed)


@inlined
def slots_left(L: int, tiled: bool, half: int, part: int) -> tuple[int, int]:
    """What half step number `half` still has to move: all slots, or those near either end."""
    if not tiled:
        return FIRST_SLOT, end_slot(L)
    reach = (half + 1) * WIDTH
    return (end_slot(L) - reach, end_slot(L)) if part else (FIRST_SLOT, FIRST_SLOT + reach)


def stages(
    lattice: Array,
    terms: Terms | None,
    L: int,
    motion: Motion,
    steps: range,
    every: int,
    sum_bonds: bool,
) -> Iterator[range]:
    """Move the inside of a long chain a few steps at a time, and yield them for the ends to follow.

    A stage ends at every multiple of `every`, when the whole chain must be at one time.
    """
    step = steps.start
    while step < steps.stop:
        count = min(DEPTH, steps.stop - step, every - step % every if every else DEPTH)
        _move_inside(lattice, terms, L, motion, count, sum_bonds)
        yield range(step, step + count)
        step += count
