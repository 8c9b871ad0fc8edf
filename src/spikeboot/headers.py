"""A column's name, however it is spaced or cased, and the time unit that it may state."""

import re
import unicodedata

_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "μs", "usec", "microseconds"), "us"),
    "samples": "samples",
}


def folded(name: str) -> str:
    """A header without its case, and with one space for any run of spaces or underscores."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name)).strip().casefold()


def split_time_unit(name: str) -> tuple[str, str | None]:
    """'Time (ms)' and 'time_ms' are both ('time', 'ms')."""
    match = re.fullmatch(r"(.*?\S) ?[ (\[/] ?(\w+)[)\]]?", folded(name)[:200])
    if match and match[2] in _TIME_UNITS:
        return match[1], _TIME_UNITS[match[2]]
    return folded(name), None
