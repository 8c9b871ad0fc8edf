"""The small sources: units, position and the free-form table."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.arrays.lookup import last_name
from spikeboot.ingest.clocks.stated_rate import accept_rate_of_samples
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.ids import table_ids
from spikeboot.ingest.settings import PositionSource, Source
from spikeboot.ingest.tables.reading import read_batches
from spikeboot.ingest.tables.row_batch import Batch, join


def counting_ids(count: int) -> pa.Array:
    return pa.array(np.arange(1, count + 1)).cast(pa.string())


def codes_of(cells: pa.Array) -> np.ndarray:
    return cells.dictionary_encode(null_encoding="encode").indices.to_numpy().astype(np.int64)


def refuse_repeats(batch: Batch, keys: Mapping[str, pa.Array]) -> None:
    key = np.zeros(len(batch), np.int64)
    for ids in keys.values():
        codes = codes_of(ids)
        key = key * (codes.max(initial=0) + 1) + codes
    if np.diff(np.sort(key)).all():
        return
    _, firsts, groups = np.unique(key, return_index=True, return_inverse=True)
    row, name = int(np.argmax(firsts[groups] != np.arange(len(key)))), next(iter(keys))
    shown = " and ".join(f"{name} '{ids[row]}'" for name, ids in keys.items())
    earlier = f"{batch.row_word} {batch.rows[firsts[groups[row]]]}"
    raise batch.fault(row, batch.find(name) or name, f"{shown} is also in {earlier}. Keep one.")


def with_the_rest(batch: Batch, known: Mapping[str, pa.Array | Floats]) -> pa.Table:
    """The known columns, then the file's others, under the names that `columns` gives them."""
    used = {batch.find(name) for name in known}
    ours = {batch.find(name): name for name in batch.source.columns}
    rest = {
        ours.get(have, have): batch.attribute(have) for have in batch.columns if have not in used
    }
    return pa.table({**known, **{name: cells for name, cells in rest.items() if name not in known}})


def own_name(source: Source, batch: Batch) -> str:
    """The variable's name, unless there is none or several files would share it."""
    several = batch.source.path != source.path and not batch.fields
    is_array, variable = batch.numbered or bool(source.axis_names), source.peek("variable")
    return last_name(variable) if is_array and variable and not several else batch.source.stem


def read_units(source: Source, notes: Notes) -> pa.Table:
    batch = join(read_batches(source, notes))
    if source.peek("variable") and not batch.find("unit") and not batch.numbered:
        notes.assume("units are numbered from 1 in the file's order")
        return with_the_rest(batch, {"unit": pa.array(batch.rows).cast(pa.string())})
    known = {"unit": table_ids(batch.ids("unit"))}
    refuse_repeats(batch, known)
    return with_the_rest(batch, known)


def read_position(source: PositionSource, notes: Notes) -> pa.Table:
    batch = join(read_batches(source, notes))
    if batch.find("time") or source.rate is None or source.time_unit not in (None, "s"):
        times = batch.seconds(batch.require("time"))
        if len(steps := np.diff(np.unique(times))):
            accept_rate_of_samples(source, float(np.median(steps)))
    else:
        times = np.arange(len(batch)) / source.rate
        notes.assume("the first sample is at 0 s")
    notes.read["out_of_order"] = int(np.sum(np.diff(times) < 0))
    times, kept = np.unique(times + source.shift, return_index=True)
    notes.drop("repeated_times", len(batch) - len(kept))
    if source.between:
        inside = (times >= source.between[0]) & (times < source.between[1])
        if not inside.any():
            raise InputError(
                f"{source.path}: `between` leaves none of the samples, which run from "
                f"{times[0]:g} to {times[-1]:g} s. Check it and `time_unit`."
            )
        notes.drop("samples_not_between", np.sum(~inside))
        times, kept = times[inside], kept[inside]
    known = _marker(batch, ["x", "y"] if batch.find("y") else ["x"])
    notes.read["missing_values"] = int(np.isnan(known["x"][kept]).sum())
    if batch.find("x2") and batch.find("y2") and "y" in known:
        known |= _marker(batch, ["x2", "y2"])
        if not batch.find("heading"):
            known["heading"] = _heading(known)
            notes.assume("`heading` points from (x2, y2) to (x, y): 0 degrees along x, 90 along y")
    if column := batch.find("heading"):
        known["heading"] = batch.numbers(column)
    table = with_the_rest(batch, {"time": np.zeros(len(batch)), **known}).take(kept)
    return table.set_column(0, "time", pa.array(times))


def _marker(batch: Batch, names: list[str]) -> dict[str, Floats]:
    """A point that lacks one coordinate wasn't tracked."""
    axes = {name: batch.numbers(batch.require(name)) for name in names}
    lost = ~np.all([np.isfinite(values) for values in axes.values()], axis=0)
    return {name: np.where(lost, np.nan, values) for name, values in axes.items()}


def _heading(markers: Mapping[str, Floats]) -> Floats:
    dx, dy = markers["x"] - markers["x2"], markers["y"] - markers["y2"]
    return np.where((dx == 0) & (dy == 0), np.nan, np.degrees(np.arctan2(dy, dx)) % 360)


def read_free_table(source: Source, notes: Notes) -> pa.Table:
    return with_the_rest(join(read_batches(source, notes)), {})
