"""Axon's .abf. Neo parses the header; sweeps and tags are timed here, in the header's own unit."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from neo.rawio.axonrawio import AxonRawIO, parse_axon_soup

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.events import Columns, event_batches, with_chosen_events
from spikeboot.ingest.acquisition.gaps import note_signal_gaps
from spikeboot.ingest.acquisition.streams import (
    Stream,
    Stretch,
    channels_of,
    interleaved,
    plain,
    signal_of,
)
from spikeboot.ingest.arrays.sliced import StoredArray
from spikeboot.ingest.handover import Channel, Notes, RawSignal
from spikeboot.ingest.settings import EmgSource, Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch

_BLOCK = 512
_GAP_FREE = 3
_SWEEP = np.dtype([("start", "<u4"), ("length", "<u4")])
_TAG = np.dtype([("time", "<u4"), ("comment", "S56"), ("type", "<i2"), ("voice", "<i2")])
_START_TO_START_IN_ABF1 = 178


@dataclass(frozen=True)
class _File:
    stream: Stream
    tags: Columns
    has_sweeps: bool


def _sections(info: dict[str, Any]) -> dict[str, tuple[int, int]]:
    """Where each section begins, in bytes, and how many entries it has."""
    if "sections" in info:
        found = {name: info["sections"][f"{name}Section"] for name in ("Data", "SynchArray", "Tag")}
        return {
            n: (int(s["uBlockIndex"]) * _BLOCK, int(s["llNumEntries"])) for n, s in found.items()
        }
    ignored = info["nNumPointsIgnored"] * (4 if info["nDataFormat"] else 2)
    return {
        "Data": (info["lDataSectionPtr"] * _BLOCK + ignored, info["lActualAcqLength"]),
        "SynchArray": (info["lSynchArrayPtr"] * _BLOCK, info["lSynchArraySize"]),
        "Tag": (info["lTagSectionPtr"] * _BLOCK, info["lNumTagEntries"]),
    }


def _entries(path: Path, layout: np.dtype, section: tuple[int, int]) -> np.ndarray:
    offset, count = section
    return np.asarray(StoredArray(path, layout, (count,), offset if count else 0))


def _unlisted_sweeps(
    path: Path, protocol: dict[str, Any], total: int, values_a_second: float, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    length = int(protocol["lNumSamplesPerEpisode"])
    if protocol["nOperationMode"] == _GAP_FREE or not 0 < length < total or total % length:
        return np.zeros(1), np.array([total])
    apart = protocol.get("fEpisodeStartToStart")
    if apart is None:
        with path.open("rb") as file:
            (apart,) = struct.unpack_from("<f", file.read(_BLOCK), _START_TO_START_IN_ABF1)
    apart = max(float(f"{apart:.7g}"), length / values_a_second)
    notes.assume(f"the file doesn't time its sweeps, so one starts every {apart:g} s")
    return np.arange(total // length) * apart, np.full(total // length, length)


def _open(source: Source, notes: Notes) -> _File:
    path, peer = source.file, AxonRawIO(str(source.file))
    peer.parse_header()
    channels, info = peer.header["signal_channels"], parse_axon_soup(str(path))
    protocol, sections = info.get("protocol", info), _sections(info)
    width, rate = len(channels), float(channels["sampling_rate"][0])
    # Without a unit in microseconds, times count the samples of all channels in turn.
    unit = float(f"{protocol['fSynchTimeUnit']:.7g}")
    ticks_a_second = 1e6 / unit if unit else rate * width
    offset, total = sections["Data"]
    if len(sweeps := _entries(path, _SWEEP, sections["SynchArray"])):
        starts, lengths = sweeps["start"] / ticks_a_second, sweeps["length"].astype(np.int64)
        if unit and lengths.sum() != total and round(lengths.sum() / unit) == total:
            lengths = np.round(lengths / unit).astype(np.int64)
    else:
        starts, lengths = _unlisted_sweeps(path, protocol, total, rate * width, notes)
    if lengths.sum() > total:
        raise InputError(f"{source.path}: its sweeps are longer than its data, so it is damaged.")
    notes.drop("samples_outside_sweeps", (total - lengths.sum()) // width)
    data = StoredArray(path, np.dtype(channels["dtype"][0]), (total // width, width), offset)
    read = interleaved(data, channels["gain"], channels["offset"])
    sizes = lengths // width
    rows = zip(starts.tolist(), sizes.tolist(), (np.cumsum(sizes) - sizes).tolist(), strict=True)
    stretches = [Stretch(start, size, read, first) for start, size, first in rows if size]
    names, units = ([plain(text) for text in channels[key]] for key in ("name", "units"))
    tags = _entries(path, _TAG, sections["Tag"])
    columns = {
        "start": tags["time"] / ticks_a_second,
        "label": np.array([plain(tag["comment"]) or str(tag["type"]) for tag in tags], str),
        "type": tags["type"],
    }
    stream = Stream(names, units, rate, stretches)
    return _File(stream, columns, protocol["nOperationMode"] != _GAP_FREE)


def _events(file: _File) -> dict[str, Columns]:
    stretches = file.stream.stretches if file.has_sweeps else []
    start = np.array([one.start for one in stretches])
    stop = start + np.array([one.size for one in stretches]) / file.stream.rate
    return {"Tag": file.tags, "Sweep": {"start": start, "stop": stop}}


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    file = _open(source, Notes())
    trains = with_chosen_events(source, {}, lambda _: _events(file))
    note_signal_gaps(file.stream.recorded, trains.values(), notes)
    return trains


def waveforms(source: Source) -> list[Channel]:
    return channels_of([_open(source, Notes()).stream])


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    return signal_of(source, [_open(source, notes).stream], notes)


def events(source: Source) -> dict[str, Columns]:
    return _events(_open(source, Notes()))


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    return event_batches(source, _events(_open(source, notes)), notes, usual="Tag")
