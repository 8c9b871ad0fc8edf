"""Compiled loops over spikes. Callers make sure that every snippet lies inside the signal."""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel


@kernel
def add_weighted_snippets(values: Floats, starts: Ints, weights: Floats, total: Floats) -> None:
    for spike in range(len(starts)):
        snippet, weight = values[starts[spike] :], weights[spike]
        for lag in range(len(total)):
            total[lag] += weight * snippet[lag]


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


@kernel
def fill_contrasts(prefix: Floats, samples: Ints, edges: Ints, result: Floats) -> None:
    """Equation 2.4 for each window and sample, from the prefix sums at the window's four edges."""
    for batch in range(0, len(samples), 64):  # all windows, while these snippets are in the cache
        at = samples[batch : batch + 64]
        for window in range(len(edges)):
            a, b, c, d = edges[window, 0], edges[window, 1], edges[window, 2], edges[window, 3]
            before, during, after = 0.5 / (b - a), 1 / (c - b), 0.5 / (d - c)
            row = result[window, batch:]
            for index in range(len(at)):
                start, stop = prefix[np.uint64(at[index] + b)], prefix[np.uint64(at[index] + c)]
                row[index] = (
                    during * (stop - start)
                    - before * (start - prefix[np.uint64(at[index] + a)])
                    - after * (prefix[np.uint64(at[index] + d)] - stop)
                )


@kernel
def fill_range_sums(rows: Floats, first: Ints, stop: Ints, result: Floats) -> None:
    """result[r, i] is the sum of rows[r, first[i]:stop[i]]."""
    running = np.empty(rows.shape[1] + 1)
    for row in range(len(rows)):
        running[0] = total = 0.0
        for index in range(rows.shape[1]):
            total += rows[row, index]
            running[index + 1] = total
        for index in range(rows.shape[1]):
            result[row, index] = running[np.uint64(stop[index])] - running[np.uint64(first[index])]
