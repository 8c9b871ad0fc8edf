"""Spike times from any reader, as sorted, distinct seconds for each unit."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.io.raw import Batch, Notes, pick
from spikeboot.io.readers import reader_for
from spikeboot.io.sources import SpikesSource
from spikeboot.io.tabular import finite, read_batches


def read_spikes(source: SpikesSource, trials: pa.Table | None, notes: Notes) -> dict[str, Floats]:
    reader = reader_for(source)
    if hasattr(reader, "spike_trains"):
        trains = reader.spike_trains(source)
    elif source.layout == "trains":
        trains = _from_trains(source)
    else:
        trains = _from_rows(source, trials, notes)
    cleaned, out_of_order = {}, 0
    for unit, times in trains.items():
        present = times[~np.isnan(times)]
        out_of_order += int(np.sum(np.diff(present) < 0))
        cleaned[unit] = np.unique(present)
        notes.drop("missing_times", len(times) - len(present))
        notes.drop("duplicate_spikes", len(present) - len(cleaned[unit]))
    notes.read |= {"units": len(cleaned), "out_of_order": out_of_order}
    return cleaned


def _from_rows(source: SpikesSource, trials: pa.Table | None, notes: Notes) -> dict[str, Floats]:
    pieces = defaultdict(list)
    by_trial = False
    for batch in read_batches(source):
        alone = len(batch.columns) == 1
        column = next(iter(batch.columns)) if alone else batch.require("time")
        times = batch.numbers(column) / source.ticks_per_second
        if len(bad := np.flatnonzero(np.isinf(times))):
            raise batch.fault(bad[0], column, "the time is infinite. Remove the row.")
        by_trial = batch.find("trial") is not None
        if source.time_reference == "trial":
            times = times + _trial_starts(batch, trials)
        if alone:
            pieces[Path(source.path).stem].append(times)
            notes.assumed[:] = ["the one column is one unit's times, named after the file"]
            continue
        units = batch.ids(batch.require("unit")).dictionary_encode()
        codes = units.indices.to_numpy()
        groups = np.split(times[np.argsort(codes, kind="stable")], np.bincount(codes).cumsum()[:-1])
        for unit, group in zip(units.dictionary.to_pylist(), groups, strict=False):
            pieces[unit].append(group)
    trains = {u: np.concatenate(pieces[u]) for u in pick(source, list(pieces), source.select)}
    if by_trial and source.time_reference is None:
        for unit, times in trains.items():
            if np.any(np.diff(times) < 0):
                raise InputError(
                    f"{source.path}: the times of unit '{unit}' restart, and there is a trial "
                    "column. Add `time_reference: trial` if they count from each trial's start, "
                    "or `time_reference: recording` if they are only unsorted."
                )
    return trains


def _trial_starts(batch: Batch, trials: pa.Table | None) -> Floats:
    if trials is None or "start" not in trials.column_names:
        raise InputError(f"{batch.source.path}: `time_reference: trial` needs trials with a start.")
    ids = batch.ids(column := batch.require("trial"))
    rows = pc.index_in(ids, trials["trial"].combine_chunks())
    if (row := pc.index(rows.is_null(), True).as_py()) >= 0:
        raise batch.fault(row, column, f"trial '{ids[row]}' is not in the trials table. Add it.")
    return trials["start"].take(rows).to_numpy()


def _from_trains(source: SpikesSource) -> dict[str, Floats]:
    pieces = defaultdict(list)
    seen = 0
    for batch in read_batches(source):
        if clock := batch.find("time"):
            times = finite(batch, clock) / source.ticks_per_second
        elif source.rate:
            times = (source.start or 0.0) + (seen + np.arange(len(batch))) / source.rate
        else:
            raise InputError(
                f"{source.path}: 0/1 trains need a `time` column or the option `rate`."
            )
        seen += len(batch)
        for unit in pick(source, [name for name in batch.columns if name != clock], source.select):
            train = batch.numbers(unit)
            if len(bad := np.flatnonzero((train != 0) & (train != 1) & ~np.isnan(train))):
                problem = f"{train[bad[0]]:g} is not 0 or 1. List the trains' columns in `select`."
                raise batch.fault(bad[0], unit, problem)
            pieces[unit].append(times[train == 1])
    return {unit: np.concatenate(times) for unit, times in pieces.items()}
