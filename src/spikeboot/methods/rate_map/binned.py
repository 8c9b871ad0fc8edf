"""A variable's frames in bins: what all the units of a recording are mapped against."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, prod

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.rate_map.frames import Frames, frames_of, samples
from spikeboot.methods.rate_map.grid import FEWEST_BINS
from spikeboot.resampling.nulls.joined_shifts import distinct_shifts

USUAL_SMOOTHING = 1.5
"""In bins."""
MOST_BINS = 500
USUAL_SPEEDS = 0.995
"""The share of frames that a map of speed spans. The fastest few are mostly errors of tracking."""
_OPEN = 0.6
"""The share of its bounding box that an open field fills, which a track or a maze doesn't."""
_KERNEL_REACH = 4
_SLACK = 1e-6


@dataclass(frozen=True, eq=False)
class Behaviour:
    """Maps are indexed [x] or [x, y]."""

    frames: Frames
    edges: tuple[Floats, ...]
    smoothing: tuple[float, ...]
    """The Gaussian's SD along each axis, in the variable's units."""
    period: float | None
    is_speed: bool
    is_open_field: bool = False
    """Whether it has a grid score. Units that were observed for less of the time share this."""

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(edges) - 1 for edges in self.edges)

    @cached_property
    def size(self) -> int:
        return prod(self.shape)

    @cached_property
    def centres(self) -> tuple[Floats, ...]:
        return tuple((edges[1:] + edges[:-1]) / 2 for edges in self.edges)

    @cached_property
    def widths(self) -> Floats:
        return np.array([edges[1] - edges[0] for edges in self.edges])

    @cached_property
    def bins(self) -> Ints:
        """Each frame's bin, in the flattened map."""
        axes = zip(self.edges, self.frames.values.T, strict=True)
        places = [edges[1:-1].searchsorted(values, "right") for edges, values in axes]
        return np.ravel_multi_index(places, self.shape)

    @cached_property
    def n_shifts(self) -> int:
        """How many distinct shifts there are. No p-value is under its reciprocal."""
        series = self.frames.values
        if self.period:
            angles = 2 * np.pi / self.period * series
            series = np.hstack([np.cos(angles), np.sin(angles)])
        return distinct_shifts(series)

    @cached_property
    def occupancy(self) -> Floats:
        """Seconds in each bin."""
        return self.in_parts(1)[1].reshape(self.shape)

    def in_parts(self, n_parts: int) -> tuple[Ints, Floats]:
        """For equal parts of the time: frames' places in (parts, bins), and the seconds in each."""
        if n_parts not in self._parts:
            n = len(self.frames)
            labels = np.arange(n) * n_parts // max(n, 1) * self.size + self.bins
            seconds = np.bincount(labels, minlength=n_parts * self.size) * self.frames.step
            self._parts[n_parts] = labels.astype(np.uint32), seconds.reshape(n_parts, -1)
        return self._parts[n_parts]

    @cached_property
    def _parts(self) -> dict[int, tuple[Ints, Floats]]:
        return {}

    def within(self, observed: ArrayLike) -> "Behaviour":
        """The same bins, with only the frames that lie in these sorted (start, stop) pairs."""
        starts, stops = np.asarray(observed, dtype=float).reshape(-1, 2).T
        if np.any(starts[1:] < stops[:-1]) or not np.all(starts <= stops):
            raise InputError("Give (start, stop) pairs in order of time, and without overlaps.")
        latest = starts.searchsorted(self.frames.starts + _SLACK, "right")
        kept = self.frames.stops - _SLACK <= np.r_[-np.inf, stops][latest]
        return self if kept.all() else replace(self, frames=self.frames[kept])

    def smooth(self, maps: Floats) -> Floats:
        """Of (..., bins), each a flattened map."""
        if not any(self.smoothing):
            return maps
        smoothed = maps.reshape(-1, self.shape[-1]) @ self._kernels[-1]
        if len(self.shape) == 2:
            smoothed = self._kernels[0] @ smoothed.reshape(-1, *self.shape)
        return smoothed.reshape(maps.shape)

    def rates(self, counts: Floats, seconds: Floats, shown: Bools | None = None) -> Floats:
        """Smoothed spikes over smoothed time. NaN in unvisited bins, or in those not `shown`."""
        time = self.smooth(seconds)
        known = seconds > 0 if shown is None else shown & (time > 0)
        return self.smooth(counts) / np.where(known, time, np.nan)

    @cached_property
    def _kernels(self) -> list[Floats]:
        kernels = []
        for centres, sd in zip(self.centres, self.smoothing, strict=True):
            apart = np.abs(centres - centres[:, None])
            apart = (np.minimum(apart, self.period - apart) if self.period else apart) / sd
            kernels.append(np.where(apart < _KERNEL_REACH + _SLACK, np.exp(-0.5 * apart**2), 0))
        return kernels


def behaviour(
    time: ArrayLike,
    values: ArrayLike,
    *,
    bins: int | tuple[int, int] = 40,
    smoothing: float | None = None,
    extent: ArrayLike | None = None,
    period: float | None = None,
    is_speed: bool = False,
    keep: ArrayLike | None = None,
    max_gap: float = 0.5,
) -> Behaviour:
    """`values` has one column or two, with NaN for a lost sample. `keep` marks the samples to use.

    One number of `bins` is for the longer side, and makes them square. `smoothing` is a Gaussian's
    SD in the values' units, by default 1.5 bins. `extent` is each axis's (low, high): time spent
    outside it is left out. `period` makes one column circular.
    """
    times, points = samples(time, values)
    if not (max_gap >= 0 and (smoothing or 0) >= 0 and (period is None or period > 0)):
        raise InputError("Give a positive period, and a max_gap and smoothing of 0 or more.")
    if (period or is_speed) and points.shape[1] == 2:
        raise InputError("period: this needs a variable with one dimension, and there are two.")
    if period and (is_speed or extent is not None):
        raise InputError("period: a circular variable is no speed, and has no extent. Remove one.")
    frames = frames_of(times, points, period, max_gap)
    if keep is not None:
        if np.shape(keep) != times.shape:
            raise InputError("keep: give true or false for each time.")
        nearest = ((times[1:] + times[:-1]) / 2).searchsorted(frames.times)
        frames = frames[np.asarray(keep, dtype=bool)[nearest]]
    if not len(frames):
        raise InputError("No time is left to map. Lower min_speed, or raise max_gap.")
    if extent is None and is_speed:
        extent = frames.values.min(), np.quantile(frames.values, USUAL_SPEEDS)
    elif extent is not None:
        _check_extent(np.asarray(extent, dtype=float), points.shape[1])
    ranges = np.array([(axis.min(), axis.max()) for axis in frames.values.T])
    if extent is not None:
        low, high = np.reshape(extent, (-1, 2)).T
        frames = frames[np.all((frames.values >= low) & (frames.values <= high), axis=1)]
        if not len(frames):
            raise InputError(f"extent: no sample is inside it. They span {ranges.tolist()}.")
        ranges = np.column_stack([low, high])
    if not np.all(np.ptp(ranges, axis=1) > 0):
        raise InputError("variable: it never changes along one axis. Map another, such as `x`.")
    edges = _edges(np.array([[0, period]]) if period else ranges, bins)
    usual = tuple(USUAL_SMOOTHING * float(axis[1] - axis[0]) for axis in edges)
    sds = usual if smoothing is None else (float(smoothing),) * len(edges)
    binned = Behaviour(frames, edges, sds, period, is_speed)
    return replace(binned, is_open_field=True) if _is_open_field(binned) else binned


def _is_open_field(binned: Behaviour) -> bool:
    if len(binned.shape) < 2 or min(binned.shape) < FEWEST_BINS:
        return False
    # On a coarse grid, which a short path fills as well as a long one.
    rows, columns = np.nonzero(binned.occupancy)
    coarse = np.histogram2d(rows, columns, FEWEST_BINS)[0]
    return bool(
        np.mean(coarse > 0) >= _OPEN and np.isclose(binned.widths[0], binned.widths[1], rtol=0.05)
    )


def _check_extent(extent: Floats, dimensions: int) -> None:
    shaped = extent.shape == (dimensions, 2) or extent.shape == (2 * dimensions,) == (2,)
    if not (shaped and np.isfinite(extent).all() and np.all(np.diff(extent) > 0)):
        form = "[low, high]" if dimensions == 1 else "[[x low, x high], [y low, y high]]"
        raise InputError(f"extent: give {form} for this variable.")


def _edges(ranges: Floats, bins: int | tuple[int, int]) -> tuple[Floats, ...]:
    counts = np.atleast_1d(bins)
    whole = counts.dtype.kind in "iu" and np.all((counts >= 2) & (counts <= MOST_BINS))
    if not whole or len(counts) not in (1, len(ranges)):
        raise InputError(
            f"bins: give a whole number from 2 to {MOST_BINS}, or for x and y one for each."
        )
    if len(counts) < len(ranges):
        spans = np.ptp(ranges, axis=1)
        width = spans.max() / counts[0]
        counts = np.array([ceil(span / width - _SLACK) for span in spans]).clip(1)
        ranges = ranges + np.outer(counts * width - spans, [-0.5, 0.5])
    return tuple(
        np.linspace(low, high, n + 1) for (low, high), n in zip(ranges, counts, strict=True)
    )
