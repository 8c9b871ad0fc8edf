"""Behaviour, such as position or speed, as columns of the design: a polynomial or a spline."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError

MOST_DEGREE = 5
PRIOR_SD = 3.0
"""Of a spline's log gains. It keeps them finite where the unit is silent, and does little else."""
_LEVELS = {1: 64, 2: 16}
"""A spline is read at this many values from knot to knot, so that the design has few rows."""
_POINTS = {1: 101, 2: 30}
_STRAY = 0.001
"""The knots span all but this share of the values at each end, which count as the end."""


@dataclass(frozen=True)
class Basis:
    """Make one with `polynomial` or `smooth`, from a value a bin, with NaN where unknown."""

    index: Ints
    """Each bin's row of `columns`, or -1."""
    columns: Floats
    points: Floats
    """(points, variables): where the term's curve is read."""
    at_points: Floats
    ridge: float = 0.0

    @property
    def size(self) -> int:
        return self.columns.shape[1]

    @classmethod
    def polynomial(cls, values: ArrayLike, *, degree: int = 2) -> Self:
        """The powers of the values as they are, from 1 to `degree`."""
        if degree not in range(1, MOST_DEGREE + 1):
            raise InputError(f"degree is {degree}. Give 1 to {MOST_DEGREE}, or use a smooth term.")
        index, (known,) = _known(values)
        levels, index[index == 0] = np.unique(known, return_inverse=True)
        points, powers = np.linspace(levels[0], levels[-1], _POINTS[1]), np.arange(1, degree + 1)
        return cls(index, levels[:, None] ** powers, points[:, None], points[:, None] ** powers)

    @classmethod
    def smooth(
        cls, x: ArrayLike, y: ArrayLike | None = None, *, knots: int, period: float | None = None
    ) -> Self:
        """A cubic spline on even knots, or with `y` a surface. An angle has a `period`."""
        if knots < (4 if period else 2) or (period and y is not None):
            raise InputError("knots: give 2 or more, or 4 or more for one variable with a period.")
        index, known = _known(x, y)
        pieces, dimensions = knots if period else knots - 1, len(known)
        if period:
            known, ends = known % period, np.array([[0.0], [period]])
        else:
            ends = np.quantile(known, [_STRAY, 1 - _STRAY], axis=1)
        low, span = ends[0], np.where(ends[1] > ends[0], ends[1] - ends[0], 1.0)
        shares = np.clip((known.T - low) / span, 0, 1)
        levels, index[index == 0] = _rounded(shares, pieces * _LEVELS[dimensions])
        points = _rounded(shares, _POINTS[dimensions] - 1)[0]
        columns, at_points = (_splines(at * pieces, knots, bool(period)) for at in (levels, points))
        used = columns.any(axis=0) | at_points.any(axis=0)
        return cls(index, columns[:, used], low + span * points, at_points[:, used], PRIOR_SD**-2)


def _known(*variables: ArrayLike | None) -> tuple[Ints, Floats]:
    """0 for each bin that has every variable and -1 for the rest, and those bins' values."""
    given = np.broadcast_arrays(*(np.asarray(one, float) for one in variables if one is not None))
    known = np.all(np.isfinite(given), axis=0)
    if not known.any():
        raise InputError("No bin has a value. Check that it covers the times modelled.")
    return known.astype(np.int32) - 1, np.array([one[known] for one in given])


def _rounded(shares: Floats, steps: int) -> tuple[Floats, Ints]:
    """The points of an even grid that some sample is nearest to, and each sample's."""
    shape = (steps + 1,) * shares.shape[1]
    nearest = np.ravel_multi_index(tuple(np.rint(shares.T * steps).astype(np.int64)), shape)
    visited = np.bincount(nearest) > 0
    points = np.column_stack(np.unravel_index(np.flatnonzero(visited), shape)) / steps
    return points, (visited.cumsum() - 1)[nearest]


def _splines(at: Floats, knots: int, periodic: bool) -> Floats:
    """Cubic B-splines at (points, variables), in knots from the first; for two, their products."""
    centres = np.arange(knots) if periodic else np.arange(-1, knots + 1)
    columns = np.ones((len(at), 1))
    for variable in at.T:
        away = np.abs(variable[:, None] - centres)
        if periodic:
            away = np.minimum(away, knots - away)
        bumps = (np.maximum(2 - away, 0) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6
        columns = (columns[:, :, None] * bumps[:, None]).reshape(len(at), -1)
    return columns
