"""Which of a table's named columns holds the times, the units, the trials and so on."""

import re

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.headers import split_time_unit
from spikeboot.ingest.survey.clues import names, values
from spikeboot.ingest.survey.tables.table import Table

_FILLERS = {"id", "ids", "no", "nr", "num", "number", "index", "idx", "spike"}
_OF_IDS = {"id", "ids", "label", "labels", "class"}


def called(table: Table, *wanted: str) -> str | None:
    """By a word alone, or with one such as id or number."""
    bare = {
        column: [word.removesuffix("s") for word in names.words(column) if word not in _FILLERS]
        for column in table.columns
    }
    return next((column for word in wanted for column in bare if bare[column] == [word]), None)


def _is_exactly(column: str, role: str) -> bool:
    return split_time_unit(column)[0] == role


def time_column(table: Table) -> str | None:
    """Columns such as times1 and times2 are a unit each, and none is the time of the rest."""
    if exact := [column for column in table.numbers if _is_exactly(column, "time")]:
        return exact[0]
    fitting = [column for column, own in table.numbers.items() if _holds_times(column, own)]
    if len(fitting) == len(table.columns) > 1 and are_vectors(table):
        return None
    fitting.sort(key=lambda column: (not names.says(column, "time"), names.says(column, "event")))
    clocks = [column for column, own in table.numbers.items() if _is_clock(column, own)]
    return next(iter(fitting or clocks[: len(clocks) == 1]), None)


def _is_clock(column: str, numbers: Floats) -> bool:
    if len(numbers) < values.SHORTEST_SIGNAL or names.says(column, "derived", "event", "start"):
        return False
    return not values.is_whole(numbers) and values.are_orderly([numbers]) and values.rises(numbers)


def _holds_times(column: str, numbers: Floats) -> bool:
    if names.says(column, "start", "stop", "derived", "unit") or values.is_binary(numbers):
        return False
    if names.says(column, "time") and len(column) > 2:
        return True
    # A name such as t or spikes may be anything's, so its values must mostly rise.
    rising = np.sum(np.diff(numbers) > 0) >= 0.7 * (len(values.present(numbers)) - 1)
    return names.says(column, "time", "spikes", "samples") and bool(rising)


def unit_column(table: Table) -> str | None:
    if exact := called(table, "unit", "neuron", "cluster", "cell", "clu", "mu"):
        is_missing = exact in table.numbers and np.isnan(table.numbers[exact]).any()
        return (
            exact
            if not is_missing and values.is_whole(table.numbers.get(exact, np.ones(1)))
            else None
        )
    for column, numbers in table.numbers.items():
        is_id = bool(_OF_IDS & set(names.words(column)[-1:]))
        if names.says(column, "event", "condition", "place") or len(numbers) < values.TELLING:
            continue
        is_named = is_id or (names.says(column, "unit") and not values.is_binary(numbers))
        if is_named and values.are_ids(numbers):
            return column
    return None


def place_column(table: Table) -> str | None:
    """The electrode of each spike. Channels of a signal, such as ch1, are no such thing."""
    named = (column for column in table.columns if names.says(column, "place"))
    return next((c for c in named if _is_id(table, c) and not re.search(r"\d", c)), None)


def _is_id(table: Table, column: str) -> bool:
    numbers = table.numbers.get(column)
    return numbers is None or (values.is_whole(numbers) and bool(np.all(numbers >= 0)))


def value_column(table: Table, *others: str | None) -> str | None:
    fitting = (c for c in table.numbers if names.says(c, "response") and c not in others)
    return called(table, "value") or next(fitting, None)


def start_column(table: Table) -> str | None:
    fitting = [
        column
        for column, numbers in table.numbers.items()
        if names.says(column, "start") and not names.says(column, "derived")
        if _is_exactly(column, "start") or values.rises(numbers)
    ]
    fitting.sort(key=lambda c: (not _is_exactly(c, "start"), "trial" not in c.lower()))
    return next(iter(fitting), None)


def end_of(table: Table, start: str) -> dict[str, str]:
    """The column `stop` or `duration` that goes with this start, if there is one."""
    stops = [
        column
        for column, numbers in table.numbers.items()
        if names.says(column, "stop") and column != start
        if _is_exactly(column, "stop") or np.all(numbers > table.numbers[start])
    ]
    words = set(names.words(start))
    stops.sort(key=lambda c: (not _is_exactly(c, "stop"), -len(words & set(names.words(c)))))
    if stops:
        return {"stop": stops[0]}
    for column in table.numbers:
        own = set(names.words(split_time_unit(column)[0]))
        if own & {"duration", "dur"} and own <= words | {"duration", "dur", "trial"}:
            return {"duration": column}
    return {}


def are_vectors(table: Table) -> bool:
    """Whether every column rises, but for a first value that may be a count."""
    vectors = (values.unpadded(numbers)[1:] for numbers in table.numbers.values())
    rising = all(values.rises(one) or not len(one) for one in vectors)
    return rising and not table.texts and table.prefix is None
