"""Excel workbooks. A formula gives the value that Excel last saved for it."""

import datetime
import re
import unicodedata
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import closing
from typing import Any
from zipfile import ZipFile

import numpy as np
import openpyxl
import pyarrow as pa
from openpyxl.utils import range_boundaries

from spikeboot.errors import InputError, suggest
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.limits import MOST_SHEET_CELLS, MOST_WORKBOOK_BYTES, require_size
from spikeboot.ingest.settings import Source
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.ingest.text import dialect
from spikeboot.ingest.text.comments import is_comment
from spikeboot.ingest.text.header import Row, find_header, known_names

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=.([A-Z]+\d+:[A-Z]+\d+)[\"']")


class _Number(str):
    """A cell stored as a number, whose decimal mark is a point whatever the text cells use."""


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.year == 1900:  # A time past 24:00.
        value -= datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.timedelta) and value.days >= 0:
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    padded = cell.number_format or ""
    if isinstance(value, int) and not isinstance(value, bool) and set(padded) == {"0"}:
        return str(value).zfill(len(padded))  # An id that the sheet shows as 007.
    if isinstance(value, float):
        return _Number(value)
    return unicodedata.normalize("NFC", str(value).strip())


def _workbook(source: Source, *, values: bool) -> Any:
    with ZipFile(source.file) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    require_size(f"{source.path}, unpacked", (unpacked,), MOST_WORKBOOK_BYTES)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return openpyxl.load_workbook(
            source.file, read_only=True, data_only=values, keep_links=False
        )


def sheet_names(source: Source) -> list[str]:
    """Those that are visible and hold anything."""
    with closing(_workbook(source, values=True)) as book:
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return [
            s.title for s in visible if any(c.value is not None for r in s.iter_rows() for c in r)
        ]


def _sheet(source: Source, notes: Notes) -> str:
    names = sheet_names(source)
    alike = [n for n in names if n.casefold() == (source.sheet or source.kind).casefold()]
    if not alike and source.sheet is None and len(names) > 1:
        fitting = [name for name in names if _names_our_columns(source, name)]
        alike = fitting if len(fitting) == 1 else []
    if alike or (len(names) == 1 and source.sheet is None):
        notes.read["sheet"] = (alike or names)[0]
        return notes.read["sheet"]
    if not names:
        raise InputError(f"{source.path}: there are no rows of data.")
    raise InputError(
        f"{source.path}: name a sheet in `sheet`. {suggest(source.sheet or '', names)}"
    )


def _names_our_columns(source: Source, name: str) -> bool:
    with closing(_workbook(source, values=True)) as book:
        top = [[_text(cell) for cell in row] for row in book[name].iter_rows(max_row=100)]
    return any(known_names(source, cells) for cells in top)


def _rows(source: Source, name: str) -> list[Row]:
    rows, size = [], 0
    with (
        closing(_workbook(source, values=True)) as saved,
        closing(_workbook(source, values=False)) as typed,
    ):
        for book in (saved, typed):
            book[name].reset_dimensions()  # Some programs claim a wrong size.
        both = zip(saved[name].iter_rows(), typed[name].iter_rows(), strict=True)
        for number, (values, formulas) in enumerate(both, start=1):
            require_size(source.path, (size := size + len(values) + 1,), MOST_SHEET_CELLS)
            for value, formula in zip(values, formulas, strict=True):
                if formula.data_type == "f" and value.value is None and value.data_type == "n":
                    raise InputError(
                        f"{source.path}, cell {formula.coordinate}: the formula has no saved "
                        "value. Open the workbook in a spreadsheet program and save it."
                    )
            if any(cells := [_text(cell) for cell in values]):
                rows.append((number, cells))
    return rows


def _merged_ranges(source: Source, name: str) -> list[Any]:
    """Each as its first column, first row, last column and last row, from 1.

    openpyxl lists them only if it loads every cell of every sheet, so the XML is searched.
    """
    ranges, rest = set(), b""
    with closing(_workbook(source, values=True)) as book, book[name]._get_source() as xml:
        while block := xml.read(1 << 20):
            ranges.update(_MERGED.findall(rest + block))
            rest = block[-200:]
    return sorted(range_boundaries(one.decode()) for one in ranges)


def _fill_merged(source: Source, rows: list[Row], ranges: list[Any], first_row: int) -> int:
    """Give each cell of a merged range in the data its value, and count those filled.

    A title stays one cell, and a row with nothing of its own stays empty.
    """
    numbers, filled = [number for number, _ in rows], 0
    for left, top, right, bottom in ranges:
        inside = rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        if top < first_row or not inside or inside[0][0] != top or left > len(inside[0][1]):
            continue
        value, right = inside[0][1][left - 1], min(right, len(inside[0][1]))
        filled += len(inside) * (right - left + 1) - 1
        require_size(source.path, (filled,), MOST_SHEET_CELLS)
        for _, cells in inside:
            cells[left - 1 : right] = [value] * (right - left + 1)
    return filled


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    rows = _rows(source, sheet := _sheet(source, notes))
    margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in rows)
    width = max(len(cells) for _, cells in rows)
    require_size(source.path, (len(rows), width), MOST_SHEET_CELLS)
    rows = [(number, (cells + [""] * width)[margin:width]) for number, cells in rows]
    if source.comments is not False:
        notes.drop(
            "comment_lines", len(rows) - len(rows := [r for r in rows if not _is_note(r[1])])
        )
    header = find_header(source, rows, "row", notes)
    ranges = [(a - margin, b, c - margin, d) for a, b, c, d in _merged_ranges(source, sheet)]
    if _fill_merged(source, rows, [one for one in ranges if one[0] > 0], header.first_row):
        notes.assume("a merged cell's value holds for every cell that it covers")
    data = [(number, cells) for number, cells in rows if number >= header.first_row]
    typed = (cell for _, cells in data for cell in cells if not isinstance(cell, _Number))
    decimal = source.decimal or dialect.find_decimal(typed, "")
    columns = {
        name: pa.array([_with_mark(cells[i], decimal) for _, cells in data], pa.string())
        for i, name in enumerate(header.names)
        if name
    }
    numbers = np.array([number for number, _ in data], int)
    blank = tuple((numbers[:-1][np.diff(numbers) > 1] + 1).tolist())
    yield Batch(source, columns, numbers, "row", header.cells is None, decimal, blank)


def _with_mark(cell: str, decimal: str | None) -> str:
    return cell.replace(".", ",") if decimal == "," and isinstance(cell, _Number) else cell


def _is_note(cells: list[str]) -> bool:
    return is_comment(cells[0]) and not any(cells[1:]) and " " in cells[0]
