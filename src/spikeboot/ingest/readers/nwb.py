"""NWB 2 files. They are read as HDF5, which also opens those that today's schema would refuse."""

from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.ingest.arrays.axes import column_batches
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, spans
from spikeboot.ingest.limits import MOST_COLUMNS, MOST_SAMPLES, MOST_UNITS, require_size
from spikeboot.ingest.settings import EmgSource, Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch, join

_VOLTS = {
    **dict.fromkeys(("v", "volt", "volts"), 1.0),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1e-3),
    **dict.fromkeys(("uv", "μv", "microvolt", "microvolts"), 1e-6),
}
_RENAMED = {"start_time": "start", "stop_time": "stop"}


def _open(source: Source) -> h5py.File:
    return h5py.File(source.file, "r", locking=False)


def _attribute(node: Any, name: str, default: Any) -> Any:
    value = np.ravel(node.attrs.get(name, default))[0]
    return value.decode() if isinstance(value, bytes) else value


def _whole(source: Source, dataset: h5py.Dataset) -> np.ndarray:
    require_size(f"{source.path}, {dataset.name}", dataset.shape)
    return (dataset.asstr() if h5py.check_string_dtype(dataset.dtype) else dataset)[()]


def _kind(group: h5py.Group) -> str | None:
    """The source that a group could serve as."""
    if "id" in group:
        if "spike_times" in group:
            return "units"
        return "trials" if "start_time" in group else None
    data = group.get("data")
    timed = "timestamps" in group or "starting_time" in group
    if not timed or not isinstance(data, h5py.Dataset) or data.ndim not in (1, 2):
        return None
    if data.dtype.kind not in "iuf":
        return None
    return "position" if "reference_frame" in group or "Spatial" in _type(group) else "emg"


def _type(group: h5py.Group) -> str:
    return str(_attribute(group, "neurodata_type", ""))


def catalogue(source: Source) -> dict[str, tuple[str, tuple[int, ...]]]:
    """Each table and series by its path: the source it could serve as, and its shape."""
    found = {}

    def visit(name: str, node: Any) -> None:
        if isinstance(node, h5py.Group) and (kind := _kind(node)):
            found[name] = (kind, node["id" if "id" in node else "data"].shape)

    with _open(source) as file:
        file.visititems(visit)
    return found


def _find(source: Source, kind: str) -> str:
    listed = catalogue(source)
    suitable = [name for name, (serves, _) in listed.items() if serves == kind]
    if source.variable is None:
        usual = [name for name in suitable if name in ("units", "intervals/trials")]
        # Epochs and the like are intervals too, but only the user can say that they are trials.
        found = usual or ([] if kind == "trials" else suitable)
    else:
        series = {"emg", "position"}
        usable = [
            n for n, (serves, _) in listed.items() if n in suitable or {serves, kind} == series
        ]
        wanted = source.variable.strip("/")
        found = [name for name in usable if f"/{name}".endswith(f"/{wanted}")]
    if len(found) == 1:
        return found[0]
    what = {"emg": "time series", "position": "spatial series"}.get(kind, f"{kind} table")
    if not found and not suitable:
        raise InputError(f"{source.path}: holds no {what}. Take it from another file.")
    problem = f"several of the {what}" if found else f"no {what} '{source.variable or kind}'"
    hint = suggest("" if found else source.variable or "", found or suitable)
    raise InputError(f"{source.path}: holds {problem}. Name one in `variable`. {hint}")


def _table(source: Source, group: h5py.Group, id_name: str) -> Iterator[Batch]:
    """The columns with one number or text a row."""
    ids = _whole(source, group["id"])
    columns = {id_name: ids}
    for name, node in group.items():
        plain = isinstance(node, h5py.Dataset) and node.shape == ids.shape
        ragged = f"{name}_index" in group or name.removesuffix("_index") in set(group) - {name}
        if not plain or ragged or name == "id":
            continue
        if node.dtype.kind in "iufb" or h5py.check_string_dtype(node.dtype):
            taken = name == id_name or (name in _RENAMED.values() and "start_time" in group)
            columns[f"{name}_column" if taken else _RENAMED.get(name, name)] = _whole(source, node)
        elif h5py.check_ref_dtype(node.dtype):
            targets = [group.file[one].name.rpartition("/")[2] if one else "" for one in node]
            columns[name] = np.array(targets)
    return column_batches(source, columns)


def unit_rows(source: Source) -> Batch:
    with _open(source) as file:
        return join(_table(source, file[_find(source, "units")], "unit"))


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    with _open(source) as file:
        group = file[_find(source, "units")]
        require_size(source.path, group["id"].shape, MOST_UNITS)
        ids, times = _whole(source, group["id"]), _whole(source, group["spike_times"])
        ends = _whole(source, group["spike_times_index"])
        if "obs_intervals" in group:
            notes.cautions.append(
                "The file says when each unit was observed (obs_intervals), but analyses take "
                "every unit as observed throughout. Keep only the trials in which it was."
            )
        if ends.dtype == object:  # Before NWB 2.0 was final, the index held references.
            trains = [group["spike_times"][region].ravel() for region in ends]
        else:
            counts = np.diff(ends.astype(np.int64), prepend=0)
            if np.any(counts < 0) or counts.sum() != len(times):
                raise InputError(f"{source.path}: its index of spike times is damaged.")
            trains = np.split(times, ends[:-1].astype(np.int64))
    if len(set(ids)) < len(ids):
        raise InputError(f"{source.path}: two units have the same id. Give each its own.")
    seconds = (train.astype(float) / source.ticks_per_second for train in trains)
    return dict(zip(map(str, ids), seconds, strict=True))


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    kind = "trials" if source.kind == "table" else source.kind
    if kind not in ("units", "trials", "position"):
        raise InputError(f"{source.path}: NWB holds no {kind}. Use its spikes and trials.")
    with _open(source) as file:
        group = file[name := _find(source, kind)]
        if kind != "position":
            yield from _table(source, group, kind.removesuffix("s"))
            return
        require_size(source.path, group["data"].shape)
        notes.read |= {"series": name, "unit": str(_attribute(group["data"], "unit", ""))}
        length = len(group["data"])
        rate, times = _clock(source, group, 0, length)
        values = _physical(group, 0, length)
        columns = {"time": times + np.arange(length) / rate if rate else times}
        yield from column_batches(source, columns | dict(zip("xyz", values.T, strict=False)))


def _clock(source: Source, group: h5py.Group, first: int, end: int) -> tuple[float | None, Any]:
    """The rate and the time of sample `first`, or None and each sample's time."""
    if "timestamps" in group:
        if group["timestamps"].shape != group["data"].shape[:1]:
            raise InputError(f"{source.path}: {group.name} has not one time stamp a sample.")
        return None, group["timestamps"][first:end].astype(float)
    rate = float(f"{_attribute(group['starting_time'], 'rate', np.nan):.12g}")
    if not 0 < rate < np.inf:
        raise InputError(f"{source.path}: {group.name} has no usable sampling rate.")
    return rate, float(np.ravel(group["starting_time"][()])[0]) + first / rate


def _physical(group: h5py.Group, first: int, end: int) -> Floats:
    data = group["data"]
    gains = group["channel_conversion"][()] if "channel_conversion" in group else 1.0
    values = data[first:end].reshape(end - first, -1).astype(float)
    return values * (float(_attribute(data, "conversion", 1)) * gains) + _attribute(
        data, "offset", 0
    )


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    with _open(source) as file:
        group = file[name := _find(source, "emg")]
        length, width = (*group["data"].shape, 1)[:2]
        require_size(source.path, (width,), MOST_COLUMNS)
        require_size(source.path, (length, width), MOST_SAMPLES)
        rate = _clock(source, group, 0, 0)[0]
        unit = str(_attribute(group["data"], "unit", ""))
    notes.read["series"] = name
    to_volts = _VOLTS.get(unit.casefold())
    own = [name.rpartition("/")[2]] if width == 1 else [str(i + 1) for i in range(width)]
    renames = not source.select and len(source.channels or ()) == width
    if renames and not set(source.channels or ()) <= set(own):
        own = source.channels or own
    positions, names = choose_channels(source, [Channel(one, 0, None) for one in own])

    def chunks() -> Iterator[tuple[Any, Floats]]:
        with _open(source) as file:
            for first, end in spans(length, width):
                values = _physical(file[name], first, end)[:, positions] * (to_volts or 1.0)
                yield _clock(source, file[name], first, end)[1], values

    return RawSignal(names, rate, ["V" if to_volts else unit or None] * len(names), chunks())
