"""What a result says about its own shortcomings."""

import math


class NotSteadyWarning(UserWarning):
    """A run was too short for its averages or their errors to be trusted."""


class Note(str):
    """A diagnosis and then advice, as one string. `cause` is a word for programs to test."""

    cause: str
    diagnosis: str
    advice: str

    def __new__(cls, diagnosis: str, advice: str = "", *, cause: str = "") -> "Note":
        note = super().__new__(cls, f"{diagnosis} {advice}".strip())
        note.cause = cause
        note.diagnosis = diagnosis
        note.advice = advice
        return note


Notes = tuple[str, ...]  # a user's own measure may write plain strings


def rounded(steps: float) -> str:
    """To two digits, for advice."""
    return f"{math.ceil(float(f'{steps:.2g}')):,}"
