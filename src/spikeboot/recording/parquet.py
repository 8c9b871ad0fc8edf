"""Parquet files that carry their provenance, written atomically."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from spikeboot.errors import InputError
from spikeboot.files import atomic
from spikeboot.version import __version__

FORMAT_VERSION = 1
_KEY = "spikeboot"


@contextmanager
def table_writer(
    path: Path, schema: pa.Schema, metadata: Mapping[str, Any], **options: Any
) -> Iterator[pq.ParquetWriter]:
    """Write a table in pieces. `metadata` is stored at the end, so it can grow meanwhile."""
    # A stored Arrow schema would hide metadata added after the first row.
    with (
        atomic(path) as scratch,
        pq.ParquetWriter(scratch, schema, store_schema=False, **options) as writer,
    ):
        yield writer
        stamped = {**metadata, "format_version": FORMAT_VERSION, "package_version": __version__}
        writer.add_key_value_metadata({_KEY: json.dumps(stamped, sort_keys=True)})


def write_table(path: Path, table: pa.Table, metadata: Mapping[str, Any]) -> None:
    with table_writer(path, table.schema, metadata) as writer:
        writer.write_table(table)


def read_metadata(path: str | Path) -> dict[str, Any]:
    """The versions, settings, seed and input hashes that a spikeboot table was made with."""
    try:
        stored = (pq.read_metadata(path).metadata or {}).get(_KEY.encode())
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(f"{path}: cannot be read as Parquet ({error}).") from error
    if stored is None:
        raise InputError(f"{path}: not written by spikeboot, so it has no provenance.")
    metadata: dict[str, Any] = json.loads(stored)
    if metadata["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: written by spikeboot {metadata['package_version']} in a newer format. "
            "Upgrade spikeboot to read it."
        )
    return metadata


def read_table(path: Path, columns: list[str] | None = None, *, mapped: bool = False) -> pa.Table:
    """A `mapped` file is decoded from the system's cache, which spares a copy of a large one."""
    read_metadata(path)
    with pq.ParquetFile(path, memory_map=mapped) as file:
        return file.read(columns, use_threads=not mapped)
