"""Arrays and nested cells as batches of rows, following the option `axes`.

An array is anything with a shape, a dtype and slicing, so that one on disk is read in pieces.
Cells are arrays of objects.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.handover import Notes, require_readable, spans
from spikeboot.ingest.limits import MOST_COLUMNS, require_size
from spikeboot.ingest.settings import Source
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.ingest.text.spelling import to_arrow


def is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def is_vector(value: Any) -> bool:
    return hasattr(value, "shape") and sum(n > 1 for n in value.shape) <= 1


def is_empty(value: Any) -> bool:
    return value is None or 0 in getattr(value, "shape", ())


def shown_shape(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "1"


def times_alone(source: Any, vectors: Floats, notes: Notes) -> Floats:
    """Spike times along the last axis, less `skip_values` and padding."""
    notes.drop("skipped_values", vectors[..., : source.skip_values].size)
    return unpadded(vectors[..., source.skip_values :], notes)


def unpadded(times: Floats, notes: Notes) -> Floats:
    """NaN for the zeros that fill vectors of times up to one length."""
    if times.shape[-1] < 2 or times[..., -1].all():
        return times
    trailing = np.logical_and.accumulate(times[..., ::-1] == 0, axis=-1)[..., ::-1]
    # A single zero after negative times is a spike.
    trailing &= trailing[..., -2:-1] | (times[..., -2:-1] > 0)
    if trailing.any():
        notes.assume("zeros that follow a vector's times are padding")
    return np.where(trailing, np.nan, times)


def column_batches(source: Source, columns: Mapping[str, np.ndarray]) -> Iterator[Batch]:
    lengths = {len(cells): name for name, cells in columns.items()}
    if len(lengths) != 1:
        shown = ", ".join(f"{name} has {length}" for length, name in lengths.items())
        raise InputError(
            f"{source.path}: the columns differ in length ({shown or 'none found'}). "
            "Name those to read with `variable` or `columns`"
            + (", or add `layout: columns` if each is a unit." if source.kind == "spikes" else ".")
        )
    for first, end in spans(next(iter(lengths)), len(columns)):
        piece = {name: to_arrow(cells[first:end]) for name, cells in columns.items()}
        yield Batch(source, piece, np.arange(first, end) + 1)


def array_batches(
    source: Source, array: Any, name: str = "1", notes: Notes | None = None
) -> Iterator[Batch]:
    """A vector is one column called `name`, and a matrix is rows x columns unless `axes` says."""
    if source.axes is None:
        return _table(source, array, name)
    if "time" in source.axis_names:
        return _sampled(source, array, name)
    return _melted(source, array, notes or Notes())


def _table(source: Source, array: Any, name: str, *, across: bool = False) -> Iterator[Batch]:
    require_readable(source, shape := array.shape)
    if is_cell(array) or (len(shape) > 2 and not is_vector(array)):
        raise InputError(
            f"{source.path}: the array is {shown_shape(shape)}{' cells' * is_cell(array)}. "
            "Say what each axis counts with `axes`, such as [unit, trial] or [trial, time]."
        )
    if len(shape) not in (1, 2):
        array, shape = np.asarray(array).ravel(), (int(np.prod(shape)),)
    plain = source.axes is None and len(shape) == 2
    one_row = plain and shape[0] == 1 and (name != "1" or source.kind in ("spikes", "emg"))
    across = across or (one_row and not any(str(c).isdecimal() for c in source.columns.values()))
    length, width = (*shape, 1)[:2][:: -1 if across else 1]
    if plain and source.kind == "emg" and width > length:
        raise InputError(
            f"{source.path}: the array is {shown_shape(shape)}, with more channels than samples. "
            "Add `axes: [channel, time]` if each row is a channel, or else `axes: [time, channel]`."
        )
    if width > MOST_COLUMNS:
        raise InputError(
            f"{source.path}: the array is {shown_shape(shape)}, above the limit of "
            f"{MOST_COLUMNS:,} columns. If it is transposed, say so with `axes`."
        )
    for first, end in spans(length, width * len(array.dtype.names or "1")):
        block = array[:, first:end].T if across else array[first:end]
        if fields := block.dtype.names:
            pieces = {field: block[field].ravel() for field in fields}
        else:
            names = [name] if width == 1 else [str(i + 1) for i in range(width)]
            pieces = dict(zip(names, block.reshape(end - first, width).T, strict=True))
        columns = {key: to_arrow(cells) for key, cells in pieces.items()}
        yield Batch(
            source, columns, np.arange(first, end) + 1, numbered=not fields or "1" in fields
        )


def _sampled(source: Source, array: Any, name: str) -> Iterator[Batch]:
    """A row a sample and a column a channel or unit, a trial at a time."""
    axes = source.axis_names
    across = [axis for axis in axes if axis not in ("time", "trial")]
    if len(across) > 1 or len(axes) != len(source.axes or ()):
        raise InputError(f"{source.path}: beside `time`, `axes` takes `trial` and one other axis.")
    rest = [axis for axis in axes if axis != "trial"]
    sweeps = [array]
    if "trial" in axes:
        require_size(source.path, array.shape)
        if is_cell(array) and axes[0] == "trial" and is_vector(array):
            sweeps = list(array.ravel())
        else:
            whole = _padded(source, array if is_cell(array) else np.asarray(array), axes)
            sweeps = list(np.moveaxis(whole, axes.index("trial"), 0))
    for number, sweep in enumerate(sweeps, start=1):
        if is_empty(sweep):
            continue
        sweep = _padded(source, sweep, rest)
        for batch in _table(source, sweep, name, across=rest[0] != "time"):
            yield batch.with_fields({"trial": str(number)} if "trial" in axes else {})


def _padded(source: Source, value: Any, axes: list[str]) -> Any:
    """Cells as one array, with NaN where one is shorter than the longest."""
    n_axes = len(axes)
    if not is_cell(value):
        return _fitted(source, value, n_axes)
    parts = []
    for outer, array in _leaves(source, value, n_axes, ()):
        if "time" in axes[: len(outer)]:
            raise InputError(
                f"{source.path}: in `axes`, name what the cells count first, and `time` later."
            )
        n_inner = n_axes - len(outer)
        blank = np.full((1,) * n_inner, np.nan)
        parts.append((outer, _fitted(source, array, n_inner) if array.size else blank))
    ends = [(*(i + 1 for i in outer), *array.shape) for outer, array in parts]
    require_size(source.path, shape := tuple(np.max(ends, axis=0).tolist()))
    whole = np.full(shape, np.nan)
    for outer, array in parts:
        whole[outer][tuple(map(slice, array.shape))] = array
    return whole


def _fitted(source: Source, array: Any, n_axes: int) -> Any:
    """MATLAB gives a vector two axes, and drops a last axis of length one."""
    shape = tuple(array.shape)
    if len(shape) == n_axes:
        return array
    require_size(source.path, shape)
    long = tuple(n for n in shape if n != 1)
    if len(shape) > n_axes >= len(long):
        return np.asarray(array).reshape(long + (1,) * (n_axes - len(long)))
    raise InputError(
        f"{source.path}: an array of {shown_shape(shape)} doesn't fit `axes: {source.axes}`. "
        "Give one name for each axis, from the outermost."
    )


def _melted(source: Source, array: Any, notes: Notes) -> Iterator[Batch]:
    """A row a value, with a column for each axis. Spike times are a vector in the last place."""
    axes, spikes = source.axes or [], source.kind == "spikes"
    pieces = []
    for index, leaf in _leaves(source, array, len(axes), ()):
        n_inner = len(axes) - len(index)
        values: Any
        if is_empty(leaf):
            values = np.zeros((1,) * n_inner + (0,))
        else:
            values = _fitted(source, leaf, n_inner + spikes)
            values = times_alone(source, values, notes) if spikes else values[..., None]
        if not values.size:  # An empty cell keeps its place.
            values = np.full((*values.shape[:-1], 1), np.nan)
        inner = np.indices(values.shape, np.int32).reshape(values.ndim, values.size)[:-1]
        fixed = np.repeat(np.array(index, np.int32)[:, None], values.size, axis=1)
        pieces.append((np.concatenate([fixed, inner]), values.ravel()))
    places = np.concatenate([where for where, _ in pieces], axis=1)
    columns = {}
    for axis, place in zip(axes, places, strict=True):
        outer, *crossed = [axis] if isinstance(axis, str) else axis
        for factor in reversed(crossed):
            place, position = np.divmod(place, len(source.labels[factor]))
            columns[factor] = position + 1
        columns[outer] = place + 1
    columns = {name: columns[name] for name in source.axis_names}
    columns["time" if spikes else "value"] = np.concatenate([values for _, values in pieces])
    return column_batches(source, columns)


def _leaves(
    source: Source, value: Any, n_axes: int, outer: tuple[int, ...]
) -> Iterator[tuple[tuple[int, ...], Floats]]:
    """The arrays in nested cells, each with its position along the cells' axes."""
    require_size(source.path, (len(source.axes or ()) + 1, *np.shape(value)))
    if not (is_cell(value) and value.size):
        yield outer, np.asarray([] if is_empty(value) else value, dtype=float)
        return
    cells = value.ravel() if is_vector(value) else value
    if cells.ndim > n_axes:
        _fitted(source, cells.reshape(*cells.shape, 2), 0)
    for index, inner in np.ndenumerate(cells):
        yield from _leaves(source, inner, n_axes - cells.ndim, (*outer, *index))
