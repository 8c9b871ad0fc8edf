"""One unit's fit as rows and curves, each with the flags that bear on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from spikeboot.analyses.core.results import Labels, Results
from spikeboot.analyses.glm.settings import Settings
from spikeboot.analyses.glm.terms import Term, history_terms, polynomial_terms
from spikeboot.analyses.shared.fit_checks import add_fit_curves
from spikeboot.analyses.shared.unit_batches import add_estimate
from spikeboot.methods.glm import GlmResult
from spikeboot.methods.shared.estimates import Estimate, raised

_TESTS = ("ks", "autocorrelation", "trial_dispersion")
_DESCRIPTIONS = ("deviance", "aic", "runaway_share", "poor_fit_share")
_CURVES = ("stimulus", "stimulus_fisher")
_OF_THE_FIT = {"poor_fit", "overdispersed", "maybe_overdispersed"}
_OF_GAINS = {"shared_gain", "varying_gain"}
_OF_REPLICATES = {"runaway", "refit_failed", "saturated"}


@dataclass(frozen=True)
class _Flags:
    """A unit's flags, by the kind of row."""

    robust: tuple[str, ...]
    """For what holds whether or not the model is true."""
    checks: tuple[str, ...]
    fisher: tuple[str, ...]
    chosen: tuple[str, ...]

    @classmethod
    def of(cls, fit: GlmResult, of_data: tuple[str, ...]) -> "_Flags":
        def among(*names: str) -> tuple[str, ...]:
            return tuple(flag for flag in fit.flags if flag in names)

        robust = of_data + among("collinear") if fit.status == "ok" else ()
        rejected = raised(limits_assume_fit=bool(among("poor_fit", "overdispersed")))
        fisher = robust + among(*_OF_THE_FIT, "history_fixed") + rejected
        chosen = robust + among("jackknife_instead")
        if fit.limits == "parametric":
            chosen = (*fisher, *among(*_OF_REPLICATES, "limits_withheld"), "parametric_limits")
        return cls(robust, robust + among(*_OF_THE_FIT, *_OF_REPLICATES), fisher, chosen)

    def fisher_beside(self, chosen: tuple[str, ...]) -> tuple[str, ...]:
        """History can take up so much of a varying gain that the model passes its tests of fit."""
        is_missed = "limits_assume_fit" not in self.fisher and not _OF_GAINS.isdisjoint(chosen)
        return self.fisher + raised(limits_assume_fit=is_missed)


def add_fit(
    results: Results,
    fit: GlmResult,
    terms: Sequence[Term],
    settings: Settings,
    start: float,
    flags: tuple[str, ...],
    labels: Labels,
) -> None:
    """`terms` are the fit's covariates, and `start` is its first bin's time."""
    kinds = _Flags.of(fit, flags)
    add = partial(add_estimate, results, n=fit.n_spikes, **labels)
    for statistic, value in zip(_TESTS + _DESCRIPTIONS, _checks(fit), strict=True):
        add(statistic, value, recommended=statistic in _TESTS, flags=kinds.checks)
    missing, shapes = Estimate(status=fit.status), fit.behaviour.values()
    every = [*terms, *polynomial_terms(settings), *history_terms(settings)]
    chosen = fisher = [missing] * len(every)
    if fit.status == "ok":
        chosen = [
            *fit.covariates.values(),
            *(c for one in shapes for c in one.coefficients),
            *fit.history,
        ]
        fisher = [
            *fit.covariates_fisher.values(),
            *(c for one in shapes for c in one.coefficients_fisher),
            *fit.history_fisher,
        ]
    for index, term in enumerate(every):
        of_fisher, best = kinds.fisher_beside(chosen[index].flags), ""
        forms = {"": (chosen[index], kinds.chosen), "_fisher": (fisher[index], of_fisher)}
        if term.statistic == "covariate":
            jackknife = fit.covariates_jackknife.get(str(index), missing)
            forms["_jackknife"] = jackknife, kinds.robust
            best = "_jackknife" if jackknife.status == "ok" else ""
        for suffix, (value, own) in forms.items():
            add(
                term.statistic + suffix,
                value,
                x=term.x,
                recommended=suffix == best,
                flags=own,
                **term.labels,
            )
    if settings.n_folds:
        groups = [*dict.fromkeys(term.group for term in terms), *settings.behaviour]
        groups += ["history"] * bool(settings.history_edges)
        for name in fit.held_out or groups:
            add(
                "held_out_gain",
                fit.held_out.get(name, missing),
                recommended=True,
                estimate_unit="bits/spike",
                flags=kinds.robust,
                term=name,
            )
    _add_curves(results, fit, settings, start, kinds, labels)


def _checks(fit: GlmResult) -> list[Estimate]:
    if not (bootstrap := fit.bootstrap):
        return [Estimate(status=fit.status)] * (len(_TESTS) + len(_DESCRIPTIONS))
    n = bootstrap.draws.shape[1]
    return [
        *(bootstrap.check.ks, bootstrap.check.autocorrelation, bootstrap.dispersion),
        *(Estimate(fit.deviance), Estimate(fit.aic)),
        Estimate(bootstrap.runaway_share, n_resamples=n),
        Estimate(bootstrap.poor_fit_share, n_resamples=n),
    ]


def _add_curves(
    results: Results,
    fit: GlmResult,
    settings: Settings,
    start: float,
    kinds: _Flags,
    labels: Labels,
) -> None:
    if not (fit.stimulus and fit.stimulus_fisher and fit.bootstrap):
        for name in (*_CURVES, "ks", "autocorrelation"):
            results.add_curve(name, status=fit.status, **labels)
        for name in settings.behaviour:
            results.add_curve("behaviour", status=fit.status, **labels | Labels(term=name))
        return
    of_fisher = kinds.fisher_beside(fit.stimulus.flags)
    curves = (fit.stimulus, kinds.chosen), (fit.stimulus_fisher, of_fisher)
    for name, (curve, flags) in zip(_CURVES, curves, strict=True):
        results.add_curve(
            name,
            x=np.round(start + fit.times, 9),
            estimate=curve.estimate,
            ci_low=curve.ci_low,
            ci_high=curve.ci_high,
            band_low=curve.band_low,
            band_high=curve.band_high,
            flags=flags + curve.flags,
            evidence=partial(curve.evidence, confidence_level=settings.confidence),
            **labels,
        )
    add_fit_curves(results, fit.bootstrap.check, settings.confidence, kinds.checks, **labels)
    for name, shape in fit.behaviour.items():
        results.add_curve(
            "behaviour",
            x=shape.points[:, 0],
            y=shape.points[:, 1] if shape.points.shape[1] > 1 else np.nan,
            estimate=shape.gain,
            ci_low=shape.ci_low,
            ci_high=shape.ci_high,
            band_low=shape.band_low,
            band_high=shape.band_high,
            status="not_estimable" if np.isnan(shape.gain).all() else "ok",
            flags=shape.flags + (kinds.robust if fit.limits == "jackknife" else kinds.fisher),
            **labels | Labels(term=name),
        )
