"""How the rate depends on a behaviour: its curve with limits, and a polynomial's coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.glm.folds import Influence
from spikeboot.methods.glm.jackknife import jackknife_variance
from spikeboot.methods.glm.limits import level_of_each
from spikeboot.methods.glm.model import Model
from spikeboot.methods.glm.wandering import Allowance
from spikeboot.methods.shared.estimates import Estimate
from spikeboot.resampling.intervals import student_multiplier

_TESTS_PER_COLUMN = 2
"""A curve of k columns strays from its limits no more often than 2k independent values do."""


@dataclass(frozen=True)
class Behaviour:
    points: Floats
    """(points, variables)."""
    gain: Floats
    """The rate at each point, over its average in the time modelled. NaN if undetermined."""
    ci_low: Floats
    ci_high: Floats
    band_low: Floats
    band_high: Floats
    flags: tuple[str, ...] = ()
    coefficients: Sequence[Estimate] = ()
    """A polynomial's, from the first power up."""
    coefficients_fisher: Sequence[Estimate] = ()


def gain_contrasts(model: Model, name: str) -> tuple[Floats, Floats, float]:
    """The behaviour's columns at its points, the log gain's slopes there, and its log average."""
    basis, own = model.design.bases[name]
    slopes, average = model.average(own)
    columns = (basis.at_points - model.design.low[own]) / model.design.span[own]
    return columns, columns - slopes, average


def behaviour_terms(
    model: Model,
    chosen: list[Estimate],
    fisher: list[Estimate],
    influence: Influence | None,
    allowed: list[Allowance],
    confidence_level: float,
) -> dict[str, Behaviour]:
    """Curves have Fisher's limits, or the jackknife's where there is one and they are wider."""
    terms, design = {}, model.design
    values = model.statistics[len(model.pulse_counts) :] * model.scale
    for name, (basis, own) in design.bases.items():
        columns, contrasts, average = gain_contrasts(model, name)
        df, allowance = np.full(len(columns), np.inf), Allowance()
        variance = np.sum(contrasts @ model.covariance[own, own] * contrasts, axis=1)
        if influence is not None:
            allowance = max(allowed[own], key=lambda one: one.factor)
            moved, loading = (
                part[:, own] @ contrasts.T for part in (influence.coefficients, influence.loading)
            )
            widened, df = allowance.applied(
                influence, loading, variance, jackknife_variance(moved), len(moved) - 1
            )
            variance = np.maximum(variance, widened)
        levels = confidence_level, level_of_each(_TESTS_PER_COLUMN * basis.size, confidence_level)
        reach = [side * student_multiplier(level, df) for level in levels for side in (-1, 1)]
        with np.errstate(invalid="ignore", over="ignore"):
            log_gain = columns @ np.where(np.isinf(values[own]), np.nan, values[own]) - average
            gain = np.exp(log_gain)
            low, high, band_low, band_high = np.exp(log_gain + reach * np.sqrt(variance))
        rows = ((), ()) if basis.ridge else (chosen[own], fisher[own])
        terms[name] = Behaviour(
            basis.points, gain, low, high, band_low, band_high, allowance.flags, *rows
        )
    return terms
