"""Intan's .rhd and .rhs: in one file, or in a file for each kind of signal or each channel.

Neo parses the header. Times come from the sample counter, which shows where samples were lost.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from neo.rawio.intanrawio import read_rhd, read_rhs

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.events import Columns, event_batches, with_chosen_events
from spikeboot.ingest.acquisition.gaps import note_signal_gaps, recorded_by_any
from spikeboot.ingest.acquisition.pulses import Pulses, word_edges
from spikeboot.ingest.acquisition.streams import (
    Read,
    Stream,
    Stretch,
    channels_of,
    mapped,
    note_storage,
    numbered,
    signal_of,
    unbroken,
)
from spikeboot.ingest.arrays.sliced import StoredArray
from spikeboot.ingest.handover import Channel, Notes, RawSignal
from spikeboot.ingest.readers import require_file
from spikeboot.ingest.settings import EmgSource, Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch

_RHD, _RHS = bytes.fromhex("022791c6"), bytes.fromhex("ac2791d6")
_KINDS = {
    _RHD: {0: "amplifier", 1: "auxiliary", 2: "supply", 3: "analogin", 4: "digitalin"}
    | {5: "digitalout", 20: "temperature"},
    _RHS: {0: "amplifier", 3: "analogin", 4: "analogout", 5: "digitalin", 6: "digitalout"}
    | {10: "dcamplifier", 11: "stim"},
}
"""By the header's signal type. A kind's own file has its name."""
_PREFIXES = {"amplifier": "amp", "auxiliary": "aux", "supply": "vdd", "dcamplifier": "dc"}
"""How a channel's own file begins."""
_WORDS = {
    "digitalin": "USB board digital input channel",
    "digitalout": "USB board digital output channel",
}
"""The field of a block in which Neo puts the digital word."""
Header = dict[str, Any]


class _Stored(NamedTuple):
    """One kind of signal as counts. A digital line is given as a word that has its bit."""

    channels: list[Header]
    size: int
    counts: Read


@dataclass(frozen=True)
class _File:
    streams: list[Stream]
    words: list[tuple[Stream, list[Header]]]
    """The digital inputs, and the outputs, each as one column."""


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: it is truncated, or isn't of this Intan recording. Copy it again.")


def _whole(path: Path, dtype: np.dtype, offset: int = 0) -> StoredArray:
    size, rest = divmod(path.stat().st_size - offset, dtype.itemsize)
    if rest:
        raise _damaged(path)
    return StoredArray(path, dtype, (size,), offset)


def _rows(blocks: np.ndarray, first: int, end: int) -> np.ndarray:
    length = blocks.size // len(blocks)
    skipped = first // length
    return blocks[skipped : -(-end // length)].reshape(-1)[first - skipped * length :][
        : end - first
    ]


def _in_blocks(blocks: StoredArray, kind: str, channels: list[Header]) -> _Stored:
    fields = [_WORDS.get(kind) or str(channel["native_channel_name"]) for channel in channels]

    def counts(first: int, end: int, columns: list[int]) -> Floats:
        stored = np.asarray(mapped(blocks))
        return np.stack([_rows(stored[fields[column]], first, end) for column in columns]).T

    return _Stored(channels, blocks.shape[0] * int(np.prod(blocks.dtype[fields[0]].shape)), counts)


def _in_files(folder: Path, kind: str, channels: list[Header], size: int) -> _Stored | None:
    """These files repeat a slow channel's samples, so that all are as long as time.dat."""
    dtype = np.dtype("<i2" if kind == "amplifier" else "<u2")
    if kind == "amplifier":
        channels = [channel | {"offset": 0.0} for channel in channels]
    if (path := folder / f"{kind}.dat").is_file():
        width, rest = divmod(_whole(path, dtype).shape[0], size)
        # Auxiliary inputs may be saved after the amplifier's channels, three for each chip.
        spare = width - (1 if kind in _WORDS else len(channels))
        if rest or spare < 0 or (spare and (kind != "amplifier" or spare % 3)):
            raise _damaged(path)
        array = StoredArray(path, dtype, (size, width))
        places = np.arange(len(channels)) * (kind not in _WORDS)
        return _Stored(channels, size, lambda a, b, chosen: array[a:b].take(places[chosen], 1))
    prefix = _PREFIXES.get(kind, "stim" if kind == "stim" else "board")
    natives = [c["native_channel_name"].removesuffix("_DC").removesuffix("_STIM") for c in channels]
    paths = [folder / f"{prefix}-{native}.dat" for native in natives]
    saved = [(c, _whole(p, dtype)) for c, p in zip(channels, paths, strict=True) if p.is_file()]
    for _, one in saved:
        if one.shape != (size,):
            raise _damaged(one.path)

    def counts(first: int, end: int, columns: list[int]) -> Floats:
        bits = [int(saved[c][0]["native_order"]) * (kind in _WORDS) for c in columns]
        own = zip(columns, bits, strict=True)
        return np.stack([saved[column][1][first:end] << bit for column, bit in own]).T

    return _Stored([channel for channel, _ in saved], size, counts) if saved else None


def _physical(kind: str, stored: _Stored) -> Read:
    gains, offsets, bits = (
        np.array([channel.get(key, 0) for channel in stored.channels], float)
        for key in ("gain", "offset", "native_order")
    )

    def read(first: int, end: int, columns: list[int]) -> Floats:
        counts: np.ndarray = stored.counts(first, end, columns)
        if kind in _WORDS:
            counts = counts >> bits[columns].astype(np.uint16) & 1
        elif kind == "stim":  # Eight bits of magnitude, then the sign, then flags.
            counts = (counts & 0xFF) * np.where(counts & 0x100, -1, 1)
        return counts * gains[columns] + offsets[columns]

    return read


def _word(stored: _Stored) -> Read:
    every = list(range(len(stored.channels)))
    return lambda a, b, _: np.bitwise_or.reduce(stored.counts(a, b, every), 1, keepdims=True)


def _open(source: Source) -> _File:
    path = source.file
    with path.open("rb") as file:
        magic = file.read(4)
    if magic not in _KINDS:
        raise _damaged(path)
    parse = read_rhd if magic == _RHD else read_rhs
    header, channels, block, offset, length, _ = parse(path, "header-attached")
    rate, apart = float(header["sampling_rate"]), path.stem == "info"
    if apart:
        require_file(path.with_name("time.dat"))
        blocks = _whole(path.with_name("time.dat"), np.dtype([("timestamp", "<i4")]))
    else:
        blocks = _whole(path, np.dtype(block), offset)
    size = blocks.shape[0] * (1 if apart else length)

    def counter(first: int, end: int) -> np.ndarray:
        return _rows(mapped(blocks)["timestamp"], first, end)

    runs = unbroken(path, counter, size, width=1 if apart else len(channels))
    starts = [int(counter(first, first + 1)[0]) for first, _ in runs]
    streams, words = [], []
    for code, alike in groupby(channels, lambda channel: int(channel["signal_type"])):
        kind, own = _KINDS[magic][code], list(alike)
        if kind == "temperature":
            own = [channel | {"gain": 0.01} for channel in own]
        stored = _in_files(path.parent, kind, own, size) if apart else _in_blocks(blocks, kind, own)
        if stored is None or not size:
            continue
        step = size // stored.size
        timed = _timer(runs, starts, rate, step)
        names = [
            one.get("custom_channel_name") or one["native_channel_name"] for one in stored.channels
        ]
        units = [one["units"] for one in stored.channels]
        own_rate = rate if apart else float(own[0]["sampling_rate"])
        streams.append(Stream(names, units, own_rate, timed(_physical(kind, stored))))
        if kind in _WORDS:
            words.append((replace(streams[-1], stretches=timed(_word(stored))), stored.channels))
    return _File(streams, words)


def _timer(
    runs: list[tuple[int, int]], starts: list[int], rate: float, step: int
) -> Callable[[Read], list[Stretch]]:
    """The stretches of a channel that has every `step`th sample."""
    own = []
    for (first, end), start in zip(runs, starts, strict=True):
        low, high = -(-first // step), -(-end // step)
        if high > low:
            own.append(((start + low * step - first) / rate, high - low, low))
    return lambda read: [Stretch(start, size, read, first) for start, size, first in own]


def _events(source: Source, file: _File) -> dict[str, Columns]:
    names, found = list[str](), []
    for stream, channels in file.words:
        bits = [int(channel["native_order"]) for channel in channels]
        edges = word_edges(source.path, stream, 0, bits)
        names += stream.names
        found += [Pulses(replace(edges.of_line(bit), lines=None)) for bit in bits]
    return dict(zip(numbered(names), found, strict=True))


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    file = _open(source)
    trains = with_chosen_events(source, {}, lambda _: _events(source, file))
    note_signal_gaps(recorded_by_any(file.streams), trains.values(), notes)
    return trains


def waveforms(source: Source) -> list[Channel]:
    return channels_of(_open(source).streams)


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    return signal_of(source, _open(source).streams, notes)


def events(source: Source) -> dict[str, Columns]:
    return _events(source, _open(source))


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    file = _open(source)
    note_storage(file.streams, notes)
    return event_batches(source, _events(source, file), notes)
