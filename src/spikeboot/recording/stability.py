"""Units that appear, vanish or step in rate, as when a probe drifts or a cell is lost."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.recording.model import Recording
from spikeboot.recording.observed import Intervals

_BINS = 60
_LEAST_BINS = 3
_LEAST_SPIKES = 50
_LEAST_RATIO = 3.0
_NEARLY_SILENT = 0.1
_LEAST_T = 7.0
"""Far above a test's usual threshold, since it is the best of many splits of a bursty series."""
_LEAST_SILENCE = 0.1
_TIMES_THE_NEXT = 4
_BESIDE = 1e-6


@dataclass(frozen=True)
class Change:
    kind: Literal["appears", "vanishes", "comes and goes", "drops out", "steps"]
    doubtful: Intervals
    """The time to leave out: where the unit is nearly silent, or else the shorter of its states."""
    ratio: float
    """Its rate in that time over its rate in the rest."""


def rate_change(times: Floats, observed: Intervals) -> Change | None:
    """The stretch of finite observed time whose rate differs most from the rest, if it stands out.

    Counts in bins are compared by their own spread, so bursts and slow waves don't pass for steps.
    """
    joined = _joined(times, observed)
    if len(joined) < _LEAST_SPIKES or not observed.duration > 0:
        return None
    total = observed.duration
    found = _step(joined, total) or _long_silence(joined, total)
    if found is None:
        return None
    low, high = found
    inside = np.diff(np.searchsorted(joined, found))[0]
    rates = inside / (high - low), (len(joined) - inside) / (total - high + low)
    if max(rates) < _LEAST_RATIO * min(rates):
        return None
    silent = min(rates) <= _NEARLY_SILENT * max(rates)
    doubt_inside = rates[0] < rates[1] if silent else high - low < total / 2
    start = _unjoined(low, observed) if low > 0 else -np.inf
    stretch = Intervals.of([start, _unjoined(high, observed) if high < total else np.inf])
    doubtful = stretch if doubt_inside else ~stretch
    own, rest = rates if doubt_inside else rates[::-1]
    return Change(_kind(doubtful) if silent else "steps", doubtful, own / rest)


def unsteady_units(recording: Recording) -> dict[str, Change]:
    """Over the time that the trials span or, without trials, the position or the spikes."""
    trains = {unit: recording.spike_times(unit) for unit in recording.unit_ids}
    if recording.has("trials") and "start" in recording.trials:
        span = Intervals.of(recording.trials[["start", "stop"]])
        if recording.is_continuous:
            span = Intervals.of([span.starts[0], span.stops[-1]])
    elif recording.has("position"):
        span = Intervals.of(recording.position["time"].iloc[[0, -1]])
    else:
        ends = np.array([(t[0], t[-1]) for t in trains.values() if len(t)] or [(0, 0)])
        span = Intervals.of([ends.min(), ends.max()])
    changes = {u: rate_change(times, span & recording.observed(u)) for u, times in trains.items()}
    return {unit: change for unit, change in changes.items() if change}


def _step(joined: Floats, total: float) -> tuple[float, float] | None:
    edges = np.linspace(0, total, _BINS + 1)
    first, end, t = _best_stretch(np.sqrt(np.diff(np.searchsorted(joined, edges)) + 0.375))
    return _refined(joined, edges, first, end) if t >= _LEAST_T else None


def _long_silence(joined: Floats, total: float) -> tuple[float, float] | None:
    """A unit that fires in rare bursts has too uneven a count to show a step, even to nothing."""
    marks = np.r_[0, joined, total]
    gaps = np.diff(marks)
    longest = int(gaps.argmax())
    if gaps[longest] < max(_LEAST_SILENCE * total, _TIMES_THE_NEXT * np.partition(gaps, -2)[-2]):
        return None
    return marks[longest] + _BESIDE * (longest > 0), marks[longest + 1]


def _kind(silence: Intervals) -> Literal["appears", "vanishes", "comes and goes", "drops out"]:
    if np.isinf(silence.starts[0]):
        return "comes and goes" if len(silence) == 2 else "appears"
    return "vanishes" if np.isinf(silence.stops[0]) else "drops out"


def _elapsed(observed: Intervals) -> Floats:
    return np.r_[0, np.cumsum(observed.stops - observed.starts)]


def _joined(times: Floats, observed: Intervals) -> Floats:
    """The observed ones of sorted times, on a clock that runs only while the unit is observed."""
    counts = times.searchsorted(observed.stops) - times.searchsorted(observed.starts)
    return observed.within(times) - np.repeat(observed.starts - _elapsed(observed)[:-1], counts)


def _unjoined(time: float, observed: Intervals) -> float:
    elapsed = _elapsed(observed)
    part = min(int(np.searchsorted(elapsed, time, "right")), len(observed)) - 1
    return float(observed.starts[part] + time - elapsed[part])


@cache
def _stretches(n: int) -> tuple[Ints, Ints]:
    first, end = np.triu_indices(n, _LEAST_BINS)
    allowed = ((first == 0) | (first >= _LEAST_BINS)) & (end <= n - _LEAST_BINS)
    return first[allowed], end[allowed]


def _best_stretch(values: Floats) -> tuple[int, int, float]:
    """Its first and end bin, and its two-sample t. One that ends last is given as the rest."""
    n, sums = len(values), np.r_[0, np.cumsum(values - values.mean())]
    first, end = _stretches(n)
    explained = (sums[end] - sums[first]) ** 2 * n / ((end - first) * (n - end + first))
    best = int(explained.argmax())
    # A Poisson count's root has a variance of 1/4, which silent bins don't show.
    noise = max((n * values.var() - explained[best]) / (n - 2), 0.125)
    return int(first[best]), int(end[best]), float(np.sqrt(explained[best] / noise))


def _refined(joined: Floats, edges: Floats, first: int, end: int) -> tuple[float, float]:
    """Move each end of the stretch to the nearby spike that makes the two rates likeliest."""
    width, inside = edges[1], np.diff(np.searchsorted(joined, edges[[first, end]]))[0]
    rate = (inside + 0.5) / (width * (end - first))
    rest = (len(joined) - inside + 0.5) / (width * (_BINS - end + first))

    def moved(edge: float, before: float, after: float) -> float:
        near = joined[np.abs(joined - edge) < 2 * width]
        if not len(near):
            return edge
        gain = np.arange(len(near)) * np.log(before / after) - (before - after) * near
        # The spike itself belongs to the side with the higher rate.
        return float(near[gain.argmax()]) + _BESIDE * np.sign(before - after)

    low = moved(edges[first], rest, rate) if first else 0.0
    high = moved(edges[end], rate, rest)
    return (low, high) if high > low else (edges[first], edges[end])
