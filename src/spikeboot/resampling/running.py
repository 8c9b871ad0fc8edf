"""Running percentiles (Sarma et al. 2011): a limit recomputed as the resamples come in."""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel

EVERY = 10


def checkpoints(n: int) -> Ints:
    """Every tenth resample, and the last."""
    return np.minimum(np.arange(EVERY, max(n, 1) + EVERY, EVERY), n)


def running_quantile(draws: Floats, level: float) -> Floats:
    """The quantile of the draws so far at each checkpoint. NaN is skipped."""
    sign = 1.0 if level <= 0.5 else -1.0
    values = np.multiply(sign, draws, dtype=float)
    return sign * _running_lower(values, min(level, 1 - level), checkpoints(len(draws)))


@kernel
def _running_lower(draws: Floats, level: float, stops: Ints) -> Floats:
    # Only the tail can matter, so keep it sorted and turn most draws away with one comparison.
    tail = np.full(int(level * len(draws)) + 2, np.inf)
    trace = np.full(len(stops), np.nan)
    seen, start = 0, 0
    for point in range(len(stops)):
        for value in draws[start : stops[point]]:
            seen += not np.isnan(value)
            if value < tail[-1]:
                # Unsigned, which spares a check for negative indices at every step.
                slot, one = np.uint64(len(tail) - 1), np.uint64(1)
                while slot > 0 and tail[slot - one] > value:
                    tail[slot] = tail[slot - one]
                    slot -= one
                tail[slot] = value
        start = stops[point]
        if seen:
            position = level * (seen - 1)
            below = int(position)
            trace[point] = tail[below]
            if position > below and np.isfinite(tail[below]):
                trace[point] += (position - below) * (tail[below + 1] - tail[below])
    return trace
