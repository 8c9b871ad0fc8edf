"""EDF, EDF+ and BDF, through pyEDFlib."""

from collections.abc import Iterator

import numpy as np
from pyedflib import EdfReader

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, distinct, spans
from spikeboot.ingest.readers.events import event_batches
from spikeboot.ingest.settings import EmgSource, Source
from spikeboot.ingest.tables.row_batch import Batch

_TICKS_PER_SECOND = 1e7


def _open(source: Source) -> EdfReader:
    with source.file.open("rb") as file:
        if file.read(197)[192:] in (b"EDF+D", b"BDF+D"):
            raise InputError(
                f"{source.path}: a discontinuous EDF+ file, which can't be read. Split it into "
                "continuous ones, as EDFbrowser's converter does."
            )
    return EdfReader(str(source.file))


def waveforms(source: Source) -> list[Channel]:
    with _open(source) as file:
        names = distinct(file.getSignalLabels(), range(1, file.signals_in_file + 1))
        return [
            Channel(name, file.getSampleFrequency(i), file.getPhysicalDimension(i) or None)
            for i, name in enumerate(names)
        ]


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    offered = waveforms(source)
    positions, names = choose_channels(source, offered)
    rate = offered[positions[0]].rate

    def chunks() -> Iterator[tuple[float, Floats]]:
        with _open(source) as file:
            start = file.starttime_subsecond / _TICKS_PER_SECOND
            for first, end in spans(int(file.getNSamples()[positions[0]]), len(positions)):
                values = [file.readSignal(i, first, end - first) for i in positions]
                yield start + first / rate, np.stack(values).T

    return RawSignal(names, rate, [offered[i].unit for i in positions], chunks())


def events(source: Source) -> dict[str, dict[str, np.ndarray]]:
    with _open(source) as file:
        onsets, durations, labels = file.readAnnotations()
        # The library counts onsets from the first sample, and the file from the whole second.
        columns = {"start": onsets + file.starttime_subsecond / _TICKS_PER_SECOND, "label": labels}
    if np.any(durations > 0) and not getattr(source, "duration", None):
        columns["duration"] = np.where(durations > 0, durations, np.nan)
    return {"annotations": columns}


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    return event_batches(source, events(source))
