"""The sets of rearrangements behind permutation tests: counted, drawn at random, or enumerated."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, combinations, islice, permutations
from math import comb, factorial
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.resampling.budget import DEFAULT_BLOCK, Resamples, most_resamples
from spikeboot.resampling.pvalues import Alternative, PValues, exact_test, monte_carlo_test
from spikeboot.resampling.schemes import bootstrap_indices, permutation_indices
from spikeboot.resampling.streams import Streams
from spikeboot.resampling.tallies import shuffled, without_replacement

COUNTLESS = 10**18
"""Counts stop here, far beyond what could be enumerated."""

Statistic = Callable[[np.ndarray, Ints], Floats]
"""(arrangements, items) -> (len(items), statistics, len(arrangements))."""
Widen = Callable[[np.random.Generator, Floats, Ints], Floats]
"""(generator, a statistic's values, items) -> those values under a wider null."""


class Arrangements(Protocol):
    """Batches have one row an arrangement."""

    count: int

    def random(self, rng: np.random.Generator, size: int) -> np.ndarray: ...

    def every(self, batch: int) -> Iterator[np.ndarray]: ...


def cells(labels: Ints) -> tuple[Ints, Ints]:
    """The order that gathers equal labels, and the edges of their runs in that order."""
    order = np.argsort(labels, kind="stable")
    return order, np.concatenate([[0], np.flatnonzero(np.diff(labels[order])) + 1, [len(labels)]])


def restorer(order: Ints) -> Ints | slice:
    """The index that undoes `order`: a slice, which copies nothing, where nothing moved."""
    return slice(None) if np.all(np.diff(order) > 0) else np.argsort(order)


def capped_product(counts: Iterable[int]) -> int:
    total = 1
    for count in counts:
        if (total := total * count) >= COUNTLESS:
            return COUNTLESS
    return total


def mixed_digits(radices: Sequence[int], batch: int) -> Iterator[Ints]:
    """Every way to take one number below each radix, in batches of (radices, ways)."""
    total, places = capped_product(radices), np.cumprod([1, *radices[:-1]])[:, None]
    for start in range(0, total, batch):
        yield np.arange(start, min(start + batch, total)) // places % np.array(radices)[:, None]


class Subsets:
    """Ways to deal out two labels within strata. A row is 1 where it gives the first label."""

    def __init__(self, first: Bools, strata: Ints, dtype: type = float) -> None:
        order, self._edges = cells(strata)
        self._dtype = dtype
        self._restore = restorer(order)
        self._sizes = np.diff(self._edges)
        self._chosen = np.add.reduceat(first[order].astype(np.int64), self._edges[:-1])
        self._fewer = np.minimum(self._chosen, self._sizes - self._chosen)
        self.count = capped_product(
            comb(int(n), min(int(k), 64)) for n, k in zip(self._sizes, self._fewer, strict=True)
        )

    def random(self, rng: np.random.Generator, size: int) -> Floats:
        rows = without_replacement(rng, size, self._edges, self._chosen, self._dtype)
        return rows[:, self._restore]

    def every(self, batch: int) -> Iterator[Floats]:
        # Listing the rarer label's places keeps the tables small when one group is most of a cell.
        tables = [
            np.array(list(combinations(range(start, start + n), k)), dtype=np.intp)
            for start, n, k in zip(self._edges[:-1], self._sizes, self._fewer, strict=True)
        ]
        inverted = np.repeat(self._fewer < self._chosen, self._sizes)
        for digits in mixed_digits([len(table) for table in tables], batch):
            places = np.hstack([table[digit] for table, digit in zip(tables, digits, strict=True)])
            rows = np.zeros((len(places), len(inverted)), dtype=bool)
            np.put_along_axis(rows, places, True, axis=1)
            yield (rows ^ inverted).astype(self._dtype)[:, self._restore]


class Orders:
    """Ways to reorder observations within strata. A row holds indices."""

    def __init__(self, strata: Ints) -> None:
        self._strata = strata
        order, edges = cells(strata)
        self._members = np.split(order, edges[1:-1])
        self.count = capped_product(factorial(min(len(members), 21)) for members in self._members)

    def random(self, rng: np.random.Generator, size: int) -> Ints:
        return permutation_indices(rng, size, self._strata)

    def every(self, batch: int) -> Iterator[Ints]:
        tables = [np.array(list(permutations(members.tolist()))) for members in self._members]
        for digits in mixed_digits([len(table) for table in tables], batch):
            rows = np.empty((digits.shape[1], len(self._strata)), dtype=np.intp)
            for members, table, digit in zip(self._members, tables, digits, strict=True):
                rows[:, members] = table[digit]
            yield rows


class Labellings:
    """Distinct ways to deal out any number of labels. A row holds each observation's label."""

    def __init__(self, labels: Ints) -> None:
        self._labels = labels
        sizes = np.bincount(labels).tolist()
        self.count = capped_product(
            comb(n, min(k, n - k, 64)) for n, k in zip(accumulate(sizes), sizes, strict=True)
        )

    def random(self, rng: np.random.Generator, size: int) -> Ints:
        return shuffled(rng, size, self._labels)

    def every(self, batch: int) -> Iterator[Ints]:
        orders = _lexicographic(sorted(self._labels.tolist()))
        while rows := list(islice(orders, batch)):
            yield np.array(rows)


def _lexicographic(order: list[int]) -> Iterator[list[int]]:
    """Every distinct order of a sorted list."""
    while True:
        yield order.copy()
        pivot = next((i for i in range(len(order) - 2, -1, -1) if order[i] < order[i + 1]), None)
        if pivot is None:
            return
        order[pivot + 1 :] = order[:pivot:-1]
        larger = next(i for i in range(pivot + 1, len(order)) if order[i] > order[pivot])
        order[pivot], order[larger] = order[larger], order[pivot]


class Refills:
    """Ways to fill each place from its own stratum, with replacement. A row holds indices."""

    def __init__(self, strata: Ints) -> None:
        self._strata = strata
        self.count = capped_product(np.bincount(strata)[strata].tolist())

    def random(self, rng: np.random.Generator, size: int) -> Ints:
        return bootstrap_indices(rng, size, self._strata)

    def every(self, batch: int) -> Iterator[Ints]:
        pools = [np.flatnonzero(self._strata == stratum) for stratum in self._strata]
        for digits in mixed_digits([len(pool) for pool in pools], batch):
            yield np.column_stack([pool[digit] for pool, digit in zip(pools, digits, strict=True)])


class Drawn:
    """Whatever a function draws, as arrangements that are never enumerated."""

    count = COUNTLESS

    def __init__(self, draw: Callable[[np.random.Generator, int], np.ndarray]) -> None:
        self._draw = draw

    def random(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self._draw(rng, size)

    def every(self, batch: int) -> Iterator[np.ndarray]:
        raise NotImplementedError


def arrangement_test(
    statistic: Statistic,
    arrangements: Arrangements,
    observed: ArrayLike,
    *,
    scale: ArrayLike,
    alternative: Alternative,
    n_resamples: Resamples,
    streams: Streams,
    block_size: int = DEFAULT_BLOCK,
    on_block: Callable[[Floats, Ints], None] | None = None,
    widen: Widen | None = None,
) -> PValues:
    """Exact when there are no more arrangements than resamples, and Monte Carlo otherwise.

    A null that is widened, as by `Drift.widen`, is always drawn.
    """

    def draw(rng: np.random.Generator, size: int, items: Ints) -> Floats:
        null = statistic(arrangements.random(rng, size), items)
        return null if widen is None else widen(rng, null, items)

    if widen is None and arrangements.count <= most_resamples(n_resamples):
        items = np.arange(len(np.asarray(observed)))
        batches = (statistic(batch, items) for batch in arrangements.every(block_size))
        return exact_test(
            batches, observed, scale=scale, alternative=alternative, on_block=on_block
        )
    return monte_carlo_test(
        draw,
        observed,
        scale=scale,
        alternative=alternative,
        n_resamples=n_resamples,
        streams=streams,
        block_size=block_size,
        on_block=on_block,
    )
