"""The small sources: units, responses, position and the free-form table."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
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


def read_units(source: Source, notes: Notes) -> pa.Table:
    batch = join(read_batches(source, notes))
    if source.variable and not batch.find("unit") and not batch.numbered:
        notes.assume("units are numbered from 1 in the file's order")
        return with_the_rest(batch, {"unit": pa.array(batch.rows).cast(pa.string())})
    known = {"unit": table_ids(batch.ids("unit"))}
    refuse_repeats(batch, known)
    return with_the_rest(batch, known)


def read_responses(source: Source, notes: Notes) -> tuple[pa.Table, pa.Table]:
    """The responses, and the trials that they imply."""
    batch = join(read_batches(source, notes))
    factors = [axis for axis in source.axis_names if axis != "unit"]
    crossed = factors and "trial" not in source.columns
    keys = {
        "trial": table_ids(batch.joined_ids(factors) if crossed else batch.ids("trial")),
        "unit": table_ids(batch.ids("unit")),
    }
    refuse_repeats(batch, keys)
    values = batch.numbers(column := batch.require("value"))
    if len(bad := np.flatnonzero(np.isinf(values))):
        raise batch.fault(bad[0], column, "the value is infinite. Leave a missing one empty.")
    notes.read["missing_values"] = int(np.isnan(values).sum())
    everything = with_the_rest(batch, {**keys, "value": values})
    return everything.select(["trial", "unit", "value"]), _one_row_a_trial(everything)


def _one_row_a_trial(responses: pa.Table) -> pa.Table:
    names = [name for name in responses.column_names if name not in ("unit", "value")]
    codes = {name: codes_of(responses[name].combine_chunks()) for name in names}
    trial = codes["trial"]
    # Codes count up by first appearance, so a trial's first row is where their maximum grows.
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(trial), prepend=-1))
    steady = [name for name in names if np.array_equal(codes[name][firsts][trial], codes[name])]
    return responses.select(steady).take(firsts)


def read_position(source: PositionSource, notes: Notes) -> pa.Table:
    batch = join(read_batches(source, notes))
    if batch.find("time") or source.rate is None or source.time_unit:
        times = batch.seconds(batch.require("time"))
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
    axes = {a: batch.numbers(batch.require(a))[kept] for a in ("xy" if batch.find("y") else "x")}
    lost = ~np.all([np.isfinite(values) for values in axes.values()], axis=0)
    notes.read["missing_values"] = int(lost.sum())
    return pa.table({"time": times} | {a: np.where(lost, np.nan, v) for a, v in axes.items()})


def read_free_table(source: Source, notes: Notes) -> pa.Table:
    return with_the_rest(join(read_batches(source, notes)), {})
