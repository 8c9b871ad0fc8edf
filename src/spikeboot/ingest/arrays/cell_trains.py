"""Cells, struct arrays and groups that hold a vector of spike times a unit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.arrays.axes import is_cell, is_empty, is_vector, times_alone
from spikeboot.ingest.arrays.variables import chosen, names_in
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import SpikesSource


def cell_trains(source: SpikesSource, content: Any, notes: Notes) -> dict[str, Floats] | None:
    """Seconds by unit; None if the variable is to be read as a table."""
    by_number = set(source.columns) == {"time"} and str(*source.columns.values()).isdecimal()
    if source.axis_names or (source.columns and not by_number) or source.layout != "long":
        return None
    value = chosen(source, content)[1]
    if not is_cell(value) and not (isinstance(value, dict) and "*" in (source.variable or "")):
        return None
    if not source.variable and any(isinstance(one, dict) for one in value.flat):
        raise InputError(f"{source.path}: name the field of spike times in `variable`.")
    vectors = _vectors(source, value, int(str(source.columns["time"])) if by_number else None, ())
    # Among cells within cells, such as tetrode and cluster, an empty one only holds a place.
    empty = {unit for unit, times in vectors.items() if "/" in unit and not len(times)}
    notes.drop("empty_cells", len(empty))
    trains = {
        unit: times_alone(source, times, notes) / source.ticks_per_second
        for unit, times in vectors.items()
        if unit not in empty
    }
    if labels := source.labels.get("unit"):
        named = len(labels) == 1 and names_in(source, content, labels[0])
        return dict(zip(unit_labels(source, named or labels, trains), trains.values(), strict=True))
    if is_cell(value):
        notes.assume("each cell is a unit, named by its place from 1")
    return trains


def unit_labels(source: SpikesSource, labels: Sequence[str], units: Any) -> Sequence[str]:
    if not len(units) == len(labels) == len(set(labels)):
        raise InputError(
            f"{source.path}: `labels` needs {len(units)} distinct names, one for each unit, "
            f"and has {len(set(labels))}."
        )
    return labels


def _vectors(
    source: SpikesSource, value: Any, column: int | None, place: tuple[str, ...]
) -> dict[str, Floats]:
    """Each vector, or that column of each matrix, named by its place, such as 3/2."""
    unit = "/".join(place)
    if isinstance(value, dict):
        inner = list(value.items())
    elif is_cell(value) and is_vector(value):
        inner = [(str(number), item) for number, item in enumerate(value.flat, start=1)]
    elif value is None:
        return {}
    elif is_empty(value):
        return {unit: np.zeros(0)}
    elif column and not is_cell(value) and np.ndim(value) == 2 and column <= value.shape[1]:
        return {unit: np.asarray(value, float)[:, column - 1]}
    elif not column and is_vector(value) and not is_cell(value):
        return {unit: np.asarray(value, float).ravel()}
    else:
        raise InputError(
            f"{source.path}: '{unit or source.variable}' is not a vector of times. Name the field "
            "of times in `variable`, or their column with `columns: {time: 1}`, or give `axes`, "
            "such as [trial, unit]."
        )
    return {
        name: times
        for key, item in inner
        for name, times in _vectors(source, item, column, (*place, key)).items()
    }
