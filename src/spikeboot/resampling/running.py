"""Running percentiles (Sarma et al. 2011): a limit recomputed as the resamples come in."""

from functools import lru_cache

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel
from spikeboot.resampling.intervals import BRACKET_Z

EVERY = 10


@lru_cache(maxsize=64)
def checkpoints(n: int) -> Ints:
    """Every tenth resample, and the last."""
    stops = np.minimum(np.arange(EVERY, max(n, 1) + EVERY, EVERY), n)
    stops.flags.writeable = False
    return stops


def running_quantile(draws: Floats, level: float) -> Floats:
    """The quantile of the draws so far at each checkpoint. NaN is skipped."""
    return follow_quantile(draws, level, checkpoints(len(draws)))[0]


def follow_quantile(draws: Floats, level: float, stops: Ints) -> tuple[Floats, float, int]:
    """The quantile at each stop; and at the last, its Monte Carlo error and the draws not NaN.

    Draws before the first stop are taken all at once, so a late start saves most of the work.
    """
    sign, level = (1.0, level) if level <= 0.5 else (-1.0, 1 - level)
    values = np.multiply(sign, draws, dtype=float)
    depth = int(level * len(values) + BRACKET_Z * abs(level * len(values)) ** 0.5) + 3
    early = values[: stops[0]]
    if depth < len(early):
        early.partition(depth)
    early[:depth].sort()
    trace, error, defined = _follow_lower(values, float(level), depth, stops)
    return sign * trace, error, defined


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
def _quantile(tail: Floats, level: float, seen: int) -> float:
    if not seen:
        return np.nan
    position = min(max(level, 0.0), 1.0) * (seen - 1)
    below = int(position)
    if position > below and np.isfinite(tail[below]):
        return tail[below] + (position - below) * (tail[below + 1] - tail[below])
    return tail[below]


@kernel
def _follow_lower(
    draws: Floats, level: float, depth: int, stops: Ints
) -> tuple[Floats, float, int]:
    """Of the draws before the first stop, the lowest `depth` come first, in order."""
    # Only the tail can matter, so keep it sorted and turn most draws away with one comparison.
    tail, spare, trace = np.empty(depth), np.empty(depth), np.empty(len(stops))
    seen, start = 0, stops[0]
    for index in range(start):
        seen += draws[index] == draws[index]
    for slot in range(depth):
        tail[slot] = draws[slot] if slot < seen else np.inf
    for point in range(len(stops)):
        for index in range(start, stops[point]):
            seen += draws[index] == draws[index]
            if draws[index] < tail[depth - 1]:
                _insert(tail, draws[index], spare)
        start, trace[point] = stops[point], _quantile(tail, level, seen)
    reach = BRACKET_Z * np.sqrt(level * (1 - level) / max(seen, 1))
    low, high = _quantile(tail, level - reach, seen), _quantile(tail, level + reach, seen)
    return trace, 0.0 if low == high else (high - low) / (2 * BRACKET_Z), seen
