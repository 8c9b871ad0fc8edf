"""From a recording and settings to rectified channels, and the spikes that count."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spikeboot.analyses.postspike.settings import SnippetSettings
from spikeboot.analyses.trials import event_times, selected_trials
from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.io.recording import Recording
from spikeboot.methods.postspike.signal import RectifiedSignal, rectify
from spikeboot.methods.postspike.triggers import Threshold


def channels(
    recording: Recording, settings: SnippetSettings
) -> Iterator[tuple[str, RectifiedSignal]]:
    """One at a time, since a long recording's channels may not fit in memory together."""
    emg = recording.emg
    for channel in settings.channels or ():
        if channel not in emg.channels:
            hint = suggest(channel, emg.channels)
            raise InputError(f"channels: the EMG has no '{channel}'. {hint}")
    options = settings.model_dump(include={"highpass", "lowpass", "notch"})
    options |= {"rate": emg.rate, "segments": emg.segments, "rectified": emg.rectified}
    for channel in settings.channels or emg.channels:
        yield channel, rectify(emg.read(channel), **options)


def shared_options(recording: Recording, settings: SnippetSettings) -> dict[str, Any]:
    """The keywords that `postspike` and `postspike_power` have in common."""
    threshold = settings.threshold
    return {
        "effect_window": settings.effect_window,
        "jitter": settings.jitter,
        "epochs": _trial_epochs(recording, settings) if settings.uses_trials else settings.epochs,
        "threshold": Threshold(**dict(threshold)) if threshold else None,
        "alternative": settings.alternative,
        "confidence_level": settings.confidence,
        "n_resamples": settings.budget,
    }


def _trial_epochs(recording: Recording, settings: SnippetSettings) -> Floats:
    selected = selected_trials(recording, settings.where)
    if settings.window:
        events = event_times(recording, settings.align)[selected]
        return events[~np.isnan(events), None] + settings.window
    if "start" not in recording.trials:
        raise InputError("epochs: trials has no `start` and `stop`. Add them, or give a `window`.")
    return recording.trials[["start", "stop"]].to_numpy(dtype=float)[selected]
