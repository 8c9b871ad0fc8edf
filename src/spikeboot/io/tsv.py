"""Tab-separated copies of tables, safe to open in a spreadsheet."""

import csv
import re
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
        columns = (map(_inert, column.to_pylist()) for column in table.columns)
        writer.writerows(zip(*columns, strict=True))


def _inert(cell: Any) -> Any:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell
