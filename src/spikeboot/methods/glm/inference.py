"""From binned spikes to estimates with limits, and tests of the fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError, suggest
from spikeboot.methods.glm.basis import Basis
from spikeboot.methods.glm.behaviour import behaviour_terms
from spikeboot.methods.glm.design import (
    Design,
    build_design,
    pulse_bins,
    spike_bins,
    whole_bins,
    window_lags,
)
from spikeboot.methods.glm.folds import Folds, one_step, refitted
from spikeboot.methods.glm.held_out import held_out_gains, term_groups
from spikeboot.methods.glm.jackknife import jackknife_coefficients, jackknife_stimulus, or_else
from spikeboot.methods.glm.limits import (
    fisher_coefficients,
    fisher_stimulus,
)
from spikeboot.methods.glm.model import Model
from spikeboot.methods.glm.parametric import parametric_limits, simulate
from spikeboot.methods.glm.result import GlmResult
from spikeboot.methods.glm.trial_gains import TrialGains
from spikeboot.methods.glm.wandering import Allowance, allowances, drift_factors
from spikeboot.methods.shared.estimates import Estimate, flagged, raised
from spikeboot.resampling.budget import Resamples
from spikeboot.resampling.intervals import tail_levels
from spikeboot.resampling.nulls.choice import NullModel, NullModelLike, as_null_model
from spikeboot.resampling.streams import Rng, Streams, as_streams

Limits = Literal["auto", "jackknife", "parametric"]

ENOUGH_TRIALS = 10
FEWEST_FOLDS = 3
STRETCHES = 20
_SHORTEST_STRETCH, _HISTORIES_PER_STRETCH = 0.5, 5
HARMLESS_DISPERSION = 1.3
"""Up to this multiple of the model's variance, 95% limits still cover about 92% of the time."""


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
    behaviour: Mapping[str, Basis] | None = None,
    limits: Limits = "auto",
    null_model: NullModelLike = "auto",
    times: ArrayLike | None = None,
    folds: int | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    n_resamples: Resamples = "auto",
    confidence_level: float = 0.95,
    rng: Rng = None,
) -> GlmResult:
    """Fit log intensity = pulse + covariates + behaviour + history to `spikes`, (trials, bins).

    `covariates` and `modelled` are broadcast against the spikes. Without `pulse_width` there is one
    constant. Pulses count both ways from `pulse_origin`, in seconds from the start of the first
    bin, or else from the first bin modelled. `history` holds window edges in seconds. Spikes in
    bins that aren't `modelled`, or where a covariate is NaN, count only as history.

    Give trials in the order in which they were recorded. `limits` are the jackknife's if there are
    enough trials or stretches of time, or if the model fails a test of fit, and else the parametric
    bootstrap's. With `folds`, each term, or each of the `groups` of covariates, is judged on that
    many held-out stretches.
    `null_model`, with the trials' `times`, says how covariates of whole trials are tested.
    """
    counts, covariates = _counts(spikes), covariates or {}
    if limits not in get_args(Limits):
        raise InputError(f"limits is {limits!r}. {suggest(str(limits), get_args(Limits))}")
    if folds is not None and folds < FEWEST_FOLDS:
        raise InputError(f"folds is {folds}. Give {FEWEST_FOLDS} or more.")
    tail_levels(confidence_level)
    null = as_null_model(null_model, times, len(counts))
    width = pulse_bins(pulse_width, bin_width)
    mask = np.broadcast_to(np.asarray(modelled, dtype=bool), counts.shape)
    lags, origin = window_lags(history, bin_width, "history"), None
    if pulse_origin is not None:
        origin = int(whole_bins(pulse_origin, bin_width, "pulse_origin"))
    design = build_design(covariates, mask, width, lags, origin, behaviour)
    return fit_unit(
        design,
        spike_bins(counts),
        bin_width=bin_width,
        refit_history=refit_history,
        limits=limits,
        null=null,
        folds=folds,
        groups=groups or {},
        n_resamples=n_resamples,
        confidence_level=confidence_level,
        streams=as_streams(rng),
    )


def fit_unit(
    design: Design,
    spikes: Ints,
    *,
    bin_width: float,
    refit_history: bool,
    limits: Limits,
    null: NullModel,
    folds: int | None,
    groups: Mapping[str, Sequence[str]],
    n_resamples: Resamples,
    confidence_level: float,
    streams: Streams,
    coupled: Sequence[int] = (),
    coupling_edges: Sequence[float] = (),
) -> GlmResult:
    """`glm` for a design that units share. `spikes` are each one's bin, through all the trials.

    The `coupled` covariates count other units' spikes, in windows with those `coupling_edges`.
    """
    of_trials = design.of_trials
    if null.labellings is not None and len(of_trials) != 1:
        raise InputError(
            "null_model: a table of labellings needs exactly one covariate, or one factor of two "
            "levels, to be about. Remove the others, or use `auto`."
        )
    n_spikes = int(design.modelled[np.divmod(spikes, design.layout.n_bins)].sum())
    if not n_spikes:
        return GlmResult("no_spikes", 0)
    generator = streams.child("observed").block(0)
    model = Model(design, spikes)
    if not model.converged:
        return GlmResult("no_fit", n_spikes)

    errors = model.standard_errors(history_known=not refit_history)
    fisher = fisher_coefficients(model, errors, confidence_level)
    parts, by_trial = _folds(model, bool(of_trials), bin_width)
    influence = one_step(model, parts) if len(parts) >= FEWEST_FOLDS else None
    if influence and of_trials:
        influence = refitted(model, parts, influence, every=len(parts) < ENOUGH_TRIALS)
    allowed = allowances(model, influence, null, bin_width) if influence else []
    jackknife = jackknife_coefficients(model, fisher, influence, allowed, confidence_level)
    gains = {}
    if folds:
        held = (
            Folds.of_trials(model, folds)
            if by_trial and len(parts) >= min(folds, ENOUGH_TRIALS)
            else Folds.of_time(model, folds)
        )
        drift = drift_factors(model, influence, allowed)
        gains = held_out_gains(model, held, term_groups(model, groups), drift, confidence_level)

    n = model.n_covariates
    history_fixed = len(fisher) > n and not refit_history
    needs_fit = limits == "auto" and not history_fixed
    if limits == "auto":
        limits = "parametric" if history_fixed or len(parts) < ENOUGH_TRIALS else "jackknife"
    wanted = limits == "parametric" or influence is None
    bootstrap, simulated = simulate(
        model,
        generator,
        for_limits=wanted,
        can_fall_back=influence is not None,
        needs_fit=needs_fit,
        refit_history=refit_history,
        n_resamples=n_resamples,
        confidence_level=confidence_level,
        streams=streams,
    )
    if simulated or influence is None:
        chosen, stimulus = parametric_limits(
            model, fisher, bootstrap, refit_history, bin_width, confidence_level
        )
        for index in of_trials:
            if jackknife[index].status == "rests_on_one_trial":
                chosen[index] = flagged(chosen[index], (jackknife[index].status,))
        flags = bootstrap.flags + raised(
            maybe_overdispersed="overdispersed" not in bootstrap.flags
            and not bootstrap.most_dispersion <= HARMLESS_DISPERSION
        )
    else:
        chosen = or_else(model, jackknife, fisher, influence, confidence_level)
        whole = model.standard_errors(history_known=False) if history_fixed else errors
        stimulus = jackknife_stimulus(model, whole, influence, bin_width, confidence_level)
        flags = tuple(flag for flag in bootstrap.flags if flag != "limits_withheld")
        flags += raised(jackknife_instead=wanted)
    for index, one in enumerate(allowed):
        if one.null_model not in ("jackknife", "shuffle") or one.flags:
            fisher[index], chosen[index] = (
                _unless_allowed(kind[index], one) for kind in (fisher, chosen)
            )
    # The paper's limits, with its fixed history, are left as they are: they have a warning.
    for_history = influence is not None and not (simulated and history_fixed)
    varying = TrialGains(model, bin_width, confidence_level, coupled, coupling_edges, for_history)
    chosen = [varying.coefficient(index, one) for index, one in enumerate(chosen)]
    shapes = behaviour_terms(model, chosen, fisher, influence, allowed, confidence_level)
    aliased = any(one.status != "ok" for one in fisher[:n])
    return GlmResult(
        status="ok",
        n_spikes=n_spikes,
        flags=flags
        + raised(saturated=model.saturated, collinear=aliased, history_fixed=history_fixed),
        times=_centres(design) * bin_width,
        stimulus=varying.rates(stimulus),
        stimulus_fisher=fisher_stimulus(model, errors, bin_width, confidence_level),
        covariates=dict(zip(design.names, chosen, strict=False)),
        covariates_fisher=dict(zip(design.names, fisher, strict=False)),
        covariates_jackknife={
            design.names[index]: varying.coefficient(index, jackknife[index]) for index in of_trials
        },
        history=chosen[n:],
        history_fisher=fisher[n:],
        deviance=model.deviance,
        aic=2 * (model.n_parameters - model.log_likelihood),
        bootstrap=bootstrap,
        limits="parametric" if simulated else "jackknife",
        behaviour={name: varying.behaviour(name, curve) for name, curve in shapes.items()},
        held_out=gains,
    )


def _unless_allowed(value: Estimate, allowance: Allowance) -> Estimate:
    """Only the jackknife's limits can allow for drift."""
    if value.null_model in (allowance.null_model, None):
        return value
    return replace(value, flags=(*value.flags, "drift_ignored"))


def _folds(model: Model, has_trial_terms: bool, bin_width: float) -> tuple[Folds, bool]:
    """And whether they are trials. Stretches of a few trials aren't alike in pulses or labels."""
    trials, layout = Folds.of_trials(model), model.design.layout
    if len(trials) >= ENOUGH_TRIALS or has_trial_terms or layout.n_pulses > 1:
        return trials, True
    shortest = max(_SHORTEST_STRETCH / bin_width, _HISTORIES_PER_STRETCH * layout.lags[-1], 1)
    n = min(STRETCHES, int(model.cells[:, 2].sum() // shortest))
    return (Folds.of_time(model, n), False) if n >= ENOUGH_TRIALS else (trials, True)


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
