"""DeepLabCut's tracks, as CSV or HDF5: a row a frame, and x, y and likelihood for each part."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.ingest import formats
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.readers.tabular import text
from spikeboot.ingest.settings import PositionSource, Source
from spikeboot.ingest.tables.pandas_hdf import read_frame
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.ingest.text import dialect
from spikeboot.ingest.text.decoding import text_blocks
from spikeboot.ingest.text.header import Header

_USUAL_FLOOR = 0.6
"""DeepLabCut's own default, `pcutoff`."""


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    """Columns `frame`, `nose_x`, `nose_y`, `nose_likelihood`...; with animals, `rat1/nose_x`."""
    if not isinstance(source, PositionSource):
        yield from _frames(source, notes)
        return
    if source.rate is None or source.time_unit not in (None, "samples"):
        raise InputError(
            f"{source.path}: DeepLabCut counts frames, so give the video's frames a second as "
            "`rate`, and no other `time_unit` than samples."
        )
    plain = source.model_copy(update={"columns": {}, "time_unit": "samples"})
    frames, doubtful = 0, 0
    for batch in _frames(source, notes):
        columns = {"time": batch.finite(batch.find("time") or "frame")}
        unsure = np.zeros(len(batch), bool)
        for name, column in _chosen(source, batch).items():
            likelihood = _likelihood(source, batch, column)
            low = likelihood < (source.min_likelihood or 0)
            columns[name] = np.where(low, np.nan, batch.numbers(column))
            unsure |= likelihood < (source.min_likelihood or _USUAL_FLOOR)
        frames, doubtful = frames + len(batch), doubtful + int(unsure.sum())
        yield replace(batch, source=plain, columns={n: pa.array(c) for n, c in columns.items()})
    if source.min_likelihood:
        notes.read["below_min_likelihood"] = notes.read.get("below_min_likelihood", 0) + doubtful
    elif source.min_likelihood is None and doubtful > frames / 100:
        notes.cautions.append(
            f"{doubtful:,} of {frames:,} frames have a likelihood below {_USUAL_FLOOR}, and are "
            f"used. Add `min_likelihood: {_USUAL_FLOOR}` to count them as not tracked."
        )


def body_parts(source: Source) -> list[str]:
    return _parts(next(_frames(source, Notes())))


def _parts(batch: Batch) -> list[str]:
    return [name.removesuffix("_x") for name in batch.columns if name.endswith("_x")]


def _chosen(source: PositionSource, batch: Batch) -> dict[str, str]:
    """The file's column for each of ours."""
    parts = _parts(batch)
    given = {name: batch.require(name) for name in source.columns if name != "time"}
    if source.body_parts and given.keys() & {"x", "y", "x2", "y2"}:
        raise InputError(f"{source.path}: `body_parts` and `columns` both give x or y. Keep one.")
    if "x" in given:
        return given
    if not source.body_parts and len(parts) != 1:
        raise InputError(
            f"{source.path}: say which part gives the position, as in `body_parts: "
            f"{next(iter(parts), 'nose')}`. It tracks {', '.join(parts[:40])}."
        )
    wanted = [_part(source, name, parts) for name in source.body_parts or parts]
    return {
        axis + marker: f"{part}_{axis}"
        for part, marker in zip(wanted, ("", "2"), strict=False)
        for axis in "xy"
    } | given


def _part(source: Source, name: str, parts: Sequence[str]) -> str:
    """The animal's name may be left out if no other has such a part."""
    alike = [p for p in parts if name.casefold() in (p.casefold(), p.split("/", 1)[-1].casefold())]
    if name in parts or len(alike) == 1:
        return name if name in parts else alike[0]
    hint = f"Write '{alike[0]}' or '{alike[1]}'." if alike else suggest(name, parts)
    raise InputError(f"{source.path}: `body_parts`: no one part is called '{name}'. {hint}")


def _likelihood(source: PositionSource, batch: Batch, column: str) -> Floats:
    if (name := f"{column.rpartition('_')[0]}_likelihood") in batch.columns:
        return np.ones(len(batch)) if name == column else batch.numbers(name)
    if source.min_likelihood:
        raise InputError(f"{source.path}: '{column}' has no likelihood. Remove `min_likelihood`.")
    return np.ones(len(batch))


def _frames(source: Source, notes: Notes) -> Iterator[Batch]:
    if not formats.beginning(source.file).startswith(b"\x89HDF"):
        return text.read_rows(source, _layout(source, notes), notes)
    index, labels, values = read_frame(source)
    names = _names(source, labels)
    columns = {name: pa.array(cells) for name, cells in zip(names, [index, *values], strict=True)}
    return iter([Batch(source, columns, np.arange(len(index)) + 1)])


def _names(source: Source, labels: Sequence[Sequence[Any]]) -> list[str]:
    """Each label is the network, perhaps the animal, the part and the coordinate."""
    names = ["frame", *("/".join(label[1:-1]) + f"_{label[-1].lower()}" for label in labels)]
    if len(set(names)) < len(names) or min(map(len, labels), default=0) < 3:
        raise InputError(
            f"{source.path}: its header doesn't name each column's body part and coordinate once. "
            "Use the file as DeepLabCut wrote it."
        )
    return names


def _layout(source: Source, notes: Notes) -> text.Layout:
    encoding = text.encoding_of(source, notes)
    lines = next(text_blocks(source.file, encoding)).split("\n", 300)[:-1]
    filled = [(number, line) for number, line in enumerate(lines, start=1) if line.strip(" \t,;")]
    delimiter = max(",;\t", key=filled[0][1].count)
    rows = [dialect.split(line, delimiter) for _, line in filled]
    firsts = [row[0].lower() for row in rows]
    if not {"scorer", "coords"} <= set(firsts):
        raise InputError(
            f"{source.path}: no header rows that begin with scorer, bodyparts and coords. Use the "
            "file as DeepLabCut wrote it, or set `format: text`."
        )
    top, last = firsts.index("scorer"), firsts.index("coords")
    labels = [label for label in zip(*rows[top : last + 1], strict=False) if any(label)][1:]
    names: list[str | None] = [*_names(source, labels)]
    cells = (cell for row in rows[last + 1 :] for cell in row)
    decimal = source.decimal or dialect.find_decimal(cells, delimiter)
    return text.Layout(encoding, delimiter, decimal, Header(names, filled[last][0] + 1, rows[last]))
