"""Limits for a fitted model's pulses and coefficients, including estimates at minus infinity."""

from dataclasses import dataclass, field, replace
from functools import cache
from statistics import NormalDist

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.glm.model import Model
from spikeboot.methods.point_process.bootstrap import Bootstrap, percentile_estimates
from spikeboot.methods.shared.estimates import Estimate, raised
from spikeboot.resampling.bands import simultaneous_band
from spikeboot.resampling.evidence import PercentileLimits
from spikeboot.resampling.intervals import normal_multiplier, quantiles, tail_levels
from spikeboot.resampling.pvalues import analytic_p

FEW_SPIKES = 10
"""With fewer spikes than this behind it, an estimate's limits cover too seldom."""
_FURTHEST = 2.0**16


@dataclass(frozen=True)
class Stimulus:
    """Spikes a second in each pulse, with no recent spike and every covariate at 0."""

    estimate: Floats
    ci_low: Floats
    ci_high: Floats
    band_low: Floats
    band_high: Floats
    flags: tuple[str, ...]
    draws: Floats | None = field(default=None, repr=False)
    """(pulses, replicates). A pulse whose limits aren't their percentiles has NaN."""
    error_factor: float = 1.0

    def evidence(self, pulse: int, confidence_level: float) -> PercentileLimits | None:
        if self.draws is None or np.isnan(self.draws[pulse]).all():
            return None
        return PercentileLimits(self.draws[pulse], tail_levels(confidence_level), self.error_factor)


def centred(draws: Floats, estimates: Floats) -> Floats:
    """Draws less twice their bias. A fit of history is biased, and a refit is biased again."""
    with np.errstate(invalid="ignore"):
        bias = quantiles(draws, [0.5])[:, 0] - estimates
    return draws - 2 * np.where(np.isfinite(bias), bias, 0.0)[:, None]


def centring_error(confidence_level: float) -> float:
    """The Monte Carlo error of a quantile less twice the median, over that of the quantile alone.

    It is that of normal draws, whose median and quantile err a little in the same direction.
    """
    normal, tail = NormalDist(), tail_levels(confidence_level)[0]
    ratio = normal.pdf(normal.inv_cdf(tail)) / normal.pdf(0)
    return float(np.sqrt(1 + ratio * (ratio - 2 * tail) / (tail * (1 - tail))))


def _most_if_none(confidence_level: float) -> float:
    """The exact upper limit of a Poisson mean when the count is 0."""
    return -np.log(tail_levels(confidence_level)[0])


def level_of_each(n: int, confidence_level: float) -> float:
    """The level at which `n` intervals hold together, by Šidák's inequality."""
    return confidence_level ** (1 / n)


def fisher_stimulus(
    model: Model, errors: Floats, bin_width: float, confidence_level: float
) -> Stimulus:
    n = len(model.pulse_counts)
    reach = [
        normal_multiplier(level)
        for level in (confidence_level, level_of_each(len(model.pulse_counts), confidence_level))
    ]
    offsets = np.outer(reach, [-1, 1]).reshape(4, 1) * errors[:n]
    with np.errstate(over="ignore"):
        limits = np.exp(model.statistics[:n] + offsets) / bin_width
    return stimulus_of(model, limits, bin_width, confidence_level)


def bootstrap_stimulus(
    model: Model, draws: Floats, bootstrap: Bootstrap, bin_width: float, confidence_level: float
) -> Stimulus:
    n = len(model.pulse_counts)
    if bootstrap.withheld:
        rates, flags = _rates(model, bin_width)
        low, high, band_low, band_high = np.full((4, n), np.nan)
        return Stimulus(rates, low, high, band_low, band_high, flags)
    with np.errstate(over="ignore"):
        rates = np.exp(draws[:n]) / bin_width
    rates[~np.isfinite(model.statistics[:n])] = np.nan
    low, high = quantiles(rates, tail_levels(confidence_level)).T
    kept = ~np.isnan(bootstrap.draws).all(axis=0)
    limits = np.array([low, high, *_band(rates[:, kept], confidence_level)])
    return replace(stimulus_of(model, limits, bin_width, confidence_level), draws=rates)


def _band(rates: Floats, confidence_level: float) -> tuple[Floats, Floats]:
    """Far into its tail, a count's percentiles fall short of its upper limit. On the square-root
    scale their mirror image has the right skew, so the band reaches the higher of the two."""
    roots = np.sqrt(rates)
    low, high = simultaneous_band(roots, confidence_level)
    with np.errstate(invalid="ignore"):
        mirrored = 2 * quantiles(roots, [0.5])[:, 0] - low
    return np.maximum(low, 0) ** 2, np.fmax(high, mirrored) ** 2


def _rates(model: Model, bin_width: float) -> tuple[Floats, tuple[str, ...]]:
    levels = model.statistics[: len(model.pulse_counts)]
    few = np.any((model.pulse_counts < FEW_SPIKES) & (model.exposure > 0))
    with np.errstate(over="ignore"):
        return np.exp(levels) / bin_width, raised(separation=np.isinf(levels).any(), few_spikes=few)


def stimulus_of(
    model: Model, limits: Floats, bin_width: float, confidence_level: float, dispersion: float = 1.0
) -> Stimulus:
    """An empty pulse gets exact limits: its replicates are all empty too, and say nothing."""
    rates, flags = _rates(model, bin_width)
    empty = (model.pulse_counts == 0) & (rates == 0)
    most = [
        _most_if_none(level)
        for level in (confidence_level, level_of_each(len(model.pulse_counts), confidence_level))
    ]
    limits[0::2, empty] = 0.0
    limits[1::2, empty] = dispersion * np.outer(most, model.pulse_scale()[empty]) / bin_width
    low, high, band_low, band_high = limits
    return Stimulus(rates, low, high, np.minimum(band_low, low), np.maximum(band_high, high), flags)


def fisher_coefficients(model: Model, errors: Floats, confidence_level: float) -> list[Estimate]:
    n_pulses, reach = len(model.pulse_counts), normal_multiplier(confidence_level)
    values, errors = model.statistics[n_pulses:], errors[n_pulses:]
    with np.errstate(invalid="ignore", divide="ignore"):
        p = analytic_p(values / errors, "two-sided")
    estimates = []
    for index, (value, se) in enumerate(zip(values.tolist(), errors.tolist(), strict=True)):
        if np.isnan(value):
            estimates.append(Estimate(status="not_estimable"))
        elif np.isinf(value):
            estimates.append(infinite_coefficient(model, index, confidence_level))
        else:
            flags = raised(few_spikes=model.support[index] < FEW_SPIKES)
            low, high = value - reach * se, value + reach * se
            wald = float(p[index])
            estimates.append(Estimate(value, se, low, high, wald, flags=flags, null_model="fisher"))
    return estimates


def infinite_coefficient(
    model: Model, index: int, confidence_level: float, dispersion: float = 1.0
) -> Estimate:
    """Nothing is more extreme than separation, so its tail probability is the likelihood ratio.

    The other terms are refitted, since the rate to compare with is itself an estimate. With pulses
    and one factor, this is the exact binomial test given the number of spikes. Spikes that come
    in clumps are worth less, by their `dispersion`.
    """
    from scipy.optimize import brentq

    value = float(model.statistics[len(model.pulse_counts) + index])
    side, most = np.sign(value), _most_if_none(confidence_level)

    @cache
    def lost(along: float) -> float:
        return model.likelihood_lost(index, side * along) / dispersion

    def excess(along: float) -> float:
        """On a log scale it is nearly a straight line of slope -1, whose root takes few refits."""
        return float(np.log(np.maximum(lost(along), 1e-12) / most))

    near, far = 0.0, 1.05 * excess(0.0)
    while excess(far) * excess(0.0) > 0 and abs(far) < _FURTHEST:
        near, far = far, 2 * far
    try:
        limit = brentq(excess, near, far, xtol=1e-6)
    except ValueError:  # nothing bounds it, or a refit failed on the way
        limit = -np.inf
    low, high = sorted([value, float(side * limit / model.scale[index])])
    p = float(np.minimum(1.0, 2 * np.exp(-lost(0.0))))
    return Estimate(value, ci_low=low, ci_high=high, p=p, flags=("separation",), null_model="exact")


def bootstrap_coefficients(
    fisher: list[Estimate],
    draws: Floats,
    bootstrap: Bootstrap,
    confidence_level: float,
    error_factor: float,
) -> list[Estimate]:
    """The p-value is Wald's, from the replicates' median and spread where those are finite."""
    values = np.array([one.estimate for one in fisher])
    resampled = percentile_estimates(
        values, draws, confidence_level, bootstrap.withheld, error_factor
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        middles = quantiles(draws, [0.5])[:, 0]
        errors = [b.se if b.se > 0 else f.se for b, f in zip(resampled, fisher, strict=True)]
        scores = np.where(np.isfinite(middles), middles, values) / errors
    p = np.where(bootstrap.withheld, np.nan, analytic_p(scores, "two-sided")).tolist()
    return [
        replace(one, p=wald, flags=analytic.flags, null_model="parametric")
        if np.isfinite(one.estimate)
        else analytic
        for one, analytic, wald in zip(resampled, fisher, p, strict=True)
    ]
