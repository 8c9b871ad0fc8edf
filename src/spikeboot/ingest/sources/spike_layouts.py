"""Spike times from tables, in each of the layouts."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.ingest.arrays.axes import times_alone, unpadded
from spikeboot.ingest.arrays.cell_trains import unit_labels
from spikeboot.ingest.clocks.trial_times import on_the_clock, refuse_restart
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.ids import whole_ids
from spikeboot.ingest.limits import MOST_UNITS
from spikeboot.ingest.settings import SpikesSource
from spikeboot.ingest.sources.held_trials import HeldTrials, filed_by, is_filed
from spikeboot.ingest.sources.sampled_trains import sampled_trains
from spikeboot.ingest.sources.small_tables import own_name
from spikeboot.ingest.sources.trials import rows_in_trials
from spikeboot.ingest.tables.reading import labels_of, read_batches
from spikeboot.ingest.tables.row_batch import Batch

_TELLING_ROWS = 100
Pieces = Iterator[tuple[str, Floats, Ints | None]]
"""A unit, some of its times, and the row in the trials that each is filed under, if any."""


def trains_from_tables(
    source: SpikesSource, trials: pa.Table | None, notes: Notes
) -> dict[str, Floats]:
    layout = "trains" if "time" in source.axis_names else source.layout
    if layout != "trains" and source.start is not None:
        raise InputError(f"{source.path}: `start` is for 0/1 trains. To move times, use `shift`.")
    if layout != "trains" and source.peek("rate") and source.peek("time_unit") is None:
        raise InputError(
            f"{source.path}: `rate` alone leaves the times as they are. Add `time_unit: samples` "
            "if they count samples, or `layout: trains` if the file holds 0/1 trains."
        )
    if source.layout not in ("long", layout) or (
        source.axis_names and layout in ("rows", "columns")
    ):
        raise InputError(f"{source.path}: `axes` says how it is laid out, so remove `layout`.")
    if "unit" in source.labels and "unit" in source.axis_names:
        labels = labels_of(source.parts()[0][0], "unit")
        unit_labels(source, labels, labels)
    timed = trials is not None and "start" in trials.column_names
    held = HeldTrials(source, trials) if timed else None
    read = {"long": _long, "columns": _columns, "rows": _rows, "trains": _trains}[layout]
    pieces: dict[str, list[Floats]] = defaultdict(list)
    for unit, times, rows in chain(read(source, trials, notes), _empty_files(source, trials)):
        pieces[unit].append(times)
        if held and rows is not None:
            held.add(unit, rows, ~np.isnan(times) if len(times) else np.zeros(len(rows), bool))
        if len(pieces) > MOST_UNITS:
            raise InputError(
                f"{source.path}: more than {MOST_UNITS:,} units. Check which column holds the ids."
            )
    names = dict(zip(pieces, whole_ids(list(pieces)), strict=True))
    if held:
        held.note(names, notes)
    return {name: np.concatenate(pieces.pop(typed)) for typed, name in names.items()}


def _empty_files(source: SpikesSource, trials: pa.Table | None) -> Pieces:
    for part, fields in source.parts():
        if not part.file.stat().st_size and ("unit" in fields or not fields):
            rows, column = None, filed_by(source)
            if column in fields:
                alone = Batch(part, {column: pa.array([fields[column]])}, np.ones(1, int))
                with suppress(InputError):
                    rows = rows_in_trials(alone, trials, column)
            yield fields.get("unit", part.stem), np.zeros(0), rows


def _batches(source: SpikesSource, notes: Notes) -> Iterator[Batch]:
    """Less the first `skip_values` rows of each file whose columns are vectors of times."""
    left: dict[str, int] = {}
    for batch in read_batches(source, notes):
        lone = len(batch.own_columns) == 1
        if not source.axis_names and (lone or source.layout == "columns") and source.skip_values:
            # Named vectors of different lengths come one after another.
            vector = f"{batch.source.path}/{batch.own_columns[0]}"
            skipped = min(left.setdefault(vector, source.skip_values), len(batch))
            left[vector] -= skipped
            for column in batch.own_columns:
                notes.drop("skipped_values", np.sum(~np.isnan(batch.numbers(column)[:skipped])))
            batch = batch.filter(np.arange(len(batch)) >= skipped)
        yield batch


def _is_one_unit(batch: Batch, time: str) -> bool:
    """Whether no column could hold units' ids. Amplitudes beside the times seldom repeat."""
    for column in set(batch.own_columns) - {time, batch.find("trial")}:
        try:
            values = batch.numbers(column)
        except InputError:
            return False
        whole = np.all(np.nan_to_num(values) % 1 == 0)
        distinct = len(np.unique(values)) / max(1, len(values))
        if distinct <= 0.5 or (whole and len(values) < _TELLING_ROWS):
            return False
    return True


def _long(source: SpikesSource, trials: pa.Table | None, notes: Notes) -> Pieces:
    latest: dict[str, float] = {}
    electrodes: dict[str, str] = {}
    lone: set[str] = set()
    by_trial = is_filed(source, "trial")
    for batch in _batches(source, notes):
        alone = len(batch.own_columns) == 1
        if alone and batch.own_columns[0] == batch.find("unit"):
            batch.require("time")
        if batch.numbered and not alone and not source.columns:
            raise InputError(
                f"{batch.source.path}: {len(batch.own_columns)} columns and no header. Number them "
                "with `columns: {unit: 1, time: 2}`, or set `layout` to columns, rows or trains. "
                'For one column with decimal commas, set `decimal: ","`.'
            )
        first = alone and source.columns.get("time", "1") == "1"
        column = batch.own_columns[0] if first else batch.require("time")
        times = batch.seconds(column, required=False)
        times, rows = on_the_clock(source, batch, times, trials, notes)
        if rows is None and by_trial:
            with suppress(InputError):  # Times on the recording's clock need no trials.
                rows = rows_in_trials(batch, trials, "trial")
        groups: list[tuple[str, Any]]
        if not batch.find("unit") and (batch.source.path in lone or _is_one_unit(batch, column)):
            lone.add(batch.source.path)
            notes.assume("with no column of units, these are one unit's, named after its source")
            groups = [(own_name(source, batch), slice(None))]
        else:
            groups = _grouped(batch.ids("unit"))
            _refuse_shared_numbers(batch, electrodes)
        restarts = [
            name for name in ("trial", *batch.fields) if name != "unit" and batch.find(name)
        ]
        for unit, own in groups:
            if restarts and source.time_reference is None:
                refuse_restart(source, unit, times[own], latest, restarts[0])
            yield unit, times[own], None if rows is None else rows[own]


def _grouped(ids: pa.Array) -> list[tuple[str, Ints]]:
    """Each unit's rows."""
    units = ids.dictionary_encode()
    codes = units.indices.to_numpy()
    if len(units.dictionary) < 2**16:
        codes = codes.astype(np.uint16)  # NumPy sorts these by radix, in linear time.
    groups = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    return list(zip(units.dictionary.to_pylist(), groups, strict=False))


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


def _numbered_trials(source: SpikesSource, batch: Batch, numbers: Ints) -> Batch | None:
    """In a file of one unit's times from each trial's start, each vector is a trial."""
    if source.time_reference != "trial" or batch.find("trial"):
        return None
    if batch.find("unit") in batch.own_columns:
        return None
    return replace(batch, columns={**batch.columns, "trial": pa.array(numbers)})


def _columns(source: SpikesSource, trials: pa.Table | None, notes: Notes) -> Pieces:
    for batch in _batches(source, notes):
        columns = [column for column in batch.own_columns if column != batch.find("trial")]
        for number, column in enumerate(columns, start=1):
            unit, filed = column, batch
            if "unit" in batch.fields:
                by_trial = _numbered_trials(source, batch, np.full(len(batch), number))
                if by_trial is not None:
                    unit, filed = batch.fields["unit"], by_trial
                elif batch.numbered:
                    unit = batch.fields["unit"] + f"/{column}" * (len(columns) > 1)
            times = batch.seconds(column, required=False)
            times = times if batch.find("trial") in batch.own_columns else unpadded(times, notes)
            yield unit, *on_the_clock(source, filed, times, trials, notes)


def _rows(source: SpikesSource, trials: pa.Table | None, notes: Notes) -> Pieces:
    count = 0
    firsts: dict[str, int] = {}
    for batch in read_batches(source, notes):
        named = [column for name in ("unit", "trial") if (column := batch.find(name))]
        columns = [column for column in batch.own_columns if column not in named]
        # An empty line is a silent trial, so trials go by the lines' numbers.
        places = batch.rows - (batch.row_word == "line" and not batch.numbered)
        by_trial = _numbered_trials(source, batch, places) if "unit" in batch.fields else None
        if by_trial and firsts.setdefault(batch.source.path, places[0]) != 1:
            raise batch.fault(
                0,
                columns[0],
                "each line is a trial, so those above must be too. Write NaN in a silent one, and "
                "remove any others; or add a `trial` column.",
            )
        vectors = np.column_stack([batch.seconds(column, required=False) for column in columns])
        vectors = times_alone(source, vectors, notes)
        placed = [on_the_clock(source, by_trial or batch, t, trials, notes) for t in vectors.T]
        times = np.column_stack([t for t, _ in placed]) if placed else vectors
        rows = placed[0][1] if placed else None
        numbers = map(str, range(count + 1, (count := count + len(batch)) + 1))
        for at, unit in enumerate(batch.ids("unit").to_pylist() if batch.find("unit") else numbers):
            yield unit, times[at], None if rows is None else np.full(times.shape[1], rows[at])


def _trains(source: SpikesSource, trials: pa.Table | None, notes: Notes) -> Pieces:
    return ((unit, times, None) for unit, times in sampled_trains(source, trials, notes))
