"""Limits from resampled values, and their Monte Carlo errors. Resamples are the last axis."""

from functools import cache
from math import comb
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats
from spikeboot.errors import InputError

BRACKET_Z = 1.96
_WORTH_PARTITION = 2000


def tail_levels(confidence_level: float) -> tuple[float, float]:
    if not 0 < confidence_level < 1:
        raise InputError(f"confidence_level is {confidence_level}. Give a fraction, such as 0.95.")
    return (1 - confidence_level) / 2, (1 + confidence_level) / 2


def normal_multiplier(confidence_level: float) -> float:
    return NormalDist().inv_cdf(tail_levels(confidence_level)[1])


def student_multiplier(confidence_level: float, df: ArrayLike) -> Floats:
    from scipy.special import stdtrit

    return stdtrit(df, tail_levels(confidence_level)[1])


def quantiles(draws: Floats, levels: ArrayLike) -> Floats:
    """Linear quantiles that skip NaN and allow infinities.

    `levels` is (k,) or (..., k), so each row can have its own; the result is (..., k).
    """
    return sorted_quantiles(_sorted_tails(draws, levels), levels)


def _sorted_tails(draws: Floats, levels: ArrayLike, margin: float = 0.0) -> Floats:
    """A copy that is in order from each end to `margin` past the levels, at half a sort's cost."""
    n = np.shape(draws)[-1]
    depth = (0.5 - np.abs(np.subtract(levels, 0.5)).min(initial=0.5) + margin) * n + 3
    if n < _WORTH_PARTITION or not 3 <= depth < n / 8:
        return np.sort(draws, axis=-1)
    depth = int(depth)
    ordered = np.partition(draws, depth, axis=-1)
    ordered[..., depth:].partition(n - 2 * depth)
    ordered[..., :depth].sort()
    ordered[..., -depth:].sort()
    # NaN goes last, and pushes the upper tail inwards.
    gappy = np.isnan(ordered[..., -1])
    if gappy.any():
        ordered[gappy] = np.sort(ordered[gappy], axis=-1)
    return ordered


def sorted_quantiles(ordered: Floats, levels: ArrayLike) -> Floats:
    return _interpolate(ordered, np.asarray(levels, dtype=float), _defined(ordered))


def _interpolate(ordered: Floats, levels: Floats, defined: np.ndarray) -> Floats:
    last = np.maximum(defined - 1, 0)
    position = np.minimum(np.maximum(levels, 0), 1) * last
    below = np.fmax(position, 0).astype(np.intp)
    share, count = position - below, position.shape[-1]
    both = np.concatenate([below, np.minimum(below + 1, last)], axis=-1)
    ends = ordered[both] if ordered.ndim == 1 else np.take_along_axis(ordered, both, axis=-1)
    low, high = ends[..., :count].astype(float), ends[..., count:]
    with np.errstate(invalid="ignore"):
        between = low + share * (high - low)
    return np.where((share == 0) | (low == high) | np.isinf(low), low, between)


def _defined(ordered: Floats) -> np.ndarray:
    """How many values of each sorted row aren't NaN. Sorting puts NaN last."""
    counts = np.full((*ordered.shape[:-1], 1), ordered.shape[-1])
    gappy = np.isnan(ordered[..., -1])
    if gappy.any():
        counts[gappy] -= np.isnan(ordered[gappy]).sum(axis=-1, keepdims=True)
    return counts


def percentile_limits_and_errors(draws: Floats, levels: ArrayLike) -> tuple[Floats, Floats]:
    """Quantiles and their Monte Carlo errors, from the binomial bracket of order statistics."""
    ordered = _sorted_tails(draws, levels, BRACKET_Z / 2 / max(np.shape(draws)[-1], 1) ** 0.5)
    levels, defined = np.asarray(levels, dtype=float), _defined(ordered)
    reach = BRACKET_Z * np.sqrt(levels * (1 - levels) / np.maximum(defined, 1))
    bracket = np.concatenate(
        [levels - reach, levels + np.zeros(reach.shape), levels + reach], axis=-1
    )
    values = _interpolate(ordered, bracket, defined).reshape(*reach.shape[:-1], 3, reach.shape[-1])
    low, high = values[..., 0, :], values[..., 2, :]
    with np.errstate(invalid="ignore"):
        errors = np.where(low == high, 0.0, (high - low) / (2 * BRACKET_Z))
    return values[..., 1, :], errors


def normal_limits_and_errors(draws: Floats, multiplier: float) -> tuple[Floats, Floats]:
    """Mean -/+ multiplier x SD, and their Monte Carlo errors by the delta method."""
    defined = ~np.isnan(draws)
    whole = defined.all()
    count = np.int64(draws.shape[-1]) if whole else defined.sum(axis=-1, keepdims=True)

    def total(values: Floats) -> Floats:
        kept = values if whole else np.where(defined, values, 0)
        return kept.sum(axis=-1, keepdims=True, dtype=float)

    with np.errstate(all="ignore"):
        mean = total(draws) / count
        squares = (draws - mean) ** 2
        summed = total(squares)
        variance, of_variance = summed / (count - 1), total((squares - summed / count) ** 2) / count
        of_sd = np.where(variance > 0, of_variance / (4 * variance), 0.0)
        error = np.sqrt((variance + multiplier**2 * of_sd) / count)
    limits = mean + np.array([-multiplier, multiplier]) * np.sqrt(variance)
    return limits, error.repeat(2, axis=-1)


def share_of_width(errors: Floats, limits: Floats) -> Floats:
    """Errors over the interval's width. An open-ended interval has no scale, and gives 0."""
    with np.errstate(invalid="ignore", divide="ignore"):
        width = np.abs(limits[..., 1:] - limits[..., :1])  # -0.0 would make an error look small
        return np.where((errors == 0) | np.isinf(width), 0.0, errors / width)


@cache
def distinct_samples(n: int) -> int:
    return comb(2 * n - 1, n)


def few_distinct_resamples(group_sizes: ArrayLike, n_resamples: int) -> bool:
    """Whether a bootstrap has fewer distinct samples, over all its groups, than resamples."""
    distinct = 1
    for size in np.atleast_1d(group_sizes).tolist():
        bounded = min(max(int(size), 1), 40)
        if (distinct := distinct * distinct_samples(bounded)) >= n_resamples:
            return False
    return distinct < n_resamples
