"""When each unit and channel was observed. Time that wasn't recorded is never silence."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats

GAP_COLUMNS = ("source", "name", "start", "stop", "reason")
"""A row of the table `unobserved`. A null source is every source, and a null name all its units or
channels. Times that it doesn't list were observed."""
_ROUNDING = 1e-6
"""Seconds by which a window may overhang observed time: less than any recording clock's tick."""


@dataclass(frozen=True, eq=False)
class Intervals:
    """Sorted stretches [start, stop) that neither overlap nor touch. An end may be infinite."""

    starts: Floats
    stops: Floats

    @classmethod
    def of(cls, pairs: ArrayLike) -> "Intervals":
        """The union of any (start, stop) pairs. Empty ones, and those with NaN, add nothing."""
        given = np.asarray(pairs, dtype=float).reshape(-1, 2)
        given = given[given[:, 1] > given[:, 0]]
        starts, stops = given[np.argsort(given[:, 0], kind="stable")].T
        reached = np.maximum.accumulate(stops)
        apart = np.ones(len(starts) + 1, bool)
        apart[1:-1] = starts[1:] > reached[:-1] + _ROUNDING
        return cls(starts[apart[:-1]], reached[apart[1:]])

    @classmethod
    def always(cls) -> "Intervals":
        return cls.of([-np.inf, np.inf])

    @property
    def pairs(self) -> Floats:
        return np.column_stack([self.starts, self.stops])

    @property
    def duration(self) -> float:
        return float(np.sum(self.stops - self.starts))

    @cached_property
    def is_always(self) -> bool:
        return len(self) == 1 and self.starts[0] == -np.inf and self.stops[0] == np.inf

    def __len__(self) -> int:
        return len(self.starts)

    def __invert__(self) -> "Intervals":
        return Intervals.of(np.concatenate([[-np.inf], self.pairs.ravel(), [np.inf]]))

    def __or__(self, other: "Intervals") -> "Intervals":
        return Intervals.of(np.vstack([self.pairs, other.pairs]))

    def __and__(self, other: "Intervals") -> "Intervals":
        if self.is_always or other.is_always:
            return other if self.is_always else self
        many, one = (self, other) if len(other) == 1 else (other, self)
        if len(one) != 1:
            return ~(~self | ~other)
        starts, stops = np.maximum(many.starts, one.starts), np.minimum(many.stops, one.stops)
        kept = stops > starts + _ROUNDING
        return Intervals(starts[kept], stops[kept])

    def holds(self, times: ArrayLike) -> Bools:
        return np.searchsorted(self.pairs.ravel(), np.asarray(times, float), "right") % 2 == 1

    def within(self, sorted_times: Floats) -> Floats:
        """Those of the times that it `holds`."""
        firsts, ends = sorted_times.searchsorted(self.starts), sorted_times.searchsorted(self.stops)
        if len(self) == 1:
            return sorted_times[firsts[0] : ends[0]]
        counts = ends - firsts
        return sorted_times[np.arange(counts.sum()) + np.repeat(ends - counts.cumsum(), counts)]

    def covers(self, starts: ArrayLike, stops: ArrayLike) -> Bools:
        """Whether each window lies wholly within one stretch. One with a NaN edge doesn't."""
        latest = np.searchsorted(self.starts, np.asarray(starts, float) + _ROUNDING, "right")
        reach = np.concatenate([[-np.inf], self.stops])[latest]
        return (np.asarray(stops, float) - _ROUNDING <= reach) & ~np.isnan(starts)


class ObservedTime:
    """The table `unobserved`, read by source and name."""

    def __init__(self, gaps: pd.DataFrame | None) -> None:
        self._gaps: dict[tuple[str | None, str | None], Intervals] = {}
        groups = () if gaps is None else gaps.groupby(["source", "name"], dropna=False)
        for keys, rows in groups:
            source, name = (None if pd.isna(key) else key for key in keys)
            self._gaps[source, name] = Intervals.of(rows[["start", "stop"]])
        self._shared: dict[str, Intervals] = {}

    def of(self, source: str, name: str | None = None) -> Intervals:
        """Without a name, the time in which the source as a whole was observed."""
        if source not in self._shared:
            self._shared[source] = self._without([(None, None), (source, None)])
        if name is None or (source, name) not in self._gaps:
            return self._shared[source]
        return self._shared[source] & ~self._gaps[source, name]

    def _without(self, keys: Iterable[tuple[str | None, str | None]]) -> Intervals:
        gaps = [self._gaps[key].pairs for key in keys if key in self._gaps]
        return ~Intervals.of(np.vstack(gaps) if gaps else [])


def just_after(times: ArrayLike) -> Floats:
    """Where a stretch must stop to hold these times, even once both are shifted."""
    times = np.asarray(times, dtype=float)
    return times + np.fmax(_ROUNDING / 1000, np.spacing(np.abs(times)))


def holding_ends(pairs: ArrayLike, times: Floats) -> Floats:
    """Others' intervals often end on their last spike, which must stay inside."""
    starts, stops = np.asarray(pairs, dtype=float).reshape(-1, 2).T
    return np.column_stack([starts, np.where(np.isin(stops, times), just_after(stops), stops)])
