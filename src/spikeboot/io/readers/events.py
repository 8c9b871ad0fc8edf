"""Trials from one of the event channels that an acquisition file holds."""

from collections.abc import Iterator, Mapping

import numpy as np

from spikeboot.errors import InputError, suggest
from spikeboot.io.axes import column_batches
from spikeboot.io.batch import Batch
from spikeboot.io.sources import Source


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
