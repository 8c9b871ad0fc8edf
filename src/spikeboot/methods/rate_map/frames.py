"""From samples, which may be lost or uneven, to frames of one length in which all is known."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.place_field.track import velocity
from spikeboot.methods.shared.binning import edge_tolerance

SHORTEST_FRAME = 0.001
_JUMP = 0.75
"""Samples further apart than this share of the range aren't joined, as at a corridor's end."""
_ON_TIME, _MOSTLY = 0.25, 0.95
"""Samples are frames already if most come within this share of a frame of when they are due."""


@dataclass(frozen=True)
class Frames:
    """In order of time, with gaps. A frame is [start, stop), and counts for `step` seconds."""

    starts: Floats
    stops: Floats
    values: Floats
    """(frames, dimensions)"""
    step: float

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, kept: Bools) -> "Frames":
        return Frames(self.starts[kept], self.stops[kept], self.values[kept], self.step)

    @property
    def times(self) -> Floats:
        return (self.starts + self.stops) / 2

    def holding(self, times: Floats) -> tuple[Ints, Bools]:
        """The frame of each time, and whether it is in one."""
        nudged = times + edge_tolerance(times)
        frame = self.starts.searchsorted(nudged, "right") - 1
        return frame, nudged < np.append(self.stops, -np.inf)[frame]


def samples(time: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    """Checked times, and values as (samples, dimensions)."""
    times, points = np.asarray(time, dtype=float), np.asarray(values, dtype=float)
    points = points[:, None] if points.ndim == 1 else points
    if times.ndim != 1 or points.shape not in ((len(times), 1), (len(times), 2)):
        raise InputError("Give a value for each time, or two columns of them: x and y.")
    if not (np.isfinite(times).all() and np.all(np.diff(times) > 0)):
        raise InputError("Samples' times must be finite and increase. Sort them; drop repeats.")
    if np.isfinite(points).all(axis=1).sum() < 2:
        raise InputError("variable: fewer than two of its samples have a value. Check its column.")
    return times, points


def frames_of(times: Floats, points: Floats, period: float | None, max_gap: float) -> Frames:
    """Values are interpolated across gaps of up to `max_gap`. Longer ones get no frames."""
    slots, step = _slots(times)
    found = np.isfinite(points).all(axis=1) & (np.diff(slots, prepend=-1) > 0)
    slots, times, points = slots[found], times[found], points[found]
    if period:
        points = np.unwrap(points, period=period, axis=0)
    breaks = np.flatnonzero(~_joined(times, points, max(max_gap, 1.5 * step), jumps=not period))
    first = np.ceil(slots[np.r_[0, breaks + 1]]).astype(np.int64)
    lengths = np.floor(slots[np.r_[breaks, -1]]).astype(np.int64) + 1 - first
    frames = np.arange(lengths.sum()) + np.repeat(first - (lengths.cumsum() - lengths), lengths)
    middles = np.interp(frames, slots, times)
    values = np.column_stack([np.interp(frames, slots, axis) for axis in points.T])
    starts, stops, touching = middles - step / 2, middles + step / 2, np.diff(frames) == 1
    starts[1:][touching] = stops[:-1][touching] = ((middles[1:] + middles[:-1]) / 2)[touching]
    return Frames(starts, stops, values % period if period else values, step)


def _slots(times: Floats) -> tuple[Floats, float]:
    """Each sample's place on a clock that counts frames, and a frame's length."""
    gaps = np.diff(times)
    step = float(np.median(gaps))
    skips = np.rint(gaps / step)
    if step > SHORTEST_FRAME / 2 and np.mean(np.abs(gaps / step - skips) < _ON_TIME) >= _MOSTLY:
        return np.r_[0, skips.cumsum()], float(gaps[skips == 1].mean())
    step = max(step, SHORTEST_FRAME)
    return (times - times[0]) / step, step


def _joined(times: Floats, points: Floats, max_gap: float, *, jumps: bool = True) -> Bools:
    joined = np.diff(times) <= max_gap + edge_tolerance(times[1:])
    if jumps:
        moves = np.abs(np.diff(points, axis=0)).max(axis=1)
        joined &= moves <= _JUMP * max(np.ptp(axis) for axis in points.T)
    return joined


def running_speed(time: ArrayLike, position: ArrayLike, *, max_gap: float = 0.5) -> Floats:
    """At each sample, over half a second. It is NaN where tracking was lost for over `max_gap`."""
    every, points = samples(time, position)
    found = np.isfinite(points).all(axis=1)
    times, points = every[found], points[found]
    joined = _joined(times, points, max(max_gap, 1.5 * float(np.median(np.diff(every)))))
    speed = np.sqrt(sum(velocity(times, axis, joined) ** 2 for axis in points.T))
    links = np.r_[False, joined, False]
    known = links[times.searchsorted(every, "left")] | links[times.searchsorted(every, "right")]
    return np.where(known, np.interp(every, times, speed), np.nan)
