"""Coupling, history and rates that hold when trials differ in gain.

In a busy trial a spike predicts more spikes, of its own unit or of another that is busy too,
without any connection. So each is estimated again with a gain for each trial, and limits hold both.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.glm.folds import Folds
from spikeboot.methods.glm.gain_fit import FREE, GainFit, fit_with_gains
from spikeboot.methods.glm.limits import Stimulus
from spikeboot.methods.glm.model import Model
from spikeboot.methods.shared.estimates import Estimate, flagged, raised
from spikeboot.resampling.intervals import normal_multiplier
from spikeboot.resampling.pvalues import analytic_p

_STRETCH, _LONGEST_TRIAL = 1.0, 3.0
"""Seconds. Longer trials, and continuous time, have a gain for each stretch."""
_WINDOWS_PER_STRETCH = 10
_DOUBT = 0.15
"""Of how far the second fit moves. Real gains change within a stretch too."""


@dataclass(frozen=True)
class TrialGains:
    model: Model
    bin_width: float
    confidence_level: float

    def for_coupling(
        self, chosen: list[Estimate], coupled: Sequence[int], reach: float
    ) -> list[Estimate]:
        """The gains are free, since another unit's rate may go with them.

        `reach` is how far back the `coupled` covariates look, in seconds.
        """
        fit = self._fit(reach, FREE)
        return self._coefficients(fit, chosen, coupled, "shared_gain") if fit else chosen

    def for_history(
        self, chosen: list[Estimate], rates: Stimulus
    ) -> tuple[list[Estimate], Stimulus]:
        """Free gains would bias it: given a trial's count, each spike leaves fewer to come."""
        history = range(self.model.n_covariates, len(chosen))
        reach = self.model.design.layout.lags[-1] * self.bin_width
        if not history or not (fit := self._fit(reach)):
            return chosen, rates
        return self._coefficients(fit, chosen, history, "varying_gain"), self._rates(fit, rates)

    def _fit(self, reach: float, shape: float | None = None) -> GainFit | None:
        stretch = max(_STRETCH, _WINDOWS_PER_STRETCH * reach) / self.bin_width
        blocks = Folds.within_trials(self.model, stretch * _LONGEST_TRIAL / _STRETCH, stretch)
        fit = fit_with_gains(self.model, blocks, shape)
        return fit and replace(fit, errors=np.hypot(fit.errors, _DOUBT * fit.shifts))

    def _coefficients(
        self, fit: GainFit, chosen: list[Estimate], indices: Sequence[int], note: str
    ) -> list[Estimate]:
        """The limits of those at `indices` hold both fits' limits, and their p is the larger."""
        allowed, multiplier = list(chosen), normal_multiplier(self.confidence_level)
        for index in indices:
            one, place = chosen[index], len(self.model.pulse_counts) + index
            if one.status != "ok" or not np.isfinite([one.estimate, one.ci_low, one.ci_high]).all():
                continue
            # As much wider than Fisher's as the coefficient's own limits are.
            own = (one.ci_high - one.ci_low) / (2 * multiplier)
            value, se = one.estimate + fit.shifts[place], max(fit.errors[place], own)
            p = float(analytic_p(value / se, "two-sided")) if value * one.estimate > 0 else 1.0
            low, high = value - multiplier * se, value + multiplier * se
            wider = replace(
                one, ci_low=min(one.ci_low, low), ci_high=max(one.ci_high, high), p=max(one.p, p)
            )
            allowed[index] = flagged(wider, raised(**{note: abs(fit.shifts[place]) > se}))
        return allowed

    def _rates(self, fit: GainFit, rates: Stimulus) -> Stimulus:
        """The second fit's limits are the first's, moved, and widened if its error is larger."""
        shifts, errors = (part[: len(rates.estimate)] for part in (fit.shifts, fit.errors))
        multiplier = normal_multiplier(self.confidence_level)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            own = np.log(rates.ci_high / rates.ci_low) / (2 * multiplier)
            wider = np.fmax(errors / own, 1)

            def second(limit: Floats) -> Floats:
                moved = rates.estimate * np.exp(shifts) * (limit / rates.estimate) ** wider
                return np.where(np.isfinite(own + shifts), moved, limit)

            return replace(
                rates,
                ci_low=np.minimum(rates.ci_low, second(rates.ci_low)),
                ci_high=np.maximum(rates.ci_high, second(rates.ci_high)),
                band_low=np.minimum(rates.band_low, second(rates.band_low)),
                band_high=np.maximum(rates.band_high, second(rates.band_high)),
                flags=rates.flags + raised(varying_gain=np.any(np.abs(shifts) > own * wider)),
            )
