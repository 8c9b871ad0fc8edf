"""A Delsys EMGworks export: a line about each channel, then a time and a value column for each."""

import re
from collections.abc import Iterator

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, distinct
from spikeboot.ingest.readers.tabular import text
from spikeboot.ingest.settings import EmgSource, Source
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.ingest.text import dialect
from spikeboot.ingest.text.decoding import text_blocks
from spikeboot.ingest.text.header import Header

_LABEL = re.compile(
    r"Label: (?P<name>.{1,200}?) Sampling frequency: (?P<rate>\S+) Number of points: (?P<count>\d+)"
    r" .{0,100}?Unit: (?P<unit>\S*)"
)


def _head(source: Source, notes: Notes) -> tuple[list[Channel], list[int], text.Layout]:
    encoding = text.encoding_of(source, notes)
    lines = next(text_blocks(source.file, encoding)).split("\n")
    top = next((i for i, line in enumerate(lines) if line.lstrip('"').startswith("X")), None)
    labels = [match for line in lines[:top] if (match := _LABEL.match(line.lstrip('"')))]
    if top is None or not labels:
        raise InputError(f"{source.path}: the Delsys header is cut short. Export the file again.")
    delimiter = max(",;\t", key=lines[top].count)
    cells = dialect.split(lines[top], delimiter)
    if len([cell for cell in cells if cell]) != 2 * len(labels):
        raise InputError(
            f"{source.path}, line {top + 1}: not a time and a value column for each of the "
            f"{len(labels)} channels. Set `format: text` to read it as a plain table."
        )
    names = distinct([label["name"] for label in labels], range(1, len(labels) + 1))
    channels = [
        Channel(name, float(label["rate"].replace(",", ".")), label["unit"] or None)
        for name, label in zip(names, labels, strict=True)
    ]
    columns: list[str | None] = [column for name in names for column in (f"X[s] of {name}", name)]
    samples = (
        cell for line in lines[top + 1 : top + 100] for cell in dialect.split(line, delimiter)
    )
    decimal = source.decimal or dialect.find_decimal([labels[0]["rate"], *samples], delimiter)
    layout = text.Layout(encoding, delimiter, decimal, Header(columns, top + 2, cells))
    return channels, [int(label["count"]) for label in labels], layout


def waveforms(source: Source) -> list[Channel]:
    return _head(source, Notes())[0]


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    offered, counts, layout = _head(source, notes)
    muscles = [channel.name for channel in offered if "EMG" in channel.name]
    if muscles and not (source.select or source.channels):
        notes.assume("the channels with EMG in their names are the EMG")
        source = source.model_copy(update={"select": muscles})
    positions, names = choose_channels(source, offered)
    own = [offered[i].name for i in positions]

    def chunks() -> Iterator[tuple[Floats, Floats]]:
        rows = 0
        for batch in text.read_rows(source, layout, notes):
            # Slower channels end in blank cells.
            blank = np.isnan(batch.numbers(f"X[s] of {own[0]}"))
            notes.drop("rows_without_times", np.sum(~np.isnan(batch.filter(blank).numbers(own[0]))))
            if len(batch := batch.filter(~blank)):
                rows += len(batch)
                values = np.stack([batch.numbers(name) for name in own]).T
                yield _shared_times(batch, own, offered[positions[0]].rate), values
        if rows < (claimed := counts[positions[0]]):
            notes.cautions.append(
                f"The file was cut short: it has {rows:,} of its header's {claimed:,} samples."
            )

    units = [offered[i].unit for i in positions]
    return RawSignal(names, None, units, chunks(), offered[positions[0]].rate)


def _shared_times(batch: Batch, names: list[str], rate: float) -> Floats:
    times = batch.finite(f"X[s] of {names[0]}")
    for name in names[1:]:
        if len(
            bad := np.flatnonzero(np.abs(batch.numbers(f"X[s] of {name}") - times) * rate > 0.5)
        ):
            problem = f"not sampled together with '{names[0]}'. List fewer `channels`."
            raise batch.fault(bad[0], name, problem)
    return times
