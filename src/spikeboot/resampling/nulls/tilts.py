"""Shuffles that lean towards the design by as much as drift might, for a statistic of any form."""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.resampling.nulls.dependence import centred, orthonormal
from spikeboot.resampling.nulls.drift import Drift


class Tilts:
    """Each resample gives the design a chance effect on noise, and ranks the responses like it.

    A row holds, for each response, the trial whose labels it gets. No value is changed, so counts
    stay whole and ties stay tied. `drift` has one item.
    """

    def __init__(self, design: Floats, response: Floats, strata: Ints, drift: Drift) -> None:
        from scipy.special import ndtri

        self._basis, self._strata, self._drift = orthonormal(centred(design, strata)), strata, drift
        order = np.lexsort([response, strata])
        self._ranks = np.argsort(order)
        sizes = np.bincount(strata)
        within = self._ranks - (sizes.cumsum() - sizes)[strata]
        scores, deviations = ndtri((within + 0.5) / sizes[strata]), centred(response, strata)[:, 0]
        # Ranks pass on only this share of the noise's effect, where responses are tied or skewed.
        norms = np.linalg.norm(scores) * np.linalg.norm(deviations)
        self._passed = scores @ deviations / norms if norms else 1.0

    def __call__(self, rng: np.random.Generator, size: int) -> Ints:
        drift, (n, width) = self._drift, self._basis.shape
        variances = drift.factor * drift.unexplained * drift.doubt(rng, size, np.zeros(1, int))[0]
        spreads = np.sqrt(np.maximum(variances - 1, 0)) / self._passed
        effects = spreads[:, None] * rng.standard_normal((size, width))
        noise = rng.standard_normal((size, n)) + effects @ self._basis.T
        return np.argsort(noise + 4 * np.abs(noise).max() * self._strata)[:, self._ranks]
