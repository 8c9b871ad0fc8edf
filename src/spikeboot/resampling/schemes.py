"""Ways to redraw n observations. Each gives one row a resample."""

import numpy as np

from spikeboot.arrays import Floats, Ints


def _members(strata: Ints) -> list[Ints]:
    order = np.argsort(strata, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(strata[order])) + 1)


def bootstrap_indices(rng: np.random.Generator, size: int, strata: Ints) -> Ints:
    """Draws with replacement; column i comes from the stratum of observation i."""
    indices = np.empty((size, len(strata)), dtype=np.intp)
    for members in _members(strata):
        indices[:, members] = members[rng.integers(len(members), size=(size, len(members)))]
    return indices


def permutation_indices(rng: np.random.Generator, size: int, strata: Ints) -> Ints:
    """Shuffles within each stratum."""
    indices = np.empty((size, len(strata)), dtype=np.intp)
    for members in _members(strata):
        indices[:, members] = rng.permuted(np.broadcast_to(members, (size, len(members))), axis=1)
    return indices


def as_weights(indices: Ints, n: int) -> Floats:
    """How often each of n observations was drawn: a linear statistic is then a matrix product."""
    offsets = np.arange(len(indices))[:, None] * n
    counts = np.bincount((indices + offsets).ravel(), minlength=len(indices) * n)
    return counts.reshape(-1, n).astype(float)
