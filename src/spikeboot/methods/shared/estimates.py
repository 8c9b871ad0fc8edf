"""One number of one unit, with its limits or p-value and the resamples behind them."""

from dataclasses import dataclass, field, replace
from itertools import compress
from math import nan

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.resampling.evidence import PercentileLimits, TailCounts
from spikeboot.resampling.intervals import tail_levels
from spikeboot.resampling.sampling import Draws
from spikeboot.resampling.spreads import limits_and_sd

MOST_UNDEFINED = 0.01
"""A larger share of resamples without a value is flagged `undefined_resamples`."""
_ROWS_AT_ONCE = 100
"""So that their sorted copies stay in the processor's cache."""


@dataclass(frozen=True)
class Estimate:
    """What doesn't apply is NaN or None. `status` is `ok`, or why there is no value."""

    estimate: float = nan
    se: float = nan
    ci_low: float = nan
    ci_high: float = nan
    p: float = nan
    n_resamples: int | None = None
    status: str = "ok"
    flags: tuple[str, ...] = ()
    bootstrap: PercentileLimits | None = field(default=None, repr=False)
    """The resampled values, in `draws`, whose quantiles are the limits."""
    null_distribution: Floats | None = field(default=None, repr=False)
    """The test statistic under the null hypothesis: its first 5,000 values at most."""
    tail_counts: TailCounts | None = field(default=None, repr=False)
    null_model: str | None = None
    """The null behind `p`."""


def raised(**cautions: bool | np.bool_) -> tuple[str, ...]:
    """The names of the flags that apply."""
    return tuple(compress(cautions, cautions.values()))


def flagged(value: Estimate, flags: tuple[str, ...]) -> Estimate:
    added = flags and tuple(flag for flag in flags if flag not in value.flags)
    return replace(value, flags=value.flags + added) if added else value


def with_test(value: Estimate, test: Estimate, flags: tuple[str, ...]) -> Estimate:
    """One row for limits and a p-value that came from different resamples."""
    drawn = max(value.n_resamples or 0, test.n_resamples or 0)
    flags = value.flags + flags
    value = replace(value, p=test.p, tail_counts=test.tail_counts, null_model=test.null_model)
    return replace(value, n_resamples=drawn, flags=flags)


def spread(draws: Draws, confidence_level: float) -> Floats:
    """(items, statistics, 4): the two percentile limits, the SD, and the share that is NaN."""

    def of_stack(stack: Floats) -> Floats:
        rows = stack.reshape(-1, stack.shape[-1])
        table, level = np.zeros((len(rows), 4)), tail_levels(confidence_level)[0]
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            some = slice(start, start + _ROWS_AT_ONCE)
            table[some, :3] = limits_and_sd(rows[some], level)
        gappy = np.isnan(table[:, 2])
        table[gappy, 2:] = sd_and_undefined(rows[gappy])
        return table.reshape(*stack.shape[:2], 4)

    return draws.apply(of_stack)


def sd_and_undefined(draws: Floats) -> Floats:
    """(..., 2): the SD of the draws that aren't NaN, and the share that is."""
    deviations = draws - draws.mean(axis=-1, keepdims=True)
    table = np.zeros((*draws.shape[:-1], 2))
    table[..., 0] = np.einsum("...i,...i", deviations, deviations)
    for gappy in map(tuple, np.argwhere(np.isnan(table[..., 0]))):
        defined = draws[gappy][~np.isnan(draws[gappy])]
        squares = len(defined) * defined.var() if len(defined) else nan
        table[gappy] = squares, draws.shape[-1] - len(defined)
    with np.errstate(invalid="ignore", divide="ignore"):
        table[..., 0] = np.sqrt(table[..., 0] / (draws.shape[-1] - table[..., 1] - 1))
    table[..., 1] /= draws.shape[-1]
    return table
