"""The table of unobserved time: what files say, what the spikes show, and the user's `exclude`."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import Excluded, ExcludeSource, RecordingSources
from spikeboot.ingest.tables.reading import read_batches
from spikeboot.ingest.tables.row_batch import join
from spikeboot.recording.observed import (
    GAP_COLUMNS,
    Intervals,
    ObservedTime,
    spikes_between_trials,
)

_SCHEMA = pa.schema(
    (name, pa.float64() if name in ("start", "stop") else pa.string()) for name in GAP_COLUMNS
)
_SURELY_MISSED = 100
"""So many spikes were due between the trials, and none came."""
Gap = tuple[str | None, str | None, float, float, str]


def note_trials_alone(trains: Mapping[str, Floats], trials: pa.Table | None, notes: Notes) -> None:
    """Many files hold only the trials' spikes, and don't say so."""
    if trials is None or "start" not in trials.column_names:
        return
    spans = Intervals.of(np.column_stack([trials["start"], trials["stop"]]))
    # A spike may be stamped with its trial's very end.
    padded = Intervals.of(spans.pairs + np.array([-1e-3, 1e-3]))
    if spikes_between_trials(trains.values(), padded)[1] * 4 < _SURELY_MISSED:
        return
    if all(padded.holds(times).all() for times in trains.values()):
        notes.assume("no spike lies outside the trials, so only the trials were recorded")
        notes.observed_only(spans.pairs, "between_trials", shifted=True)


def read_exclude(given: ExcludeSource | list[Excluded], notes: Notes) -> list[Excluded]:
    if isinstance(given, list):
        return given
    if not (batches := list(read_batches(given, notes))):
        return []
    batch = join(batches)
    # An empty cell is the recording's start, or its end.
    start, stop = (
        given.shift + batch.seconds(batch.require(end), required=False) for end in ("start", "stop")
    )
    if len(bad := np.flatnonzero(stop <= start)):
        raise batch.fault(bad[0], batch.require("stop"), "it isn't after the start. Correct it.")
    unit, channel = (
        batch.text(column).to_pylist() if (column := batch.find(name)) else [None] * len(batch)
        for name in ("unit", "channel")
    )
    return [
        Excluded(start=_given(a), stop=_given(b), unit=u or None, channel=c or None)
        for a, b, u, c in zip(start, stop, unit, channel, strict=True)
        if u or c or not np.isnan([a, b]).all()
    ]


def _given(time: float) -> float | None:
    return None if np.isnan(time) else time


def unobserved_table(
    sources: RecordingSources,
    excluded: list[Excluded],
    units: Collection[str],
    notes: Mapping[str, Notes],
) -> pa.Table | None:
    """None if all was observed."""
    gaps = [*_from_files(sources, notes), *_from_the_user(sources, excluded, units, notes)]
    rows = [dict(zip(GAP_COLUMNS, gap, strict=True)) for gap in gaps]
    return pa.Table.from_pylist(rows, _SCHEMA) if rows else None


def count_unobserved_spikes(table: pa.Table, trains: Mapping[str, Floats], notes: Notes) -> None:
    """They stay in the spikes' table, and no analysis uses them."""
    observed = ObservedTime(table.to_pandas())
    counts = (np.sum(~observed.of("spikes", unit).holds(times)) for unit, times in trains.items())
    notes.read["in_unobserved_time"] = int(sum(counts))


def _from_files(sources: RecordingSources, notes: Mapping[str, Notes]) -> Iterator[Gap]:
    for kind, source in sources.given().items():
        for gap in notes[kind].gaps if kind in notes else ():
            shift = 0.0 if gap.shifted else getattr(source, "shift", 0.0)
            for start, stop in gap.times.pairs + shift:
                yield (None if gap.everywhere else kind), gap.name, start, stop, gap.reason


def _from_the_user(
    sources: RecordingSources,
    excluded: list[Excluded],
    units: Collection[str],
    notes: Mapping[str, Notes],
) -> Iterator[Gap]:
    place = getattr(sources.exclude, "path", "exclude")
    channels = {
        channel: kind
        for kind in ("signals", "emg")
        if kind in notes
        for channel in notes[kind].read["channels"]
    }
    for one in excluded:
        times = (
            -np.inf if one.start is None else one.start,
            np.inf if one.stop is None else one.stop,
        )
        for what, name, known in (("unit", one.unit, units), ("channel", one.channel, channels)):
            if name is not None and name not in known:
                raise InputError(f"{place}: there is no {what} '{name}'. {suggest(name, known)}")
        if one.unit is not None:
            yield "spikes", one.unit, *times, "excluded"
        if one.channel is not None:
            yield channels[one.channel], one.channel, *times, "excluded"
        if one.unit is None and one.channel is None:
            yield None, None, *times, "excluded"
