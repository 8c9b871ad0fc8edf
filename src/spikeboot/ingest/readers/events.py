"""Trials, or triggers, from the event channels that an acquisition file holds."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.ingest.arrays.axes import column_batches
from spikeboot.ingest.handover import require_seconds
from spikeboot.ingest.settings import Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch


def event_batches(
    source: Source, channels: Mapping[str, Mapping[str, np.ndarray]]
) -> Iterator[Batch]:
    if source.kind not in ("trials", "table"):
        raise InputError(f"{source.path}: this format holds no {source.kind}.")
    used = [name for name, columns in channels.items() if len(columns["start"])]
    name = source.variable or (used[0] if len(used) == 1 else "")
    if name not in used:
        raise InputError(
            f"{source.path}: name the event channel that starts the trials in `variable`. "
            + suggest(name, used)
        )
    return column_batches(source, channels[name])


def with_chosen_events(
    source: SpikesSource,
    trains: dict[str, Floats],
    events: Callable[[Source], Mapping[str, Mapping[str, np.ndarray]]],
) -> dict[str, Floats]:
    """A discriminator's spikes, or stimuli, are stored as events. `select` makes them units."""
    require_seconds(source)
    if set(source.select or ()) <= set(trains):
        return trains
    chosen = {
        name: c["start"] for name, c in events(source).items() if name in (source.select or ())
    }
    return {name: np.asarray(times, float) for name, times in chosen.items()} | trains
