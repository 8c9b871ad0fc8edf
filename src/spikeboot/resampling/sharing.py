"""Blocks of resamples drawn ahead by other jobs.

Each *shard* runs the whole method, but draws and stores only its share of every loop's blocks. A
last job runs the method again with the stored blocks in place of drawing, so its numbers are those
of a single job. It draws for itself whatever it doesn't find.
"""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from typing import Protocol

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.resampling.budget import Resamples, is_auto, most_resamples
from spikeboot.resampling.streams import Streams

Draw = Callable[[np.random.Generator, int, Ints], Floats]
"""(generator, size, items) -> (len(items), statistics, size). How it uses the generator must not
depend on `items`. It must keep nothing between calls, since another job may make some of them."""


class BlockStore(Protocol):
    def get(self, name: str) -> Floats | None: ...

    def put(self, name: str, block: Floats) -> None: ...


@dataclass(frozen=True)
class _Sharing:
    store: BlockStore
    shard: tuple[int, int] | None
    loops: Counter[str] = field(default_factory=Counter)


_sharing: ContextVar[_Sharing | None] = ContextVar("sharing", default=None)


@contextmanager
def sharing_blocks(store: BlockStore, shard: tuple[int, int] | None = None) -> Iterator[None]:
    """Fill the store as `shard`, (index, count), whose own results are void; or else draw on it."""
    token = _sharing.set(_Sharing(store, shard))
    try:
        yield
    finally:
        _sharing.reset(token)


def share(draw: Draw, streams: Streams, n_resamples: Resamples, minimum: int) -> tuple[Draw, int]:
    """The function for a loop to call, once a block and in order, and the most it should draw."""
    total, sharing = most_resamples(n_resamples), _sharing.get()
    if sharing is None:
        return draw, total
    if sharing.shard and is_auto(n_resamples):
        total = min(total, minimum)  # what `auto` needs beyond this depends on all the draws
    return _SharedDraw(draw, streams, sharing), total


class _SharedDraw:
    _first: Floats
    _items: Ints
    _loop: str

    def __init__(self, draw: Draw, streams: Streams, sharing: _Sharing) -> None:
        self._draw, self._streams, self._sharing = draw, streams, sharing
        self._indices = count()

    def __call__(self, generator: np.random.Generator, size: int, items: Ints) -> Floats:
        index, store, shard = next(self._indices), self._sharing.store, self._sharing.shard
        if index == 0:
            return self._identify(self._draw(generator, size, items), items)
        if not np.array_equal(items, self._items):
            return self._draw(generator, size, items)
        name = f"{self._loop}.{index}.{size}"
        if shard is None:
            stored = store.get(name)
            return self._draw(generator, size, items) if stored is None else stored
        if index % shard[1] != shard[0]:
            return self._first[..., :size].copy()  # a stand-in of the right shape
        block = self._draw(generator, size, items)
        store.put(name, block)
        return block

    def _identify(self, first: Floats, items: Ints) -> Floats:
        """Every job draws a loop's first block, whose values then name the loop.

        So a loop whose data rest on an earlier loop's stand-ins is never taken for the real one.
        """
        self._first, self._items = first.copy(), items.copy()
        described = repr((self._streams, first.shape, items.tolist())).encode()
        digest = hashlib.sha256(described + first.tobytes()).hexdigest()[:32]
        self._sharing.loops[digest] += 1
        self._loop = f"{digest}.{self._sharing.loops[digest]}"
        return first
