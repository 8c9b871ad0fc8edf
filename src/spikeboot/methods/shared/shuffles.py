"""Tests over a set of arrangements for many units at once, each kept with its null distribution."""

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.methods.shared.estimates import Estimate
from spikeboot.resampling.budget import Resamples, bounded_block, most_resamples
from spikeboot.resampling.nulls.arrangements import Arrangements, Statistic, Widen, arrangement_test
from spikeboot.resampling.pvalues import Alternative, PValues
from spikeboot.resampling.room import Room
from spikeboot.resampling.streams import Streams

KEPT = 5000
_GOLDEN = (5**0.5 - 1) / 2


def shuffle_test(
    statistic: Statistic,
    arrangements: Arrangements,
    actual: np.ndarray,
    *,
    scale: Floats,
    alternative: Alternative = "greater",
    block_size: int | None = None,
    keep_null: bool = True,
    null_model: str = "shuffle",
    widen: Widen | None = None,
    observed: Floats | None = None,
    room: Room | None = None,
    n_resamples: Resamples,
    streams: Streams,
) -> list[list[Estimate]]:
    """Each item's tests; exact when there are no more arrangements than resamples.

    `actual` is the data's own arrangement, and `scale` is (items, statistics) or (items, 1).
    Without `keep_null`, each `null_distribution` is empty. Give `observed` if it is not the
    `statistic` of `actual`.
    """
    everyone, size = np.arange(len(scale)), block_size or bounded_block(len(actual))
    observed = statistic(actual[None], everyone)[..., 0] if observed is None else observed
    most = most_resamples(n_resamples)
    listed = widen is None and arrangements.count <= most
    kept = min(KEPT, arrangements.count if listed else most) if keep_null else 0
    chosen = _scattered(arrangements.count) if listed else None
    record = _Record(observed, kept, chosen, room or Room())
    tests = arrangement_test(
        statistic,
        arrangements,
        observed,
        scale=scale,
        alternative=alternative,
        n_resamples=n_resamples,
        streams=streams,
        block_size=size,
        on_block=record.keep,
        widen=widen,
    )
    return record.estimates(tests, null_model)


def worth_dealing(n_resamples: Resamples) -> bool:
    """Whether to deal shuffled labels to each unit's *sorted* responses, from running sums.

    That is as valid, and much faster. But units then share some of their Monte Carlo error, which
    would show in a count of significant units if resamples were few.
    """
    return most_resamples(n_resamples) > KEPT


def first_places(values: Floats) -> Ints:
    """Where each unit's sorted responses start, going round. It varies, so that they share less."""
    return values.argmax(axis=1)


def _scattered(count: int) -> np.ndarray:
    """A fair sample of an enumeration, whose first or every k-th arrangements would not be one."""
    return np.argsort(np.argsort(np.arange(count) * _GOLDEN % 1)) < KEPT


class _Record:
    def __init__(self, observed: Floats, most: int, chosen: Bools | None, room: Room) -> None:
        """It keeps the `chosen` arrangements, or else the first, until it has the `most`."""
        self._observed, self._chosen, self._room = observed, chosen, room
        self._values = self._free = np.empty((*observed.shape, most))
        self._seen = 0
        room.offer(self._free)

    def keep(self, null: Floats, items: Ints) -> None:
        if self._chosen is not None:
            start, self._seen = self._seen, self._seen + null.shape[-1]
            null = null[..., self._chosen[start : self._seen]]
        kept, self._free = self._free[..., : null.shape[-1]], self._free[..., null.shape[-1] :]
        kept[slice(None) if len(items) == len(kept) else items] = null[..., : kept.shape[-1]]
        self._room.offer(self._free)

    def estimates(self, tests: PValues, null_model: str) -> list[list[Estimate]]:
        columns = (part.ravel().tolist() for part in (self._observed, tests.p, tests.n_resamples))
        nulls, each = self._values.reshape(tests.p.size, self._values.shape[2]), tests.p.shape[1]
        every = [
            Estimate(
                value,
                p=p,
                n_resamples=drawn,
                null_distribution=null[:drawn],
                tail_counts=counts,
                null_model=null_model,
            )
            for value, p, drawn, null, counts in zip(
                *columns, nulls, tests.all_evidence, strict=True
            )
        ]
        return [every[first : first + each] for first in range(0, len(every), each)]
