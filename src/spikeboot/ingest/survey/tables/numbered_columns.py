"""Tables without a header, of which only the values and the file's or variable's name tell."""

from collections.abc import Sequence

import numpy as np

from spikeboot.ingest.survey.clues import names, time_units, values
from spikeboot.ingest.survey.clues.time_lists import (
    offer_events,
    offer_vectors,
    outlast_trials,
    without_counts,
)
from spikeboot.ingest.survey.offers import Evidence, Guess, Survey
from spikeboot.ingest.survey.tables.sampled import offer_samples
from spikeboot.ingest.survey.tables.table import Table
from spikeboot.ingest.unknown import UNKNOWN


def survey_numbered(table: Table, found: Survey) -> bool:
    """Whether anything more telling than a plain table was found."""
    return survey_timed(table, found) or survey_untimed(table, found)


def survey_timed(table: Table, found: Survey) -> bool:
    """The layouts in which some column holds times."""
    layouts = (_intervals, offer_lists, _stamped_samples, _a_row_a_spike, _events)
    return bool(table.numbers) and any(offered(table, found) for offered in layouts)


def survey_untimed(table: Table, found: Survey) -> bool:
    rising = any(map(values.rises, table.numbers.values()))
    if rising or table.texts or len(table) < values.SHORTEST_SIGNAL:
        return False
    offer_samples(table, None, found)
    return True


def _stamped_samples(table: Table, found: Survey) -> bool:
    first, *others = table.numbers
    if len(table) < values.TELLING or all(values.rises(table.numbers[one]) for one in others):
        return False
    stamps = table.numbers[first]
    # Row numbers, trials' starts and bins are evenly spaced too.
    if names.says(table.title, "event", "derived") and len(table) < 10 * values.SHORTEST_SIGNAL:
        return False
    if not values.clock_step(stamps):
        return False
    offer_samples(table, first, found)
    return True


def _intervals(table: Table, found: Survey) -> bool:
    """The first two columns take turns, as starts and stops do."""
    if len(table.numbers) < 2 or names.says(names.last_part(table.title), "derived", "spikes"):
        return False
    start, stop = list(table.numbers.values())[:2]
    if len(start) < 4 or not (np.all(stop > start) and np.all(start[1:] > stop[:-1])):
        return False
    if values.is_whole(start) and np.ptp(start) < 3 * len(start):  # They number something.
        return False
    clock = time_units.of_events(start, table.title, table.rate())
    roles = dict(zip(("start", "stop"), table.numbers, strict=False))
    found.offer("trials", Evidence.VALUES, table.naming(roles) | clock)
    return True


def offer_lists(table: Table, found: Survey, layouts: Sequence[str] = ("columns", "rows")) -> bool:
    """A column, or a row, of times a unit."""
    width = len(table.numbers)
    for layout in layouts if not table.texts else ():
        vectors = table.numbers
        if layout == "rows":
            rows = np.column_stack([column[:1000] for column in table.numbers.values()])
            vectors = {str(number): row for number, row in enumerate(rows, start=1)}
        trains = without_counts(list(vectors.values()))[0]
        rising = all(values.rises(times) or not len(times) for times in trains)
        guess = Guess(table.options | ({"layout": layout} if width > 1 else {}))
        if rising and (layout == "columns" or width > 3):
            rate = table.rate(of_spikes=True)
            if offer_vectors(vectors, table.title, rate, guess, found):
                return True
    return False


def _a_row_a_spike(table: Table, found: Survey) -> bool:
    """One column of times, beside ids or amplitudes."""
    ids = [c for c, cells in table.columns.items() if c in table.texts or values.are_ids(cells)]
    ids = [column for column in ids if len(np.unique(table.columns[column])) > 1]
    keys = [table.columns[column] for column in ids]
    times = [
        column
        for column, numbers in table.numbers.items()
        if column not in ids and _rise_within(numbers, keys)
    ]
    if len(times) != 1 or len(ids) > 3 or len(table.columns) == 1:
        return False
    numbers = table.numbers[time := times[0]]
    trains = values.grouped(numbers, keys)
    is_named = names.says(table.title, "spikes", "unit") or (ids and len(table) < values.TELLING)
    if names.says(table.title, "event") or values.are_orderly(trains):
        return False
    if not is_named and not values.like_spikes(trains):
        return False
    clock = time_units.of_spikes(trains, table.title, table.rate(of_spikes=True))
    roles: dict[str, str | list[str]] = {"unit": ids if len(ids) > 1 else ids[0]} if ids else {}
    doubt = Guess()
    # Trials' numbers would split the time, or make it restart.
    is_one_clock = np.all(np.diff(numbers) >= 0)
    overlap = all(values.restart(values.grouped(numbers, [key])) for key in keys)
    if ids and not (overlap and (is_one_clock or outlast_trials(trains, clock))):
        roles["unit"] = UNKNOWN
        doubt = Guess(note=f"column {' or '.join(ids)} may number units or trials")
    guess = table.naming(roles | {"time": time}) | clock | doubt
    found.offer("spikes", Evidence.VALUES, guess)
    return True


def _rise_within(numbers: np.ndarray, keys: list[np.ndarray]) -> bool:
    steps = np.concatenate([np.diff(times) for times in values.grouped(numbers, keys)])
    return len(steps) > 0 and bool(np.mean(steps > 0) >= 0.9)


def _events(table: Table, found: Survey) -> bool:
    """Times that aren't spikes may start trials, unless they are bins or samples."""
    column, starts = next(iter(table.numbers.items()))
    name = names.last_part(table.title)
    is_named = names.says(table.title, "event", "start")
    if not values.rises(starts) or names.says(name, "derived", "stop") or len(starts) < 2:
        return False
    if not is_named and (values.are_orderly([starts]) or len(starts) < values.TELLING):
        return False
    gaps = values.intervals_of([starts])
    if not len(gaps) or np.median(gaps) < 0.05 or (values.is_whole(starts) and gaps.min() == 1):
        return False
    guess = table.naming({"start": column}) | time_units.of_events(starts, name, table.rate())
    offer_events(starts, guess, Evidence.NAMES if is_named else Evidence.FALLBACK, found)
    return True
