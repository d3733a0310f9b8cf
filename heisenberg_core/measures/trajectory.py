"""The spins themselves."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from .. import validation as check
from ..compiled import lattice
from ..engine.progress import progress_bar
from ..engine.replicas import UPDATES_PER_CALL
from ..models.ring import EULER_SCHEMES, SCHEMES, Ring, new_tallies
from ..validation import Array


def _check_spins(spins: ArrayLike, scheme: str) -> Array:
    spins = check.real_array("spins", spins, -1e150, 1e150)
    if spins.ndim != 2 or spins.shape[1] != 3:
        raise ValueError(f"spins must have the shape (L, 3), got {spins.shape}")
    lengths = np.linalg.norm(spins, axis=1)
    if scheme not in EULER_SCHEMES and (np.abs(lengths - 1) > 1e-6).any():
        row = int(np.abs(lengths - 1).argmax())
        raise ValueError(
            f"for {scheme!r}, |S| must be 1 within 1e-6, got {lengths[row]} in row {row}"
        )
    return spins


def evolve(
    spins: ArrayLike, dt: float = 1.0, steps: int = 1000, scheme: str = "dtoe", K: float = 1.0
) -> Array:
    """The spins (L, 3) of a ring after some steps, as a new array. Rows 0, 2, 4, ... move first.

    The schemes are those of the paper's Fig. 1: "euler", "precession", "odd_even_euler", "dtoe".
    """
    spins = _check_spins(spins, check.choice("scheme", scheme, SCHEMES))
    ring = Ring(L=len(spins), dt=dt, E=0, K=K, scheme=scheme)
    steps = check.integer("steps", steps, 0, check.MAX_STEPS)
    arrays = {"lattice": lattice.from_ring(spins), "tallies": new_tallies()}
    steps_per_call = max(1, UPDATES_PER_CALL // (ring.L + 100))
    with progress_bar(steps * ring.L) as bar:
        for step in range(0, steps, steps_per_call):
            count = min(steps_per_call, steps - step)
            ring.advance(arrays, None, step, count)
            bar.update(count * ring.L)
    result = lattice.by_site(arrays["lattice"][:, :3], ring.L)
    if not np.isfinite(result).all():
        message = f"the spins overflowed: {scheme!r} is unstable. Lower dt or steps, or use 'dtoe'."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return result
