"""The variance of a mean contrast from all pairs of spikes that are close in time.

Equation 2.5 counts neighbours in spikes, so a fixed L is too short at high rates and in bursts.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.postspike import kernels
from spikeboot.methods.postspike.contrast_tests import MeanContrasts
from spikeboot.methods.postspike.signal import MANY_SPIKES, RectifiedSignal, contrast_weights
from spikeboot.methods.postspike.triggers import ranks

_FEWEST_DF = 3
_VALUES_AT_ONCE = 40_000
"""Few enough to stay in the cache."""
_VALUES_IN_A_ROW = 512
_RESOLUTION = 1e-6
"""A signal's resolution over its size, or more."""
_SPIKES_FOR_CORRELATIONS = 4000
"""Evenly spaced runs of at least so many give the windows' correlations to about 0.02."""


@dataclass(frozen=True)
class Overlap:
    """Sums over spikes, for each of several windows or data sets."""

    n: int
    mean: Floats
    moments: Floats
    """(4, rows), of a centred contrast c and the sum s of those near it: cs, (cs)², c² and c⁴."""
    independent: Floats
    """K² over the number of close pairs: about how many independent contrasts there are."""
    covariance: Floats
    """Between the windows, up to a factor. Data sets have none."""

    @classmethod
    def _gathered(
        cls, centred: Callable[[slice], Floats], mean: Floats, samples: Ints, distance: float
    ) -> "Overlap":
        """`centred` gives the contrasts of a run of the spikes, (spikes, windows), less their
        overall `mean`. Neighbours are closer than `distance` samples."""
        n, size = len(samples), max(1, _VALUES_AT_ONCE // len(mean))
        first = ranks(samples, samples - int(np.ceil(distance)))
        stop = np.cumsum(np.bincount(first, minlength=n))  # closeness is symmetric
        # Several spikes to a row, since loops as short as one spike's windows are slow.
        sums = np.zeros((4, max(1, min(n, _VALUES_IN_A_ROW // len(mean))) * len(mean)))
        covariance = np.zeros((len(mean), len(mean)))
        stride = max(1, n // max(size, _SPIKES_FOR_CORRELATIONS))
        for run, start in enumerate(range(0, n, size)):
            lows, highs = first[start : start + size], stop[start : start + size]
            low, own = lows[0], start - lows[0]
            y = centred(slice(low, highs[-1]))
            nearby, added = np.empty_like(y[: len(lows)]), np.zeros(sums.shape, dtype=y.dtype)
            kernels.fill_nearby(y, lows - low, highs - low, nearby)
            y = y[own : own + len(lows)]
            kernels.add_moments(y.ravel(), nearby.ravel(), added)
            sums += added
            if run % stride == 0:
                covariance += y.T @ nearby
        moments = sums.reshape(4, -1, len(mean)).sum(axis=1)
        return cls(n, mean, moments, np.full(len(mean), n**2 / np.sum(stop - first)), covariance)

    @classmethod
    def of_windows(cls, y: Floats, samples: Ints, distance: float) -> "Overlap":
        """The rows of `y` share their spikes."""
        mean = y.mean(axis=1)
        centred = np.subtract(y.T, mean, order="C")
        return cls._gathered(centred.__getitem__, mean, samples, distance)

    @classmethod
    def of_signal(
        cls, signal: RectifiedSignal, samples: Ints, edges: Ints, mean: Floats, distance: float
    ) -> "Overlap":
        """For windows whose `mean` contrasts are known, and are too many to hold at once."""
        kind = np.float32 if len(samples) >= MANY_SPIKES else np.float64
        # Near the signal's own size, so that fourth powers fit float32 whatever its units.
        unit = 2.0 ** np.frexp(signal.resolution / _RESOLUTION)[1]
        weights, less = contrast_weights(edges) / unit, mean / unit

        def centred(spikes: slice) -> Floats:
            y = np.empty((spikes.stop - spikes.start, len(edges)), dtype=kind)
            kernels.fill_contrasts(signal.prefix, samples[spikes], edges, weights, less, y)
            return y

        scaled = cls._gathered(centred, mean, samples, distance)
        return replace(scaled, moments=scaled.moments * unit ** np.array([[2], [4], [2], [4]]))

    @classmethod
    def of_data_sets(cls, y: Floats, samples: Ints, distance: float) -> "Overlap":
        """Each row has its own spikes."""
        rows = [cls.of_windows(a[None], b, distance) for a, b in zip(y, samples, strict=True)]
        parts = zip(*((row.mean, row.moments, row.independent) for row in rows), strict=True)
        mean, moments, independent = map(np.hstack, parts)
        return cls(y.shape[1], mean, moments, independent, np.zeros((0, 0)))

    def means(self) -> MeanContrasts:
        n, negative = self.n, self.moments[0] <= 0
        total, squares = np.where(negative, self.moments[2:], self.moments[:2])
        df = np.where(self.independent - 1 >= _FEWEST_DF, self.independent - 1, np.nan)
        # Centring takes one degree of freedom, as in a sample variance.
        se = np.sqrt(total * self.independent / df) / n
        # Clock-like spikes make the terms nearly cancel, and their sum is then known far less well.
        cancelling = 3 * total**2 / np.where(squares > 0, squares, 1)
        return MeanContrasts(self.mean, se, np.minimum(df, np.maximum(cancelling, 1)), n, negative)

    def inflation(self) -> float:
        """The variance over what independent spikes would give, pooled over the rows."""
        together, _, alone, _ = self.moments.sum(axis=1)
        return float(together / alone) if alone > 0 else 1.0

    def correlation_root(self, rows: Ints) -> Floats:
        """A matrix that turns independent normal draws into draws of these rows' T statistics."""
        covariance = self.covariance[np.ix_(rows, rows)]
        values, vectors = np.linalg.eigh((covariance + covariance.T) / 2)
        # The symmetric root is unique, so draws don't depend on how LAPACK signs its vectors.
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        norms = np.linalg.norm(root, axis=1, keepdims=True)
        return np.where(norms > 0, root / np.where(norms > 0, norms, 1), np.eye(len(rows)))
