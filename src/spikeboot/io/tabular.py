"""The small sources: trials, units, responses, position and the free-form table."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.io.raw import Batch, Notes, join
from spikeboot.io.readers import reader_for
from spikeboot.io.sources import Source, TimedSource, TrialsSource


def read_batches(source: Source) -> Iterator[Batch]:
    reader = reader_for(source)
    if not hasattr(reader, "batches"):
        raise InputError(f"{source.path}: this format holds spikes and signals, not a table.")
    rows = 0
    for batch in reader.batches(source):
        rows += len(batch)
        yield batch
    if not rows:
        raise InputError(f"{source.path}: the file has no rows of data.")


def finite(batch: Batch, column: str) -> Floats:
    values = batch.numbers(column)
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise batch.fault(
            bad[0], column, "a finite number is needed. Fill it in or remove the row."
        )
    return values


def _refuse_repeats(batch: Batch, keys: dict[str, pa.Array]) -> None:
    repeated = pa.table(keys).to_pandas().duplicated().to_numpy()
    if repeated.any():
        row = int(repeated.argmax())
        shown = " and ".join(f"{name} '{ids[row]}'" for name, ids in keys.items())
        raise batch.fault(row, batch.require(next(iter(keys))), f"{shown} came before. Keep one.")


def _with_the_rest(batch: Batch, known: dict[str, pa.Array | Floats]) -> pa.Table:
    used = {batch.find(name) for name in known}
    ours = {batch.find(name): name for name in batch.source.columns}
    rest = {
        ours.get(have, have): batch.attribute(have) for have in batch.columns if have not in used
    }
    return pa.table(known | {name: cells for name, cells in rest.items() if name not in known})


def read_trials(source: TrialsSource, notes: Notes, *, needs_times: bool) -> pa.Table:
    batch = join(read_batches(source))
    known: dict[str, pa.Array | Floats] = {}
    if column := batch.find("trial"):
        known["trial"] = batch.ids(column)
        _refuse_repeats(batch, known)
    else:
        known["trial"] = pa.array(np.arange(1, len(batch) + 1)).cast(pa.string())
        notes.assumed.append("trials are numbered from 1 in the file's order")
    if needs_times or batch.find("start"):
        known["start"] = start = finite(batch, batch.require("start")) / source.ticks_per_second
        length = None if batch.find("stop") else batch.find("duration")
        column = length or batch.require("stop")
        end = finite(batch, column) / source.ticks_per_second
        known["stop"] = stop = start + end if length else end
        if length:
            known["duration"] = end
        if len(bad := np.flatnonzero(stop <= start)):
            raise batch.fault(bad[0], column, "the trial doesn't stop after its start. Correct it.")
    for name in source.events or ():
        known[name] = batch.numbers(batch.require(name)) / source.ticks_per_second
    return _with_the_rest(batch, known)


def read_units(source: Source) -> pa.Table:
    batch = join(read_batches(source))
    known = {"unit": batch.ids(batch.require("unit"))}
    _refuse_repeats(batch, known)
    return _with_the_rest(batch, known)


def read_responses(source: Source, notes: Notes) -> pa.Table:
    batch = join(read_batches(source))
    keys = {name: batch.ids(batch.require(name)) for name in ("trial", "unit")}
    _refuse_repeats(batch, keys)
    values = batch.numbers(column := batch.require("value"))
    if len(bad := np.flatnonzero(np.isinf(values))):
        raise batch.fault(bad[0], column, "the value is infinite. Leave a missing one empty.")
    notes.read["missing_values"] = int(np.isnan(values).sum())
    return pa.table({**keys, "value": values})


def read_position(source: TimedSource, notes: Notes) -> pa.Table:
    batch = join(read_batches(source))
    times = finite(batch, batch.require("time")) / source.ticks_per_second
    notes.read["out_of_order"] = int(np.sum(np.diff(times) < 0))
    times, kept = np.unique(times, return_index=True)
    notes.drop("repeated_times", len(batch) - len(kept))
    axes = ["x", "y"] if batch.find("y") else ["x"]
    return pa.table({"time": times} | {a: batch.numbers(batch.require(a))[kept] for a in axes})


def read_free_table(source: Source) -> pa.Table:
    return _with_the_rest(join(read_batches(source)), {})
