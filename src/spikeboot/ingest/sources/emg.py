"""EMG from any reader to Parquet, a chunk at a time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, compress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.streams import goes_back
from spikeboot.ingest.clocks.sample_times import Sampling
from spikeboot.ingest.clocks.stamps import fit_clock, require_few_segments
from spikeboot.ingest.handover import Notes, RawSignal, pick, reading
from spikeboot.ingest.limits import VALUES_PER_CHUNK
from spikeboot.ingest.readers import reader_for
from spikeboot.ingest.settings import EmgSource
from spikeboot.ingest.tables.reading import read_batches
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.ingest.text.dialect import is_number, is_value
from spikeboot.ingest.text.spelling import is_text
from spikeboot.recording.parquet import table_writer


def write_emg(
    source: EmgSource, trials: pa.Table | None, path: Path, metadata: dict[str, Any], notes: Notes
) -> None:
    with reading(source.path):
        signal = _signal(source, trials, notes)
    schema = pa.schema([(name, pa.float32()) for name in signal.channels])
    stored = dict(metadata)
    options = {"use_dictionary": False, "write_statistics": False}
    with (
        table_writer(path, schema, stored, **options) as writer,
        TemporaryFile(dir=path.parent) as stamps,
    ):
        segments: list[tuple[float, int]] = []
        empty, length = np.ones(len(signal.channels), bool), 0
        for block in _regrouped(_clocked(source, signal, segments, stamps, notes)):
            empty[empty] = [np.isnan(row).all() for row in compress(block, empty)]
            length += block.shape[1]
            writer.write_table(pa.table(list(block), schema=schema))
        if not segments and not stamps.tell():
            raise InputError(f"{source.path}: the signal has no samples.")
        if length < len(empty) > 16 and source.detected_format in ("text", "excel", "parquet"):
            raise InputError(
                f"{source.path}: {length} rows of {len(empty):,} columns, so more channels than "
                "samples. Write a column a channel, and a row a sample."
            )
        notes.cautions += [
            f"Channel '{c}' has no values." for c in compress(signal.channels, empty)
        ]
        rate = signal.rate
        if rate is None:
            stated = None if source.time_unit == "samples" else source.rate
            rate, segments = fit_clock(source, stamps, stated or signal.nominal_rate, notes)
        notes.read |= _description(source, signal, rate, segments)
        stored |= notes.read


def _description(
    source: EmgSource, signal: RawSignal, rate: float, segments: list[tuple[float, int]]
) -> dict[str, Any]:
    units = [source.unit or (unit if source.gain == 1 else None) for unit in signal.units]
    return {
        "rate": rate,
        "unit": units[0] if len(set(units)) == 1 else None,
        "channel_units": units,
        "channels": signal.channels,
        "rectified": source.rectified,
        "segments": [{"start": start, "length": length} for start, length in segments],
    }


def _clocked(
    source: EmgSource,
    signal: RawSignal,
    segments: list[tuple[float, int]],
    stamps: IO[bytes],
    notes: Notes,
) -> Iterator[np.ndarray]:
    """Channels x samples to store. Their times go to `segments` or, if stamped, to `stamps`."""
    latest = -np.inf
    with reading(source.path):
        for when, raw in signal.chunks:
            samples, present = _physical(source, raw, notes)
            if signal.rate is None:
                if np.any(back := ~(np.diff(when, prepend=latest) >= 0)):
                    raise goes_back(source, when[back.argmax()])
                latest = when[-1]
                stamps.write(np.asarray(when, float)[present].tobytes())
            else:
                edges = np.flatnonzero(np.diff(present, prepend=False, append=False))
                for first, end in edges.reshape(-1, 2).tolist():
                    _extend(source, segments, when + first / signal.rate, end - first, signal.rate)
            yield samples if present.all() else samples[:, present]


def _physical(source: EmgSource, raw: Floats, notes: Notes) -> tuple[np.ndarray, np.ndarray]:
    """Float32 channels x samples, and which samples any channel has."""
    scaled = raw if (source.gain, source.offset) == (1, 0) else raw * source.gain + source.offset
    with np.errstate(over="ignore"):
        samples = scaled.T.astype(np.float32, order="C")
    finite = np.isfinite(samples)
    if finite.all():
        return samples, finite[0]
    samples[~finite] = np.nan
    present = np.asarray(finite.any(axis=0))
    notes.drop("rows_without_values", np.sum(~present))
    missing = int(np.sum(~finite[:, present]))
    notes.read["missing_values"] = notes.read.get("missing_values", 0) + missing
    return samples, present


def _extend(
    source: EmgSource, segments: list[tuple[float, int]], start: float, length: int, rate: float
) -> None:
    late = (start - segments[-1][0]) * rate - segments[-1][1] if segments else np.inf
    if not late > -1:
        raise goes_back(source, start)
    if abs(late) < 0.25:
        segments[-1] = (segments[-1][0], segments[-1][1] + length)
    else:
        segments.append((float(start), length))
        require_few_segments(source, len(segments))


def _regrouped(blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """Short sweeps are stored together, since every row group costs memory and time."""
    waiting: list[np.ndarray] = []
    size = 0
    for block in blocks:
        waiting.append(block)
        if (size := size + block.size) >= VALUES_PER_CHUNK // 2:
            yield block if len(waiting) == 1 else np.concatenate(waiting, axis=1)
            waiting, size = [], 0
    if size:
        yield np.concatenate(waiting, axis=1)


def _signal(source: EmgSource, trials: pa.Table | None, notes: Notes) -> RawSignal:
    parts = source.parts()
    reader = reader_for(parts[0][0] if parts else source)
    joins = getattr(reader, "JOINS_FILES", False)
    files = [source] if joins else [part for part, _ in parts]
    signal = reader.signal(files[0], notes) if hasattr(reader, "signal") else None
    if signal is None:
        return _from_columns(source, trials, notes)
    if len(files) > 1:
        signal = replace(signal, chunks=_end_to_end(source, signal, files, notes))
    if source.start is not None or source.time_unit not in (None, "s"):
        raise InputError(
            f"{source.path}: the file has its own clock, so remove `start` and `time_unit`. "
            "To move its times, use `shift`."
        )
    if signal.rate is not None and not 0 < signal.rate < np.inf:
        raise InputError(f"{source.path}: its sampling rate is {signal.rate}; it may be damaged.")
    if signal.rate and source.rate and abs(source.rate / signal.rate - 1) > 1e-3:
        raise InputError(f"{source.path}: the file's rate is {signal.rate:g} Hz. Remove `rate`.")
    chunks = ((when + source.shift, samples) for when, samples in signal.chunks)
    return replace(signal, chunks=chunks)


def _end_to_end(
    source: EmgSource, first: RawSignal, files: list[EmgSource], notes: Notes
) -> Iterator[tuple[Any, Floats]]:
    """Some systems begin a new file every few minutes, and go on counting."""
    reached = -np.inf
    for file in files:
        with reading(file.path):
            signal = first if file is files[0] else reader_for(file).signal(file, notes)
        described = (one and (one.channels, one.rate, list(one.units)) for one in (first, signal))
        if next(described) != next(described):
            raise InputError(
                f"{source.path}: the channels or rate of {file.path} aren't those of "
                f"{files[0].path}. Name one file, or files of one session."
            )
        for number, (when, samples) in enumerate(signal.chunks):
            if not number and np.min(when) <= reached:
                raise InputError(
                    f"{source.path}: matches {len(files)} files, and the clock of {file.path} "
                    "doesn't go on from the one before. Name one, or make a recording of each."
                )
            reached = when + (len(samples) - 1) / signal.rate if signal.rate else when[-1]
            yield when, samples


def _from_columns(source: EmgSource, trials: pa.Table | None, notes: Notes) -> RawSignal:
    batches = read_batches(source, notes)
    first = next(batches)
    sampling = Sampling(source, trials, notes)
    columns, names = _channels(source, first, sampling.signal_columns(first), notes)
    regular = sampling.is_regular(first)

    def chunks() -> Iterator[tuple[Any, Floats]]:
        for batch in chain([first], batches):
            when = sampling.start(batch) if regular else sampling.times(batch)
            if not regular and len(bad := np.flatnonzero(np.diff(when) < 0)):
                problem = "the time goes back. Sort or correct the rows."
                raise batch.fault(bad[0] + 1, batch.require("time"), problem)
            pick(batch.source, list(batch.columns), columns)
            yield when, np.stack([batch.numbers(column) for column in columns]).T

    return RawSignal(names, sampling.rate() if regular else None, [None] * len(names), chunks())


def _holds_words(batch: Batch, column: str) -> bool:
    """One number among the words makes it a channel with a bad cell, which is refused later."""
    if not is_text(cells := batch.columns[column]):
        return False
    head = [cell.strip() for cell in cells[:100].drop_null().to_pylist()]
    if any(map(is_number, head)):
        return False
    words = [cell.strip() for cell in cells.drop_null().unique().to_pylist()]
    return not any(map(is_number, words)) and not all(map(is_value, words))


def _channels(
    source: EmgSource, batch: Batch, offered: list[str], notes: Notes
) -> tuple[list[str], list[str]]:
    wanted = source.select or (None if batch.numbered else source.channels)
    columns = pick(source, offered, wanted and [batch.named(name) or name for name in wanted])
    if not wanted and (texts := [column for column in columns if _holds_words(batch, column)]):
        notes.assume(f"columns of text aren't channels, and are left out: {', '.join(texts)}")
        notes.drop("text_columns", len(texts))
        columns = [column for column in columns if column not in texts]
    names = source.channels or columns
    if not columns:
        raise InputError(f"{source.path}: there is no column of samples beside the times.")
    if len(names) != len(columns):
        raise InputError(
            f"{source.path}: `channels` has {len(names)} names for {len(columns)} columns. "
            "`select` keeps some columns, and `axes: [channel, time]` reads a row a channel."
        )
    return columns, names
