"""A struct's or a file's vectors: as a table where their lengths agree, and else one by one."""

import re
from collections import defaultdict

import numpy as np

from spikeboot.ingest.arrays.axes import is_cell, is_vector
from spikeboot.ingest.arrays.variables import as_column
from spikeboot.ingest.survey.arrays.scope import Scope, head, is_numbers, size, texts_in
from spikeboot.ingest.survey.clues import names, stored_rates, time_units, values
from spikeboot.ingest.survey.clues.time_lists import (
    evidence_of_spikes,
    offer_events,
    outlast_trials,
    without_counts,
)
from spikeboot.ingest.survey.offers import Evidence, Guess, Survey
from spikeboot.ingest.survey.tables.named_columns import survey_named
from spikeboot.ingest.survey.tables.numbered_columns import survey_numbered
from spikeboot.ingest.survey.tables.sampled import offer_samples
from spikeboot.ingest.survey.tables.table import Table
from spikeboot.ingest.unknown import UNKNOWN
from spikeboot.phrases import counted


def offer_vectors_of(scope: Scope, found: Survey) -> None:
    if "" in scope.vectors:
        table = Table({"1": scope.vectors[""]}, title=scope.stem, numbered=True)
        if not survey_numbered(table, found):
            found.offer("table", Evidence.FALLBACK)
        return
    units = _a_vector_a_unit(scope, found)
    for length in dict.fromkeys(
        size(scope.fields[name]) for name in scope.vectors if name not in units
    ):
        table = _table(scope, length)
        if len(table.columns) > 1 and survey_named(table, found):
            continue
        for name in table.numbers:
            _alone(scope, name, found)
        if table.prefix is None and len(table.columns) > 1:
            found.offer("table", Evidence.FALLBACK, **table.options)


def _table(scope: Scope, length: int) -> Table:
    numbers = {name: scope.vectors[name] for name in scope.of_length(length)}
    kept = len(next(iter(numbers.values())))
    lists = {name: own for name, value in scope.fields.items() if (own := texts_in(value))}
    texts = {name: np.array(own[:kept]) for name, own in lists.items() if len(own) == length}
    others = [value for name, value in scope.fields.items() if name not in numbers | texts]
    columns = (as_column(v) for v in others if is_cell(v) or (is_numbers(v) and size(v) > 1))
    is_whole_struct = all(column is None for column in columns)
    rates = scope.signal_rates()
    if is_whole_struct and scope.address:
        return Table(numbers, texts, scope.address, {"variable": scope.address}, rates)
    return Table(
        numbers, texts, scope.address or scope.stem, {}, rates, prefix=scope.address_of("")
    )


def _alone(scope: Scope, name: str, found: Survey) -> None:
    vector, address, title = scope.vectors[name], scope.address_of(name), scope.title_of(name)
    trains, skipping = without_counts([vector])
    rate = stored_rates.rate_for(scope.rates, address, of_spikes=True)
    evidence = evidence_of_spikes(trains, title)
    if evidence:
        if evidence == Evidence.VALUES and _has_named_spikes(scope):
            return
        clock = time_units.of_spikes(trains, name, rate)
        found.offer("spikes", evidence, skipping | clock, variable=address)
    elif values.rises(vector):
        is_event = names.says(title, "event", "start") and not names.says(name, "derived", "stop")
        gaps = values.intervals_of([vector])
        gap = float(np.median(gaps)) if len(gaps) else 0.0
        counts_trials = values.is_whole(vector) and gap <= 3
        if is_event and not counts_trials and gap >= 0.05:
            guess = Guess({"columns": {"start": address}}) | time_units.of_events(
                vector, name, rate
            )
            offer_events(vector, guess, Evidence.NAMES, found)
        elif evidence is not None and len(vector) >= values.TELLING and not counts_trials:
            note = f"{address} rises, but nothing says that it holds spike times"
            guess = Guess({"variable": UNKNOWN}, note) | time_units.of_spikes(trains, name, rate)
            found.offer("spikes", Evidence.FALLBACK, guess)
    elif _may_be_a_signal(scope, name):
        rates, prefix = scope.signal_rates(), scope.address_of("")
        table = Table({name: vector}, title=title, rates=rates, prefix=prefix)
        offer_samples(table, None, found)


def _may_be_a_signal(scope: Scope, name: str) -> bool:
    """Not if it has a value for each trial, or for each of some irregular times."""
    vector = scope.vectors[name]
    if len(vector) < values.SHORTEST_SIGNAL or names.says(name, "derived", "unit"):
        return False
    alike = (scope.vectors[other] for other in scope.of_length(size(scope.fields[name])))
    if any(values.rises(other) and values.like_spikes([other]) for other in alike):
        return False
    return not (names.says(name, "condition") and values.are_ids(vector) and len(vector) < 10_000)


def _has_named_spikes(scope: Scope) -> bool:
    return any(
        evidence_of_spikes([vector], name) == Evidence.NAMES
        for name, vector in scope.vectors.items()
    )


def _a_vector_a_unit(scope: Scope, found: Survey) -> list[str]:
    """Fields such as u1, u2 and u3, which differ in their numbers alone."""
    alike: dict[str, list[str]] = defaultdict(list)
    for name, value in scope.fields.items():
        if re.search(r"\d", name) and hasattr(value, "shape") and is_vector(value):
            alike[re.sub(r"\d+[a-h]?", "1", name)] += [name] * (not is_cell(value))
    units: list[str] = max(alike.values(), key=len, default=[])
    if len(units) < 2:
        return []
    trains, skipping = without_counts([scope.vectors[u] for u in units if u in scope.vectors])
    title = scope.address_of(units[0]) if names.words(units[0]) else scope.address or scope.stem
    if not (evidence := evidence_of_spikes(trains, title)):
        return []
    rate = stored_rates.rate_for(scope.rates, title, of_spikes=True)
    guess = skipping | time_units.of_spikes(trains, title, rate)
    are_units = names.says(title, "unit") or outlast_trials(trains, guess)
    select = UNKNOWN if not are_units else units if len(units) < len(scope.fields) else None
    guess |= Guess({"select": select}, "these may be units or trials" * (not are_units))
    found.offer("spikes", evidence, guess, variable=scope.address, layout="columns")
    return units


def offer_groups_of_units(scope: Scope, found: Survey) -> bool:
    """Structs or HDF5 groups that are a unit each, with their times under one name."""
    groups = [value for value in scope.fields.values() if isinstance(value, dict)]
    if len(groups) < max(2, len(scope.fields)):
        return False
    for name in groups[0]:
        held = [group.get(name) for group in groups]
        if not all(hasattr(one, "shape") and not is_cell(one) and is_vector(one) for one in held):
            continue
        trains = [head(one).ravel() for one in held if is_numbers(one)]
        first, address = next(iter(scope.fields)), f"{scope.address}/*/{name}".replace(".", "/")
        title = f"{scope.address}.{first}.{name}"
        if names.says(f"{scope.address} {first}", "unit", "spikes") and evidence_of_spikes(
            trains, title
        ):
            rates = stored_rates.rates_among(groups[0]) or scope.rates
            rate = stored_rates.rate_for(rates, title, of_spikes=True)
            guess = time_units.of_spikes(trains, name, rate)
            found.facts.append(f"{address}: {counted(len(groups), 'vector')}")
            found.offer("spikes", Evidence.NAMES, guess, variable=address)
            return True
    return False
