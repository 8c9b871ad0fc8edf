"""Windows around trial events, and each unit's response in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spikeboot.analyses.core.settings import ResponseSettings
from spikeboot.analyses.shared.selection import event_column, selected_rows
from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.shared.binning import count_before, edge_tolerance
from spikeboot.recording.binned import ON_EDGE, BinnedCounts, positions, trial_positions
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
    if align == "start" and "start" not in trials and recording.binned:
        return np.zeros(len(trials))  # Each trial has its own clock.
    times = event_column(trials, align)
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
    if "start" not in trials or not recording.has("spikes"):
        return ()
    if recording.is_continuous or recording.has_sampled_spikes:
        return ()
    start, stop = trials["start"].to_numpy(), trials["stop"].to_numpy()
    early = events + window[0] < start - edge_tolerance(start)
    late = events + window[1] > stop + edge_tolerance(stop)
    counted = recording.observed().covers(events + window[0], events + window[1])
    return ("window_leaves_trial",) if np.any((early | late) & counted) else ()


def counts_in_window(recording: Recording, settings: ResponseSettings) -> bool:
    """Whether responses are counted in `window`, and not taken as a table has them."""
    if settings.window is None:
        if settings.align != "start":
            raise InputError("align: it places `window`, so add that, or else remove `align`.")
        return False
    if not (recording.has("spikes") or recording.binned):
        raise InputError(
            f"window: the responses of recording '{recording.name}' have no times, so it can't "
            "act. Remove it or, for counts in bins, give `responses` the column `time`, or the "
            "axis `time` with `rate`."
        )
    return True


def binned_counts(
    recording: Recording, unit: str, events: Floats, edges: Floats, *, key: str = "window"
) -> Floats:
    """(trials, bins) around each event. A trial is NaN unless all its bins were observed.

    They come from the spikes or, without those, from binned responses. `key` set the edges.
    """
    seen = recording.observed(unit).covers(events + edges[0], events + edges[-1])
    counts = np.full((len(events), len(edges) - 1), np.nan)
    if recording.has("spikes") or not recording.binned:
        before = count_before(recording.spike_times(unit), events[seen, None] + edges)
        counts[seen] = np.diff(before, axis=1)
        return counts
    if "start" not in recording.trials:
        seen &= _whole_trials(recording, unit)
    stored = recording.binned.of(unit)
    places = _bin_edges(recording, recording.binned, events, edges, key)
    seen &= (places[:, 0] >= 0) & (places[:, -1] <= stored.shape[1])

    def sums(values: Floats) -> Floats:
        before = np.pad(values[seen].cumsum(axis=1), ((0, 0), (1, 0)))
        return np.diff(np.take_along_axis(before, places[seen], axis=1), axis=1)

    whole = ~sums(np.isnan(stored)).any(axis=1, keepdims=True)
    counts[seen] = np.where(whole, sums(np.nan_to_num(stored)), np.nan)
    return counts


def _bin_edges(
    recording: Recording, binned: BinnedCounts, events: Floats, edges: Floats, key: str
) -> Ints:
    """(trials, edges): which of the stored bins' edges each is, or -1 without an event."""
    bins, trials, used = binned.bins, recording.trials, ~np.isnan(events)
    offsets = (events - (trials["start"].to_numpy() if "start" in trials else 0))[used]
    times = offsets[:, None] + edges
    nearest = bins.nearest(times)
    off = np.abs(bins.position(times) - nearest) > ON_EDGE
    shown = f"[{edges[0]:g}, {edges[-1]:g}]"
    have = f"the responses' bins, of {bins.width:g} s from {bins.start:g} to {bins.stop:g} s"
    if len(times) and not np.any((nearest[:, 0] >= 0) & (nearest[:, -1] <= bins.count)):
        raise InputError(f"{key}: {shown} s reaches outside {have}. Keep it within them.")
    if off[:, [0, -1]].any():
        row = int(off[:, [0, -1]].any(axis=1).argmax())
        start, stop = nearest[row, 0], max(nearest[row, -1], nearest[row, 0] + 1)
        better = np.round(bins.start + np.array([start, stop]) * bins.width - offsets[row], 9) + 0
        advice = f"The nearest is [{better[0]:g}, {better[1]:g}]."
        if np.ptp(bins.position(times[:, 0]) - nearest[:, 0]) > 2 * ON_EDGE:
            advice = (
                f"In trial {trials['trial'][used].iloc[row]}, `align` is at {offsets[row]:g} s. "
                f"{advice} As that differs between trials, round the events' times to the bins."
            )
        raise InputError(f"{key}: {shown} s doesn't fall on the edges of {have}. {advice}")
    if off.any():
        span = nearest[0, -1] - nearest[0, 0]
        widths = bins.width * np.array([n for n in range(1, span + 1) if span % n == 0])
        raise InputError(
            f"bin_width: {edges[1] - edges[0]:g} s isn't a whole number of {have}. The nearest "
            f"that divides the window is {widths[np.abs(widths - np.diff(edges)[0]).argmin()]:g}."
        )
    places = np.full((len(events), len(edges)), -1)
    places[used] = nearest
    return places


def trial_responses(
    recording: Recording, units: Sequence[str], settings: ResponseSettings
) -> Responses:
    """Spikes a second in the window. Without one, the `responses` source, summed over any bins."""
    selected = selected_trials(recording, settings.where)
    if not counts_in_window(recording, settings) or settings.window is None:
        return Responses(_from_table(recording, units, selected))
    events = np.where(selected, event_times(recording, settings.align), np.nan)
    values = np.empty((len(units), len(events)))
    for row, unit in enumerate(units):
        values[row] = binned_counts(recording, unit, events, np.array(settings.window))[:, 0]
    width = settings.window[1] - settings.window[0]
    return Responses(values / width, window_flags(recording, events, settings.window))


def _from_table(recording: Recording, units: Sequence[str], selected: Bools) -> Floats:
    if not recording.has("responses"):
        raise InputError("window: add it, such as [0, 0.5], to turn spikes into responses.")
    responses, trials = recording.responses, recording.trials
    values = np.full((len(units), len(trials)), np.nan)
    if recording.binned:
        for row, unit in enumerate(units):
            values[row] = _totals(recording, recording.binned, unit, selected)
    else:
        rows = positions(responses["unit"], pd.Index(units, dtype=str))
        columns = trial_positions(responses, trials["trial"])
        values[rows[rows >= 0], columns[rows >= 0]] = responses["value"].to_numpy()[rows >= 0]
    if recording.has("unobserved"):
        for row, unit in enumerate(units):
            values[row, ~_whole_trials(recording, unit)] = np.nan
    return np.where(selected, values, np.nan)


def _whole_trials(recording: Recording, unit: str) -> Bools:
    """The trials that were observed throughout."""
    trials, observed = recording.trials, recording.observed(unit)
    if "start" in trials:
        return observed.covers(trials["start"], trials["stop"])
    if len(observed) and not observed.is_always:
        raise InputError(
            "exclude: the trials have no times, so only a whole unit can be left out, as in "
            "[{unit: 7}]. Leave trials out with `keep` or `where`."
        )
    return np.full(len(trials), observed.is_always)


def _totals(recording: Recording, binned: BinnedCounts, unit: str, selected: Bools) -> Floats:
    counts = binned.of(unit)
    lacking = np.isnan(counts)
    if len(rows := np.flatnonzero(selected & lacking.any(axis=1) & ~lacking.all(axis=1))):
        raise InputError(
            f"window: add it, since unit '{unit}' lacks some bins in trial "
            f"{recording.trials['trial'].iloc[rows[0]]}, and its sums wouldn't be comparable."
        )
    return counts.sum(axis=1)
