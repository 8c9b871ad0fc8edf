"""Replicates simulated from the fit: for the tests of fit, and for the paper's limits."""

from dataclasses import replace
from functools import partial

import numpy as np

from spikeboot.methods.glm.limits import (
    Stimulus,
    bootstrap_coefficients,
    bootstrap_stimulus,
    centred,
    centring_error,
)
from spikeboot.methods.glm.model import Model
from spikeboot.methods.point_process.bootstrap import Bootstrap, judge_fit, run_bootstrap
from spikeboot.methods.shared.estimates import Estimate
from spikeboot.resampling.budget import Resamples, bounded_block, is_auto
from spikeboot.resampling.streams import Streams

_PILOT, _HOPELESS = 20, 0.25
"""If this share of a few replicates run away, thousands more would be drawn for nothing."""


def simulate(
    model: Model,
    generator: np.random.Generator,
    *,
    for_limits: bool,
    can_fall_back: bool,
    refit_history: bool,
    n_resamples: Resamples,
    confidence_level: float,
    streams: Streams,
) -> tuple[Bootstrap, bool]:
    """The replicates, and whether the limits are to come from them."""
    observed = model.observed(generator)
    replicate = partial(model.replicate, refit_history=refit_history)
    size = 8 * observed.counts.sum() + len(model.pulse_counts) * (len(model.scale) + 2)
    block_size = bounded_block(int(size))
    if for_limits and can_fall_back and is_auto(n_resamples):
        pilot = replicate(streams.child("pilot").block(0), min(_PILOT, block_size))
        for_limits = bool(pilot.ran_away.mean() < _HOPELESS)
    bootstrap = (run_bootstrap if for_limits else judge_fit)(
        observed,
        replicate,
        n_resamples=n_resamples,
        confidence_level=confidence_level,
        streams=streams,
        block_size=block_size,
    )
    return bootstrap, for_limits and not (bootstrap.withheld and can_fall_back)


def parametric_limits(
    model: Model,
    fisher: list[Estimate],
    bootstrap: Bootstrap,
    refit_history: bool,
    bin_width: float,
    confidence_level: float,
) -> tuple[list[Estimate], Stimulus]:
    draws, error_factor, n = bootstrap.draws, 1.0, model.n_covariates
    if refit_history and len(fisher) > n:
        draws, error_factor = centred(draws, model.statistics), centring_error(confidence_level)
    resampled = bootstrap_coefficients(
        fisher, draws[len(model.pulse_counts) :], bootstrap, confidence_level, error_factor
    )
    if not refit_history:
        resampled[n:] = fisher[n:]
    stimulus = bootstrap_stimulus(model, draws, bootstrap, bin_width, confidence_level)
    return resampled, replace(stimulus, error_factor=error_factor)
