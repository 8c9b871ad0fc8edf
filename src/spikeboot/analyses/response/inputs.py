"""A unit's spikes and the events around which it was observed, from spikes or binned counts."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from spikeboot.analyses.response.settings import Settings
from spikeboot.analyses.shared.trials import binned_counts, window_flags
from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.methods.response.spans import Span, searched
from spikeboot.recording.binned import TimeBins
from spikeboot.recording.model import Recording

_LEADS = (1 / 4, 1 / 16)
"""Shares of the window, or of the time between events if that is shorter."""


@dataclass(frozen=True)
class Train:
    spikes: Floats
    events: Floats
    lead: float
    tick: float | None = None
    flags: tuple[str, ...] = ()
    times: Floats | None = None
    """When the events took place, if the trials have been laid apart."""


def spans_of(settings: Settings) -> dict[str, Span]:
    """By the key that sets each."""
    spans = {"window": searched(settings.window, settings.baseline)}
    return spans | ({"baseline": settings.baseline} if settings.baseline else {})


def train_of(recording: Recording, unit: str, events: Floats, settings: Settings) -> Train:
    """`events` has a time for each trial, which is NaN for those that aren't wanted."""
    spans = spans_of(settings)
    for key, span in spans.items():
        counts = binned_counts(recording, unit, events, np.array(span), key=key)
        events = np.where(np.isnan(counts[:, 0]), np.nan, events)
    start, stop = settings.window
    leads = [] if settings.baseline or start < 0 else [(stop - start) * part for part in _LEADS]
    used = events[~np.isnan(events)]
    if len(used) > 1 and _on_one_clock(recording):
        apart = float(np.median(np.diff(np.sort(used))))
        leads = [min(lead, apart * part) for lead, part in zip(leads, _LEADS, strict=False)]
    if recording.binned and not recording.has("spikes"):
        return _from_counts(recording, recording.binned.bins, unit, events, spans, leads)

    def is_recorded(lead: float) -> bool:
        covered = recording.observed(unit).covers(used - lead, used).all()
        return bool(covered) and not window_flags(recording, events, (-lead, 0))

    flags = {flag for span in spans.values() for flag in window_flags(recording, events, span)}
    lead = next(filter(is_recorded, leads), 0.0)
    return Train(recording.spike_times(unit), used, lead, flags=tuple(flags))


def _on_one_clock(recording: Recording) -> bool:
    """Trials of counts may each have their own."""
    trials = recording.trials
    return recording.has("spikes") or ("start" in trials and trials["start"].nunique() > 1)


def _from_counts(
    recording: Recording,
    bins: TimeBins,
    unit: str,
    events: Floats,
    spans: dict[str, Span],
    leads: list[float],
) -> Train:
    """Each spike is put in the middle of its bin, and the trials far apart in order of time."""
    used, timed = np.flatnonzero(~np.isnan(events)), _on_one_clock(recording)
    used = used[np.argsort(events[used], kind="stable")] if timed else used

    def counted(span: Span) -> tuple[Floats, Floats]:
        edges = np.linspace(*span, round((span[1] - span[0]) / bins.width) + 1)
        return (edges[1:] + edges[:-1]) / 2, binned_counts(recording, unit, events, edges)[used]

    parts, lead = [counted(span) for span in spans.values()], 0.0
    for tried in (bins.width * np.ceil(lead / bins.width - 1e-6) for lead in leads):
        with suppress(InputError):  # the bins don't reach so far back
            if not lead and not np.isnan((part := counted((-tried, 0.0)))[1]).any():
                parts, lead = [*parts, part], float(tried)
    times, counts = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    if np.any((counts < 0) | (np.abs(counts - np.rint(counts)) > 1e-6)):
        raise InputError(
            f"responses: `response` needs counts of spikes, but unit '{unit}' has fractions or "
            "negative values. Give counts, or use `permutation` with `statistic: flat_rate`."
        )
    onsets = 4 * (np.abs(times).max() + bins.width) * np.arange(len(counts))
    spikes = (onsets[:, None] + times).repeat(np.rint(counts).astype(np.int64).ravel())
    return Train(np.sort(spikes), onsets, lead, bins.width, times=events[used] if timed else None)
