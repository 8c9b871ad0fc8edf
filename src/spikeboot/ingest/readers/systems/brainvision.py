"""BrainVision: a header (.vhdr), markers (.vmrk) and samples.

Neo's reader counts markers from 0, joins pauses, and ignores the resolution of floating samples.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.events import event_batches
from spikeboot.ingest.acquisition.pauses import note_joins
from spikeboot.ingest.companions import brainvision_files, decoded
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, distinct, spans
from spikeboot.ingest.readers import require_file
from spikeboot.ingest.settings import EmgSource, Source
from spikeboot.ingest.tables.row_batch import Batch

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_SEGMENT, _BAD = "New Segment", "Bad Interval"


class _Marker(NamedTuple):
    kind: str
    label: str
    sample: int
    """From 0. The file counts from 1."""
    length: int
    channel: int
    date: str


@dataclass(frozen=True)
class _File:
    samples: Any
    channels: list[Channel]
    gains: Floats
    markers: list[_Marker]
    firsts: np.ndarray
    """The first sample after each pause, and before them 0."""
    starts: Floats | None
    """Their times, if the file dates them."""

    @property
    def rate(self) -> float:
        return self.channels[0].rate

    def seconds(self, samples: Any) -> Floats:
        if self.starts is None:
            return np.asarray(samples) / self.rate
        which = np.maximum(np.searchsorted(self.firsts, samples, "right") - 1, 0)
        return self.starts[which] + (samples - self.firsts[which]) / self.rate


def _sections(path: Path) -> dict[str, dict[str, str]]:
    """Names are in lower case, since writers differ. The free text of [Comment] is no INI."""
    require_file(path)
    _, *rest = re.split(r"^\[(.+)\]\s*$", decoded(path.read_bytes()), flags=re.MULTILINE)
    return {
        name.lower(): {k.lower(): v.strip() for k, v in re.findall(r"(?m)^(\w+) *=(.*)$", body)}
        for name, body in zip(rest[::2], rest[1::2], strict=True)
    }


def _fields(line: str, count: int) -> list[str]:
    return [one.replace("\\1", ",").strip() for one in (line + "," * count).split(",")[:count]]


def _samples(header: dict[str, dict[str, str]], path: Path, place: object) -> Any:
    common, binary = header.get("common infos", {}), header.get("binary infos", {})
    kind = _TYPES.get(binary.get("binaryformat", "INT_16").upper())
    if "numberofchannels" not in common or "samplinginterval" not in common:
        raise InputError(f"{place}: truncated, or not a BrainVision header. Copy it again.")
    is_plain = common.get("datatype", "TIMEDOMAIN").upper() == "TIMEDOMAIN"
    if common.get("dataformat", "").upper() != "BINARY" or not kind or not is_plain:
        raise InputError(f"{place}: export the signals in the time domain, in binary format.")
    require_file(path)
    order = ">" if binary.get("usebigendianorder", "").upper() == "YES" else "<"
    width, offset = int(common["numberofchannels"]), int(binary.get("dataoffset", 0))
    size = path.stat().st_size - offset - int(binary.get("trailersize", 0))
    length, left = divmod(size, width * int(kind[1]))
    if left or length != (int(common.get("datapoints") or 0) or length):
        raise InputError(f"{path}: truncated, or not the samples of {place}. Copy it again.")
    across = common.get("dataorientation", "").upper() == "VECTORIZED"
    return np.memmap(path, order + kind, "r", offset, (length, width), "F" if across else "C")


def _markers(path: Path) -> list[_Marker]:
    lines = _sections(path).get("marker infos", {}).values() if path.is_file() else ()
    return [
        _Marker(kind, label, int(place) - 1, int(length or 1), int(channel or 0), date)
        for kind, label, place, length, channel, date in (_fields(line, 6) for line in lines)
    ]


def _dated(segments: list[_Marker], firsts: np.ndarray, rate: float) -> Floats | None:
    dates = {one.sample: one.date for one in segments}
    try:
        moments = [
            datetime.strptime(dates[first], "%Y%m%d%H%M%S%f").replace(tzinfo=UTC)
            for first in firsts.tolist()
        ]
    except (KeyError, ValueError):
        return None
    starts = np.array([(moment - moments[0]).total_seconds() for moment in moments])
    return starts if np.all(np.diff(starts) * rate > np.diff(firsts) - 0.25) else None


def _open(source: Source, notes: Notes) -> _File:
    vhdr, data, vmrk = brainvision_files(source.file)
    header = _sections(vhdr)
    samples = _samples(header, data, vhdr)
    if data.stem != vhdr.stem and vhdr.with_suffix(data.suffix).is_file():
        notes.cautions.append(
            f"{vhdr.name} names {data.name} as its samples, so those are read and not "
            f"{vhdr.stem}{data.suffix}. If the files were renamed, correct the header's names."
        )
    if "markerfile" in header["common infos"] and not vmrk.is_file():
        notes.cautions.append(f"{vmrk.name} is missing, so pauses and bad intervals are unknown.")
    rate = float(f"{1e6 / float(header['common infos']['samplinginterval']):.12g}")
    numbers = range(1, samples.shape[1] + 1)
    lines = header.get("channel infos", {})
    if missing := [n for n in numbers if f"ch{n}" not in lines]:
        raise InputError(f"{vhdr}: channel {missing[0]} isn't described. Copy the file again.")
    names, _, gains, units = zip(*(_fields(lines[f"ch{n}"], 4) for n in numbers), strict=True)
    channels = [
        Channel(name, rate, re.sub("[µμ]", "u", unit or "uV"))
        for name, unit in zip(distinct(names, numbers), units, strict=True)
    ]
    markers = _markers(vmrk)
    if beyond := sum(one.sample > len(samples) for one in markers):
        notes.cautions.append(f"{beyond} markers lie past the end of {data.name}. It may be cut.")
    segments = [one for one in markers if one.kind == _SEGMENT and 0 <= one.sample < len(samples)]
    firsts = np.unique([0, *(one.sample for one in segments)])
    resolutions = np.array([float(gain or 1) for gain in gains])
    return _File(samples, channels, resolutions, markers, firsts, _dated(segments, firsts, rate))


def waveforms(source: Source) -> list[Channel]:
    return _open(source, Notes()).channels


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    file = _open(source, notes)
    positions, names = choose_channels(source, file.channels)
    if file.starts is None:
        note_joins(file.seconds(file.firsts[1:]), file.rate, notes)
    named: dict[int, str | None] = {0: None}
    named |= {i + 1: name for i, name in zip(positions, names, strict=True)}
    for bad in (one for one in file.markers if one.kind == _BAD and one.channel in named):
        first, last = file.seconds(bad.sample + np.array([0, bad.length - 1]))
        notes.unobserved([first, last + 1 / file.rate], "bad_interval", named[bad.channel])

    def chunks() -> Iterator[tuple[float, Floats]]:
        for low, high in zip(file.firsts, [*file.firsts[1:], len(file.samples)], strict=True):
            for first, end in spans(high - low, len(file.channels)):
                values = file.samples[low + first : low + end, positions] * file.gains[positions]
                yield float(file.seconds(low + first)), values

    return RawSignal(names, file.rate, [file.channels[i].unit for i in positions], chunks())


def _events(source: Source, file: _File) -> dict[str, dict[str, np.ndarray]]:
    found = {}
    for kind in dict.fromkeys(one.kind for one in file.markers):
        _, labels, samples, lengths, *_ = map(
            np.array, zip(*(one for one in file.markers if one.kind == kind), strict=True)
        )
        # The recorder pads its codes, as in "S  1".
        columns = {"start": file.seconds(samples), "label": np.array([_tidy(x) for x in labels])}
        if np.all(lengths > 1):
            columns["duration"] = lengths / file.rate
        if kind not in (_SEGMENT, _BAD) or source.variable == kind:
            found[kind or "markers"] = columns
    return found


def _tidy(label: str) -> str:
    return re.sub(r"^([SR]) +(?=\d+$)", r"\1", label)


def events(source: Source) -> dict[str, dict[str, np.ndarray]]:
    return _events(source, _open(source, Notes()))


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    return event_batches(source, _events(source, _open(source, notes)))
