"""From resampled sums, (directions, units, resamples), to angles and lengths of resultants."""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel, known_contiguous, summing_kernel, use_widest_vectors
from spikeboot.methods.tuning.sums import Moves

_TILE = 32
"""Arrangements at a time, so that their running sums stay in the processor's cache."""
_RUN = 256
"""Resamples at a time. Their x, y and mean lie so far apart in one array, and at a distance that it
knows, the compiler vectorises a loop over all three."""
_TAN_EIGHTH_TURN = np.sqrt(2) - 1
_SERIES = (
    *(0.9999999999999718, -0.3333333333073974, 0.19999999598272006, -0.14285690137208523),
    *(0.1111037873825406, -0.09078315339574554, 0.07563180966783695, -0.058726398676207776),
    0.030635257022964588,
)
"""arctan(r)/r in powers of r², by Chebyshev interpolation up to _TAN_EIGHTH_TURN."""


@summing_kernel
def _angle(y: float, x: float) -> float:
    """arctan2 to 1e-14, without branches: libm's doesn't vectorise, and would be half the work."""
    across, along = abs(y), abs(x)
    low, high = (across, along) if across < along else (along, across)
    far = low > _TAN_EIGHTH_TURN * high
    ratio = (low - high if far else low) / (low + high if far else high)
    a, b, c, d, e, f, g, h, k = _SERIES
    z = ratio * ratio
    zz = z * z
    late = e + f * z + (g + h * z + k * zz) * zz
    angle = ratio * (a + b * z + (c + d * z + late * zz) * zz) + (np.pi / 4 if far else 0.0)
    angle = np.pi / 2 - angle if across > along else angle
    angle = np.pi - angle if x < 0 else angle
    return -angle if y < 0 else angle


@summing_kernel
def _moments(moves: Moves, row: int, unit: int, first: int, out: Floats) -> None:
    """A run of x, y and the mean, for the `unit` in that `row` of the sums."""
    use_widest_vectors()
    sums, loads, starts = moves
    cells, size = len(sums), min(_RUN, sums.shape[2] - first)
    x, y, mean = starts[unit, 0], starts[unit, 1], starts[unit, 2]
    for a in range(0, cells, 3):  # three at a time, to spare the stores
        b, c = min(a + 1, cells - 1), min(a + 2, cells - 1)
        xa, xb, xc = loads[unit, 0, a], loads[unit, 0, b] * (b > a), loads[unit, 0, c] * (c > b)
        ya, yb, yc = loads[unit, 1, a], loads[unit, 1, b] * (b > a), loads[unit, 1, c] * (c > b)
        ma, mb, mc = loads[unit, 2, a], loads[unit, 2, b] * (b > a), loads[unit, 2, c] * (c > b)
        for i in range(size):
            place = np.uint64(first + i)
            p, q, r = sums[a, row, place], sums[b, row, place], sums[c, row, place]
            out[i] = (out[i] if a else x) + xa * p + xb * q + xc * r
            out[_RUN + i] = (out[_RUN + i] if a else y) + ya * p + yb * q + yc * r
            out[2 * _RUN + i] = (out[2 * _RUN + i] if a else mean) + ma * p + mb * q + mc * r


@summing_kernel
def polar_draws(
    moves: Moves,
    rows: Ints,
    units: Ints,
    observed: Floats,
    floors: Floats,
    kept: Floats,
    period: float,
    out: Floats,
) -> None:
    """Fill `rows` of (units, 2, resamples): the angle from the observed one, and the concentration.

    The angle is that of a resultant of which only the share `kept` was there before the noise.
    """
    use_widest_vectors()
    runs, degrees = np.ones(3 * _RUN), period / (2 * np.pi)
    for row, unit in enumerate(units):
        x0, y0, floor = observed[unit, 0], observed[unit, 1], floors[unit]
        lost = (1 - kept[unit]) * (x0 * x0 + y0 * y0)
        for first in range(0, out.shape[2], _RUN):
            _moments(moves, row, unit, first, runs)
            run = out[rows[row], :, first : first + _RUN]
            angles, lengths = known_contiguous(run[0]), known_contiguous(run[1])
            for i in range(len(angles)):
                x, y, mean = runs[i], runs[_RUN + i], runs[2 * _RUN + i]
                square = x * x + y * y  # compared as it is, so the angle needn't wait for a root
                along = x * x0 + y * y0 - lost if square > floor * floor else np.nan
                angles[i] = degrees * _angle(y * x0 - x * y0, along)
                lengths[i] = np.sqrt(square) / (mean if mean > floor else np.nan)


@kernel
def differences(
    one: Moves, two: Moves, rows: Ints, units: Ints, floors: Floats, period: float, out: Floats
) -> None:
    """Fill `rows` of (units, 3, resamples): two resultants' gaps as vectors, angles and lengths.

    Each condition's deviations are from the pooled curve.
    """
    use_widest_vectors()
    runs, degrees = np.ones(6 * _RUN), period / (2 * np.pi)
    for row, unit in enumerate(units):
        floor, least = floors[unit], floors[unit] ** 2
        for first in range(0, out.shape[2], _RUN):
            _moments(one, row, unit, first, runs)
            _moments(two, row, unit, first, runs[3 * _RUN :])
            run = out[rows[row], :, first : first + _RUN]
            vectors, angles = known_contiguous(run[0]), known_contiguous(run[1])
            lengths = known_contiguous(run[2])
            for i in range(len(angles)):
                a, b, mean1 = runs[i], runs[_RUN + i], runs[2 * _RUN + i]
                c, d, mean2 = runs[3 * _RUN + i], runs[4 * _RUN + i], runs[5 * _RUN + i]
                square1, square2 = a * a + b * b, c * c + d * d
                along = a * c + b * d if (square1 > least) & (square2 > least) else np.nan
                # Division is slow, so one serves both means.
                both = 1 / (mean1 * mean2 if (mean1 > floor) & (mean2 > floor) else np.nan)
                over1, over2 = mean2 * both, mean1 * both
                dx, dy = a * over1 - c * over2, b * over1 - d * over2
                vectors[i] = np.sqrt(dx * dx + dy * dy)
                angles[i] = degrees * _angle(abs(b * c - a * d), along)
                lengths[i] = abs(np.sqrt(square1) * over1 - np.sqrt(square2) * over2)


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
