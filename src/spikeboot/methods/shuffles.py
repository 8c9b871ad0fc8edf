"""Tests over a set of arrangements for many units at once, each kept with its null distribution."""

from collections.abc import Callable, Iterator

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.estimates import Estimate
from spikeboot.resampling.arrangements import Arrangements
from spikeboot.resampling.budget import Resamples, bounded_block, most_resamples
from spikeboot.resampling.pvalues import Alternative, PValues, exact_test, monte_carlo_test
from spikeboot.resampling.streams import Streams

KEPT = 5000
_GOLDEN = (5**0.5 - 1) / 2

Statistic = Callable[[np.ndarray, Ints], Floats]
"""(arrangements, items) -> (len(items), statistics, len(arrangements))."""


def shuffle_test(
    statistic: Statistic,
    arrangements: Arrangements,
    actual: np.ndarray,
    *,
    scale: Floats,
    alternative: Alternative = "greater",
    block_size: int | None = None,
    keep_null: bool = True,
    n_resamples: Resamples,
    streams: Streams,
) -> list[list[Estimate]]:
    """Each item's tests; exact when there are no more arrangements than resamples.

    `actual` is the data's own arrangement, and `scale` is (items, statistics) or (items, 1).
    Without `keep_null`, each `null_distribution` is empty.
    """
    everyone, size = np.arange(len(scale)), block_size or bounded_block(len(actual))
    observed = statistic(actual[None], everyone)[..., 0]
    most = most_resamples(n_resamples)
    record = _Record(observed, min(KEPT, most, arrangements.count) if keep_null else 0)

    def enumerated() -> Iterator[Floats]:
        kept, start = _scattered(arrangements.count), 0
        for batch in arrangements.every(size):
            null = statistic(batch, everyone)
            record.keep(null[..., kept[start : start + len(batch)]], everyone)
            start += len(batch)
            yield null

    if arrangements.count <= most:
        tests = exact_test(enumerated(), observed, scale=scale, alternative=alternative)
    else:
        tests = monte_carlo_test(
            lambda generator, count, items: statistic(arrangements.random(generator, count), items),
            observed,
            scale=scale,
            alternative=alternative,
            n_resamples=n_resamples,
            streams=streams,
            block_size=size,
            on_block=record.keep,
        )
    return [record.estimates(tests, item) for item in everyone.tolist()]


def _scattered(count: int) -> np.ndarray:
    """A fair sample of an enumeration, whose first or every k-th arrangements would not be one."""
    return np.argsort(np.argsort(np.arange(count) * _GOLDEN % 1)) < KEPT


class _Record:
    def __init__(self, observed: Floats, room: int) -> None:
        self._observed = observed
        self._values = np.empty((*observed.shape, room))
        self._filled = 0

    def keep(self, null: Floats, items: Ints) -> None:
        room = self._values[:, :, self._filled : self._filled + null.shape[-1]]
        room[items] = null[:, :, : room.shape[-1]]
        self._filled += room.shape[-1]

    def estimates(self, tests: PValues, item: int) -> list[Estimate]:
        columns = (self._observed, tests.p, tests.n_resamples)
        rows = zip(*(column[item].tolist() for column in columns), strict=True)
        return [
            Estimate(
                value,
                p=p,
                n_resamples=drawn,
                null_distribution=self._values[item, index, :drawn],
                tail_counts=tests.evidence(item, index),
            )
            for index, (value, p, drawn) in enumerate(rows)
        ]
