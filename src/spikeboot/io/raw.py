"""What readers hand to ingestion: batches of columns, spike trains, or a chunked signal."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.io.sources import Source

VALUES_PER_CHUNK = 2_000_000
_MISSING = pa.array(["", "na", "n/a", "nan", "null", "none"])


@dataclass
class Notes:
    """What ingestion read, assumed and dropped for one source. It goes into ingest.json."""

    read: dict[str, Any] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)

    def drop(self, reason: str, count: int) -> None:
        if count:
            self.dropped[reason] = self.dropped.get(reason, 0) + int(count)


@dataclass(frozen=True)
class RawSignal:
    """Chunks are (start in seconds, samples x channels) in physical units and in time order."""

    channels: list[str]
    rate: float
    unit: str | None
    chunks: Iterable[tuple[float, Floats]]


@dataclass(frozen=True)
class Batch:
    """Consecutive rows of a file, with conversions that name the place of a bad cell."""

    source: Source
    columns: Mapping[str, pa.Array]
    first_row: int = 1
    row_word: str = "row"
    numbered: bool = False
    """Whether the columns have no names of their own."""

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def find(self, name: str) -> str | None:
        """The file's column for one of our names, by the `columns` option or by spelling."""
        wanted = self.source.columns.get(name, name)
        if wanted in self.columns:
            return wanted
        alike = [have for have in self.columns if have.casefold() == wanted.casefold()]
        if not alike and name in self.source.columns:
            hint = suggest(wanted, self.columns)
            raise InputError(f"{self.source.path}: no column '{wanted}'. {hint}")
        return alike[0] if alike else None

    def require(self, name: str) -> str:
        if (column := self.find(name)) is None:
            raise InputError(
                f"{self.source.path}: no column '{name}' among {', '.join(self.columns)}. "
                f"Say which it is with `columns: {{{name}: ...}}`."
            )
        return column

    def fault(self, row: int, column: str, problem: str) -> InputError:
        place = f"{self.row_word} {self.first_row + row}, column '{column}'"
        return InputError(f"{self.source.path}, {place}: {problem}")

    def numbers(self, column: str) -> Floats:
        """Float64, with NaN for a missing cell."""
        cells = self.columns[column]
        if _is_text(cells):
            cells = _blank_to_null(cells)
        try:
            return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            row = _first_non_number(cells)
            problem = f"'{cells[row]}' is not a number. Correct it, or leave the cell empty."
            raise self.fault(row, column, problem) from None

    def ids(self, column: str) -> pa.Array:
        """Strings, as typed."""
        cells = pc.utf8_trim_whitespace(self.columns[column].cast(pa.string()))
        missing = pc.fill_null(pc.equal(cells, ""), True)
        if pa.types.is_floating(self.columns[column].type):
            missing = pc.or_(missing, pc.equal(cells, "nan"))
        if (row := pc.index(missing, True).as_py()) >= 0:
            raise self.fault(row, column, "the id is missing. Fill it in, or remove the row.")
        return cells

    def attribute(self, column: str) -> pa.Array:
        """Numbers if every cell is one, else text. Codes such as 007 stay text."""
        cells = self.columns[column]
        if not _is_text(cells):
            return cells
        text = pc.utf8_trim_whitespace(cells)
        if not pc.any(pc.match_substring_regex(text, r"^0\d|^\d{16,}$")).as_py():
            try:
                return _blank_to_null(text).cast(pa.float64())
            except pa.ArrowInvalid:
                pass
        return pc.if_else(pc.equal(text, ""), None, text)


def _is_text(cells: pa.Array) -> bool:
    return pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)


def _blank_to_null(cells: pa.Array) -> pa.Array:
    text = pc.utf8_trim_whitespace(cells)
    return pc.if_else(pc.is_in(pc.ascii_lower(text), _MISSING), None, text)


def _first_non_number(cells: pa.Array) -> int:
    low, high = 0, len(cells)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            cells[low:middle].cast(pa.float64(), safe=False)
            low = middle
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            high = middle
    return low


def join(batches: Iterable[Batch]) -> Batch:
    first, *rest = batches
    columns = {
        name: pa.concat_arrays([cells, *(batch.columns[name] for batch in rest)])
        for name, cells in first.columns.items()
    }
    return Batch(first.source, columns, first.first_row, first.row_word, first.numbered)


def array_columns(source: Source, array: np.ndarray) -> dict[str, np.ndarray]:
    """A 1-D, 2-D or structured array as named columns, without copying."""
    if array.dtype.names:
        return {name: array[name] for name in array.dtype.names}
    if array.ndim > 2:
        raise InputError(f"{source.path}: the array is {array.shape}; give rows x columns.")
    matrix = array.reshape(-1, 1) if array.ndim < 2 else array
    return {str(index + 1): matrix[:, index] for index in range(matrix.shape[1])}


def array_batches(source: Source, columns: Mapping[str, np.ndarray]) -> Iterator[Batch]:
    lengths = {name: len(cells) for name, cells in columns.items()}
    if len(set(lengths.values())) != 1:
        shown = ", ".join(f"{name} has {length}" for length, name in _one_each(lengths).items())
        raise InputError(f"{source.path}: the columns differ in length ({shown or 'none found'}).")
    step = max(1, VALUES_PER_CHUNK // len(columns))
    for start in range(0, max(1, *lengths.values()), step):
        piece = {name: _to_arrow(cells[start : start + step]) for name, cells in columns.items()}
        yield Batch(source, piece, first_row=start + 1, numbered="1" in columns)


def _one_each(lengths: Mapping[str, int]) -> dict[int, str]:
    return {length: name for name, length in lengths.items()}


def _to_arrow(cells: np.ndarray) -> pa.Array:
    return pa.array(np.ascontiguousarray(cells, dtype=cells.dtype.newbyteorder("=")))


def pick(source: Source, available: list[str], wanted: list[str] | None) -> list[str]:
    """The names among `available` that a `select` option asks for."""
    for name in wanted or ():
        if name not in available:
            raise InputError(f"{source.path}: holds no '{name}'. {suggest(name, available)}")
    return wanted or available
