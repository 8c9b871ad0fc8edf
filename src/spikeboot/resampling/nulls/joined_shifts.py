"""Shifts of events against a series, over the observed frames joined end to end.

Each of two nulls holds where the other fails, so a test must pass both:

- The whole record is rotated. This keeps the events' every rhythm, but where they and the series
  both drift, only the recorded alignment has the two drifts in step.
- Each eighth of it is rotated on its own. This keeps the drifts in step, but breaks a rhythm that
  lasts from one eighth to the next.

No shift is too small to count. Rotations by whole steps are a group, which makes the test exact;
without the nearest ones, the recorded alignment would beat all the rest far too often.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel
from spikeboot.resampling.budget import Auto, Resamples, is_auto, most_resamples
from spikeboot.resampling.evidence import TailCounts
from spikeboot.resampling.pvalues import exact_test, monte_carlo_test
from spikeboot.resampling.streams import Streams

PARTS = 8
ALIKE = 0.95
"""Shifts are a step apart: the lag at which the series' autocorrelation falls below this."""
_SHIFTS_OF_A_DRIFT = 30
"""A series that only drifts does so within its parts too, and then neither null's far tail holds.
So shifts are at most this many, over the square of the share of variance between the parts."""
_WORTH_A_SECOND_NULL = 0.2
_SECOND_NULL_DRAWS = 5000
_DRAWS_PER_SHIFT = 5
"""`auto` need only tell whether the second null's p is above the first's, which has a floor."""
_KEPT = 5000


@dataclass(frozen=True)
class Shifted:
    """Events, as sorted frame numbers, rotated within each part by each row of `shifts`."""

    events: Ints
    bounds: Ints
    shifts: Ints

    @classmethod
    def whole(cls, events: Ints, n_frames: int, shifts: Ints) -> "Shifted":
        return cls(events, np.array([0, n_frames]), shifts[:, None])

    def counts(self, labels: Ints, n_labels: int) -> Floats:
        """(rows, n_labels): how many events fall on frames with each label, a uint32."""
        return _totals(labels, _NO_WEIGHTS, n_labels, *self._layout())

    def sums(self, values: Floats) -> Floats:
        """For each row, the sum of the frames' values over the events."""
        return _totals(np.zeros(0, np.uint32), values, 1, *self._layout())[:, 0]

    def _layout(self) -> tuple[Ints, Ints, Ints, Ints]:
        firsts = self.events.searchsorted(self.bounds)
        return self.events, firsts, self.bounds, np.ascontiguousarray(self.shifts)


_NO_WEIGHTS = np.zeros(0)


@kernel
def _totals(
    labels: Ints,
    values: Floats,
    n_labels: int,
    events: Ints,
    firsts: Ints,
    bounds: Ints,
    shifts: Ints,
) -> Floats:
    totals, counts = np.empty((len(shifts), n_labels)), np.zeros(n_labels, np.int32)
    for row in range(len(shifts)):
        total = 0.0
        for part in range(len(bounds) - 1):
            shift, stop = shifts[row, part], bounds[part + 1]
            wrapped = shift - (stop - bounds[part])
            own = events[firsts[part] : firsts[part + 1]]
            if len(values):
                for i in range(len(own)):
                    total += values[own[i] + (shift if own[i] + shift < stop else wrapped)]
                continue
            # Unsigned, so that no index is checked for being negative.
            turn = len(own)
            for i in range(len(own)):
                if own[i] + shift >= stop:
                    turn = i
                    break
                counts[labels[np.uint64(own[i] + shift)]] += 1
            rest = own[turn:]
            for i in range(len(rest)):
                counts[labels[np.uint64(rest[i] + wrapped)]] += 1
        filled = totals[row]
        for label in range(n_labels):
            filled[label], counts[label] = total + counts[label], 0
    return totals


def distinct_shifts(series: Floats) -> int:
    """How many rotations of (frames, dimensions) differ from each other enough to be counted."""
    centred = series - series.mean(axis=0)
    n, enough = len(centred), ALIKE * np.vdot(centred, centred)

    def alike(lag: int) -> bool:
        inner = np.vdot(centred[lag:], centred[:-lag])
        return bool(inner + np.vdot(centred[:lag], centred[-lag:]) >= enough)

    low, high = 0, 1
    while high < n and alike(high):
        low, high = high, min(2 * high, n)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if alike(middle) else (low, middle)
    slow = sum(np.sum(p.sum(axis=0) ** 2) / max(len(p), 1) for p in np.array_split(centred, PARTS))
    most = _SHIFTS_OF_A_DRIFT * (np.vdot(centred, centred) / slow) ** 2 if slow else n
    return max(1, int(min(n // high, most)))


@dataclass(frozen=True)
class ShiftTest:
    observed: float
    p: float
    tail_counts: TailCounts | None
    n_resamples: int
    """Of rotations of the whole record."""
    null: Floats
    """The statistic after them: its first 5,000 values."""
    p_whole: float
    """Against those rotations alone."""


def shift_test(
    score: Callable[[Shifted], Floats],
    events: Ints,
    *,
    n_frames: int,
    n_shifts: int,
    n_resamples: Resamples,
    streams: Streams,
    block_size: int,
    allow_for_drift: bool = True,
) -> list[ShiftTest]:
    """Whether each of `score`'s (statistics, rows), all of order 1, is larger than by chance.

    All `n_shifts` rotations of the whole record are tried if the budget allows. So p is never
    under 1/n_shifts but by Monte Carlo error, however many resamples are asked for.
    """

    def rotated(steps: Ints) -> Floats:
        return score(Shifted.whole(events, n_frames, steps * n_frames // n_shifts))[None]

    kept: list[Floats] = []

    def keep(block: Floats, _: Ints) -> None:
        if len(kept) * block_size < _KEPT:
            kept.append(block[0])

    observed, most = rotated(np.zeros(1, np.int64))[..., 0], most_resamples(n_resamples)
    if n_shifts <= most:
        starts = range(0, n_shifts, block_size)
        every = (rotated(np.arange(start, min(start + block_size, n_shifts))) for start in starts)
        whole = exact_test(every, observed, scale=1, alternative="greater", on_block=keep)
    else:
        whole = monte_carlo_test(
            lambda rng, size, _: rotated(rng.integers(n_shifts, size=size)),
            observed,
            scale=1,
            alternative="greater",
            n_resamples=n_resamples,
            streams=streams.child("whole"),
            block_size=block_size,
            on_block=keep,
        )
    nulls = np.concatenate(kept, axis=-1)[:, :_KEPT]
    values, drawn = observed[0].tolist(), whole.n_resamples[0].tolist()
    tests = [
        ShiftTest(values[i], p, whole.evidence(0, i), drawn[i], nulls[i], p_whole=p)
        for i, p in enumerate(whole.p[0].tolist())
    ]
    doubted = whole.p <= _WORTH_A_SECOND_NULL
    if not (allow_for_drift and doubted.any() and n_frames >= PARTS):
        return tests
    bounds = np.arange(PARTS + 1) * n_frames // PARTS

    def in_parts(rng: np.random.Generator, size: int, _: Ints) -> Floats:
        shifts = (rng.random((size, PARTS)) * np.diff(bounds)).astype(np.int64)
        return score(Shifted(events, bounds, shifts))[None]

    enough = Auto(min(most, max(_SECOND_NULL_DRAWS, _DRAWS_PER_SHIFT * n_shifts)))
    parts = monte_carlo_test(
        in_parts,
        np.where(doubted, observed, np.nan),
        scale=1,
        alternative="greater",
        n_resamples=enough if is_auto(n_resamples) else n_resamples,
        streams=streams.child("parts"),
        block_size=block_size,
    )
    for i in np.flatnonzero(parts.p[0] > whole.p[0]).tolist():
        tests[i] = replace(tests[i], p=float(parts.p[0, i]), tail_counts=parts.evidence(0, i))
    return tests
