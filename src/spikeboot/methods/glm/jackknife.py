"""Limits that take trials, or stretches of time, as the observations. They need no true model."""

from dataclasses import replace

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.glm.folds import Influence
from spikeboot.methods.glm.limits import Stimulus, infinite_coefficient, level_of_each, stimulus_of
from spikeboot.methods.glm.model import Model
from spikeboot.methods.glm.wandering import Allowance
from spikeboot.methods.shared.estimates import Estimate
from spikeboot.resampling.intervals import student_multiplier
from spikeboot.resampling.pvalues import analytic_p


def jackknife_variance(moved: Floats) -> Floats:
    return (len(moved) - 1) * moved.var(axis=0)


def degrees_of_freedom(shares: Floats) -> Floats:
    """Satterthwaite's, for a variance to which the folds give these shares."""
    with np.errstate(invalid="ignore", divide="ignore"):
        effective = shares.sum(axis=0) ** 2 / np.sum(shares**2, axis=0)
    return np.fmin(np.maximum(effective, 2), len(shares) - 1)


def jackknife_coefficients(
    model: Model,
    fisher: list[Estimate],
    influence: Influence | None,
    allowed: list[Allowance],
    confidence_level: float,
) -> list[Estimate]:
    """A status says why a coefficient has none."""
    estimates = []
    for index, one in enumerate(fisher):
        if one.status != "ok":
            estimates.append(one)
        elif np.isinf(one.estimate):
            estimates.append(Estimate(status="infinite_estimate"))
        elif influence is None or not np.isfinite(influence.coefficients[:, index]).all():
            estimates.append(Estimate(status="rests_on_one_trial"))
        else:
            estimates.append(
                _coefficient(model, index, one, influence, allowed[index], confidence_level)
            )
    return estimates


def or_else(
    model: Model,
    jackknife: list[Estimate],
    fisher: list[Estimate],
    influence: Influence,
    confidence_level: float,
) -> list[Estimate]:
    """The jackknife's limits, or the best that a coefficient without them can have."""
    chosen, dispersion = [], influence.dispersion
    for index, (one, analytic) in enumerate(zip(jackknife, fisher, strict=True)):
        if one.status == "rests_on_one_trial":
            chosen.append(replace(analytic, flags=(*analytic.flags, one.status)))
        elif one.status == "infinite_estimate" and index < model.n_covariates and dispersion > 1:
            chosen.append(infinite_coefficient(model, index, confidence_level, dispersion))
        else:
            chosen.append(one if one.status == "ok" else analytic)
    return chosen


def _coefficient(
    model: Model,
    index: int,
    fisher: Estimate,
    influence: Influence,
    allowance: Allowance,
    confidence_level: float,
) -> Estimate:
    """Few trials can agree by chance, so the limits are never narrower than Fisher's."""
    value, variance = fisher.estimate, jackknife_variance(influence.coefficients[:, index])
    folds = float(degrees_of_freedom(influence.leverage[:, index]))
    if index in model.design.of_trials:
        # A variance that rests on a few bursts is known less well. Normal moves give n - 1 here.
        moved = influence.coefficients[:, index]
        folds = min(folds, 3 * float(degrees_of_freedom((moved - moved.mean()) ** 2)) - 3)
    variance, df = allowance.applied(
        influence, influence.loading[:, index], model.covariance[index, index], variance, folds
    )
    se = float(np.sqrt(variance) / model.scale[index])
    reach = max(float(student_multiplier(confidence_level, df)) * se, fisher.ci_high - value)
    p = max(fisher.p, float(analytic_p(value / se, "two-sided", df)) if se else 0.0)
    return Estimate(
        value,
        max(se, fisher.se),
        value - reach,
        value + reach,
        p if allowance.p is None else allowance.p,
        flags=fisher.flags + allowance.flags,
        null_model=allowance.null_model,
    )


def jackknife_stimulus(
    model: Model, errors: Floats, influence: Influence, bin_width: float, confidence_level: float
) -> Stimulus:
    """A pulse that chanced to hold no burst looks steadier than it is, so none is taken to vary
    less, against Fisher's variance, than the pulses do on average."""
    n, counts = len(model.pulse_counts), model.pulse_counts
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = jackknife_variance(influence.pulses) / errors[:n] ** 2
    known = ratios[np.isfinite(ratios)]
    usual = max(1.0, float(known.mean())) if len(known) else 1.0
    ratios = np.fmax(ratios, usual)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        rest = np.sqrt(np.maximum(ratios * (errors[:n] ** 2 - 1 / counts), 0))
        offsets = [
            _count_offsets(
                counts / ratios, rest, float(student_multiplier(level, len(influence.pulses) - 1))
            )
            for level in (confidence_level, level_of_each(n, confidence_level))
        ]
        limits = np.exp(model.statistics[:n] + np.vstack(offsets)) / bin_width
    return stimulus_of(model, limits, bin_width, confidence_level, usual)


def _count_offsets(events: Floats, rest: Floats, multiplier: float) -> Floats:
    """(2, pulses): log limits over the estimate. A count of few independent `events` is skewed,
    and takes Jeffreys' limits; the `rest` of the error, from the coefficients, is normal."""
    from scipy.special import gammainccinv, gammaincinv, ndtr

    tail = max(float(ndtr(-multiplier)), 1e-300)
    ends = np.log([inverse(events + 0.5, tail) / events for inverse in (gammaincinv, gammainccinv)])
    return np.hypot(ends, multiplier * rest) * [[-1], [1]]
