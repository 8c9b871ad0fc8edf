"""Sampled directions, and the resultant of a tuning curve over them. Angles are degrees."""

from dataclasses import dataclass
from functools import cached_property
from math import isnan

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.shared.estimates import Estimate
from spikeboot.methods.shared.trial_counts import Design, codes_by_appearance, finite_or_missing

LEAST_DIRECTIONS = 3
MOST_DIRECTIONS = 360
NEGLIGIBLE = 1e-10
"""A resultant or mean below this share of the largest response is rounding error."""
_SAME_ANGLE = 1e-4
_EVEN = 0.1
"""Degrees by which gaps may differ and still be even: 360/7 is typed as 51.4."""
_LEAST_ROUNDED_GAP = 3


def wrap(angles: ArrayLike, period: float) -> Floats:
    """Into [0, period). A tiny negative angle would otherwise round to the period itself."""
    wrapped = np.mod(angles, period)
    return np.where(wrapped == period, 0.0, wrapped)


def signed(angles: ArrayLike, period: float) -> Floats:
    """Within half a period of zero."""
    return np.asarray(angles) - period * np.round(np.asarray(angles) / period)


def defined(value: Estimate) -> Estimate:
    """A statistic of resultants is NaN when a curve is balanced, or its mean isn't positive."""
    return Estimate(status="no_resultant", flags=value.flags) if isnan(value.estimate) else value


def direction_codes(
    directions: ArrayLike, period: float, among: Bools | bool = True
) -> tuple[Ints, Floats]:
    """Each trial's code, -1 where it has none or is left out, and each code's wrapped angle."""
    if period not in (180, 360):
        raise InputError(f"period is {period}. Give 360 for directions or 180 for orientations.")
    fault = "direction: one is infinite or not a number. Give degrees, or NaN where it is missing."
    angles = wrap(np.where(among, finite_or_missing(directions, fault), np.nan), period)
    codes = codes_by_appearance(np.round(angles / _SAME_ANGLE) % round(period / _SAME_ANGLE))
    distinct = angles[codes >= 0][np.unique(codes[codes >= 0], return_index=True)[1]]
    if len(distinct) > MOST_DIRECTIONS:
        raise InputError(
            f"direction: there are {len(distinct):,} different ones, and at most "
            f"{MOST_DIRECTIONS} can be analysed. Round them, with `sectors: 8` in a config."
        )
    if len(distinct) >= LEAST_DIRECTIONS:
        require_spread(distinct, period)
    return codes, distinct


def require_spread(angles: Floats, period: float) -> None:
    """Codes and radians, read as degrees, all point nearly the same way."""
    arc = period - _gaps(wrap(angles, period), period).max()
    if arc < period / 8:
        raise InputError(
            f"direction: all lie within {arc:.3g}° of each other, so they look like radians or "
            "codes. Give degrees; in a config, set `radians: true` or `angles: {1: 0, 2: 45, ...}`."
        )


def _gaps(angles: Floats, period: float) -> Floats:
    ordered = np.sort(angles)
    return np.diff(ordered, append=ordered[0] + period)


@dataclass(frozen=True)
class Circle:
    angles: Floats
    period: float

    @cached_property
    def even(self) -> bool:
        """Whole degrees count if they could be even ones rounded, as 22 is for 22.5."""
        gaps = _gaps(self.angles, self.period)
        whole = np.allclose(gaps, gaps.round()) and gaps.min() >= _LEAST_ROUNDED_GAP
        off_grid = np.ptp(np.cumsum(gaps - gaps.mean()))
        return bool(np.ptp(gaps) <= _EVEN + 1e-9 or (whole and off_grid <= 1 + 1e-9))

    @cached_property
    def harmonics(self) -> Floats:
        """(2, directions): cosines and sines, of the doubled angle for orientations."""
        phase = self.angles * 2 * np.pi / self.period
        return np.array([np.cos(phase), np.sin(phase)])

    @cached_property
    def basis(self) -> Floats:
        """(3, directions), from a tuning curve to x, y and its mean. The resultant is (x, y)/mean.

        This is the least-squares cosine. On evenly spaced directions it is equation 3; on others
        it still gives a flat curve no resultant, and a cosine its own.
        """
        columns = np.column_stack([*2 * self.harmonics, np.ones(len(self.angles))])
        return np.linalg.pinv(columns)

    def moments(self, curves: Floats) -> Floats:
        """(units, directions) -> (units, 3). Not a matrix product, whose rounding varies."""
        return np.sum(np.ascontiguousarray(curves)[:, None] * self.basis, axis=-1)


@dataclass(frozen=True)
class Resultants:
    """The observed resultants of units that share a design. NaN where there is none."""

    design: Design
    circle: Circle

    @cached_property
    def moments(self) -> Floats:
        return self.circle.moments(self.design.means)

    @cached_property
    def floor(self) -> Floats:
        return NEGLIGIBLE * np.abs(self.design.values).max(axis=1)

    @cached_property
    def length(self) -> Floats:
        length = np.hypot(self.moments[:, 0], self.moments[:, 1])
        return np.where(length > self.floor, length, 0.0)

    @cached_property
    def direction(self) -> Floats:
        turns = np.arctan2(self.moments[:, 1], self.moments[:, 0]) / (2 * np.pi)
        period = self.circle.period
        return np.where(self.length > 0, wrap(turns * period, period), np.nan)

    @cached_property
    def concentration(self) -> Floats:
        mean = self.moments[:, 2]
        return self.length / np.where(mean > self.floor, mean, np.nan)
