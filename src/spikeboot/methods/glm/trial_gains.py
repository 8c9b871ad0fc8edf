"""Limits that hold when trials differ in gain.

In a busy trial a spike predicts more spikes, of its own unit or of another that is busy too,
without any connection. History then also takes up part of every slower effect. So the model is
estimated again with a gain for each trial, and limits hold both estimates.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.glm.behaviour import Behaviour, gain_contrasts
from spikeboot.methods.glm.folds import Folds
from spikeboot.methods.glm.gain_fit import FREE, GainFit, fit_with_gains
from spikeboot.methods.glm.limits import Stimulus
from spikeboot.methods.glm.model import Model
from spikeboot.methods.shared.estimates import Estimate, flagged, raised
from spikeboot.resampling.intervals import normal_multiplier
from spikeboot.resampling.pvalues import analytic_p

Curve = TypeVar("Curve", Stimulus, Behaviour)

_STRETCH, _LONGEST_TRIAL = 1.0, 3.0
"""Seconds. Longer trials, and continuous time, have a gain for each stretch."""
_WINDOWS_PER_STRETCH = 10
_DOUBT = 0.15
"""Of how far the second fit moves. Real gains change within a stretch too."""
_RECENT = 0.1
"""Seconds. Windows within this reach share alike in what the second fit misses."""


@dataclass(frozen=True)
class TrialGains:
    model: Model
    bin_width: float
    confidence_level: float
    coupled: Sequence[int]
    """The covariates that count other units' spikes: each unit's windows in turn."""
    coupling_edges: Sequence[float]
    for_history: bool
    """Whether to allow for what history takes up, as well as for coupling."""

    @cached_property
    def _free(self) -> GainFit | None:
        """For coupling, since another unit's rate may go with the gains."""
        return self._fit(self.coupling_edges[-1], FREE) if self.coupled else None

    @cached_property
    def _random(self) -> GainFit | None:
        """For the rest. Free gains would take a trial term's effect, and bias the history: given
        a trial's count, each spike leaves fewer to come."""
        model, free = self.model, self._free
        if not self.for_history or len(model.scale) == model.n_covariates:
            return None
        # Or the coupling would take up the gains again.
        held = {index: free.shifts[self._first + index] for index in self.coupled if free}
        return self._fit(model.design.layout.lags[-1] * self.bin_width, held=held)

    def _fit(
        self, reach: float, shape: float | None = None, held: dict[int, float] | None = None
    ) -> GainFit | None:
        """Windows that `reach` far back can hide a weak gain from short stretches, and long ones
        miss a quick gain. So then both are tried, and the fit that moves further is kept."""
        lengths = sorted({_STRETCH, max(_STRETCH, round(_WINDOWS_PER_STRETCH * reach, 6))})
        fits = filter(None, (self._in_stretches(seconds, shape, held) for seconds in lengths))
        with np.errstate(divide="ignore", invalid="ignore"):
            return max(
                fits, key=lambda fit: np.nansum((fit.shifts / fit.errors) ** 2), default=None
            )

    def _in_stretches(
        self, seconds: float, shape: float | None, held: dict[int, float] | None
    ) -> GainFit | None:
        stretch = seconds / self.bin_width
        longest = stretch * _LONGEST_TRIAL / _STRETCH
        blocks, longer = (Folds.within_trials(self.model, longest, n * stretch) for n in (1, 2))
        if not (fit := fit_with_gains(self.model, blocks, shape, held)):
            return None
        shifts = fit.shifts
        if len(longer) < len(blocks):
            # The part of a changing gain that stretches miss grows with their length.
            coarse = fit_with_gains(self.model, longer, shape, held)
            shifts = 2 * shifts - (coarse.shifts if coarse else 0)
        return GainFit(shifts, fit.covariance + self._doubts(shifts))

    def _doubts(self, shifts: Floats) -> Floats:
        """A covariance. The gain that is missed changes quickly, so falls on the latest windows."""
        model, moved = self.model, np.abs(shifts)
        history = np.arange(model.n_covariates, len(model.scale))
        for indices, edges in (
            (history, model.design.layout.lags * self.bin_width),
            (np.array(self.coupled, int), np.array(self.coupling_edges)),
        ):
            for places in (self._first + indices).reshape(-1, max(len(edges) - 1, 1)):
                taken_up = abs(shifts[places] @ np.diff(edges))
                moved[places] = np.maximum(moved[places], taken_up / np.maximum(edges[1:], _RECENT))
        return _DOUBT**2 * (np.outer(shifts, shifts) + np.diag(moved**2 - shifts**2))

    def coefficient(self, index: int, one: Estimate) -> Estimate:
        """Its limits hold both fits' limits, and its p is the larger."""
        is_coupling = index in self.coupled
        fit = self._free if is_coupling else self._random
        finite = np.isfinite([one.estimate, one.ci_low, one.ci_high]).all()
        if not fit or one.status != "ok" or not finite:
            return one
        multiplier, place = normal_multiplier(self.confidence_level), self._first + index
        # As much wider than Fisher's as the coefficient's own limits are.
        own = (one.ci_high - one.ci_low) / (2 * multiplier)
        value, se = one.estimate + fit.shifts[place], max(fit.errors[place], own)
        low = min(one.ci_low, value - multiplier * se)
        high = max(one.ci_high, value + multiplier * se)
        if is_coupling or index >= self.model.n_covariates:
            p = float(analytic_p(value / se, "two-sided")) if value * one.estimate > 0 else 1.0
            one = replace(one, p=max(one.p, p))
        else:  # history shrinks such an effect, but can't make one, so its test stands
            low = one.ci_low if low <= 0 < one.ci_low else low
            high = one.ci_high if high >= 0 > one.ci_high else high
        note = "shared_gain" if is_coupling else "varying_gain"
        moved = raised(**{note: abs(fit.shifts[place]) > se})
        return flagged(replace(one, ci_low=low, ci_high=high), moved)

    def rates(self, rates: Stimulus) -> Stimulus:
        if not (fit := self._random):
            return rates
        return self._curve(
            rates, rates.estimate, fit.shifts[: self._first], fit.errors[: self._first]
        )

    def behaviour(self, name: str, curve: Behaviour) -> Behaviour:
        if not (fit := self._random):
            return curve
        own = self.model.design.bases[name][1]
        contrasts = gain_contrasts(self.model, name)[1] * self.model.scale[own]
        places = slice(self._first + own.start, self._first + own.stop)
        variances = np.sum(contrasts @ fit.covariance[places, places] * contrasts, axis=1)
        return self._curve(curve, curve.gain, contrasts @ fit.shifts[places], np.sqrt(variances))

    @property
    def _first(self) -> int:
        return len(self.model.pulse_counts)

    def _curve(self, curve: Curve, values: Floats, shifts: Floats, errors: Floats) -> Curve:
        """The second fit's limits are the first's, moved, and widened if its error is larger."""
        multiplier = normal_multiplier(self.confidence_level)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            own = np.log(curve.ci_high / curve.ci_low) / (2 * multiplier)
            wider = np.fmax(errors / own, 1)

            def second(limit: Floats) -> Floats:
                moved = values * np.exp(shifts) * (limit / values) ** wider
                return np.where(np.isfinite(own + shifts), moved, limit)

            return replace(
                curve,
                ci_low=np.minimum(curve.ci_low, second(curve.ci_low)),
                ci_high=np.maximum(curve.ci_high, second(curve.ci_high)),
                band_low=np.minimum(curve.band_low, second(curve.band_low)),
                band_high=np.maximum(curve.band_high, second(curve.band_high)),
                flags=curve.flags + raised(varying_gain=np.any(np.abs(shifts) > own * wider)),
            )
