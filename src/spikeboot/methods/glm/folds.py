"""The observed train cut into runs of trials or stretches of time, and the fit without each."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.glm.model import Model

MOST_FOLDS = 200
_SINGULAR = 1e-9
_UNDETERMINED = 1e6
"""A coefficient whose variance grows this much without a fold rests on that fold alone."""


@dataclass(frozen=True)
class Folds:
    pieces: Ints
    """Columns: cell, bins, spikes. In order of time."""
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
        return cls(model.segments[:, :3], edges)

    @classmethod
    def of_time(cls, model: Model, n: int) -> Self:
        """Stretches that each hold as many modelled bins."""
        ends = model.segments[:, 1].cumsum()
        cuts = np.unique(np.arange(n + 1) * ends[-1] // n)
        merged = np.union1d(ends, cuts[1:])
        segment = ends.searchsorted(merged)
        cell, _, spikes, _ = model.segments[segment].T
        pieces = np.column_stack(
            [cell, np.diff(merged, prepend=0), spikes * (merged == ends[segment])]
        )
        return cls(pieces, merged.searchsorted(cuts, "right"))

    def each(self) -> list[Ints]:
        return [self.pieces[first:stop] for first, stop in pairwise(self.edges)]


def held_cells(model: Model, pieces: Ints) -> Ints:
    """(cells, 2): the bins and spikes that the pieces hold."""
    cell, *counts = pieces.T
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


def one_step(model: Model, folds: Folds) -> Influence:
    """From each fold's score and information: one Newton step from the whole fit.

    Given the coefficients a pulse's rate has a closed form, so the pulses are refitted exactly.
    """
    n_pulses, ridge = len(model.pulse_counts), model.design.layout.ridge
    values = model.statistics[n_pulses:] * model.scale
    used = np.flatnonzero(np.isfinite(values))
    own = [
        np.array(part) for part in zip(*(_sums(model, p, used) for p in folds.each()), strict=True)
    ]
    spikes, expected, _, sums, _ = own
    moved, leverage, loading = np.zeros((3, len(folds), len(values)))
    prior, whole = np.diag(ridge[used]), [part.sum(axis=0) for part in own]
    covariance = model.covariance[np.ix_(used, used)]
    centres = _share(whole[3], whole[1][:, None])
    steady = _SINGULAR * np.diag(1 / np.maximum(covariance.diagonal(), _SINGULAR))
    for fold in range(len(folds)):
        rest = [total - part[fold] for total, part in zip(whole, own, strict=True)]
        means = _share(rest[3], rest[1][:, None])
        score = rest[2] - rest[0] @ means - prior @ values[used]
        information = rest[4] - rest[3].T @ means + prior
        inverse = np.linalg.inv(information + steady)
        moved[fold, used] = inverse @ score
        leverage[fold, used] = inverse.diagonal() - covariance.diagonal()
    loading[:, used] = (sums.sum(axis=1) - expected @ centres) @ covariance
    alone = np.abs(leverage) > _UNDETERMINED * model.covariance.diagonal()
    others = whole[1] - expected
    rates = np.where(others > _SINGULAR * whole[1], _share(whole[0] - spikes, others) - 1, 0.0)
    pulses = rates - np.where(alone, 0.0, moved) @ model.pulse_slopes.T
    moved[alone] = np.nan
    bins = np.array([pieces[:, 1].sum() for pieces in folds.each()], dtype=float)
    rows, covariates = model.cells[:, 0], model.design.layout.covariates
    columns = np.array([pieces[:, 1] @ covariates[rows[pieces[:, 0]]] for pieces in folds.each()])
    counts = spikes.sum(axis=1), expected.sum(axis=1), bins
    return Influence(moved, pulses, leverage, loading, *counts, columns / bins[:, None])


def _sums(model: Model, pieces: Ints, used: Ints) -> tuple[Floats, ...]:
    """Spikes and fitted spikes by pulse; the columns summed over the spikes, and over the fitted
    spikes by pulse; and their fitted products."""
    cell, bins, spikes = pieces.T
    n_pulses, pulse = len(model.pulse_counts), model.design.layout.row_pulses[model.cells[cell, 0]]
    columns, expected = model.columns(cell)[:, used], bins * model.means[cell]
    weighted = columns * expected[:, None]
    place = (pulse[:, None] * len(used) + np.arange(len(used))).ravel()
    sums = np.bincount(place, weighted.ravel(), n_pulses * len(used)).reshape(n_pulses, len(used))
    by_pulse = (np.bincount(pulse, of, n_pulses) for of in (spikes, expected))
    return *by_pulse, spikes @ columns, sums, weighted.T @ columns


def _share(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(part.shape), where=whole > _SINGULAR)


def refitted(model: Model, folds: Folds) -> Floats:
    """As `Influence.coefficients`, from whole refits. With few folds, one step falls short."""
    without = [model.refit_without(held_cells(model, pieces))[0] for pieces in folds.each()]
    with np.errstate(invalid="ignore"):
        return (without - model.statistics[len(model.pulse_counts) :]) * model.scale
