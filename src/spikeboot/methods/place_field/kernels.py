"""The adaptive filter of Frank et al. (2002), for one spike train and for many at once.

At each step the four active control points of each spline move by the learning rate, times their
weight, times (spikes - intensity x bin width). A *sweep* runs once through the steps. It notes the
control points at each of `stops`, the boundaries between steps from 0 to the last.
"""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel, summing_kernel

FLOOR = 1e-6
"""The least value of either spline. It keeps the intensity positive, and clear of denormals."""
LANES = 32
"""Replicates filtered side by side. One alone waits on its own last step for most of the time."""
_HALF, _ONE, _LEAST = np.float32(0.5), np.float32(1), np.float32(FLOOR)


@summing_kernel
def _weights(u: np.floating) -> tuple[np.floating, ...]:
    rest = _ONE - u
    first, last = -_HALF * u * rest * rest, -_HALF * u * rest * u
    return first, rest - first - first + last, u - last - last + first, last


@summing_kernel
def sweep(
    places: Floats,
    lags: Floats,
    fired: Ints,
    gains: tuple[float, float, float],
    backward: bool,
    stops: Ints,
    spatial: Floats,
    temporal: Floats,
    chances: Floats,
) -> None:
    """`places` and `lags` are spline coordinates; `gains` the two rates and the bin width.

    `spatial` and `temporal`, (stops, knots), hold the start in their first or last row and are
    filled from there. `chances` takes each step's chance of a spike, before the step is seen.
    """
    spatial_rate, temporal_rate, width = gains
    for count in range(len(stops) - 1):
        piece = len(stops) - 2 - count if backward else count
        source, target = (piece + 1, piece) if backward else (piece, piece + 1)
        s, t = spatial[target], temporal[target]
        for knot in range(len(s)):
            s[knot] = spatial[source, knot]
        for knot in range(len(t)):
            t[knot] = temporal[source, knot]
        for offset in range(stops[piece + 1] - stops[piece]):
            step = stops[piece + 1] - 1 - offset if backward else stops[piece] + offset
            j, k = int(places[step]), int(lags[step])
            w, v = _weights(places[step] - j), _weights(lags[step] - k)
            field = w[0] * s[j] + w[1] * s[j + 1] + w[2] * s[j + 2] + w[3] * s[j + 3]
            factor = v[0] * t[k] + v[1] * t[k + 1] + v[2] * t[k + 2] + v[3] * t[k + 3]
            chances[step] = max(field, FLOOR) * max(factor, FLOOR) * width
            surprise = fired[step] - chances[step]
            for knot in range(4):
                s[j + knot] += spatial_rate * w[knot] * surprise
                t[k + knot] += temporal_rate * v[knot] * surprise


@summing_kernel
def simulate_lanes(
    generator: np.random.Generator,
    model: tuple[Floats, Floats, Ints],
    gains: tuple[Floats, Ints],
    clock: tuple[Ints, Ints, Floats],
    lags: Floats,
    fired: Ints,
    moves: tuple[Ints, Ints],
) -> None:
    """Draw LANES trains by time rescaling, and lay them out as `sweep_lanes` reads them.

    A lane fires when its chance of having stayed silent falls to a uniform draw. `model` is S x
    bin width at each step, and T's control points between stops; `gains` is a factor for each
    pass and lane, and each step's pass. `clock` is each step's bin, the bin of the last spike
    outside the steps, and the coordinate of each lag in bins. With `moves` as (movers, edges),
    movers[edges[i] : edges[i + 1]] are the lanes that enter a new segment of T at step i.
    """
    (field, temporal, stops), (factors, passes) = model, gains
    (bins, skipped, coordinates), (movers, edges) = clock, moves
    last, segments = np.full(LANES, skipped[0]), np.full(LANES, -1)
    silence, cubics = np.empty(LANES), np.empty((temporal.shape[1] - 3, 4))
    for lane in range(LANES):
        silence[lane] = 1 / (1 - generator.random())
    count, longest = 0, len(coordinates) - 1
    for piece in range(len(stops) - 1):
        for k in range(len(cubics)):
            a, b, c, d = temporal[piece, k : k + 4]
            cubics[k, 0], cubics[k, 1] = b, (c - a) / 2
            cubics[k, 2], cubics[k, 3] = a - 2.5 * b + 2 * c - d / 2, (d - a) / 2 + 1.5 * (b - c)
        for step in range(stops[piece], stops[piece + 1]):
            now, outside, level, lap = bins[step], skipped[step], field[step], passes[step]
            edges[step] = count
            for lane in range(LANES):
                lag = coordinates[np.uint64(min(now - max(last[lane], outside), longest))]
                lags[step, lane], movers[np.uint64(count)] = lag, lane
                count += int(lag) != segments[lane]
                segments[lane] = int(lag)
                at, u = np.uint64(int(lag)), lag - np.floor(lag)
                factor = cubics[at, 0] + u * (
                    cubics[at, 1] + u * (cubics[at, 2] + u * cubics[at, 3])
                )
                left = silence[lane] * (
                    1 - level * factors[np.uint64(lap), lane] * max(factor, 0.0)
                )
                fired[step, lane] = left < 1
                if left < 1:
                    left, last[lane] = 1 / (1 - generator.random()), now
                silence[lane] = left
    edges[-2] = edges[-1] = count


@kernel
def waits_of_lanes(chances: Floats, fired: Ints, starts: Ints, out: Floats) -> None:
    """For each lane's spikes, from `starts`: the chance of the silence before it, and its own."""
    silence = np.ones(LANES)
    for step in range(len(fired)):
        any_fired = 0
        for lane in range(LANES):
            any_fired |= fired[step, lane]
        if any_fired:
            for lane in range(LANES):
                if fired[step, lane]:
                    out[0, starts[lane]], out[1, starts[lane]] = silence[lane], chances[step, lane]
                    starts[lane] += 1
        for lane in range(LANES):
            left = silence[lane] * max(1.0 - chances[step, lane], 0.0)
            silence[lane] = 1.0 if fired[step, lane] else left


@summing_kernel
def sweep_lanes(
    places: Floats,
    lags: Floats,
    fired: Ints,
    moves: tuple[Ints, Ints],
    gains: tuple[float, float, float],
    backward: bool,
    stops: Ints,
    spatial: Floats,
    temporal: Floats,
    chances: Floats,
) -> None:
    """`sweep` in single precision, with a last axis of LANES on all but `places`.

    `chances` may have a single row, if they aren't wanted. The active control points are kept in
    rows of their own, spatial then temporal, so that the arithmetic vectorises over lanes.
    """
    movers, edges = moves
    spatial_rate, temporal_rate = np.float32(gains[0]), np.float32(gains[1])
    width, keep = np.float32(gains[2]), len(chances) > 1
    active = np.zeros(8 * LANES, dtype=np.float32)
    held = np.zeros(LANES, dtype=np.uint64)
    for count in range(len(stops) - 1):
        piece = len(stops) - 2 - count if backward else count
        source, target = (piece + 1, piece) if backward else (piece, piece + 1)
        s, t = spatial[target].reshape(-1), temporal[target].reshape(-1)
        _copy(spatial[source].reshape(-1), 0, s, 0, len(s))
        _copy(temporal[source].reshape(-1), 0, t, 0, len(t))
        j = 0
        _copy(s, 0, active, 0, 4 * LANES)
        _copy(t, 0, active, 4 * LANES, 4 * LANES)
        held[:] = 0
        for offset in range(stops[piece + 1] - stops[piece]):
            step = stops[piece + 1] - 1 - offset if backward else stops[piece] + offset
            if int(places[step]) != j:
                _copy(active, 0, s, j * LANES, 4 * LANES)
                j = int(places[step])
                _copy(s, j * LANES, active, 0, 4 * LANES)
            # The first step's movers are all the lanes, which is what a piece starts with.
            border = step + backward if offset else 0
            for move in range(edges[border], edges[border + 1]):
                mover = np.uint64(movers[np.uint64(move)])
                old, new = held[mover], np.uint64(np.int32(lags[step, mover]) * LANES)
                for knot in range(4):
                    row = np.uint64(knot * LANES) + mover
                    t[old + row] = active[np.uint64(4 * LANES) + row]
                for knot in range(4):
                    row = np.uint64(knot * LANES) + mover
                    active[np.uint64(4 * LANES) + row] = t[new + row]
                held[mover] = new
            w, out = _weights(np.float32(places[step] - j)), step * keep
            for lane in range(LANES):
                v = _weights(lags[step, lane] - np.floor(lags[step, lane]))
                field = factor = np.float32(0)
                for knot in range(4):
                    field += w[knot] * active[knot * LANES + lane]
                    factor += v[knot] * active[(4 + knot) * LANES + lane]
                chance = max(field, _LEAST) * max(factor, _LEAST) * width
                chances[out, lane] = chance
                surprise = np.float32(fired[step, lane]) - chance
                for knot in range(4):
                    active[knot * LANES + lane] += spatial_rate * surprise * w[knot]
                    active[(4 + knot) * LANES + lane] += temporal_rate * surprise * v[knot]
        _copy(active, 0, s, j * LANES, 4 * LANES)
        for lane in range(LANES):
            for knot in range(4):
                t[int(held[lane]) + knot * LANES + lane] = active[(4 + knot) * LANES + lane]


@kernel
def _copy(source: Floats, start: int, target: Floats, to: int, count: int) -> None:
    # Slice assignment takes seconds to compile.
    for index in range(count):
        target[np.uint64(to + index)] = source[np.uint64(start + index)]
