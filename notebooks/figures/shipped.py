"""The stored runs that one notebook borrows from another.

A reader who edits a notebook adds runs to its store. The other notebooks go on using only those
that came with it, which `shipped_names.py` lists.
"""

from pathlib import Path

import heisenberg_core as hc

from .shipped_names import NAMES


def short_name(path):
    """The first digits of the key that ends a stored run's file name."""
    return path.stem.rpartition("-")[2][:8]


def load(store):
    """Like `hc.load`, without the runs that a reader has added."""
    names = NAMES[Path(store).name].split()
    return [
        hc.load(path) for path in sorted(Path(store).glob("*.npz")) if short_name(path) in names
    ]
