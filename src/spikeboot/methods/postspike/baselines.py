"""Baselines of the SpTA that need no resampling."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.methods.postspike.signal import RectifiedSignal
from spikeboot.methods.postspike.triggers import Triggers, ranks
from spikeboot.resampling.nulls.jitter import add_density

_INCREMENT = 0.001


@lru_cache(maxsize=8)
def increment_shifts(span: float, rate: float) -> Floats:
    """Equal chances for shifts in steps of 1 ms, up to `span` seconds either way."""
    steps = round(span / _INCREMENT)
    shifts = np.rint(np.arange(-steps, steps + 1) * _INCREMENT * rate).astype(int)
    return np.bincount(shifts - shifts[0]) / len(shifts)


@dataclass(frozen=True)
class Interior:
    """The spikes far from every edge. One wide sum of their snippets serves all the baselines."""

    samples: Ints
    first: int
    total: Floats

    @classmethod
    def of(
        cls, signal: RectifiedSignal, triggers: Triggers, reach: tuple[int, int], margin: int
    ) -> "Interior":
        """`triggers` fit the sample lags `reach`, and the sum runs `margin` further each way."""
        samples, first = triggers.samples[triggers.room > margin], reach[0] - margin
        return cls(samples, first, signal.snippet_sum(samples, first, reach[1] + margin))

    def others(self, triggers: Triggers) -> Triggers:
        before = np.append(-1, self.samples)[ranks(self.samples, triggers.samples)]
        return triggers[np.flatnonzero(before != triggers.samples)]

    def shifted_sum(self, shifts: Floats, first: int, stop: int) -> Floats:
        reach = len(shifts) // 2
        wide = self.total[first - reach - self.first : stop + reach - self.first]
        return np.convolve(wide, shifts, mode="valid")


def shifted_sum(
    signal: RectifiedSignal, triggers: Triggers, shifts: Floats, first: int, stop: int
) -> Floats:
    """The expected sum of snippets when each spike moves at random, with no Monte Carlo error.

    For spikes that cannot reach the end of their range it is a wider sum, convolved with `shifts`.
    """
    if not len(triggers):
        return np.zeros(stop - first)
    reach = len(shifts) // 2
    free = triggers.room >= reach
    wide = signal.snippet_sum(triggers.samples[free], first - reach, stop + reach)
    total = np.convolve(wide, shifts, mode="valid")
    if not free.all():
        samples, density = _landing_density(triggers[~free], shifts)
        total += signal.snippet_sum(samples, first, stop, density)
    return total


def passing_mean(
    signal: RectifiedSignal,
    triggers: Triggers,
    passing: Bools,
    shifts: Floats,
    first: int,
    stop: int,
) -> Floats:
    """The mean SpTA of the shifted spikes whose snippets then pass the threshold."""
    samples, density = _landing_density(triggers, shifts)
    samples, density = samples[passing[samples]], density[passing[samples]]
    return signal.snippet_sum(samples, first, stop, density) / density.sum()


def _landing_density(triggers: Triggers, shifts: Floats) -> tuple[Ints, Floats]:
    """The samples that shifted spikes can land on, and the expected number on each."""
    reach = len(shifts) // 2
    low = np.maximum(triggers.earliest, triggers.samples - reach)
    high = np.minimum(triggers.latest, triggers.samples + reach)
    # Close up the stretches that no spike reaches: both bounds rise with time.
    fresh = high - np.maximum(low - 1, np.append(-1, high[:-1]))
    skipped = high + 1 - np.cumsum(fresh)
    density = np.zeros(fresh.sum())
    earliest, latest = triggers.earliest - skipped, triggers.latest - skipped
    add_density(triggers.samples - skipped, earliest, latest, shifts, density)
    return np.arange(len(density)) + np.repeat(skipped, fresh), density


def linear_baseline(sptas: Floats) -> Floats:
    """The least-squares line through each SpTA. Lags are the last axis."""
    x = np.arange(sptas.shape[-1]) - (sptas.shape[-1] - 1) / 2
    return sptas.mean(axis=-1, keepdims=True) + (sptas @ x)[..., None] * x / (x @ x or 1.0)


def contrast_of(curve: Floats, edges: Ints) -> Floats:
    """Equation 2.2 for each window. `edges` count from the curve's first point."""
    sums = np.zeros(len(curve) + 1)
    (curve - curve.sum() / len(curve)).cumsum(out=sums[1:])
    at = sums[edges]
    before, during, after = ((at[:, 1:] - at[:, :-1]) / (edges[:, 1:] - edges[:, :-1])).T
    return during - (before + after) / 2
