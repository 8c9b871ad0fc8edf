"""Parquet tables."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.parquet as pq

from spikeboot.io.raw import VALUES_PER_CHUNK, Batch
from spikeboot.io.sources import Source


def batches(source: Source) -> Iterator[Batch]:
    with pq.ParquetFile(source.files()[0]) as file:
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        row = 1
        for rows in file.iter_batches(max(1, VALUES_PER_CHUNK // len(names)), columns=names):
            yield Batch(source, {name: _plain(rows[name]) for name in names}, row)
            row += len(rows)


def _plain(cells: pa.Array) -> pa.Array:
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
