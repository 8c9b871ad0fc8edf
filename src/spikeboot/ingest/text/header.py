"""Which of a text file's or a sheet's first rows names the columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from spikeboot.errors import InputError
from spikeboot.headers import folded, split_time_unit
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.limits import MOST_COLUMNS
from spikeboot.ingest.settings import Source
from spikeboot.ingest.text.dialect import is_number, is_value
from spikeboot.ingest.text.wall_clock import as_number

Row = tuple[int, list[str]]
"""A row's number in the file, and its cells."""
_UNIT = re.compile(r"[(\[]?(s|sec|ms|[uµμ]s|[muµμ]?V|volts?|deg|°|cm|mm|px|Hz|-|)[)\]]?")


@dataclass(frozen=True)
class Header:
    names: list[str | None]
    """None for a column to leave out: a program's row index, or one that is empty."""
    first_row: int
    """The number of the first row that can hold data."""
    cells: list[str] | None
    """As written, or None if the columns have no names."""


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def _reach(cells: Sequence[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def known_names(source: Source, cells: Sequence[str]) -> int:
    """How many of the cells are names that this source is expected to have."""
    wanted = [*source.plain_columns, *source.keep, *(getattr(source, "channels", None) or ())]
    wanted += [n for v in source.columns.values() for n in ([v] if isinstance(v, str) else v)]
    names = {folded(name) for name in wanted if not name.isdecimal()}
    return len(names & {n for c in cells for n in (folded(c), split_time_unit(c)[0])})


def find_header(source: Source, rows: Sequence[Row], word: str, notes: Notes) -> Header:
    """`rows` are the first that aren't empty or comments."""
    typed, rows = rows, [(number, list(map(as_number, cells))) for number, cells in rows]
    position = _position(source, rows, word)
    if position is None:
        first = 0 if source.header == 0 else _first_data(rows)
        data = [cells for _, cells in rows[first:]]
        _note_titles(source, rows[:first], word, notes)
        ragged = getattr(source, "layout", None) in ("columns", "rows")
        width = max(map(_reach, data)) if ragged else max(map(_reach, data[:50]))
        _require_narrow(source, width)
        return Header([str(i + 1) for i in range(width)], rows[first][0], None)
    number, cells = typed[position]
    _require_narrow(source, len(cells))
    _note_titles(source, rows[:position], word, notes)
    names, below = list(cells), rows[position + 1 :]
    if len(below) > 1 and _is_row_of_units(below[0][1], below[1][1]):
        (number, units), below = below[0], below[1:]
        notes.assume(f"{word} {number} gives the columns' units")
        for i, unit in enumerate(units[: len(names)]):
            if split_time_unit(stated := f"{names[i]} ({unit.strip('()[]')})")[1] not in (
                None,
                "s",
            ):
                names[i] = stated
    return Header(_usable(source, names, below, f"{word} {number}"), number + 1, cells)


def _require_narrow(source: Source, width: int) -> None:
    if width > MOST_COLUMNS:
        raise InputError(
            f"{source.path}: {width:,} columns, above the limit of {MOST_COLUMNS:,}. "
            "Write the values down the rows."
        )


def _position(source: Source, rows: Sequence[Row], word: str) -> int | None:
    if source.header is not None:
        numbers = [number for number, _ in rows]
        if source.header and source.header not in numbers:
            raise InputError(f"{source.path}: `header` is {word} {source.header}, which is empty.")
        return numbers.index(source.header) if source.header else None
    first = _first_data(rows)
    width = _usual_reach(rows)
    hits = [
        known_names(source, cells) * (_filled(cells) > 1 or width == 1) for _, cells in rows[:100]
    ]
    if max(hits):
        # A preamble may say 'Time, 10:30' too; the header is the best match with fewest numbers.
        best = [i for i, count in enumerate(hits) if count == max(hits)]
        found = min(best, key=lambda i: (_reach(rows[i][1]) < width, _has_digits(rows[i][1])))
        if _reach(rows[found][1]) >= width or found >= first - 1:
            return found
    if _counts_columns(rows[first:]):
        return first
    above = [
        i for i in range(first) if _reach(rows[i][1]) >= width - 1 and _is_names(rows[i][1], width)
    ]
    if len(above) > 1 and _is_row_of_units(rows[above[-1]][1], rows[first][1]):
        above.pop()
    if above:
        return above[-1]
    if any(map(is_number, rows[first][1])) or all(map(is_value, rows[first][1])):
        return None
    return first


def _has_digits(cells: Sequence[str]) -> bool:
    return any(cell[:1].isdigit() for cell in cells)


def _is_names(cells: Sequence[str], width: int) -> bool:
    values = any(is_number(cell) or cell.lower() == "nan" for cell in cells)
    return (_filled(cells) > 1 or width == 1) and not values


def _usual_reach(rows: Sequence[Row]) -> int:
    numeric = [cells for _, cells in rows if any(map(is_number, cells))]
    counts = Counter(map(_reach, numeric or [cells for _, cells in rows]))
    return max(counts, key=lambda reach: (counts[reach] * min(reach, 2), reach))


def _first_data(rows: Sequence[Row]) -> int:
    """The first row with numbers that isn't a title or a 'name, value' line of a preamble."""
    width = _usual_reach(rows)
    numeric = [cells for _, cells in rows if any(map(is_number, cells))]
    wordy = sum(not is_value(cells[0]) for cells in numeric) * 2 > len(numeric)
    wide = [i for i, (_, cells) in enumerate(rows) if _filled(cells) >= min(width, 2)]
    for i, (_, cells) in enumerate(rows):
        if not wordy and all(map(is_value, cells)):
            return i
        if any(map(is_number, cells)) and (
            is_value(cells[0]) or (wordy and _reach(cells) >= width)
        ):
            if not wordy:
                return i
            # With ids in words, a row without numbers can be data, whose id comes again.
            ids = {below[0] for _, below in rows[i:]}
            full = [j for j in wide if j < i and _reach(rows[j][1]) >= width]
            names = [
                j for j in full if rows[j][1][0] not in ids and not is_value(rows[j][1][width - 1])
            ]
            return (names[-1:] or full[:1] or [i - 1])[0] + 1
    return wide[0] if wide else 0


def _counts_columns(rows: Sequence[Row]) -> bool:
    """pandas names the columns of an array 0, 1, 2, ..."""
    cells = [cell for cell in rows[0][1] if cell]
    counting = cells in ([str(i + first) for i in range(len(cells))] for first in (0, 1))
    below = [row[-len(cells) :] for _, row in rows[1:20]]
    fractions = below and not any(cell.lstrip("-").isdecimal() for row in below for cell in row)
    return len(cells) > 1 and counting and bool(fractions)


def _is_row_of_units(cells: Sequence[str], below: Sequence[str]) -> bool:
    above_numbers = any(c and is_number(b) for c, b in zip(cells, below, strict=False))
    return above_numbers and all(map(_UNIT.fullmatch, cells))


def _note_titles(source: Source, rows: Sequence[Row], word: str, notes: Notes) -> None:
    for number, cells in rows:
        if source.header is None and _filled(cells) > 1 and all(map(is_value, cells)):
            raise InputError(
                f"{source.path}, {word} {number}: numbers above the header. Move them below it, "
                f"or give the header's {word} as `header` to skip them."
            )
    if rows:
        notes.assume(f"the text down to {word} {rows[-1][0]} is a title, not data")


def _usable(source: Source, names: list[str], below: Sequence[Row], place: str) -> list[str | None]:
    usable: list[str | None] = []
    for i, name in enumerate(names):
        values = [cells[i] if i < len(cells) else "" for _, cells in below]
        is_index = i == 0 and all(map(str.isdecimal, values)) and "1" not in source.columns.values()
        unnamed = name in ("", "Unnamed: 0")
        usable.append(None if unnamed and (is_index or not any(values)) else name or str(i + 1))
    counts = Counter(name for name in usable if name)
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise InputError(
            f"{source.path}, {place}: two columns are called '{repeated[0][:60]}'. Rename one."
        )
    return usable
