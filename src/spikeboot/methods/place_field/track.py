"""From tracked positions to the time steps that a place field is fitted on."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError, suggest
from spikeboot.methods.shared.binning import EDGE, bin_index

RunningDirection = Literal["both", "increasing", "decreasing"]

OFF_TRACK = 0.2
"""A sample further from the track than this share of its length is a tracking error."""
WIDEST = 0.2
"""Places that project together and are usually further apart than this share of the line's length
are not on a track."""
SPEED_WINDOW = 0.5
"""Seconds over which velocity is measured, so that tracking noise doesn't pass for running."""
MOST_STEPS = 10_000_000
_PLACES = 10
_EMPTY, _MINORITY, _FEWEST_TO_JUDGE = 1 / 3, 1 / 4, 20
"""A stretch of a third of the range with no sample cuts off up to a quarter of the samples."""
_JUMP = 0.75
"""Successive samples further apart than this share of the track are not joined."""
_TURN = 0.1
"""Going back by this share of the track begins a new pass."""


@dataclass(frozen=True)
class Trajectory:
    """The steps that are used: tracked, fast enough and in the chosen direction."""

    start: float
    stop: float
    bin_width: float
    running_direction: RunningDirection
    bins: Ints
    """Each step's bin, counted from `start`."""
    position: Floats
    passes: Ints
    """Each step's pass, counted from 0. A pass ends when the animal turns round."""
    extent: tuple[float, float]
    """The ends of the track, whichever steps are used."""
    off_track: float
    """The share of samples that were left out as too far from the track."""

    @property
    def times(self) -> Floats:
        return self.start + self.bins * self.bin_width

    def steps_before(self, times: ArrayLike) -> Ints:
        return np.searchsorted(self.bins, bin_index(times, self.start, self.bin_width))

    def only(self, kept: Bools) -> "Trajectory":
        """With just these of its steps."""
        passes = np.unique(self.passes[kept], return_inverse=True)[1]
        return replace(self, bins=self.bins[kept], position=self.position[kept], passes=passes)


def trajectory(
    time: ArrayLike,
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    track: ArrayLike | None = None,
    running_direction: RunningDirection = "both",
    min_speed: float = 0.0,
    max_gap: float = 0.5,
    bin_width: float = 0.002,
) -> Trajectory:
    """Position along the track at the middle of each bin. NaN marks a sample that was lost.

    With `y`, samples are projected on `track`, a line through (x, y) corners, or else on their
    own long axis. Position is interpolated across gaps of up to `max_gap` seconds.
    """
    if running_direction not in get_args(RunningDirection):
        hint = suggest(str(running_direction), get_args(RunningDirection))
        raise InputError(f"running_direction is {running_direction!r}. {hint}")
    if not (bin_width > 0 and max_gap > 0 and min_speed >= 0):
        raise InputError("Give a positive bin_width and max_gap, and a min_speed of 0 or more.")
    times, points = _tracked(time, x, y)
    along, on_track = _linearised(points, track)
    if track is None and points.shape[1] == 2 and (width := _width(points)) > WIDEST:
        raise InputError(
            f"position: this is an open field or a maze, {width:.0%} as wide as it is long, and "
            "place_field follows a line. An open field needs a two-dimensional rate map: use "
            "`method: rate_map`, or `method: glm` with `behaviour: [position]`. For a bent or "
            "circular track, give its corners in `track`."
        )
    start, stop = float(times[0]), float(times[-1])
    times, along = times[on_track], along[on_track]
    if len(times) < 2 or np.ptp(along) == 0:
        raise InputError("position: the animal never moves along the track. Check x, y and track.")
    if (n_bins := int(bin_index(stop, start, bin_width))) > MOST_STEPS:
        raise InputError(
            f"bin_width: {stop - start:g} s of tracking would take {n_bins:,} steps, and the limit "
            f"is {MOST_STEPS:,}. Raise bin_width, or check the position's time_unit."
        )
    joined = np.diff(times) <= max_gap + EDGE
    if not joined.any():
        raise InputError(
            f"max_gap: position samples are at least {np.diff(times).min():g} s apart. Raise "
            "max_gap, or check the position's time_unit."
        )
    # Nobody ran the track between the two ends of a loop, or of a virtual corridor.
    joined &= np.abs(np.diff(along)) <= _JUMP * np.ptp(along)
    middles = start + (np.arange(n_bins) + 0.5) * bin_width
    moving = np.interp(middles, times, velocity(times, along, joined))
    sample = np.searchsorted(times, middles, side="right")
    used = np.r_[False, joined, False][sample] & (np.abs(moving) >= min_speed)
    if running_direction != "both":
        used &= moving > 0 if running_direction == "increasing" else moving < 0
    return Trajectory(
        start,
        stop,
        bin_width,
        running_direction,
        np.flatnonzero(used),
        np.interp(middles[used], times, along),
        np.unique(_turns(along).searchsorted(sample[used]), return_inverse=True)[1],
        (float(along.min()), float(along.max())),
        1 - float(on_track.mean()),
    )


def _tracked(time: ArrayLike, x: ArrayLike, y: ArrayLike | None) -> tuple[Floats, Floats]:
    times, *axes = (np.asarray(a, dtype=float) for a in (time, x, y) if a is not None)
    if times.ndim != 1 or any(axis.shape != times.shape for axis in axes):
        raise InputError("position: give time, x and y as flat arrays of the same length.")
    if not (np.isfinite(times).all() and np.all(np.diff(times) > 0)):
        raise InputError("position: times must be finite and increase. Sort them; drop repeats.")
    points = np.column_stack(axes)
    found = np.isfinite(points).all(axis=1)
    if found.sum() < 2:
        raise InputError("position: fewer than two samples have a value. Check its columns.")
    return times[found], points[found]


def _linearised(points: Floats, track: ArrayLike | None) -> tuple[Floats, Bools]:
    """Distance along the track, and which samples are near enough to it."""
    if points.shape[1] == 1:
        if track is not None:
            raise InputError("track: the position has no y to project. Remove track, or add y.")
        return points[:, 0], connected(points)
    corners = _long_axis(points) if track is None else np.asarray(track, dtype=float)
    if corners.shape[1:] != (2,) or len(corners) < 2 or not np.isfinite(corners).all():
        raise InputError("track: give two or more corners, such as [[0, 0], [200, 0]].")
    along, nearest, length = np.zeros(len(points)), np.full(len(points), np.inf), 0.0
    for corner, side in zip(corners, np.diff(corners, axis=0), strict=False):
        if (reach := float(np.hypot(*side))) == 0:
            continue
        share = np.clip((points - corner) @ side / reach**2, 0, 1)
        distance = np.hypot(*(points - corner - share[:, None] * side).T)
        along = np.where(distance < nearest, length + share * reach, along)
        nearest, length = np.minimum(nearest, distance), length + reach
    return along, nearest <= OFF_TRACK * length


def _long_axis(points: Floats) -> Floats:
    """The ends of the first principal axis, in the sense of whichever of x and y it is nearer."""
    kept = points[connected(points)]
    for _ in range(2):  # the second time without the samples that the first shows to be stray
        centre = kept.mean(axis=0)
        axis = np.linalg.eigh(np.cov(kept.T))[1][:, -1]
        axis *= np.sign(axis[np.abs(axis).argmax()])
        ends = centre + np.quantile((kept - centre) @ axis, [0.001, 0.999])[:, None] * axis
        near = _linearised(points, ends)[1]
        kept = points[near] if near.sum() > 1 else points
    return ends


def _width(points: Floats) -> float:
    """The usual spread across the long axis at one place on it, as a share of its length."""
    kept, (first, last) = points[connected(points)], _long_axis(points)
    if not (squared := float((side := last - first) @ side)):
        return 0.0
    along, across = ((kept - first) @ axis / squared for axis in (side, side[::-1] * [1, -1]))
    places = np.clip(along * _PLACES, 0, _PLACES - 1).astype(int)
    spreads = [np.ptp(np.quantile(across[places == one], [0.1, 0.9])) for one in np.unique(places)]
    return float(np.median(spreads))


def connected(points: Floats) -> Bools:
    """All but a minority far beyond the rest, as a tracker's code for a lost sample is."""
    kept = np.ones(len(points), dtype=bool)
    for axis in 2 * list(points.T):
        values = np.sort(axis[kept])
        if len(values) < _FEWEST_TO_JUDGE:
            break
        edge = int(np.diff(values).argmax())
        if values[edge + 1] - values[edge] > _EMPTY * np.ptp(points[kept], axis=0).max():
            if edge + 1 < _MINORITY * len(values):
                kept &= axis > values[edge]
            elif edge + 1 > (1 - _MINORITY) * len(values):
                kept &= axis <= values[edge]
    return kept


def velocity(times: Floats, along: Floats, joined: Bools) -> Floats:
    """At each sample, over a window that stops at tracking gaps."""
    stretch = np.r_[0, np.cumsum(~joined)]
    first = times[np.searchsorted(stretch, stretch)]
    last = times[np.searchsorted(stretch, stretch, side="right") - 1]
    before = np.maximum(times - SPEED_WINDOW / 2, first)
    after = np.minimum(times + SPEED_WINDOW / 2, last)
    moved = np.interp(after, times, along) - np.interp(before, times, along)
    return moved / np.maximum(after - before, EDGE)


def _turns(along: Floats) -> Ints:
    """The samples at which the animal turns round and goes well back."""
    enough = _TURN * np.ptp(along)
    turns, heading, furthest, extreme = [], 1.0, 0, float(along[0])
    for sample, value in enumerate(along.tolist()):
        gained = heading * (value - extreme)
        if gained < -enough:
            turns.append(furthest)
            heading = -heading
        if gained > 0 or gained < -enough:
            furthest, extreme = sample, value
    return np.array(turns, dtype=np.int64)
