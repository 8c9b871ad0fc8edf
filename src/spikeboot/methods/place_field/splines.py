"""Catmull-Rom splines on evenly spaced control points (Sarma et al. 2011, equation 3.6)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints

FEWEST_KNOTS = 4
_CARDINAL = np.array([[-1, 3, -3, 1], [2, -5, 4, -1], [-1, 0, 1, 0], [0, 2, 0, 0]]) / 2
# Large enough to survive single precision, in which replicates are filtered.
_INSIDE = 1 - 2e-7


@dataclass(frozen=True)
class Spline:
    """Spans [low, high], with one control point beyond each end. It is constant outside."""

    low: float
    high: float
    n_knots: int

    @classmethod
    def of_log_intervals(cls, n_knots: int) -> "Spline":
        """The paper's: control points from 0.1 ms to 1,000 s, in log10 seconds."""
        spacing = 7 / (n_knots - 1)
        return cls(-4 + spacing, 3 - spacing, n_knots)

    def coordinate(self, x: ArrayLike) -> Floats:
        """The first of the four control points that act at x, plus the way through its segment."""
        share = (np.asarray(x, dtype=float) - self.low) / (self.high - self.low)
        return np.clip(share, 0, _INSIDE) * (self.n_knots - 3)

    def locate(self, x: ArrayLike) -> tuple[Ints, Floats]:
        """The four active control points at each x, and their weights: both (n, 4)."""
        coordinate = self.coordinate(x)
        first = coordinate.astype(np.int64)
        u = coordinate - first
        powers = np.stack([u * u * u, u * u, u, np.ones(len(u))], axis=1)
        return first[:, None] + np.arange(4), powers @ _CARDINAL

    def at(self, x: ArrayLike, control_points: Floats) -> Floats:
        knots, weights = self.locate(x)
        return np.einsum("ij,ij->i", weights, control_points[knots])

    def basis(self, x: ArrayLike) -> Floats:
        """(n, knots): times the control points, it gives the spline at x."""
        knots, weights = self.locate(x)
        matrix = np.zeros((len(knots), self.n_knots))
        np.put_along_axis(matrix, knots, weights, axis=1)
        return matrix
