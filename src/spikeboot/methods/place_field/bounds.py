"""Limits on a spline from its replicates.

The paper's percentile limits miss the truth too often, for two reasons that widening mends. The
filter is biased, and its replicates carry that bias twice. And where no spike fell, every
replicate is 0, however briefly the animal was there.
"""

from dataclasses import dataclass, field

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.resampling.bands import simultaneous_band
from spikeboot.resampling.intervals import normal_multiplier, quantiles, tail_levels

VARIANCE_PER_RATE = 0.2
"""A settled spline's variance over its value and its learning rate: the mean squared length of the
weights (0.8), halved by the filter's exponential memory and again by averaging two sweeps."""


@dataclass(frozen=True)
class Bounds:
    """One spline at one time. `ci_*` hold at each point, and `band_*` for the whole curve."""

    x: Floats
    estimate: Floats
    ci_low: Floats
    ci_high: Floats
    band_low: Floats
    band_high: Floats
    draws: Floats = field(repr=False)
    """(x, replicates)."""


def percentile_bounds(
    x: Floats, estimate: Floats, draws: Floats, confidence_level: float
) -> Bounds:
    low, high = quantiles(draws, tail_levels(confidence_level)).T
    return Bounds(x, estimate, low, high, *simultaneous_band(draws, confidence_level), draws)


def widened_bounds(
    x: Floats,
    estimate: Floats,
    draws: Floats,
    confidence_level: float,
    *,
    one_spike: float,
    n_segments: float,
) -> Bounds:
    """Span the bias-corrected limits too, and take the upper one as a Poisson score limit.

    `one_spike` is what a spike typically adds to the estimate: its variance over its mean.
    """
    # The (B + 1) x level-th of B replicates, which keeps its coverage when they are few.
    n = draws.shape[1]
    stretched = min(confidence_level * (n + 1) / max(n - 1, 1), 1 - 1e-9)
    plain = percentile_bounds(x, estimate, draws, stretched)
    correction = 2 * (estimate - draws.mean(axis=1))

    def widen(low: Floats, high: Floats, level: float) -> tuple[Floats, Floats]:
        low, high = low + np.minimum(correction, 0), high + np.maximum(correction, 0)
        offset = normal_multiplier(level) ** 2 * one_spike / 2
        reach = offset + np.hypot(np.maximum(high - estimate, 0), offset)
        return np.clip(low, 0, estimate), estimate + reach

    each_segment = 1 - (1 - confidence_level) / max(1, n_segments)
    ci = widen(plain.ci_low, plain.ci_high, confidence_level)
    return Bounds(x, estimate, *ci, *widen(plain.band_low, plain.band_high, each_segment), draws)
