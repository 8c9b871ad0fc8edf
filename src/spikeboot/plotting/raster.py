"""Spike rasters with their peri-event time histograms."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import cycle
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes

from spikeboot.arrays import Floats
from spikeboot.methods.shared.binning import split_by_windows
from spikeboot.plotting.style import COLOURS, GREY, PALE

_BINS = 400
_MOST_SPIKES = 20_000


def aligned_spikes(spikes: Floats, events: Floats, span: tuple[float, float]) -> list[Floats]:
    """Each trial's spike times, counted from its event."""
    trials = split_by_windows(spikes, events + span[0], events + span[1])
    return [times - event for times, event in zip(trials, events, strict=True)]


def smoothed_rate(
    trials: Sequence[Floats], span: tuple[float, float], smoothing: float
) -> tuple[Floats, Floats]:
    """Times, and spikes a second under a half-Gaussian, so that no rate rises before its cause."""
    times, weights = _smoother(*span, smoothing)
    return times, weights @ np.histogram(np.concatenate(trials), _BINS, span)[0] / len(trials)


@lru_cache(maxsize=4)
def _smoother(start: float, stop: float, smoothing: float) -> tuple[Floats, Floats]:
    step = (stop - start) / _BINS
    times = start + step * (np.arange(_BINS) + 0.5)
    lags = times[:, None] - times
    # The first points have little to look back on, so they may look ahead as far as the event.
    counted = (lags >= 0) | (times < min(start + smoothing, 0))
    weights = np.exp(-0.5 * (lags / smoothing) ** 2) * counted
    return times, weights / (step * weights.sum(axis=1, keepdims=True))


def plot_raster(
    raster: Axes,
    psth: Axes,
    groups: Mapping[str, Sequence[Floats]],
    span: tuple[float, float],
    *,
    event: str,
    window: tuple[float, float] | None = None,
    smoothing: float = 0.015,
    colours: Sequence[object] = COLOURS,
) -> None:
    """Stack groups of aligned trials in `raster`, with a rate for each in `psth`, in one colour."""
    first, middles = 0, []
    psth.sharex(raster)
    for (name, trials), colour in zip(groups.items(), cycle(colours)):
        times = np.concatenate(trials)
        rows = first + np.repeat(np.arange(len(trials)), [len(trial) for trial in trials])
        # Dense rasters would make a vector file of megabytes.
        dense = len(times) * len(groups) > _MOST_SPIKES
        raster.plot(times, rows, "|", ms=1.5, mew=0.5, color=colour, rasterized=dense)
        psth.plot(*smoothed_rate(trials, span, smoothing), color=colour, lw=0.9, label=name)
        middles.append(first + (len(trials) - 1) / 2)
        first += len(trials)
    for axes in (raster, psth):
        axes.axvline(0, color=GREY, lw=0.6)
        axes.set_xlim(span)
        if window is not None:
            axes.axvspan(*window, color=PALE, alpha=0.5, lw=0, zorder=0)
    raster.set(xlabel=f"Time from {event} (s)", ylabel="Trial", ylim=(first, -1))
    if len(groups) > 1:
        every = -(-len(groups) // 12)
        names = [fill(name, 12, max_lines=3, placeholder="…") for name in groups]
        raster.set_yticks(middles[::every], names[::every])
    psth.set(ylabel="Rate (spikes/s)", ylim=(0, None))
    psth.tick_params(labelbottom=False)
