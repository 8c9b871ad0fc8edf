"""One unit's fitted model."""

from typing import Any

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.methods.glm.design import Design
from spikeboot.methods.glm.newton import refit
from spikeboot.methods.glm.walk import Table, make_room, walk

_NO_LOSS = 1e-5
_DIVERGING = 0.1
"""A Newton step this long that gains no likelihood is heading for infinity."""


class Model:
    """The maximum-likelihood fit. Coefficients are the covariates', behaviour's and history's.

    Its *statistics* are each pulse's log count a bin, followed by the coefficients, for covariates
    in the user's units. They are infinite under separation, and NaN where undetermined.
    """

    def __init__(self, design: Design, spikes: Ints) -> None:
        """`spikes` are each one's bin, numbered through all the trials, in order."""
        self.design, layout = design, design.layout
        self.n_covariates = layout.covariates.shape[1]
        n = self.n_covariates + len(layout.lags) - 1
        self.scale = np.append(design.span, np.ones(n - self.n_covariates))
        self.spikes = spikes[design.used[spikes // layout.n_bins]]
        self.trial_counts = np.bincount(self.spikes // layout.n_bins, minlength=len(design.used))
        self.table = self._replayed()
        _, self.segments, self.cells, self.states = self.table
        self._means = np.zeros(len(self.cells))
        self.coefficients, self._step = np.zeros((2, n))
        self._pulses, self._information = np.zeros((layout.n_pulses, 2 + n)), np.zeros((n, n))

        self.converged = self._refit(np.ones(n, bool), self.coefficients, self._step, self._pulses)
        self.pulse_counts, self.exposure = self._pulses[:, 0], self._pulses[:, 1]
        self.means = self._means.copy()
        self._describe_fit()
        self._zero, self._offset = self._reference()
        self.covariance = self._covariance()
        self.support = self._support()
        for index in np.flatnonzero(np.isinf(self.coefficients)).tolist():
            if self.likelihood_lost(index, 0.0) < _NO_LOSS:
                self.coefficients[index], self._step[index] = 0.0, np.nan
        state = (self.coefficients, self._step, self._pulses)
        self.statistics = self.statistics_of(*(part[None] for part in state))[:, 0]

    def _replayed(self) -> Table:
        layout = self.design.layout
        table, scratch = make_room(layout, int(self.trial_counts.max()), len(self.spikes))
        nothing = np.zeros(len(layout.row_pulses)), np.zeros(len(layout.lags) - 1)
        walk(layout, self.spikes, *nothing, False, np.ones(1), table, scratch)
        parts: Any = zip(table[1:], table.sizes, strict=True)
        return Table(table.sizes, *(part[:size] for part, size in parts))

    @property
    def determined(self) -> Bools:
        """The coefficients that the data bear on."""
        return ~np.isnan(self._step)

    def _refit(self, free: Bools, coefficients: Floats, step: Floats, pulses: Floats) -> bool:
        state = coefficients, step, pulses, self._information, self._means
        return refit(self.design.layout, self.table, free, *state)

    def _describe_fit(self) -> None:
        from scipy.special import gammaln, xlogy

        bins, spikes, means = self.cells[:, 2], self.cells[:, 3], self.means
        several = self.segments[self.segments[:, 2] > 1, 2]
        # Bins finer than the refractory period hold one spike at most; coarser ones, a count.
        self.one_a_bin = bool(np.sum(several - 1) < np.sum(bins * (means + np.expm1(-means))) / 2)
        self.saturated = self.one_a_bin and bins[means > 1] @ means[means > 1] > 0.01 * spikes.sum()
        self._best = self._log_intensities()
        self.deviance = float(2 * (xlogy(several, several).sum() - self._best))
        self.log_likelihood = float(self._best - spikes.sum() - gammaln(several + 1).sum())

    def _log_intensities(self) -> float:
        """Summed over the spikes, for the last fit: the part of the likelihood that varies."""
        from scipy.special import xlogy

        fired = np.flatnonzero(self.cells[:, 3])
        return float(xlogy(self.cells[fired, 3], self._means[fired]).sum())

    def columns(self, cells: Ints) -> Floats:
        """(cells, coefficients): the observed train's design, in the layout's units."""
        rows, states = self.cells[cells, 0], self.cells[cells, 1]
        return np.hstack([self.design.layout.covariates[rows], self.states[states]])

    def average(self, columns: slice) -> tuple[Floats, float]:
        """The log of some columns' gain, averaged over the time modelled, and first its slopes."""
        values = self.design.layout.covariates[:, columns]
        time = np.bincount(self.cells[:, 0], self.cells[:, 2], len(values))
        with np.errstate(invalid="ignore"):
            log_gains = values @ self.coefficients[columns]
            weights = time * np.exp(log_gains - log_gains.max()) / time.sum()
        return weights @ values / weights.sum(), float(np.log(weights.sum()) + log_gains.max())

    def _reference(self) -> tuple[Floats, float]:
        """Where pulses' rates are read: covariates at 0, and smooth terms at their average."""
        zero, offset = self.design.low / self.design.span, 0.0
        for basis, columns in self.design.bases.values():
            if basis.ridge:
                slopes, log_gain = self.average(columns)
                zero[columns] = -slopes
                offset += slopes @ self.coefficients[columns] - log_gain
        return zero, offset

    @property
    def n_parameters(self) -> float:
        """A coefficient with a prior counts for the share of it that the data decide."""
        shrunk = self.design.layout.ridge @ self.covariance.diagonal()
        return float(np.count_nonzero(~np.isnan(self.statistics)) - shrunk)

    def _support(self) -> Floats:
        """For each coefficient, the spikes where its column acts; of two levels, the rarer's."""
        fired = np.flatnonzero(self.cells[:, 3])
        columns, spikes = self.columns(fired), self.cells[fired, 3]
        acting = spikes @ (columns > 0)
        binary = np.all((columns == 0) | (columns == 1), axis=0)
        return np.where(binary, np.minimum(acting, spikes.sum() - acting), acting)

    def _covariance(self) -> Floats:
        """The coefficients', in the layout's units: 0 for those that aren't finite estimates."""
        used = np.isfinite(self.coefficients) & self.determined
        covariance = np.zeros(self._information.shape)
        if used.any() and self.converged:
            lower = self._information[np.ix_(used, used)]
            size = np.sqrt(np.abs(np.outer(lower.diagonal(), lower.diagonal()))) + 1e-300
            inverse = np.linalg.pinv(lower / size, rcond=1e-13, hermitian=True)
            covariance[np.ix_(used, used)] = inverse / size
        return covariance

    def standard_errors(self, *, history_known: bool) -> Floats:
        """Of the statistics, from Fisher's information. `history_known` affects all but its own."""
        covariance, n = self.covariance, self.n_covariates
        variances = covariance.diagonal().copy()
        if history_known:
            shared = covariance[:, n:]
            covariance = covariance - shared @ np.linalg.pinv(covariance[n:, n:]) @ shared.T
            variances[:n] = covariance.diagonal()[:n]
        slopes = self.pulse_slopes
        with np.errstate(divide="ignore", invalid="ignore"):
            of_pulses = 1 / self.pulse_counts + np.sum(slopes @ covariance * slopes, axis=1)
            errors = np.sqrt(np.append(of_pulses, variances / self.scale**2))
        return np.where(np.isfinite(self.statistics), errors, np.nan)

    @property
    def pulse_slopes(self) -> Floats:
        return self._slopes(self._pulses)

    @property
    def pulse_centres(self) -> Floats:
        """Each column's mean over each pulse's fitted spikes, in the layout's units."""
        return self._pulses[:, 2:]

    def _slopes(self, pulses: Floats) -> Floats:
        """How far each pulse's statistic falls as each coefficient rises."""
        slopes = pulses[..., 2:].copy()
        slopes[..., : self.n_covariates] += self._zero
        return slopes

    def pulse_scale(self) -> Floats:
        """Each pulse's count a bin for each spike it holds, with the coefficients as they are."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.exp(-self._origin(self.coefficients)) / self.exposure

    def _origin(self, coefficients: Floats) -> Floats:
        """The log gain where the layout's columns are 0, over that where the covariates are."""
        moved = np.flatnonzero(self._zero)
        return coefficients[..., moved] @ self._zero[moved] + self._offset

    def statistics_of(self, coefficients: Floats, steps: Floats, pulses: Floats) -> Floats:
        """(statistics, fits), from what `refit` left of each fit."""
        with np.errstate(divide="ignore", invalid="ignore"):
            levels = np.log(pulses[..., 0] / pulses[..., 1]) - self._origin(coefficients)[:, None]
            drift = np.nan_to_num(np.where(np.abs(steps) > _DIVERGING, steps, 0.0))
            if drift.any():
                pull = -np.einsum("tpk,tk->tp", self._slopes(pulses), drift)
                levels = np.where(np.abs(pull) > _DIVERGING, levels + pull * np.inf, levels)
            values = np.where(drift != 0, drift * np.inf, coefficients / self.scale)
        return np.concatenate([levels, np.where(np.isnan(steps), np.nan, values)], axis=1).T

    def likelihood_lost(self, index: int, value: float) -> float:
        """The fall in log-likelihood with one coefficient held, in the layout's units, and the rest
        refitted. NaN if they can't be."""
        free = self.determined
        free[index] = False
        for coefficients in (self._start(), np.zeros(len(free))):
            coefficients[index] = value
            if self._refit(free, coefficients, np.zeros(len(free)), self._pulses.copy()):
                break
        else:
            return np.nan
        penalised = self.design.layout.ridge > 0
        squares = coefficients[penalised] ** 2 - self.coefficients[penalised] ** 2
        prior = self.design.layout.ridge[penalised] @ squares / 2
        return self._best - self._log_intensities() + float(prior)

    def _start(self) -> Floats:
        """For a refit: the estimates, unless some were on their way to infinity."""
        finite = np.isfinite(self.coefficients) & ~np.any(np.abs(self._step) > _DIVERGING)
        return np.where(finite, self.coefficients, 0.0)

    def refit_without(
        self, held: Ints, *, dropped: Ints | None = None, start: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The coefficients and each cell's count a bin, from all but the `held` (bins, spikes) of
        each cell. NaN if they can't be fitted.

        The `dropped` coefficients are held at 0; if that is none, the pulses are merged instead.
        `start` is an earlier answer, to begin from.
        """
        layout, free, first = self.design.layout, self.determined, self._start()
        if dropped is not None:
            first[:], free[:], free[dropped] = 0.0, True, False
            if not len(dropped):
                layout = layout._replace(row_pulses=np.zeros_like(layout.row_pulses))
        if start is not None and not np.isposinf(start).any():
            first = np.where(np.isfinite(start), start * self.scale, 0.0)
        cells = self.cells - np.pad(held, ((0, 0), (2, 0)))
        step, pulses, means = np.zeros(len(free)), np.zeros(self._pulses.shape), self.means.copy()
        table = self.table._replace(cells=cells)
        for values in (first, np.zeros(len(free))):
            if refit(layout, table, free, values, step, pulses, self._information, means):
                return self.statistics_of(values[None], step[None], pulses[None])[
                    len(pulses) :, 0
                ], means
        return step * np.nan, means * np.nan
