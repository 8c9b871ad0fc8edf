"""Blackrock's signal files, .ns1 to .ns6, from specification 2.1 to 3.0."""

import struct
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import IO

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.streams import (
    Stream,
    Stretch,
    interleaved,
    mapped,
    plain,
    unbroken,
)
from spikeboot.ingest.arrays.sliced import StoredArray
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.limits import MOST_COLUMNS, MOST_SEGMENTS, require_size

RESTART = 0.1
"""Seconds. A clock that steps back further has restarted; less is disorder among packets."""
_PERIODS_A_SECOND = 30_000
_OLD_HEADER = struct.Struct("<24xII")
"""The sampling period, and the number of channels."""
_HEADER = struct.Struct("<8xBxI272xII16xI")
"""The major version, all headers' bytes, the period, ticks a second, and the number of channels."""
_CHANNEL = np.dtype(
    [("kind", "S2"), ("id", "<u2"), ("label", "S16"), ("pins", "V2")]
    + [(name, "<i2") for name in ("least_count", "most_count", "least", "most")]
    + [("unit", "S16"), ("filters", "V20")]
)
_SAMPLE = np.dtype("<i2")


def damaged(path: Path) -> InputError:
    return InputError(f"{path}: it is truncated, or not a Blackrock file. Copy it again.")


def unpack(layout: struct.Struct, file: IO[bytes]) -> tuple:
    if len(raw := file.read(layout.size)) < layout.size:
        raise damaged(Path(file.name))
    return layout.unpack(raw)


def seconds(ticks: np.ndarray, resolution: int) -> Floats:
    """Nanoseconds since 1970 have more digits than a float, so the whole seconds go apart."""
    if resolution <= 1_000_000:
        return ticks / resolution
    whole, rest = np.divmod(ticks, resolution)
    return whole + rest / resolution


def runs(path: Path, notes: Notes) -> list[Stream]:
    """A stream for each time that the clock started."""
    with path.open("rb") as file:
        kind = file.read(8)
        file.seek(0)
        if kind == b"NEURALSG":
            return [_without_times(path, file, notes)]
        if kind not in (b"NEURALCD", b"BRSMPGRP"):
            raise damaged(path)
        version, offset, period, resolution, width = unpack(_HEADER, file)
    if not (period and resolution and 0 < width <= MOST_COLUMNS):
        raise damaged(path)
    channels = np.asarray(StoredArray(path, _CHANNEL, (width,), _HEADER.size))
    least, most, low, high = (
        channels[key].astype(float) for key in ("least", "most", "least_count", "most_count")
    )
    gains = (most - least) / (high - low)
    scale = gains, least - low * gains
    names, units = ([plain(text) for text in channels[key]] for key in ("label", "unit"))
    empty = Stream(names, units, _PERIODS_A_SECOND / period, [])
    block = np.dtype([("flag", "u1"), ("tick", "<u8" if version >= 3 else "<u4"), ("size", "<u4")])
    if packets := _stamped_packets(path, offset, block, width):
        return _stamped(empty, packets, scale, resolution)
    return _in_blocks(empty, _blocks(path, offset, block, scale, resolution), notes)


def _without_times(path: Path, file: IO[bytes], notes: Notes) -> Stream:
    period, width = unpack(_OLD_HEADER, file)
    offset = _OLD_HEADER.size + 4 * width
    size, rest = divmod(path.stat().st_size - offset, 2 * width or 1)
    if rest or size < 0 or not period or not 0 < width <= MOST_COLUMNS:
        raise damaged(path)
    electrodes = np.frombuffer(file.read(4 * width), "<u4").tolist()
    names = [f"chan{n}" if n <= 128 else f"ainp{n - 128}" for n in electrodes]
    notes.assume("specification 2.1 stores no gain, so samples are in counts unless `gain` is set")
    read = interleaved(StoredArray(path, _SAMPLE, (size, width), offset), np.ones(width))
    return Stream(names, [None] * width, _PERIODS_A_SECOND / period, [Stretch(0.0, size, read)])


def _stamped_packets(path: Path, offset: int, block: np.dtype, width: int) -> StoredArray | None:
    """With the Precision Time Protocol, each sample is a block of its own."""
    packet = np.dtype([*block.descr, ("samples", _SAMPLE, (width,))])
    size, rest = divmod(path.stat().st_size - offset, packet.itemsize)
    if size < 3 or np.any(StoredArray(path, packet, (3,), offset)[:]["size"] != 1):
        return None
    if rest:
        raise damaged(path)
    return StoredArray(path, packet, (size,), offset)


def _stamped(
    empty: Stream, packets: StoredArray, scale: tuple[Floats, Floats], resolution: int
) -> list[Stream]:
    def ticks(first: int, end: int) -> np.ndarray:
        rows = mapped(packets)[first:end]
        if np.any(rows["size"] != 1):
            raise damaged(packets.path)
        return np.array(rows["tick"])

    def stamps(first: int, end: int) -> Floats:
        return seconds(ticks(first, end), resolution)

    read, steps = interleaved(packets, *scale, field="samples"), resolution / empty.rate
    found: list[list[Stretch]] = []
    lasted, reached = [], np.inf
    allowed = -RESTART * resolution, 1.5 * steps
    for first, end in unbroken(packets.path, ticks, packets.shape[0], allowed, len(empty.names)):
        start, last = float(stamps(first, first + 1)[0]), float(stamps(end - 1, end)[0])
        if start < reached:
            found.append([])
        found[-1].append(Stretch(start, end - first, read, first))
        lasted.append((end - first - 1, last - start))
        reached = last
    # The samples' own clock runs some parts in a million from the one that stamps them.
    count, duration = np.sum(lasted, axis=0)
    rate = count / duration if duration > 0 else empty.rate
    rate = rate if abs(rate / empty.rate - 1) < 1e-3 else empty.rate
    return [replace(empty, rate=float(rate), stretches=one, stamps=stamps) for one in found]


def _blocks(
    path: Path, offset: int, block: np.dtype, scale: tuple[Floats, Floats], resolution: int
) -> list[Stretch]:
    width, size, stretches = len(scale[0]), path.stat().st_size, []
    with path.open("rb") as file:
        while offset < size:
            file.seek(offset)
            raw = file.read(block.itemsize)
            if len(raw) < block.itemsize or raw[0] != 1:
                raise damaged(path)
            header = np.frombuffer(raw, block)
            length = int(header["size"][0])
            samples = StoredArray(path, _SAMPLE, (length, width), offset + block.itemsize)
            start = float(seconds(header["tick"], resolution)[0])
            stretches += [Stretch(start, length, interleaved(samples, *scale))] * (length > 0)
            require_size(f"{path}, blocks", (len(stretches),), MOST_SEGMENTS)
            offset += block.itemsize + length * width * _SAMPLE.itemsize
    return stretches


def _in_blocks(empty: Stream, blocks: list[Stretch], notes: Notes) -> list[Stream]:
    found = [blocks[:1]]
    for before, after in pairwise(blocks):
        if (after.start - before.start) * empty.rate < before.size - 1 + 1e-6:
            found.append([])
        found[-1].append(after)
    # Synchronising two processors leaves a sample from before the clock was set.
    kept = [run for run in found if sum(one.size for one in run) > 1] or found[-1:]
    notes.drop("samples_before_the_clock_was_set", len(found) - len(kept))
    return [replace(empty, stretches=run) for run in kept]
