"""A *part* is one resampling job's folder: its summary, curves and evidence, before the audit."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, BinaryIO, get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from spikeboot.analyses.core.finishing import by_unit
from spikeboot.analyses.core.results import Auditable, Results, rows_to_table
from spikeboot.analyses.core.schema import CURVES, LABELS, SERIAL
from spikeboot.files import atomic, read_json
from spikeboot.pipeline.cache.versions import versions
from spikeboot.recording.parquet import read_metadata, table_writer, write_table
from spikeboot.resampling.evidence import Evidence

_KINDS = {kind.__name__: kind for kind in get_args(Evidence)}
_FIELDS = {name: [field.name for field in fields(kind)] for name, kind in _KINDS.items()}
_ARRAYS: dict[str, np.dtype[Any]] = {
    "draws": np.dtype("<f8"),
    "drawn": np.dtype("<i4"),
    "extreme": np.dtype("<i4"),
}
_LABELS = pa.schema(
    [*((name, pa.string()) for name in (*LABELS, "table", "statistic")), ("x", pa.float64())]
)
# A row holds its arrays' lengths. Their bytes follow each other in a file of their own: draws
# don't compress, and there can be gigabytes.
_EVIDENCE = pa.schema(
    [
        SERIAL,
        *_LABELS,
        ("kind", pa.string()),
        *((name, pa.int64()) for name in _ARRAYS),
        ("levels", pa.list_(pa.float64())),
        *((name, pa.float64()) for name in ("error_factor", "multiplier", "estimate", "se")),
        ("tails", pa.int64()),
    ]
)
_CURVES = CURVES.append(SERIAL)
# These curves are read once and whole, and few of their numbers repeat.
_QUICKLY = {
    "use_dictionary": [field.name for field in _CURVES if field.type != pa.float64()],
    "write_statistics": False,
}
_ROWS_PER_BATCH = 2000
_BUFFER_BYTES = 1 << 18
_POINTS_AT_ONCE = 1_000_000


def provenance(spec: Mapping[str, Any], recordings: Mapping[str, str]) -> dict[str, Any]:
    """The metadata of a result table, from a job's spec and its recordings' folders."""
    inputs: dict[str, str] = dict(spec["files"])
    for folder in recordings.values():
        inputs |= read_json(Path(folder) / "ingest.json")["inputs"]
    stored = {key: spec[key] for key in ("analysis", "settings", "seed")}
    return stored | {"recordings": list(recordings), "inputs": inputs, "versions": versions()}


class _EvidenceWriter:
    def __init__(self, stream: pa.RecordBatchStreamWriter, arrays: BinaryIO) -> None:
        self._stream, self._arrays = stream, arrays
        self._rows: list[dict[str, Any]] = []

    def add(self, item: Auditable) -> None:
        kind = type(item.evidence).__name__
        row = {**item.labels, **vars(item.evidence), "kind": kind}
        for name in _FIELDS[kind]:
            if name in _ARRAYS:
                self._arrays.write(np.ascontiguousarray(row[name], _ARRAYS[name]).data)
                row[name] = len(row[name])
        self._rows.append(row)
        if len(self._rows) == _ROWS_PER_BATCH:
            self.flush()

    def flush(self) -> None:
        self._stream.write_table(rows_to_table(self._rows, _EVIDENCE))
        self._rows = []


@contextmanager
def write_part(
    folder: Path, recording: str | None, metadata: Mapping[str, Any], units: Sequence[str] = ()
) -> Iterator[Results]:
    """`units` is the order of its rows: see `Job.row_order`."""
    with atomic(folder) as scratch:
        with (
            table_writer(scratch / "curves.parquet", _CURVES, metadata, **_QUICKLY) as curves,
            pa.ipc.new_stream(str(scratch / "evidence.arrows"), _EVIDENCE) as stream,
            (scratch / "evidence.bin").open("wb", _BUFFER_BYTES) as arrays,
        ):
            evidence = _EvidenceWriter(stream, arrays)
            results = Results(recording, curves.write_table, evidence.add)
            yield results
            summary = results.finish()
            evidence.flush()
        ordered = {**metadata, "row_order": list(units)}
        write_table(scratch / "summary.parquet", by_unit(summary, units), ordered)


def row_order(folder: Path) -> list[str]:
    return read_metadata(folder / "summary.parquet")["row_order"]


def read_evidence(folder: Path) -> Iterator[Auditable]:
    with (
        pa.OSFile(str(folder / "evidence.arrows")) as file,
        (folder / "evidence.bin").open("rb") as arrays,
    ):
        for batch in pa.ipc.open_stream(file):
            for row, labels in zip(
                batch.drop_columns(_LABELS.names).to_pylist(),
                batch.select(_LABELS.names).to_pylist(),
                strict=True,
            ):
                values = {name: row[name] for name in _FIELDS[row["kind"]]}
                for name, length in values.items():
                    if name in _ARRAYS:
                        stored = arrays.read(length * _ARRAYS[name].itemsize)
                        values[name] = np.frombuffer(stored, _ARRAYS[name], length)
                yield Auditable(row["serial"], labels, _KINDS[row["kind"]](**values))


def read_curves(folder: Path) -> Iterator[pa.Table]:
    """In pieces of bounded size, in the part's row order."""
    units = row_order(folder)
    with pq.ParquetFile(folder / "curves.parquet") as file:
        groups = range(file.num_row_groups)
        if not units or len(groups) <= 1:
            yield from (by_unit(file.read_row_group(group), units) for group in groups)
            return
        known, step = (
            pa.array(units),
            max(1, _POINTS_AT_ONCE * len(units) // file.metadata.num_rows),
        )
        owners = (file.read_row_group(group, ["unit"])["unit"] for group in groups)
        passes = [
            pc.index_in(unit, known).fill_null(len(units)).to_numpy() // step for unit in owners
        ]
        for current in range(len(units) // step + 1):
            wanted = [(group, passes[group] == current) for group in groups]
            pieces = [
                file.read_row_group(group).filter(rows) for group, rows in wanted if rows.any()
            ]
            if pieces:
                yield by_unit(pa.concat_tables(pieces), units)
