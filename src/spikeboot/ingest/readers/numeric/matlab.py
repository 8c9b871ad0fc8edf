"""MATLAB files: arrays, structs and cells, and Spike2's export with a struct a channel."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.arrays import variables
from spikeboot.ingest.arrays.cell_trains import cell_trains
from spikeboot.ingest.arrays.counts import not_counts, spike_times
from spikeboot.ingest.arrays.lookup import first_name
from spikeboot.ingest.arrays.matlab_files import load
from spikeboot.ingest.handover import (
    Channel,
    Notes,
    RawSignal,
    choose_channels,
    require_seconds,
    spans,
)
from spikeboot.ingest.settings import EmgSource, Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch


@lru_cache(maxsize=1)
def _cached(path: Path, version: tuple[int, int], names: frozenset[str]) -> dict[str, Any]:
    """A source is opened several times: to see what it is, for its labels, and for its rows."""
    return load(path, names)


def contents(source: Source) -> dict[str, Any]:
    used = [source.variable or "", *(labels[0] for labels in source.labels.values())]
    used += [n for v in source.columns.values() for n in ([v] if isinstance(v, str) else v)]
    names = frozenset(first_name(name) for name in used if source.variable)
    status = source.file.stat()
    return _cached(source.file.resolve(), (status.st_mtime_ns, status.st_size), names)


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    content = contents(source)
    if variables.chosen(source, content)[1] is None:
        raise InputError(
            f"{source.path}: it holds complex numbers, or an object of a class that only MATLAB "
            "can open. Save the values as a struct, a table or a plain array."
        )
    return variables.variable_batches(source, content, notes)


def names_in(source: Source, address: str) -> list[str] | None:
    return variables.names_in(source, contents(source), address)


def exported_channels(source: Source) -> dict[str, dict[str, Any]]:
    """The channels of a Spike2 export; none for any other file."""
    if source.variable or source.columns:
        return {}
    return {
        name: value
        for name, value in contents(source).items()
        if isinstance(value, dict)
        and {"title", "length"} <= value.keys()
        and ("times" in value or {"values", "interval"} <= value.keys())
    }


def is_waveform(channel: dict[str, Any]) -> bool:
    return "units" in channel and "start" in channel


def _number(channel: dict[str, Any], field: str, default: float = 0.0) -> float:
    return float(np.asarray(channel.get(field, default)).item())


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats] | None:
    if channels := exported_channels(source):
        require_seconds(source)
        return {
            unit: times
            for name, channel in channels.items()
            if not is_waveform(channel)
            for unit, times in _exported_units(source, name, channel, notes).items()
        }
    return cell_trains(source, contents(source), notes)


def _exported_units(
    source: Source, name: str, channel: dict[str, Any], notes: Notes
) -> dict[str, Floats]:
    if "times" not in channel:
        counts, step = np.asarray(channel["values"], float).ravel(), _number(channel, "interval")
        if fault := not_counts(counts, step):
            raise InputError(f"{source.path}, '{name}': {fault[1]} Export its spikes as times.")
        starts = _number(channel, "start") + np.arange(len(counts) + 1) * step
        notes.observed_only(starts[[0, -1]], "no_samples", name)
        return {name: spike_times(starts, counts, step, notes)}
    times = np.asarray(channel["times"], float).ravel()
    # A channel of sorted waveforms holds several units, told apart by their first marker code.
    sorted_waveforms = "codes" in channel and "values" in channel and len(times)
    codes = np.asarray(channel["codes"])[:, 0] if sorted_waveforms else np.zeros(0)
    if len(np.unique(codes)) < 2:
        return {name: times}
    return {f"{name}/{code:g}": times[codes == code] for code in np.unique(codes)}


def waveforms(source: Source) -> list[Channel]:
    return [
        Channel(
            name,
            float(f"{1 / _number(channel, 'interval'):.12g}"),
            channel["units"].strip() or None,
            (_number(channel, "start"), max(channel["values"].shape)),
        )
        for name, channel in exported_channels(source).items()
        if is_waveform(channel)
    ]


def signal(source: EmgSource, notes: Notes) -> RawSignal | None:
    if not (channels := exported_channels(source)):
        return None
    offered = waveforms(source)
    positions, names = choose_channels(source, offered)
    chosen = [offered[position] for position in positions]
    (start, length), rate = chosen[0].clock, chosen[0].rate

    def physical(channel: dict[str, Any], first: int, end: int) -> Floats:
        stored = channel["values"]
        values = (stored[first:end] if stored.shape[0] > 1 else stored[:, first:end]).ravel()
        if values.dtype.kind == "f":  # Spike2 has scaled these already.
            return values
        return values * _number(channel, "scale", 1.0) + _number(channel, "offset")

    chunks = (
        (start + first / rate, np.stack([physical(channels[c.name], first, end) for c in chosen]).T)
        for first, end in spans(length, len(chosen))
    )
    return RawSignal(names, rate, [channel.unit for channel in chosen], chunks)
