"""Telling whether a user's code is still the same: one fingerprint for functions and classes.

A needless run costs time, and a stale one costs a paper. So what cannot be read never counts as
unchanged, unless the user says that it is.
"""

import secrets
from typing import Any

import numpy as np

from .reading import Reading, digest

WAY_OUT = 'With sweep(..., version="1"), your word stands for the code, and nothing is inspected.'


class Fingerprint(str):
    """With a `doubt`, which says what was not understood, it equals no other."""

    doubt, is_given = "", False
    parts: Any = None  # a digest for each name in the code, which tells what differs from another

    @classmethod
    def given(cls, version: str) -> "Fingerprint":
        word = cls(version)
        word.is_given = True
        return word


def fingerprint(things: list[Any], trial: Any, as_released: bool = False) -> Fingerprint:
    """Of the things, and of the arrays that a trial of them returns."""
    outcome = digest_of_outcome(trial())  # first, so that tables are filled and code is compiled
    reading = Reading(as_released)
    try:
        before = reading.describe(things)
        trial()
        description = _without_tallies(before, Reading(as_released).describe(things))
        result = Fingerprint(digest(ascii([description, outcome]).encode()))
    except Exception as error:  # pickling can raise anything
        result = Fingerprint(secrets.token_hex(8))
        result.doubt = str(error)
    result.parts = reading.parts
    return result


def digest_of_outcome(arrays: list[Any]) -> str:
    """To six digits, so that another processor's rounding gives the same."""
    parts = []
    for array in (np.asarray(each, float) for each in arrays):
        scale = 10 ** np.ceil(np.log10(np.abs(array[np.isfinite(array)]).max(initial=1e-9)) + 0.05)
        parts += [np.log10(scale).round(), np.nan_to_num(np.round(array / scale, 7) + 0.0, nan=7.0)]
    return digest(b"".join(part.tobytes() for part in parts))


def _without_tallies(before: Any, after: Any) -> Any:
    """Code may count its calls, in a number or a growing list. The count is no part of it."""
    kinds = type(before), type(after)
    if before == after:
        return after
    if kinds == (int, int):
        return "a count"
    if kinds == (dict, dict) and before.keys() == after.keys():
        return {key: _without_tallies(before[key], after[key]) for key in after}
    if kinds == (list, list) and len(before) == len(after):
        return list(map(_without_tallies, before, after))
    if kinds == (list, list):
        return sorted(set(map(ascii, after)))
    raise ValueError("each call changes something that the code reads")
