"""Cells, and the fields of struct arrays. Each may be a unit, a trial, or both in turn."""

import re
from typing import Any

import numpy as np

from spikeboot.ingest.arrays.axes import is_cell, is_vector
from spikeboot.ingest.survey.arrays.matrices import units_or_trials
from spikeboot.ingest.survey.arrays.scope import Scope, head, is_numbers, leaves, size
from spikeboot.ingest.survey.clues import channels, names, stored_rates, time_units, values
from spikeboot.ingest.survey.clues.time_lists import (
    LONGEST_TRIAL,
    evidence_of_spikes,
    outlast_trials,
    without_counts,
)
from spikeboot.ingest.survey.offers import Evidence, Guess, Survey, shown_shape
from spikeboot.ingest.unknown import UNKNOWN

_MOST_CELLS = 2000
_UNIT_NAME = re.compile(r"(u|unit|n|neuron|cell|sig|mu)[ _-]?\d.*", re.IGNORECASE)


def offer_cells(scope: Scope, name: str, found: Survey) -> None:
    held = list(leaves(scope.fields[name]))[:_MOST_CELLS]
    if not held or not all(map(is_numbers, held)) or max(map(size, held)) < 3:
        return
    arrays = [head(one, 20_000_000 // len(held)) for one in held]
    if all(map(is_vector, held)):
        if _spikes(scope, name, [one.ravel() for one in arrays], Guess(), found):
            return
    elif all(one.ndim == 2 and 1 < one.shape[1] <= 4 for one in arrays):
        column = Guess({"columns": {"time": 1}})
        if _spikes(scope, name, [one[:, 0] for one in arrays], column, found):
            return
    _arrays(scope, name, held[0].shape, arrays[0], found)


def _axes(cells: Any) -> list[set[int]]:
    """The lengths of each axis of the cells, from the outermost."""
    axes, level = [], [cells]
    while level := [one for one in level if is_cell(one) and one.size]:
        shapes = [(one.size,) if is_vector(one) else one.shape for one in level]
        axes += [set(lengths) for lengths in zip(*shapes, strict=False)]
        level = [inner for one in level for inner in one.flat]
    return axes


def _are_units(scope: Scope, name: str) -> bool:
    """Whether names say that the outermost cells are units."""
    labels = scope.labels(scope.fields[name].size)
    named = labels and all(map(_UNIT_NAME.fullmatch, labels[1]))
    if scope.array:
        return bool(named) or names.says(names.last_part(scope.array), "unit")
    # One neuron's cells are its trials, and in MATLAB any list may be called cells.
    return bool(named or {"units", "neurons", "clusters"} & set(names.words(name)))


def _spikes(scope: Scope, name: str, vectors: list[Any], column: Guess, found: Survey) -> bool:
    address, cells = scope.address_of(name), scope.fields[name]
    trains, skipping = without_counts(vectors)
    evidence = evidence_of_spikes(trains, scope.title_of(name))
    if evidence is None or not (evidence or names.says(name, "time") or skipping.options):
        return False
    rate = stored_rates.rate_for(scope.rates, address, of_spikes=True)
    clock = time_units.of_spikes(trains, name, rate)
    axes, are_units, trials = _axes(cells), _are_units(scope, name), None
    longest = LONGEST_TRIAL * (1 if len(axes) == 1 else 5)
    are_long = outlast_trials(trains, clock, longest) and values.restart(trains)
    are_long = are_long and not names.says(address, "repeat")
    labels = scope.labels(cells.size)
    naming = {"labels": labels and {"unit": labels[0]}}
    if len(axes) == 1:
        layout = Guess(naming) if are_units or are_long else units_or_trials(cells.size)
    elif are_long and is_vector(cells) and not are_units:
        layout = Guess(note="each inner cell is a unit")
    elif len(axes) == 2 and is_vector(cells) and are_units and not are_long:
        reference = "trial" if _restart_within(cells, skipping) else "recording"
        layout = Guess({"axes": ["unit", "trial"], "time_reference": reference} | naming)
        trials = {"every": UNKNOWN, "count": max(axes[1])} if reference == "trial" else None
    else:
        lengths = " x ".join(str(max(own)) for own in axes)
        note = f"{lengths} cells; an axis `trial` needs `trials`"
        layout = Guess({"axes": [UNKNOWN] * len(axes), "time_reference": UNKNOWN}, note)
    guess = column | layout | skipping | clock
    found.offer("spikes", evidence, guess, trials=trials, variable=address)
    return True


def _restart_within(cells: np.ndarray, skipping: Guess) -> bool:
    skipped = skipping.options.get("skip_values", 0)
    busiest = max((list(leaves(one)) for one in cells.flat), key=len)
    return values.restart([head(one).ravel()[skipped:] for one in busiest])


def _arrays(scope: Scope, name: str, shape: tuple[int, ...], first: Any, found: Survey) -> None:
    """Cells of responses, or of signals."""
    address, cells = scope.address_of(name), scope.fields[name]
    outer = [UNKNOWN] * len(_axes(cells))
    inner = [UNKNOWN] * sum(length > 1 for length in shape)
    note = f"{shown_shape(cells.shape)} cells, such as {shown_shape(shape)}"
    is_long = max(shape) >= values.SHORTEST_SIGNAL
    is_train = is_long and values.is_train(first if shape[0] == max(shape) else first.T)
    is_map = any(word.startswith("map") for word in names.words(name))
    if names.says(name, "response") and not (is_train or is_map or np.any(first < 0)):
        outer[0] = "unit" if _are_units(scope, name) else UNKNOWN
        guess = Guess({"axes": outer + inner}, note)
        found.offer("responses", Evidence.NAMES, guess, variable=address)
    elif is_long and not values.rises(first.ravel()) and not names.says(name, "derived"):
        if not is_train and names.says(name, "spikes"):
            return
        kind = "spikes" if is_train else channels.kind_of(address)
        inner[[length for length in shape if length > 1].index(max(shape))] = "time"
        clock = time_units.sampled_at(stored_rates.rate_for(scope.rates, address), max(shape))
        guess = Guess({"axes": outer + inner}, note) | clock
        found.offer(kind, channels.evidence_for(kind), guess, variable=address)
