"""A text file's delimiter and decimal mark, from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from spikeboot.ingest.text.spelling import MISSING
from spikeboot.ingest.text.wall_clock import STAMP
from spikeboot.labels import DEGREES

NO_DELIMITER = "\0"
_NUMBER = re.compile(r"[+\-−]?(\d[\d.,'’ \u00a0\u202f]*|[.,]\d+)([eE][+-]?\d+)?|[+-]?inf", re.I)
_ONE_DECIMAL = re.compile(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_value(cell: str) -> bool:
    """A number or a missing one: not a name."""
    return is_number(cell) or cell.lower() in MISSING


def without_degrees(cell: str) -> str:
    return cell if cell[-1:].isdigit() else re.sub(DEGREES, r"\1", cell)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == NO_DELIMITER:
        return [line.strip().strip('"')]
    if '"' not in line:
        return line.split() if delimiter == " " else [c.strip() for c in line.split(delimiter)]
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def find_delimiter(lines: Sequence[str], decimal: str | None) -> str:
    """The one that gives most lines the same width. In a tie, the one rarest inside cells."""
    best, best_score, margin = NO_DELIMITER, 0.0, 1.0
    lines = [STAMP.sub("0", line) if ":" in line else line for line in lines]
    lone_numbers = sum(bool(_ONE_DECIMAL.fullmatch(line)) for line in lines)
    for delimiter in "\t;,| ":
        if delimiter == "," and decimal == "," and lone_numbers * 2 >= len(lines):
            continue
        rows = [split(line, delimiter) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        # Titles have spaces and commas too, but a lone number shows that there is one column.
        single = sum(len(row) == 1 and is_number(row[0]) for row in rows)
        if not widths or single > 4 * widths.total():
            continue
        if delimiter == " ":
            numeric = sum(len(row) > 1 and any(map(is_number, row)) for row in rows)
            if single >= max(1, numeric) or (best != NO_DELIMITER and not _spaced(rows, best)):
                continue
        elif single and not _sets_numbers_apart(rows):
            continue
        score = (max(widths.values()) + widths.total()) / 2
        if score > best_score * margin or (
            delimiter == " " and best == "," and score == best_score
        ):
            best, best_score = delimiter, score
            margin = 1.5 if delimiter != "," and _sets_numbers_apart(rows) else 1.0
    return best


def _sets_numbers_apart(rows: Sequence[Sequence[str]]) -> bool:
    return any(len(row) > 1 and any(map(is_number, row)) for row in rows)


def _spaced(rows: Sequence[Sequence[str]], rival: str) -> bool:
    """Whether the rival delimiter is only a decimal comma, or one more kind of space."""
    last = rows[-1]
    if rival == "\t":
        return all(map(is_number, last))
    marked = [cell for cell in last if rival in cell]
    return rival == "," and len(last) > 1 and all(map(_ONE_DECIMAL.fullmatch, marked))


def could_be_one_column(rows: Iterable[Sequence[str]]) -> bool:
    """Whether comma-separated rows read as well as numbers with a decimal comma."""
    lines = (",".join(row) for row in rows)
    return all(_ONE_DECIMAL.fullmatch(line) or line.lower() in MISSING for line in lines)


def find_decimal(cells: Iterable[str], delimiter: str) -> str | None:
    """None when nothing but the likes of 1,234 shows it."""
    votes: Counter[str] = Counter()
    unclear = set()
    for cell in map(without_degrees, cells):
        marks = [c for c in cell if c in ".,"]
        if not marks or not is_number(cell):
            continue
        if len(set(marks)) == 2:
            votes[marks[-1]] += 1
        elif len(marks) > 1:
            if re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+", cell):
                votes[",."[marks[0] == ","]] += 1
        elif re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell):
            unclear.add(marks[0])
        else:
            votes[marks[0]] += 1
    if votes:
        return votes.most_common(1)[0][0]
    return "," if delimiter == ";" and unclear == {","} else None
