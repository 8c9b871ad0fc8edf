"""Coupling that holds within trials too.

Units that are both busier in some trials predict each other's spikes without any connection. Giving
each trial a gain of its own takes that part out of the coefficient.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.glm.folds import MOST_FOLDS, Folds, fold_sums
from spikeboot.methods.glm.model import Model
from spikeboot.methods.shared.estimates import Estimate, flagged, raised
from spikeboot.resampling.intervals import normal_multiplier
from spikeboot.resampling.pvalues import analytic_p

_STRETCH, _LONGEST_TRIAL = 1.0, 3.0
"""Seconds. Longer trials, and continuous time, have a gain for each stretch."""
_WINDOWS_PER_STRETCH = 10
_STEADYING = 1e-6
"""Keeps a term that is constant within trials, and so can't be told from their gains, finite."""


def allowing_for_gain(
    model: Model,
    chosen: list[Estimate],
    coupled: Sequence[int],
    reach: float,
    bin_width: float,
    confidence_level: float,
) -> list[Estimate]:
    """The `coupled` coefficients' limits hold both estimates, and their p is the larger.

    `reach` is how far back their windows go, in seconds.
    """
    stretch = max(_STRETCH, _WINDOWS_PER_STRETCH * reach) / bin_width
    shifts, errors = within_trials(model, _blocks(model, stretch))
    allowed = list(chosen)
    for index in coupled:
        one = chosen[index]
        if one.status != "ok" or not np.isfinite([one.estimate, one.ci_low, one.ci_high]).all():
            continue
        # As much wider than Fisher's as the coefficient's own limits are.
        multiplier = normal_multiplier(confidence_level)
        own = (one.ci_high - one.ci_low) / (2 * multiplier)
        value, se = one.estimate + shifts[index], max(errors[index], own)
        p = float(analytic_p(value / se, "two-sided")) if value * one.estimate > 0 else 1.0
        low, high = value - multiplier * se, value + multiplier * se
        wider = replace(
            one, ci_low=min(one.ci_low, low), ci_high=max(one.ci_high, high), p=max(one.p, p)
        )
        allowed[index] = flagged(wider, raised(shared_gain=abs(shifts[index]) > se))
    return allowed


def _blocks(model: Model, stretch: float) -> Folds:
    trials, bins = Folds.of_trials(model, len(model.segments)), int(model.cells[:, 2].sum())
    if bins <= len(trials) * stretch * _LONGEST_TRIAL / _STRETCH:
        return trials
    return Folds.of_time(model, round(bins / stretch))


def within_trials(model: Model, blocks: Folds) -> tuple[Floats, Floats]:
    """How far one Newton step moves each coefficient once each block has a gain, and its error."""
    used = np.flatnonzero(model.covariance.diagonal() > 0)
    centres = np.nan_to_num(model.pulse_centres[:, used])
    score, between = np.zeros(len(used)), np.zeros((len(used), len(used)))
    for first in range(0, len(blocks), MOST_FOLDS):
        some = Folds(blocks.pieces, blocks.edges[first : first + MOST_FOLDS + 1])
        by_pulse = fold_sums(model, some)[0]
        spikes, expected = by_pulse[..., :2].sum(axis=1).T
        sums = by_pulse[..., 2 + used].sum(axis=1) - by_pulse[..., 1] @ centres
        means = sums / np.maximum(expected, 1e-300)[:, None]
        score += (expected - spikes) @ means
        between += sums.T @ means
    variances, axes = np.linalg.eigh(model.covariance[np.ix_(used, used)])
    root = axes * np.sqrt(variances.clip(0))
    left, axes = np.linalg.eigh(np.eye(len(used)) - root.T @ between @ root)
    axes = root @ axes
    covariance = axes / np.maximum(left, _STEADYING) @ axes.T
    shifts, errors = np.zeros((2, len(model.scale)))
    shifts[used], errors[used] = covariance @ score, np.sqrt(covariance.diagonal())
    return shifts / model.scale, errors / model.scale
