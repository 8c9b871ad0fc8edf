"""What numbers look like: spike times, a clock, a train of 0 and 1, counts, or a path."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats

TELLING = 20
"""Fewer values than this have no statistics worth the name."""
SHORTEST_SIGNAL = 200


def present(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def as_numbers(array: ArrayLike) -> Floats:
    """With NaN for what is infinite."""
    numbers = np.asarray(array, float)
    return np.where(np.isinf(numbers), np.nan, numbers)


def unpadded(values: Floats) -> Floats:
    return np.trim_zeros(present(values), "b")


def is_whole(values: Floats) -> bool:
    return bool(np.all(present(values) % 1 == 0))


def are_ids(values: Floats) -> bool:
    """Whole numbers that repeat."""
    few = len(np.unique(values)) <= max(2, len(values) / 3)
    return few and is_whole(values) and bool(np.isfinite(values).all())


def rises(values: Floats) -> bool:
    """But for a few steps back, as when several units follow one another."""
    values = present(values)
    steps = np.diff(values)
    return len(values) > 0 and (not len(steps) or bool(np.mean(steps > 0) >= 0.9))


def clock_step(values: Floats) -> float | None:
    """The step of regular time stamps, which may be rounded, jitter and skip."""
    steps = np.diff(values)
    if not len(steps) or not np.all(steps >= 0) or (usual := np.median(steps)) <= 0:
        return None
    near = np.abs(steps - usual) < 0.35 * usual
    return float(steps[near].mean()) if near.mean() >= 0.9 else None


def _unevenness(trains: Sequence[Floats]) -> Floats:
    """The logarithm of each interval's ratio to the one before."""
    intervals = (np.diff(np.unique(present(times))) for times in trains)
    return np.concatenate([[], *(np.diff(np.log(one)) for one in intervals)])


def are_orderly(trains: Sequence[Floats]) -> bool:
    """Evenly spaced, on a linear or a logarithmic scale, as bins are and spikes never are."""
    ratios = _unevenness(trains)
    return len(ratios) >= 3 and bool(np.mean(np.abs(ratios - np.median(ratios)) < 0.01) >= 0.8)


def intervals_of(trains: Sequence[Floats]) -> Floats:
    return np.concatenate([[], *(np.diff(np.unique(present(times))) for times in trains)])


def like_spikes(trains: Sequence[Floats]) -> bool:
    """Irregular, and either with short intervals, which trials lack, or at a motor unit's pace."""
    intervals, ratios = intervals_of(trains), _unevenness(trains)
    if len(intervals) < TELLING or not len(ratios) or np.median(np.abs(ratios)) < 0.08:
        return False
    shortest, usual = np.quantile(intervals, [0.05, 0.5])
    return bool(shortest < 0.35 * usual or (0.02 < usual < 0.3 and not _is_rounded(intervals)))


def _is_rounded(intervals: Floats) -> bool:
    return len(np.unique(np.round(intervals, 9))) <= 3


def begin_with_counts(vectors: Sequence[Floats]) -> bool:
    """Whether each vector's first value is the number of those that follow."""
    filled = [one for vector in vectors if len(one := unpadded(vector))]
    telling = len(filled) >= 3 or any(len(one) > 2 and one[0] > one[1] for one in filled)
    return telling and all(one[0] == len(one) - 1 for one in filled)


def is_binary(values: Floats) -> bool:
    return bool(np.isin(present(values), (0, 1)).all())


def is_train(values: Floats) -> bool:
    """Scattered ones among zeros, along the first axis. A digital line's come in long runs."""
    ones = values == 1
    runs = int(np.sum(ones[1:] & ~ones[:-1]) + np.sum(ones[:1]))
    if not (is_binary(values) and runs and ones.sum() < 2 * runs and ones.mean() < 0.4):
        return False
    rows = ones.reshape(len(ones), -1).T[:TELLING]
    return not are_orderly([np.flatnonzero(row).astype(float) for row in rows])


def are_counts(values: Floats) -> bool:
    values = present(values)
    return bool(len(values) and is_whole(values) and values.min() == 0 and np.median(values) < 50)


def is_smooth(values: Floats) -> bool:
    """As an animal's path is, from one frame to the next."""
    steps = present(np.abs(np.diff(values)))
    return len(steps) < TELLING or bool(np.median(steps) <= 0.2 * np.std(present(values)))


def span(trains: Sequence[Floats]) -> float:
    """Of the longest."""
    return max((float(np.ptp(one)) for times in trains if len(one := present(times))), default=0.0)


def grouped(times: Floats, ids: Sequence[np.ndarray]) -> list[Floats]:
    """The times of each combination of ids, in the file's order."""
    codes = np.zeros(len(times), np.int64)
    for column in ids:
        own = np.unique(column, return_inverse=True)[1]
        codes = np.unique(codes * (own.max() + 1) + own, return_inverse=True)[1]
    return np.split(times[np.argsort(codes, kind="stable")], np.bincount(codes).cumsum()[:-1])


def steps_back(trains: Sequence[Floats]) -> int:
    """How often sorted times begin again within a train. Those in no order at all don't count."""
    steps = [np.diff(one) / (np.ptp(one) or 1) for t in trains if len(one := present(t)) > 2]
    relative = np.concatenate([[], *steps])
    return int(np.sum(relative < -0.25)) if np.sum(relative < 0) < 0.3 * len(relative) else 0


def restart(trains: Sequence[Floats]) -> bool:
    """Whether most begin before the one before has ended."""
    ends = np.array([(one.min(), one.max()) for t in trains if len(one := present(t))])
    return len(ends) > 1 and bool(np.mean(ends[1:, 0] < ends[:-1, 1]) >= 0.5)
