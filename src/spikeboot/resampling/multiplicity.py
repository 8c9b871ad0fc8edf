"""Corrections for many tests."""

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats


def fdr(p: ArrayLike) -> Floats:
    """Benjamini-Hochberg q-values. NaN stays NaN and is not counted as a test.

    Written out because importing scipy.stats for it would double the time of a gather job.
    """
    values = np.asarray(p, dtype=float)
    tested = np.flatnonzero(~np.isnan(values))
    largest_first = tested[np.argsort(values[tested])[::-1]]
    ranks = np.arange(len(tested), 0, -1)
    q = np.full(values.shape, np.nan)
    q[largest_first] = np.minimum.accumulate(values[largest_first] * len(tested) / ranks)
    return q
