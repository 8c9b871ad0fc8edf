"""Monte Carlo and exact p-values, with ties judged on the data's scale."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import isnan
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.compiled import kernel, known_contiguous, use_widest_vectors
from spikeboot.errors import InputError, suggest
from spikeboot.resampling.budget import DEFAULT_BLOCK, Resamples, is_auto
from spikeboot.resampling.evidence import TailCounts
from spikeboot.resampling.sampling import blocks
from spikeboot.resampling.sharing import Draw, share
from spikeboot.resampling.streams import Streams

Alternative = Literal["two-sided", "greater", "less"]

TIE_TOLERANCE = 1e-12
"""Statistics closer than this share of their scale are equal. It assumes float64 arithmetic."""
TARGET_EXTREME = 100
"""`auto` stops a test at this many extreme resamples, when p is known to about a tenth."""


@dataclass(frozen=True)
class PValues:
    """Arrays of (items, statistics). `p` is NaN where the observed statistic is."""

    p: Floats
    n_resamples: Ints
    n_undefined: Ints
    """Resamples whose statistic was NaN. They count as extreme, which can only raise p."""
    tails: int
    drawn: Ints | None = None
    extreme: Ints | None = None

    @property
    def exact(self) -> bool:
        return self.drawn is None

    def evidence(self, item: int = 0, statistic: int = 0) -> TailCounts | None:
        return self.all_evidence[item * self.p.shape[1] + statistic]

    @cached_property
    def all_evidence(self) -> list[TailCounts | None]:
        """Each item's statistics in turn."""
        if self.drawn is None or self.extreme is None:
            return [None] * self.p.size
        used = self.drawn.searchsorted(self.n_resamples.ravel(), "right").tolist()
        drawn = {count: self.drawn[:count] for count in set(used)}
        rows = self.extreme.reshape(self.p.size, len(self.drawn))
        return [
            None if isnan(p) else TailCounts(drawn[count], row[:count], self.tails)
            for p, count, row in zip(self.p.ravel().tolist(), used, rows, strict=True)
        ]


def count_tails(alternative: Alternative) -> int:
    if alternative not in get_args(Alternative):
        hint = suggest(str(alternative), get_args(Alternative))
        raise InputError(f"alternative is {alternative!r}. {hint}")
    return 2 if alternative == "two-sided" else 1


@kernel
def _count(null: Floats, items: Ints, bounds: Floats, is_open: Bools, counts: Ints) -> None:
    """Add the values not below one bound, those not above the other, the NaN, and all of them."""
    use_widest_vectors()
    size = null.shape[2]
    for row, item in enumerate(items):
        for index in range(null.shape[1]):
            if not is_open[item, index]:
                continue
            low, high = bounds[0, item, index], bounds[1, item, index]
            below = above = undefined = 0
            values = known_contiguous(null[row, index])
            for i in range(size):
                value = values[i]
                below, above = below + (value < low), above + (value > high)
                undefined += value != value
            for kind, count in enumerate((size - below, size - above, undefined, size)):
                counts[kind, item, index] += count


class _Tally:
    """Running counts of resamples at least as extreme as the observed statistics."""

    def __init__(self, observed: ArrayLike, scale: ArrayLike, alternative: Alternative) -> None:
        self.observed = np.array(observed, dtype=float, order="C")
        self.alternative = alternative
        self.tails = count_tails(alternative)
        size = np.fmax(np.abs(np.asarray(scale, dtype=float)), np.abs(self.observed))
        tolerance = TIE_TOLERANCE * np.where(np.isfinite(size), size, 0.0)
        self._bounds = np.array([self.observed - tolerance, self.observed + tolerance])
        self._counts = np.zeros((4, *self.observed.shape), dtype=np.int64)
        self.upper, self.lower, self.undefined, self.drawn = self._counts
        self.open = ~np.isnan(self.observed)

    def add(self, null: Floats, items: Ints) -> None:
        if null.shape[:-1] != (shape := (len(items), self.open.shape[1])):
            null = np.broadcast_to(null, (*shape, null.shape[-1]))
        if null.dtype != float or not null.flags.writeable or null.strides[-1] != null.itemsize:
            null = np.array(null, float, order="C")
        _count(null, items, self._bounds, self.open, self._counts)

    @property
    def extreme(self) -> Ints:
        if self.alternative == "two-sided":
            return np.minimum(self.upper, self.lower)
        return (self.upper if self.alternative == "greater" else self.lower).copy()

    def p(self, added: int) -> Floats:
        part = (self.extreme + added) / np.maximum(self.drawn + added, 1)
        return np.where(np.isnan(self.observed), np.nan, np.minimum(1.0, self.tails * part))


def monte_carlo_test(
    draw: Draw,
    observed: ArrayLike,
    *,
    scale: ArrayLike,
    alternative: Alternative,
    n_resamples: Resamples,
    streams: Streams,
    block_size: int = DEFAULT_BLOCK,
    minimum: int = 1000,
    on_block: Callable[[Floats, Ints], None] | None = None,
) -> PValues:
    """p = (b + 1)/(B + 1) for `observed`, (items, statistics). Two-sided doubles the smaller tail.

    `scale` is the size of the numbers each statistic is computed from, in the statistic's units:
    rounding error is relative to that, not to the statistic, which may be 0. `on_block` is shown
    each block and its items, whichever job drew it.

    With `auto` each statistic stops on its own, after the first block that brings b to
    TARGET_EXTREME. This is Besag and Clifford's (1991) rule taken a block at a time, and it stays
    valid: every run that stops later, or here with a smaller b, has at most b extreme resamples
    among the first B, and under the null that has probability (b + 1)/(B + 1).
    """
    tally = _Tally(observed, scale, alternative)
    drawn, history = [0], [tally.extreme.astype(np.int32)]
    draw, total = share(draw, streams, n_resamples, minimum)
    items = np.flatnonzero(tally.open.any(axis=1))
    for generator, size in blocks(streams, total, block_size):
        if not len(items):
            break
        null = draw(generator, size, items)
        tally.add(null, items)
        if on_block is not None:
            on_block(null, items)
        drawn.append(drawn[-1] + size)
        history.append(tally.extreme.astype(np.int32))
        if is_auto(n_resamples) and drawn[-1] >= minimum:
            tally.open &= history[-1] < TARGET_EXTREME
            items = np.flatnonzero(tally.open.any(axis=1))
    extreme = np.stack(history, axis=-1)[..., 1:]
    return PValues(
        tally.p(added=1), tally.drawn, tally.undefined, tally.tails, np.array(drawn[1:]), extreme
    )


def count_in_draws(
    draws: Floats, observed: ArrayLike, *, scale: ArrayLike, alternative: Alternative
) -> PValues:
    """p = (b + 1)/(B + 1) from (items, statistics, B) draws that were made for another purpose."""
    tally = _Tally(observed, scale, alternative)
    items, drawn, history = np.arange(len(draws)), [], []
    for start in range(0, draws.shape[-1], DEFAULT_BLOCK):
        tally.add(draws[..., start : start + DEFAULT_BLOCK], items)
        drawn.append(min(start + DEFAULT_BLOCK, draws.shape[-1]))
        history.append(tally.extreme)
    extreme = np.stack(history, axis=-1)
    return PValues(
        tally.p(added=1), tally.drawn, tally.undefined, tally.tails, np.array(drawn), extreme
    )


def exact_test(
    arrangements: Iterable[Floats],
    observed: ArrayLike,
    *,
    scale: ArrayLike,
    alternative: Alternative,
    on_block: Callable[[Floats, Ints], None] | None = None,
) -> PValues:
    """p = b/N over every arrangement, the observed included, in (items, statistics, n) batches."""
    tally = _Tally(observed, scale, alternative)
    items = np.arange(len(tally.observed))
    for batch in arrangements:
        tally.add(batch, items)
        if on_block is not None:
            on_block(batch, items)
    return PValues(tally.p(added=0), tally.drawn, tally.undefined, tally.tails)


def analytic_p(statistic: ArrayLike, alternative: Alternative, df: ArrayLike = np.inf) -> Floats:
    """p from Student's t, which is the standard normal at the default `df`."""
    from scipy.special import ndtr, stdtr

    tails = count_tails(alternative)
    value = np.asarray(statistic, dtype=float)
    lower = {"two-sided": -np.abs(value), "greater": -value, "less": value}[alternative]
    return tails * (ndtr(lower) if np.all(np.isinf(df)) else stdtr(df, lower))
