"""The model fitted again, with a gain for each trial that is drawn from a gamma distribution.

The gains integrate out. Less a constant, the log-likelihood is then the sum of the spikes' log
intensities, less that of (shape + spikes) x log(shape + expected spikes) over the trials.
The spikes just before a trial, which count only as its history, are taken to share its gain.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.glm.folds import MOST_FOLDS, Folds, fold_sums
from spikeboot.methods.glm.model import Model

FREE = 0.01
"""A shape at which each gain is as good as free, and a term of whole trials stays finite."""
_LOG_VARIANCES = np.linspace(4, -7, 23)
"""They are tried from the largest down. History can take up so much of a varying gain that none
seems to be left."""
_MOST_PASSES, _CLOSE = 12, 0.25
"""A step of half a standard error leaves a small part of one."""
_MOST_STEPS, _SETTLED = 40, 1e-6
_MOST_RISE = 2.0
_STEADYING, _WEAK_PRIOR = 1e-9, 0.25
_FIRMLY = 1e4
"""A held coefficient has a prior with this many times the information of the data."""


@dataclass(frozen=True)
class GainFit:
    """How far each of the model's statistics moves, and their covariance there."""

    shifts: Floats
    covariance: Floats

    @property
    def errors(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())


def fit_with_gains(
    model: Model, blocks: Folds, shape: float | None = None, held: Mapping[int, float] | None = None
) -> GainFit | None:
    """Without a `shape` it is fitted too, and None says that the gains seem all alike.

    `held` gives the shifts of some covariates, by their index, which are then not fitted.
    """
    n_pulses, layout = len(model.pulse_counts), model.design.layout
    used = np.flatnonzero(np.append(model.pulse_counts > 0, model.covariance.diagonal() > 0))
    ridge, centres = np.append(np.zeros(n_pulses), layout.ridge), np.zeros(len(model.statistics))
    for index, shift in (held or {}).items():
        ridge[n_pulses + index] = _FIRMLY / (model.covariance[index, index] or np.inf)
        centres[n_pulses + index] = shift * model.scale[index]
    ridge, centres = ridge[used], centres[used]
    moves, means, gains = np.zeros(len(model.statistics)), model.means, np.ones(len(blocks))
    before = np.zeros((2, len(blocks))) if shape else _before(model, blocks, held or ())
    for done in range(_MOST_PASSES):
        spikes, expected, slopes, curvature = _sums(model, blocks, means, gains)
        slopes, curvature = slopes[:, used], curvature[np.ix_(used, used)]
        if not done:  # the first fit's expected sums are the spikes' own
            observed = slopes.sum(axis=0)
        design = slopes / np.maximum(expected, 1e-300)[:, None]
        within = curvature - slopes.T * gains @ design
        within += np.diag(ridge + _STEADYING * curvature.diagonal())
        pulled = observed + ridge * (centres - moves[used])
        local = _Local(spikes, expected, before, design, within, pulled)
        if (best := shape or (local.matching_shape() if done else 1.0)) is None:
            return None
        local.fit(best)
        step = np.zeros(len(moves))
        step[used], gains = local.step, local.gains
        rises = _log_changes(model, step)
        share = _MOST_RISE / max(_MOST_RISE, rises[means > 0].max())
        moves, means = moves + share * step, means * np.exp(np.minimum(share * rises, _MOST_RISE))
        if (shape or done) and local.step @ local.information @ local.step < _CLOSE:
            break
    loadings = np.diag(np.append(np.ones(n_pulses), 1 / model.scale))
    loadings[:n_pulses, n_pulses:] = model.pulse_centres - model.pulse_slopes
    loadings = loadings[:, used]
    covariance = loadings @ np.linalg.solve(local.marginal_information, loadings.T)
    return GainFit(loadings @ moves[used], covariance)


def _before(model: Model, blocks: Folds, held: Collection[int]) -> Floats:
    """(2, blocks): the spikes in the history of each one's first bin, and as many as are usual.

    Those are fitted to the covariates afresh, or a term's effect would pass for a gain.
    """
    cells, n = blocks.pieces[blocks.edges[:-1], 0], model.n_covariates
    history = model.states[model.cells[cells, 1]]
    covariates = model.design.layout.covariates[model.cells[cells, 0]]
    coefficients = np.nan_to_num(model.coefficients, posinf=0, neginf=0)
    is_held = np.isin(np.arange(n), list(held))
    of_spikes = history @ coefficients[n:] + covariates @ (coefficients[:n] * is_held)
    rates = model.means[cells] / np.exp(of_spikes)
    is_known = rates > 0  # the history can forbid a spike
    rates = np.where(is_known, rates, rates[is_known].mean() if is_known.any() else 1.0)
    seen, columns = history.sum(axis=1), covariates[:, ~is_held]
    moved = np.zeros(columns.shape[1])
    for _ in range(_MOST_STEPS):
        shares = rates * np.exp(columns @ moved)
        shares /= shares.sum()
        centred, usual = columns - shares @ columns, seen.sum() * shares
        score = (seen - usual) @ centred - _WEAK_PRIOR * moved
        step = np.linalg.solve(
            centred.T * usual @ centred + _WEAK_PRIOR * np.eye(len(moved)), score
        )
        if step @ score < _SETTLED:
            break
        moved += step / max(1.0, np.abs(centred @ step).max())
    return np.array([seen, usual])


def _log_changes(model: Model, step: Floats) -> Floats:
    """Of each cell's rate, for a step of the pulses and then the coefficients."""
    layout, first = model.design.layout, len(model.pulse_counts)
    pulses, covariates, history = np.split(step, [first, first + model.n_covariates])
    of_rows = pulses[layout.row_pulses] + layout.covariates @ covariates
    return of_rows[model.cells[:, 0]] + (model.states @ history)[model.cells[:, 1]]


def _sums(
    model: Model, blocks: Folds, means: Floats, gains: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each block's spikes, its expected spikes and their slopes, and the curvature of them all."""
    parts, of_pulses, products = [], np.zeros(1), np.zeros(1)
    for first in range(0, len(blocks), MOST_FOLDS):
        some = Folds(blocks.pieces, blocks.edges[first : first + MOST_FOLDS + 1])
        by_pulse, _, lower = fold_sums(model, some, means)
        totals, weights = by_pulse.sum(axis=1), gains[first : first + MOST_FOLDS]
        parts.append(np.hstack([totals[:, :2], by_pulse[..., 1], totals[:, 2:]]))
        of_pulses = of_pulses + np.tensordot(weights, by_pulse, 1)
        products = products + np.tensordot(weights, lower, 1)
    table, shared = np.vstack(parts), of_pulses[:, 2:]
    products += np.tril(products, -1).T
    curvature = np.block([[np.diag(of_pulses[:, 1]), shared], [shared.T, products]])
    return table[:, 0], table[:, 1], table[:, 2:], curvature


@dataclass
class _Local:
    """The likelihood near one fit, with what varies within the blocks taken to second order."""

    _spikes: Floats
    _expected: Floats
    _before: Floats
    _design: Floats
    _within: Floats
    _observed: Floats

    def __post_init__(self) -> None:
        self.step, self.information = np.zeros(len(self._within)), self._within
        self.gains, self._shape = np.ones(len(self._spikes)), 1.0

    def matching_shape(self) -> float | None:
        """That whose variance is what the blocks show, once the model is fitted with it.

        A block's gain is then the best linear guess, whatever the gains' true distribution. The
        likeliest shape would make too little of a few very busy trials.
        """
        from scipy.optimize import brentq

        @cache
        def excess(log_variance: float) -> float:
            expected = self.fit(np.exp(-log_variance))
            shown = np.sum((self._spikes - expected) ** 2 - self._spikes) / np.sum(expected**2)
            return float(shown * np.exp(-log_variance) - 1)

        if excess(_LOG_VARIANCES[0]) > 0:
            return FREE
        for above, below in pairwise(_LOG_VARIANCES):
            if excess(below) > 0:
                return float(np.exp(-brentq(excess, below, above, xtol=0.01)))
        return None

    def fit(self, shape: float) -> Floats:
        """Move the `step` to the likeliest. Give each block's expected spikes at a gain of 1."""
        spikes, design, self._shape = self._spikes, self._design, shape
        seen, usual = shape + self._before
        for _ in range(_MOST_STEPS):
            expected = self._expected * np.exp(design @ self.step)
            self.gains = (seen + spikes) / (usual + expected)
            fitted = expected * self.gains
            score = self._observed - fitted @ design - self._within @ self.step
            weights = fitted * usual / (usual + expected)
            self.information = design.T * weights @ design + self._within
            move = np.linalg.solve(self.information, score)
            if move @ score < _SETTLED:
                break
            self.step = self.step + move / max(1.0, np.abs(design @ move).max())
        return expected

    @property
    def marginal_information(self) -> Floats:
        """As if the spikes before each block were unknown, since what is usual there was fitted."""
        expected = self._expected * np.exp(self._design @ self.step)
        weights = expected * self.gains * self._shape / (self._shape + expected)
        return self._design.T * weights @ self._design + self._within
