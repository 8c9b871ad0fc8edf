"""What a raw file holds, and the sources that might be read from it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from spikeboot.errors import InputError
from spikeboot.ingest.arrays import variables
from spikeboot.ingest.arrays.axes import is_cell, is_vector
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.readers import reader_for
from spikeboot.ingest.settings import Source, SpikesSource
from spikeboot.ingest.tables.reading import read_batches
from spikeboot.ingest.tables.row_batch import Batch, folded

UNKNOWN = "???"
"""Stands for what only the user knows."""
_SHOWN = 40
_SYNONYMS = {
    "time": ("time", "stamp", "spike", "sec"),
    "unit": ("unit", "neuron", "cluster", "cell"),
    "start": ("start", "onset", "begin"),
    "stop": ("stop", "end", "offset"),
    "value": ("value", "rate", "count", "response"),
}


@dataclass
class Survey:
    facts: list[str] = field(default_factory=list)
    readings: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    """A kind of source, and its options besides the path."""

    def offer(self, kind: str, **options: Any) -> None:
        self.readings.append((kind, {key: value for key, value in options.items() if value}))


def survey(source: Source) -> Survey:
    reader, name, found = reader_for(source), source.detected_format, Survey()
    if name == "nwb":
        for path, (kind, shape) in reader.catalogue(source).items():
            found.facts.append(f"{path}: {_shape(shape)} ({'series' if kind == 'emg' else kind})")
            found.offer("spikes" if kind == "units" else kind, variable=path)
    elif name == "excel":
        for sheet in reader.sheet_names(source):
            found.facts.append(f"sheet {sheet}")
            _table(source.model_copy(update={"sheet": sheet}), found, sheet=sheet)
    elif name == "binary":
        found.facts.append(f"{source.file.stat().st_size:,} bytes, which don't describe themselves")
        found.offer("emg", dtype=UNKNOWN, n_columns=UNKNOWN, rate=UNKNOWN)
    elif name == "npy" or (name == "matlab" and not reader.exported_channels(source)):
        _variables(source, reader.contents(source), found)
        _use_clocks(reader.contents(source), found)
    elif name in ("text", "parquet"):
        _table(source, found)
    else:
        _acquisition(source, reader, found)
    return found


def _shape(shape: tuple[int, ...]) -> str:
    return " x ".join(f"{n:,}" for n in shape)


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_SHOWN]) + ", ..." * (len(items) > _SHOWN)


def _acquisition(source: Source, reader: Any, found: Survey) -> None:
    if hasattr(reader, "spike_trains"):
        trains = reader.spike_trains(SpikesSource(path=source.path, format=source.format), Notes())
        if trains:
            found.facts.append(
                f"units: {_listed([f'{u} ({len(t):,})' for u, t in trains.items()])}"
            )
            found.offer("spikes")
    if hasattr(reader, "unit_rows"):
        rows = reader.unit_rows(source)
        groups = sorted(set(rows.text("group").to_pylist()))
        found.facts.append(
            f"unit columns: {_listed(list(rows.columns))}; groups: {_listed(groups)}"
        )
    channels = reader.waveforms(source) if hasattr(reader, "waveforms") else []
    order = list(dict.fromkeys((channel.rate, channel.clock) for channel in channels))
    channels.sort(key=lambda channel: order.index((channel.rate, channel.clock)))
    for (rate, _), together in groupby(channels, lambda channel: (channel.rate, channel.clock)):
        group = list(together)
        named = [f"{one.name} ({one.unit})" if one.unit else one.name for one in group]
        found.facts.append(f"signals at {rate:g} Hz: {_listed(named)}")
        found.offer("emg", channels=len(order) > 1 and [one.name for one in group])
    for name, columns in (reader.events(source) if hasattr(reader, "events") else {}).items():
        if count := len(columns["start"]):
            found.facts.append(f"events {name}: {count:,}")
            ends = "stop" in columns or "duration" in columns
            found.offer("trials", variable=name, duration=not ends and UNKNOWN)


def _numbers(batch: Batch, column: str) -> np.ndarray | None:
    try:
        return batch.numbers(column)
    except InputError:
        return None


def _table(source: Source, found: Survey, **options: Any) -> None:
    notes = Notes()
    batch = next(read_batches(source, notes))
    found.facts += notes.assumed
    for column in list(batch.columns)[:_SHOWN]:
        first = ", ".join(cell[:20] for cell in batch.text(column)[:4].to_pylist())
        found.facts.append(f"column {column}: {first}{', ...' * (len(batch) > 4)}")
    numbers = {name: v for name in batch.columns if (v := _numbers(batch, name)) is not None}
    readings = _unnamed(numbers) if batch.numbered else _named(batch, numbers)
    for kind, own in readings:
        found.offer(kind, **options, **own)


def _is_clock(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and steps.min() > 0 and np.quantile(steps, 0.9) < 1.2 * steps.min()


def _rises(values: np.ndarray) -> bool:
    present = values[~np.isnan(values)]
    return (
        len(present) > 0
        and np.sum(np.diff(present) < 0) <= 0.05 * len(present)
        and (len(present) < 3 or len(np.unique(present)) > 0.9 * len(present))
    )


def _unnamed(numbers: dict[str, np.ndarray]) -> Iterator[tuple[str, dict[str, Any]]]:
    names = list(numbers)
    rising = [name for name in names if _rises(numbers[name])]
    whole = [n for n in names if n not in rising and np.all(numbers[n] == np.round(numbers[n]))]
    if not names:
        yield "table", {}
    elif all(np.isin(values, (0, 1)).all() for values in numbers.values()):
        yield "spikes", {"layout": "trains", "rate": UNKNOWN}
    elif len(names) > 1 and _is_clock(numbers[names[0]]) and rising != names:
        yield "emg", {"columns": {"time": names[0]}}
    elif rising == names:
        yield "spikes", {"layout": len(names) > 1 and "columns"}
    elif len(rising) == 1 and len(whole) == len(names) - 1 <= 2:
        yield "spikes", {"columns": {"unit": whole if whole[1:] else whole[0], "time": rising[0]}}
    else:
        yield "emg", {"rate": UNKNOWN}


def _named(batch: Batch, numbers: dict[str, np.ndarray]) -> Iterator[tuple[str, dict[str, Any]]]:
    roles: dict[str, str] = {}
    for role in ("start", "stop", "unit", "value", "time", "trial", "duration", "x"):
        free = [
            c for c in batch.columns if c not in roles.values() and (c in numbers or role == "unit")
        ]
        alike = (c for word in _SYNONYMS.get(role, ()) for c in free if word in folded(c))
        if column := batch.named(role) or next(alike, None):
            roles[role] = column

    def columns(*wanted: str) -> dict[str, Any]:
        return {"columns": {r: roles[r] for r in wanted if r in roles and not batch.named(r)}}

    if (
        len(numbers) == len(batch.columns) > 1
        and all(map(_rises, numbers.values()))
        and not {"start", "time", "trial"} & set(roles)
    ):
        yield "spikes", {"layout": "columns"}
    elif "start" in roles:
        ends = "stop" in roles or "duration" in roles
        yield "trials", columns("start", "stop") | {"duration": not ends and UNKNOWN}
    elif {"trial", "unit", "value"} <= set(roles):
        yield "responses", columns("unit", "value")
    elif {"unit", "time"} <= set(roles):
        options = columns("unit", "time")
        if place := batch.named("channel") or batch.named("electrode") or batch.named("tetrode"):
            options["columns"]["unit"] = [place, roles["unit"]]
        restarts = "trial" in roles and np.any(np.diff(numbers.get(roles["time"], [0])) < 0)
        yield "spikes", options | {"time_reference": restarts and UNKNOWN}
    elif {"time", "x"} <= set(roles):
        yield "position", columns("time")
    elif "time" in roles:
        yield ("emg" if len(batch.columns) > 1 else "spikes"), columns("time")
    elif "unit" in roles:
        yield "units", columns("unit")
    else:
        if len(numbers) == len(batch.columns):
            yield "emg", {"rate": UNKNOWN}
        yield "table", {}


def _variables(source: Source, content: Any, found: Survey, name: str = "") -> None:
    value = variables.unwrapped(content)
    fields = list(dict.fromkeys(variables.field_names(value)))
    if fields and name.count(".") < 3:
        for one in fields[:_SHOWN]:
            _variables(source, variables.field(value, one), found, f"{name}.{one}".lstrip("."))
    elif value is None or isinstance(value, str | dict):
        shown = f"'{value[:60]}'" if isinstance(value, str) else "a struct or an object"
        found.facts.append(f"{name}: {shown}")
    elif is_cell(value):
        inner = next(
            (one for one in value.flat if hasattr(one, "shape") and 0 not in one.shape), None
        )
        each = "text" if inner is None else "cells" if is_cell(inner) else _shape(inner.shape)
        found.facts.append(f"{name}: {_shape(value.shape)} cells, such as {each}")
        if inner is not None and _holds_times(value):
            found.offer("spikes", variable=name, axes=not is_vector(value) and [UNKNOWN] * 2)
        elif inner is not None and not is_vector(inner):
            found.offer("responses", variable=name, axes=["unit", UNKNOWN, UNKNOWN])
    else:
        _array(source, value, found, name)


def _use_clocks(content: Any, found: Survey) -> None:
    """An evenly rising vector as long as a signal is its time."""
    named = content.items() if isinstance(content, dict) else ()
    arrays = {name: one for name, v in named if hasattr(one := variables.unwrapped(v), "shape")}
    for _, options in found.readings:
        if options.get("rate") == UNKNOWN and options.get("variable") in arrays:
            length = max(arrays[options["variable"]].shape)
            for name, one in arrays.items():
                fits = is_vector(one) and not is_cell(one) and np.prod(one.shape) == length
                if fits and "axes" not in options and _is_clock(np.asarray(one, float).ravel()):
                    options.pop("rate", None)
                    options["columns"] = {"time": name}


def _holds_times(cells: np.ndarray) -> bool:
    leaves = list(_leaves(cells))
    vectors = all(map(is_vector, leaves)) and any(max(one.shape) > 2 for one in leaves)
    return vectors and all(_rises(np.asarray(one, float).ravel()) for one in leaves[:20])


def _leaves(cells: np.ndarray) -> Iterator[Any]:
    for one in cells.flat:
        if is_cell(one):
            yield from _leaves(one)
        elif hasattr(one, "shape") and 0 not in one.shape:
            yield one


def _array(source: Source, array: Any, found: Survey, name: str) -> None:
    shape, size = array.shape, int(np.prod(array.shape))
    shown = np.asarray(array).ravel().tolist() if size <= 4 else array.dtype
    found.facts.append(f"{name or 'array'}: {_shape(shape)}, {shown}")
    if array.dtype.names:
        _table(source.model_copy(update={"variable": name or None}), found, variable=name)
    elif size <= 4 or array.dtype.kind not in "iufb":
        return
    elif len(shape) > 2 and not is_vector(array):
        found.offer("emg", variable=name, axes=[UNKNOWN] * len(shape), rate=UNKNOWN)
    else:
        across = len(shape) == 2 and shape[1] > shape[0]
        block = array[:, :5000].T if across else array[:5000]
        block = block.reshape(len(block), -1).astype(float)
        if block.shape[1] == 1 and _is_clock(block[:, 0]):
            return
        for kind, options in _unnamed({str(i + 1): v for i, v in enumerate(block.T)}):
            if across and not is_vector(array):
                other = "channel" if kind == "emg" else UNKNOWN
                sampled = {"axes": [other, "time"], "rate": UNKNOWN}
                options = {"layout": "rows"} if options.get("layout") == "columns" else sampled
            if len(block) > 500 or (kind == "spikes" and "rate" not in options):
                found.offer(kind, variable=name, **options)
            elif is_vector(array):
                found.offer("table", variable=name)
            else:
                found.offer("responses", variable=name, axes=[UNKNOWN] * 2)
