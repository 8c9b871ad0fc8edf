"""Rank tests for many units at once, with SciPy's answers but without its import time."""

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.designs import Design


def midranks(values: Floats) -> Floats:
    """Ranks from 1 along each row; ties share their mean rank."""
    ranks = np.empty(values.shape)
    for row, out in zip(values, ranks, strict=True):
        _, codes, counts = np.unique(row, return_inverse=True, return_counts=True)
        out[:] = (np.cumsum(counts) - (counts - 1) / 2)[codes]
    return ranks


def kruskal_wallis(design: Design) -> tuple[Floats, Floats]:
    """H, corrected for ties, and its chi-square p-value."""
    from scipy.special import chdtrc

    n = len(design.labels)
    ranks = midranks(design.values) - (n + 1) / 2
    between = np.sum(design.sums(ranks) ** 2 / design.counts, axis=1)
    h = (n - 1) * between / np.sum(ranks**2, axis=1)
    return h, chdtrc(len(design.counts) - 1, h)
