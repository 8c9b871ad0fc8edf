"""The setting `behaviour`: from each name to its values in the bins, and to its columns."""

import numpy as np
import pandas as pd

from spikeboot.analyses.glm.grid import Grid
from spikeboot.analyses.glm.samples import channel_means, tracked
from spikeboot.analyses.glm.settings import Shape
from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.methods.glm import Basis
from spikeboot.methods.place_field.track import connected, velocity
from spikeboot.recording.model import Recording

_KNOTS = {1: 8, 2: 6}
_MOST_SURFACE_KNOTS = 15
_MOST_GAP = 0.5
"""Seconds without a tracked sample, across which speed is not measured."""


def behaviour_basis(recording: Recording, name: str, shape: Shape, grid: Grid) -> Basis:
    if name in recording.channels:
        values = [channel_means(recording, name, grid, shape.lag, "behaviour")[0]]
    else:
        values = [tracked(recording, one, grid, shape.lag) for one in _variables(recording, name)]
    knots = shape.knots or _KNOTS[len(values)]
    if len(values) > 1 and (shape.degree or shape.period or knots > _MOST_SURFACE_KNOTS):
        raise InputError(
            f"behaviour: 'position' has x and y, so it is a smooth surface of at most "
            f"{_MOST_SURFACE_KNOTS} knots each way. For other shapes, name x and y apart."
        )
    try:
        if shape.degree:
            return Basis.polynomial(values[0], degree=shape.degree)
        period = shape.period or (360.0 if name == "heading" else None)
        return Basis.smooth(*values, knots=knots, period=period)
    except InputError as error:
        raise InputError(f"behaviour: '{name}': {error}") from None


def _variables(recording: Recording, name: str) -> list[Floats]:
    """A value for each row of `position`; two for a place in the plane."""
    known = list(recording.channels)
    if recording.has("position"):
        position = recording.position
        derived = {"position": _places, "speed": _speed}
        columns = position.drop(columns="time").select_dtypes(["number", "bool"])
        if name in ("x", "y") and name in columns:
            return [_places(position)["xy".index(name)]]
        if name in columns:
            return [columns[name].to_numpy(float, na_value=np.nan)]
        if name in derived:
            return derived[name](position)
        known += [*derived, *columns]
    raise InputError(
        f"behaviour: '{name}' is neither a channel nor a column of position. {suggest(name, known)}"
    )


def _places(position: pd.DataFrame) -> list[Floats]:
    """Without the samples far beyond the rest, which are a tracker's code for a lost one."""
    points = position.filter(["x", "y"]).to_numpy(float, copy=True)
    found = np.flatnonzero(np.isfinite(points).all(axis=1))
    points[np.setdiff1d(np.arange(len(points)), found[connected(points[found])])] = np.nan
    return list(points.T)


def _speed(position: pd.DataFrame) -> list[Floats]:
    axes, speed = _places(position), np.full(len(position), np.nan)
    found = ~np.isnan(axes[0])
    if found.sum() > 1:
        times = position["time"].to_numpy()[found]
        joined = np.diff(times) <= _MOST_GAP
        speed[found] = np.linalg.norm([velocity(times, x[found], joined) for x in axes], axis=0)
        speed[np.flatnonzero(found)[~np.r_[joined, False] & ~np.r_[False, joined]]] = np.nan
    return [speed]
