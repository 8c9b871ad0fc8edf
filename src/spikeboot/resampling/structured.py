"""Bootstrap draws that respect how data were collected: in strata, nested, or as a series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.resampling.nulls.arrangements import cells, restorer
from spikeboot.resampling.tallies import CACHED_CELL, sums_with_replacement, with_replacement


def crossed(outer: Ints, inner: Ints) -> Ints:
    """A code for each combination, so that unit 1 of two sessions is two units."""
    return np.unique(outer * (int(inner.max()) + 1) + inner, return_inverse=True)[1]


def spans(member: Ints, cell: Ints) -> Ints:
    """A code for each member, equal for members whose observations lie in the same set of cells."""
    held = np.zeros((member.max() + 1, cell.max() + 1), dtype=bool)
    held[member, cell] = True
    return np.unique(held, axis=0, return_inverse=True)[1]


@dataclass(frozen=True)
class _Level:
    """Members drawn from cells, each cell as often as the member above it was drawn."""

    edges: Ints
    parents: Ints
    restore: Ints | slice

    def weights(self, rng: np.random.Generator, above: Floats) -> Floats:
        sizes = np.diff(self.edges)
        counts: Ints = above[:, self.parents].astype(np.int64) * sizes
        edges = self.edges
        if sizes.max() > CACHED_CELL:
            edges, counts = _split_cells(rng, edges, counts)
        return with_replacement(rng, edges, counts)[:, self.restore]


def _split_cells(rng: np.random.Generator, edges: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Share each cell's draws among pieces that fit the processor's cache."""
    finer = np.union1d(edges, np.arange(0, edges[-1], CACHED_CELL))
    pieces = np.split(np.diff(finer), np.searchsorted(finer, edges[1:-1]))
    shared = [rng.multinomial(n, p / p.sum()) for n, p in zip(counts.T, pieces, strict=True)]
    return finer, np.hstack(shared)


def resampled_sums(rng: np.random.Generator, size: int, values: Floats) -> Floats:
    """(size, 2): the sum and the sum of squares of ordinary bootstrap samples."""
    edges, counts = np.array([0, len(values)]), np.full((size, 1), len(values))
    if len(values) > CACHED_CELL:
        edges, counts = _split_cells(rng, edges, counts)
    return sums_with_replacement(rng, edges, counts, values)


class Nested:
    """Draws clusters with replacement, then what each holds, down to single observations.

    With no clusters this is the ordinary bootstrap, within each sample and stratum. A cluster is
    exchanged only with others that span the same samples and strata: one that spans several is
    drawn once for them all, and none of them is ever left empty.
    """

    def __init__(
        self, samples: Ints, strata: Ints, clusters: Sequence[Ints] = (), *, whole: bool = False
    ) -> None:
        """With `whole`, the innermost clusters keep all their observations."""
        self._levels: list[_Level] = []
        parent, cell = np.zeros_like(strata), crossed(strata, samples)
        for labels in clusters if whole else (*clusters, None):
            member = np.arange(len(samples)) if labels is None else crossed(parent, labels)
            first = member if labels is None else np.unique(member, return_index=True)[1]
            kind = crossed(parent[first], cell if labels is None else spans(member, cell))
            order, edges = cells(kind)
            if not self._levels:
                self.outermost, self.cell_of_outermost = member, kind
            self._levels.append(_Level(edges, parent[first[order[edges[:-1]]]], restorer(order)))
            parent = member
        self._rows = parent if whole else slice(None)

    def weights(self, rng: np.random.Generator, size: int) -> Floats:
        """How often each observation is drawn: (size, n)."""
        weights: Floats = np.ones((size, 1))
        for level in self._levels:
            weights = level.weights(rng, weights)
        return weights[:, self._rows]


class SharedTrials:
    """Draws each trial once for all the observations that were made in it.

    Times the weights of whole clusters, that is the pigeonhole bootstrap of crossed data.
    """

    def __init__(self, samples: Ints, trial: Ints, peers: Ints) -> None:
        _, lead, self._trial = np.unique(trial, return_index=True, return_inverse=True)
        of_trials = np.array_equal(samples[lead][self._trial], samples)
        self.nested = Nested(samples[lead] * of_trials, peers[lead])

    def weights(self, rng: np.random.Generator, size: int) -> Floats:
        return self.nested.weights(rng, size)[:, self._trial]


def moving_block_indices(rng: np.random.Generator, size: int, n: int, length: int) -> Ints:
    """Series of n observations, joined from blocks that start anywhere they fit."""
    starts = rng.integers(n - length + 1, size=(size, -(-n // length), 1))
    return (starts + np.arange(length)).reshape(size, -1)[:, :n]


def lag_one_correlation(series: Floats) -> float:
    """The largest in size among the columns of (n, ...). A constant column has none."""
    centred = series.reshape(len(series), -1) - series.reshape(len(series), -1).mean(axis=0)
    power = np.maximum((centred**2).sum(axis=0), np.finfo(float).tiny)
    return float(np.abs((centred[1:] * centred[:-1]).sum(axis=0) / power).max())


def block_length_for(series: Floats) -> float:
    """The length that best estimates the variance of the mean of an AR(1) series like this one."""
    rho = min(lag_one_correlation(series), 0.99)
    return (2 * rho / (1 - rho**2)) ** (2 / 3) * (1.5 * len(series)) ** (1 / 3)
