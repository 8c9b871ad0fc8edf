"""From resampled sums, (directions, units, resamples), to angles and lengths of resultants."""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import summing_kernel

_TILE = 32
"""Arrangements at a time, so that their running sums stay in the processor's cache."""
_TAN_EIGHTH_TURN = np.sqrt(2) - 1
_SERIES = np.array([(-1) ** k / (2 * k + 1) for k in range(16)])


@summing_kernel
def _angles(y: Floats, x: Floats, out: Floats) -> None:
    """arctan2 to 1e-14, without branches: libm's doesn't vectorise, and would be half the work."""
    for i in range(len(out)):
        across, along = abs(y[i]), abs(x[i])
        low, high = (across, along) if across < along else (along, across)
        far = low > _TAN_EIGHTH_TURN * high
        ratio = (low - high if far else low) / (low + high if far else high)
        # Taylor's series, four terms at a time so that they needn't wait for each other.
        z, series = ratio * ratio, 0.0
        for group in range(4):
            k = 12 - 4 * group
            terms = (
                _SERIES[k] + _SERIES[k + 1] * z + (_SERIES[k + 2] + _SERIES[k + 3] * z) * (z * z)
            )
            series = series * ((z * z) * (z * z)) + terms
        angle = ratio * series + (np.pi / 4 if far else 0.0)
        angle = np.pi / 2 - angle if across > along else angle
        angle = np.pi - angle if x[i] < 0 else angle
        out[i] = -angle if y[i] < 0 else angle


@summing_kernel
def _moments(
    sums: Floats, unit: int, gains: Floats, basis: Floats, observed: Floats, out: Floats
) -> None:
    """x, y and the mean of each resample: the observed ones plus each direction's deviation."""
    x, y, mean = out[0], out[1], out[2]
    for i in range(len(x)):
        x[i], y[i], mean[i] = observed[0], observed[1], observed[2]
    for cell in range(len(sums)):
        row, gain = sums[cell, unit], gains[cell]
        to_x, to_y, to_mean = basis[0, cell], basis[1, cell], basis[2, cell]
        for i in range(len(x)):
            deviation = row[i] * gain[i]
            x[i] += to_x * deviation
            y[i] += to_y * deviation
            mean[i] += to_mean * deviation


@summing_kernel
def polar_draws(
    sums: Floats,
    gains: Floats,
    basis: Floats,
    observed: Floats,
    floors: Floats,
    kept: Floats,
    period: float,
    out: Floats,
) -> None:
    """Fill (units, 2, resamples): the angle from the observed resultant, and the concentration.

    The angle is that of a resultant of which only the share `kept` was there before the noise.
    """
    _, units, size = sums.shape
    moments = np.empty((3, size))
    x, y, mean = moments[0], moments[1], moments[2]
    for unit in range(units):
        _moments(sums, unit, gains, basis, observed[unit], moments)
        angle, concentration, floor = out[unit, 0], out[unit, 1], floors[unit]
        x0, y0 = observed[unit, 0], observed[unit, 1]
        lost = (1 - kept[unit]) * (x0 * x0 + y0 * y0)
        for i in range(size):
            length = np.sqrt(x[i] * x[i] + y[i] * y[i])
            concentration[i] = length / (mean[i] if mean[i] > floor else np.nan)
            along = x[i] * x0 + y[i] * y0 - lost if length > floor else np.nan
            x[i], y[i] = along, y[i] * x0 - x[i] * y0
        _angles(y, x, angle)
        for i in range(size):
            angle[i] *= period / (2 * np.pi)


@summing_kernel
def _normalise(moments: Floats, floor: float, concentration: Floats) -> None:
    """Replace the means by their reciprocals, and give the concentrations."""
    x, y, mean = moments[0], moments[1], moments[2]
    for i in range(len(x)):
        mean[i] = 1 / (mean[i] if mean[i] > floor else np.nan)
        concentration[i] = np.sqrt(x[i] * x[i] + y[i] * y[i]) * mean[i]


@summing_kernel
def differences(
    sums: Floats,
    gains: Floats,
    basis: Floats,
    pooled: Floats,
    floors: Floats,
    period: float,
    out: Floats,
) -> None:
    """Fill (units, 3, resamples): how far apart two resultants are as vectors, angles and lengths.

    `sums` are the first condition's, of deviations from the pooled curve; `gains` has both's.
    """
    _, units, size = sums.shape
    one, two = np.empty((3, size)), np.empty((3, size))
    x1, y1, mean1, x2, y2, mean2 = one[0], one[1], one[2], two[0], two[1], two[2]
    for unit in range(units):
        _moments(sums, unit, gains[0], basis, pooled[unit], one)
        _moments(sums, unit, gains[1], basis, pooled[unit], two)
        distance, angle, width, floor = out[unit, 0], out[unit, 1], out[unit, 2], floors[unit]
        # Short loops: the compiler gives up vectorising one that touches many arrays.
        _normalise(one, floor, distance)
        _normalise(two, floor, width)
        for i in range(size):
            width[i] = abs(distance[i] - width[i])
        for i in range(size):
            dx, dy = x1[i] * mean1[i] - x2[i] * mean2[i], y1[i] * mean1[i] - y2[i] * mean2[i]
            distance[i] = np.sqrt(dx * dx + dy * dy)
        for i in range(size):
            a, b, c, d = x1[i], y1[i], x2[i], y2[i]
            both = (a * a + b * b > floor * floor) & (c * c + d * d > floor * floor)
            x1[i], y1[i] = (a * c + b * d if both else np.nan), abs(b * c - a * d)
        _angles(y1, x1, angle)
        for i in range(size):
            angle[i] *= period / (2 * np.pi)


@summing_kernel
def dealt_lengths(
    labels: Ints, weights: Floats, units: Ints, starts: Ints, places: Ints, sizes: Floats
) -> Floats:
    """(units, arrangements) of squared resultants, for labels dealt to the sorted responses.

    A unit's responses change by `sizes` after `places`, from its entry in `starts` to the next.
    The weights sum to zero, so the sum of weights times responses can be taken by parts.
    """
    size, n = labels.shape
    out, running = np.empty((len(units), size)), np.zeros((n, 2 * _TILE))
    total, to_x, to_y = np.empty(2 * _TILE), weights[0], weights[1]
    for first in range(0, size, _TILE):
        width = min(_TILE, size - first)
        for i in range(0, width, 2):  # two at a time, since each sum must wait for the last
            one, two = labels[first + i], labels[first + min(i + 1, width - 1)]
            x1 = y1 = x2 = y2 = 0.0
            for trial in range(n):
                a, b = one[trial], two[trial]
                x1, y1, x2, y2 = x1 + to_x[a], y1 + to_y[a], x2 + to_x[b], y2 + to_y[b]
                running[trial, 2 * i], running[trial, 2 * i + 1] = x1, y1
                running[trial, 2 * i + 2], running[trial, 2 * i + 3] = x2, y2
        for row in range(len(units)):
            for i in range(2 * _TILE):
                total[i] = 0.0
            for step in range(starts[units[row]], starts[units[row] + 1]):
                place, rise = places[step], sizes[step]
                for i in range(2 * _TILE):
                    total[i] += rise * running[place, i]
            for i in range(width):
                out[row, first + i] = total[2 * i] ** 2 + total[2 * i + 1] ** 2
    return out
