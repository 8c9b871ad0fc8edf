"""NeuroExplorer's .nex and .nex5, through nex5file, which keeps the times of fragments."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from nex5file.reader import Reader
from nex5file.variables import NexFileVarType as Kind

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.events import event_batches, with_chosen_events
from spikeboot.ingest.acquisition.pauses import holds_all, note_pauses, recorded_between
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, spans
from spikeboot.ingest.readers.sorters.sorted_ticks import once_each, without_unsorted
from spikeboot.ingest.settings import EmgSource, Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch

_PLEXON_NAME = re.compile(r"(?P<source>sig|\w*SPK\D*)(?P<channel>\d+)(?P<unit>[a-zU])")


def _variables(source: Source, *kinds: int) -> dict[str, Any]:
    """Headers only, each checked against the file's size before anything is allocated."""
    reader = Reader()
    newer = source.file.suffix.lower() == ".nex5"
    listed = (reader.ReadNex5HeadersOnly if newer else reader.ReadNexHeadersOnly)(str(source.file))
    for header in (variable.header for variable in listed.variables):
        points = {Kind.CONTINUOUS: 1, Kind.WAVEFORM: header.Count}.get(header.Type, 0)
        least = header.DataOffset + 4 * header.Count + 2 * points * header.NPointsWave
        if header.Count < 0 or header.NPointsWave < 0 or least > source.file.stat().st_size:
            raise InputError(f"{source.path}: truncated in '{header.Name}'. Copy it again.")
    chosen = [variable for variable in listed.variables if variable.header.Type in kinds]
    found = {variable.header.Name: variable for variable in chosen}
    if len(found) < len(chosen):
        raise InputError(f"{source.path}: two variables have one name. Rename one.")
    return found


def _loaded(source: Source, names: list[str], *kinds: int) -> dict[str, Any]:
    if not names:
        return {}
    reader = Reader()
    newer = source.file.suffix.lower() == ".nex5"
    read = reader.ReadNex5FileVariables if newer else reader.ReadNexFileVariables
    variables = read(str(source.file), names).variables
    return {one.header.Name: one for one in variables if one.header.Type in kinds}


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    neurons = _loaded(source, list(_variables(source, Kind.NEURON)), Kind.NEURON)
    trains = {name: np.asarray(neuron.timestamps, float) for name, neuron in neurons.items()}
    _note_pauses(source, trains, notes)
    named = {name: match for name in trains if (match := _PLEXON_NAME.fullmatch(name))}
    places = {name: (int(m["channel"]), (m["source"], m["unit"])) for name, m in named.items()}
    # NeuroExplorer calls unsorted spikes U or, in older versions, i: also a ninth unit's letter.
    unsorted = {
        name
        for name, match in named.items()
        if match["unit"] == "U" or (match["unit"] == "i" and f"{name[:-1]}h" not in trains)
    }
    trains = once_each(source, trains, places, None, notes)
    trains = without_unsorted(source, trains, [n for n in trains if n in unsorted], notes)
    return with_chosen_events(source, trains, events)


def _note_pauses(source: Source, trains: dict[str, Floats], notes: Notes) -> None:
    """Plexon's Start and Stop come along with its data. A task's own have spikes between them."""
    if {"Start", "Stop"} <= set(_variables(source, Kind.EVENT)):
        marks = _loaded(source, ["Start", "Stop"], Kind.EVENT)
        recorded = recorded_between(marks["Start"].timestamps, marks["Stop"].timestamps)
        if all(holds_all(recorded, times) for times in trains.values()):
            note_pauses(recorded, trains.values(), notes)


def events(source: Source) -> dict[str, dict[str, np.ndarray]]:
    kinds = (Kind.EVENT, Kind.INTERVAL, Kind.MARKER)
    found = {}
    for name, one in _loaded(source, list(_variables(source, *kinds)), *kinds).items():
        if one.header.Type == Kind.INTERVAL:
            columns = {"start": one.interval_starts, "stop": one.interval_ends}
        else:
            columns = {"start": one.timestamps}
        if one.header.Type == Kind.MARKER:
            columns = dict(zip(one.marker_field_names, one.marker_fields, strict=True)) | columns
        found[name] = {key: np.asarray(values) for key, values in columns.items()}
    return found


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    return event_batches(source, events(source))


def waveforms(source: Source) -> list[Channel]:
    return [
        Channel(name, one.header.SamplingRate, "mV", (one.header.Count, one.header.NPointsWave))
        for name, one in _variables(source, Kind.CONTINUOUS).items()
    ]


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    offered = waveforms(source)
    positions, names = choose_channels(source, offered)
    loaded = _loaded(source, [offered[i].name for i in positions], Kind.CONTINUOUS)
    chosen = [loaded[offered[i].name] for i in positions]
    first, rate = chosen[0], offered[positions[0]].rate
    for other in chosen:
        late = np.abs(np.subtract(other.fragment_timestamps, first.fragment_timestamps)) * rate
        if np.any(late >= 0.5) or not np.array_equal(
            other.fragment_indexes, first.fragment_indexes
        ):
            raise InputError(
                f"{source.path}: '{first.header.Name}' and '{other.header.Name}' aren't sampled "
                "together. List the EMG channels in `channels`."
            )
    bounds = np.append(first.fragment_indexes, len(first.continuous_values)).astype(int)

    def chunks() -> Iterator[tuple[float, Floats]]:
        for start, low, high in zip(first.fragment_timestamps, bounds, bounds[1:], strict=False):
            for begin, end in spans(high - low, len(chosen)):
                values = [one.continuous_values[low + begin : low + end] for one in chosen]
                yield start + begin / rate, np.stack(values).T.astype(float)

    return RawSignal(names, rate, ["mV"] * len(names), chunks())
