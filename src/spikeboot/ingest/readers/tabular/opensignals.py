"""An OpenSignals text export: a JSON header, and each device's columns side by side."""

import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, distinct
from spikeboot.ingest.readers.tabular import text
from spikeboot.ingest.settings import EmgSource, Source
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.ingest.text.decoding import ends_a_line, text_blocks
from spikeboot.ingest.text.header import Header


@dataclass(frozen=True)
class _Column:
    channel: Channel
    number: int
    counter: tuple[str, int]
    """The column that counts this device's samples, and where the count wraps."""
    zero: float


def _columns(source: Source, encoding: str) -> tuple[list[_Column], int]:
    header = json.loads(next(text_blocks(source.file, encoding)).split("\n")[1].lstrip("# "))
    devices = sorted(header.items(), key=lambda item: item[1].get("position", 0))
    labels = [(label, address) for address, device in devices for label in device["label"]]
    names = iter(distinct(*zip(*labels, strict=True)))
    columns, before = [], 0
    for _, device in devices:
        count, width = len(device["label"]), len(device["column"])
        counter = (str(before + 1), 2**4 if "bitalino" in device["device"].lower() else 2**16)
        converted = bool(device.get("convertedValues"))
        for i, bits in enumerate(device["resolution"][-count:]):
            channel = Channel(
                next(names), float(device["sampling rate"]), None if converted else "counts"
            )
            zero = (
                2.0 ** (bits - 1) if device["sensor"][i].startswith("EMG") and not converted else 0
            )
            columns.append(_Column(channel, before + width - count + i + 1, counter, zero))
        before += width
    return columns, before


def waveforms(source: Source) -> list[Channel]:
    return [column.channel for column in _columns(source, text.encoding_of(source, Notes()))[0]]


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    encoding = text.encoding_of(source, notes)
    offered, width = _columns(source, encoding)
    if not ends_a_line(source.file, b"\t"):
        raise InputError(f"{source.path}: the last line is cut short. Copy the file again.")
    positions, names = choose_channels(source, [column.channel for column in offered])
    chosen = [offered[i] for i in positions]
    rate = chosen[0].channel.rate
    if any(column.zero for column in chosen):
        notes.assume("EMG is in converter counts from mid-scale; `gain` and `unit` calibrate it")
    layout = text.Layout(encoding, "\t", ".", Header([str(i + 1) for i in range(width)], 4, None))

    def chunks() -> Iterator[tuple[float, Floats]]:
        done = 0
        last: dict[str, float] = {}
        for batch in text.read_rows(source, layout, notes):
            steps = [_steps(batch, last, *counter) for counter in {c.counter for c in chosen}]
            if len(bad := np.flatnonzero(np.ptp(steps, axis=0))):
                raise InputError(
                    f"{source.path}, line {batch.rows[bad[0]]}: one device lost samples, so they "
                    "are out of step. List one device's `channels`."
                )
            numbers = done + np.cumsum(steps[0]) - 1
            done = int(numbers[-1]) + 1
            values = np.stack([batch.numbers(str(c.number)) - c.zero for c in chosen]).T
            cuts = np.flatnonzero(steps[0][1:] != 1) + 1
            yield from zip(numbers[np.append(0, cuts)] / rate, np.split(values, cuts), strict=True)

    return RawSignal(names, rate, [column.channel.unit for column in chosen], chunks())


def _steps(batch: Batch, last: dict[str, float], column: str, period: int) -> Floats:
    """How many samples each row is after the one before: more than one if some were lost."""
    counts = batch.finite(column)
    steps = np.diff(counts, prepend=last.get(column, counts[0] - 1))
    last[column] = counts[-1]
    return np.where(steps > 0, steps, steps + period)
