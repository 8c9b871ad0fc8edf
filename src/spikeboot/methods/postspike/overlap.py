"""The variance of a mean contrast from all pairs of spikes that are close in time.

Equation 2.5 counts neighbours in spikes, so a fixed L is too short at high rates and in bursts.
"""

from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.postspike import kernels
from spikeboot.methods.postspike.contrast_tests import MeanContrasts

_FEWEST_DF = 3


@dataclass(frozen=True)
class Overlap:
    """Contrasts of several windows or data sets, (rows, spikes), and their sums over neighbours."""

    mean: Floats
    centred: Floats
    nearby: Floats
    independent: Floats
    """K² over the number of close pairs: about how many independent contrasts there are."""

    @classmethod
    def of_windows(cls, y: Floats, samples: Ints, distance: float) -> "Overlap":
        """Rows share their spikes. Neighbours are closer than `distance` samples."""
        mean = y.mean(axis=1)
        centred = y - mean[:, None]
        first = np.searchsorted(samples, samples - int(np.ceil(distance)), side="right")
        stop = np.cumsum(np.bincount(first, minlength=len(first)))  # closeness is symmetric
        nearby = np.empty_like(centred)
        kernels.fill_range_sums(centred, first, stop, nearby)
        return cls(mean, centred, nearby, np.full(len(y), len(first) ** 2 / np.sum(stop - first)))

    @classmethod
    def of_data_sets(cls, y: Floats, samples: Ints, distance: float) -> "Overlap":
        """Each row has its own spikes."""
        rows = [cls.of_windows(a[None], b, distance) for a, b in zip(y, samples, strict=True)]
        return cls(*map(np.concatenate, zip(*(vars(row).values() for row in rows), strict=True)))

    def means(self) -> MeanContrasts:
        n = self.centred.shape[1]
        terms = self.centred * self.nearby
        total = terms.sum(axis=1)
        negative = total <= 0
        if negative.any():
            terms[negative] = self.centred[negative] ** 2
            total = terms.sum(axis=1)
        df = np.where(self.independent - 1 >= _FEWEST_DF, self.independent - 1, np.nan)
        # Centring takes one degree of freedom, as in a sample variance.
        se = np.sqrt(total * self.independent / df) / n
        # Clock-like spikes make the terms nearly cancel, and their sum is then known far less well.
        squares = np.einsum("rk,rk->r", terms, terms)
        cancelling = 3 * total**2 / np.where(squares > 0, squares, 1)
        return MeanContrasts(self.mean, se, np.minimum(df, np.maximum(cancelling, 1)), n, negative)

    def inflation(self) -> float:
        """The variance over what independent spikes would give, pooled over the rows."""
        alone = np.vdot(self.centred, self.centred)
        return float(np.vdot(self.centred, self.nearby) / alone) if alone > 0 else 1.0

    def correlation_root(self, rows: Ints) -> Floats:
        """A matrix that turns independent normal draws into draws of these rows' T statistics."""
        covariance = (self.centred @ self.nearby.T)[np.ix_(rows, rows)]
        values, vectors = np.linalg.eigh((covariance + covariance.T) / 2)
        # The symmetric root is unique, so draws don't depend on how LAPACK signs its vectors.
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        norms = np.linalg.norm(root, axis=1, keepdims=True)
        return np.where(norms > 0, root / np.where(norms > 0, norms, 1), np.eye(len(rows)))
