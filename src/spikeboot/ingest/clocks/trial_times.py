"""Spike times that count from their trial's start."""

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import SpikesSource
from spikeboot.ingest.sources.trials import rows_in_trials
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.methods.shared.binning import edge_tolerance


def refuse_restart(
    source: SpikesSource, unit: str, times: Floats, latest: dict[str, float], column: str
) -> None:
    present = np.append(latest.get(unit, -np.inf), times[~np.isnan(times)])
    latest[unit] = present[-1]
    if np.any(np.diff(present) < 0):
        raise InputError(
            f"{source.path}: the times of unit '{unit}' restart, and there is a {column} column. "
            f"Add `time_reference: {column}` if they count from each {column}'s start, "
            "or `time_reference: recording` if they are only unsorted."
        )


def on_the_clock(
    source: SpikesSource, batch: Batch, times: Floats, trials: pa.Table | None, notes: Notes
) -> tuple[Floats, Ints | None]:
    """The times, and the rows of the trials that they counted from."""
    reference = source.time_reference
    times = times + source.shift
    if reference in (None, "recording"):
        return times, None
    rows = rows_in_trials(batch, trials, str(reference))
    assert trials is not None
    start, stop = trials["start"].to_numpy(), trials["stop"].to_numpy()
    times = times + start[rows]
    if reference == "trial":
        order = np.argsort(start)
        host = order[np.maximum(np.searchsorted(start[order], times, side="right") - 1, 0)]
        outside = (times < start[rows]) | (times > stop[rows])
        strays = outside & (times >= start[host]) & (times < stop[host])
        if strays.any():
            raise batch.fault(
                int(strays.argmax()),
                batch.require("trial"),
                "the spike lies outside this trial and inside another. Check `time_unit`, and "
                "that times count from the trial's start (`shift` moves them).",
            )
        _refuse_shared_time(batch, times, start, stop)
        notes.read["outside_their_trial"] = notes.read.get("outside_their_trial", 0) + int(
            outside.sum()
        )
    return times, rows


def _refuse_shared_time(batch: Batch, times: Floats, start: Floats, stop: Floats) -> None:
    """A spike listed under two trials that overlap would count twice in each."""
    begun = np.searchsorted(np.sort(start + edge_tolerance(start)), times)
    ended = np.searchsorted(np.sort(stop - edge_tolerance(stop)), times)
    if len(shared := np.flatnonzero(begun - ended > 1)):
        raise batch.fault(
            shared[0],
            batch.require("trial"),
            "the spike falls where two trials overlap, so each would get the other's spikes. "
            "Give times on the recording's clock, or lay the trials end to end with `every`.",
        )
