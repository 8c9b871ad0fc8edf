"""Keyed random streams: a draw depends on its key alone, never on what ran before it."""

import hashlib
from copy import copy
from dataclasses import dataclass
from functools import lru_cache

import numpy as np


@dataclass(frozen=True)
class Streams:
    """A seed and a path of names, from which each block of resamples gets its own generator."""

    seed: int
    key: tuple[str, ...] = ()

    def child(self, *names: str) -> "Streams":
        return Streams(self.seed, (*self.key, *names))

    def block(self, index: int) -> np.random.Generator:
        # A copy, since a sequence counts the generators that are spawned from it.
        return np.random.Generator(np.random.PCG64(copy(_sequence(self, index))))


@lru_cache(maxsize=1024)
def _sequence(streams: Streams, index: int) -> np.random.SeedSequence:
    """Units that share trials ask for the same ones."""
    # Length prefixes keep ("ab", "c") apart from ("a", "bc").
    path = "".join(f"{len(name)}:{name}" for name in streams.key)
    words = np.frombuffer(hashlib.sha256(path.encode()).digest()[:16], dtype="<u4").tolist()
    return np.random.SeedSequence(streams.seed, spawn_key=(*words, index))


Rng = int | np.random.Generator | Streams | None


def as_streams(rng: Rng) -> Streams:
    """What a library call's `rng` argument means. None takes a fresh seed from the system."""
    if isinstance(rng, Streams):
        return rng
    if isinstance(rng, int | np.integer):
        return Streams(int(rng))
    return Streams(int(np.random.default_rng(rng).integers(2**63)))
