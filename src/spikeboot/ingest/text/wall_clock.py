"""Times written as 14:05:09.250 or 2024-03-10T14:05:09.250Z, as seconds on one clock."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spikeboot.arrays import Bools, Floats
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.text.spelling import MISSING, is_text, trimmed

_HOUR, _DAY = 3600, 86_400
_DATE = r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[./]\d\d?[./]\d{4}|\d\d?[- ][A-Za-z]{3}[- ]\d{4}"
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
STAMP = re.compile(
    rf"(({_DATE})[T ])?(\d+:\d\d:\d\d(\.\d+)?|\d+:\d\d\.\d+)( ?[AP]M)?(Z|[+-]\d\d:?\d\d)?"
)
_PARTS = (
    rf"^(?P<date>{_DATE})?(?:[T ]?(?P<hour>\d+):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d(?:\.\d+)?))? ?(?P<half>[AP]M)?"
    r" ?(?P<zone>Z|UTC|(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?)?$"
)


def as_number(cell: str) -> str:
    """For finding the header: a time is data, as a number is."""
    return "0.5" if ":" in cell and STAMP.fullmatch(cell) else cell


@dataclass(frozen=True)
class Stamps:
    seconds: Floats
    """Since midnight. NaN for a cell that is missing or unread."""
    days: Floats | None
    """Since 1970, if the cells have dates."""
    zones: Floats
    """Seconds ahead of UTC, or NaN where none is stated."""
    unread: Bools


def read_stamps(cells: pa.Array) -> Stamps | None:
    """None unless the column begins with such times."""
    if pa.types.is_duration(cells.type):
        seconds = cells.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s")
        return Stamps(seconds, None, np.full(len(cells), np.nan), np.zeros(len(cells), bool))
    if pa.types.is_timestamp(cells.type) or pa.types.is_time(cells.type):
        cells = cells.cast(pa.string())
    if not is_text(cells) or not _begins_with_stamps(cells):
        return None
    text = pc.ascii_upper(trimmed(cells))
    missing = pc.or_(text.is_null(), pc.is_in(pc.ascii_lower(text), pa.array(MISSING)))
    text = pc.replace_substring(text, ",", ".")
    # 05:09.250 is minutes and seconds, but 05:09 could be hours and minutes.
    text = pc.replace_substring_regex(text, r"^(\d\d?:\d\d\.\d+)$", r"0:0\1")
    text = pc.replace_substring_regex(text, r"^0:0(\d\d:)", r"0:\1")
    parts = pc.extract_regex(text, _PARTS)

    def part(name: str) -> pa.Array:
        found = pc.struct_field(parts, name)
        return pc.if_else(pc.equal(found, ""), None, found)

    def number(name: str) -> Floats:
        return part(name).cast(pa.float64()).to_numpy(zero_copy_only=False)

    def has(name: str, value: str | None = None) -> Bools:
        found = pc.equal(part(name), value).fill_null(False) if value else part(name).is_valid()
        return found.to_numpy(zero_copy_only=False)

    hour, minute, second = (np.nan_to_num(number(name)) for name in ("hour", "minute", "second"))
    hour = np.where(has("half"), hour % 12 + 12 * has("half", "PM"), hour)
    dates = part("date").dictionary_encode()
    days = pa.array(_days(dates.dictionary.to_pylist()), pa.float64()).take(dates.indices)
    days = days.to_numpy(zero_copy_only=False)
    dated = has("date").any()
    read = ~np.isnan(days) if dated else has("second")
    ahead = _HOUR * np.nan_to_num(number("zone_hour")) + 60 * np.nan_to_num(number("zone_minute"))
    return Stamps(
        np.where(read, _HOUR * hour + 60 * minute + second, np.nan),
        days if dated else None,
        np.where(has("zone"), np.where(has("sign", "-"), -ahead, ahead), np.nan),
        ~read & ~missing.to_numpy(zero_copy_only=False),
    )


def _days(dates: list[str]) -> list[float | None]:
    """Since 1970. None for a date that doesn't exist, or that is 01/02 with no 13/02 to tell."""
    split = [re.split(r"[-/. ]", one) for one in dates]
    slashed = [p for p, one in zip(split, dates, strict=True) if "/" in one and len(p[2]) == 4]
    day_first, month_first = (any(int(parts[i]) > 12 for parts in slashed) for i in (0, 1))

    def days(parts: list[str]) -> float | None:
        day, month, year = parts[::-1] if len(parts[0]) == 4 else parts
        if parts in slashed and day_first == month_first and int(day) != int(month):
            return None
        if parts in slashed and month_first:
            day, month = month, day
        try:
            number = _MONTHS.index(month) + 1 if month.isalpha() else int(month)
            return (date(int(year), number, int(day)) - date(1970, 1, 1)).days
        except ValueError:
            return None

    return list(map(days, split))


def _begins_with_stamps(cells: pa.Array) -> bool:
    for some in (cells[:20], cells):
        if pc.any(pc.match_substring_regex(some, r"^\s*[+-]?[\d.,]+\s*$")[:20]).as_py():
            return False
        timed = some.filter(pc.match_substring(some, ":"))[:1].to_pylist()
        if timed:
            first = timed[0].strip().upper().replace(",", ".")
            return bool(STAMP.match(first) or re.match(rf"({_DATE})[T ]\d", first))
    return False


@dataclass
class WallClock:
    """Seconds count from one midnight, whichever of a recording's files a time is in.

    It is the midnight before the first time read, so that times with and without dates agree.
    """

    day: float | None = None
    zone: float | None = None
    low: float = np.inf
    high: float = -np.inf

    def place(self, stamps: Stamps, notes: Notes) -> Floats:
        if not (present := ~np.isnan(stamps.seconds)).any():
            return stamps.seconds
        times = stamps.seconds - self._zone_differences(stamps.zones, notes)
        if stamps.days is None:
            times[present] += _DAY * self._days_passed(times[present], notes)
            notes.assume("times such as 01:00:05 are seconds from 00:00:00, here 3605")
        else:
            if self.day is None:
                first = int(present.argmax())
                known = round((self.low - times[first]) / _DAY) if self.low <= self.high else 0
                self.day = stamps.days[first] - known
            times += _DAY * (stamps.days - self.day)
            notes.assume(f"times are seconds from 00:00 on {np.datetime64(int(self.day), 'D')}")
        self.low = min(self.low, times[present].min())
        self.high = max(self.high, times[present].max())
        return times

    def _zone_differences(self, zones: Floats, notes: Notes) -> Floats:
        stated = zones[~np.isnan(zones)]
        mixed = self.low <= self.high and self.zone is None and len(stated)
        if self.zone is None and len(stated):
            self.zone = float(stated[0])
        if self.zone is not None and (mixed or not len(stated)):
            notes.assume(f"times that state no zone are in UTC{self.zone / _HOUR:+g}, as others do")
        return np.nan_to_num(zones - (self.zone or 0.0))

    def _days_passed(self, times: Floats, notes: Notes) -> Floats:
        """On a 24-hour dial, the recording ends in its longest pause, or else at midnight.

        The order of rows can't tell: a file sorted by unit goes back at every unit.
        """
        low, high = (self.low, self.high) if self.low <= self.high else (times[0], times[0])
        if times.max() >= _DAY or high - low >= _DAY:
            return np.zeros(len(times))
        days = -np.floor((times - low) / _DAY)
        later = times + _DAY * days
        edges = np.concatenate([[high], np.sort(later[later > high]), [low + _DAY]])
        pauses = np.diff(edges)
        end = int(pauses.argmax())
        if (midnight := (np.floor(low / _DAY) + 1) * _DAY) > high:
            at_midnight = int(np.searchsorted(edges, midnight)) - 1
            if pauses[end] < 4 * max(pauses[at_midnight], _HOUR):
                end = at_midnight
        days -= later > edges[end]
        if days.any():
            notes.assume("the recording runs through midnight")
        return days


_SHARED: ContextVar[WallClock | None] = ContextVar("wall_clock", default=None)


@contextmanager
def one_clock() -> Iterator[None]:
    """The sources that are read within this belong to one recording."""
    token = _SHARED.set(WallClock())
    try:
        yield
    finally:
        _SHARED.reset(token)


def shared_clock() -> WallClock:
    return _SHARED.get() or WallClock()
