"""Plexon's .plx. Neo gives the headers' layouts; its reader ignores the samples' times."""

import struct
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from neo.rawio import plexonrawio as layouts

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.events import event_batches, with_chosen_events
from spikeboot.ingest.acquisition.pauses import note_pauses, note_shared_pauses, recorded_between
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, distinct, spans
from spikeboot.ingest.readers.sorters.sorted_ticks import once_each, without_unsorted
from spikeboot.ingest.settings import EmgSource, Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.recording.observed import Intervals

_SPIKE, _EVENT, _SAMPLES = 1, 4, 5
_STARTS, _STOPS = (258, 261), (259, 260)
"""The event channels of Start and Resume, and of Stop and Pause."""
_NO_BLOCKS = np.zeros((0, 4), np.int64)
_BLOCK = struct.Struct("<HHIHHHH")
_MAGIC = int.from_bytes(b"PLEX", "little")


@dataclass(frozen=True)
class _File:
    header: Any
    channels: dict[int, np.ndarray]
    blocks: dict[tuple[int, int], np.ndarray]
    """By type and channel, a row a block: its tick, unit, place in the file and sample count."""

    def seconds(self, blocks: np.ndarray) -> Floats:
        return blocks[:, 0] / float(self.header["ADFrequency"])

    def used(self, kind: int) -> dict[str, tuple[Any, np.ndarray]]:
        described = {int(row["Channel"]): row for row in self.channels[kind]}
        for channel in (c for one, c in self.blocks if one == kind != _SAMPLES):
            if channel not in described:  # It is then named by its number.
                described[channel] = np.zeros(1, self.channels[kind].dtype)[0]
                described[channel]["Channel"] = channel
        rows = [row for channel, row in described.items() if (kind, channel) in self.blocks]
        names = [row["Name"].partition(b"\0")[0].decode("latin-1").strip() for row in rows]
        named = zip(distinct(names, [row["Channel"] for row in rows]), rows, strict=True)
        return {name: (row, self.blocks[kind, row["Channel"]]) for name, row in named}


def _index(source: Source) -> _File:
    size = source.file.stat().st_size
    damaged = InputError(f"{source.path}: truncated, damaged or not a .plx file. Copy it again.")
    with source.file.open("rb") as file:

        def records(layout: Any, count: int) -> np.ndarray:
            length = np.dtype(layout).itemsize * int(count)
            if not 0 <= length <= size - file.tell():
                raise damaged
            return np.frombuffer(file.read(length), layout)

        header = records(layouts.GlobalHeader, 1)[0]
        if header["MagicNumber"] != _MAGIC or header["ADFrequency"] <= 0:
            raise damaged
        channels = {
            _SPIKE: records(layouts.DspChannelHeader, header["NumDSPChannels"]),
            _EVENT: records(layouts.EventChannelHeader, header["NumEventChannels"]),
            _SAMPLES: records(layouts.SlowChannelHeader, header["NumSlowChannels"]),
        }
        found: dict[tuple[int, int], array[int]] = defaultdict(lambda: array("q"))
        place = file.tell()
        while len(head := file.read(_BLOCK.size)) == _BLOCK.size:
            kind, upper, tick, channel, unit, waves, words = _BLOCK.unpack(head)
            if kind not in channels:
                raise damaged
            found[kind, channel].extend((upper << 32 | tick, unit, place + 16, waves * words))
            place = file.seek(place + 16 + 2 * waves * words)
    if place != size:
        raise damaged
    blocks = {key: np.frombuffer(rows, np.int64).reshape(-1, 4) for key, rows in found.items()}
    spikes = sum(len(rows) for (kind, _), rows in blocks.items() if kind == _SPIKE)
    last = max((rows[-1, 0] for rows in blocks.values()), default=0)
    # Cut between two blocks, it has fewer spikes than the header counts, and ends early.
    if spikes < header["TSCounts"].sum() and last < header["LastTimestamp"]:
        raise damaged
    return _File(header, channels, blocks)


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    """Named as Plexon's programs do: sig001a is the first unit, and sig001U the unsorted spikes."""
    file, trains, places = _index(source), {}, {}
    for name, (row, blocks) in file.used(_SPIKE).items():
        for unit in np.unique(blocks[:, 1]).tolist():
            letter = "Uabcdefghijklmnopqrstuvwxyz"[unit] if unit <= 26 else f"#{unit}"
            trains[name + letter] = file.seconds(blocks[blocks[:, 1] == unit])
            places[name + letter] = (int(row["Channel"]), unit)
    note_pauses(_recorded(file), trains.values(), notes)
    wires = int(file.header["Trodalness"]) if file.header["Version"] >= 103 else 1
    trains = once_each(source, trains, places, wires if wires > 1 else None, notes)
    unsorted = [name for name in trains if not places[name][1]]
    return with_chosen_events(source, without_unsorted(source, trains, unsorted, notes), events)


def _recorded(file: _File) -> Intervals:
    """Start and Stop are written at a pause and its end too, while the clock runs on."""
    starts, stops = (
        np.concatenate([file.seconds(file.blocks.get((_EVENT, c), _NO_BLOCKS)) for c in channels])
        for channels in (_STARTS, _STOPS)
    )
    return recorded_between(starts, stops)


def events(source: Source) -> dict[str, dict[str, np.ndarray]]:
    return _events(_index(source))


def _events(file: _File) -> dict[str, dict[str, np.ndarray]]:
    return {
        name: {"start": file.seconds(blocks), "code": blocks[:, 1]}
        for name, (_, blocks) in file.used(_EVENT).items()
    }


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    file = _index(source)
    note_shared_pauses(source, _recorded(file), notes)
    return event_batches(source, _events(file))


def _fragments(file: _File, blocks: np.ndarray, rate: float) -> tuple[tuple[float, int], ...]:
    starts, counts = file.seconds(blocks), blocks[:, 3]
    firsts = np.flatnonzero(np.append(True, np.abs(np.diff(starts) * rate - counts[:-1]) >= 0.5))
    return tuple(
        zip(starts[firsts].tolist(), np.add.reduceat(counts, firsts).tolist(), strict=True)
    )


def _channels(file: _File) -> list[Channel]:
    return [
        Channel(name, float(row["ADFreq"]), "mV", _fragments(file, blocks, row["ADFreq"]))
        for name, (row, blocks) in file.used(_SAMPLES).items()
    ]


def waveforms(source: Source) -> list[Channel]:
    return _channels(_index(source))


def _millivolts_per_step(header: Any, row: Any) -> float:
    version = header["Version"]
    gain = float(row["Gain"]) * (float(row["PreampGain"]) if version >= 102 else 1000.0)
    if version < 103:
        return 5000 / (2048 * gain)
    return float(header["SlowMaxMagnitudeMV"]) / (
        2.0 ** (int(header["BitsPerSlowSample"]) - 1) * gain
    )


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    file = _index(source)
    offered, used = _channels(file), file.used(_SAMPLES)
    positions, names = choose_channels(source, offered)
    chosen = [used[offered[i].name] for i in positions]
    gains = np.array([_millivolts_per_step(file.header, row) for row, _ in chosen])
    rate, fragments = offered[positions[0]].rate, offered[positions[0]].clock

    def chunks() -> Iterator[tuple[float, Floats]]:
        done = 0
        with source.file.open("rb") as stream:
            for start, length in fragments:
                for first, end in spans(length, len(chosen)):
                    raw = [_samples(stream, b, done + first, done + end) for _, b in chosen]
                    yield start + first / rate, np.stack(raw).T * gains
                done += length

    return RawSignal(names, rate, ["mV"] * len(names), chunks())


def _samples(stream: IO[bytes], blocks: np.ndarray, first: int, end: int) -> np.ndarray:
    ends = np.cumsum(blocks[:, 3])
    low, high = np.searchsorted(ends, [first, end - 1], side="right")
    pieces = []
    for _, _, place, count in blocks[low : high + 1].tolist():
        stream.seek(place)
        pieces.append(stream.read(2 * count))
    skipped = first - (ends[low] - blocks[low, 3])
    return np.frombuffer(b"".join(pieces), "<i2")[skipped : skipped + end - first]
