"""Responses that are counts in time bins: a row a trial, unit and `time`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError

ON_EDGE = 0.02
"""The share of a bin by which a time may miss an edge, since files round their times."""
_MOST_BINS = 10_000_000


@dataclass(frozen=True)
class TimeBins:
    """Equal bins that touch. `start` is the first one's, in seconds from the trial's start."""

    start: float
    width: float
    count: int

    @classmethod
    def of(cls, times: Floats, place: str = "responses") -> "TimeBins":
        """The bins that begin at these times, which may repeat and may leave some out."""
        starts = np.unique(np.round(pd.unique(times), 9))
        if len(starts) < 2 or not np.isfinite(starts).all():
            raise InputError(f"{place}: `time` must give the starts of two bins or more.")
        steps = np.diff(starts)
        usual = steps[steps < 1.5 * steps.min()].mean()
        places = np.r_[0, np.round(steps / usual).cumsum()]
        bins = cls(starts[0], (starts[-1] - starts[0]) / places[-1], int(places[-1]) + 1)
        if bins.count > _MOST_BINS or np.abs(bins.position(starts) - places).max() > ON_EDGE:
            raise InputError(
                f"{place}: the times ({', '.join(f'{t:g}' for t in starts[:4])}, ...) aren't "
                "evenly spaced. Give each bin's start from its trial's start, with equal bins "
                "that are the same in every trial."
            )
        return bins

    @property
    def stop(self) -> float:
        return self.start + self.count * self.width

    def position(self, times: Floats) -> Floats:
        """In bins from the first edge."""
        return (times - self.start) / self.width

    def nearest(self, times: Floats) -> Ints:
        """The number of the nearest edge."""
        return np.floor(self.position(times) + 0.5).astype(np.int64)


class BinnedCounts:
    def __init__(self, responses: pd.DataFrame, trials: pd.Series) -> None:
        times = responses["time"].to_numpy(dtype=float)
        self.bins = TimeBins.of(times)
        self._n_trials = len(trials)
        self._places = trial_positions(responses, trials) * self.bins.count
        self._places += self.bins.nearest(times)
        self._values = responses["value"].to_numpy(dtype=float)
        self._rows = responses.groupby("unit", observed=True).indices

    def of(self, unit: str) -> Floats:
        """(trials, bins), with NaN for a bin that has no count."""
        counts = np.full(self._n_trials * self.bins.count, np.nan)
        if (rows := self._rows.get(unit)) is not None:
            counts[self._places[rows]] = self._values[rows]
        return counts.reshape(self._n_trials, -1)


def is_binned(responses: pd.DataFrame) -> bool:
    """With one row a trial and unit, a column `time` only describes the trial."""
    return "time" in responses and bool(responses.duplicated(["trial", "unit"]).any())


def trial_positions(responses: pd.DataFrame, trials: pd.Series) -> Ints:
    found = positions(responses["trial"], pd.Index(trials))
    if np.any(found < 0):
        raise InputError("responses: a trial is not in the trials table. Use the same ids in both.")
    return found


def positions(ids: pd.Series, known: pd.Index) -> Ints:
    """Each id's place among the known, or -1. Each distinct id is looked up once."""
    codes, distinct = pd.factorize(ids, use_na_sentinel=False)
    return known.get_indexer(distinct)[codes]
