"""The variable that the settings name, from a recording's position or channels."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from spikeboot.analyses.rate_map.settings import Settings
from spikeboot.analyses.shared.selection import numbers
from spikeboot.arrays import Bools, Floats
from spikeboot.errors import InputError, suggest
from spikeboot.headers import folded
from spikeboot.methods.place_field.track import connected
from spikeboot.methods.rate_map import Behaviour, behaviour, running_speed
from spikeboot.methods.rate_map.frames import SHORTEST_FRAME
from spikeboot.methods.shared.estimates import raised
from spikeboot.recording.model import Recording
from spikeboot.recording.observed import Intervals

_RADIANS = 2 * np.pi + 0.01


@dataclass(frozen=True)
class Variable:
    binned: Behaviour
    flags: tuple[str, ...]
    recording: Recording
    unit: str
    """Of its values."""

    def for_unit(self, unit: str) -> Behaviour:
        """Only the frames in which the unit was being recorded."""
        recording, observed = self.recording, self.recording.observed(unit)
        if recording.has("trials") and "start" in recording.trials and not recording.is_continuous:
            observed &= Intervals.of(recording.trials[["start", "stop"]])
        return self.binned if observed.is_always else self.binned.within(observed.pairs)


class _Tracking:
    """The position, in which samples far beyond the rest count as lost."""

    def __init__(self, recording: Recording, max_gap: float) -> None:
        self._frame, self._max_gap = recording.position, max_gap
        self.columns = {folded(str(name)): str(name) for name in self._frame.columns.drop("time")}
        self.times = self._frame["time"].to_numpy(float)
        self.points = self._frame[[axis for axis in "xy" if axis in self._frame]].to_numpy(float)
        found = np.isfinite(self.points).all(axis=1)
        self.stray = np.zeros(len(found), dtype=bool)
        self.stray[found] = ~connected(self.points[found])
        self.points = np.where(self.stray[:, None], np.nan, self.points)

    def values(self, name: str) -> Floats:
        if name == "position":
            return self.points
        if name == "speed" and name not in self.columns:
            return running_speed(self.times, self.points, max_gap=self._max_gap)
        values = numbers(self._frame, self.columns[name], source="position", key="variable")
        return np.where(self.stray, np.nan, values)

    def running(self, times: Floats, min_speed: float) -> Bools:
        speed = np.abs(self.values("speed"))
        fast = np.interp(times, self.times, speed, left=np.nan, right=np.nan) >= min_speed
        if not fast.any():
            raise InputError(
                f"min_speed: the animal is never as fast as {min_speed:g}; its top speed is "
                f"{np.fmax.reduce(speed):.3g}, in the position's units a second. Lower it."
            )
        return fast


def variable_of(recording: Recording, settings: Settings) -> Variable:
    name, period = folded(settings.variable), settings.period
    tracking = _Tracking(recording, settings.max_gap) if recording.has("position") else None
    of_position = ["position", "speed", *tracking.columns] if tracking else []
    binned = partial(
        behaviour,
        bins=settings.bins,
        smoothing=settings.smoothing,
        extent=settings.extent,
        is_speed=name == "speed",
    )
    unit = "tracking units/s" if name == "speed" else "tracking units"
    if tracking and name in of_position and not _is_channel(recording, settings, tracking):
        times, values, max_gap = tracking.times, tracking.values(name), settings.max_gap
        flags = raised(stray_samples=tracking.stray.any())
    elif settings.variable in recording.channels:
        (times, values), max_gap, flags = _channel(recording, settings.variable), 0.0, ()
        unit = recording.signal_with(settings.variable).unit or "a.u."
    else:
        raise InputError(_unknown(recording, settings.variable, of_position))
    if name == "heading" and period is None:
        period = 360.0
        if np.fmax.reduce(np.abs(values)) <= _RADIANS:
            raise InputError(
                "variable: heading is never over 2π, so it seems to be in radians. Convert it to "
                "degrees, or set `period: 6.283185`."
            )
    keep = None
    if settings.min_speed:
        keep = (tracking or _Tracking(recording, max_gap)).running(times, settings.min_speed)
    mapped = binned(times, values, period=period, keep=keep, max_gap=max_gap)
    return Variable(mapped, flags, recording, "degrees" if period == 360 else unit)


def _is_channel(recording: Recording, settings: Settings, tracking: _Tracking) -> bool:
    """A channel called `speed`, such as a treadmill's, comes before the speed of the position."""
    name = folded(settings.variable)
    return settings.variable in recording.channels and name not in {"position", *tracking.columns}


def _unknown(recording: Recording, name: str, of_position: list[str]) -> str:
    if folded(name) == "heading":
        return (
            f"variable: recording '{recording.name}' has no heading. Give its position a column "
            "`heading`, in degrees, or a second marker, `x2` and `y2`."
        )
    hint = suggest(name, [*of_position, *recording.channels])
    return f"variable: recording '{recording.name}' has no column or channel '{name}'. {hint}"


def _channel(recording: Recording, name: str) -> tuple[Floats, Floats]:
    """Its times and values, of which one a millisecond is enough."""
    signal = recording.signal_with(name, key="variable")
    stride, first = max(1, int(signal.rate * SHORTEST_FRAME)), 0
    times, places = [], []
    for start, length in signal.segments:
        taken = np.arange(0, length, stride)
        times.append(start + taken / signal.rate)
        places.append(first + taken)
        first += length
    return np.concatenate(times), signal.read(name)[np.concatenate(places)]
