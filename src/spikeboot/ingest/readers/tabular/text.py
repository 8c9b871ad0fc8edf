"""Delimited text, as programs and people save it."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spikeboot.arrays import Ints
from spikeboot.errors import InputError
from spikeboot.headers import folded
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.limits import require_size
from spikeboot.ingest.settings import Source
from spikeboot.ingest.tables.row_batch import Batch
from spikeboot.ingest.text import dialect
from spikeboot.ingest.text.comments import COMMENT_MARKS, is_comment
from spikeboot.ingest.text.decoding import ends_a_line, find_encoding, text_blocks
from spikeboot.ingest.text.header import Header, Row, find_header, known_names
from spikeboot.ingest.text.spelling import trimmed

_SAMPLE_LINES = 400
_SAMPLE_CHARACTERS = 200_000


@dataclass(frozen=True)
class Layout:
    encoding: str
    delimiter: str
    decimal: str | None
    header: Header


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    return read_rows(source, find_layout(source, notes), notes)


def encoding_of(source: Source, notes: Notes) -> str:
    encoding, sure = (source.encoding, True) if source.encoding else find_encoding(source.file)
    if not sure:
        notes.assume(f"the text isn't UTF-8, and is taken as {encoding}; `encoding` overrides it")
    return encoding


def find_layout(source: Source, notes: Notes) -> Layout:
    encoding = encoding_of(source, notes)
    lines, comments = _sample(source, encoding)
    delimiter = {"tab": "\t", "space": " "}.get(source.delimiter or "", source.delimiter)
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0][1].strip(" "), re.IGNORECASE)):
        delimiter, lines = delimiter or declared[1], lines[1:]
    table = [text for number, text in lines if number >= (source.header or 0)]
    if getattr(source, "layout", None) in ("columns", "rows"):  # Their rows may be of any width.
        table = [text for text in table if not re.fullmatch(r"[\d.]+", text.strip())]
    delimiter = delimiter or dialect.find_delimiter(table or [""], source.decimal)
    rows = [(n, cells) for n, text in lines if any(cells := dialect.split(text, delimiter))]
    if not rows:
        raise InputError(f"{source.path}: there are no rows of data.")
    if delimiter == "," and not source.delimiter and _has_decimal_commas(source, rows):
        return find_layout(source.model_copy(update={"decimal": ","}), notes)
    header = find_header(
        source, _with_commented_header(source, rows, comments, delimiter), "line", notes
    )
    data = [cells for number, cells in rows if number >= header.first_row]
    decimal = source.decimal or dialect.find_decimal(_measures(source, header, data), delimiter)
    return Layout(encoding, delimiter, decimal, header)


def _measures(source: Source, header: Header, data: list[list[str]]) -> Iterator[str]:
    """The cells of columns of numbers. An id such as 1.2 says nothing of the decimal mark."""
    given = [source.columns.get(name, name) for name in ("unit", "trial", "recording")]
    ids = {folded(n) for one in given for n in ([one] if isinstance(one, str) else one)}
    for name, cells in zip(header.names, zip_longest(*data, fillvalue=""), strict=False):
        values = sum(dialect.is_value(dialect.without_degrees(cell)) for cell in cells)
        if name and folded(name) not in ids and 2 * values > len(cells):
            yield from cells


def _sample(source: Source, encoding: str) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """The first lines that hold anything, and the comments among them."""
    lines: list[tuple[int, str]] = []
    comments: list[tuple[int, str]] = []
    size = 0
    blocks = text_blocks(source.file, encoding, 1 << 16)
    for number, line in enumerate(chain.from_iterable(b[:-1].split("\n") for b in blocks), start=1):
        if source.comments is not False and is_comment(line):
            comments = [*comments[-50:], (number, line)]
        elif line.strip():
            lines.append((number, line))
            size += len(line)
        enough = len(lines) >= _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(lines) > 20)
        if enough and number > (source.header or 0) + 10:
            break
    return lines, comments


def _has_decimal_commas(source: Source, rows: list[Row]) -> bool:
    """Whether '0,25' is one number. With no header of two names, nothing else says it isn't."""
    names = [cells for _, cells in rows if not dialect.is_value(cells[0])]
    data = [cells for _, cells in rows if dialect.is_value(cells[0])]
    if source.decimal or not data or not dialect.could_be_one_column(data):
        return False
    if (names and len(names[-1]) > 1) or len(source.columns) > 1:
        return False
    padded = any(re.match(r"0\d", cells[-1]) for cells in data if len(cells) == 2)
    if padded or (names and known_names(source, names[-1])):
        return True
    if names:
        raise InputError(
            f"{source.path}: '{','.join(data[0])}' under '{names[-1][0][:60]}' could be one number "
            'or two. Set `decimal: ","` for one, or `delimiter: ","` for two.'
        )
    return False


def _with_commented_header(
    source: Source, rows: list[Row], comments: list[tuple[int, str]], delimiter: str
) -> list[Row]:
    """NumPy and MATLAB users write the header as the last comment above the data."""
    above = [(n, text) for n, text in comments if n == source.header or n < rows[0][0]]
    if not above or source.header == 0:
        return rows
    number, text = next((one for one in above if one[0] == source.header), above[-1])
    cells = dialect.split(text.lstrip().lstrip("#%/"), delimiter)
    if text.lstrip().split(delimiter)[0].strip() in ("#", "%") and len(cells) == len(rows[0][1]):
        cells[0] = cells[0] or text.lstrip()[0]
    fits = len(cells) == len(rows[0][1]) and any(map(dialect.is_number, rows[0][1]))
    plain = delimiter in ",;\t|" and not any(map(dialect.is_value, cells))
    if number == source.header or (fits and (plain or known_names(source, cells))):
        return sorted([(number, cells), *rows])
    return rows


def read_rows(source: Source, layout: Layout, notes: Notes) -> Iterator[Batch]:
    blank: list[int] = []
    started = False
    for rows, numbers, empty in _split_file(source, layout, notes):
        blank += empty
        if not len(numbers):
            del blank[1:]
            continue
        among = [n for n in blank if (started or n > numbers[0]) and n < numbers[-1]]
        blank, started = [n for n in blank if n > numbers[-1]], True
        columns = _columns(source, layout, rows, numbers)
        numbered = layout.header.cells is None
        batch = Batch(source, columns, numbers, "line", numbered, layout.decimal, tuple(among[:1]))
        if layout.decimal is None and layout.delimiter != ",":
            layout = replace(layout, decimal=_later_decimal(columns.values(), layout.delimiter))
        yield replace(batch, decimal=layout.decimal)
    if started and not ends_a_line(source.file):
        _refuse_cut_number(batch)


def _refuse_cut_number(batch: Batch) -> None:
    """A program writes every number to the same places, so a shorter last one was cut off."""
    name = list(batch.columns)[-1]
    cells = batch.text(name)[-30:].to_pylist()
    *before, last = (len(re.sub(r"^[^.,]*", "", cell)) for cell in cells)
    if (
        len(before) >= 20
        and len(set(before)) == 1
        and last < before[0]
        and all(map(dialect.is_number, cells[:-1]))
    ):
        problem = (
            f"the file ends within '{cells[-1]}'. Copy it again or, if it is whole, end the line."
        )
        raise batch.fault(len(batch) - 1, name, problem)


def _later_decimal(columns: Iterable[pa.Array], delimiter: str) -> str | None:
    """The first lines may hold only whole numbers."""
    marked = (c.filter(pc.match_substring(c, ","))[:_SAMPLE_LINES].to_pylist() for c in columns)
    return dialect.find_decimal((c.strip() for cells in marked for c in cells if c), delimiter)


def _split_file(
    source: Source, layout: Layout, notes: Notes
) -> Iterator[tuple[pa.ListArray, Ints, list[int]]]:
    """Rows of cells, their line numbers, and the lines that might be rows of empty cells."""
    mark = re.escape(layout.delimiter)
    simply_quoted = re.compile(rf'(?<![^{mark}\n])"([^"{mark}\n#%/][^"{mark}\n]*|)"(?=[{mark}\n])')
    blocks, first = text_blocks(source.file, layout.encoding), 1
    for block in blocks:
        if first < layout.header.first_row:
            *skipped, block = block.split("\n", layout.header.first_row - first)
            first += len(skipped)
        plain = block
        if '"' in block and layout.delimiter != " ":
            plain = simply_quoted.sub(r"\1", block)
        if '"' in plain:
            yield from _split_quoted(source, layout, chain([block], blocks), first, notes)
            return
        if block:
            lines = pc.split_pattern(pa.array([plain[:-1]]), "\n").flatten()
            yield _split_lines(source, layout, lines, first, notes)
            first += len(lines)


def _split_lines(
    source: Source, layout: Layout, lines: pa.Array, first: int, notes: Notes
) -> tuple[pa.ListArray, Ints, list[int]]:
    bare = pc.utf8_ltrim(lines, " \t\u00a0" + layout.delimiter)
    skipped = pc.equal(bare, "").to_numpy(zero_copy_only=False)
    empty = [
        first + i
        for i in np.flatnonzero(skipped).tolist()
        if len(layout.header.names) == 1 or layout.delimiter in lines[i].as_py()
    ]
    # Few lines begin like a comment or the header, so those are looked at one by one.
    names = layout.header.cells or []
    beginnings = [*COMMENT_MARKS, *[name for name in names if name][:1]]
    for beginning in beginnings:
        for i in np.flatnonzero(pc.starts_with(bare, beginning)).tolist():
            line = lines[i].as_py()
            cells = dialect.split(line, layout.delimiter)
            skipped[i] = skipped[i] or _is_not_data(source, layout, line, cells, first + i, notes)
    lines = lines.filter(~skipped) if skipped.any() else lines
    if layout.delimiter == " ":
        rows = pc.utf8_split_whitespace(trimmed(lines))
    else:
        rows = pc.split_pattern(lines, layout.delimiter)
    return rows, first + np.flatnonzero(~skipped), empty


def _is_not_data(
    source: Source, layout: Layout, line: str, cells: list[str], number: int, notes: Notes
) -> bool:
    if cells == layout.header.cells:
        notes.drop("repeated_headers", 1)
        return True
    if source.comments is False or not is_comment(line):
        return False
    like_data = len(cells) == len(layout.header.names) > 1 and " " not in cells[0]
    if source.comments is None and like_data and cells[0] not in COMMENT_MARKS:
        raise InputError(
            f"{source.path}, line {number}: '{line.strip()[:60]}' could be a comment or a row. "
            "Set `comments: true` to skip such lines, or `comments: false` to read them."
        )
    notes.drop("comment_lines", 1)
    return True


def _split_quoted(
    source: Source, layout: Layout, blocks: Iterable[str], first: int, notes: Notes
) -> Iterator[tuple[pa.ListArray, Ints, list[int]]]:
    """The slow way, for cells that hold delimiters, quotes or line ends."""
    records = _records(source, layout, blocks, first, notes)
    while chunk := list(islice(records, max(1, 200_000 // len(layout.header.names)))):
        rows = [(number, cells) for number, cells in chunk if any(map(str.strip, cells))]
        empty = [
            number
            for number, cells in chunk
            if not any(map(str.strip, cells)) and (len(cells) > 1 or len(layout.header.names) == 1)
        ]
        numbers = np.array([number for number, _ in rows], int)
        yield pa.array([cells for _, cells in rows], pa.list_(pa.string())), numbers, empty


def _records(
    source: Source, layout: Layout, blocks: Iterable[str], first: int, notes: Notes
) -> Iterator[Row]:
    lines = enumerate(chain.from_iterable(b[:-1].split("\n") for b in blocks if b), start=first)
    delimiter = layout.delimiter
    for number, line in lines:
        cells = dialect.split(line, delimiter)
        if _is_not_data(source, layout, line, cells, number, notes):
            continue
        if '"' in line and delimiter != " ":
            # A quoted cell may go on over the next lines. The end mark shows one never closed.
            more = chain([line + "\n"], (text + "\n" for _, text in lines), ["\x1a"])
            try:
                cells = next(csv.reader(more, delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                cells = ["\x1a"]
            if cells[-1].endswith("\x1a"):
                raise InputError(
                    f"{source.path}, line {number}: a quote is never closed. Close it, or copy "
                    "the file again if it is truncated."
                )
        yield number, cells


def _columns(
    source: Source, layout: Layout, rows: pa.ListArray, numbers: Ints
) -> dict[str, pa.Array]:
    names = layout.header.names
    offsets = rows.offsets.to_numpy()
    widths, cells = np.diff(offsets), rows.values
    needed = max((i + 1 for i, name in enumerate(names) if name), default=0)
    ragged = getattr(source, "layout", None) in ("columns", "rows") and (
        layout.delimiter != " " or getattr(source, "layout", None) == "rows"
    )
    if not ragged and len(short := np.flatnonzero(widths < needed)):
        raise InputError(
            f"{source.path}, line {numbers[short[0]]}: {widths[short[0]]} of {needed} cells. The "
            "line is cut short or isn't data: complete it, or begin it with # to skip it."
        )
    require_size(source.path, (len(widths), needed))

    def column(i: int) -> pa.Array:
        return cells.take(pa.array(offsets[:-1] + i, mask=widths <= i))

    unnamed = [i for i in range(1, len(names)) if not names[i]]
    for i in chain(unnamed, range(len(names), min(widths.max(), len(names) + 1000))):
        if (row := pc.index(pc.not_equal(trimmed(column(i)), ""), True).as_py()) >= 0:
            raise InputError(
                f"{source.path}, line {numbers[row]}: cell {i + 1} has no column, of which there "
                f"are {needed}. Name it, or put quotes around a cell that holds the delimiter "
                "(such as a decimal comma). `delimiter` and `header` override what was detected."
            )
    return {name: column(i) for i, name in enumerate(names) if name}
