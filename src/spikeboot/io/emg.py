"""EMG from any reader to Parquet, a chunk at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.io.parquet import table_writer
from spikeboot.io.raw import Batch, Notes, RawSignal, pick
from spikeboot.io.readers import reader_for
from spikeboot.io.sources import EmgSource
from spikeboot.io.tabular import finite, read_batches

_GAP = 1.5
"""A step of more than this many sample periods starts a new segment."""


def write_emg(source: EmgSource, path: Path, metadata: dict[str, Any], notes: Notes) -> None:
    reader = reader_for(source)
    signal = reader.signal(source) if hasattr(reader, "signal") else _from_columns(source, notes)
    segments: list[dict[str, Any]] = []
    notes.read |= {
        "rate": signal.rate,
        "unit": source.unit or signal.unit,
        "channels": signal.channels,
        "rectified": source.rectified,
        "segments": segments,
    }
    schema = pa.schema([(name, pa.float32()) for name in signal.channels])
    with table_writer(path, schema, metadata | notes.read, use_dictionary=False) as writer:
        expected = -np.inf
        for start, samples in signal.chunks:
            if (start - expected) * signal.rate > _GAP - 1:
                segments.append({"start": float(start), "length": 0})
            segments[-1]["length"] += len(samples)
            expected = start + len(samples) / signal.rate
            physical = (samples * source.gain + source.offset).T.astype(np.float32, order="C")
            writer.write_table(pa.table(list(physical), schema=schema))


def _from_columns(source: EmgSource, notes: Notes) -> RawSignal:
    first = next(read_batches(source))
    clock = first.find("time")
    columns = pick(source, [name for name in first.columns if name != clock], source.select)
    if source.channels and not first.numbered and not source.select:
        columns = pick(source, columns, source.channels)
    names = source.channels or columns
    if len(names) != len(columns):
        raise InputError(
            f"{source.path}: `channels` has {len(names)} names for {len(columns)} columns. "
            "An array must be samples x channels; `select` keeps some of its columns."
        )
    if clock is None and source.rate is None:
        raise InputError(f"{source.path}: there is no `time` column, so add the option `rate`.")
    rate = source.rate or _measure_rate(source, first, str(clock))
    if clock is None and source.start is None:
        notes.assumed.append("the first sample is at 0 s")

    def chunks() -> Iterator[tuple[float, Floats]]:
        seen = 0
        for batch in read_batches(source):
            samples = np.column_stack([batch.numbers(column) for column in columns])
            if clock is None:
                yield (source.start or 0.0) + seen / rate, samples
            else:
                times = finite(batch, clock) / source.ticks_per_second
                cuts = np.flatnonzero(_steps(batch, clock, times) * rate > _GAP) + 1
                yield from zip(times[np.append(0, cuts)], np.split(samples, cuts), strict=True)
            seen += len(batch)

    return RawSignal(names, rate, None, chunks())


def _steps(batch: Batch, clock: str, times: Floats) -> Floats:
    steps = np.diff(times)
    if len(bad := np.flatnonzero(steps <= 0)):
        raise batch.fault(bad[0] + 1, clock, "the time doesn't increase. Sort or correct the rows.")
    return steps


def _measure_rate(source: EmgSource, batch: Batch, clock: str) -> float:
    steps = _steps(batch, clock, finite(batch, clock) / source.ticks_per_second)
    if not len(steps):
        raise InputError(f"{source.path}: one sample is not a signal.")
    return float(f"{1 / steps[steps < _GAP * np.median(steps)].mean():.10g}")
