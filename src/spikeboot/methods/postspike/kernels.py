"""Compiled loops over spikes. Callers make sure that every snippet lies inside the signal."""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel, summing_kernel
from spikeboot.methods.postspike.prefetch import prefetch

_CACHE_LINE = 16
"""In float32 values."""
_SPIKES_AHEAD = 4
_ROWS_IN_CACHE = 128


@summing_kernel
def add_weighted_snippets(values: Floats, starts: Ints, weights: Floats, total: Floats) -> None:
    """Taking four at a time saves three of every four writes."""
    whole = len(starts) - len(starts) % 4
    for spike in range(0, whole, 4):
        a, b = values[starts[spike] :], values[starts[spike + 1] :]
        c, d = values[starts[spike + 2] :], values[starts[spike + 3] :]
        p, q, r, s = weights[spike], weights[spike + 1], weights[spike + 2], weights[spike + 3]
        for i in range(len(total)):
            total[i] += (p * a[i] + q * b[i]) + (r * c[i] + s * d[i])
    for spike in range(whole, len(starts)):
        a, p = values[starts[spike] :], weights[spike]
        for i in range(len(total)):
            total[i] += p * a[i]


@kernel
def add_snippets(values: Floats, samples: Ints, first: int, totals: Floats) -> None:
    """Add the snippets at `samples`, (spikes, resamples), to `totals`, (resamples, lags).

    Spikes are the outer loop, since one spike's surrogates read the same stretch of signal.
    Taking eight at a time saves seven of every eight writes.
    """
    n_spikes, n_resamples = samples.shape
    whole = n_spikes - n_spikes % 8
    for spike in range(0, whole, 8):
        for resample in range(n_resamples):
            at, row = samples[spike:, resample], totals[resample]
            a, b = values[at[0] + first :], values[at[1] + first :]
            c, d = values[at[2] + first :], values[at[3] + first :]
            e, f = values[at[4] + first :], values[at[5] + first :]
            g, h = values[at[6] + first :], values[at[7] + first :]
            for i in range(len(row)):
                row[i] += ((a[i] + b[i]) + (c[i] + d[i])) + ((e[i] + f[i]) + (g[i] + h[i]))
    for spike in range(whole, n_spikes):
        for resample in range(n_resamples):
            a, row = values[samples[spike, resample] + first :], totals[resample]
            for i in range(len(row)):
                row[i] += a[i]


@summing_kernel
def add_differences(
    values: Floats, starts: Ints, offset: int, template: Floats, totals: Floats, products: Floats
) -> None:
    """Deal the differences between the snippets at `starts`, (pairs, 2), to the rows of `totals`.

    `products` get each difference's product with `template`, which begins `offset` lags later.
    """
    (n_rows, n_lags), last = totals.shape, len(starts) - 1
    for top in range(0, n_rows, _ROWS_IN_CACHE):
        for deal in range(0, len(starts), n_rows):
            for pair in range(deal + top, min(deal + min(top + _ROWS_IN_CACHE, n_rows), last + 1)):
                ahead, row = min(pair + _SPIKES_AHEAD, last), totals[pair - deal]
                for i in range(0, n_lags + _CACHE_LINE, _CACHE_LINE):
                    prefetch(values, starts[ahead, 0] + i)
                    prefetch(values, starts[ahead, 1] + i)
                a, b = values[starts[pair, 0] :], values[starts[pair, 1] :]
                for i in range(n_lags):
                    row[i] += a[i] - b[i]
                a, b = values[starts[pair, 0] + offset :], values[starts[pair, 1] + offset :]
                product = np.float32(0)
                for i in range(len(template)):
                    product += template[i] * (a[i] - b[i])
                products[pair] = product


@kernel
def add_even_powers(values: Floats, squares: Floats, fourths: Floats) -> None:
    """Down each column."""
    for row in range(len(values)):
        for column in range(len(squares)):
            square = np.float64(values[row, column]) * np.float64(values[row, column])
            squares[column] += square
            fourths[column] += square * square


@kernel
def fill_prefix(values: Floats, mean: float, prefix: Floats) -> None:
    total = prefix[0] = 0.0
    for i in range(len(values)):
        total += values[i] - mean
        prefix[i + 1] = total


@kernel
def fill_contrasts(
    prefix: Floats, samples: Ints, edges: Ints, weights: Floats, less: Floats, result: Floats
) -> None:
    """Equation 2.4 for each sample and window, from the prefix sums at the window's four edges.

    `weights` are those of the three sums between the edges, and each window's `less` is taken off.
    Four samples at a time share the reading of all these.
    """
    first, stop = edges[0, 0], edges[0, 3]
    for window in range(len(edges)):
        first, stop = min(first, edges[window, 0]), max(stop, edges[window, 3])
    last, step = len(samples) - 1, (stop - first) // len(edges) + 1
    at = np.empty(edges.shape, dtype=np.uint64)
    for window in range(len(edges)):
        for edge in range(4):
            at[window, edge] = edges[window, edge] - first

    def contrast(sums: Floats, window: int) -> float:
        a, b = sums[at[window, 0]], sums[at[window, 1]]
        c, d = sums[at[window, 2]], sums[at[window, 3]]
        flanks = weights[window, 0] * (b - a) + weights[window, 2] * (d - c)
        return weights[window, 1] * (c - b) + flanks - less[window]

    if len(edges) == 1:  # an inner loop of one would cost as much as its work
        for index in range(len(samples)):
            ahead = samples[min(index + 4 * _SPIKES_AHEAD, last)]
            for edge in range(4):
                prefetch(prefix, ahead + edges[0, edge])
            result[index, 0] = contrast(prefix[samples[index] + first :], 0)
        return
    for i in range(0, len(samples), 4):
        j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        p, q = prefix[samples[i] + first :], prefix[samples[j] + first :]
        r, s = prefix[samples[k] + first :], prefix[samples[m] + first :]
        t, u = samples[min(i + 4, last)] + first, samples[min(i + 5, last)] + first
        v, w = samples[min(i + 6, last)] + first, samples[min(i + 7, last)] + first
        for n in range(len(edges)):
            prefetch(prefix, t + n * step)
            prefetch(prefix, u + n * step)
            prefetch(prefix, v + n * step)
            prefetch(prefix, w + n * step)
            found = contrast(p, n), contrast(q, n), contrast(r, n), contrast(s, n)
            result[i, n], result[j, n], result[k, n], result[m, n] = found


@kernel
def fill_ranks(ordered: Ints, keys: Ints, result: Ints) -> None:
    """How many of `ordered` are at most each of the rising `keys`: a merge, not many searches."""
    rank = index = 0
    while index < len(keys) and rank < len(ordered):
        result[np.uint64(index)] = rank
        passed = ordered[np.uint64(rank)] <= keys[np.uint64(index)]
        rank, index = rank + passed, index + 1 - passed
    for rest in range(index, len(keys)):
        result[rest] = rank


@kernel
def fill_nearby(y: Floats, first: Ints, stop: Ints, nearby: Floats) -> None:
    """Sum the rows first[i]:stop[i] of `y`, (spikes, windows), into nearby[i]."""
    n_spikes, n_windows = y.shape
    sums = np.empty((n_spikes + 1) * n_windows, dtype=y.dtype)
    flat, later = y.reshape(-1), sums[n_windows:]
    for i in range(n_windows):
        sums[i] = 0
    for i in range(len(flat)):
        later[i] = sums[i] + flat[i]
    if n_windows == 1:
        for spike in range(len(first)):
            nearby[spike, 0] = sums[stop[spike]] - sums[first[spike]]
        return
    for spike in range(len(first)):
        low, high = np.uint64(first[spike] * n_windows), np.uint64(stop[spike] * n_windows)
        for window in range(n_windows):
            nearby[spike, window] = sums[high + np.uint64(window)] - sums[low + np.uint64(window)]


@kernel
def add_moments(own: Floats, nearby: Floats, sums: Floats) -> None:
    """Add cs, (cs)², c² and c⁴ of two flat arrays c and s, round and round the rows of `sums`."""
    products, squares, alone, fourth = sums[0], sums[1], sums[2], sums[3]
    for start in range(0, len(own), len(products)):
        c, s = own[start : start + len(products)], nearby[start:]
        for i in range(len(c)):
            product = c[i] * s[i]
            products[i] += product
            squares[i] += product * product
        for i in range(len(c)):
            square = c[i] * c[i]
            alone[i] += square
            fourth[i] += square * square


@kernel
def fill_crossings(heights: Floats, peaks: Ints, levels: Floats, result: Floats) -> None:
    """The fractional indices at which each curve falls to its level before and after its peak,
    and its mean between them. `result` is (3, curves), and is left as it is where there is none.
    """
    for row in range(len(heights)):
        curve, peak, level = heights[row], peaks[row], levels[row]
        if curve[peak] <= level:
            continue
        total, count, ends = curve[peak], 1, 0
        for side in range(2):
            step = 2 * side - 1
            outer = peak + step
            while 0 <= outer < len(curve) and curve[outer] > level:
                total, count, outer = total + curve[outer], count + 1, outer + step
            if 0 <= outer < len(curve):
                share = (level - curve[outer]) / (curve[outer - step] - curve[outer])
                result[side, row], ends = outer - step * share, ends + 1
        if ends == 2:
            result[2, row] = total / count
