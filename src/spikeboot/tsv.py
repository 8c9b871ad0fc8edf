"""Tab-separated copies of tables, safe to open in a spreadsheet."""

import csv
import re
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow as pa

from spikeboot.files import atomic

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def write_tsv(path: Path, table: pa.Table) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(map(_inert, table.column_names))
        writer.writerows(zip(*map(_cells, table.columns), strict=True))


def _cells(column: pa.ChunkedArray) -> list[Any]:
    cells = column.to_pylist()
    if pa.types.is_primitive(column.type) or column.null_count == len(cells):
        return cells
    return list(map(cache(_inert), cells))


def _inert(cell: Any) -> Any:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell
