"""Observed time from the marks that a system writes as it starts and stops recording."""

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import Source
from spikeboot.recording.observed import Intervals, just_after

_BUFFERED = 1.0
"""Seconds by which spikes that were waiting to be written may lie outside the marks."""


def recorded_between(starts: ArrayLike, stops: ArrayLike) -> Intervals:
    """All but the time before a first start, and from each stop to the next start."""
    starts, stops = np.sort(np.asarray(starts, float)), np.sort(np.asarray(stops, float))
    resumed = np.append(starts, np.inf)[np.searchsorted(starts, stops)]
    # Of two stops in a row, the first lacks the start that followed it.
    paused = np.column_stack([stops, resumed])[resumed <= np.append(stops[1:], np.inf)]
    if len(starts) and not np.any(stops < starts[0]):
        paused = np.vstack([[-np.inf, starts[0]], paused])
    return ~Intervals.of(paused)


def holds_all(recorded: Intervals, times: Floats) -> bool:
    return bool(recorded.covers(times, times).all())


def note_pauses(recorded: Intervals, trains: Collection[Floats], notes: Notes) -> None:
    """A pause with spikes well inside it was none, so the marks are believed only elsewhere."""
    pauses = (~recorded).pairs
    if not len(pauses):
        return
    inside = np.concatenate([np.zeros(0), *(t[~recorded.holds(t)] for t in trains)])
    which = np.searchsorted(pauses[:, 0], inside, "right") - 1
    after, before = inside - pauses[which, 0], pauses[which, 1] - inside
    doubted = np.unique(which[np.minimum(after, before) > _BUFFERED])
    if len(doubted):
        notes.cautions.append(
            f"There are spikes in {len(doubted)} of the stretches in which the recording is marked "
            "as stopped, so those count as recorded. Check that the files share one clock."
        )
    late = after <= before
    np.maximum.at(pauses[:, 0], which[late], just_after(inside[late]))
    np.minimum.at(pauses[:, 1], which[~late], inside[~late])
    notes.unobserved(np.delete(pauses, doubted, axis=0), "paused")


def note_shared_pauses(source: Source, recorded: Intervals, notes: Notes) -> None:
    """The events' file knows of pauses that an export of its spikes has forgotten."""
    pauses = (~recorded).pairs
    if source.kind == "trials":
        notes.unobserved(pauses[np.isfinite(pauses).all(axis=1)], "paused", everywhere=True)


def note_joins(times: Floats, rate: float, notes: Notes) -> None:
    """Where a file goes on after a pause of unknown length. No window may reach across one."""
    if len(times):
        notes.unobserved(np.column_stack([times - 1 / rate, times]), "paused")
        notes.cautions.append(
            f"The recording was paused {len(times)} times, first at {times[0]:g} s, and the file "
            "doesn't say for how long. Its own events stay aligned, but another system's won't."
        )
