"""A *part* is one resampling job's folder: its summary, curves and evidence, before the audit."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from spikeboot.analyses.results import Auditable, Results, rows_to_table
from spikeboot.analyses.schema import CURVES, LABELS, SERIAL
from spikeboot.files import atomic, read_json
from spikeboot.io.parquet import table_writer, write_table
from spikeboot.resampling.evidence import Evidence

_KINDS = {kind.__name__: kind for kind in get_args(Evidence)}
_LABELS = pa.schema(
    [*((name, pa.string()) for name in (*LABELS, "table", "statistic")), ("x", pa.float64())]
)
# Arrays are raw bytes in an Arrow stream: draws don't compress, and there can be gigabytes.
_EVIDENCE = pa.schema(
    [
        SERIAL,
        *_LABELS,
        ("kind", pa.string()),
        *((name, pa.large_binary()) for name in ("draws", "drawn", "extreme")),
        ("levels", pa.list_(pa.float64())),
        *((name, pa.float64()) for name in ("multiplier", "estimate", "se")),
        ("tails", pa.int64()),
    ]
)
_ARRAYS = {"draws": "<f8", "drawn": "<i4", "extreme": "<i4"}
_BYTES_PER_BATCH = 1 << 25


def provenance(spec: Mapping[str, Any], recordings: Mapping[str, str]) -> dict[str, Any]:
    """The metadata of a result table, from a job's spec and its recordings' folders."""
    inputs: dict[str, str] = {}
    for folder in recordings.values():
        inputs |= read_json(Path(folder) / "ingest.json")["inputs"]
    stored = {key: spec[key] for key in ("analysis", "settings", "seed")}
    return stored | {"recordings": list(recordings), "inputs": inputs}


class _EvidenceWriter:
    def __init__(self, stream: pa.RecordBatchStreamWriter) -> None:
        self._stream = stream
        self._rows: list[dict[str, Any]] = []
        self._bytes = 0

    def add(self, item: Auditable) -> None:
        row = item.labels | vars(item.evidence) | {"kind": type(item.evidence).__name__}
        for name in _ARRAYS.keys() & row.keys():
            row[name] = np.asarray(row[name], dtype=_ARRAYS[name]).tobytes()
            self._bytes += len(row[name])
        self._rows.append(row)
        if self._bytes > _BYTES_PER_BATCH:
            self.flush()

    def flush(self) -> None:
        self._stream.write_table(rows_to_table(self._rows, _EVIDENCE))
        self._rows, self._bytes = [], 0


@contextmanager
def write_part(
    folder: Path, recording: str | None, metadata: Mapping[str, Any]
) -> Iterator[Results]:
    with atomic(folder) as scratch:
        with (
            table_writer(scratch / "curves.parquet", CURVES.append(SERIAL), metadata) as curves,
            pa.ipc.new_stream(str(scratch / "evidence.arrows"), _EVIDENCE) as stream,
        ):
            evidence = _EvidenceWriter(stream)
            results = Results(recording, curves.write_table, evidence.add)
            yield results
            summary = results.finish()
            evidence.flush()
        write_table(scratch / "summary.parquet", summary, metadata)


def read_evidence(folder: Path) -> Iterator[Auditable]:
    with pa.OSFile(str(folder / "evidence.arrows")) as file:
        for batch in pa.ipc.open_stream(file):
            for row in batch.to_pylist():
                kind = _KINDS[row["kind"]]
                values = {field.name: row[field.name] for field in fields(kind)}
                for name in _ARRAYS.keys() & values.keys():
                    values[name] = np.frombuffer(values[name], _ARRAYS[name])
                labels = {name: row[name] for name in _LABELS.names}
                yield Auditable(row["serial"], labels, kind(**values))


def read_curves(folder: Path) -> Iterator[pa.Table]:
    with pq.ParquetFile(folder / "curves.parquet") as file:
        for group in range(file.num_row_groups):
            yield file.read_row_group(group)
