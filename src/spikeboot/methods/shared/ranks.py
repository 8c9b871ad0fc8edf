"""Rank tests for many units at once, with SciPy's answers but without its import time."""

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.shared.trial_counts import Design


def midranks(values: Floats) -> Floats:
    """Ranks from 1 along each row; ties share their mean rank."""
    order = np.argsort(values, axis=1)
    ordered, ranks = np.take_along_axis(values, order, axis=1), np.empty(values.shape)
    # Runs of ties, found in all the rows at once.
    starts = np.ones(values.shape, dtype=bool)
    starts[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    firsts = np.flatnonzero(starts)
    counts = np.diff(firsts, append=values.size)
    shared = np.repeat(firsts % values.shape[1] + (counts + 1) / 2, counts)
    np.put_along_axis(ranks, order, shared.reshape(values.shape), axis=1)
    return ranks


def kruskal_wallis(design: Design) -> tuple[Floats, Floats]:
    """H, corrected for ties, and its chi-square p-value."""
    from scipy.special import chdtrc

    n = len(design.labels)
    ranks = midranks(design.values) - (n + 1) / 2
    between = np.sum(design.sums(ranks) ** 2 / design.counts, axis=1)
    h = (n - 1) * between / np.sum(ranks**2, axis=1)
    return h, chdtrc(len(design.counts) - 1, h)
