"""Blackrock: spikes and events from a .nev, and signals from an .ns1 to .ns6."""

from collections.abc import Iterator

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.events import Columns, event_batches, with_chosen_events
from spikeboot.ingest.acquisition.gaps import note_signal_gaps
from spikeboot.ingest.acquisition.pauses import note_pauses
from spikeboot.ingest.acquisition.runs import chosen_run, within_run
from spikeboot.ingest.acquisition.streams import Stream, channels_of, note_storage, signal_of
from spikeboot.ingest.companions import blackrock_signal_beside
from spikeboot.ingest.formats import beginning
from spikeboot.ingest.handover import Channel, Notes, RawSignal
from spikeboot.ingest.readers.sorters.sorted_ticks import without_unsorted
from spikeboot.ingest.readers.systems.blackrock import nev, nsx
from spikeboot.ingest.settings import EmgSource, Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch

_UNSORTED, _NOISE = "#0", "#255"


def _is_nev(source: Source) -> bool:
    kind = beginning(source.file)[:8]
    return kind in (b"NEURALEV", b"BREVENTS") or source.file.suffix.lower() == ".nev"


def _stream(source: Source, notes: Notes) -> Stream:
    runs = nsx.runs(source.file, notes)
    spans = [run.recorded.pairs.ravel() for run in runs]
    words = [f"{ends[0]:.10g} to {ends[-1]:.10g} s" if len(ends) else "empty" for ends in spans]
    return runs[chosen_run(source, words, notes)]


def _run(source: Source, notes: Notes) -> tuple[nev.Run, Stream | None]:
    """With the same run of the signal file beside it, which shows when it was being recorded."""
    if not _is_nev(source):
        raise InputError(f"{source.path}: holds only signals. Spikes and events are in the .nev.")
    runs = nev.runs(source.file)
    place = chosen_run(
        source, [run.describe() if len(run.rows) else "empty" for run in runs], notes
    )
    if runs[-1].cut_short and place == len(runs) - 1:
        notes.drop("incomplete_packets", 1)
        notes.cautions.append(
            f"{source.file.name} ends within a packet, so it may be truncated. Check that it is "
            "as long as the session."
        )
        notes.unobserved([runs[place].times.max(initial=0) + 1e-6, np.inf], "truncated")
    streams = []
    if beside := blackrock_signal_beside(source.file):
        try:
            streams = nsx.runs(beside, Notes())
        except InputError:
            notes.cautions.append(f"{beside.name} can't be read, so any pauses are unknown.")
    return runs[place], streams[place] if len(streams) == len(runs) else None


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    if not _is_nev(source):
        return {}
    run, stream = _run(source, notes)
    trains = with_chosen_events(source, nev.trains(run), lambda _: nev.events(run))
    if (marked := nev.recorded(run)) is not None:
        note_pauses(marked, trains.values(), notes)
    elif stream:
        note_signal_gaps(stream.recorded, trains.values(), notes)
    for name in [name for name in trains if name.endswith(_NOISE)]:
        if name not in (source.select or ()):
            notes.drop("noise_spikes", len(trains.pop(name)))
    unsorted = [name for name in trains if name.endswith(_UNSORTED)]
    return without_unsorted(source, trains, unsorted, notes)


def waveforms(source: Source) -> list[Channel]:
    return [] if _is_nev(source) else channels_of([_stream(source, Notes())])


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    if _is_nev(source):
        raise InputError(f"{source.path}: holds no continuous signal. Name an .ns1 to .ns6 file.")
    return signal_of(source, [_stream(source, notes)], notes)


def events(source: Source) -> dict[str, Columns]:
    return nev.events(_run(source, Notes())[0]) if _is_nev(source) else {}


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    run, stream = _run(source, notes)
    note_storage([stream] if stream else [], notes)
    return event_batches(within_run(source), nev.events(run), notes)
