"""Tables and spike trains from a file of named variables: MATLAB or NumPy.

A value is an array, text, a struct (a dict), or cells (an array of values, as is a struct array).
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.ingest.arrays.axes import array_batches, column_batches, is_cell, is_vector
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import Source
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.ingest.text.spelling import to_arrow


def unwrapped(value: Any) -> Any:
    while is_cell(value) and value.size == 1:
        value = value.flat[0]
    return value


def lookup(source: Source, content: Any, dotted: str) -> Any:
    """A field of cells or of a struct array is that field of each element."""
    for name in dotted.split("."):
        content = unwrapped(content)
        fields = list(dict.fromkeys(field_names(content)))
        if name not in fields:
            raise InputError(f"{source.path}: no variable '{dotted}'. {suggest(name, fields)}")
        content = field(content, name)
    return unwrapped(content)


def field_names(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from value
    elif is_cell(value):
        for inner in value.flat:
            yield from field_names(inner)


def field(value: Any, name: str) -> Any:
    if not is_cell(value):
        return value.get(name) if isinstance(value, dict) else None
    fields = np.empty(value.shape, object)
    for index, inner in np.ndenumerate(value):
        fields[index] = field(inner, name)
    return fields


def chosen(source: Source, content: Any) -> tuple[str, Any]:
    """The name and value of `variable`, or of a file's only variable."""
    if source.variable is not None:
        return source.variable.rpartition(".")[2], lookup(source, content, source.variable)
    if isinstance(content, dict) and len(content) == 1 and not source.columns:
        return next((name, unwrapped(value)) for name, value in content.items())
    return "1", content


def as_column(value: Any) -> np.ndarray | None:
    """A vector, or cells that each hold one number or text; None for anything else."""
    if isinstance(value, str):
        return np.array([value])
    if not is_vector(value):
        return None
    if not is_cell(value):
        return np.asarray(value).ravel()
    items = [unwrapped(item) for item in value.flat]
    if all(isinstance(item, str) or _is_empty(item) for item in items):
        return np.array([item if isinstance(item, str) else "" for item in items])
    if all(_is_empty(item) or np.prod(getattr(item, "shape", 2)) == 1 for item in items):
        return np.array([np.nan if _is_empty(item) else np.asarray(item).item() for item in items])
    return None


def _is_empty(value: Any) -> bool:
    return value is None or 0 in getattr(value, "shape", ())


def variable_batches(source: Source, content: Any, notes: Notes) -> Iterator[Batch]:
    """The chosen variable's columns or fields, and any other variables that `columns` names."""
    name, value = chosen(source, content)
    named = [n for v in source.columns.values() for n in ([v] if isinstance(v, str) else v)]
    named = [n for n in named if not n.isdecimal() and isinstance(content, dict)]
    fields = list(dict.fromkeys(field_names(value)))
    if not fields:
        if isinstance(value, str | dict) or value is None:
            raise InputError(f"{source.path}: '{name}' holds no numbers. Check `variable`.")
        others = {n: _vector(source, content, n) for n in named if n not in source.axis_names}
        return _beside(array_batches(source, value, name), others)
    if source.axes:
        raise InputError(f"{source.path}: `axes` needs `variable` to name one of {fields}.")
    columns = {one: as_column(field(value, one)) for one in fields}
    if value is content and named:
        columns = {n: c for n, c in columns.items() if n in named or n in source.plain_columns}
    columns |= {n: _vector(source, content, n) for n in named if columns.get(n) is None}
    usable = {f: cells for f, cells in columns.items() if cells is not None}
    if getattr(source, "layout", None) == "columns":
        return _a_unit_each(source, usable)
    longest = max(map(len, usable.values()), default=0)
    usable = {f: cells for f, cells in usable.items() if len(cells) > 1 or longest == 1}
    if unread := [one for one in columns if one not in usable]:
        notes.assume(f"{', '.join(unread)}: not one value a row, so not read")
    return column_batches(source, usable)


def _a_unit_each(source: Source, vectors: dict[str, np.ndarray]) -> Iterator[Batch]:
    for unit, times in vectors.items():
        if times.dtype.kind in "iuf":
            yield from column_batches(source, {unit: times if len(times) else np.full(1, np.nan)})


def _vector(source: Source, content: Any, dotted: str) -> np.ndarray:
    if (column := as_column(lookup(source, content, dotted))) is None:
        raise InputError(f"{source.path}: '{dotted}' is not a vector. Name it as `variable`.")
    return column


def _beside(batches: Iterator[Batch], others: dict[str, np.ndarray]) -> Iterator[Batch]:
    last = None
    for last in batches:
        if any(len(cells) < last.rows[-1] for cells in others.values()):
            break
        added = {name: to_arrow(cells[last.rows - 1]) for name, cells in others.items()}
        yield replace(last, columns={**last.columns, **added})
    for name, cells in others.items():
        if last and len(cells) != last.rows[-1]:
            raise InputError(
                f"{last.source.path}: '{name}' has {len(cells)} values, which is not one for each "
                "row of `variable`. If that is transposed, say so with `axes`."
            )


def nested_trains(source: Source, value: Any, place: tuple[str, ...] = ()) -> dict[str, Floats]:
    """Each vector in cells or a struct is a unit, named by its place, such as 3/2."""
    if isinstance(value, dict):
        inner = list(value.items())
    elif is_cell(value) and is_vector(value):
        inner = [(str(number), item) for number, item in enumerate(value.flat, start=1)]
    elif value is None:
        return {}
    elif is_vector(value) and not is_cell(value):
        return {"/".join(place): np.asarray(value, float).ravel()}
    else:
        raise InputError(
            f"{source.path}: '{'/'.join(place) or source.variable}' is not a vector of times. Name "
            "the field of times in `variable`, or give `axes`, such as [trial, unit]."
        )
    return {
        unit: times
        for key, item in inner
        for unit, times in nested_trains(source, item, (*place, key)).items()
    }
