"""Where a file's signals pause, its spikes did too, unless the spikes themselves say otherwise."""

from collections.abc import Iterable, Sequence

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.ingest.acquisition.streams import Stream
from spikeboot.ingest.handover import Notes
from spikeboot.recording.observed import Intervals, just_after

_MARGIN = 0.05
"""Seconds by which a system's channels may differ in when they start and stop."""
_SURELY_MISSED = 20
"""So many spikes were due in a gap, and none came."""


def recorded_by_any(streams: Sequence[Stream]) -> Intervals:
    return Intervals.of(np.vstack([np.zeros((0, 2)), *(s.recorded.pairs for s in streams)]))


def _silent_gaps(recorded: Intervals, trains: Iterable[Floats]) -> tuple[Floats, Floats]:
    """The gaps in `recorded` that are taken for pauses, and how many spikes were due in each.

    Some systems keep spikes while they skip the signal. So once any gap holds a spike, another is a
    pause only if its silence can't be chance.
    """
    gaps = (~recorded).pairs
    gaps = gaps[np.diff(gaps)[:, 0] > 2 * _MARGIN]
    cores = gaps + np.array([_MARGIN, -_MARGIN])
    held, total = np.zeros(len(gaps), int), 0
    starts, stops = gaps.T.copy()
    for train in trains:
        times = np.r_[-np.inf, np.sort(train[np.isfinite(train)]), np.inf]
        first, end = np.searchsorted(times[1:-1], cores.T) + 1
        held, total = held + end - first, total + len(times) - 2
        # A spike in a gap's margin was observed.
        last = times[first - 1]
        starts = np.where(last >= starts, just_after(last), starts)
        stops = np.minimum(stops, times[end])
    starts[np.isneginf(gaps[:, 0])] = -np.inf
    # A file's clock starts at 0, and how long it ran after its last signal is unknown.
    lengths = np.diff(np.clip(gaps, 0, max(0, recorded.stops[-1])))[:, 0]
    due = lengths * (total - held.sum()) / recorded.duration
    paused = (held == 0) & ((due >= _SURELY_MISSED) | ~held.any())
    return np.column_stack([starts, stops])[paused], due[paused]


def note_signal_gaps(recorded: Intervals, trains: Iterable[Floats], notes: Notes) -> None:
    if not len(recorded):
        return
    gaps, _ = _silent_gaps(recorded, trains)
    if len(gaps) and np.isneginf(gaps[0, 0]) and 0 < gaps[0, 1] <= _MARGIN:
        gaps[0, 1] = 0.0
    notes.unobserved(gaps, "paused")
    if count := int(np.isfinite(gaps).all(axis=1).sum()):
        notes.assume(f"spikes weren't recorded while acquisition paused ({count:,} times)")


def note_evident_gaps(recorded: Intervals, trains: Iterable[Floats], notes: Notes) -> None:
    """For spikes from another file, which needn't have paused. Times are shifted already."""
    gaps, due = _silent_gaps(recorded, trains)
    inner = np.isfinite(gaps).all(axis=1)
    all_silent = inner.sum() == np.sum(recorded.starts[1:] - recorded.stops[:-1] > 2 * _MARGIN)
    if all_silent and due[inner].sum() >= 5 * _SURELY_MISSED:
        notes.assume("no spike lies in a gap of the signal, so spikes weren't recorded then either")
        notes.unobserved(gaps[inner], "paused", shifted=True)
