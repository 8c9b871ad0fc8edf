"""A LabChart text export: blocks of samples, each under its own header, with comments beside."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, distinct
from spikeboot.ingest.readers.tabular.text import encoding_of
from spikeboot.ingest.settings import EmgSource, Source
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.ingest.text import dialect
from spikeboot.ingest.text.decoding import ends_a_line, text_blocks
from spikeboot.ingest.text.spelling import trimmed
from spikeboot.ingest.text.wall_clock import shared_clock

_SETTING = re.compile(r'^ *"?([A-Za-z]+)="?(.*)\n', re.MULTILINE)
_QUANTITY = re.compile(r"([\d.,]+(?:[eE][+-]?\d+)?) ?(.*)")
_COMMENT = re.compile(r"(?:^|\s)#(\*|\d+) ")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9}
_SECONDS = {f"{p}s": size for p, size in _PREFIXES.items()} | {"": 1.0, "min": 60.0, "hr": 3600.0}


@dataclass
class _Block:
    number: int
    place: str
    delimiter: str
    settings: dict[str, list[str]] = field(default_factory=dict)

    def quantity(self, name: str) -> tuple[float, str] | None:
        found = _QUANTITY.fullmatch(self.settings.get(name, [""])[0])
        return (float(found[1].replace(",", ".")), found[2]) if found else None

    @property
    def interval(self) -> float:
        size, unit = self.quantity("Interval") or (0, "")
        if not size or unit not in _SECONDS:
            raise InputError(f"{self.place}: no `Interval=` such as 0.001 s. Export it again.")
        return size * _SECONDS[unit]

    @property
    def channels(self) -> list[Channel]:
        if not (titles := self.settings.get("ChannelTitle")):
            raise InputError(f"{self.place}: no `ChannelTitle=`. Export it with the block header.")
        rate = float(f"{1 / self.interval:.12g}")
        names = distinct(titles, range(1, len(titles) + 1))
        return [Channel(name, rate, self._unit(i)) for i, name in enumerate(names)]

    def _unit(self, channel: int) -> str | None:
        """A calibrated channel names its unit. Any other is in that of its range."""
        named, span = (
            "".join(self.settings.get(key, [])[channel : channel + 1])
            for key in ("UnitName", "Range")
        )
        found = _QUANTITY.search(span)
        return named.strip("*") or (found[2] if found else None) or None


def _pieces(source: Source, notes: Notes) -> Iterator[tuple[_Block, str, int]]:
    """Runs of lines of samples, each with its block and the number of its first line."""
    block, line, in_header = _Block(0, source.path, "\t"), 1, False
    for text in text_blocks(source.file, encoding_of(source, notes)):
        done = 0
        for found in chain(_SETTING.finditer(text) if "=" in text else (), [None]):
            rows = text[done : found.start() if found else None]
            if rows.strip(" \t\n,;"):
                in_header = False
                yield block, rows, line
            line += rows.count("\n")
            if found is None:
                break
            if not in_header:
                mark = next((c for c in found[2].lstrip(" ")[:1] if c in ",;"), "\t")
                block = _Block(block.number + 1, f"{source.path}, line {line}", mark)
            values = found[2].strip(" \t" + block.delimiter)
            block.settings[found[1]] = dialect.split(values, block.delimiter)
            done, line, in_header = found.end(), line + 1, True


def _rows(source: Source, block: _Block, text: str, first: int) -> Batch:
    """Columns `#time` if the export has it, one a channel, and `#comment`."""
    lines = pc.split_pattern(pa.array([text[:-1].replace('"', "")]), "\n").flatten()
    filled = pc.not_equal(pc.utf8_trim(lines, " \t,;"), "").to_numpy(zero_copy_only=False)
    lines, numbers = lines.filter(filled), first + np.flatnonzero(filled)
    columns = {"#comment": pa.nulls(len(lines), pa.string())}
    if "#" in text:
        parts = pc.extract_regex(lines, r"^(?P<samples>.*?)(?P<comment>#(?:\*|\d+) .*)?$")
        lines, columns["#comment"] = parts.field("samples"), parts.field("comment")
    cells = pc.split_pattern(pc.utf8_rtrim(lines, " " + block.delimiter), block.delimiter)
    offsets, names = cells.offsets.to_numpy(), [channel.name for channel in block.channels]
    widths = np.diff(offsets)
    # The date, if exported, stands beside the time. A slower channel may leave its cell empty.
    before = min(2, max(0, int(widths.max()) - len(names)))
    if len(bad := np.flatnonzero(widths > before + len(names))):
        raise _misfit(source, numbers[bad[0]], len(names))
    leading = cells[int(widths.argmax())].as_py()[:before]
    dates = [bool(re.search(r"\w[-/.]\w+[-/.]\d", cell)) for cell in leading]
    if dates.count(False) > 1:
        raise _misfit(source, numbers[widths.argmax()], len(names))
    marks = pc.count_substring(lines, block.delimiter).to_numpy()
    if len(bad := np.flatnonzero(marks + 1 < before + len(names))):
        raise _misfit(source, numbers[bad[0]], len(names))
    for i, name in enumerate([*("" if date else "#time" for date in dates), *names]):
        if name:
            columns[name] = trimmed(cells.values.take(pa.array(offsets[:-1] + i, mask=widths <= i)))
    commas = block.delimiter != "," and pc.any(pc.match_substring(lines, ",")).as_py()
    return Batch(source, columns, numbers, "line", decimal=source.decimal or ".,"[commas])


def _misfit(source: Source, line: int, channels: int) -> InputError:
    return InputError(
        f"{source.path}, line {line}: not a time and a value for each of the {channels} channels. "
        "Correct the line, or export the file again."
    )


def _timed(source: Source, notes: Notes) -> Iterator[tuple[_Block, Batch, Floats]]:
    """Rows with their times, on the clock of the first block."""
    if not ends_a_line(source.file):
        notes.cautions.append("The file's last line has no end, so it may have been cut short.")
    clock, first, current = shared_clock(), None, None
    offset, latest, done = 0.0, -np.inf, 0
    for block, text, line in _pieces(source, notes):
        batch = replace(_rows(source, block, text, line), notes=notes, clock=clock)
        first, done = first or block, done if block is current else 0
        times = _own_times(block, batch, done)
        if block is not current and block is not first:
            offset = _offset(first, block, times[0] > latest, batch, notes)
        current, done, latest = block, done + len(batch), times[-1]
        notes.read["blocks"] = block.number
        yield block, batch, times + offset


def _own_times(block: _Block, batch: Batch, done: int) -> Floats:
    if "#time" not in batch.columns:
        batch.notes.assume("the export has no times, so its first sample is at 0 s")
        return (done + np.arange(len(batch))) * block.interval
    if ":" in (batch.columns["#time"][0].as_py() or ""):
        return batch.seconds("#time")
    times = batch.finite("#time")
    # The times are seconds, or else in the interval's unit.
    size, unit = block.quantity("Interval") or (0, "")
    in_unit = len(times) > 1 and 0.5 < np.ptp(times) / (len(times) - 1) / size < 2
    return times * _SECONDS[unit] if in_unit else times


def _offset(first: _Block, block: _Block, goes_on: bool, batch: Batch, notes: Notes) -> float:
    """Each block's times count from its own start, unless the export chose otherwise."""
    form = block.settings.get("TimeFormat", ["StartOfBlock"])[0]
    restarts = form == "StartOfBlock" or "#time" not in batch.columns
    origin, own = first.quantity("ExcelDateTime"), block.quantity("ExcelDateTime")
    if restarts and origin and own and own[0] > origin[0]:
        notes.assume("each block is placed by its date and time, counting from the first block's")
        return round((own[0] - origin[0]) * 86_400, 6)
    if not goes_on:
        raise InputError(
            f"{block.place}: the times start again in block {block.number}, and no later "
            "`ExcelDateTime=` says when it began. Export the times from the start of the file, "
            "or export one block."
        )
    return 0.0


def waveforms(source: Source) -> list[Channel]:
    for block, _, _ in _pieces(source, Notes()):
        return block.channels
    raise InputError(f"{source.path}: there are no rows of data.")


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    offered = waveforms(source)
    positions, names = choose_channels(source, offered)
    chosen = [offered[i] for i in positions]

    def chunks() -> Iterator[tuple[Floats, Floats]]:
        for block, batch, times in _timed(source, notes):
            gains = [_gain(block, channel, notes) for channel in chosen]
            yield times, np.stack([batch.numbers(channel.name) for channel in chosen]).T * gains

    return RawSignal(names, None, [c.unit for c in chosen], chunks(), chosen[0].rate)


def _gain(block: _Block, channel: Channel, notes: Notes) -> float:
    """A change of range can change the unit, from V to mV."""
    own = next((one for one in block.channels if one.name == channel.name), None)
    if own == channel:
        return 1.0
    if own and own.rate == channel.rate:
        for base in ("V", "A", "N"):
            sizes = {prefix + base: size for prefix, size in _PREFIXES.items()}
            if own.unit in sizes and channel.unit in sizes:
                notes.assume(f"'{channel.name}' is converted from {own.unit} to {channel.unit}")
                return sizes[own.unit] / sizes[channel.unit]
    found = f"is in {own.unit} at {own.rate:g} Hz" if own else "is missing"
    raise InputError(
        f"{block.place}: in block {block.number}, '{channel.name}' {found}, but it began in "
        f"{channel.unit} at {channel.rate:g} Hz. Export the blocks that are alike."
    )


def _comments(source: Source, notes: Notes) -> dict[str, np.ndarray]:
    rows = []
    for block, batch, times in _timed(source, notes):
        typed = batch.text("#comment")
        for row in np.flatnonzero(pc.not_equal(typed, "")).tolist():
            texts = _COMMENT.split(typed[row].as_py().rstrip(block.delimiter))[2::2]
            rows += [(times[row], text.strip(), block.number) for text in texts]
    names = ("start", "comment", "block")
    return {name: np.array([row[i] for row in rows]) for i, name in enumerate(names)}


def events(source: Source) -> dict[str, dict[str, np.ndarray]]:
    return {"comments": _comments(source, Notes())}


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    """A row a comment: trials that start at them, or triggers named by their text."""
    if source.kind not in ("trials", "spikes", "table"):
        raise InputError(f"{source.path}: this format holds no {source.kind}.")
    if source.variable not in (None, "comments"):
        hint = suggest(source.variable or "", ["comments"])
        raise InputError(f"{source.path}: no '{source.variable}'. {hint} `keep` picks among them.")
    found = _comments(source, notes)
    if not (count := len(found["start"])):
        raise InputError(f"{source.path}: it holds no comments. Export it with them.")
    if source.kind == "spikes":
        found |= {"time": found.pop("start"), "unit": found["comment"]}
    columns = {name: pa.array(cells) for name, cells in found.items()}
    yield Batch(source, columns, np.arange(count) + 1, "comment")
