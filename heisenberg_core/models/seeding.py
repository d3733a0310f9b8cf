"""Each replica of each model has a random stream of its own, which follows from the seed."""

import hashlib
import json
from typing import Any

from numpy.random import SFC64, Generator, SeedSequence


def model_digest(model: Any) -> bytes:
    return hashlib.sha256(json.dumps(model.settings(), sort_keys=True).encode()).digest()[:16]


def random_stream(model: Any, seed: int, replica: int, *salt: int) -> Generator:
    sequence = SeedSequence([int.from_bytes(model.digest, "big"), seed], spawn_key=(replica, *salt))
    return Generator(SFC64(sequence))
