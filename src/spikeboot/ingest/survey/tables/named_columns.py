"""Tables whose columns have names. A name proposes a role, and the values must bear it out."""

import numpy as np

from spikeboot.headers import split_time_unit
from spikeboot.ingest.survey.clues import names, time_units, values
from spikeboot.ingest.survey.clues.time_lists import offer_events, offer_vectors
from spikeboot.ingest.survey.offers import Evidence, Guess, Survey
from spikeboot.ingest.survey.tables import roles
from spikeboot.ingest.survey.tables.sampled import offer_openhdemg_table, offer_samples
from spikeboot.ingest.survey.tables.table import Table
from spikeboot.ingest.unknown import UNKNOWN
from spikeboot.phrases import counted


def survey_named(table: Table, found: Survey) -> bool:
    """Whether anything more telling than a plain table was found."""
    if offer_openhdemg_table(table, found):
        return True
    before = len(found.offers)
    time, unit = roles.time_column(table), roles.unit_column(table)
    trial, value = roles.called(table, "trial"), roles.value_column(table, time, unit)
    place = roles.place_column(table)
    a_row_a_trial = bool(trial and _all_differ(table.columns[trial]))
    if unit and trial and value and (not time or a_row_a_trial or _repeats(table.numbers[time])):
        _responses(table, {"trial": trial, "unit": unit, "value": value}, time, found)
    elif unit and time and _are_spikes(table, time, [unit], trial):
        _spikes(table, time, unit, trial, found)
    elif time and not unit and place and _are_spikes(table, time, [place], trial):
        _spikes(table, time, place, trial, found)
    elif start := roles.start_column(table):
        _trials(table, start, found)
    elif time and not unit and not a_row_a_trial and _is_sampled(table, time, trial):
        offer_samples(table, time, found)
    elif time and not unit and not a_row_a_trial and _is_one_unit(table, time, trial):
        _spikes(table, time, None, trial, found)
    elif time and not unit and values.rises(table.numbers[time]) and _has_events(table):
        _trials(table, time, found)
    elif trial and a_row_a_trial:
        note = f"{counted(len(table), 'trial')} without starts; beside `responses`, drop `every`"
        named = table.naming({"trial": trial}, list(table.columns))
        found.offer("trials", Evidence.VALUES, named | Guess({"every": UNKNOWN}, note))
    elif not time and not trial:
        _without_times(table, unit, found)
    return len(found.offers) > before


def _without_times(table: Table, unit: str | None, found: Survey) -> None:
    if unit:
        if _all_differ(table.columns[unit]):
            found.offer("units", Evidence.VALUES, table.naming({"unit": unit}, list(table.columns)))
    elif roles.are_vectors(table):
        guess = Guess(table.options | {"layout": "columns"})
        offer_vectors(table.numbers, table.title, table.rate(of_spikes=True), guess, found)
    elif len(table) >= values.SHORTEST_SIGNAL and not table.texts and not _describes_trials(table):
        offer_samples(table, None, found)


def _describes_trials(table: Table) -> bool:
    """A condition, or a measure such as a latency, has a row a trial and not a sample."""
    return any(names.says(name, "condition", "derived") for name in table.columns)


def _all_differ(column: np.ndarray) -> bool:
    return len(np.unique(column)) == len(column)


def _repeats(times: np.ndarray) -> bool:
    """As the times of bins do, from one trial or unit to the next."""
    counts = np.unique(times, return_counts=True)[1]
    return bool(np.mean(counts == np.median(counts)) > 0.8 and counts.max() > 1)


def _is_sampled(table: Table, time: str, trial: str | None) -> bool:
    """Regular stamps beside numbers. Those of a position may be anything but regular."""
    stamps = table.numbers[time]
    if trial:
        stamps = stamps[table.columns[trial] == table.columns[trial][0]]
    if names.says(time, "spikes") or len(table.numbers) < 2 or len(stamps) < 2:
        return False
    if len(table) < values.SHORTEST_SIGNAL and _has_events(table):
        return False
    if {"x", "y"} <= {word for column in table.numbers for word in names.words(column)}:
        return bool(np.mean(np.diff(stamps) >= 0) > 0.9)
    return len(stamps) > 3 and values.clock_step(stamps) is not None


def _are_spikes(table: Table, time: str, ids: list[str], trial: str | None) -> bool:
    keys = [*ids, trial] if trial else ids
    trains = values.grouped(table.numbers[time], [table.columns[column] for column in keys])
    others = [column for column in table.columns if column not in (time, *keys)]
    if any({"count", "counts", "rate"} & set(names.words(column)) for column in others):
        return False
    if any(names.says(name, "spikes", "unit") for name in (time, *ids, table.title)):
        return not values.are_orderly(trains) or (bool(ids) and not others)
    return values.like_spikes(trains) and not names.says(f"{table.title} {time}", "event")


def _is_one_unit(table: Table, time: str, trial: str | None) -> bool:
    others = [column for column in table.columns if column not in (time, trial)]
    if names.says(time, "event") or roles.place_column(table):
        return False
    fitting = (names.says(c, "derived") or c in _perhaps_units(table, time, trial) for c in others)
    if not names.says(time, "spikes") and not all(fitting):
        return False
    if len(table) < values.TELLING and table.prefix is None and not others:
        return not names.says(table.title, "event") and not values.are_orderly(
            [table.numbers[time]]
        )
    return _are_spikes(table, time, [], trial)


def _perhaps_units(table: Table, time: str, trial: str | None) -> list[str]:
    """Columns of ids, whose names don't say of what."""
    return [
        column
        for column, numbers in table.numbers.items()
        if column not in (time, trial) and not names.says(column, "event", "condition")
        if values.are_ids(numbers) and np.ptp(numbers)
    ]


def _has_events(table: Table) -> bool:
    named = (names.says(name, "event", "condition") for name in (table.title, *table.columns))
    return any(named) or (len(table.numbers) == 1 and bool(table.texts) and len(table) > 3)


def _is_stated(table: Table, column: str) -> bool:
    """Whether the reader knows the column's time unit without being told."""
    return column in table.in_seconds or split_time_unit(column)[1] not in (None, "samples")


def _spikes(table: Table, time: str, unit: str | None, trial: str | None, found: Survey) -> None:
    times = table.numbers[time]
    ids = [unit] if unit else []
    if unit and (place := roles.place_column(table)) and place != unit:
        pairs = values.grouped(times, [table.columns[unit], table.columns[place]])
        ids = [place, unit] if len(pairs) > len(np.unique(table.columns[unit])) else ids
    own: dict[str, str | list[str]] = {"unit": ids if len(ids) > 1 else ids[0]} if ids else {}
    own["time"] = time
    trials, guess = None, Guess()
    if trial:
        own["trial"] = trial
        if values.restart(values.grouped(times, [table.columns[trial]])):
            ids, trials = [*ids, trial], _trials_called(table.columns[trial])
            guess = Guess({"time_reference": "trial"}, "the times restart in each trial")
        elif np.any(np.diff(times) < 0):
            guess = Guess({"time_reference": "recording"})
    if not unit and (perhaps := _perhaps_units(table, time, trial)):
        own = {"unit": UNKNOWN, **own}
        guess |= Guess(note=f"{' or '.join(perhaps)} may number the units")
        ids += perhaps
    trains = values.grouped(times, [table.columns[column] for column in ids])
    if _is_stated(table, time):
        guess |= time_units.one_clock(trains)
    else:
        guess |= time_units.of_spikes(trains, time, table.rate(time, of_spikes=True))
    found.offer("spikes", Evidence.NAMES, table.naming(own) | guess, trials=trials)


def _trials_called(ids: np.ndarray) -> dict[str, object]:
    count = len(own := np.unique(ids))
    if own.dtype.kind == "f" and own.min() >= 1 and values.is_whole(own) and own.max() < 2 * count:
        return {"every": UNKNOWN, "count": int(own.max())}
    return {"path": UNKNOWN}


def _trials(table: Table, start: str, found: Survey) -> None:
    starts, end = table.numbers[start], roles.end_of(table, start)
    guess = table.naming({"start": start} | end, list(table.columns))
    if len(starts) > 1 and not starts.any():
        guess |= Guess({"every": UNKNOWN}, "every trial starts at 0")
        starts = np.cumsum(table.numbers[next(iter(end.values()))]) if end else starts
    if not _is_stated(table, start):
        guess |= time_units.of_events(starts, start, table.rate(start))
    offer_events(starts, guess, Evidence.NAMES, found, ended=bool(end))


def _responses(table: Table, own: dict[str, str], time: str | None, found: Survey) -> None:
    ids = [table.columns[own[role]] for role in ("trial", "unit")]
    clock = Guess()
    if len(values.grouped(np.zeros(len(table)), ids)) < len(table):
        own["time"] = time or UNKNOWN
        clock = Guess(note="the column `time` must hold each bin's start")
        if time and not _is_stated(table, time):
            clock |= time_units.of_clock(table.numbers[time], time, None, is_video=True)
    found.offer("responses", Evidence.NAMES, table.naming(own, list(table.columns)) | clock)
