"""Parquet tables."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from spikeboot.ingest.handover import Notes, require_readable
from spikeboot.ingest.limits import VALUES_PER_CHUNK
from spikeboot.ingest.settings import Source
from spikeboot.ingest.tables.row_batch import Batch


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    with pq.ParquetFile(source.file, pre_buffer=False) as file:
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        require_readable(source, (file.metadata.num_rows, len(names)))
        row = 1
        for rows in file.iter_batches(max(1, VALUES_PER_CHUNK // len(names)), columns=names):
            yield Batch(
                source, {name: _plain(rows[name]) for name in names}, np.arange(len(rows)) + row
            )
            row += len(rows)


def _plain(cells: pa.Array) -> pa.Array:
    if pa.types.is_duration(cells.type):
        ticks = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[cells.type.unit]
        return pa.array(cells.cast(pa.int64()).to_numpy(zero_copy_only=False) / ticks)
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
