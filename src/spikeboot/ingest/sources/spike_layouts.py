"""Spike times from tables, in each of the layouts."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.clocks.sample_times import Sampling
from spikeboot.ingest.handover import Notes, pick
from spikeboot.ingest.ids import whole_ids
from spikeboot.ingest.limits import MOST_UNITS
from spikeboot.ingest.settings import SpikesSource
from spikeboot.ingest.sources.trials import TOUCHING, rows_in_trials
from spikeboot.ingest.tables.reading import read_batches
from spikeboot.ingest.tables.row_batch import Batch

Pieces = Iterator[tuple[str, Floats]]


def trains_from_tables(
    source: SpikesSource, trials: pa.Table | None, notes: Notes
) -> dict[str, Floats]:
    layout = "trains" if "time" in source.axis_names else source.layout
    if layout != "trains" and source.start is not None:
        raise InputError(f"{source.path}: `start` is for 0/1 trains. To move times, use `shift`.")
    if layout != "trains" and source.rate and source.time_unit is None:
        raise InputError(
            f"{source.path}: `rate` alone leaves the times as they are. Add `time_unit: samples` "
            "if they count samples, or `layout: trains` if the file holds 0/1 trains."
        )
    read = {"long": _long, "columns": _columns, "rows": _rows, "trains": _trains}[layout]
    pieces: dict[str, list[Floats]] = defaultdict(list)
    for unit, times in read(source, trials, notes):
        pieces[unit].append(times)
        if len(pieces) > MOST_UNITS:
            raise InputError(
                f"{source.path}: more than {MOST_UNITS:,} units. Check which column holds the ids."
            )
    for part, fields in source.parts():
        if not part.file.stat().st_size and ("unit" in fields or not fields):
            pieces[fields.get("unit", part.file.stem)].append(np.zeros(0))
    names = zip(whole_ids(list(pieces)), list(pieces), strict=True)
    return {name: np.concatenate(pieces.pop(typed)) for name, typed in names}


def _long(source: SpikesSource, trials: pa.Table | None, notes: Notes) -> Pieces:
    latest: dict[str, float] = {}
    electrodes: dict[str, str] = {}
    for batch in read_batches(source, notes):
        alone = len(batch.own_columns) == 1
        if alone and batch.own_columns[0] == batch.find("unit"):
            batch.require("time")
        if batch.numbered and not alone and not source.columns:
            raise InputError(
                f"{batch.source.path}: {len(batch.own_columns)} columns and no header. Number them "
                "with `columns: {unit: 1, time: 2}`, or set `layout` to columns, rows or trains. "
                'For one column with decimal commas, set `decimal: ","`.'
            )
        column = batch.own_columns[0] if alone else batch.require("time")
        times = _on_the_clock(source, batch, batch.seconds(column, required=False), trials, notes)
        if alone and not batch.find("unit"):
            name = column if batch.numbered and source.variable else batch.source.file.stem
            notes.assume("a lone column is one unit's times, named after its file or variable")
            groups = [(name, times)]
        else:
            groups = _grouped(batch.ids("unit"), times)
            _refuse_shared_numbers(batch, electrodes)
        restarts = [
            name for name in ("trial", *batch.fields) if name != "unit" and batch.find(name)
        ]
        for unit, group in groups:
            if restarts and source.time_reference is None:
                _refuse_restart(source, unit, group, latest, restarts[0])
            yield unit, group


def _grouped(ids: pa.Array, times: Floats) -> list[tuple[str, Floats]]:
    units = ids.dictionary_encode()
    codes = units.indices.to_numpy()
    if len(units.dictionary) < 2**16:
        codes = codes.astype(np.uint16)  # NumPy sorts these by radix, in linear time.
    groups = np.split(times[np.argsort(codes, kind="stable")], np.bincount(codes).cumsum()[:-1])
    return list(zip(units.dictionary.to_pylist(), groups, strict=True))


def _refuse_shared_numbers(batch: Batch, electrodes: dict[str, str]) -> None:
    """Sorters number units within each electrode, and such units must not be merged."""
    column = batch.named("channel") or batch.named("electrode") or batch.named("tetrode")
    if column is None or "unit" in batch.source.columns:
        return
    pairs = pa.table({"unit": batch.ids("unit"), "place": batch.text(column)})
    for pair in pairs.group_by(["unit", "place"], use_threads=False).aggregate([]).to_pylist():
        if electrodes.setdefault(pair["unit"], pair["place"]) != pair["place"]:
            unit = batch.require("unit")
            raise InputError(
                f"{batch.source.path}: unit '{pair['unit']}' is on more than one {column}. Add "
                f"`columns: {{unit: [{column}, {unit}]}}` if these are different units, or "
                f"`columns: {{unit: {unit}}}` if they are one."
            )


def _refuse_restart(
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


def _on_the_clock(
    source: SpikesSource, batch: Batch, times: Floats, trials: pa.Table | None, notes: Notes
) -> Floats:
    reference = source.time_reference
    times = times + source.shift
    if reference in (None, "recording"):
        return times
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
    return times


def _refuse_shared_time(batch: Batch, times: Floats, start: Floats, stop: Floats) -> None:
    """A spike listed under two trials that overlap would count twice in each."""
    begun = np.searchsorted(np.sort(start) + TOUCHING, times)
    ended = np.searchsorted(np.sort(stop) - TOUCHING, times)
    if len(shared := np.flatnonzero(begun - ended > 1)):
        raise batch.fault(
            shared[0],
            batch.require("trial"),
            "the spike falls where two trials overlap, so each would get the other's spikes. "
            "Give times on the recording's clock, or lay the trials end to end with `every`.",
        )


def _columns(source: SpikesSource, trials: pa.Table | None, notes: Notes) -> Pieces:
    for batch in read_batches(source, notes):
        for unit in batch.own_columns:
            if unit != batch.find("trial"):
                times = batch.seconds(unit, required=False)
                yield unit, _on_the_clock(source, batch, times, trials, notes)


def _rows(source: SpikesSource, trials: pa.Table | None, notes: Notes) -> Pieces:
    count = 0
    for batch in read_batches(source, notes):
        named = [column for name in ("unit", "trial") if (column := batch.find(name))]
        columns = [column for column in batch.own_columns if column not in named]
        times = [batch.seconds(column, required=False) for column in columns]
        rows = np.column_stack([_on_the_clock(source, batch, t, trials, notes) for t in times])
        numbers = map(str, range(count + 1, (count := count + len(batch)) + 1))
        yield from zip(
            batch.ids("unit").to_pylist() if batch.find("unit") else numbers, rows, strict=True
        )


def _trains(source: SpikesSource, trials: pa.Table | None, notes: Notes) -> Pieces:
    sampling = Sampling(source, trials, notes)
    for batch in read_batches(source, notes):
        times = sampling.times(batch)
        columns = sampling.signal_columns(batch)
        for column in pick(source, columns, None if "unit" in batch.fields else source.select):
            train = batch.numbers(column)
            if len(bad := np.flatnonzero((train != 0) & (train != 1) & ~np.isnan(train))):
                problem = (
                    f"{train[bad[0]]:g} is not 0 or 1. List the trains' columns in `select`; "
                    "counts in wide bins belong in `responses`."
                )
                raise batch.fault(bad[0], column, problem)
            notes.drop("missing_samples", np.isnan(train).sum())
            yield _train_name(source, batch, column, len(columns)), times[train == 1]


def _train_name(source: SpikesSource, batch: Batch, column: str, width: int) -> str:
    if "unit" in batch.fields:
        return batch.fields["unit"] + f"/{column}" * (width > 1)
    several_files = batch.source.path != source.path and not batch.fields
    return f"{batch.source.file.stem}/{column}" if several_files else column
