"""Cells of text as numbers and ids, however they are spelled."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spikeboot.arrays import Floats
from spikeboot.labels import DEGREES

MISSING = ("", "na", "n/a", "nan", "-nan", "null", "none", "#n/a", "<na>")
_SPACES = " '’\u00a0\u2009\u202f"


def is_text(cells: pa.Array) -> bool:
    return pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)


def trimmed(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim(cells, " \t\n\u00a0\u200b\u202f\u3000\ufeff")


def as_floats(cells: pa.Array) -> Floats | None:
    """NaN for a null, or None if any cell isn't a plain number."""
    try:
        return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None


def plain_numbers(cells: pa.Array, decimal: str | None) -> pa.Array:
    """Missing cells as null, and numbers with a decimal point and no grouping.

    With `decimal` unknown a comma is left in place, so that the cell is refused.
    """
    text = trimmed(cells)
    text = pc.if_else(pc.is_in(pc.ascii_lower(text), pa.array(MISSING)), None, text)
    if decimal != "," and as_floats(text) is not None:
        return text
    text = pc.replace_substring(text, "−", "-")
    if pc.any(pc.match_substring_regex(text, DEGREES)).as_py():
        text = pc.replace_substring_regex(text, DEGREES, r"\1")
    marks = _SPACES + {".": ",", ",": ".", None: ""}[decimal]
    point = re.escape(decimal or ".")
    grouped = pc.match_substring_regex(
        text, rf"^[+-]?[1-9]\d{{0,2}}([{marks}]\d{{3}})+({point}\d*)?$"
    )
    if pc.any(grouped).as_py():
        text = pc.if_else(grouped, pc.replace_substring_regex(text, f"[{marks}]", ""), text)
    if decimal == ",":
        text = pc.replace_substring(pc.replace_substring(text, ".", "?"), ",", ".")
    return text


def one_number_twice(numbers: pa.Array) -> tuple[str, str] | None:
    """Two cells such as 1.1 and 1.10. A program writes only one of them, so they are labels."""
    padded = numbers.filter(pc.match_substring_regex(numbers, r"\.\d*[1-9]0+$")).unique()
    if not len(padded):
        return None
    bare = pc.utf8_rtrim(padded, "0")
    spelled = pa.concat_arrays([numbers.filter(pc.is_in(numbers, bare)).unique(), padded])
    short = pc.utf8_rtrim(spelled, "0")
    first = pc.index_in(short, short).to_numpy()
    if len(again := np.flatnonzero(first != np.arange(len(first)))):
        return spelled[first[again[0]]].as_py(), spelled[again[0]].as_py()
    return None


def first_non_number(cells: pa.Array) -> int:
    low, high = 0, len(cells)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if as_floats(cells[low:middle]) is None else (middle, high)
    return low


def to_arrow(cells: np.ndarray) -> pa.Array:
    if cells.dtype.kind == "S":
        cells = np.char.decode(cells, "utf-8")
    if cells.dtype.kind in "OU":
        return pa.array(cells.tolist())
    return pa.array(np.ascontiguousarray(cells, dtype=cells.dtype.newbyteorder("=")))
