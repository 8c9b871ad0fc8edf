"""From binned spikes to estimates with Fisher and bootstrap limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.glm.design import Design, build_design, pulse_bins, whole_bins, window_lags
from spikeboot.methods.glm.limits import (
    Stimulus,
    bootstrap_coefficients,
    bootstrap_stimulus,
    centred,
    centring_error,
    fisher_coefficients,
    fisher_stimulus,
    jackknife_coefficient,
)
from spikeboot.methods.glm.model import Model
from spikeboot.methods.point_process.bootstrap import Bootstrap, run_bootstrap
from spikeboot.methods.shared.estimates import Estimate, raised
from spikeboot.resampling.budget import Resamples, bounded_block
from spikeboot.resampling.intervals import tail_levels
from spikeboot.resampling.streams import Rng, as_streams

HARMLESS_DISPERSION = 1.3
"""Up to this multiple of the model's variance, 95% limits still cover about 92% of the time."""


@dataclass(frozen=True)
class GlmResult:
    """Coefficients are natural logarithms of gains. Unless `status` is `ok`, the rest is empty."""

    status: str
    n_spikes: int
    flags: tuple[str, ...] = ()
    times: Floats = field(default_factory=lambda: np.empty(0))
    """The pulses' centres, in seconds from the start of the first bin."""
    stimulus: Stimulus | None = None
    stimulus_fisher: Stimulus | None = None
    covariates: dict[str, Estimate] = field(default_factory=dict)
    covariates_fisher: dict[str, Estimate] = field(default_factory=dict)
    covariates_jackknife: dict[str, Estimate] = field(default_factory=dict)
    """For covariates given as (trials, 1): limits that allow for trials differing in gain."""
    history: list[Estimate] = field(default_factory=list)
    history_fisher: list[Estimate] = field(default_factory=list)
    deviance: float = np.nan
    aic: float = np.nan
    bootstrap: Bootstrap | None = None


def glm(
    spikes: ArrayLike,
    covariates: Mapping[str, ArrayLike] | None = None,
    *,
    bin_width: float = 0.001,
    pulse_width: float | None = None,
    pulse_origin: float | None = None,
    history: ArrayLike = (),
    refit_history: bool = True,
    modelled: ArrayLike = True,
    n_resamples: Resamples = "auto",
    confidence_level: float = 0.95,
    rng: Rng = None,
) -> GlmResult:
    """Fit log intensity = pulse + covariates + history to counts of `spikes`, (trials, bins).

    `covariates` and `modelled` are broadcast against the spikes. Without `pulse_width` there is one
    constant. Pulses count both ways from `pulse_origin`, in seconds from the start of the first
    bin, or else from the first bin modelled. `history` holds window edges in seconds. Spikes in
    bins that aren't `modelled`, or where a covariate is NaN, count only as history.
    """
    counts = _counts(spikes)
    tail_levels(confidence_level)
    width = pulse_bins(pulse_width, bin_width)
    mask = np.broadcast_to(np.asarray(modelled, dtype=bool), counts.shape)
    lags, origin = window_lags(history, bin_width, "history"), None
    if pulse_origin is not None:
        origin = int(whole_bins(pulse_origin, bin_width, "pulse_origin"))
    design = build_design(covariates or {}, mask, width, lags, origin)
    n_spikes = int(counts.sum(where=design.modelled))
    if not n_spikes:
        return GlmResult("no_spikes", 0)
    streams = as_streams(rng)
    generator = streams.child("observed").block(0)
    model = Model(design, counts)
    if not model.converged:
        return GlmResult("no_fit", n_spikes)

    errors = model.standard_errors(history_known=not refit_history)
    fisher = fisher_coefficients(model, errors, confidence_level)
    jackknife = _jackknife(model, covariates or {}, fisher, confidence_level)
    bootstrap = run_bootstrap(
        model.observed(generator),
        partial(model.replicate, refit_history=refit_history),
        n_resamples=n_resamples,
        confidence_level=confidence_level,
        streams=streams,
        block_size=bounded_block(8 * n_spikes + design.layout.n_pulses * (len(fisher) + 2)),
    )
    n_pulses, n = design.layout.n_pulses, model.n_covariates
    draws, error_factor = bootstrap.draws, 1.0
    has_history = len(fisher) > n
    if refit_history and has_history:
        draws, error_factor = centred(draws, model.statistics), centring_error(confidence_level)
    resampled = bootstrap_coefficients(
        fisher, draws[n_pulses:], bootstrap, confidence_level, error_factor
    )
    stimulus = bootstrap_stimulus(model, draws, bootstrap, bin_width, confidence_level)
    if not refit_history:
        resampled[n:] = fisher[n:]
    n_parameters = np.count_nonzero(~np.isnan(model.statistics))
    aliased = any(one.status != "ok" for one in fisher[:n])
    return GlmResult(
        status="ok",
        n_spikes=n_spikes,
        flags=bootstrap.flags
        + raised(
            saturated=model.saturated,
            collinear=aliased,
            maybe_overdispersed="overdispersed" not in bootstrap.flags
            and not bootstrap.most_dispersion <= HARMLESS_DISPERSION,
            history_fixed=has_history and not refit_history,
        ),
        times=_centres(design) * bin_width,
        stimulus=replace(stimulus, error_factor=error_factor),
        stimulus_fisher=fisher_stimulus(model, errors, bin_width, confidence_level),
        covariates=dict(zip(design.names, resampled, strict=False)),
        covariates_fisher=dict(zip(design.names, fisher, strict=False)),
        covariates_jackknife=jackknife,
        history=resampled[n:],
        history_fisher=fisher[n:],
        deviance=model.deviance,
        aic=2 * (n_parameters - model.log_likelihood),
        bootstrap=bootstrap,
    )


def _jackknife(
    model: Model, covariates: Mapping[str, ArrayLike], fisher: list[Estimate], level: float
) -> dict[str, Estimate]:
    of_trials = [np.shape(values)[1:] == (1,) for values in covariates.values()]
    if not any(of_trials):
        return {}
    rows = zip(covariates, of_trials, fisher, model.leave_trials_out(), strict=False)
    return {
        name: jackknife_coefficient(analytic, left_out, level)
        for name, wanted, analytic, left_out in rows
        if wanted
    }


def _centres(design: Design) -> Floats:
    return np.array([(start + stop) / 2 for start, stop in pairwise(design.pulse_edges)])


def _counts(spikes: ArrayLike) -> Ints:
    counts = np.atleast_2d(spikes)
    numeric = counts.ndim == 2 and counts.size and counts.dtype.kind in "biuf"
    whole = numeric and (
        counts.dtype.kind != "f" or np.all(np.isfinite(counts) & (counts % 1 == 0))
    )
    if not whole or counts.min() < 0:
        raise InputError("spikes must be (trials, bins) of counts. Bin spike times first.")
    return counts.astype(np.int64, copy=False)
