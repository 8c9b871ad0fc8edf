"""Spike2's .smr. Each channel is its own chain of blocks, with its own start and pauses."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import IO

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.events import Columns, event_batches, with_chosen_events
from spikeboot.ingest.acquisition.gaps import note_signal_gaps, recorded_by_any
from spikeboot.ingest.acquisition.pulses import Edges, Pulses
from spikeboot.ingest.acquisition.streams import (
    Stream,
    Stretch,
    channels_of,
    note_storage,
    numbered,
    plain,
    signal_of,
)
from spikeboot.ingest.handover import Channel, Notes, RawSignal
from spikeboot.ingest.limits import MOST_SEGMENTS, require_size
from spikeboot.ingest.settings import EmgSource, Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.recording.observed import Intervals

ADC, FALLS, RISES, LEVEL, MARKER, WAVE_MARK, REAL_MARK, TEXT_MARK, REAL_WAVE = range(1, 10)
_FILE = struct.Struct("<h18xHH6xh8xid460x")
"""Version, base units a tick, ticks a conversion, channels, last tick, and seconds a base unit."""
_CHANNEL = struct.Struct("<6xiiHH84xi2x10p4xBx8s6pH")
"""First and last block, blocks, extra bytes, ticks a sample, title, kind, scale, unit, divisor."""
_BLOCK = struct.Struct("<4xii6xH")
"""The next block, the first item's tick, and the number of items."""
_COUNTS_A_VOLT = 6553.6


@dataclass(frozen=True)
class _Channel:
    path: Path
    number: int
    kind: int
    title: str
    unit: str
    item: np.dtype
    interval: int
    """Ticks from one sample to the next."""
    details: bytes
    """A waveform's scale and offset, or whether a level starts low."""
    positions: Ints
    starts: Ints
    firsts: Ints
    """Each block's first item, and then the number of items."""

    def items(self, first: int, end: int) -> np.ndarray:
        blocks = range(np.searchsorted(self.firsts, first, "right") - 1, len(self.positions))
        pieces, size = [], self.item.itemsize
        with self.path.open("rb") as file:
            for block in blocks:
                if (own := int(self.firsts[block])) >= end:
                    break
                low, high = max(first, own), min(end, int(self.firsts[block + 1]))
                file.seek(int(self.positions[block]) + (low - own) * size)
                pieces.append(file.read((high - low) * size))
        return np.frombuffer(b"".join(pieces), self.item)

    def field(self, name: str) -> np.ndarray:
        """One field of every item, without holding the spikes' shapes in memory."""
        bounds = pairwise([*self.firsts[:-1:256].tolist(), int(self.firsts[-1])])
        pieces = [self.items(first, end)[name].copy() for first, end in bounds]
        return np.concatenate([np.zeros(0, self.item[name]), *pieces])


@dataclass(frozen=True)
class _File:
    ticks_a_second: float
    last_tick: int
    channels: list[_Channel]

    def of_kind(self, *kinds: int) -> list[_Channel]:
        return [channel for channel in self.channels if channel.kind in kinds]


def _item(kind: int, extra: int) -> np.dtype:
    if kind in (ADC, REAL_WAVE):
        return np.dtype("<i2" if kind == ADC else "<f4")
    if kind <= LEVEL:
        return np.dtype([("tick", "<i4")])
    attached = [("attached", f"S{extra}")] if kind > MARKER and extra else []
    return np.dtype([("tick", "<i4"), ("codes", "<i4"), *attached])


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: it is truncated, or not a Spike2 .smr file. Copy it again.")


def _unpack(layout: struct.Struct, file: IO[bytes], position: int) -> tuple:
    file.seek(max(0, position))
    if position < 0 or len(raw := file.read(layout.size)) < layout.size:
        raise _damaged(Path(file.name))
    return layout.unpack(raw)


def _open(source: Source) -> _File:
    path, channels = source.file, []
    size = path.stat().st_size
    with path.open("rb", buffering=0) as file:
        version, units, conversion, count, last_tick, base = _unpack(_FILE, file, 0)
        tick = units * (base if version >= 6 else 1e-6)
        if not 1 <= version <= 9 or not 0 < tick < np.inf:
            raise _damaged(path)
        stride = 512 if version == 9 else 1
        for number in range(count):
            header = _unpack(_CHANNEL, file, _FILE.size + number * _CHANNEL.size)
            block, last, _, extra, interval, title, kind, details, unit, divisor = header
            if not ADC <= kind <= REAL_WAVE:
                continue
            item, blocks = _item(kind, extra), {}
            # The header's count of blocks overflows in a long file, so the chain is followed.
            while block > 0:
                following, start, items = _unpack(_BLOCK, file, block * stride)
                position = block * stride + _BLOCK.size
                if position in blocks or position + items * item.itemsize > size:
                    raise _damaged(path)
                blocks[position] = start, items
                block = -1 if block == last else following
            filled = [(position, *one) for position, one in blocks.items() if one[1]]
            positions, starts, sizes = np.array(filled, np.int64).reshape(-1, 3).T
            interval = interval if version >= 6 else divisor * conversion
            described = path, number, kind, plain(title), plain(unit), item, interval, details
            channels.append(_Channel(*described, positions, starts, np.r_[0, np.cumsum(sizes)]))
    return _File(float(f"{1 / tick:.14g}"), last_tick, channels)


def _stream(file: _File, channel: _Channel) -> Stream:
    if channel.interval <= 0:
        raise _damaged(channel.path)
    scale, offset = struct.unpack("<ff", channel.details)
    gain, offset = (scale / _COUNTS_A_VOLT, offset) if channel.kind == ADC else (1.0, 0.0)

    def read(first: int, end: int, columns: list[int]) -> Floats:
        values = channel.items(first, end).astype(float) * gain + offset
        return np.broadcast_to(values[:, None], (end - first, len(columns)))

    due = channel.starts + np.diff(channel.firsts) * channel.interval
    fresh = np.flatnonzero(np.r_[True, channel.starts[1:] != due[:-1]])
    require_size(f"{channel.path}, gaps", fresh.shape, MOST_SEGMENTS)
    rows = pairwise([*channel.firsts[fresh].tolist(), int(channel.firsts[-1])])
    stretches = [
        Stretch(tick / file.ticks_a_second, end - first, read, first)
        for tick, (first, end) in zip(channel.starts[fresh].tolist(), rows, strict=True)
    ]
    rate = file.ticks_a_second / channel.interval
    return Stream([channel.title], [channel.unit], rate, stretches)


def _streams(file: _File) -> list[Stream]:
    return [_stream(file, one) for one in file.of_kind(ADC, REAL_WAVE) if len(one.positions)]


def _events(file: _File) -> dict[str, Columns]:
    channels = file.of_kind(FALLS, RISES, LEVEL, MARKER, TEXT_MARK)
    names = numbered([channel.title for channel in channels])
    return {name: _columns(file, channel) for name, channel in zip(names, channels, strict=True)}


def _columns(file: _File, channel: _Channel) -> Columns:
    times = channel.field("tick") / file.ticks_a_second
    if channel.kind == LEVEL:
        rising = (np.arange(len(times)) % 2 == 0) == bool(channel.details[0])
        end = max((file.last_tick + 1) / file.ticks_a_second, *times[-1:] + 1e-6, 0)
        return Pulses(Edges(times, rising, Intervals.of([0, end])))
    if channel.kind in (FALLS, RISES):
        return {"start": times}
    codes = channel.field("codes")
    columns = {"start": times, "code": codes & 255}
    if channel.kind == MARKER:
        columns["label"] = codes.astype(str)
    elif "attached" in (channel.item.names or ()):
        columns["label"] = np.array([plain(text) for text in channel.field("attached")], str)
    return columns


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    file, units = _open(source), []
    for channel in file.of_kind(WAVE_MARK, REAL_MARK):
        times, codes = channel.field("tick") / file.ticks_a_second, channel.field("codes") & 255
        for code in np.unique(codes):
            units.append((channel.title, f"ch{channel.number}#{code}", times[codes == code]))
    titles = [title for title, _, _ in units]
    named = all(titles) and len(set(titles)) == len(titles)
    trains = {title if named else code: times for title, code, times in units}
    trains = with_chosen_events(source, trains, lambda _: _events(file))
    note_signal_gaps(recorded_by_any(_streams(file)), trains.values(), notes)
    return trains


def waveforms(source: Source) -> list[Channel]:
    return channels_of(_streams(_open(source)))


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    return signal_of(source, _streams(_open(source)), notes)


def events(source: Source) -> dict[str, Columns]:
    return _events(_open(source))


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    file = _open(source)
    note_storage(_streams(file), notes)
    return event_batches(source, _events(file), notes)
