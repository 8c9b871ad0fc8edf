"""Spike2, Blackrock, Intan, Axon and Open Ephys, through Neo's raw readers."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from neo import rawio

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, distinct, spans
from spikeboot.ingest.limits import MOST_SAMPLES, MOST_SEGMENTS, require_size
from spikeboot.ingest.readers.events import event_batches, with_chosen_events
from spikeboot.ingest.readers.npy import open_array
from spikeboot.ingest.settings import EmgSource, Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch

_NOT_RECORDED = -32768
"""Marks the gaps of a legacy Open Ephys file, whose own samples stop at -32767."""


def _open(source: Source) -> Any:
    path, name = source.file, source.detected_format
    if name == "openephys":
        folder = path if path.is_dir() else path.parent
        if any(folder.glob("*.continuous")):
            file = rawio.OpenEphysRawIO(str(folder), fill_gap_value=_NOT_RECORDED)
        else:
            file = rawio.OpenEphysBinaryRawIO(str(folder))
    elif name == "blackrock":
        # Only the file named, or Neo would open every file that shares its stem.
        events = path.suffix.lower() == ".nev"
        file = rawio.BlackrockRawIO(
            str(path),
            nsx_to_load=[] if events else int(path.suffix[-1]),
            load_nev=events,
            gap_tolerance_ms=0,
        )
    else:
        readers = {"spike2": "Spike2RawIO", "intan": "IntanRawIO", "axon": "AxonRawIO"}
        file = getattr(rawio, readers[str(name)])(str(path))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        file.parse_header()
    if file.block_count() > 1:
        raise InputError(f"{source.path}: holds several experiments. Name the folder of one.")
    return file


def _text(value: Any) -> str:
    return str(value).partition("\0")[0].strip()


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    file = _open(source)
    header = file.header["spike_channels"]
    names = [_text(name) for name in header["name"]]
    if len(set(names)) < len(names) or not all(names):
        names = [_text(name) for name in header["id"]]
    trains = {}
    for index, name in enumerate(distinct(names, range(1, len(names) + 1))):
        ticks = [
            file.get_spike_timestamps(0, segment, index, None, None)
            for segment in range(file.segment_count(0))
        ]
        trains[name] = file.rescale_spike_timestamp(np.concatenate(ticks), "float64")
    return with_chosen_events(source, trains, events)


def _start(file: Any, segment: int, stream: int) -> float:
    if isinstance(file, rawio.IntanRawIO):
        # Neo says 0, but the later files of a session go on counting.
        fastest = file.header["signal_channels"]["sampling_rate"].max()
        return float(np.ravel(file.get_intan_timestamps(0, 1))[0] / fastest)
    return float(file.get_signal_t_start(0, segment, stream))


class _Stretch(NamedTuple):
    """Samples without a gap, from sample `first` of one of Neo's segments."""

    start: float
    size: int
    segment: int
    first: int = 0


def _stretches(file: Any, segment: int, stream: int) -> list[_Stretch]:
    size = int(file.get_signal_size(0, segment, stream))
    if not isinstance(file, rawio.OpenEphysBinaryRawIO) or not size:
        return [_Stretch(_start(file, segment, stream), size, segment)]
    # Neo joins the samples across any that were lost. Their numbers show where.
    buffer = int(file.header["signal_streams"]["buffer_id"][stream])
    described = file._sig_streams[0][segment][buffer]
    samples = Path(described["raw_filename"])
    newer = samples.with_name("sample_numbers.npy")
    numbers = open_array(newer if newer.is_file() else samples.with_name("timestamps.npy"))
    if numbers.shape != (size,):
        raise InputError(
            f"{samples}: {size:,} samples, but {numbers.shape[0]:,} sample numbers. One file is "
            "truncated; copy it again."
        )
    firsts = [0]
    for first, end in spans(size, 1):
        firsts += (np.flatnonzero(np.diff(numbers[first : end + 1]) != 1) + first + 1).tolist()
        require_size(f"{samples}, gaps", (len(firsts),), MOST_SEGMENTS)
    starts = (numbers[firsts] / float(described["sample_rate"])).tolist()
    bounds = zip(starts, firsts, [*firsts[1:], size], strict=True)
    return [_Stretch(start, end - first, segment, first) for start, first, end in bounds]


def _channels(file: Any) -> list[Channel]:
    header = file.header["signal_channels"]
    streams = file.header["signal_streams"]["id"].tolist()
    clocks = [
        tuple(one for s in range(file.segment_count(0)) for one in _stretches(file, s, stream))
        for stream in range(len(streams))
    ]
    names = distinct([_text(name) for name in header["name"]], range(1, len(header) + 1))
    return [
        Channel(
            name,
            float(f"{row['sampling_rate']:.12g}"),
            _text(row["units"]) or None,
            clocks[streams.index(row["stream_id"])],
        )
        for name, row in zip(names, header, strict=True)
    ]


def waveforms(source: Source) -> list[Channel]:
    return _channels(_open(source))


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    file = _open(source)
    offered = _channels(file)
    positions, names = choose_channels(source, offered)
    chosen = file.header["signal_channels"][positions]
    rate, clock = offered[positions[0]].rate, offered[positions[0]].clock
    require_size(source.path, (sum(one.size for one in clock), len(names)), MOST_SAMPLES)

    def read(segment: int, first: int, end: int) -> Floats:
        values = np.empty((end - first, len(chosen)))
        for stream, key in enumerate(file.header["signal_streams"]["id"]):
            if (within := chosen["stream_id"] == key).any():
                ids = chosen["id"][within].tolist()
                raw = file.get_analogsignal_chunk(0, segment, first, end, stream, channel_ids=ids)
                if isinstance(file, rawio.OpenEphysRawIO):
                    raw = np.where(raw == _NOT_RECORDED, np.nan, raw)
                values[:, within] = raw * chosen["gain"][within] + chosen["offset"][within]
        return values

    chunks = (
        (one.start + first / rate, read(one.segment, one.first + first, one.first + end))
        for one in clock
        for first, end in spans(one.size, len(offered))
    )
    return RawSignal(names, rate, [offered[i].unit for i in positions], chunks)


def events(source: Source) -> dict[str, dict[str, np.ndarray]]:
    file = _open(source)
    header = file.header["event_channels"]
    names = distinct([_text(name) for name in header["name"]], range(1, len(header) + 1))
    found = {}
    for index, name in enumerate(names):
        pieces = [file.get_event_timestamps(0, s, index) for s in range(file.segment_count(0))]
        ticks = np.concatenate([piece[0] for piece in pieces])
        found[name] = {"start": file.rescale_event_timestamp(ticks, "float64", index)}
        labels = [_text(label) for piece in pieces for label in piece[2]]
        if any(labels) and len(labels) == len(ticks):
            found[name]["label"] = np.array(labels)
    return found


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    return event_batches(source, events(source))
