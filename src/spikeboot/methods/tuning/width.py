"""The half-width at half height of a von Mises peak on a baseline, fitted by least squares.

A narrow peak may have a second, of the same width, opposite it. Widths here are degrees of a whole
turn, so those of orientations are halved at the end.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from spikeboot.arrays import Bools, Floats
from spikeboot.methods.shared.estimates import Estimate, raised
from spikeboot.methods.tuning.circle import Circle
from spikeboot.methods.tuning.curves import NoisyMeans

_LEAST_DIRECTIONS = 4
_NARROWEST, _WIDEST, _WIDEST_OF_TWO = 5.0, 150.0, 45.0
_WIDTH_RATIO = 1.12
_CENTRES = 72
_UNITS_AT_ONCE = 16
_FOR_WEIGHTS = 1.2
"""The weights come from the trials that are fitted. This allowance was set by simulation."""
_SHAPE_PARAMETERS = 4
"""Two heights, a centre and a width."""
_SECOND_CHANCE = 0.2
"""The level of the test of orientation, as a share of that of the test of direction."""


def tuning_widths(means: NoisyMeans, circle: Circle, tuned: Bools) -> list[Estimate]:
    """The limits hold every width whose best fit is not significantly worse than the best of all.

    A unit has a width if it is `tuned`, or if it has two opposite peaks.
    """
    from scipy.special import fdtri

    if len(circle.angles) < _LEAST_DIRECTIONS:
        return [Estimate(status="too_few_directions")] * len(tuned)
    peaks, scale = _Peaks(circle), circle.period / 360
    one, every = (
        fdtri(n, means.total_df, means.confidence_level) * n for n in (1, _SHAPE_PARAMETERS)
    )
    spare = len(circle.angles) - 1 - _SHAPE_PARAMETERS + (circle.period == 180)
    tuned, results = tuned | _has_two_peaks(means, circle), []
    for unit, (flat, misfits) in enumerate(peaks.misfits(means.values, 1 / means.variances)):
        best, least = _lowest(peaks.widths, misfits)
        if not least < flat * (1 - 1e-9):
            results.append(Estimate(status="no_peak"))
            continue
        # Where the curve has another shape, its misfit counts as noise too.
        noise = max(1.0, least / spare) if spare > 1 else 1.0
        # Chance has had more of a hand in the shape of a peak that only just stands out.
        margin = _FOR_WEIGHTS + every[unit] / (flat - least)
        low, high = _limits(peaks.widths, misfits - least, best, one[unit] * noise * margin)
        flags = raised(
            untuned=not tuned[unit],
            unresolved_width=best == peaks.widths[0],
            no_repeats=not means.repeated,
        )
        low, high = (low * scale, high * scale) if means.repeated else (np.nan, np.nan)
        results.append(Estimate(best * scale, ci_low=low, ci_high=high, flags=flags))
    return results


def _has_two_peaks(means: NoisyMeans, circle: Circle) -> Bools:
    """Wald's test of tuning to orientation, which the test of direction can't see."""
    from scipy.special import fdtri

    if circle.period == 180 or not means.repeated:
        return np.zeros(len(means.values), bool)
    doubled = Circle(circle.angles, 180)
    squared = np.sum(doubled.moments(means.values)[:, :2] ** 2, axis=1)
    noise = np.sum(means.variances * np.sum(doubled.basis[:2] ** 2, axis=0), axis=1)
    level = _SECOND_CHANCE * (1 - means.confidence_level)
    return squared > noise * fdtri(2, means.total_df, 1 - level)


class _Peaks:
    """Peaks of every width and centre, at the sampled directions."""

    def __init__(self, circle: Circle) -> None:
        phases = circle.angles * 2 * np.pi / circle.period
        # A peak narrower than this could hide between two directions, at any height.
        gap = np.degrees(np.median(np.diff(np.sort(phases))))
        self.widths = _widths(float(np.clip(gap / 2, _NARROWEST, _WIDEST_OF_TWO)))
        centres = phases[0] + np.arange(_CENTRES) * 2 * np.pi / _CENTRES
        kappas = np.array([_kappa(width) for width in self.widths.tolist()])[:, None, None]
        cosines = np.cos(phases - centres[:, None])
        self._shapes = np.expm1(kappas * (cosines - 1)) / -np.expm1(-2 * kappas)
        self._squares = self._shapes**2
        narrow = self._shapes[(self.widths <= _WIDEST_OF_TWO) & (circle.period == 360)]
        self._products = narrow * np.roll(narrow, _CENTRES // 2, axis=1)

    def misfits(self, values: Floats, weights: Floats) -> Iterator[tuple[float, Floats]]:
        """Each unit's weighted squares, left by a flat curve and by each width's best peak."""
        for start in range(0, len(values), _UNITS_AT_ONCE):
            some = slice(start, start + _UNITS_AT_ONCE)
            flat, misfits = self._misfits(values[some], weights[some])
            yield from zip(flat.tolist(), misfits, strict=True)

    def _misfits(self, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
        values, weights = np.ascontiguousarray(values), np.ascontiguousarray(weights)
        total = weights.sum(axis=1, keepdims=True)
        deviations = values - np.sum(weights * values, axis=1, keepdims=True) / total
        flat, total = np.sum(weights * deviations**2, axis=1), total[..., None]
        sums, along = _weighed(self._shapes, weights), _weighed(self._shapes, weights * deviations)
        norms = _weighed(self._squares, weights) - sums**2 / total + 1e-12 * total
        explained = np.maximum(along, 0) ** 2 / norms

        two = np.s_[:, : len(self._products)]
        shared = _weighed(self._products, weights) - sums[two] * _opposite(sums[two]) / total
        other_norms = _opposite(norms[two])
        heights = along[two] * other_norms - _opposite(along[two]) * shared
        heights /= norms[two] * other_norms - shared**2
        both = heights * along[two]
        rise = (heights > 0) & (_opposite(heights) > 0)
        explained[two] = np.where(rise, both + _opposite(both), explained[two])

        # The best centre lies between those of the grid, on a parabola through three of them.
        near = (explained.argmax(axis=2, keepdims=True) + np.array([-1, 0, 1])) % _CENTRES
        left, top, right = np.take_along_axis(explained, near, axis=2).transpose(2, 0, 1)
        bend = np.maximum(2 * top - left - right, 1e-300)
        return flat, flat[:, None] - top - (right - left) ** 2 / (8 * bend)


def _weighed(shapes: Floats, weights: Floats) -> Floats:
    """(units, widths, centres). A product for each unit, so that its rounding is its own."""
    products = shapes.reshape(-1, weights.shape[1]) @ weights[..., None]
    return products.reshape(len(weights), *shapes.shape[:2])


def _opposite(by_centre: Floats) -> Floats:
    half = _CENTRES // 2
    return np.concatenate([by_centre[..., half:], by_centre[..., :half]], axis=-1)


def _widths(narrowest: float) -> Floats:
    """Steps of one ratio, with one that ends where second peaks do."""
    below = int(np.ceil(np.log(_WIDEST_OF_TWO / narrowest) / np.log(_WIDTH_RATIO) - 1e-9))
    narrow = np.geomspace(narrowest, _WIDEST_OF_TWO, below + 1)
    return np.append(narrow, np.geomspace(_WIDEST_OF_TWO, _WIDEST, 13)[1:])


@cache
def _kappa(width: float) -> float:
    """Solves cos(width) = ln(cosh κ)/κ. It is 0 for a cosine, and negative for a broader peak."""
    low, high = -1000.0, 1001.0
    for _ in range(60):
        middle = (low + high) / 2
        level = (np.logaddexp(middle, -middle) - np.log(2)) / middle
        low, high = (middle, high) if level < np.cos(np.radians(width)) else (low, middle)
    return low


def _lowest(widths: Floats, misfits: Floats) -> tuple[float, float]:
    """The best width and its misfit, on a parabola through three of the grid."""
    best = int(misfits.argmin())
    if best in (0, len(widths) - 1):
        return float(widths[best]), float(misfits[best])
    (a, b, c), (left, middle, right) = (
        each[best - 1 : best + 2].tolist() for each in (widths, misfits)
    )
    before, after = (middle - left) / (b - a), (right - middle) / (c - b)
    bend = (after - before) / (c - a)
    step = -(before / bend + b - a) / 2
    return b + step, middle - bend * step**2


def _limits(widths: Floats, excess: Floats, best: float, most: float) -> tuple[float, float]:
    """The outermost widths at which the misfit's excess is `most`. Its root is nearly straight."""
    place = widths.searchsorted(best)
    points = [*widths[:place].tolist(), best, *widths[place:].tolist()]
    roots = np.sqrt(np.maximum(excess, 0) / most).tolist()
    roots.insert(place, 0.0)
    inside = [index for index, root in enumerate(roots) if root <= 1]

    def crossing(inner: int, outer: int) -> float:
        share = (1 - roots[inner]) / (roots[outer] - roots[inner])
        return points[inner] + share * (points[outer] - points[inner])

    first, last = inside[0], inside[-1]
    return (
        0.0 if first == 0 else crossing(first, first - 1),
        180.0 if last == len(points) - 1 else crossing(last, last + 1),
    )
