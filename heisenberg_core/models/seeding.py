"""Each replica of each model has a random stream of its own, which follows from the seed."""

import hashlib
import json
from typing import Protocol, cast

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence
from numpy.typing import NDArray


class _Named(Protocol):
    @property
    def digest(self) -> bytes: ...
    def settings(self) -> dict[str, object]: ...


def model_digest(model: _Named) -> bytes:
    return hashlib.sha256(json.dumps(model.settings(), sort_keys=True).encode()).digest()[:16]


def random_stream(model: _Named, seed: int, replica: int, *salt: int) -> Generator:
    entropy = [int.from_bytes(model.digest, "big"), seed]
    return Generator(SFC64(SeedSequence(entropy, spawn_key=(replica, *salt))))


def position(rng: Generator) -> NDArray[np.uint64]:
    """How far a stream has got: SFC64's four words, and a fifth if half of a draw is left over."""
    bits = dict(rng.bit_generator.state)
    spare = [bits["uinteger"]] if bits["has_uint32"] else []
    return np.array([*bits["state"]["state"], *spare], np.uint64)


def children(rng: Generator) -> int:
    """How many streams a user's code has spawned from this one. Its `position` does not tell."""
    return cast(SeedSequence, rng.bit_generator.seed_seq).n_children_spawned


def resumed(stream: Generator, words: NDArray[np.uint64], spawned: int) -> Generator:
    """A copy of the stream, set to a `position` and to a number of `children`."""
    origin = cast(SeedSequence, stream.bit_generator.seed_seq)
    bits = SFC64(
        SeedSequence(origin.entropy, spawn_key=origin.spawn_key, n_children_spawned=spawned)
    )
    spare = {"has_uint32": 1, "uinteger": int(words[4])} if len(words) > 4 else {}
    bits.state = {**bits.state, "state": {"state": words[:4]}, **spare}  # type: ignore[typeddict-item]
    return Generator(bits)
