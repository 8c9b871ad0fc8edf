"""C3D, through the c3d library: analog channels, events, and a marker as the position.

Frame 1 is at 0 s, so a cropped trial starts later, on the clock of its events.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, islice, takewhile
from typing import Any

import c3d
import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.ingest.acquisition.events import event_batches
from spikeboot.ingest.arrays.axes import column_batches
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, distinct, spans
from spikeboot.ingest.settings import EmgSource, Source
from spikeboot.ingest.tables.row_batch import Batch


class _Reader(c3d.Reader):
    """Trusts the header's whole numbers, since the library's divisions fail at 59.94 Hz."""

    def _check_metadata(self) -> None:
        counts = (self.point_used, self.analog_used * self.analog_per_frame)
        if counts != (self.header.point_count, self.header.analog_count):
            raise ValueError("its header and its parameters count different channels")
        for name in ("ANALOG:OFFSET", "ANALOG:SCALE"):
            # A single channel's may be a bare number, where the library wants a list.
            if (stated := self.get(name)) is not None and not stated.dimensions:
                stated.dimensions = [1]

    @property
    def analog_per_frame(self) -> int:
        return int(self.header.analog_per_frame)

    @property
    def analog_used(self) -> int:
        """The library's 16-bit counts would overflow in a frame's size."""
        return int(super().analog_used)

    @property
    def point_used(self) -> int:
        return int(super().point_used)

    @property
    def first_frame(self) -> int:
        stated = self.get("TRIAL:ACTUAL_START_FIELD")
        low, high = (self.header.first_frame, 0) if stated is None else stated.uint16_array.ravel()
        return int(low) + 65536 * int(high)

    def texts(self, name: str, length: int) -> list[str]:
        """Lists longer than 255 go on in LABELS2 and so on."""
        parts = takewhile(bool, (self.get(f"{name}{n if n > 1 else ''}") for n in count(1)))
        found = [text.strip("\0 ") for part in parts for text in part.string_array.ravel()]
        return (found + [""] * length)[:length]


@contextmanager
def _open(source: Source) -> Iterator[Any]:
    with source.file.open("rb") as stream:
        with warnings.catch_warnings(action="ignore"):
            file = _Reader(stream)
        words = 4 * file.point_used + file.analog_used * file.analog_per_frame
        size = int(file.frame_count) * words * (4 if file.point_scale < 0 else 2)
        spare = source.file.stat().st_size - 512 * (int(file.header.data_block) - 1) - size
        if spare < 0:
            raise InputError(f"{source.path}: truncated. Copy it again.")
        if file.last_frame == 65535 and spare >= 512:
            raise InputError(
                f"{source.path}: it goes on past the 65,535 frames that its header can count. "
                "Export it again, or in parts."
            )
        yield file


def _frames(file: Any) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    return islice(file.read_frames(), int(file.frame_count))


def _frame_rate(file: Any) -> float:
    """As it was typed, and not as 32 bits have it."""
    return float(str(np.float32(file.point_rate)))


def _channels(file: Any) -> list[Channel]:
    width = file.analog_used
    rate = _frame_rate(file) * file.analog_per_frame
    if abs(float(file.analog_rate) - rate) < 1e-6 * rate:
        rate = float(str(np.float32(file.analog_rate)))
    names = distinct(file.texts("ANALOG:LABELS", width), range(1, width + 1))
    units = file.texts("ANALOG:UNITS", width)
    return [Channel(name, rate, unit or None) for name, unit in zip(names, units, strict=True)]


def waveforms(source: Source) -> list[Channel]:
    with _open(source) as file:
        return _channels(file)


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    offered = waveforms(source)
    positions, names = choose_channels(source, offered)
    rate = offered[0].rate

    def chunks() -> Iterator[tuple[float, Floats]]:
        with _open(source) as file:
            frames, each = _frames(file), file.analog_per_frame
            for first, end in spans(int(file.frame_count), each * len(positions)):
                values = [analog[positions] for _, _, analog in islice(frames, end - first)]
                yield (file.first_frame - 1 + first) * each / rate, np.hstack(values).T

    return RawSignal(names, rate, [offered[i].unit for i in positions], chunks())


def events(source: Source) -> dict[str, dict[str, np.ndarray]]:
    """By label, such as Foot Strike, with the side as `context`."""
    with _open(source) as file:
        used = file.get("EVENT:USED")
        if length := 0 if used is None else int(used.int16_value):
            minutes, seconds = file.get("EVENT:TIMES").float_array.reshape(-1, 2)[:length].T
            labels, sides = (file.texts(f"EVENT:{key}", length) for key in ("LABELS", "CONTEXTS"))
        else:
            listed = list(file.header.events)
            minutes, seconds = 0, np.array([time for time, _ in listed], np.float32)
            labels, sides = [label.strip("\0 ") for _, label in listed], [""] * len(listed)
    start = 60.0 * np.asarray(minutes, float) + seconds.astype(str).astype(float)
    order = np.argsort(start, kind="stable")
    found = {}
    for label in dict.fromkeys(labels):
        own = order[np.array(labels)[order] == label]
        context = {"context": np.array(sides)[own]} if any(sides) else {}
        found[label or "events"] = {"start": start[own], **context}
    return found


def markers(source: Source) -> list[str]:
    with _open(source) as file:
        return file.texts("POINT:LABELS", file.point_used)


def _position(source: Source, notes: Notes) -> Iterator[Batch]:
    with _open(source) as file:
        names = markers(source)
        wanted = source.variable or (names[0] if len(names) == 1 else "")
        if wanted not in names:
            hint = suggest(wanted, names)
            raise InputError(f"{source.path}: name the marker to follow in `variable`. {hint}")
        place = names.index(wanted)
        points = np.array([points[place].copy() for _, points, _ in _frames(file)], float)
        time = (file.first_frame - 1 + np.arange(len(points))) / _frame_rate(file)
        notes.read["unit"] = file.texts("POINT:UNITS", 1)[0]
    seen = np.where(points[:, 3:4] < 0, np.nan, points[:, :3])  # A lost marker's residual is -1.
    return column_batches(source, {"time": time} | dict(zip("xyz", seen.T, strict=True)))


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    if source.kind == "position":
        return _position(source, notes)
    return event_batches(source, events(source))
