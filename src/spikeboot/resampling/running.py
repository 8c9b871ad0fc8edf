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
def _insert(tail: Floats, value: float, spare: Floats) -> None:
    """Put a value in its place and drop the last. Without branches, so that it vectorises."""
    spare[0] = min(tail[0], value)
    for slot in range(len(tail) - 1):
        before, here = tail[slot], tail[slot + 1]
        raised = before if before > value else value
        spare[slot + 1] = here if here < raised else raised
    for slot in range(len(tail)):
        tail[slot] = spare[slot]


@kernel
def _running_lower(draws: Floats, level: float, stops: Ints) -> Floats:
    # Only the tail can matter, so keep it sorted and turn most draws away with one comparison.
    size = int(level * len(draws)) + 2
    tail, spare = np.full(size, np.inf), np.empty(size)
    trace = np.full(len(stops), np.nan)
    seen, start = 0, 0
    for point in range(len(stops)):
        for value in draws[start : stops[point]]:
            seen += not np.isnan(value)
            if value < tail[-1]:
                _insert(tail, value, spare)
        start = stops[point]
        if seen:
            position = level * (seen - 1)
            below = int(position)
            trace[point] = tail[below]
            if position > below and np.isfinite(tail[below]):
                trace[point] += (position - below) * (tail[below + 1] - tail[below])
    return trace
