"""Responses: a value a trial and unit, or a count a trial, unit and time bin."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.ingest.clocks.stated_rate import accept_rate_of_samples
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.ids import table_ids
from spikeboot.ingest.settings import ResponsesSource
from spikeboot.ingest.sources.small_tables import codes_of, own_name, refuse_repeats, with_the_rest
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
    values = batch.numbers(column := batch.require("value"))
    if len(bad := np.flatnonzero(np.isinf(values))):
        raise batch.fault(bad[0], column, "the value is infinite. Leave a missing one empty.")
    notes.read["missing_values"] = int(np.isnan(values).sum())
    # Ids are costly to spell, and all the bins along an axis share theirs.
    if "time" in source.axis_names:
        others = [n for n in batch.columns if n in source.axis_names or n in batch.fields]
        pairs = _combined([batch.columns[name] for name in others], len(batch))
        heads = batch.filter(_is_first(pairs))
    else:
        pairs, heads = np.arange(len(batch)), batch
    keys = _keys(source, heads, notes)
    described = with_the_rest(heads, {**keys, "value": np.zeros(len(heads))})
    trials = _one_row_a_trial(described.drop_columns([_TIME_AXIS] * (heads is not batch)))
    time: str | None
    if heads is not batch:
        refuse_repeats(heads, keys)
        time = _TIME_AXIS
    else:
        # With one row a trial and unit, a column `time` only describes the trial.
        repeats = not _is_first(_combined(keys.values(), len(batch))).all()
        time = batch.find("time") if repeats else None
        refuse_repeats(batch, keys | ({time: batch.columns[time]} if time else {}))
    if time is None:
        return pa.table({**keys, "value": values}), trials
    if (times := _bin_starts(source, batch, time, notes)) is None:
        notes.cautions.append(
            "Each response is the sum over the axis `time`, and is missing if any bin is. "
            "Add `rate`, the bins a second, to analyse a `window`."
        )
        lengths = np.bincount(pairs)
        sums = np.where(lengths == lengths.max(), np.bincount(pairs, values), np.nan)
        return pa.table({**keys, "value": sums}), trials
    bins = TimeBins.of(times, source.path)
    accept_rate_of_samples(source, bins.width)
    _describe_bins(source, bins, notes)
    if heads is batch:
        _check_rows(source, bins.nearest(times), keys, notes)
    ids = {name: cells.take(pairs) for name, cells in keys.items()}
    return pa.table({**ids, "time": times, "value": _as_counts(values, bins, notes)}), trials


def _combined(columns: Iterable[pa.Array], length: int) -> Ints:
    """A code for each combination of values. Codes count up by first appearance."""
    codes = np.zeros(length, np.int64)
    for cells in columns:
        own = codes_of(cells)
        codes = codes_of(pa.array(codes * (own.max() + 1) + own))
    return codes


def _is_first(codes: Ints) -> Bools:
    return np.diff(np.maximum.accumulate(codes), prepend=-1) > 0


def _keys(source: ResponsesSource, batch: Batch, notes: Notes) -> dict[str, pa.Array]:
    factors = [axis for axis in source.axis_names if axis not in ("unit", "time")]
    crossed = factors and "trial" not in source.columns
    if crossed and len(factors) > 1:
        _describe_crossing(batch, factors, notes)
    # Another axis might count units under another name, so only this one layout is taken for one.
    if set(source.axis_names) == {"trial", "time"} and not batch.find("unit"):
        notes.assume("with no axis `unit`, these are one unit's, named after its source")
        units = pa.repeat(own_name(source, batch), len(batch))
    else:
        units = table_ids(batch.ids("unit"))
    trials = batch.joined_ids(factors) if crossed else batch.ids("trial")
    return {"trial": table_ids(trials), "unit": units}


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


def _describe_bins(source: ResponsesSource, bins: TimeBins, notes: Notes) -> None:
    notes.read |= {"bins": bins.count, "bin_width": bins.width, "first_bin": bins.start}
    if abs(bins.start / bins.width % 1 - 0.5) < ON_EDGE and source.peek("start") is None:
        notes.cautions.append(
            f"Bins of {bins.width:g} s are taken to start at {bins.start:g} s. "
            f"If the times are the bins' centres, add `shift: {-bins.width / 2:g}`."
        )


def _check_rows(
    source: ResponsesSource, places: Ints, keys: dict[str, pa.Array], notes: Notes
) -> None:
    """`places` numbers each row's bin."""
    trials, pairs = codes_of(keys["trial"]), _combined(keys.values(), len(places))
    if trials.any() and places[trials == 0].max() < places[trials != 0].min():
        raise InputError(
            f"{source.path}: `time` runs on from one trial to the next. Give each bin's start "
            "counted from its own trial's start."
        )
    order = np.lexsort((places, pairs))
    if skipped := (np.diff(places[order]) - 1)[np.diff(pairs[order]) == 0].sum():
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
    firsts = np.flatnonzero(_is_first(trial))
    steady = [name for name in names if np.array_equal(codes[name][firsts][trial], codes[name])]
    return responses.select(steady).take(firsts)
