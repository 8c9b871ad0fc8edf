"""Baselines of the SpTA that need no resampling."""

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.methods.postspike.signal import RectifiedSignal
from spikeboot.methods.postspike.triggers import Selection, Triggers
from spikeboot.resampling.nulls.jitter import add_density

_INCREMENT = 0.001


def increment_shifts(span: float, rate: float) -> Floats:
    """Equal chances for shifts in steps of 1 ms, up to `span` seconds either way."""
    steps = round(span / _INCREMENT)
    shifts = np.rint(np.arange(-steps, steps + 1) * _INCREMENT * rate).astype(int)
    return np.bincount(shifts - shifts[0]) / len(shifts)


def shifted_sum(
    signal: RectifiedSignal, triggers: Triggers, shifts: Floats, first: int, stop: int
) -> Floats:
    """The expected sum of snippets when each spike moves at random, with no Monte Carlo error.

    For spikes that cannot reach the end of their range it is a wider sum, convolved with `shifts`.
    """
    reach = len(shifts) // 2
    room = np.minimum(triggers.samples - triggers.earliest, triggers.latest - triggers.samples)
    free = room >= reach
    wide = signal.snippet_sum(triggers.samples[free], first - reach, stop + reach)
    total = np.convolve(wide, shifts, mode="valid")
    if not free.all():
        samples, density = _landing_density(triggers[~free], shifts)
        total += signal.snippet_sum(samples, first, stop, density)
    return total


def shifted_baseline(
    signal: RectifiedSignal, selection: Selection, shifts: Floats, first: int, stop: int
) -> Floats:
    """The mean SpTA of shifted spikes. Under a threshold, the shifted snippets must pass it."""
    if selection.passing is None:
        return shifted_sum(signal, selection.kept, shifts, first, stop) / len(selection.kept)
    return _passing_mean(signal, selection.candidates, selection.passing, shifts, first, stop)


def _passing_mean(
    signal: RectifiedSignal,
    triggers: Triggers,
    passing: Bools,
    shifts: Floats,
    first: int,
    stop: int,
) -> Floats:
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
    sums = np.append(0, np.cumsum(curve - curve.mean()))
    before, during, after = (np.diff(sums[edges]) / np.diff(edges)).T
    return during - (before + after) / 2
