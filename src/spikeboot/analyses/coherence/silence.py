"""Time in which a channel was recorded but no spikes were sorted, which would dilute coherence."""

import numpy as np

from spikeboot.recording.model import Recording
from spikeboot.recording.observed import Intervals, just_after

_AT_AN_END, _IN_THE_MIDDLE = 0.02, 0.1
"""The least share of the time in use. Coherence falls by about the share that is silent."""
_SPIKES_DUE = 20


def long_silences(recording: Recording, used: Intervals, *, longer_than: float = 0.0) -> Intervals:
    """The long stretches of the finite time `used` in which none of the recording's units fired."""
    trains = (times[used.holds(times)] for times in map(recording.spike_times, recording.unit_ids))
    spikes = np.sort(np.concatenate([np.zeros(0), *trains]))
    if not len(spikes):
        return Intervals.of([])
    edges, lengths = np.r_[used.starts[0], spikes, used.stops[-1]], used.stops - used.starts
    so_far = np.column_stack([lengths.cumsum() - lengths, lengths.cumsum()])
    gaps = np.diff(np.interp(edges, used.pairs.ravel(), so_far.ravel()))
    shares = np.r_[_AT_AN_END, np.full(len(spikes) - 1, _IN_THE_MIDDLE), _AT_AN_END]
    least = np.maximum(shares, _SPIKES_DUE / len(spikes)) * used.duration
    starts = np.r_[edges[0], just_after(spikes)]
    silences = np.column_stack([starts, edges[1:]])[gaps > np.maximum(least, longer_than)]
    return Intervals.of(silences) & used
