"""Open Ephys, in the GUI's binary format or in its first one."""

from collections.abc import Iterator

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.events import Columns, by_line, event_batches, with_chosen_events
from spikeboot.ingest.acquisition.gaps import note_signal_gaps, recorded_by_any
from spikeboot.ingest.acquisition.pulses import Pulses
from spikeboot.ingest.acquisition.runs import chosen_run, within_run
from spikeboot.ingest.acquisition.streams import channels_of, note_storage, signal_of
from spikeboot.ingest.companions import open_ephys_files
from spikeboot.ingest.handover import Channel, Notes, RawSignal
from spikeboot.ingest.readers.systems.openephys import binary, legacy
from spikeboot.ingest.settings import EmgSource, Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch


def _open(source: Source, notes: Notes) -> binary.Experiment | legacy.Experiment:
    files = open_ephys_files(source.file if source.file.is_dir() else source.file.parent)
    experiments = binary.experiments(files) or legacy.experiments(files)
    if not experiments:
        raise InputError(
            f"{source.path}: holds no structure.oebin and no .continuous file. Name the folder "
            "that Open Ephys wrote."
        )
    names = list(experiments)
    return experiments[names[chosen_run(source, names, notes)]]


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    experiment = _open(source, notes)
    trains = with_chosen_events(
        source, experiment.trains(notes), lambda _: experiment.events(notes)
    )
    note_signal_gaps(recorded_by_any(experiment.clocks), trains.values(), notes)
    return trains


def waveforms(source: Source) -> list[Channel]:
    return channels_of(_open(source, Notes()).streams(Notes()))


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    return signal_of(source, _open(source, notes).streams(notes), notes)


def events(source: Source) -> dict[str, Columns]:
    return by_line(_open(source, Notes()).events(Notes()))


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    experiment = _open(source, notes)
    note_storage(experiment.clocks, notes)
    channels = experiment.events(notes)
    ttl = [name for name, one in channels.items() if isinstance(one, Pulses) and len(one["start"])]
    return event_batches(within_run(source), channels, notes, ttl[0] if len(ttl) == 1 else None)
