"""EDF, EDF+ and BDF, continuous or not. edfio decodes the samples, a few records at a time."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import edfio
import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.events import event_batches
from spikeboot.ingest.acquisition.pauses import note_joins
from spikeboot.ingest.companions import decoded
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, distinct, spans
from spikeboot.ingest.settings import EmgSource, Source
from spikeboot.ingest.tables.row_batch import Batch

_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
"""EDF+ section 2.2.2: an onset, perhaps a duration, and texts that each end in byte 20."""
_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
"""The bytes of each field of a signal's header. A field is given for every signal in turn."""
_NEW_EPOCH = 1 << 16
"""BioSemi raises this bit of Status whenever it starts or resumes saving."""


@dataclass(frozen=True)
class _File:
    source: Source
    header: bytes
    edges: list[int]
    """Where in a record each signal's bytes begin, and the last one's end."""
    count: int
    ordinary: list[int]
    """The other signals hold annotations, and the records' times, which edfio doesn't give."""

    @property
    def is_bdf(self) -> bool:
        return self.header[0] == 0xFF

    @property
    def annotations(self) -> list[int]:
        return [i for i in range(len(self.edges) - 1) if i not in self.ordinary]

    @cached_property
    def signals(self) -> Any:
        """Their headers."""
        return self.part(0, 1, range(len(self.ordinary))) if self.ordinary else ()

    def columns(self, first: int, end: int, places: Sequence[int]) -> list[np.ndarray]:
        size = self.edges[-1]
        offset = len(self.header) + first * size
        rows = np.fromfile(self.source.file, np.uint8, (end - first) * size, offset=offset)
        return [rows.reshape(-1, size)[:, self.edges[i] : self.edges[i + 1]] for i in places]

    def part(self, first: int, end: int, chosen: Sequence[int]) -> Any:
        """Some records of some signals, as a file of their own: edfio would load a whole BDF."""
        places, total = [self.ordinary[i] for i in chosen], len(self.edges) - 1
        counts = (256 * (len(places) + 1), self.header[192:236], end - first, self.header[244:252])
        header, start = self.header[:184] + b"%-8d%s%-8d%s%-4d" % (*counts, len(places)), 256
        for width in _FIELDS:
            header += np.frombuffer(self.header, f"V{width}", total, start)[places].tobytes()
            start += width * total
        records = np.hstack(self.columns(first, end, places)).tobytes()
        read: Any = edfio.read_bdf if self.is_bdf else edfio.read_edf
        return read(header + records, header_encoding="latin-1").signals

    def chunks(self) -> Iterator[tuple[int, int]]:
        return spans(self.count, self.edges[-1] // 2)

    def lists(self) -> Iterator[list[tuple[bytes, bytes, bytes]]]:
        """Each record's lists of annotations. The first gives the record's own time."""
        for first, end in self.chunks() if self.annotations else ():
            for record in zip(*self.columns(first, end, self.annotations), strict=True):
                yield _ANNOTATION.findall(b"\0".join(one.tobytes() for one in record))


def _open(source: Source, notes: Notes) -> _File:
    with source.file.open("rb") as stream:
        header = stream.read(256)
        signals = int(header[252:]) if header[252:].strip().isdigit() else 0
        header += stream.read(256 * signals)
    if not signals or len(header) < 256 * (signals + 1):
        raise InputError(f"{source.path}: truncated, or not an EDF or BDF file. Copy it again.")
    labels = np.frombuffer(header, "S16", signals, 256)
    samples = np.frombuffer(header, "S8", signals, 256 + 216 * signals).astype(int)
    edges = np.append(0, np.cumsum(samples) * (3 if header[0] == 0xFF else 2)).tolist()
    count, left = divmod(source.file.stat().st_size - len(header), edges[-1])
    claimed = int(header[236:244])
    if count < max(1, claimed):
        raise InputError(f"{source.path}: truncated after {count:,} records. Copy it again.")
    # The count stays at -1 in a file whose recorder never closed it.
    if count != claimed or left:
        notes.drop("bytes_of_an_incomplete_record", left)
        notes.cautions.append(
            f"Its header counts {claimed:,} records, but it holds {count:,}"
            f"{' and part of another' * bool(left)}. It may not have been closed; all whole "
            "records are read."
        )
    reserved = (b"BDF" if header[0] == 0xFF else b"EDF") + b" Annotations"
    ordinary = [i for i, label in enumerate(labels) if label.strip() != reserved]
    return _File(source, header, edges, count, ordinary)


def _text(field: str) -> str:
    return decoded(field.encode("latin-1")).strip("\0 ")


def _is_calibrated(one: Any) -> bool:
    try:
        return bool(one.physical_min != one.physical_max and one.digital_min != one.digital_max)
    except ValueError:
        return False


def _channels(signals: Any) -> list[Channel]:
    names = distinct([_text(one.label) for one in signals], range(1, len(signals) + 1))
    units = [_text(one.physical_dimension) if _is_calibrated(one) else "" for one in signals]
    return [
        Channel(name, float(f"{one.sampling_frequency:.12g}"), unit or None)
        for name, unit, one in zip(names, units, signals, strict=True)
    ]


def _status(file: _File) -> int | None:
    labels = [_text(one.label).lower() for one in file.signals]
    return labels.index("status") if file.is_bdf and "status" in labels else None


def waveforms(source: Source) -> list[Channel]:
    file = _open(source, Notes())
    status = _status(file)
    return [one for i, one in enumerate(_channels(file.signals)) if i != status]


def _record_starts(file: _File) -> Floats:
    """In seconds from the header's whole second, as the annotations are."""
    lists = file.lists()
    if file.annotations and file.header[195:197] == b"+D":
        starts = np.array([float(found[0][0]) if found else np.nan for found in lists])
        if np.isnan(starts).any():
            place = f"{file.source.path}, record {np.isnan(starts).argmax() + 1}"
            raise InputError(f"{place}: it doesn't say when it began. Export the file again.")
        return starts
    first = next(lists, None)
    duration = float(file.header[244:252])
    return (float(first[0][0]) if first else 0.0) + np.arange(file.count) * duration


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    file = _open(source, notes)
    signals, status, starts = file.signals, _status(file), _record_starts(file)
    everything = _channels(signals)
    places = [i for i in range(len(signals)) if i != status or source.select or source.channels]
    positions, names = choose_channels(source, [everything[i] for i in places])
    chosen = [places[i] for i in positions]
    if status is not None and status not in chosen:
        notes.assume("Status holds triggers, so it is no channel")
    for i in (i for i in chosen if not _is_calibrated(signals[i])):
        notes.cautions.append(f"'{everything[i].name}' has no usable range, so it stays in counts.")
    rate, length = everything[chosen[0]].rate, signals[chosen[0]].samples_per_data_record

    def chunks() -> Iterator[tuple[float, Floats]]:
        epochs = []
        for first, end in file.chunks():
            part = file.part(first, end, chosen if status is None else [*chosen, status])
            with warnings.catch_warnings(action="ignore"):
                values = np.stack([one.data for one in part[: len(chosen)]]).T
            if status is not None:
                epochs.append(part[-1].digital & _NEW_EPOCH > 0)
            late = np.abs(np.diff(starts[first:end]) * rate - length) >= 0.25
            edges = [0, *(np.flatnonzero(late) + 1).tolist(), end - first]
            for low, high in pairwise(edges):
                yield starts[first + low], values[low * length : high * length]
        if status is not None and file.header[192:197] == b"24BIT":
            resumed = np.flatnonzero(np.diff(np.concatenate(epochs).view(np.int8)) > 0) + 1
            note_joins(resumed / everything[status].rate, rate, notes)

    return RawSignal(names, rate, [everything[i].unit for i in chosen], chunks())


def _annotations(file: _File) -> dict[str, np.ndarray]:
    rows = [
        (float(onset), decoded(text), float(duration or 0))
        for found in file.lists()
        for onset, duration, texts in found
        for text in texts.split(b"\x14")
        if text
    ]
    rows.sort(key=lambda row: row[0])
    start, label, duration = (np.array([row[i] for row in rows]) for i in range(3))
    columns = {"start": start, "label": label}
    if np.any(duration > 0):
        columns["duration"] = np.where(duration > 0, duration, np.nan)
    return columns


def _triggers(file: _File, status: int) -> dict[str, np.ndarray]:
    """Every change of Status's 16 trigger lines to a code other than the one they rest at."""
    words = np.concatenate(
        [file.part(*span, [status])[0].digital.astype(np.uint16) for span in file.chunks()]
    )
    changes = np.flatnonzero(words[1:] != words[:-1]) + 1
    codes = words[np.append(0, changes)].astype(np.int64)
    lengths = np.diff(changes, prepend=0, append=len(words))
    varying = int(np.bitwise_or.reduce(codes ^ codes[0]))
    active = (codes ^ _resting(codes, lengths)) & varying > 0
    # A pulse that was on before the first sample has no known start.
    pulses = np.flatnonzero(active[1:])
    one, starts = file.signals[status], _record_starts(file)

    def seconds(samples: Ints) -> Floats:
        record, within = np.divmod(samples, one.samples_per_data_record)
        return starts[record] + within / one.sampling_frequency

    start = seconds(changes[pulses])
    used = sum(byte for byte in (0xFF, 0xFF00) if byte & varying)
    return {
        "start": start,
        "duration": lengths[1:][pulses] / one.sampling_frequency,
        "code": codes[1:][pulses] & used,
    }


def _resting(codes: Ints, lengths: Ints) -> int:
    """Each byte of lines rests at 0, or high, where BioSemi's resistors pull lines left alone."""
    rest = 0
    for byte in (0xFF, 0xFF00):
        high, low = (lengths[codes & byte == level].sum() / lengths.sum() for level in (byte, 0))
        if high > max(low, 0.25 if codes[0] & byte == byte else 0.5):
            rest |= byte
    return rest


def _events(file: _File) -> dict[str, dict[str, np.ndarray]]:
    found = {"annotations": _annotations(file)}
    if (status := _status(file)) is not None:
        found["Status"] = _triggers(file, status)
    return found


def events(source: Source) -> dict[str, dict[str, np.ndarray]]:
    return _events(_open(source, Notes()))


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    return event_batches(source, _events(_open(source, notes)))
