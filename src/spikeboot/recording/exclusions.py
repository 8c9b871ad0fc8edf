"""The user's `exclude`, from a config or from memory, as rows of the table `unobserved`."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from spikeboot.errors import InputError, suggest
from spikeboot.labels import without_point

Gap = tuple[str | None, str | None, float, float, str]
_SOURCES = {"unit": ("spikes",), "channel": ("emg", "signals")}


def excluded_gaps(
    place: str, entries: Iterable[Any], names: Mapping[str, Collection[str]]
) -> Iterator[Gap]:
    """Each entry has `start`, `stop`, `unit` and `channel`, any of which may be None."""
    for one in entries:
        start = -np.inf if one.start is None else float(one.start)
        stop = np.inf if one.stop is None else float(one.stop)
        if one.unit is None and one.channel is None and (one.start, one.stop) != (None, None):
            yield None, None, start, stop, "excluded"
        for what, sources in _SOURCES.items():
            if (given := getattr(one, what)) is None:
                continue
            known = [name for source in sources for name in names.get(source, ())]
            # A column of whole numbers with gaps in it is often written as floats.
            name = str(given) if str(given) in known else without_point(str(given))
            if name not in known:
                raise InputError(f"{place}: there is no {what} '{name}'. {suggest(name, known)}")
            yield from (
                (s, name, start, stop, "excluded") for s in sources if name in names.get(s, ())
            )
