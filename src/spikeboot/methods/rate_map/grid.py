"""The grid score: how much more a map's autocorrelogram repeats at 60 degrees than at 30.

It is the expanding-ring score of Langston et al. (2010).
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError

FEWEST_BINS = 10
"""Along the shorter side."""
_REACH = 0.9
"""The longest lag, as a share of the map. Beyond it too few bins overlap."""
_LEAST_OVERLAP = 9
_LEVELS = np.arange(10, 49) / 50
"""Shares of the correlation beside the centre, at one of which the central peak ends."""
_ANGLES = (0, 30, 60, 90, 120, 150)
_RINGS_AVERAGED = 3
_FLAT = 1e-9


def grid_score(rates: ArrayLike) -> float:
    """Of a map with square bins, in which NaN marks the unvisited ones. A flat map gives NaN."""
    values = np.asarray(rates, dtype=float)
    if values.ndim != 2 or min(values.shape) < FEWEST_BINS:
        raise InputError(f"A grid score needs a map of at least {FEWEST_BINS} bins each way.")
    visited = np.isfinite(values)
    if not visited.any() or np.ptp(values[visited]) == 0:
        return np.nan
    return float(ring_scores(Autocorrelator(visited)(values[None]))[0])


class Autocorrelator:
    """Pearson's r of each of (maps, x, y) with itself at each lag, over the visited bins."""

    def __init__(self, visited: Bools) -> None:
        from scipy.fft import next_fast_len

        self._visited = visited
        reaches = [(round(2 * _REACH * side) - 1) // 2 for side in visited.shape]
        sides = zip(visited.shape, reaches, strict=True)
        self._padded = [next_fast_len(side + reach, real=True) for side, reach in sides]
        self._lags = [np.arange(-reach, reach + 1) for reach in reaches]
        self._mask = self._transform(visited.astype(float)).conj()
        overlap = np.rint(self._by_lag(np.abs(self._mask) ** 2))
        self._enough, self._per_pair = overlap >= _LEAST_OVERLAP, 1 / np.maximum(overlap, 1)

    def __call__(self, maps: Floats) -> Floats:
        mean = maps[:, self._visited].mean(axis=1)
        centred = np.where(self._visited, maps - mean[:, None, None], 0)
        squared, spectrum = centred**2, self._transform(centred)
        sums = self._by_lag(spectrum * self._mask)
        means = sums * self._per_pair
        spreads = self._by_lag(self._transform(squared) * self._mask) - sums * means
        flat = spreads <= _FLAT * squared.sum(axis=(1, 2), keepdims=True)
        spreads[flat | ~self._enough] = np.inf
        # The other map of each pair has the sums of the opposite lag.
        products = self._by_lag(spectrum * spectrum.conj()) - means * sums[:, ::-1, ::-1]
        return products / np.sqrt(spreads * spreads[:, ::-1, ::-1])

    def _transform(self, maps: Floats) -> np.ndarray:
        from scipy.fft import rfft2

        return rfft2(maps, self._padded)

    def _by_lag(self, spectrum: np.ndarray) -> Floats:
        from scipy.fft import irfft2

        return irfft2(spectrum, self._padded).take(self._lags[0], -2).take(self._lags[1], -1)


def ring_scores(correlograms: Floats, inner: Ints | None = None) -> Floats:
    """Over rings from the central peak outwards, the best mean score of three in a row.

    A ring's score is the lesser of its correlations with itself turned by 60 and 120 degrees, less
    the greatest at 30, 90 and 150. The `inner` radii are by default those of the central peaks.
    """
    count, reach = len(correlograms), min(correlograms.shape[1:]) // 2
    turn, within = _geometry(correlograms.shape[1:])
    turned = (turn @ correlograms.reshape(count, -1).T).reshape(len(_ANGLES), -1, count)
    inner = np.minimum(
        _central_radii(correlograms) if inner is None else inner, reach - _RINGS_AVERAGED
    )

    def by_ring(values: Floats) -> Floats:
        """(..., bins, maps) -> (..., outer radii, maps)"""
        totals = within @ values
        return totals[..., 0::2, :] - totals[..., 2 * inner + 1, np.arange(count)][..., None, :]

    n, sums = by_ring(np.ones(turned.shape[1:])).clip(1), by_ring(turned)
    spreads = by_ring(turned**2) - sums**2 / n
    spreads[spreads <= _FLAT] = np.inf
    products = by_ring(turned[1:] * turned[0]) - sums[1:] * sums[0] / n
    r = products / np.sqrt(spreads[1:] * spreads[0])
    scores = r[1::2].min(axis=0) - r[0::2].max(axis=0)
    scores[np.arange(reach + 1)[:, None] <= np.maximum(inner, 2)] = -np.inf
    runs = np.lib.stride_tricks.sliding_window_view(scores, _RINGS_AVERAGED, axis=0)
    return runs.mean(axis=-1).max(axis=0)


@lru_cache(maxsize=4)
def _geometry(shape: tuple[int, int]) -> tuple[Any, Floats]:
    """A matrix that reads bins at each angle, and which of them are under or up to each radius.

    An autocorrelogram is symmetric, so half of its bins are enough.
    """
    from scipy.sparse import csr_array

    middle, reach = np.array(shape) // 2, min(shape) // 2
    x, y = np.indices(shape).reshape(2, -1) - middle[:, None]
    lags = (x + 1j * y)[(x**2 + y**2 < reach**2) & ((x > 0) | ((x == 0) & (y > 0)))]
    places = np.outer(np.exp(1j * np.radians(_ANGLES)), lags).ravel()
    low, share = np.divmod(np.array([places.real, places.imag]) + middle[:, None], 1)
    corners = np.indices((2, 2)).reshape(2, 4, 1)
    weights = np.where(corners, share[:, None], 1 - share[:, None]).prod(axis=0)
    columns = np.ravel_multi_index(tuple(low.astype(int)[:, None] + corners), shape)
    rows = np.broadcast_to(np.arange(len(places)), columns.shape)
    turn = csr_array(
        (weights.ravel(), (rows.ravel(), columns.ravel())), (len(places), shape[0] * shape[1])
    )
    limits = (np.arange(reach + 1)[:, None] ** 2 + np.arange(2)).reshape(-1, 1)
    return turn, (lags.real**2 + lags.imag**2 < limits).astype(float)


def _central_radii(correlograms: Floats) -> Ints:
    """Of a circle as large as the central peak: all that lies above the lowest level at which it
    borders no negative correlation. The Kavli Institute's toolbox ends it there too."""
    from scipy.ndimage import binary_dilation

    count, rows, columns = correlograms.shape
    centre, cross = rows * columns // 2, np.array([[[0, 1, 0], [1, 1, 1], [0, 1, 0]]], bool)
    tops = correlograms.reshape(count, -1)[:, centre + np.array([-columns, -1, 1, columns])].min(1)
    by_a_trough, areas = binary_dilation(correlograms < 0, cross), np.ones(count)
    low, high = np.full(count, -1), np.full(count, len(_LEVELS))
    which, tried = np.arange(count), np.zeros(count, int)  # the lowest level usually does
    while len(which):
        above = correlograms[which] >= (tops[which] * _LEVELS[tried])[:, None, None]
        peaks = patches_at(above, np.full(len(which), centre))
        spills = np.any(peaks & by_a_trough[which], axis=(1, 2))
        low[which[spills]], high[which[~spills]] = tried[spills], tried[~spills]
        areas[which[~spills]] = peaks[~spills].sum(axis=(1, 2))
        which = np.flatnonzero(high - low > 1)
        tried = (low + high)[which] // 2
    return np.sqrt(areas / np.pi).astype(int)


def patches_at(above: Bools, seeds: Ints) -> Bools:
    """In each of a stack of maps, the bins that are connected to its seed, a flat index."""
    from scipy.ndimage import generate_binary_structure, label

    neighbours = generate_binary_structure(above.ndim, 1)
    neighbours[[0, 2]] = False
    labels = label(above, neighbours)[0].reshape(len(above), -1)
    own = labels[np.arange(len(above)), seeds]
    return (labels == own[:, None]).reshape(above.shape) & above
