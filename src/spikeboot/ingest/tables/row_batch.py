"""Rows of a file, with conversions that name the place of a bad cell."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError, suggest
from spikeboot.headers import folded, split_time_unit
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import PER_SECOND, Source, TimedSource
from spikeboot.ingest.text import spelling
from spikeboot.ingest.text.wall_clock import Stamps, WallClock, read_stamps
from spikeboot.labels import merging_note

_MOST_LABELS = 10_000


@dataclass(frozen=True)
class Batch:
    source: Source
    columns: Mapping[str, pa.Array]
    rows: Ints
    """Each row's number in the file."""
    row_word: str = "row"
    numbered: bool = False
    """Whether the columns have no names of their own."""
    decimal: str | None = "."
    """None if the file leaves it open."""
    blank_rows: tuple[int, ...] = ()
    """Rows left out for being empty, which in a signal might be missing samples."""
    fields: Mapping[str, str] = field(default_factory=dict)
    """Columns with one value throughout, from the file's name or an array's axis."""
    notes: Notes = field(default_factory=Notes)
    clock: WallClock = field(default_factory=WallClock)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def own_columns(self) -> list[str]:
        return [name for name in self.columns if name not in self.fields]

    def with_fields(self, fields: Mapping[str, str]) -> "Batch":
        if both := set(fields) & set(self.columns):
            raise InputError(
                f"{self.source.path}: '{min(both)}' is both a column and a field of the path. "
                "Rename the field, or put * in its place."
            )
        added = {name: pa.repeat(value, len(self)) for name, value in fields.items()}
        return replace(self, columns={**self.columns, **added}, fields={**self.fields, **fields})

    def filter(self, kept: np.ndarray) -> "Batch":
        columns = {name: cells.filter(kept) for name, cells in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[kept])

    def named(self, wanted: str) -> str | None:
        """The column with this name, in any case, or with this number."""
        if wanted in self.columns:
            return wanted
        alike = [have for have in self.columns if folded(have) == folded(wanted)] or [
            have for have in self.columns if split_time_unit(have)[0] == folded(wanted)
        ]
        if len(alike) > 1:
            raise InputError(
                f"{self.source.path}: '{wanted}' could be column '{alike[0]}' or '{alike[1]}'. "
                "Say which with `columns`."
            )
        if not alike and wanted.isdecimal() and not self.numbered:
            alike = self.own_columns[int(wanted) - 1 : int(wanted)]
        return alike[0] if alike else None

    def _given(self, wanted: str) -> str:
        if (column := self.named(wanted)) is None:
            hint = suggest(wanted, self.columns)
            raise InputError(f"{self.source.path}: no column '{wanted}'. {hint}")
        return column

    def find(self, name: str) -> str | None:
        """The file's column for one of our names, by the `columns` option or by spelling."""
        wanted = self.source.columns.get(name)
        if wanted is None:
            return self.named(name)
        if isinstance(wanted, str):
            return self._given(wanted)
        return "/".join(map(self._given, wanted))

    def require(self, name: str) -> str:
        if (column := self.find(name)) is None:
            shown = ", ".join(list(self.columns)[:20])[:400]
            found = f"its columns have no header, and count {shown}" if self.numbered else shown
            raise InputError(
                f"{self.source.path}: no column '{name}' (found: {found}). "
                f"Say which it is with `columns: {{{name}: ...}}`."
            )
        return column

    def fault(self, row: int, column: str, problem: str) -> InputError:
        place = f"{self.row_word} {self.rows[row]}, column '{column}'"
        return InputError(f"{self.source.path}, {place}: {problem}")

    def numbers(self, column: str) -> Floats:
        """Float64, with NaN for a missing cell."""
        if column not in self.columns:
            raise InputError(f"{self.source.path}: only ids can join columns, not '{column}'.")
        cells = self.columns[column]
        text = spelling.is_text(cells)
        if not (text and self.decimal == ",") and (values := spelling.as_floats(cells)) is not None:
            return values
        plain = spelling.plain_numbers(cells, self.decimal) if text else cells
        if (values := spelling.as_floats(plain)) is not None:
            return values
        row = spelling.first_non_number(plain)
        raise self.fault(row, column, _not_a_number(str(cells[row]).strip(), self.decimal))

    def finite(self, column: str) -> Floats:
        values = self.numbers(column)
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            problem = "a finite number is needed. Fill it in or remove the row."
            raise self.fault(bad[0], column, problem)
        return values

    def ticks_per_second(self, column: str) -> float:
        """From `time_unit`, or from a header such as 'Time (ms)'."""
        source, stated = self.source, split_time_unit(column)[1]
        assert isinstance(source, TimedSource)
        if stated is None or stated == source.time_unit:
            return source.ticks_per_second
        if source.time_unit is None and stated in PER_SECOND:
            return PER_SECOND[stated]
        raise InputError(
            f"{source.path}: the header '{column}' gives times in {stated}. Set `time_unit: "
            f"{stated}`{' with `rate`' * (stated == 'samples')}, or correct the header."
        )

    def seconds(self, column: str, *, required: bool = True) -> Floats:
        """Times; without `required`, NaN where one is missing."""
        if (stamps := self._stamps(column)) is not None:
            return self._stamped_seconds(column, stamps, required=required)
        values = self.finite(column) if required else self.numbers(column)
        if len(bad := np.flatnonzero(np.isinf(values))):
            raise self.fault(bad[0], column, "the time is infinite. Remove the row.")
        return values / self.ticks_per_second(column)

    def _stamps(self, column: str) -> Stamps | None:
        return read_stamps(self.columns[column]) if column in self.columns else None

    def _stamped_seconds(self, column: str, stamps: Stamps, *, required: bool) -> Floats:
        if len(bad := np.flatnonzero(stamps.unread | (required & np.isnan(stamps.seconds)))):
            problem = (
                f"'{str(self.text(column)[bad[0]])[:60]}' is unclear, or unlike the other times. "
                "Write them all as 14:05:09.250, or all as 2024-03-10 14:05:09.250."
            )
            raise self.fault(bad[0], column, problem)
        source = self.source
        in_trial = getattr(source, "time_reference", None) not in (None, "recording")
        is_length = source.kind == "trials" and column == self.find("duration")
        if stamps.days is None and (in_trial or is_length or getattr(source, "every", None)):
            return stamps.seconds
        if source.kind == "trials" and not required:  # It may be no event, so it moves no clock.
            return replace(self.clock).place(stamps, Notes())
        return self.clock.place(stamps, self.notes)

    def _stamped_attribute(self, column: str) -> Floats | None:
        """Where trials start at times of day, their other times are events or lengths."""
        start = self.find("start") if self.source.kind == "trials" else None
        if not start or self._stamps(start) is None:
            return None
        if (stamps := self._stamps(column)) is None or stamps.unread.any():
            return None
        times = self.seconds(column, required=False)
        after = (times - self.seconds(start, required=False))[present := ~np.isnan(times)]
        # An event keeps close to its trial's start; a reaction time keeps close to 0.
        if abs(np.median(after)) < 3600 and np.ptp(after) <= np.ptp(times[present]):
            return times + getattr(self.source, "shift", 0.0)
        return stamps.seconds if stamps.days is None else None

    def text(self, column: str) -> pa.Array:
        """Strings as typed, with '' for a missing cell."""
        cells = self.columns[column]
        if pa.types.is_floating(cells.type):
            cells = pc.if_else(pc.is_nan(cells), None, cells)
        text = pc.fill_null(spelling.trimmed(cells.cast(pa.string())), "")
        plain = pc.all(pc.string_is_ascii(text)).as_py()
        return text if plain else pc.replace_substring(text, "\u00a0", " ")

    def ids(self, name: str) -> pa.Array:
        """One of our id columns. Where `columns` lists several for it, they are joined by '/'."""
        wanted = self.source.columns.get(name)
        parts = map(self._given, wanted) if isinstance(wanted, list) else [self.require(name)]
        return self.joined_ids(parts)

    def joined_ids(self, columns: Iterable[str]) -> pa.Array:
        parts = []
        for column in columns:
            parts.append(cells := self.text(column))
            if (row := pc.index(cells, "").as_py()) >= 0:
                raise self.fault(row, column, "the id is missing. Fill it in, or remove the row.")
        return parts[0] if len(parts) == 1 else pc.binary_join_element_wise(*parts, "/")

    def attribute(self, column: str) -> pa.Array:
        """Numbers or booleans if every cell is one, else text. Codes such as 007 stay text."""
        if (times := self._stamped_attribute(column)) is not None:
            return pa.array(times, from_pandas=True)
        cells = self.columns[column]
        if not spelling.is_text(cells):
            return cells
        text = self.text(column)
        if not pc.any(pc.match_substring_regex(text, r"^0\d+$|^\d{16,}$")).as_py():
            if spelling.as_floats(plain := spelling.plain_numbers(text, self.decimal)) is not None:
                if pair := spelling.one_number_twice(plain):
                    self.notes.assume(
                        f"in column '{column}', '{pair[0]}' and '{pair[1]}' are different labels"
                    )
                return plain if pair else plain.cast(pa.float64())
            if any(spelling.as_floats(spelling.plain_numbers(text, m)) is not None for m in ".,"):
                self.numbers(column)  # Numbers with an unsettled decimal mark: say so.
        missing = pc.is_in(text, pa.array(["", "NaN", "nan", "#N/A", "<NA>"]))
        text = pc.if_else(missing, None, text)
        labels = text.drop_null().unique()
        if set(pc.ascii_lower(labels).to_pylist()) <= {"true", "false"}:
            return pc.equal(pc.ascii_lower(text), "true")
        if note := merging_note(column, labels[:_MOST_LABELS].to_pylist()):
            self.notes.assume(note)
        return text


def _not_a_number(cell: str, decimal: str | None) -> str:
    if re.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)?", cell) and ("," in cell or decimal == ","):
        return (
            f"the decimal mark of '{cell}' is unclear, or unlike the rest of the file. "
            'Set `decimal: ","` or `decimal: "."`, and use one mark throughout.'
        )
    if re.search(r"\d:\d\d", cell):
        return (
            f"'{cell[:60]}' is not a number, or a time that can be read in only one way. Write "
            "times as seconds, as 14:05:09.250 or as 2024-03-10 14:05:09.250."
        )
    return f"'{cell[:60]}' is not a number. Correct it, or leave the cell empty."


def join(batches: Iterable[Batch]) -> Batch:
    first, *rest = batches
    for batch in rest:
        if list(batch.columns) != list(first.columns) or batch.decimal not in (first.decimal, None):
            raise InputError(
                f"{batch.source.path}: its columns or decimal mark differ from those of "
                f"{first.source.path}. Save them alike."
            )
    columns = {
        name: pa.concat_arrays([cells, *(batch.columns[name].cast(cells.type) for batch in rest)])
        for name, cells in first.columns.items()
    }
    return replace(first, columns=columns, rows=np.concatenate([b.rows for b in (first, *rest)]))
