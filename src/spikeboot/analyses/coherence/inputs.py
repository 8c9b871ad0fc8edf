"""From a recording and settings to the times that are used, and the channels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spikeboot.analyses.coherence.settings import Settings
from spikeboot.analyses.shared.selection import factor, row_groups
from spikeboot.analyses.shared.trials import event_times, selected_trials, window_flags
from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.coherence import Rhythm, rhythm
from spikeboot.methods.coherence.artefacts import looks_raw
from spikeboot.methods.coherence.layout import shared_time
from spikeboot.methods.shared.estimates import raised
from spikeboot.recording.emg import Emg
from spikeboot.recording.model import Recording
from spikeboot.recording.observed import Intervals

_TRIALS_TO_REPAIR = 10


@dataclass(frozen=True)
class Design:
    """One group's times: trials to re-pair within `strata`, or without those, epochs to shift."""

    group: str | None
    spans: Floats
    strata: Ints | None = None
    flags: tuple[str, ...] = ()

    def within(self, observed: Intervals) -> dict[str, Any]:
        """The library's keywords for units that were observed then."""
        if self.strata is None:
            return {"epochs": shared_time(self.spans, observed.pairs)}
        return {"epochs": observed.pairs, "trials": self.spans, "strata": self.strata}


def _has_trials(recording: Recording) -> bool:
    return recording.has("trials") and "start" in recording.trials


def designs(recording: Recording, settings: Settings) -> list[Design]:
    timed = _has_trials(recording)
    if settings.needs_trials and not timed:
        raise InputError(
            "trials: they have no `start` and `stop`, which coherence needs. Add them."
        )
    may_repair = timed and not (
        settings.null_model == "shift" or settings.epochs or settings.pooled
    )
    must_repair = settings.null_model == "shuffle" or bool(settings.strata)
    repairs = may_repair and (must_repair or len(recording.trials) >= _TRIALS_TO_REPAIR)
    if not (repairs or settings.chooses_trials):
        spans = np.array(settings.epochs or Intervals.always().pairs, dtype=float)
        if timed and not recording.is_continuous:
            spans = shared_time(spans, _whole_trials(recording))
        return [Design(None, spans)]
    trials, spans, flags = recording.trials, _whole_trials(recording), tuple[str, ...]()
    selected = selected_trials(recording, settings.where)
    if settings.window:
        events = event_times(recording, settings.align)
        spans = events[:, None] + settings.window
        flags = window_flags(recording, np.where(selected, events, np.nan), settings.window)
    codes = [
        factor(trials, name, source="trials", key="strata")[0] for name in settings.strata or ()
    ]
    labels = np.column_stack([np.zeros(len(trials), int), *codes])
    strata = np.unique(labels, axis=0, return_inverse=True)[1]
    usable = (spans[:, 1] > spans[:, 0]) & (labels >= 0).all(axis=1)
    groups = row_groups(trials, selected, settings.by, source="trials")
    ungrouped = selected & ~np.any(list(groups.values()), axis=0)
    return [
        Design(
            group,
            spans[rows & usable],
            strata[rows & usable] if repairs else None,
            flags + raised(trials_dropped=np.any(rows & ~usable | ungrouped)),
        )
        for group, rows in groups.items()
    ]


def _whole_trials(recording: Recording) -> Floats:
    return recording.trials[["start", "stop"]].to_numpy(dtype=float)


def channel_names(recording: Recording, settings: Settings) -> list[str]:
    names = (settings.channels or recording.channels) if settings.uses_channels else []
    if settings.uses_channels and not names:
        raise InputError(
            f"channels: recording '{recording.name}' has no `emg` or `signals`. Add one, or "
            "compare its units with `pairs` or `pooled`."
        )
    for name in names:
        recording.signal_with(name)
    return names


def rectifying_flags(signal: Rhythm, source: Emg, settings: Settings) -> tuple[str, ...]:
    """For EMG that was used as it is, though the settings didn't ask for that."""
    if not signal.is_emg or signal.was_rectified or settings.rectify is False:
        return ()
    return ("maybe_raw_emg" if not source.rectified and looks_raw(signal.raw) else "not_rectified",)


def channel_rhythm(recording: Recording, settings: Settings, channel: str) -> Rhythm:
    source = recording.signal_with(channel)
    breaks = np.zeros(0)
    if _has_trials(recording) and not recording.is_continuous:
        # Trials that touch were joined by the file, and the signal jumps between them.
        starts, stops = np.sort(_whole_trials(recording), axis=0).T
        breaks = starts[1:][np.abs(starts[1:] - stops[:-1]) < 1 / source.rate]
    return rhythm(
        source.read(channel),
        rate=source.rate,
        band=settings.band,
        segments=source.segments,
        breaks=breaks,
        emg=recording.has("emg") and source is recording.emg,
        rectify=False if source.rectified else settings.rectify,
        max_frequency=settings.max_frequency,
    )
