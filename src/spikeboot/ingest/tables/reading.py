"""Any table-like source as batches, with the options `labels` and `keep` applied."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spikeboot.errors import InputError, suggest
from spikeboot.ingest.handover import Notes, reading
from spikeboot.ingest.readers import reader_for
from spikeboot.ingest.settings import Source
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.ingest.text.wall_clock import shared_clock
from spikeboot.labels import ID_COLUMNS, Matcher, merging_note, plain

_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)


def read_batches(source: Source, notes: Notes) -> Iterator[Batch]:
    """The rows of every file of the source. Among several files, an empty one gives none."""
    seen: dict[str, set[str]] = {name: set() for name in source.keep}
    if any(_depends_on_the_rest(value) for values in source.keep.values() for value in values):
        for batch in _every_batch(source, Notes()):
            kept_rows(batch, seen)
    rows = 0
    for batch in _every_batch(source, notes):
        kept = kept_rows(batch, seen)
        notes.drop("rows_not_kept", np.sum(~kept))
        if kept.any():
            rows += len(batch)
            yield batch if kept.all() else batch.filter(kept)
    require_kept_values(source, seen)
    for name, labels in seen.items():
        if note := merging_note(name, labels):
            notes.assume(note)
    if not rows and source.kind != "exclude":
        raise InputError(f"{source.path}: there are no rows of data{' to keep' * bool(seen)}.")


def _depends_on_the_rest(value: str) -> bool:
    """1.1 finds 1.10 only if no row has 1.1, and yes finds 1 only if no row has 2."""
    return bool(re.fullmatch(r"[+-]?\d*\.\d+|true|false|yes|no", plain(value)))


def _every_batch(source: Source, notes: Notes) -> Iterator[Batch]:
    parts, clock = source.parts(), shared_clock()
    for part, fields in parts:
        if len(parts) > 1 and part.file.is_file() and not part.file.stat().st_size:
            notes.drop("empty_files", 1)
            continue
        reader = reader_for(part)
        if not hasattr(reader, "batches"):
            raise InputError(f"{part.path}: this format holds no {source.kind}.")
        with reading(part.path):
            for batch in _without_totals(reader.batches(part, notes)):
                yield _labelled(replace(batch, notes=notes, clock=clock).with_fields(fields))


def _without_totals(batches: Iterator[Batch]) -> Iterator[Batch]:
    """A spreadsheet's last row of sums would pass for one more unit or observation."""
    last = None
    for last in batches:
        yield last
    if not last or not last.columns or last.source.detected_format not in ("text", "excel"):
        return
    name, cells = next(iter(last.columns.items()))
    word = cells[-1].as_py() or ""
    if (
        _TOTAL.fullmatch(word.strip())
        and len(last) > 2
        and pc.index(cells, word).as_py() == len(last) - 1
    ):
        problem = f"'{word}' looks like a row of totals. Remove it or, if it is data, move it up."
        raise last.fault(len(last) - 1, name, problem)


def labels_of(source: Source, name: str) -> Sequence[str]:
    labels = source.labels[name]
    if len(labels) == 1 and hasattr(reader := reader_for(source), "names_in"):
        return reader.names_in(source, labels[0]) or labels
    return labels


def _labelled(batch: Batch) -> Batch:
    axes = batch.source.axis_names
    for name in batch.source.labels:
        if name != "trial" and name in axes and "time" in axes:
            batch = _renamed(batch, name)
            continue
        labels = labels_of(batch.source, name)
        codes = batch.numbers(column := batch.require(name))
        missing = np.isnan(codes)
        if len(bad := np.flatnonzero(~np.isin(codes, np.arange(len(labels)) + 1) & ~missing)):
            problem = f"`labels` covers 1 to {len(labels)}, not {codes[bad[0]]:g}. Add to the list."
            raise batch.fault(bad[0], column, problem)
        positions = pa.array(np.where(missing, 1, codes).astype(int) - 1, mask=missing)
        marked = [label.replace(".", ",") if batch.decimal == "," else label for label in labels]
        numeric = all(label.lstrip("-").replace(".", "", 1).isdecimal() for label in labels)
        cells = pa.array(marked if numeric else labels).take(positions)
        batch = replace(batch, columns={**batch.columns, column: cells})
    return batch


def _renamed(batch: Batch, axis: str) -> Batch:
    """The labels of the axis that runs across a signal name its columns."""
    labels, own = labels_of(batch.source, axis), batch.own_columns
    if not len(own) == len(labels) == len(set(labels)):
        raise InputError(f"{batch.source.path}: `labels` needs {len(own)} distinct {axis} names.")
    names = dict(zip(own, labels, strict=True))
    columns = {names.get(name, name): cells for name, cells in batch.columns.items()}
    return replace(batch, columns=columns, numbered=False)


def kept_rows(batch: Batch, seen: dict[str, set[str]]) -> np.ndarray:
    """Which rows `keep` asks for. `seen` gathers the values met in its columns."""
    kept = np.ones(len(batch), bool)
    for name, values in batch.source.keep.items():
        cells = batch.text(batch.require(name)).dictionary_encode()
        found = cells.dictionary.to_pylist()
        if batch.decimal == ",":
            found = [re.sub(r"^(-?\d+),(\d+)$", r"\1.\2", one) for one in found]
        seen[name].update(found)
        matcher = _matcher(name, seen)
        wanted = {label for value in values for label in matcher.find(value)}
        kept &= np.array([one in wanted for one in found], bool)[
            pc.fill_null(cells.indices, 0).to_numpy()
        ]
    return kept


def require_kept_values(source: Source, seen: dict[str, set[str]]) -> None:
    """A value that no row has is a likely slip, unless it is one number of a range."""
    for name, values in source.keep.items():
        matcher = _matcher(name, seen)
        absent = [value for value in values if not matcher.find(value)]
        slips = absent if absent == values else [one for one in absent if not one.isdecimal()]
        if slips and seen[name]:
            hint = suggest(slips[0], sorted(seen[name]))
            raise InputError(f"{source.path}: `keep`: no row has {name} '{slips[0]}'. {hint}")


def _matcher(name: str, seen: dict[str, set[str]]) -> Matcher:
    return Matcher(seen[name], ids=name.casefold() in ID_COLUMNS)
