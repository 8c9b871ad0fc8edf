"""What the spikes show of when they were recorded, since few files say."""

from collections.abc import Collection

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.recording.observed import Intervals

_TELLING_SPIKES = 10
_TELLING_GAPS = 5
_ENOUGH_SPIKES = 200_000
_LEAST_SHARE = 0.02
"""Of the spikes due in a part of the gaps between trials. With fewer, it wasn't recorded."""
_LAGS = np.r_[0, 0.1 * 1.5 ** np.arange(14)]
"""Seconds from a trial, which cut the gaps into parts."""
_SHARE_OF_GAPS = 0.25
"""That must reach a lag for it to count, so that one long break doesn't."""


def fills_the_gaps(trains: Collection[Floats], trials: Intervals) -> bool:
    """Whether no part of the time between trials lacks the spikes that were due in it.

    A file may hold a margin around each trial, or trials that the table leaves out. So the gaps are
    examined at each lag from a trial, as well as in quarters.
    """
    ends, starts = trials.stops[:-1], trials.starts[1:]
    if not len(starts):
        return True
    halves = (starts - ends) / 2
    n_lags = np.searchsorted(_LAGS, np.quantile(halves, 1 - _SHARE_OF_GAPS)) + 1
    lags = np.minimum(_LAGS[:n_lags, None], halves)
    quarters = np.linspace(ends, starts, 5)
    stride = 1 + sum(map(len, trains)) // _ENOUGH_SPIKES
    times = np.sort(np.concatenate([np.zeros(0), *(train[::stride] for train in trains)]))

    def counts(edges: Floats) -> Floats:
        return np.diff(np.searchsorted(times, edges), axis=0)

    rate = counts(trials.pairs.T).sum() / trials.duration
    # Units that are driven by the trials fire far less between them.
    middles = counts(quarters[1::2])
    if middles.sum() >= _TELLING_SPIKES and np.count_nonzero(middles) >= _TELLING_GAPS:
        rate = min(rate, middles.sum() / halves.sum())

    def parts(edges: Floats) -> Floats:
        """The spikes found in each, and those due."""
        return np.stack([counts(edges).sum(axis=1), rate * np.diff(edges, axis=0).sum(axis=1)])

    after, before = parts(ends + lags), parts(starts - lags[::-1])[:, ::-1]
    found, due = np.hstack([parts(quarters), (after + before).cumsum(axis=1)])
    if np.any((found <= _LEAST_SHARE * due) & (due >= _TELLING_SPIKES)):
        return False
    # There are many of these, so each needs more evidence.
    found, due = np.hstack([after, before])
    return not np.any((found <= _LEAST_SHARE * due) & (due >= 2 * _TELLING_SPIKES))


def recorded_span(trains: Collection[Floats], trials: Intervals) -> Intervals:
    """From a little before the first spike or trial to a little after the last."""
    fired = [times for times in trains if len(times)]
    if (count := sum(map(len, fired))) < _TELLING_SPIKES:
        return Intervals.always()
    first, last = min(times[0] for times in fired), max(times[-1] for times in fired)
    interval = (last - first) / count
    if count < _ENOUGH_SPIKES:
        # The ends lie outside the trials, where units may be much slower than in them.
        outside = np.count_nonzero(~trials.holds(np.concatenate(fired)))
        between = trials.stops[-1] - trials.starts[0] - trials.duration
        interval = max(interval, between / outside) if outside >= _TELLING_SPIKES else interval
    margin = _TELLING_SPIKES * interval
    return Intervals.of(
        [min(trials.starts[0], first - margin), max(trials.stops[-1], last + margin)]
    )
