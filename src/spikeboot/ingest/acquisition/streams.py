"""Channels that were sampled together, in stretches without a gap, and the signal made of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.arrays.sliced import StoredArray
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, distinct, spans
from spikeboot.ingest.limits import MOST_SAMPLES, MOST_SEGMENTS, require_size
from spikeboot.ingest.settings import EmgSource
from spikeboot.recording.observed import Intervals

Read = Callable[[int, int, list[int]], Floats]
"""From a first row, an end row and some columns, to samples x channels in physical units."""


class Stretch(NamedTuple):
    """`size` samples from `start` seconds, which `read` holds from its row `first`."""

    start: float
    size: int
    read: Read
    first: int = 0


@dataclass(frozen=True)
class Stream:
    names: Sequence[str]
    units: Sequence[str | None]
    rate: float
    stretches: Sequence[Stretch]
    stamps: Callable[[int, int], Floats] | None = None
    """The times of some rows, if the file stamps every sample."""

    @cached_property
    def recorded(self) -> Intervals:
        return Intervals.of([(s.start, s.start + s.size / self.rate) for s in self.stretches])


def mapped(array: StoredArray) -> np.ndarray:
    """For taking one field of records without copying the rest. Keep it no longer than a chunk."""
    if not np.prod(array.shape):
        return np.zeros(array.shape, array.dtype)
    return np.memmap(array.path, array.dtype, "r", array.offset, array.shape)


def interleaved(
    array: StoredArray, gains: ArrayLike, offsets: ArrayLike = 0.0, field: str | None = None
) -> Read:
    """An array of samples x channels, or of records whose `field` holds a sample of each."""
    scale, zero = np.broadcast_arrays(np.asarray(gains, float), np.asarray(offsets, float))

    def read(first: int, end: int, columns: list[int]) -> Floats:
        rows = mapped(array)[first:end]
        values = np.asarray(rows[field] if field else rows).take(columns, axis=1) * scale[columns]
        return values + zero[columns] if zero.any() else values

    return read


def unbroken(
    place: object,
    numbers: Callable[[int, int], np.ndarray],
    size: int,
    steps: tuple[float, float] = (1, 1),
    width: int = 1,
) -> list[tuple[int, int]]:
    """The first and end row of each run of counter values whose steps stay within `steps`."""
    firsts = [0]
    for first, end in spans(size, width):
        taken: np.ndarray = np.diff(numbers(first, min(size, end + 1)).astype(np.int64))
        firsts += (np.flatnonzero((taken < steps[0]) | (taken > steps[1])) + first + 1).tolist()
        require_size(f"{place}, gaps", (len(firsts),), MOST_SEGMENTS)
    return list(pairwise([*firsts, size])) if size else []


def plain(text: bytes | str) -> str:
    """A fixed-width field, without what follows its terminator."""
    if isinstance(text, bytes):
        raw = text.partition(b"\0")[0]
        try:
            text = raw.decode()
        except UnicodeDecodeError:
            text = raw.decode("latin-1")
    return str(text).partition("\0")[0].strip()


def numbered(names: Sequence[str]) -> list[str]:
    return distinct(names, range(1, len(names) + 1))


def channels_of(streams: Sequence[Stream]) -> list[Channel]:
    rows = [(*one, s.rate) for s in streams for one in zip(s.names, s.units, strict=True)]
    names = numbered([name for name, _, _ in rows])
    return [
        Channel(name, float(f"{rate:.12g}"), unit or None)
        for name, (_, unit, rate) in zip(names, rows, strict=True)
    ]


def note_storage(streams: Sequence[Stream], notes: Notes) -> None:
    """A spike sorter counts stored samples, so this says what its times mean."""
    alike: dict[tuple[float, float], dict[str, Any]] = {}
    for stream in (stream for stream in streams if len(stream.recorded)):
        start, stop = stream.recorded.pairs.ravel()[[0, -1]].tolist()
        samples = sum(stretch.size for stretch in stream.stretches)
        described = {"start": start, "stop": stop, "rate": stream.rate, "samples": samples}
        known = alike.setdefault((start, stream.rate), described | {"channels": 0})
        known["channels"] += len(stream.names)
    stored = notes.read.setdefault("stored", [])
    earlier_files = {one["rate"]: one for one in stored}
    for one in alike.values():
        if earlier := earlier_files.get(one["rate"]):
            earlier["start"] = min(earlier["start"], one["start"])
            earlier["stop"] = max(earlier["stop"], one["stop"])
            earlier["samples"] += one["samples"]
        else:
            stored.append(one)


class _Chosen(NamedTuple):
    """Some columns of a stream, and their places in the signal."""

    stream: Stream
    columns: list[int]
    places: list[int]


def signal_of(source: EmgSource, streams: Sequence[Stream], notes: Notes) -> RawSignal:
    offered = channels_of(streams)
    positions, names = choose_channels(source, offered)
    homes = [(n, column) for n, s in enumerate(streams) for column in range(len(s.names))]
    by_stream: dict[int, _Chosen] = {}
    for place, (n, column) in enumerate(homes[i] for i in positions):
        one = by_stream.setdefault(n, _Chosen(streams[n], [], []))
        one.columns.append(column)
        one.places.append(place)
    chosen = list(by_stream.values())
    for stream, _, _ in chosen:
        size = sum(stretch.size for stretch in stream.stretches)
        require_size(source.path, (size, len(names)), MOST_SAMPLES)
    note_storage(streams, notes)
    rate, units = offered[positions[0]].rate, [offered[i].unit for i in positions]
    if len(chosen) > 1:
        return RawSignal(names, rate, units, _on_one_grid(source, chosen, names, rate, notes))
    if chosen[0].stream.stamps:
        return RawSignal(names, None, units, _as_stored(chosen[0], rate), nominal_rate=rate)
    return RawSignal(names, rate, units, _as_stored(chosen[0], rate))


def _as_stored(chosen: _Chosen, rate: float) -> Iterator[tuple[Any, Floats]]:
    stream = chosen.stream
    for stretch in stream.stretches:
        for first, end in spans(stretch.size, len(stream.names)):
            rows = stretch.first + first, stretch.first + end
            when = stream.stamps(*rows) if stream.stamps else stretch.start + first / rate
            yield when, stretch.read(*rows, chosen.columns)


def _on_one_grid(
    source: EmgSource, chosen: Sequence[_Chosen], names: list[str], rate: float, notes: Notes
) -> Iterator[tuple[float, Floats]]:
    """Channels of one rate may start and pause apart. Where one has no sample it is NaN."""
    moved = 0.0
    for group in _overlapping(source, chosen, rate):
        origin = group[0][0].start
        exact = np.array([(stretch.start - origin) * rate for stretch, _ in group])
        firsts = np.round(exact).astype(int)
        ends = firsts + [stretch.size for stretch, _ in group]
        moved = max(moved, float(np.abs(exact - firsts).max()))
        for one in chosen:
            own = Intervals.of(np.column_stack([firsts, ends])[[o is one for _, o in group]])
            missed = (Intervals.of([0, ends.max()]) & ~own).pairs
            for place in one.places:
                # The edges lie between samples, so that rounding hides none.
                notes.unobserved(origin + (missed - 0.25) / rate, "paused", names[place])
        for first, end in spans(int(ends.max()), sum(len(one.stream.names) for one in chosen)):
            values = np.full((end - first, len(names)), np.nan)
            for i in np.flatnonzero((firsts < end) & (ends > first)):
                stretch, one = group[i]
                low, high = max(first, int(firsts[i])), min(end, int(ends[i]))
                skip = stretch.first - int(firsts[i])
                values[low - first : high - first, one.places] = stretch.read(
                    low + skip, high + skip, one.columns
                )
            yield origin + first / rate, values
    if moved > 1e-3:
        notes.assume(
            "the channels were sampled in turn, and are stored as simultaneous; that moves a "
            f"sample by at most {moved / rate * 1e3:.3g} ms"
        )


def _overlapping(
    source: EmgSource, chosen: Sequence[_Chosen], rate: float
) -> Iterator[list[tuple[Stretch, _Chosen]]]:
    for one in chosen:
        for before, after in pairwise(one.stream.stretches):
            if (after.start - before.start) * rate < before.size - 0.5:
                raise goes_back(source, after.start)
    pieces = [(stretch, one) for one in chosen for stretch in one.stream.stretches]
    group: list[tuple[Stretch, _Chosen]] = []
    reached = 0
    for stretch, one in sorted(pieces, key=lambda piece: piece[0].start):
        first = round((stretch.start - group[0][0].start) * rate) if group else 0
        if group and first >= reached:
            yield group
            group, first, reached = [], 0, 0
        group.append((stretch, one))
        reached = max(reached, first + stretch.size)
    if group:
        yield group


def goes_back(source: EmgSource, time: float) -> InputError:
    return InputError(
        f"{source.path}: the signal goes back in time at {time:.10g} s. Its pieces must be in "
        "order on one clock, and each sweep must end before the next trial starts."
    )
