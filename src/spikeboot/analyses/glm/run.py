"""A point-process GLM for every unit of a recording."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from spikeboot.analyses.core.job import Job
from spikeboot.analyses.core.results import Labels, Results
from spikeboot.analyses.glm.grid import trial_grid
from spikeboot.analyses.glm.settings import Settings
from spikeboot.analyses.glm.terms import Term, complete_trials, covariate_terms, history_terms
from spikeboot.analyses.shared.fit_checks import add_fit_curves
from spikeboot.analyses.shared.trials import event_times, selected_trials
from spikeboot.analyses.shared.unit_batches import add_estimate, trial_groups
from spikeboot.errors import InputError
from spikeboot.methods.glm import GlmResult, glm
from spikeboot.methods.glm.design import pulse_bins, window_lags
from spikeboot.methods.shared.estimates import Estimate
from spikeboot.progress import progress

_TESTS = ("ks", "autocorrelation", "trial_dispersion")
_DESCRIPTIONS = ("deviance", "aic", "runaway_share", "poor_fit_share")
_CURVES = ("stimulus", "stimulus_fisher")


def analyse(job: Job[Settings], results: Results) -> None:
    recording, settings = job.recording, job.settings
    window_lags(settings.history_edges, settings.bin_width, "history")
    pulse_bins(settings.pulse_width, settings.bin_width)
    events = event_times(recording, settings.align)
    usable, groups = complete_trials(recording, settings) & ~np.isnan(events), trial_groups(job)
    grouped = np.any(list(groups.values()), axis=0)
    if not np.any(usable & grouped):
        raise InputError("No selected trial has the `align` event and all covariates and factors.")
    ungrouped = selected_trials(recording, settings.where) & ~grouped
    for group, members in groups.items():
        used = members & usable
        if not used.any():
            for unit in job.units:
                labels = Labels(unit=unit, group=group)
                _add_missing(results, GlmResult("no_trials", 0), history_terms(settings), labels)
            continue
        grid = trial_grid(recording, settings, events, used)
        shared = covariate_terms(recording, settings, grid, used)
        flags = (*grid.flags, *(flag for term in shared for flag in term.flags))
        flags += ("trials_dropped",) if np.any(members & ~usable | ungrouped) else ()
        streams = job.streams if group is None else job.streams.child(group)
        for unit in progress(job.units, "glm"):
            terms = [term for term in shared if term.labels.get("unit2") != unit]
            fit = glm(
                grid.counts(recording.spike_times(unit)),
                {str(index): term.values for index, term in enumerate(terms)},
                bin_width=settings.bin_width,
                pulse_width=settings.pulse_width,
                pulse_origin=(settings.window[0] if settings.window else 0) - grid.start,
                history=settings.history_edges,
                refit_history=settings.refit_history,
                modelled=grid.modelled,
                n_resamples=settings.budget,
                confidence_level=settings.confidence,
                rng=streams.child(unit),
            )
            terms, labels = terms + history_terms(settings), Labels(unit=unit, group=group)
            if fit.status == "ok":
                _add_rows(results, fit, terms, flags + fit.flags, labels)
                _add_curves(
                    results, fit, grid.start, settings.confidence, flags + fit.flags, labels
                )
            else:
                _add_missing(results, fit, terms, labels)


def _add_rows(
    results: Results, fit: GlmResult, terms: Sequence[Term], flags: tuple[str, ...], labels: Labels
) -> None:
    add = partial(add_estimate, results, n=fit.n_spikes, flags=flags, **labels)
    values = [Estimate(status=fit.status)] * (len(_TESTS) + len(_DESCRIPTIONS))
    resampled = fisher = [Estimate(status=fit.status)] * len(terms)
    if bootstrap := fit.bootstrap:
        n = bootstrap.draws.shape[1]
        values = [
            *(bootstrap.check.ks, bootstrap.check.autocorrelation, bootstrap.dispersion),
            *(Estimate(fit.deviance), Estimate(fit.aic)),
            Estimate(bootstrap.runaway_share, n_resamples=n),
            Estimate(bootstrap.poor_fit_share, n_resamples=n),
        ]
        resampled = [*fit.covariates.values(), *fit.history]
        fisher = [*fit.covariates_fisher.values(), *fit.history_fisher]
    for statistic, value in zip(_TESTS + _DESCRIPTIONS, values, strict=True):
        add(statistic, value, recommended=statistic in _TESTS)
    for index, term in enumerate(terms):
        forms = {"": resampled[index], "_fisher": fisher[index]}
        if term.statistic == "covariate":
            forms["_jackknife"] = fit.covariates_jackknife.get(str(index), fisher[index])
        best = "_jackknife" if "_jackknife" in forms and forms["_jackknife"].status == "ok" else ""
        for suffix, value in forms.items():
            add(term.statistic + suffix, value, x=term.x, recommended=suffix == best, **term.labels)


def _add_curves(
    results: Results,
    fit: GlmResult,
    start: float,
    confidence: float,
    flags: tuple[str, ...],
    labels: Labels,
) -> None:
    assert fit.stimulus and fit.stimulus_fisher and fit.bootstrap
    for name, curve in zip(_CURVES, (fit.stimulus, fit.stimulus_fisher), strict=True):
        results.add_curve(
            name,
            x=np.round(start + fit.times, 9),
            estimate=curve.estimate,
            ci_low=curve.ci_low,
            ci_high=curve.ci_high,
            band_low=curve.band_low,
            band_high=curve.band_high,
            flags=flags + curve.flags,
            evidence=partial(curve.evidence, confidence_level=confidence),
            **labels,
        )
    add_fit_curves(results, fit.bootstrap.check, confidence, flags, **labels)


def _add_missing(results: Results, fit: GlmResult, terms: Sequence[Term], labels: Labels) -> None:
    _add_rows(results, fit, terms, (), labels)
    for name in (*_CURVES, "ks", "autocorrelation"):
        results.add_curve(name, status=fit.status, **labels)
