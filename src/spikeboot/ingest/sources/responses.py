"""Responses: a value a trial and unit, or a count a trial, unit and time bin."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.ingest.clocks.stated_rate import accept_rate_of_samples
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.ids import table_ids
from spikeboot.ingest.settings import ResponsesSource
from spikeboot.ingest.sources.small_tables import codes_of, refuse_repeats, with_the_rest
from spikeboot.ingest.tables.reading import read_batches
from spikeboot.ingest.tables.row_batch import Batch, join
from spikeboot.recording.binned import ON_EDGE, TimeBins

_TIME_AXIS = "time axis"
"""Readers take an axis called `time` for a signal's, and would give a row a sample."""
_LIKE_TIME = re.compile(r"t|ms|.*(?<![a-z])(bin|sample|frame|window|lag)s?|.*time.*", re.I)
_LIKE_TRIALS = re.compile(
    r".*(trial|rep|direction|orientation|angle|cond|stim|target|block|session|run|sweep).*", re.I
)
_TELLING_VALUES = 30


def read_responses(source: ResponsesSource, notes: Notes) -> tuple[pa.Table, pa.Table]:
    """The responses, and the trials that they imply."""
    batch = join(read_batches(_with_time_axis_renamed(source), notes))
    factors = [axis for axis in source.axis_names if axis not in ("unit", "time")]
    crossed = factors and "trial" not in source.columns
    keys = {
        "trial": table_ids(batch.joined_ids(factors) if crossed else batch.ids("trial")),
        "unit": table_ids(batch.ids("unit")),
    }
    if crossed and len(factors) > 1:
        _describe_crossing(batch, factors, notes)
    values = batch.numbers(column := batch.require("value"))
    if len(bad := np.flatnonzero(np.isinf(values))):
        raise batch.fault(bad[0], column, "the value is infinite. Leave a missing one empty.")
    notes.read["missing_values"] = int(np.isnan(values).sum())
    pairs = codes_of(keys["trial"]) * len(batch) + codes_of(keys["unit"])
    time = _time_column(source, batch, pairs)
    refuse_repeats(batch, keys | ({time: batch.columns[time]} if time else {}))
    trials = _one_row_a_trial(with_the_rest(batch, {**keys, "value": values}))
    if time is None:
        return pa.table({**keys, "value": values}), trials
    if (times := _bin_starts(source, batch, time, notes)) is None:
        return _summed(pa.table(keys), values, pairs, notes), trials
    bins = TimeBins.of(times, source.path)
    accept_rate_of_samples(source, bins.width)
    _check_bins(source, bins, times, pairs, codes_of(keys["trial"]), notes)
    counts = _as_counts(values, bins, notes)
    return pa.table({**keys, "time": times, "value": counts}), trials


def _with_time_axis_renamed(source: ResponsesSource) -> ResponsesSource:
    """A variable that `columns` names for the time axis holds its labels."""
    if "time" not in source.axis_names:
        return source

    def renamed(name: str) -> str:
        return _TIME_AXIS if name == "time" else name

    given = {key: source.peek(key) for key in ("labels", "keep")}
    options = {key: {renamed(n): v for n, v in value.items()} for key, value in given.items()}
    options["columns"] = {n: v for n, v in source.peek("columns").items() if n != "time"}
    if times := source.labels.get("time") or source.columns.get("time"):
        options["labels"][_TIME_AXIS] = [times] if isinstance(times, str) else times
    axes = [renamed(a) if isinstance(a, str) else list(map(renamed, a)) for a in source.axes or ()]
    return source.model_copy(update={**options, "axes": axes})


def _describe_crossing(batch: Batch, factors: list[str], notes: Notes) -> None:
    sizes = {name: len(batch.columns[name].unique()) for name in factors}
    shown = " x ".join(f"{name} ({size:,})" for name, size in sizes.items())
    notes.assume(f"each combination of {shown} is a trial")
    for name, size in sizes.items():
        known = name in batch.source.labels or _LIKE_TRIALS.fullmatch(name)
        if size > 1 and (_LIKE_TIME.fullmatch(name) or not known):
            notes.cautions.append(
                f"Each of the {size:,} places on the axis '{name}' became a trial of its own, so "
                f"the trials are {shown}. If they are time bins, call the axis `time` and add "
                "`rate`, since a trial's bins aren't independent. If they are conditions, name "
                "them in `labels`."
            )


def _time_column(source: ResponsesSource, batch: Batch, pairs: Ints) -> str | None:
    """With one row a trial and unit, a column `time` only describes the trial."""
    if "time" in source.axis_names:
        return _TIME_AXIS
    return None if np.diff(np.sort(pairs)).all() else batch.find("time")


def _bin_starts(source: ResponsesSource, batch: Batch, column: str, notes: Notes) -> Floats | None:
    """Seconds from the trial's start; None for an axis whose bins have no times."""
    if column != _TIME_AXIS or column in batch.source.labels:
        notes.assume("`time` is each bin's start, counted from its trial's start")
        return replace(batch, source=source).seconds(column) + source.shift
    if source.rate is None:
        return None
    if source.start is None:
        notes.assume("the first bin starts at its trial's start")
    return (source.start or 0.0) + source.shift + (batch.numbers(column) - 1) / source.rate


def _summed(keys: pa.Table, values: Floats, pairs: Ints, notes: Notes) -> pa.Table:
    _, firsts, groups = np.unique(pairs, return_index=True, return_inverse=True)
    notes.cautions.append(
        "Each response is the sum over the axis `time`, and is missing if any bin is. "
        "Add `rate`, the bins a second, to analyse a `window`."
    )
    return keys.take(firsts).append_column("value", pa.array(np.bincount(groups, values)))


def _check_bins(
    source: ResponsesSource, bins: TimeBins, times: Floats, pairs: Ints, trials: Ints, notes: Notes
) -> None:
    notes.read |= {"bins": bins.count, "bin_width": bins.width, "first_bin": bins.start}
    places = bins.nearest(times)
    if trials.any() and places[trials == 0].max() < places[trials != 0].min():
        raise InputError(
            f"{source.path}: `time` runs on from one trial to the next. Give each bin's start "
            "counted from its own trial's start."
        )
    if abs(bins.start / bins.width % 1 - 0.5) < ON_EDGE and source.peek("start") is None:
        notes.cautions.append(
            f"Bins of {bins.width:g} s are taken to start at {bins.start:g} s. "
            f"If the times are the bins' centres, add `shift: {-bins.width / 2:g}`."
        )
    order = np.lexsort((places, pairs))
    skipped = (np.diff(places[order]) - 1)[np.diff(pairs[order]) == 0].sum()
    if skipped:
        notes.cautions.append(
            f"{skipped:,} bins within trials have no row, and count as not recorded. If they had "
            "no spike, give each a row with 0."
        )


def _as_counts(values: Floats, bins: TimeBins, notes: Notes) -> Floats:
    """Rates give themselves away: each is a whole number of spikes over the bin's width."""
    found = values[np.nan_to_num(values) != 0]
    counts = found * bins.width
    whole = np.allclose(counts, np.maximum(np.round(counts), 1), rtol=1e-3, atol=0)
    if whole and bins.width < 0.9 and len(found) >= _TELLING_VALUES:
        notes.cautions.append(
            f"Every value is a multiple of {1 / bins.width:g}, so they are read as spikes a second "
            f"in bins of {bins.width:g} s, and stored as counts."
        )
        return np.round(values * bins.width)
    if np.any((found != np.round(found)) | (found < 0)):
        notes.cautions.append(
            "The values aren't whole counts, but are added up as counts. If they are spikes a "
            f"second, every rate will be {1 / bins.width:g} times their mean."
        )
    return values


def _one_row_a_trial(responses: pa.Table) -> pa.Table:
    names = [name for name in responses.column_names if name not in ("unit", "value")]
    codes = {name: codes_of(responses[name].combine_chunks()) for name in names}
    trial = codes["trial"]
    # Codes count up by first appearance, so a trial's first row is where their maximum grows.
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(trial), prepend=-1))
    steady = [name for name in names if np.array_equal(codes[name][firsts][trial], codes[name])]
    return responses.select(steady).take(firsts)
