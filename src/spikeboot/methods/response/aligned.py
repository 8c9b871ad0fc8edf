"""A unit's spikes around its events, on a grid that is too fine to matter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.methods.response.spans import Span
from spikeboot.methods.shared.binning import count_before
from spikeboot.resampling.nulls.trial_rotations import TrialRotations, runs_of

_WINDOW_BINS, _MOST_BINS = 1000, 4000
_ROUNDINGS = (1.5e-4, 1.5e-5, 1.5e-6)
"""Seconds by which a time may miss its tick, if a file kept four decimals, five, or more."""
_FEWEST_TICKS = 5
_SLACK = 1e-4
"""In bins."""


@dataclass(frozen=True)
class Clock:
    """Times from the event are `phase` plus a whole number of ticks."""

    tick: float
    phase: float


@dataclass(frozen=True)
class Aligned:
    """The baseline's bins come first, and the window's follow from `first`."""

    rotations: TrialRotations
    overlaps: Bools
    first: int
    step: float
    times: Floats
    """Each bin's start."""
    tick: float
    """0 if the times show none."""
    trials: Ints
    latencies: Floats
    bins: Ints
    """These three have an entry for each spike in the window, in order of trial and time."""

    @property
    def n_bins(self) -> int:
        return len(self.times)

    @property
    def n_trials(self) -> int:
        return int(self.rotations.sizes.sum())

    @property
    def has_gap(self) -> bool:
        """Whether the window doesn't follow straight on from a baseline."""
        lag = self.times[self.first] - self.times[self.first - 1]
        return not self.first or abs(lag / self.step - 1) > 0.5

    def time(self, edge: float) -> float:
        """Of a place in the window, in bins from the start of the grid."""
        return float(self.times[self.first] + (edge - self.first) * self.step)

    def rate(self, start: int, stop: int) -> float:
        count = self.rotations.before[stop] - self.rotations.before[start]
        return float(count / ((stop - start) * self.step * self.n_trials))

    @cached_property
    def dispersion(self) -> Floats:
        """For each width in bins, a count's variance over Poisson's: 1, or more with bursts."""
        n, total = self.n_bins, self.rotations.before[-1]
        shares = np.arange(1, n // 2 + 1) / n
        ratios = self.rotations.noise[1 : n // 2 + 1] / (total * shares * (1 - shares))
        return np.maximum.accumulate(np.r_[1, ratios, np.ones(n - n // 2)])


class Aligner:
    def __init__(
        self,
        spikes: Floats,
        events: Floats,
        window: Span,
        baseline: Span | None,
        tick: float | None,
        actual: Floats | None = None,
    ) -> None:
        """All times are sorted. `actual` are the events' own, if the trials were laid apart."""
        self._spikes, self._events, self._window = spikes, events, window
        spans = [window, *([baseline] if baseline else [])]
        self._within = {span: _within(spikes, events, span) for span in spans}
        times = np.concatenate([times for _, times in self._within.values()])
        length, joined = window[1] - window[0], sum(stop - start for start, stop in spans)
        self._step = max(length / _WINDOW_BINS, min(joined / _MOST_BINS, length / 20))
        self._clock = Clock(tick, times[0]) if tick and len(times) else clock_of(times, length)
        if self._clock:
            ticks = max(1, int(self._step / self._clock.tick + 0.5 + _SLACK))
            self._step = ticks * self._clock.tick
            self._within = {}
        self._runs, self._overlaps = runs_of(events if actual is None else actual, joined)

    def __call__(self, baseline: Span | None) -> Aligned:
        trials, latencies, bins, times = self._binned(self._window, from_stop=False)
        runs, every, first = self._runs[trials], bins, 0
        if baseline:
            others, _, earlier, before = self._binned(baseline, from_stop=True)
            first, times = len(before), np.r_[before, times]
            runs, every = np.r_[self._runs[others], runs], np.r_[earlier, bins + first]
        rotations = TrialRotations(runs, every, np.bincount(self._runs), len(times))
        tick = self._clock.tick if self._clock else 0.0
        grid = (first, self._step, times, tick)
        return Aligned(rotations, self._overlaps, *grid, trials, latencies, bins + first)

    def _binned(self, span: Span, *, from_stop: bool) -> tuple[Ints, Floats, Ints, Floats]:
        """Spikes' trials, times and bins, and the bins' starts. Part of a bin is left out."""
        # A tick on an edge belongs to its bin, though its spikes' times may fall just outside.
        margin = self._clock.tick / 2 if self._clock else 0.0
        wider = (span[0] - margin, span[1] + margin)
        trials, times = self._within.get(span) or _within(self._spikes, self._events, wider)
        count = int((span[1] - span[0]) / self._step + 0.05)
        start = span[1] - count * self._step if from_stop else span[0]
        if clock := self._clock:
            # With as many ticks in every bin, the clock itself can't look like a response.
            origin = np.ceil((start - clock.phase) / clock.tick - 0.05)
            ticks = np.rint((times - clock.phase) / clock.tick) - origin
            bins = ticks.astype(np.int64) // round(self._step / clock.tick)
        else:
            bins = np.floor((times - start) / self._step + _SLACK).astype(np.int64)
        kept = (bins >= 0) & (bins < count)
        return trials[kept], times[kept], bins[kept], start + self._step * np.arange(count)


def _within(spikes: Floats, events: Floats, span: Span) -> tuple[Ints, Floats]:
    firsts = count_before(spikes, events + span[0])
    counts = count_before(spikes, events + span[1]) - firsts
    trials = np.arange(len(events)).repeat(counts)
    places = np.arange(len(trials)) + (firsts - counts.cumsum() + counts)[trials]
    return trials, spikes[places] - events[trials]


def clock_of(times: Floats, length: float) -> Clock | None:
    """The ticks that these times lie on, if any do and several fit in `length`."""
    ordered = np.sort(times)
    gaps = np.diff(ordered)
    for rounding in _ROUNDINGS:
        steps = gaps[gaps > rounding]
        if len(steps) < _FEWEST_TICKS - 1 or steps.min() > length / _FEWEST_TICKS:
            continue
        usual = steps[steps < 1.5 * steps.min() + rounding / 2].mean()
        ticks = np.r_[0, np.rint(gaps / usual).cumsum()]
        centred = ticks - ticks.mean()
        tick = centred @ ordered / (centred @ centred)
        misses = ordered - tick * ticks
        if np.ptp(misses) <= min(2 * rounding, tick / 2):
            return Clock(float(tick), float(misses.mean()))
    return None
