"""The table of unobserved time: what files say, what the spikes show, and the user's `exclude`."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import Excluded, ExcludeSource, RecordingSources, SpikesSource
from spikeboot.ingest.tables.reading import read_batches
from spikeboot.ingest.tables.row_batch import Batch, join
from spikeboot.ingest.text.spelling import MISSING
from spikeboot.recording.exclusions import Gap, excluded_gaps
from spikeboot.recording.model import SIGNALS
from spikeboot.recording.observed import GAP_COLUMNS, Intervals, ObservedTime

_SCHEMA = pa.schema(
    (name, pa.float64() if name in ("start", "stop") else pa.string()) for name in GAP_COLUMNS
)
_SURELY_MISSED = 100
"""So many spikes were due between the trials, and none came."""


def note_trials_alone(
    source: SpikesSource, trains: Mapping[str, Floats], trials: pa.Table | None, notes: Notes
) -> None:
    """Many files hold only the trials' spikes, and don't say so."""
    if trials is None or "start" not in trials.column_names or source.continuous:
        return
    spans = Intervals.of(np.column_stack([trials["start"], trials["stop"]]))
    if source.continuous is None:
        # A spike may be stamped with its trial's very end.
        padded = Intervals.of(spans.pairs + np.array([-1e-3, 1e-3]))
        due = sum(map(len, trains.values())) * (np.ptp(padded.pairs) / padded.duration - 1)
        if source.events or due < _SURELY_MISSED:
            return
        if not all(padded.holds(times).all() for times in trains.values()):
            return
        notes.assume(
            "no spike lies outside the trials, so only the trials were recorded; if the units "
            "were silent between them, add `continuous: true`"
        )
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
    unit, channel = (_names(batch, name) for name in ("unit", "channel"))
    return [
        Excluded(start=_given(a), stop=_given(b), unit=u, channel=c)
        for a, b, u, c in zip(start, stop, unit, channel, strict=True)
        if u or c or not np.isnan([a, b]).all()
    ]


def _names(batch: Batch, name: str) -> list[str | None]:
    if not batch.find(name):
        return [None] * len(batch)
    wanted = batch.source.columns.get(name)
    columns = [batch.named(one) or one for one in wanted] if isinstance(wanted, list) else None
    rows = zip(*(batch.text(c).to_pylist() for c in columns or [batch.require(name)]), strict=True)
    return [None if {c.lower() for c in row} <= set(MISSING) else "/".join(row) for row in rows]


def _given(time: float) -> float | None:
    return None if np.isnan(time) else time


def unobserved_table(
    sources: RecordingSources,
    excluded: list[Excluded],
    units: Collection[str],
    notes: Mapping[str, Notes],
) -> pa.Table | None:
    """None if all was observed. `units` include those that weren't kept."""
    names = {kind: notes[kind].read["channels"] for kind in SIGNALS if kind in notes}
    place = getattr(sources.exclude, "path", "exclude")
    asked = excluded_gaps(place, excluded, names | {"spikes": units})
    gaps = [*_from_files(sources, notes), *asked]
    rows = [dict(zip(GAP_COLUMNS, gap, strict=True)) for gap in gaps]
    return pa.Table.from_pylist(rows, _SCHEMA) if rows else None


def count_unobserved_spikes(table: pa.Table, trains: Mapping[str, Floats], notes: Notes) -> None:
    """They stay in the spikes' table, and no analysis uses them."""
    observed = ObservedTime(table.to_pandas())
    gaps = {unit: (~observed.of("spikes", unit)).pairs for unit in trains}
    counts = (np.diff(np.searchsorted(trains[unit], gaps[unit])).sum() for unit in trains)
    notes.read["in_unobserved_time"] = int(sum(counts))


def _from_files(sources: RecordingSources, notes: Mapping[str, Notes]) -> Iterator[Gap]:
    for kind, source in sources.given().items():
        for gap in notes[kind].gaps if kind in notes else ():
            shift = 0.0 if gap.shifted else getattr(source, "shift", 0.0)
            for start, stop in gap.times.pairs + shift:
                yield (None if gap.everywhere else kind), gap.name, start, stop, gap.reason
