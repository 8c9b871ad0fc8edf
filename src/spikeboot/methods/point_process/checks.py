"""Goodness of fit by time rescaling in discrete time (Haslinger, Pipa and Brown 2010).

A stretch, such as a trial, ends in the middle of an interval. Dropping that interval would favour
short ones, so its rescaled time is carried into the next stretch. The exponential has no memory,
so under the model the joined intervals are still independent and exponential.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import summing_kernel
from spikeboot.errors import InputError
from spikeboot.methods.shared.estimates import Estimate
from spikeboot.resampling.streams import Rng, as_streams

MOST_LAGS = 20
MIN_INTERVALS = 5
SUREST = 1 - 1e-12
"""The largest spike probability used, which keeps rescaled time finite."""

Stretches = ArrayLike | Sequence[ArrayLike]
"""A value a bin: one array, or one array for each stretch."""


@dataclass(frozen=True)
class FitCheck:
    """Two tests of a model. Their p-values take it as given: fitting it makes them too large."""

    rescaled: Floats = field(repr=False)
    """The intervals in order, transformed to be independent and uniform under the model."""
    correlations: Floats = field(repr=False)
    """Their autocorrelation at lags of 1, 2, ... intervals."""
    ks: Estimate
    """The Kolmogorov-Smirnov distance from the uniform distribution."""
    autocorrelation: Estimate
    """Ljung and Box's statistic over those lags."""

    def fails(self, confidence_level: float) -> bool:
        """Whether either test rejects, each at half the level."""
        level = (1 - confidence_level) / 2
        return self.ks.p <= level or self.autocorrelation.p <= level


def check_fit(probabilities: Stretches, spikes: Stretches, *, rng: Rng = None) -> FitCheck:
    """Test each bin's probability of a spike, given the past, against whether it held one.

    `rng` places each spike within its bin.
    """
    return check_intervals(rescale(probabilities, spikes, as_streams(rng).block(0)))


def rescale(probabilities: Stretches, spikes: Stretches, generator: np.random.Generator) -> Floats:
    """The rescaled intervals, uniform under the model."""
    chance, fired = _joined(probabilities), _joined(spikes)
    if len(chance) != len(fired):
        raise InputError(
            f"There are {len(chance)} probabilities and {len(fired)} bins of spikes. "
            "Give one of each for every bin."
        )
    if not np.all((chance >= 0) & (chance <= 1)):
        raise InputError(
            "Some spike probabilities are NaN or outside 0 to 1. "
            "For a rate, give 1 - exp(-rate * bin_width)."
        )
    if not np.all((fired >= 0) & (fired == np.round(fired))):
        raise InputError("spikes must hold each bin's count of spikes, not spike times.")
    at = np.flatnonzero(fired)
    hazard = -np.log1p(-np.minimum(chance, SUREST))
    hazard[at] = 0.0
    return to_uniform(np.diff(np.cumsum(hazard)[at], prepend=0.0), chance[at], generator)


def _joined(stretches: Stretches) -> Floats:
    if isinstance(stretches, Sequence) and len(stretches) and np.ndim(stretches[0]):
        return np.concatenate([np.asarray(stretch, dtype=float) for stretch in stretches])
    return np.asarray(stretches, dtype=float).ravel()


def to_uniform(waited: Floats, chance: Floats, generator: np.random.Generator) -> Floats:
    """From the hazard of the empty bins before each spike, and the probability of its own bin."""
    return 1 - np.exp(-waited) * (1 - generator.random(len(chance)) * chance)


def check_intervals(rescaled: Floats) -> FitCheck:
    n = len(rescaled)
    if n < MIN_INTERVALS:
        missing = Estimate(status="too_few_spikes" if n else "no_spikes")
        return FitCheck(rescaled, np.empty(0), missing, missing)
    (ks, box), correlations = misfit(rescaled, np.array([0, n]))
    ks_p, box_p = analytic_misfit_p(ks, box, np.array([n]))
    return FitCheck(
        rescaled,
        correlations[0, : _n_lags(n)],
        Estimate(float(ks[0]), p=float(ks_p[0]), null_model="analytic"),
        Estimate(float(box[0]), p=float(box_p[0]), null_model="analytic"),
    )


def analytic_misfit_p(ks: Floats, box: Floats, n: Ints) -> tuple[Floats, Floats]:
    from scipy.special import chdtrc, kolmogorov

    return kolmogorov(ks * _ks_scale(n)), chdtrc(_n_lags(n), box)


def ks_bound(n: int, confidence_level: float) -> float:
    """The distance from the diagonal that a true model's KS plot stays within."""
    from scipy.special import kolmogi

    return float(kolmogi(1 - confidence_level) / _ks_scale(n))


def _ks_scale(n: ArrayLike) -> Floats:
    # Stephens (1970): with this in place of the root of n, the limiting law holds from n = 5.
    root = np.sqrt(np.maximum(n, 1))
    return root + 0.12 + 0.11 / root


def _n_lags(n: ArrayLike) -> Ints:
    return np.clip(np.asarray(n) // 5, 1, MOST_LAGS)


def misfit(rescaled: Floats, offsets: Ints) -> tuple[Floats, Floats]:
    """For trains laid end to end: (2, trains) KS and Ljung-Box statistics, and autocorrelations."""
    statistics = np.full((2, len(offsets) - 1), np.nan)
    correlations = np.full((len(offsets) - 1, MOST_LAGS), np.nan)
    _misfit(rescaled, offsets, _n_lags(np.diff(offsets)), statistics, correlations)
    return statistics, correlations


@summing_kernel
def _misfit(
    rescaled: Floats, offsets: Ints, n_lags: Ints, statistics: Floats, correlations: Floats
) -> None:
    for train in range(len(offsets) - 1):
        values = rescaled[offsets[train] : offsets[train + 1]]
        n = len(values)
        if n < MIN_INTERVALS:
            continue
        # No sort: in a cell 1/n wide, only the least and greatest values can set the distance.
        cells, mean = np.zeros((n, 3)), 0.0
        for value in values:
            cell = min(int(value * n), n - 1)
            cells[cell, 0] += 1
            cells[cell, 1] = max(cells[cell, 1], 1 - value)
            cells[cell, 2] = max(cells[cell, 2], value)
            mean += value / n
        below, distance = 0.0, 0.0
        for cell in range(n):
            if cells[cell, 0]:
                distance = max(distance, 1 - cells[cell, 1] - below)
                below += cells[cell, 0] / n
                distance = max(distance, below - cells[cell, 2])
        box, variance = 0.0, 0.0
        for lag in range(n_lags[train] + 1):
            later, total = values[lag:], 0.0
            for index in range(len(later)):
                total += (values[index] - mean) * (later[index] - mean)
            if lag == 0:
                variance = total
            else:
                correlations[train, lag - 1] = total / variance
                box += n * (n + 2) * (total / variance) ** 2 / (n - lag)
        statistics[0, train], statistics[1, train] = distance, box
