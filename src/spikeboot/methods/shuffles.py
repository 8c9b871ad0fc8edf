"""Tests that shuffle trial labels within strata, for many units at once."""

from collections.abc import Callable, Iterator
from itertools import islice
from math import lgamma, log

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.estimates import Estimate
from spikeboot.resampling.budget import Resamples, bounded_block, most_resamples
from spikeboot.resampling.pvalues import PValues, exact_test, monte_carlo_test
from spikeboot.resampling.streams import Streams
from spikeboot.resampling.weights import shuffled

KEPT = 5000
Statistic = Callable[[Ints, Ints], Floats]
"""(labels as (arrangements, trials), items) -> (len(items), statistics, arrangements)."""


class NullRecord:
    """Keeps the first null values of each item, for plotting, and pairs them with p-values."""

    def __init__(self, observed: Floats, n_resamples: Resamples) -> None:
        self._observed = observed
        self._values = np.empty((*observed.shape, min(KEPT, most_resamples(n_resamples))))
        self._filled = 0

    def keep(self, null: Floats, items: Ints) -> Floats:
        room = self._values[:, :, self._filled : self._filled + null.shape[-1]]
        room[items] = null[:, :, : room.shape[-1]]
        self._filled += room.shape[-1]
        return null

    def estimates(self, tests: PValues) -> list[list[Estimate]]:
        def estimate(item: int, statistic: int) -> Estimate:
            drawn = int(tests.n_resamples[item, statistic])
            return Estimate(
                float(self._observed[item, statistic]),
                p=float(tests.p[item, statistic]),
                n_resamples=drawn,
                null_distribution=self._values[item, statistic, :drawn],
                tail_counts=tests.evidence(item, statistic),
            )

        items, statistics = self._observed.shape
        return [[estimate(item, k) for k in range(statistics)] for item in range(items)]


def shuffle_test(
    statistic: Statistic,
    labels: Ints,
    *,
    scale: Floats,
    strata: Ints | None = None,
    n_resamples: Resamples,
    streams: Streams,
) -> list[list[Estimate]]:
    """Each item's tests; exact when there are no more arrangements than resamples.

    `scale` is (items, statistics) or (items, 1), and `strata` are the lengths of runs of trials.
    """
    strata = np.array([len(labels)]) if strata is None else strata
    everyone, block_size = np.arange(len(scale)), bounded_block(len(labels))
    observed = statistic(labels[None], everyone)[..., 0]
    record = NullRecord(observed, n_resamples)
    parts = np.split(labels, np.cumsum(strata)[:-1])
    if sum(map(_log_orders, parts)) <= log(most_resamples(n_resamples)) + 1e-9:
        every = _arrangements([sorted(part.tolist()) for part in parts], block_size)
        nulls = (record.keep(statistic(batch, everyone), everyone) for batch in every)
        return record.estimates(exact_test(nulls, observed, scale=scale, alternative="greater"))

    def draw(generator: np.random.Generator, size: int, items: Ints) -> Floats:
        return record.keep(statistic(shuffled(generator, size, labels, strata), items), items)

    tests = monte_carlo_test(
        draw,
        observed,
        scale=scale,
        alternative="greater",
        n_resamples=n_resamples,
        streams=streams,
        block_size=block_size,
    )
    return record.estimates(tests)


def _log_orders(labels: Ints) -> float:
    return lgamma(len(labels) + 1) - sum(
        lgamma(count + 1) for count in np.bincount(labels).tolist()
    )


def _arrangements(parts: list[list[int]], size: int) -> Iterator[Ints]:
    """Every distinct order within each sorted part, in batches. Parts turn like an odometer."""

    def orders() -> Iterator[list[int]]:
        while True:
            yield [label for part in parts for label in part]
            if not any(_advance(part) for part in parts):
                return

    remaining = orders()
    while batch := list(islice(remaining, size)):
        yield np.array(batch)


def _advance(order: list[int]) -> bool:
    """Step to the next order lexicographically; after the last, start over and give False."""
    pivot = len(order) - 2
    while pivot >= 0 and order[pivot] >= order[pivot + 1]:
        pivot -= 1
    order[pivot + 1 :] = order[pivot + 1 :][::-1]
    if pivot >= 0:
        larger = next(i for i in range(pivot + 1, len(order)) if order[i] > order[pivot])
        order[pivot], order[larger] = order[larger], order[pivot]
    return pivot >= 0
