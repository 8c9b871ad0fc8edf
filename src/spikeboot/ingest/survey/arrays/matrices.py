"""Arrays with two axes or more. An axis is named only if something in the file says what it is."""

from typing import Any

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.ingest.survey.arrays.scope import Scope, head
from spikeboot.ingest.survey.clues import channels, names, stored_rates, time_units, values
from spikeboot.ingest.survey.clues.time_lists import (
    evidence_of_spikes,
    outlast_trials,
    without_counts,
)
from spikeboot.ingest.survey.offers import Evidence, Guess, Survey, as_typed, shown_shape
from spikeboot.ingest.survey.tables.numbered_columns import survey_timed, survey_untimed
from spikeboot.ingest.survey.tables.table import Table
from spikeboot.ingest.unknown import UNKNOWN

_MOST_ROWS = 2000
_FEW_CHANNELS = 8
_LONGEST_SWEEP = 20.0


def offer_array(scope: Scope, name: str, found: Survey) -> None:
    array, title = scope.fields[name], scope.title_of(name)
    shape, first = array.shape, head(array)
    own = names.last_part(title)
    if len(shape) == 2 and (
        _rows_of_times(scope, name, first, found) or _tall(scope, name, first, found)
    ):
        return
    is_response = names.says(own, "response")
    if names.says(own, "derived") and not is_response:
        return
    clocked = [axis for axis, length in enumerate(shape) if scope.clock(length)]
    time = max(clocked or range(len(shape)), key=shape.__getitem__)
    is_long = shape[time] >= values.SHORTEST_SIGNAL
    are_counts = values.are_counts(first) and first.size >= values.SHORTEST_SIGNAL
    if is_long and values.is_train(np.moveaxis(first, time, 0)):
        if not names.says(own, "event") or names.says(own, "spikes"):
            _sampled(scope, name, "spikes", time, found)
    elif not np.any(first < 0) and (is_response or are_counts):
        _responses(scope, name, Evidence.NAMES if is_response else Evidence.VALUES, found)
    elif (is_long or clocked) and not names.says(own, "spikes"):  # Or else their waveforms.
        _sampled(scope, name, channels.kind_of(title), time, found)


def _rows_of_times(scope: Scope, name: str, first: Floats, found: Survey) -> bool:
    """A padded row of times for each unit or trial."""
    title = scope.title_of(name)
    if first.shape[1] < 4 or values.is_binary(first):
        return False
    trains, skipping = without_counts(list(first[:_MOST_ROWS]))
    if not (evidence := evidence_of_spikes(trains, title)):
        return False
    rate = stored_rates.rate_for(scope.rates, title, of_spikes=True)
    clock = time_units.of_spikes(trains, title, rate)
    layout = (
        Guess({"layout": "rows"}) if outlast_trials(trains, clock) else units_or_trials(len(first))
    )
    found.offer("spikes", evidence, layout | skipping | clock, variable=scope.address_of(name))
    return True


def units_or_trials(count: int) -> Guess:
    note = (
        "write unit, or else trial with `time_reference: trial` and "
        f"`trials: {{every: ..., count: {count}}}`"
    )
    return Guess({"axes": [UNKNOWN]}, note)


def _tall(scope: Scope, name: str, first: Floats, found: Survey) -> bool:
    """A row a spike, a trial or a sample."""
    length, width = scope.fields[name].shape
    title, address = scope.title_of(name), scope.address_of(name)
    own = names.last_part(title)
    if length <= width or (names.says(own, "derived") and not names.says(own, "spikes")):
        return False
    numbers = {str(number): column for number, column in enumerate(first.T, start=1)}
    options = {"variable": address} if address else {}
    table = Table(numbers, {}, title, options, scope.signal_rates(), numbered=True)
    if scope.clock(length) and names.says(title, "position") and width == 2:
        return _path(scope, table, length, found)
    if survey_timed(table, found):
        return True
    is_described = scope.clock(length) or scope.labels(width) or width > _FEW_CHANNELS
    if is_described or names.says(own, "spikes", "response") or values.are_counts(first):
        return False
    return survey_untimed(table, found)


def _path(scope: Scope, table: Table, length: int, found: Survey) -> bool:
    """Coordinates whose time stamps are another variable."""
    clock = str(scope.clock(length))
    stamps = time_units.of_clock(scope.vectors[clock], clock, None, is_video=True)
    columns = {"time": scope.address_of(clock), "x": 1, "y": 2}
    if not all(map(values.is_smooth, table.numbers.values())):
        return False
    found.offer("position", Evidence.NAMES, stamps, **table.options, columns=columns)
    return True


def _sampled(scope: Scope, name: str, kind: str, time: int, found: Survey) -> None:
    shape, address = scope.fields[name].shape, scope.address_of(name)
    across = "unit" if kind == "spikes" else "channel"
    rate = stored_rates.rate_for(scope.signal_rates(), address, of_spikes=kind == "spikes")
    clock = _time_axis(scope, shape[time], rate) or time_units.sampled_at(rate, shape[time])
    rate = None if clock.options["rate"] == UNKNOWN else clock.options["rate"]
    is_long = bool(rate and shape[time] / rate > _LONGEST_SWEEP)
    are_few = min(shape) <= _FEW_CHANNELS and shape[time] >= (rate or 0)
    axes: list[Any] = [UNKNOWN] * len(shape)
    if len(shape) == 2 or scope.clock(shape[time]) or shape[time] > 5 * sorted(shape)[-2]:
        axes[time] = "time"
    labelled = next(
        ((axis, own) for axis, n in enumerate(shape) if axis != time and (own := scope.labels(n))),
        None,
    )
    if labelled and shape.count(shape[labelled[0]]) == 1:
        axes[labelled[0]] = across
    elif len(shape) == 2 and (is_long or (are_few and kind != "spikes")):
        axes[1 - time], labelled = across, None
    else:
        labelled = None
    guess = Guess({"axes": axes, "labels": labelled and {across: labelled[1][0]}}) | clock
    if UNKNOWN in axes:
        guess = _perhaps_trials(guess, shape, time)
    if kind == "spikes" or not labelled:
        doubt = channels.doubt(kind, [scope.title_of(name)])
        evidence = Evidence.NAMES if names.says(address, "spikes", "emg") else Evidence.VALUES
        found.offer(kind, evidence, guess | doubt, variable=address)
        return
    labels = labelled[1][1]
    for kind, of_kind in channels.by_kind(labels, within=address):
        chosen = Guess({"channels": of_kind if len(of_kind) < len(labels) else None})
        found.offer(kind, channels.evidence_for(kind), guess | chosen, variable=address)


def _perhaps_trials(guess: Guess, shape: tuple[int, ...], time: int) -> Guess:
    """A sweep's first sample belongs at its trial's start, whatever its own clock says."""
    options = dict(guess.options)
    start, rate = options.pop("start", None), options["rate"]
    every = f"{shape[time] / rate:.6g}" if rate != UNKNOWN and "time" in options["axes"] else "..."
    count = shape[1 - time] if len(shape) == 2 else "..."
    note = f"with an axis `trial`, add `trials: {{every: {every}, count: {count}}}`"
    note += f", and without one, `start: {start}`" * (start not in (None, UNKNOWN))
    return Guess(options, f"it is {shown_shape(shape)}") | Guess(note=guess.note) | Guess(note=note)


def _time_axis(scope: Scope, length: int, rate: float | None) -> Guess | None:
    """`rate` and `start`, from a vector of the samples' times."""
    if not (name := scope.clock(length)):
        return None
    stamps = scope.vectors[name]
    unit = time_units.of_clock(stamps, name, rate)
    if not (ticks := time_units.ticks_per_second(unit)):
        start = {"start": UNKNOWN} if stamps[0] else {}
        note = f"{name} starts at {stamps[0]:g}, and {unit.note}"
        return Guess({"rate": UNKNOWN} | start, note)
    if np.ptp(np.diff(stamps)) > np.median(np.diff(stamps)):
        return Guess(
            {"rate": UNKNOWN}, f"{name} has gaps: write `columns: {{time: {name}}}` for it"
        )
    rate = float(f"{ticks * (len(stamps) - 1) / (stamps[-1] - stamps[0]):.8g}")
    options = {"rate": as_typed(rate), "start": as_typed(stamps[0] / ticks) or None}
    return Guess(options, f"the times are those of {name}")


def _responses(scope: Scope, name: str, evidence: Evidence, found: Survey) -> None:
    shape = scope.fields[name].shape
    axes: list[Any] = [UNKNOWN] * len(shape)
    guess, trials = Guess(note=f"it is {shown_shape(shape)}"), None
    for axis, length in enumerate(shape):
        conditions = [one for one in scope.of_length(length) if names.says(one, "condition")]
        if shape.count(length) > 1:
            continue
        if "time" not in axes and (bins := _bins(scope, length)):
            axes[axis], guess = "time", guess | bins
        elif conditions and not trials and values.are_ids(scope.vectors[conditions[0]]):
            axes[axis], trials = "trial", {"columns": {c: scope.address_of(c) for c in conditions}}
    if "time" not in axes and len(shape) > 2:
        guess |= Guess(note="call an axis of time bins `time`, and add `rate`, the bins a second")
    found.offer(
        "responses", evidence, guess, trials=trials, variable=scope.address_of(name), axes=axes
    )


def _bins(scope: Scope, count: int) -> Guess | None:
    """A vector of times may hold the bins' starts, centres or ends, unless it is one longer."""
    edges = scope.clock(count + 1)
    if not (name := edges or scope.clock(count)):
        return None
    times = scope.vectors[name]
    unit = time_units.of_clock(times, name, None, is_video=True)
    note = f"{name} goes from {times[0]:g} in steps of {times[1] - times[0]:g}"
    if not (ticks := time_units.ticks_per_second(unit)):
        return Guess({"rate": UNKNOWN, "start": UNKNOWN}, note)
    width = float(np.ptp(times)) / (len(times) - 1) / ticks
    start: Any = UNKNOWN
    if edges or any(word.startswith("cent") for word in names.words(name)):
        start = as_typed(round(times[0] / ticks - (0 if edges else width / 2), 9))
    return Guess({"rate": as_typed(float(f"{1 / width:.7g}")), "start": start}, note)
