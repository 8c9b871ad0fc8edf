"""The mark that `spikeboot inspect` leaves for what only the user knows."""

from collections.abc import Mapping
from typing import Any

UNKNOWN = "???"
_TO_FILL_IN = {
    "axes": "what each axis counts, such as unit, trial, channel, time or direction",
    "body_parts": "the body part that gives the position",
    "columns": "the column's name, or its number from 1",
    "count": "the number of trials",
    "dtype": "the samples' type, such as int16",
    "duration": "a trial's length in seconds",
    "every": "the seconds from one trial's start to the next",
    "n_columns": "the number of channels",
    "path": "the file that holds them",
    "rate": "the samples, frames or bins a second",
    "select": "the units or channels to read",
    "start": "when the first sample or bin starts, in seconds",
    "time_reference": "`trial` if times count from each trial's start, or else `recording`",
    "time_unit": "s, ms or us, or else samples together with `rate`",
    "variable": "the name of what to read",
}


def is_unknown(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(map(is_unknown, value.values()))
    if isinstance(value, list | tuple):
        return any(map(is_unknown, value))
    return isinstance(value, str) and value == UNKNOWN


def to_fill_in(options: Mapping[str, Any]) -> list[str]:
    """What belongs in the place of each mark."""
    return [
        f"`{key}` with {_TO_FILL_IN.get(key, 'its value')}"
        for key, value in options.items()
        if is_unknown(value)
    ]


def require_filled_in(options: Any) -> None:
    if isinstance(options, Mapping) and (wanted := to_fill_in(options)):
        raise ValueError(f"{UNKNOWN} marks what only you know. Fill in {'; '.join(wanted)}.")
