"""The trials table, and times that count from a trial's start."""

from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError, suggest
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.ids import table_ids
from spikeboot.ingest.settings import TrialsSource
from spikeboot.ingest.sources.small_tables import counting_ids, refuse_repeats, with_the_rest
from spikeboot.ingest.tables.reading import read_batches
from spikeboot.ingest.tables.row_batch import Batch, join
from spikeboot.methods.shared.binning import edge_tolerance


def read_trials(source: TrialsSource, notes: Notes, *, needs_times: bool) -> pa.Table:
    # Trials that `keep` leaves out still take their numbers and their places on the clock.
    batch = join(read_batches(source, notes)) if source.path else _regular(source)
    everything = source.model_copy(update={"keep": {}})
    whole = join(read_batches(everything, Notes())) if source.keep and source.path else batch
    places = np.arange(len(batch)) if whole is batch else _places(batch, whole)
    known: dict[str, Any] = {}
    if batch.find("trial"):
        known["trial"] = table_ids(batch.ids("trial"))
        refuse_repeats(batch, known)
    else:
        known["trial"] = counting_ids(len(whole)).take(places)
        notes.assume("trials are numbered from 1 in order")
    if needs_times or source.every or batch.find("start"):
        known |= _times(source, batch, places)
        _check_overlap(batch, known["start"], known["stop"], notes)
        if not source.every:
            known |= _unlisted_events(source, batch, known, notes)
    else:  # Each trial has its own clock, as binned responses do.
        known |= _events(source, batch, np.zeros(len(batch)), np.zeros(len(batch)))
    return with_the_rest(batch, known)


def before_keep(source: TrialsSource | None) -> pa.Table | None:
    """With those that `keep` leaves out, if it does and they have sound times."""
    if source and source.keep:
        with suppress(InputError):
            return read_trials(source.model_copy(update={"keep": {}}), Notes(), needs_times=True)
    return None


def _regular(source: TrialsSource) -> Batch:
    if source.keep:
        raise InputError("trials: `keep` needs a file of trials. List fewer `blocks` instead.")
    rows = [block for block in product(*source.blocks.values()) for _ in range(source.count or 0)]
    columns = {name: pa.array([row[i] for row in rows]) for i, name in enumerate(source.blocks)}
    return Batch(source, columns, np.arange(len(rows)) + 1, "trial")


def _places(kept: Batch, whole: Batch) -> Ints:
    if np.any(np.diff(whole.rows) <= 0):
        raise InputError(f"{whole.source.path}: `keep` works on one file of trials, not several.")
    return np.searchsorted(whole.rows, kept.rows)


def _times(source: TrialsSource, batch: Batch, places: Ints) -> dict[str, Floats]:
    origin = source.shift + places.astype(np.float64) * (source.every or 0.0)
    if not source.every:
        if not batch.find("start"):
            raise InputError(
                f"{source.path}: no column 'start' (found: {', '.join(batch.columns)[:400]}). Say "
                "which it is with `columns: {start: ...}`, or space the trials with `every`."
            )
        start = origin + batch.seconds(batch.require("start"))
    elif (column := batch.find("start")) and np.any(batch.seconds(column) != 0):
        raise InputError(f"{source.path}: the trials have start times, so remove `every`.")
    else:
        start = origin
    times = {"start": start, "stop": _stops(source, batch, origin, start)}
    if (column := batch.find("duration")) and not batch.find("stop"):
        times["duration"] = batch.seconds(column)
    return times | _events(source, batch, origin, start)


def _events(source: TrialsSource, batch: Batch, origin: Floats, start: Floats) -> dict[str, Floats]:
    times = {
        name: origin + batch.seconds(batch.require(name), required=False)
        for name in source.events or ()
    }
    return times | {name: start + offset for name, offset in source.event_offsets.items()}


def _stops(source: TrialsSource, batch: Batch, origin: Floats, start: Floats) -> Floats:
    column = batch.find("stop") or batch.find("duration")
    if column and source.duration:
        raise InputError(f"{source.path}: column '{column}' ends the trials, so remove `duration`.")
    if not column and (length := source.duration or source.every):
        return start + length
    column = column or batch.require("stop")
    stop = (origin if batch.find("stop") else start) + batch.seconds(column)
    if len(bad := np.flatnonzero(stop <= start)):
        raise batch.fault(bad[0], column, "the trial doesn't stop after its start. Correct it.")
    return stop


def _unlisted_events(
    source: TrialsSource, batch: Batch, known: dict[str, Any], notes: Notes
) -> dict[str, Floats]:
    """A column that falls inside its trials once converted holds times, and must move with them."""
    events = {}
    used = {batch.find(name) for name in known}
    ours = {batch.find(name): name for name in source.columns}
    for column in (column for column in batch.columns if column not in used):
        try:
            times = source.shift + batch.seconds(column, required=False)
        except InputError:
            continue
        inside = np.sum((times >= known["start"]) & (times <= known["stop"]))
        moved = source.shift or batch.ticks_per_second(column) != 1
        if moved and inside >= max(3, np.sum(~np.isnan(times)) / 2):
            events[ours.get(column, column)] = times
            notes.assume(f"'{column}' holds times, so it is converted as `start` is")
    return events


def _check_overlap(batch: Batch, start: Floats, stop: Floats, notes: Notes) -> None:
    order = np.argsort(start, kind="stable")
    if len(same := np.flatnonzero(np.diff(start[order]) == 0)):
        raise batch.fault(
            order[same[0] + 1],
            batch.require("start"),
            f"the trial starts with the one in {batch.row_word} {batch.rows[order[same[0]]]}. "
            "Give times on the recording's clock or, if every trial starts at 0, add `every`.",
        )
    reached = np.maximum.accumulate(stop[order])[:-1]
    if count := int(np.sum(start[order][1:] < reached - edge_tolerance(reached))):
        notes.read["overlapping"] = count
        notes.cautions.append(
            f"{count} of {len(start)} trials begin before an earlier one stops. Windows that "
            "share spikes aren't independent, as resampling of trials assumes."
        )


def rows_in_trials(batch: Batch, trials: pa.Table | None, name: str) -> Ints:
    """For each row, the earliest trial that has the same value in the column `name`."""
    if trials is None or "start" not in trials.column_names:
        raise InputError(
            f"{batch.source.path}: its times count from each {name}'s start, so add `trials` "
            "with a `start` column, or with `every` to lay them end to end."
        )
    if name not in trials.column_names:
        hint = suggest(name, ["recording", *trials.column_names])
        raise InputError(f"{batch.source.path}: `time_reference`: trials have no '{name}'. {hint}")
    order = np.argsort(trials["start"].to_numpy(), kind="stable")
    known = trials[name].combine_chunks().cast(pa.string()).take(order)
    ids = batch.ids(name)
    found = pc.index_in(ids, known)
    if found.null_count:
        found = pc.index_in(table_ids(ids, known.to_pylist()), known)
    if (row := pc.index(found.is_null(), True).as_py()) >= 0:
        problem = f"{name} '{ids[row]}' is not in the trials. Add it, or leave it out with `keep`."
        raise batch.fault(row, batch.require(name), problem)
    return order[found.to_numpy()]
