"""Neuralynx: a file for each signal (.ncs) and electrode (.nse, .nst, .ntt), and one of events.

Neo's reader moves the clock to 0, and refuses a session whose files pause at different times.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest import companions
from spikeboot.ingest.acquisition.events import event_batches, with_chosen_events
from spikeboot.ingest.acquisition.pauses import note_shared_pauses
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, spans
from spikeboot.ingest.readers.sorters import mclust
from spikeboot.ingest.readers.sorters.sorted_ticks import by_cluster, without_unsorted
from spikeboot.ingest.readers.systems import neuralynx_files as files
from spikeboot.ingest.settings import EmgSource, Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch

JOINS_FILES = True
_ALL = "Events"
_PORT = re.compile(r"(TTL (?:In|Out)put) on .*?(board \d+ port \d+) value")


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    """A unit is electrode#cell. Cell 0 holds the spikes that weren't sorted."""
    if source.file.is_dir() and companions.with_endings(source.file, companions.MCLUST):
        notes.assume("the units are MClust's .t files")
        return mclust.spike_trains(source, notes)
    pieces: dict[str, list[Floats]] = defaultdict(list)
    paths = files.of(source, companions.NEURALYNX_SPIKES)
    for path in paths:
        header, records = files.read(path)
        for cell, times in by_cluster(path, records["stamp"], records["cell"], 1e6).items():
            pieces[f"{header['name']}#{cell}"].append(times)
    trains = {unit: np.concatenate(times) for unit, times in pieces.items()}
    if paths:
        files.note_session_pauses(paths[0].parent, trains.values(), notes)
    unsorted = [unit for unit in trains if unit.endswith("#0")]
    return with_chosen_events(source, without_unsorted(source, trains, unsorted, notes), events)


def _event_files(source: Source) -> list[Path]:
    is_folder = source.file.is_dir()
    return companions.neuralynx_events(source.file) if is_folder else files.of(source, "nev")


def events(source: Source) -> dict[str, dict[str, np.ndarray]]:
    """Every event, and then each digital port's pulses: its changes to a value other than 0."""
    found = files.events(_event_files(source))
    channels = {_ALL: found}
    ports = np.array(
        [" ".join(m.groups()) if (m := _PORT.match(t)) else "" for t in found["label"]]
    )
    for port in filter(None, dict.fromkeys(ports.tolist())):
        start, code = found["start"][ports == port], found["code"][ports == port]
        on = (code != 0) & (np.diff(code, prepend=0) != 0)
        channels[port] = {"start": start[on], "code": code[on]}
    return channels


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    channels = events(source)
    if not len(channels[_ALL]["start"]):
        raise InputError(f"{source.path}: holds no events. Name the session's Events.nev.")
    note_shared_pauses(source, files.recorded(channels[_ALL]), notes)
    if source.kind == "trials" and not (source.variable or source.keep) and len(channels) > 1:
        notes.cautions.append(
            "Every event starts a trial, the ends of pulses included. Choose some with `keep`, or "
            f"name a port in `variable`: {', '.join(list(channels)[1:])}."
        )
    return event_batches(source, channels, usual=_ALL)


@dataclass(frozen=True)
class _Signal:
    """One channel. A long recording goes on in further files, such as CSC1_0001.ncs."""

    parts: list[tuple[dict[str, str], Any]]
    stamps: np.ndarray
    counts: np.ndarray

    @property
    def header(self) -> dict[str, str]:
        return self.parts[0][0]

    def samples(self, first: int, end: int) -> Floats:
        """The valid samples of some records, in microvolts unless the header has no scale."""
        pieces = []
        for header, records in self.parts:
            some = records[max(first, 0) : max(end, 0)]
            valid = np.arange(files.SAMPLES) < some["count"][:, None]
            gain = float(header.get("adbitvolts", "1e-6").split()[0]) * 1e6
            sign = -1 if header.get("inputinverted", "").lower() == "true" else 1
            pieces.append(some["samples"][valid] * (sign * gain))
            first, end = first - len(records), end - len(records)
        return np.concatenate(pieces)


def _signals(source: Source, wanted: Collection[str] = ()) -> dict[str, _Signal]:
    """Only the headers of channels that aren't `wanted` are read, since sessions are large."""
    paths: dict[str, list[Path]] = defaultdict(list)
    for path in files.of(source, "ncs"):
        paths[files.header_of(path)["name"]].append(path)
    signals = {}
    for name in wanted if wanted and set(wanted) <= set(paths) else paths:
        parts = [part for part in map(files.read, paths[name]) if len(part[1])]
        if parts := sorted(parts, key=lambda part: part[1]["stamp"][0]):
            stamps, counts = (
                np.concatenate([records[field] for _, records in parts]).astype(np.int64)
                for field in ("stamp", "count")
            )
            if counts.max() > files.SAMPLES:
                raise InputError(f"{paths[name][0]}: a record is damaged. Copy the file again.")
            signals[name] = _Signal(parts, stamps, counts)
    return signals


def _rate(one: _Signal) -> float:
    """From the stamps, since the header's is rounded, and in old systems off by up to 1%."""
    stated = float(one.header.get("samplingfrequency") or one.parts[0][1]["rate"][0])
    steps = np.diff(one.stamps)[one.counts[:-1] == files.SAMPLES]
    steps = steps[np.abs(steps * stated / 1e6 / files.SAMPLES - 1) < 0.05]
    if len(steps):
        steps = steps[np.abs(steps - np.median(steps)) <= max(2, 0.5e6 / stated)]
    late = steps.sum() * stated / 1e6 - files.SAMPLES * len(steps)
    return stated if abs(late) < 0.25 else float(1e6 * files.SAMPLES * len(steps) / steps.sum())


def _stretches(one: _Signal, rate: float) -> Iterator[tuple[int, int]]:
    """The first and end record of each run whose stamps stay within half a sample of the rate."""
    late = (one.stamps - one.stamps[0]) * rate / 1e6 - (np.cumsum(one.counts) - one.counts)
    first, origin = 0, 0.0
    for record, value in enumerate(late.tolist()):
        if abs(value - origin) >= 0.5:
            yield first, record
            first, origin = record, value
    yield first, len(late)


def _channels(signals: dict[str, _Signal]) -> list[Channel]:
    return [
        Channel(
            name,
            _rate(one),
            "uV" if "adbitvolts" in one.header else None,
            hash((one.stamps.tobytes(), one.counts.tobytes())),
        )
        for name, one in signals.items()
    ]


def waveforms(source: Source) -> list[Channel]:
    return _channels(_signals(source))


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    signals = _signals(source, source.select or source.channels or ())
    offered = _channels(signals)
    positions, names = choose_channels(source, offered)
    chosen = [signals[offered[i].name] for i in positions]
    clock, rate = chosen[0], offered[positions[0]].rate
    _note_filter_delay(source, clock.header, notes)

    def chunks() -> Iterator[tuple[float, Floats]]:
        for low, high in _stretches(clock, rate):
            start, done = clock.stamps[low] / 1e6, 0
            room = np.inf
            if high < len(clock.stamps) and clock.stamps[high] > clock.stamps[high - 1]:
                room = np.ceil((clock.stamps[high] - clock.stamps[low]) * rate / 1e6 - 0.25)
            for first, end in spans(high - low, files.SAMPLES * len(chosen)):
                values = np.stack([one.samples(low + first, low + end) for one in chosen]).T
                kept = values[: int(min(len(values), max(0, room - done)))]
                notes.drop("samples_that_overlap_the_next_record", len(values) - len(kept))
                if len(kept):
                    yield start + done / rate, kept
                done += len(values)

    return RawSignal(names, rate, [offered[i].unit for i in positions], chunks())


def _note_filter_delay(source: EmgSource, header: dict[str, str], notes: Notes) -> None:
    delay = next((float(v) / 1e6 for k, v in header.items() if k.startswith("dspfilterdelay")), 0)
    if delay and header.get("dspdelaycompensation", "").lower() == "disabled" and not source.shift:
        notes.cautions.append(
            f"Its filters delay the signal by {delay * 1e3:g} ms, and their compensation was off. "
            f"To bring it onto the events' clock, add `shift: {-delay:f}`."
        )
