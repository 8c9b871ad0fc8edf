"""The steps in which a unit, and the time since its last spike, were observed."""

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.place_field import Trajectory
from spikeboot.recording.model import Recording
from spikeboot.recording.observed import Intervals

FORGOTTEN = 1.0
"""Seconds of observed silence after which it no longer matters just when the last spike was."""


def observed_part(recording: Recording, unit: str, path: Trajectory) -> tuple[Floats, Trajectory]:
    """The spikes and steps to fit. After a gap, steps resume with a spike or a long silence.

    The end of each gap is among the spikes, outside the steps, so that no wait reaches across it.
    """
    # Where no gap is known, the tracking says better than the spikes do when recording went on.
    observed = recording.observed(unit) if recording.has("unobserved") else Intervals.always()
    spikes = recording.observed_spikes(unit)
    if recording.has("trials") and "start" in recording.trials and not recording.is_continuous:
        observed &= Intervals.of(recording.trials[["start", "stop"]])
        spikes = spikes[observed.holds(spikes)]
    if observed.covers(path.start, path.stop):
        return spikes, path
    following = np.append(spikes, np.inf)[spikes.searchsorted(observed.starts)]
    resumed = np.minimum(following + 1e-5, observed.starts + FORGOTTEN)
    known = Intervals.of(np.column_stack([resumed, observed.stops]))
    marks = observed.starts[np.isfinite(observed.starts)] - path.bin_width / 2
    kept = known.covers(path.times, path.times + path.bin_width)
    return np.sort(np.append(spikes, marks)), path.only(kept)
