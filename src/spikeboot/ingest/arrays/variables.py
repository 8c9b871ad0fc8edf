"""Tables from a file of named variables: MATLAB, NumPy or HDF5."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from spikeboot.errors import InputError
from spikeboot.ingest.arrays.axes import array_batches, column_batches, is_cell, is_empty, is_vector
from spikeboot.ingest.arrays.lookup import (
    field,
    field_names,
    first_name,
    last_name,
    lookup,
    unwrapped,
)
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import Source
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.ingest.text.spelling import to_arrow


def chosen(source: Source, content: Any) -> tuple[str, Any]:
    """The name and value of `variable`, or of a file's only variable."""
    if source.variable is not None:
        return last_name(source.variable), lookup(source, content, source.variable)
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
    if all(isinstance(item, str) or is_empty(item) for item in items):
        return np.array([item if isinstance(item, str) else "" for item in items])
    if all(is_empty(item) or np.prod(getattr(item, "shape", 2)) == 1 for item in items):
        return np.array([np.nan if is_empty(item) else np.asarray(item).item() for item in items])
    return None


def names_in(source: Source, content: Any, address: str) -> list[str] | None:
    """A variable's values as labels, or None if there is no such variable."""
    if not isinstance(content, dict) or first_name(address) not in content:
        return None
    value = lookup(source, content, address)
    column = as_column(value)
    if column is None and is_cell(value):  # Each element may have its own copy of one list.
        first, *rest = (as_column(unwrapped(one)) for one in value.flat)
        column = first if all(np.array_equal(first, one) for one in rest) else None  # type: ignore[arg-type]
    if column is None:
        raise InputError(
            f"{source.path}: `labels`: '{address}' is not one list of names or numbers. If each "
            "element has its own, name one, as in data(1).angles."
        )
    return [one if isinstance(one, str) else str(one).removesuffix(".0") for one in column.tolist()]


def variable_batches(source: Source, content: Any, notes: Notes) -> Iterator[Batch]:
    """The chosen variable's columns or fields, and any other variables that `columns` names."""
    name, value = chosen(source, content)
    named = [n for v in source.columns.values() for n in ([v] if isinstance(v, str) else v)]
    named = [n for n in named if not n.isdecimal() and isinstance(content, dict)]
    fields = list(dict.fromkeys(field_names(value)))
    if not fields:
        if isinstance(value, str | dict) or value is None:
            raise InputError(f"{source.path}: '{name}' holds no numbers. Check `variable`.")
        if is_cell(value) and not source.axis_names and (column := as_column(value)) is not None:
            value = column
        others = {n: _vector(source, content, n) for n in named if n not in source.axis_names}
        return _beside(array_batches(source, value, name, notes), others)
    if source.axes:
        raise InputError(f"{source.path}: `axes` needs `variable` to name one of {fields}.")
    columns = {one: as_column(field(value, one)) for one in fields}
    if value is content and named:
        if source.kind == "emg" or source.peek("layout") == "trains":
            wanted = source.peek("select") or source.peek("channels") or ()
            named += [n for n in wanted if first_name(n) in content]
        plain = set(source.plain_columns) - set(source.peek("columns"))
        columns = {n: c for n, c in columns.items() if n in named or n in plain}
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
