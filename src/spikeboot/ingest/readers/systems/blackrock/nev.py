"""Blackrock's .nev: packets of one size, each a spike, a change of a port or a comment."""

import struct
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.ingest.acquisition.events import Columns
from spikeboot.ingest.acquisition.pauses import recorded_between
from spikeboot.ingest.acquisition.streams import mapped, plain
from spikeboot.ingest.arrays.sliced import StoredArray
from spikeboot.ingest.handover import spans
from spikeboot.ingest.readers.sorters.sorted_ticks import by_cluster
from spikeboot.ingest.readers.systems.blackrock.nsx import RESTART, damaged, seconds, unpack
from spikeboot.recording.observed import Intervals

_HEADER = struct.Struct("<8sBB2xIII")
"""The file's kind, its version, all headers' bytes, a packet's bytes, and ticks a second."""
_PORT, _RECORDING, _COMMENT = 0, 0xFFF9, 0xFFFF
_CONTINUED = 0xFFFFFFFF
"""In place of a time: the packet goes on from the one before."""
_STOPPED, _PAUSED = 1, 2
_UTF16 = 1
_RESTARTED = "critical load restart"


@dataclass(frozen=True)
class Run:
    """The packets from one start of the clock to the next."""

    packets: StoredArray
    version: tuple[int, int]
    resolution: int
    cut_short: bool
    rows: Ints
    ticks: np.ndarray
    ids: np.ndarray
    codes: np.ndarray
    """A spike's class, or why another packet was stored."""

    def within(self, kept: Bools | slice) -> "Run":
        columns = {name: getattr(self, name)[kept] for name in ("rows", "ticks", "ids", "codes")}
        return replace(self, **columns)

    @property
    def times(self) -> Floats:
        return seconds(self.ticks, self.resolution)

    @property
    def is_spike(self) -> Bools:
        return (self.ids >= 1) & (self.ids <= (10_000 if self.version >= (3, 0) else 2048))

    @property
    def units(self) -> Ints:
        return self.ids.astype(np.int64) * 256 + self.codes

    def words(self, place: int, dtype: str = "<u2") -> np.ndarray:
        raw = np.array(mapped(self.packets)["content"][self.rows, 2 * place : 2 * place + 2])
        return raw.view(dtype).ravel()

    def texts(self) -> list[str]:
        """A comment follows four bytes of colour."""
        stored = (row.tobytes() for row in mapped(self.packets)["content"][self.rows, 4:])
        return [
            plain(raw.decode("utf-16-le", "replace") if code == _UTF16 else raw)
            for raw, code in zip(stored, self.codes, strict=True)
        ]

    def describe(self) -> str:
        times = self.times
        return f"{times.min():.10g} to {times.max():.10g} s, {self.is_spike.sum():,} spikes"


def runs(path: Path) -> list[Run]:
    with path.open("rb") as file:
        kind, major, minor, offset, size, resolution = unpack(_HEADER, file)
    head = np.dtype([("tick", "<u8" if major >= 3 else "<u4"), ("id", "<u2"), ("code", "u1")])
    stored = path.stat().st_size - offset
    known = kind in (b"NEURALEV", b"BREVENTS") and head.itemsize + 3 <= size <= 65536
    if not known or not resolution or stored < 0:
        raise damaged(path)
    packet = np.dtype([*head.descr, ("flag", "u1"), ("content", "u1", (size - head.itemsize - 1,))])
    packets = StoredArray(path, packet, (stored // size,), offset)
    heads = np.empty(stored // size, head)
    for first, end in spans(len(heads), max(1, size // 8)):
        heads[first:end] = mapped(packets)[first:end][list(head.names or ())]
    columns = np.arange(len(heads)), heads["tick"], heads["id"], heads["code"]
    whole = Run(packets, (major, minor), resolution, stored % size > 0, *columns)
    whole = whole.within(whole.ticks != _CONTINUED)
    bounds = [0, *_restarts(whole), len(whole.rows)]
    found = [whole.within(slice(*pair)) for pair in pairwise(bounds)]
    return [run for run in found if np.any(run.is_spike | (run.ids == _PORT))] or [whole]


def _restarts(whole: Run) -> list[int]:
    """Where the file says so, and where the times of spikes and of the port go back."""
    comments = np.flatnonzero(whole.ids == _COMMENT)
    said = comments[[text == _RESTARTED for text in whole.within(whole.ids == _COMMENT).texts()]]
    timed = np.flatnonzero(whole.is_spike | (whole.ids == _PORT))
    times = whole.times[timed]
    back = np.flatnonzero(np.diff(times) < -RESTART)
    if len(back):
        # A sorter may write one unit after another, and then no unit's own times go back.
        order = np.argsort(units := whole.units[timed], kind="stable")
        if not np.any((np.diff(times[order]) < 0) & (np.diff(units[order]) == 0)):
            back = back[:0]
    announced = np.searchsorted(said, timed[back]) < np.searchsorted(said, timed[back + 1])
    return sorted([*said.tolist(), *timed[back + 1][~announced].tolist()])


def trains(run: Run) -> dict[str, Floats]:
    spikes = run.within(run.is_spike)
    found = by_cluster(run.packets.path, spikes.times, spikes.units, 1.0)
    return {f"ch{int(unit) // 256}#{int(unit) % 256}": times for unit, times in found.items()}


def events(run: Run) -> dict[str, Columns]:
    port = run.within(run.ids == _PORT)
    changed, serial = port.codes & 1 > 0, port.codes & 128 > 0
    kinds = {"digital_input_port": (changed & ~serial, 0), "serial_input_port": (serial, 0)}
    if run.version < (2, 3):
        kinds |= {f"analog_input_channel_{n}": (port.codes >> n & 1 > 0, n) for n in range(1, 6)}
        kinds["periodic_sampling_events"] = port.codes & 64 > 0, 0
    found: dict[str, Columns] = {}
    for name, (kept, place) in kinds.items():
        if len((own := port.within(kept)).rows):
            labels = own.words(place, "<i2" if place else "<u2").astype(str)
            found[name] = {"start": own.times, "label": labels}
    if len((comments := run.within(run.ids == _COMMENT)).rows):
        texts = np.array(comments.texts())
        typed = texts != _RESTARTED
        found["comments"] = {"start": comments.times[typed], "label": texts[typed]}
    return found


def recorded(run: Run) -> Intervals | None:
    """From specification 3.0, packets say when recording started, paused, resumed and stopped."""
    marks = run.within(run.ids == _RECORDING)
    if run.version < (3, 0) or not len(marks.rows):
        return None
    ends = np.isin(marks.codes, (_STOPPED, _PAUSED))
    return recorded_between(marks.times[~ends], marks.times[ends])
