"""The observed train cut into runs of trials or stretches of time, and the fit without each."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel
from spikeboot.methods.glm.model import Model
from spikeboot.methods.glm.walk import Layout, Table

MOST_FOLDS = 200
_SINGULAR = 1e-9
_SMALL_STEP, _MOST_REFITS = 0.1, 4
"""One Newton step falls short by about half its square."""
_UNDETERMINED = 1e6
"""A coefficient whose variance grows this much without a fold rests on that fold alone."""


@dataclass(frozen=True)
class Folds:
    pieces: Ints
    """Columns: cell, bins, spikes, trial. In order of time."""
    edges: Ints
    """Where each fold's pieces begin, and the last's end."""

    def __len__(self) -> int:
        return len(self.edges) - 1

    @classmethod
    def of_trials(cls, model: Model, most: int = MOST_FOLDS) -> Self:
        """A fold a trial or, with more trials than `most`, a run of successive ones."""
        starts = np.flatnonzero(np.diff(model.segments[:, 3], prepend=-1))
        n = min(most, len(starts))
        edges = np.append(starts[np.arange(n) * len(starts) // n], len(model.segments))
        return cls(model.segments, edges)

    @classmethod
    def of_time(cls, model: Model, n: int) -> Self:
        """Stretches that each hold as many modelled bins."""
        return cls._cut_at(model, np.unique(np.arange(n + 1) * model.segments[:, 1].sum() // n))

    @classmethod
    def within_trials(cls, model: Model, longest: float, length: float) -> Self:
        """A fold a trial, but one of over `longest` bins is cut into parts of about `length`."""
        edges = cls.of_trials(model, len(model.segments)).edges
        bins = np.add.reduceat(model.segments[:, 1], edges[:-1])
        parts = np.where(bins > longest, np.rint(bins / length), 1).astype(int).tolist()
        firsts = bins.cumsum() - bins
        cuts = [
            at + np.arange(n) * whole // n for at, whole, n in zip(firsts, bins, parts, strict=True)
        ]
        return cls._cut_at(model, np.append(np.concatenate(cuts), bins.sum()))

    @classmethod
    def _cut_at(cls, model: Model, cuts: Ints) -> Self:
        """`cuts` count modelled bins, from none to all."""
        ends = model.segments[:, 1].cumsum()
        merged = np.union1d(ends, cuts[1:])
        segment = ends.searchsorted(merged)
        cell, _, spikes, trial = model.segments[segment].T
        pieces = np.column_stack(
            [cell, np.diff(merged, prepend=0), spikes * (merged == ends[segment]), trial]
        )
        return cls(pieces, merged.searchsorted(cuts, "right"))

    def each(self) -> list[Ints]:
        return [self.pieces[first:stop] for first, stop in pairwise(self.edges)]


def held_cells(model: Model, pieces: Ints) -> Ints:
    """(cells, 2): the bins and spikes that the pieces hold."""
    cell, *counts, _ = pieces.T
    return np.array([np.bincount(cell, of, len(model.cells)) for of in counts], dtype=np.int64).T


@dataclass(frozen=True)
class Influence:
    """What leaving out each fold does. Folds are the first axis, and units are the layout's."""

    coefficients: Floats
    """How far each moves. NaN where it rests on that fold alone."""
    pulses: Floats
    """How far each pulse's log rate moves, to first order."""
    leverage: Floats
    """How much each coefficient's variance grows, by the model."""
    loading: Floats
    """How far each coefficient would move if the fold's log rate were raised by 1."""
    spikes: Floats
    expected: Floats
    bins: Floats
    columns: Floats
    """Each covariate's mean over the fold's bins."""

    @property
    def dispersion(self) -> float:
        """The variance of the folds' counts about the fit, over the model's own."""
        return float(np.sum((self.spikes - self.expected) ** 2) / self.expected.sum())


def fold_sums(model: Model, folds: Folds, means: Floats) -> tuple[Floats, Floats, Floats]:
    """The `by_pulse`, `totals` and `products` of `_add_up`, for these counts a bin of each cell."""
    n, k, layout = len(folds), len(model.scale), model.design.layout
    by_pulse, totals = np.zeros((n, len(model.pulse_counts), 2 + k)), np.zeros((n, 2, k + 1))
    products = np.zeros((n, k, k))
    _add_up(layout, model.table, means, folds.pieces, folds.edges, by_pulse, totals, products)
    return by_pulse, totals, products


def one_step(model: Model, folds: Folds) -> Influence:
    """From each fold's score and information: one Newton step from the whole fit.

    Given the coefficients a pulse's rate has a closed form, so the pulses are refitted exactly.
    """
    layout, n_pulses = model.design.layout, len(model.pulse_counts)
    values = model.statistics[n_pulses:] * model.scale
    n, k, used = len(folds), len(values), np.flatnonzero(np.isfinite(values))
    by_pulse, totals, products = fold_sums(model, folds, model.means)
    spikes, expected, sums = by_pulse[..., 0], by_pulse[..., 1], by_pulse[..., 2 + used]
    products = (products + np.tril(products, -1).swapaxes(1, 2))[:, used[:, None], used]

    def others(part: Floats) -> Floats:
        return part.sum(axis=0) - part

    prior, covariance = np.diag(layout.ridge[used]), model.covariance[np.ix_(used, used)]
    rest, exposure = others(sums), others(expected)
    means = _share(rest, exposure[..., None])
    score = others(totals[:, 0, used]) - np.einsum("fp,fpk->fk", others(spikes), means)
    steady = _SINGULAR * np.diag(1 / np.maximum(covariance.diagonal(), _SINGULAR))
    inverse = np.linalg.inv(others(products) - rest.swapaxes(1, 2) @ means + prior + steady)
    moved, leverage, loading = np.zeros((3, n, k))
    moved[:, used] = np.einsum("fjk,fk->fj", inverse, score - prior @ values[used])
    leverage[:, used] = inverse.diagonal(axis1=1, axis2=2) - covariance.diagonal()
    centres = _share(sums.sum(axis=0), expected.sum(axis=0)[:, None])
    loading[:, used] = (sums.sum(axis=1) - expected @ centres) @ covariance
    alone = np.abs(leverage) > _UNDETERMINED * model.covariance.diagonal()
    shared = exposure > _SINGULAR * expected.sum(axis=0)
    rates = np.where(shared, _share(others(spikes), exposure) - 1, 0.0)
    pulses = rates - np.where(alone, 0.0, moved) @ model.pulse_slopes.T
    moved[alone] = np.nan
    bins = totals[:, 1, k]
    # Rounded, they are the same for every unit, so that one model of drift serves them all.
    columns = np.round(totals[:, 1, : model.n_covariates] / bins[:, None], 9)
    counts = spikes.sum(axis=1), expected.sum(axis=1), bins
    return Influence(moved, pulses, leverage, loading, *counts, columns)


@kernel
def _add_up(
    layout: Layout,
    table: Table,
    means: Floats,
    pieces: Ints,
    edges: Ints,
    by_pulse: Floats,
    totals: Floats,
    products: Floats,
) -> None:
    """Each fold's sums. `by_pulse` gets the spikes, the fitted spikes, and the columns summed over
    those; `totals` the columns summed over the spikes and over the bins, and last the bins; and
    `products` the lower triangle of the columns' fitted products. Most columns are 0 in a cell."""
    covariates, cells, states = layout.covariates, table.cells, table.states
    n, k = covariates.shape[1], products.shape[1]
    acting, values = np.empty(k + 1, dtype=np.uint64), np.empty(k + 1)
    for fold in range(len(edges) - 1):
        for piece in range(edges[fold], edges[fold + 1]):
            cell, bins, spikes = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2]
            row, state, expected, count = cells[cell, 0], cells[cell, 1], bins * means[cell], 0
            for i in range(k):
                value = covariates[row, i] if i < n else states[state, i - n]
                acting[count], values[count] = i, value
                count += value != 0
            sums = by_pulse[fold, layout.row_pulses[row]]
            sums[0] += spikes
            sums[1] += expected
            totals[fold, 1, k] += bins
            for i in range(count):
                sums[np.uint64(2) + acting[i]] += expected * values[i]
                totals[fold, 0, acting[i]] += spikes * values[i]
                totals[fold, 1, acting[i]] += bins * values[i]
                for j in range(i + 1):
                    products[fold, acting[i], acting[j]] += expected * values[i] * values[j]


def _share(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(part.shape), where=whole > _SINGULAR)


def refitted(model: Model, folds: Folds, influence: Influence, every: bool) -> Influence:
    """With whole refits where one step falls short: without `every` fold, as when they are few, or
    else without those that move a term of whole trials far, as one long burst does."""
    of_trials = list(model.design.of_trials)
    far = np.nan_to_num(np.abs(influence.coefficients[:, of_trials])).max(axis=1)
    worst = np.argsort(-far, kind="stable")[:_MOST_REFITS]
    chosen = np.arange(len(folds)) if every else worst[far[worst] > _SMALL_STEP]
    moved, pieces = influence.coefficients.copy(), folds.each()
    for fold in chosen:
        without = model.refit_without(held_cells(model, pieces[fold]))[0]
        with np.errstate(invalid="ignore"):
            exact = (without - model.statistics[len(model.pulse_counts) :]) * model.scale
        own = slice(None) if every else of_trials
        moved[fold, own] = exact[own]
    return replace(influence, coefficients=moved)
