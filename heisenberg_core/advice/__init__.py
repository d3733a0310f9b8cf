"""Every guess: default lengths, and the rules behind warnings. No result comes from here.

Default lengths are part of a stored run's name, so retuning one hides stored runs:
tests/test_release.py pins them.
"""

from typing import Any

from ..models.model import Has
from .chains import BathGuesses, ChainGuesses
from .guesses import Guesses
from .rings import RingGuesses


def guesses_for(model: Any) -> Any:
    has_kernel = Has.TALLIES in model.has
    if Has.BATHS in model.has:
        return ChainGuesses(model) if has_kernel else BathGuesses(model)
    return RingGuesses(model) if has_kernel else Guesses(model)
