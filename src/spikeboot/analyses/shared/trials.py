"""Windows around trial events, and each unit's response in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spikeboot.analyses.core.settings import ResponseSettings
from spikeboot.analyses.shared.selection import numbers, selected_rows
from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.shared.binning import EDGE, count_before
from spikeboot.recording.model import Recording


@dataclass(frozen=True)
class Responses:
    values: Floats
    """(units, trials), in the trials table's order. NaN where missing or not selected."""
    flags: tuple[str, ...] = ()


def selected_trials(recording: Recording, where: Mapping[str, Sequence[str]]) -> Bools:
    """The trials that have one of the listed values in each of the named columns."""
    return selected_rows(recording.trials, where, source="trials")


def event_times(recording: Recording, align: str) -> Floats:
    """Each trial's `align` time on the recording's clock; NaN for a trial that lacks the event."""
    trials = recording.trials
    times = numbers(trials, align, source="trials", key="align")
    present = ~np.isnan(times)
    if not present.any():
        raise InputError(f"align: column '{align}' of trials is empty.")
    if "start" in trials:
        start, stop = trials["start"].to_numpy(), trials["stop"].to_numpy()
        # An event may lie a little outside its trial; one far outside is on another clock.
        slack = stop - start
        far = present & ((times < start - slack) | (times > stop + slack))
        if far.any():
            row = int(far.argmax())
            raise InputError(
                f"align: '{align}' of trial {trials['trial'].iloc[row]} is {times[row]:g} s, but "
                f"that trial runs from {start[row]:g} to {stop[row]:g} s. Give events on the "
                f"recording's clock, and add `events: [{align}]` to trials if they need its "
                "`time_unit`."
            )
    return times


def window_flags(
    recording: Recording, events: Floats, window: tuple[float, float]
) -> tuple[str, ...]:
    """Say when a window goes outside its trial, if spikes may not have been recorded there."""
    trials = recording.trials
    if "start" not in trials or recording.is_continuous:
        return ()
    early = events + window[0] < trials["start"].to_numpy() - EDGE
    late = events + window[1] > trials["stop"].to_numpy() + EDGE
    counted = recording.observed().covers(events + window[0], events + window[1])
    return ("window_leaves_trial",) if np.any((early | late) & counted) else ()


def binned_counts(recording: Recording, unit: str, events: Floats, edges: Floats) -> Floats:
    """(trials, bins) around each event. A trial is NaN unless all its bins were observed."""
    seen = recording.observed(unit).covers(events + edges[0], events + edges[-1])
    counts = np.full((len(events), len(edges) - 1), np.nan)
    before = count_before(recording.spike_times(unit), events[seen, None] + edges)
    counts[seen] = np.diff(before, axis=1)
    return counts


def trial_responses(
    recording: Recording, units: Sequence[str], settings: ResponseSettings
) -> Responses:
    """Spikes a second in the window, or the `responses` source when no window applies."""
    selected = selected_trials(recording, settings.where)
    if settings.window is None or not recording.has("spikes"):
        return Responses(np.where(selected, _from_table(recording, units), np.nan))
    events = np.where(selected, event_times(recording, settings.align), np.nan)
    values = np.empty((len(units), len(events)))
    for row, unit in enumerate(units):
        values[row] = binned_counts(recording, unit, events, np.array(settings.window))[:, 0]
    width = settings.window[1] - settings.window[0]
    return Responses(values / width, window_flags(recording, events, settings.window))


def _from_table(recording: Recording, units: Sequence[str]) -> Floats:
    if not recording.has("responses"):
        raise InputError("window: add it, such as [0, 0.5], to turn spikes into responses.")
    responses, trials = recording.responses, recording.trials["trial"]
    rows = _positions(responses["unit"], pd.Index(units, dtype=str))
    columns = _positions(responses["trial"], pd.Index(trials))
    if np.any(columns < 0):
        raise InputError("responses: a trial is not in the trials table. Use the same ids in both.")
    values = np.full((len(units), len(trials)), np.nan)
    values[rows[rows >= 0], columns[rows >= 0]] = responses["value"].to_numpy()[rows >= 0]
    return values


def _positions(ids: pd.Series, known: pd.Index) -> Ints:
    """Each id's place among the known, or -1. Each distinct id is looked up once."""
    codes, distinct = pd.factorize(ids, use_na_sentinel=False)
    return known.get_indexer(distinct)[codes]
