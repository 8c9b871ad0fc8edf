"""Limits that hold at every point of a curve at once."""

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.compiled import kernel
from spikeboot.resampling.intervals import sorted_quantiles, tail_levels


def simultaneous_band(
    draws: Floats, confidence_level: float, ordered: Floats | None = None
) -> tuple[Floats, Floats]:
    """Limits that hold whole resampled curves, (points, resamples), with the given probability.

    Each point's deviations from its median are scaled by the pointwise limit on their side, so a
    skewed point keeps its skew; the band is the pointwise interval widened by one factor.
    `ordered` is each point's draws sorted, if they are at hand.
    """
    low_level, high_level = tail_levels(confidence_level)
    ordered = np.sort(draws) if ordered is None else ordered
    low, middle, high = sorted_quantiles(ordered, [low_level, 0.5, high_level]).T[..., None]
    with np.errstate(invalid="ignore", divide="ignore"):
        # A side with no spread, or no bound, cannot be scaled: it keeps its pointwise limit.
        scales = np.nan_to_num(1 / (np.hstack([low, high]) - middle), posinf=0, neginf=0)
        largest = _furthest(np.require(draws, float, ["C", "W"]), middle[:, 0].copy(), scales)
        factor = max(1.0, float(np.quantile(largest, confidence_level)))
        band_low = np.fmin(low, middle - factor * (middle - low))
        band_high = np.fmax(high, middle + factor * (high - middle))
    return band_low[:, 0], band_high[:, 0]


@kernel
def _furthest(draws: Floats, middles: Floats, scales: Floats) -> Floats:
    """Each resample's largest finite deviation, by the scale of its point and side."""
    largest = np.zeros(draws.shape[1])
    for point in range(len(draws)):
        middle, below, above = middles[point], scales[point, 0], scales[point, 1]
        for i in range(len(largest)):
            deviation = draws[point, i] - middle
            scaled = deviation * (below if deviation < 0 else above)
            largest[i] = scaled if (scaled > largest[i]) & (scaled < np.inf) else largest[i]
    return largest
