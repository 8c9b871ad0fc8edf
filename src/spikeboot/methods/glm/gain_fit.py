"""The model fitted again, with a gain for each trial that is drawn from a gamma distribution.

The gains integrate out. Less a constant, the log-likelihood is then the sum of the spikes' log
intensities, less that of (shape + spikes) x log(shape + expected spikes) over the trials.
"""

from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.glm.folds import MOST_FOLDS, Folds, fold_sums
from spikeboot.methods.glm.model import Model

FREE = 0.01
"""A shape at which each gain is as good as free, and a term of whole trials stays finite."""
_LEAST_SD, _MOST_SD = 0.005, 4.0
_MOST_PASSES, _CLOSE = 12, 0.25
"""A step of half a standard error leaves a small part of one."""
_MOST_STEPS, _SETTLED = 40, 1e-6
_MOST_RISE = 2.0
_STEADYING = 1e-9


@dataclass(frozen=True)
class GainFit:
    """How far each of the model's statistics moves, and its error. NaN for an empty pulse."""

    shifts: Floats
    errors: Floats


def fit_with_gains(model: Model, blocks: Folds, shape: float | None = None) -> GainFit | None:
    """Without a `shape` it is fitted too, and None says that the gains are likeliest all alike."""
    n_pulses, layout = len(model.pulse_counts), model.design.layout
    used = np.flatnonzero(np.append(model.pulse_counts > 0, model.covariance.diagonal() > 0))
    ridge = np.append(np.zeros(n_pulses), layout.ridge)[used]
    moves, means, gains = np.zeros(len(model.statistics)), model.means, np.ones(len(blocks))
    for done in range(_MOST_PASSES):
        spikes, expected, slopes, curvature = _sums(model, blocks, means, gains)
        slopes, curvature = slopes[:, used], curvature[np.ix_(used, used)]
        if not done:  # the first fit's expected sums are the spikes' own
            observed = slopes.sum(axis=0)
        design = slopes / np.maximum(expected, 1e-300)[:, None]
        within = curvature - slopes.T * gains @ design
        within += np.diag(ridge + _STEADYING * curvature.diagonal())
        local = _Local(spikes, expected, design, within, observed - ridge * moves[used])
        if (best := shape or local.likeliest_shape()) is None:
            return None
        local.likelihood(best)
        step = np.zeros(len(moves))
        step[used], gains = local.step, local.gains
        rises = _log_changes(model, step)
        share = _MOST_RISE / max(_MOST_RISE, rises[means > 0].max())
        moves, means = moves + share * step, means * np.exp(np.minimum(share * rises, _MOST_RISE))
        if local.step @ local.information @ local.step < _CLOSE:
            break
    loadings = np.diag(np.append(np.ones(n_pulses), 1 / model.scale))
    loadings[:n_pulses, n_pulses:] = model.pulse_centres - model.pulse_slopes
    loadings = loadings[:, used]
    variances = np.sum(loadings * np.linalg.solve(local.information, loadings.T).T, axis=1)
    return GainFit(loadings @ moves[used], np.sqrt(variances))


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


class _Local:
    """The likelihood near one fit, with what varies within the blocks taken to second order."""

    def __init__(
        self, spikes: Floats, expected: Floats, design: Floats, within: Floats, observed: Floats
    ) -> None:
        self._spikes, self._expected, self._design = spikes, expected, design
        self._within, self._observed = within, observed
        self.step, self.information, self.gains = np.zeros(len(within)), within, np.ones(0)

    def likeliest_shape(self) -> float | None:
        from scipy.optimize import minimize_scalar

        alike = self.likelihood(_LEAST_SD**-2)
        best = minimize_scalar(
            lambda log_sd: -self.likelihood(np.exp(-2 * log_sd)),
            bounds=np.log([_LEAST_SD, _MOST_SD]),
            options={"xatol": 0.02},
        )
        return float(np.exp(-2 * best.x)) if -best.fun > alike else None

    def likelihood(self, shape: float) -> float:
        """The greatest for this shape. It leaves the `step` there."""
        from scipy.special import gammaln

        spikes, design = self._spikes, self._design
        for _ in range(_MOST_STEPS):
            expected = self._expected * np.exp(design @ self.step)
            self.gains = (shape + spikes) / (shape + expected)
            fitted = expected * self.gains
            score = self._observed - fitted @ design - self._within @ self.step
            weights = fitted * shape / (shape + expected)
            self.information = design.T * weights @ design + self._within
            move = np.linalg.solve(self.information, score)
            if move @ score < _SETTLED:
                break
            self.step = self.step + move / max(1.0, np.abs(design @ move).max())
        blocks = gammaln(shape + spikes) - gammaln(shape) - spikes * np.log(shape)
        blocks -= (shape + spikes) * np.log1p(expected / shape)
        return float(blocks.sum() + self.step @ (self._observed - self._within @ self.step / 2))
