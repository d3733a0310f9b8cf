"""Starting states."""

import math

import numpy as np

from ..validation import Array
from .bath_draws import about, cos_and_sin
from .cache import compiled
from .vectors import cross, dot, plus, scaled, unit


@compiled
def grow_chain(first: Array, cosines: Array, turns: Array) -> Array:
    """Spins with the given bond cosines. An azimuth of 0 turns heads back to the last spin."""
    spins = np.empty((len(cosines) + 1, 3))
    spin = unit((first[0], first[1], first[2]))
    back = about(spin, (1.0, 0.0, 0.0))
    spins[0, 0], spins[0, 1], spins[0, 2] = spin
    for bond in range(len(cosines)):
        along, across = cos_and_sin(turns[bond])
        heading = unit(plus(scaled(along, back), across, cross(spin, back)))
        cos = cosines[bond]
        sin = math.sqrt(1 - cos * cos)
        spin, back = (
            plus(scaled(cos, spin), sin, heading),
            plus(scaled(sin, spin), -cos, heading),
        )
        spin = unit(spin)
        back = plus(back, -dot(back, spin), spin)  # or round-off would build up along the chain
        spins[bond + 1, 0], spins[bond + 1, 1], spins[bond + 1, 2] = spin
    return spins
