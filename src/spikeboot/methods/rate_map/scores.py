"""The statistics of a map. The recorded spikes and the shifted ones pass through the same code."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.rate_map.binned import Behaviour
from spikeboot.resampling.nulls.joined_shifts import Shifted

RATE_SMOOTHING = 0.25
"""Seconds: the SD of the Gaussian that makes a rate for the speed score (Kropff et al. 2015)."""
LEAST_SHARED_BINS = 3
_TINY = 1e-300
_FLAT = 1e-12


class Scores:
    """Gives (statistics, rows) for `names`, in their order. The speed score loses its sign."""

    def __init__(self, behaviour: Behaviour, events: Ints, names: Collection[str]) -> None:
        self._behaviour, self._events, self._names = behaviour, events, names
        halves = behaviour.in_parts(2)[1]
        seconds, ones = halves.sum(axis=0), behaviour.smooth(halves)
        self._shares = seconds / seconds.sum()
        self._per_second = _reciprocal(ones.sum(axis=0), seconds > 0)
        self._shared = np.all(halves > 0, axis=0)
        self._per_half_second = _reciprocal(ones, self._shared)

    @property
    def n_shared(self) -> int:
        """How many bins were visited in both halves."""
        return int(self._shared.sum())

    def __call__(self, shifted: Shifted) -> Floats:
        n_parts, size = 1 + ("stability" in self._names), self._behaviour.size
        labels = self._behaviour.in_parts(n_parts)[0]
        counts = shifted.counts(labels, n_parts * size).reshape(-1, n_parts, size)
        smoothed = self._behaviour.smooth(counts)
        statistics = {
            "spatial_information": lambda: self._information(_summed(smoothed)),
            "stability": lambda: self._stability(smoothed),
            "vector_length": lambda: self._vector_length(_summed(counts)),
            "speed_score": lambda: np.abs(self.speed_score(shifted)),
        }
        return np.array([statistics[name]() for name in self._names])

    def _information(self, smoothed: Floats) -> Floats:
        """Skaggs et al. (1993): the sum of p (r / mean) log2(r / mean)."""
        rates = smoothed * self._per_second
        mean = rates @ self._shares
        rates *= np.log2(rates + _TINY)
        return rates @ self._shares / mean - np.log2(mean)

    def _stability(self, smoothed: Floats) -> Floats:
        """Pearson's r between the halves. It is 0 if either is flat."""
        rates, n = smoothed * self._per_half_second, max(self.n_shared, 1)
        sums, squares = np.einsum("rhb->rh", rates), np.einsum("rhb,rhb->rh", rates, rates)
        spreads = squares - sums**2 / n
        spreads[spreads <= _FLAT * squares] = np.inf
        products = np.einsum("rb,rb->r", rates[:, 0], rates[:, 1]) - sums[:, 0] * sums[:, 1] / n
        return products / np.sqrt(spreads[:, 0] * spreads[:, 1])

    def _vector_length(self, counts: Floats) -> Floats:
        """Of the rates before smoothing, which would shorten it."""
        x, y, total = (counts @ self._directions).T
        return np.hypot(x, y) / total

    @cached_property
    def _directions(self) -> Floats:
        seconds, n = self._behaviour.occupancy, self._behaviour.size
        angles = 2 * np.pi * (np.arange(n) + 0.5) / n
        parts = np.array([np.cos(angles), np.sin(angles), np.ones(n)])
        return (parts * _reciprocal(seconds, seconds > 0)).T

    def speed_score(self, shifted: Shifted) -> Floats:
        """Pearson's r between speed and the smoothed rate."""
        return shifted.sums(self._speed_weights)

    @cached_property
    def _speed_weights(self) -> Floats:
        """What a spike in each frame adds to r. Rotation leaves the rate's spread as it is."""
        from scipy.ndimage import gaussian_filter1d

        frames = self._behaviour.frames
        counts = np.bincount(self._events, minlength=len(frames))
        speed, counts = (series - series.mean() for series in (frames.values[:, 0], counts))
        weights, rate = gaussian_filter1d(
            np.array([speed, counts]), RATE_SMOOTHING / frames.step, mode="wrap"
        )
        return weights / max(np.sqrt((speed @ speed) * (rate @ rate)), _TINY)


def _summed(parts: Floats) -> Floats:
    return parts[:, 0] if parts.shape[1] == 1 else parts[:, 0] + parts[:, 1]


def _reciprocal(values: Floats, where: np.ndarray) -> Floats:
    return np.divide(1, values, out=np.zeros(values.shape), where=where)
