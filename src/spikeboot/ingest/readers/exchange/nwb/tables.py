"""NWB's units and intervals."""

from collections.abc import Iterator

import h5py
import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.arrays.axes import column_batches
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.limits import MOST_UNITS, require_size
from spikeboot.ingest.readers.exchange.nwb.contents import (
    find,
    note_invalid_times,
    open_file,
    whole,
)
from spikeboot.ingest.settings import Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch, join
from spikeboot.recording.observed import holding_ends

_RENAMED = {"start_time": "start", "stop_time": "stop"}
_READ_ELSEWHERE = ("id", "spike_times", "obs_intervals")


def _rows(source: Source, table: h5py.Group, name: str) -> list[np.ndarray]:
    """A ragged column: any number of values a row."""
    ends = whole(source, table[f"{name}_index"])
    if ends.dtype == object:  # Before NWB 2.0 was final, the index held references.
        return [table[name][region] for region in ends]
    values, counts = whole(source, table[name]), np.diff(ends.astype(np.int64), prepend=0)
    if np.any(counts < 0) or counts.sum() != len(values) or len(ends) != len(table["id"]):
        raise InputError(f"{source.path}: its index of {name.replace('_', ' ')} is damaged.")
    return np.split(values, np.cumsum(counts))[:-1]


def _is_index(table: h5py.Group, name: str) -> bool:
    """A column may be called stim_index, beside stim, and index nothing."""
    target = name.removesuffix("_index")
    if name == target or name not in table or target not in table:
        return False
    return "target" in table[name].attrs or "VectorData" not in str(dict(table[name].attrs))


def _column(source: Source, table: h5py.Group, name: str) -> np.ndarray | None:
    """One number or text a row, if the column can be given so."""
    node = table.get(name)
    if not isinstance(node, h5py.Dataset) or node.ndim != 1:
        return None
    is_text, is_number = h5py.check_string_dtype(node.dtype), node.dtype.kind in "iufb"
    if _is_index(table, f"{name}_index"):
        if f"{name}_index_index" in table or "table" in node.attrs or not (is_text or is_number):
            return None
        if is_text:
            return np.array([",".join(row) for row in _rows(source, table, name)], object)
        rows = _rows(source, table, name) if len(node) <= len(table["id"]) else None
        if rows is None or any(len(row) > 1 for row in rows):
            return None
        return np.array([row[0] if len(row) else np.nan for row in rows])
    if node.shape != table["id"].shape:
        return None
    if h5py.check_ref_dtype(node.dtype):
        return np.array([node.file[one].name.rpartition("/")[2] if one else "" for one in node])
    return whole(source, node) if is_text or is_number else None


def _columns(source: Source, table: h5py.Group, key: str, notes: Notes) -> dict[str, np.ndarray]:
    columns, left_out = {key: whole(source, table["id"])}, []
    for name in table:
        if name in _READ_ELSEWHERE or _is_index(table, name):
            continue
        taken = name == key or (name in _RENAMED.values() and "start_time" in table)
        if (values := _column(source, table, name)) is None:
            left_out.append(name)
        else:
            columns[f"{name}_column" if taken else _RENAMED.get(name, name)] = values
    if left_out:
        notes.assume(f"columns without one value a row are left out: {', '.join(left_out)}")
    return columns


def table_batches(source: Source, notes: Notes) -> Iterator[Batch]:
    kind = "units" if source.kind == "units" else "trials"
    if source.kind == "exclude" and source.variable is None:
        raise InputError(
            f"{source.path}: name the intervals to leave out in `variable`. Its invalid_times are "
            "left out without being asked for."
        )
    with open_file(source) as file:
        columns = _columns(source, file[find(source, file, kind)], kind.removesuffix("s"), notes)
        if source.kind == "trials":
            note_invalid_times(source, file, notes)
    return column_batches(source, columns)


def unit_rows(source: Source) -> Batch:
    with open_file(source) as file:
        columns = _columns(source, file[find(source, file, "units")], "unit", Notes())
    return join(column_batches(source, columns))


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    with open_file(source) as file:
        table = file[find(source, file, "units")]
        require_size(source.path, table["id"].shape, MOST_UNITS)
        ids = [str(one) for one in _columns(source, table, "unit", notes)["unit"]]
        if len(set(ids)) < len(ids):
            raise InputError(f"{source.path}: two units have the same id. Give each its own.")

        def seconds(name: str) -> dict[str, Floats]:
            rows = (
                row.astype(float) / source.ticks_per_second for row in _rows(source, table, name)
            )
            return dict(zip(ids, rows, strict=True))

        trains = {unit: times.ravel() for unit, times in seconds("spike_times").items()}
        if "obs_intervals" in table:
            _note_observed(seconds("obs_intervals"), trains, notes)
        note_invalid_times(source, file, notes)
    return trains


def _note_observed(stated: dict[str, Floats], trains: dict[str, Floats], notes: Notes) -> None:
    observed = {}
    for unit, given in stated.items():
        pairs = given.reshape(-1, 2)
        if not np.any(pairs[:, 1] > pairs[:, 0]) and len(trains[unit]):
            notes.assume("units with spikes but no obs_intervals were observed throughout")
            continue
        observed[unit] = holding_ends(pairs, trains[unit])
    first = next(iter(observed.values()), None)
    if first is not None and all(np.array_equal(observed.get(unit, ()), first) for unit in stated):
        notes.observed_only(first, "obs_intervals")
        return
    for unit, pairs in observed.items():
        notes.observed_only(pairs, "obs_intervals", unit)
