"""The integrated cross-correlation synchrony index (ICCSI) of every pair of units and trial."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel
from spikeboot.errors import InputError
from spikeboot.methods.shared.binning import EDGE, bin_index, edge_tolerance

MOST_UNITS = 500
MOST_POINTS = 20_000_000
"""Trials x times of one pair, which are held in memory together."""
_VALUES_PER_CHUNK = 2_000_000


@dataclass(frozen=True)
class IccsiResult:
    times: Floats
    """Each window's centre, in seconds from the trial's start."""
    pairs: Ints
    """(pairs, 2) indices of units, in the order (0, 1), (0, 2), ..., (1, 2), ..."""
    curves: Floats
    """(pairs, trials, times). NaN where a window holds no pair of spikes."""
    chance: float
    """The index expected of independent units with steady rates."""


def unit_pairs(n_units: int) -> Ints:
    return np.column_stack(np.triu_indices(n_units, 1))


def chance_level(half_width: float, max_lag: float, near_lag: float) -> float:
    """A little above near_lag/max_lag, since long lags fit into a window less often."""
    near, far = (min(1.0, lag / (2 * half_width)) for lag in (near_lag, max_lag))
    return near * (2 - near) / (far * (2 - far))


class Sweep:
    """Spikes cut into trials, each with the range of windows that hold it."""

    def __init__(
        self,
        trains: Sequence[Floats],
        starts: Floats,
        *,
        duration: float,
        half_width: float,
        max_lag: float,
        near_lag: float,
        step: float,
    ) -> None:
        self.times = _grid(duration, half_width, step, len(starts))
        if not 0 < near_lag < min(max_lag, 2 * half_width):
            raise InputError(
                f"near_lag is {near_lag:g} s. It must be positive, and below both max_lag and "
                "twice half_width."
            )
        if len(trains) > MOST_UNITS:
            raise InputError(f"units: there are {len(trains):,}. List at most {MOST_UNITS}.")
        self.pairs = unit_pairs(len(trains))
        self.chance = chance_level(half_width, max_lag, near_lag)
        tolerance = float(edge_tolerance(np.abs(starts).max() + duration))
        # Spikes a whole window apart share no window, whatever max_lag is.
        self._lags = np.minimum(np.array([near_lag, max_lag]), 2 * half_width - 2 * tolerance)
        self._lags += tolerance
        edges = np.array([starts, starts + duration]) + tolerance
        ranges = [np.searchsorted(train, edges, side="right").T.tolist() for train in trains]
        pieces = [
            train[first:last]
            for train, bounds in zip(trains, ranges, strict=True)
            for first, last in bounds
        ]
        counts = np.array([len(piece) for piece in pieces], dtype=np.int64)
        self.spike_counts = counts.reshape(len(trains), len(starts))
        self._offsets = np.concatenate([[0], np.cumsum(counts)])
        self._spikes = np.concatenate([np.zeros(0), *pieces])
        origin = np.repeat(np.tile(starts, len(trains)), counts)
        # Window k is (k step, k step + 2 half_width], so it holds a spike for enters <= k < leaves.
        self._enters, self._leaves = (
            np.clip(-bin_index(-self._spikes, -(origin + shift), step), 0, len(self.times))
            for shift in (2 * half_width, 0.0)
        )

    def curves(self, pairs: Ints) -> Floats:
        shape = (len(pairs), self.spike_counts.shape[1], len(self.times))
        out = np.empty(shape)
        _sweep(self._spikes, self._enters, self._leaves, self._offsets, pairs, self._lags, out)
        return out

    def chunks(self) -> Iterator[tuple[slice, Floats]]:
        """The curves of a few pairs at a time, with their rows of `pairs`."""
        size = max(1, _VALUES_PER_CHUNK // (self.spike_counts.shape[1] * len(self.times)))
        for first in range(0, len(self.pairs), size):
            rows = slice(first, first + size)
            yield rows, self.curves(self.pairs[rows])


def _grid(duration: float, half_width: float, step: float, n_trials: int) -> Floats:
    if not (half_width > 0 and step > 0):
        raise InputError("half_width and step must be positive numbers of seconds.")
    if not duration + EDGE >= 2 * half_width:
        raise InputError(
            f"half_width is {half_width:g} s, but a window of twice that doesn't fit into trials "
            f"of {duration:g} s. Lower it to {duration / 2:g} or less; if a few trials are much "
            "shorter than the rest, set `duration` instead."
        )
    if n_trials * (duration - 2 * half_width) / step > MOST_POINTS:
        raise InputError(
            f"step is {step:g} s, which gives each pair more than {MOST_POINTS:,} points over its "
            f"{n_trials} trials. Raise it."
        )
    steps = max(0, int(bin_index(duration, 2 * half_width, step)))
    return np.round(half_width + step * np.arange(steps + 1), 9)


def iccsi(
    spike_times: Sequence[ArrayLike],
    *,
    starts: ArrayLike,
    duration: float,
    half_width: float = 10.0,
    max_lag: float = 1.0,
    near_lag: float = 0.025,
    step: float = 0.1,
) -> IccsiResult:
    """Of the spike pairs in (t - half_width, t + half_width] at most `max_lag` apart, the share at
    most `near_lag` apart (equation 2).

    `spike_times` has an array a unit, on the same clock as the trials' `starts`.
    """
    trains = [np.sort(np.asarray(train, dtype=float).ravel()) for train in spike_times]
    origins = np.atleast_1d(np.asarray(starts, dtype=float))
    if len(trains) < 2 or not len(origins):
        raise InputError("Synchrony needs the spike times of two units or more, and a trial.")
    if not all(np.isfinite(times).all() for times in (origins, *trains)):
        raise InputError("spike_times and starts must be finite. Remove NaN padding.")
    sweep = Sweep(
        trains,
        origins,
        duration=duration,
        half_width=half_width,
        max_lag=max_lag,
        near_lag=near_lag,
        step=step,
    )
    return IccsiResult(sweep.times, sweep.pairs, sweep.curves(sweep.pairs), sweep.chance)


@kernel
def _sweep(
    spikes: Floats,
    enters: Ints,
    leaves: Ints,
    offsets: Ints,
    pairs: Ints,
    lags: Floats,
    out: Floats,
) -> None:
    _, n_trials, n_times = out.shape
    changes = np.empty((2, n_times + 1), dtype=np.int64)
    for pair in range(len(pairs)):
        for trial in range(n_trials):
            changes[:] = 0
            for side in range(2):
                own = pairs[pair, side] * n_trials + trial
                other = pairs[pair, 1 - side] * n_trials + trial
                start, stop = offsets[own], offsets[own + 1]
                partners = spikes[offsets[other] : offsets[other + 1]]
                bounds = enters[start:stop], leaves[start:stop]
                _add_changes(spikes[start:stop], bounds, partners, lags, side == 0, changes)
            near, far = 0, 0
            for time in range(n_times):
                near += changes[0, time]
                far += changes[1, time]
                out[pair, trial, time] = near / far if far else np.nan


@kernel
def _add_changes(
    spikes: Floats,
    bounds: tuple[Ints, Ints],
    partners: Floats,
    lags: Floats,
    owns_ties: bool,
    changes: Ints,
) -> None:
    """A pair of spikes enters the window with its later spike and leaves with its earlier one.

    So each spike adds its earlier partners where it enters, and removes its later ones where it
    leaves. One of the two units does both for simultaneous spikes.
    """
    enters, leaves = bounds
    count = len(partners)
    before = after = near_first = near_end = far_first = far_end = 0
    for index in range(len(spikes)):
        time = spikes[index]
        while before < count and partners[before] < time:
            before += 1
        after = before
        while after < count and partners[after] == time:
            after += 1
        while near_first < before and time - partners[near_first] > lags[0]:
            near_first += 1
        while far_first < before and time - partners[far_first] > lags[1]:
            far_first += 1
        near_end, far_end = max(near_end, after), max(far_end, after)
        while near_end < count and partners[near_end] - time <= lags[0]:
            near_end += 1
        while far_end < count and partners[far_end] - time <= lags[1]:
            far_end += 1
        earlier_end, later_first = (after, before) if owns_ties else (before, after)
        changes[0, enters[index]] += earlier_end - near_first
        changes[1, enters[index]] += earlier_end - far_first
        changes[0, leaves[index]] -= near_end - later_first
        changes[1, leaves[index]] -= far_end - later_first
