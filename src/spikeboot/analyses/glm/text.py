import pandas as pd

from spikeboot.analyses.glm.settings import Settings
from spikeboot.analyses.shared.response_text import (
    RESPONSE_GLOSSARY,
    describe_resamples,
    describe_trials,
    has_flag,
)

TITLE = "Point-process GLM"
REFERENCES = (
    "Sarma SV, Nguyen DP, Czanner G, Wirth S, Wilson MA, Suzuki W, Brown EN (2011). Computing "
    "confidence intervals for point process models. Neural Computation 23.",
    "Haslinger R, Pipa G, Brown E (2010). Discrete time rescaling theorem: determining goodness of "
    "fit for discrete time statistical models of neural spiking. Neural Computation 22.",
)
_COEFFICIENTS = {
    "history": "The log gain in rate for each of the unit's own spikes in a window of the past",
    "covariate": "The log gain in rate for a level of a factor, or a rise of 1 in a covariate",
    "signal": "The log gain in rate for a rise of 1 in a signal, one lag earlier",
    "coupling": "The log gain in rate for each spike of `unit2` in a window of the past",
}
GLOSSARY = RESPONSE_GLOSSARY | {
    **{name: f"{text}, with bootstrap limits." for name, text in _COEFFICIENTS.items()},
    **{f"{name}_fisher": f"{text}, with Fisher limits." for name, text in _COEFFICIENTS.items()},
    "covariate_jackknife": f"{_COEFFICIENTS['covariate']}, with limits from leaving out each "
    "trial, which hold when trials differ in gain.",
    "ks": "The largest gap between the rescaled intervals' distribution and the model's. A small p "
    "means a poor fit.",
    "autocorrelation": "The Ljung-Box statistic of the rescaled intervals. A small p means that "
    "they depend on each other in a way the model misses.",
    "trial_dispersion": "The variance of trials' spike counts about the fit, over their mean. A "
    "small p means that trials differ more than the model allows.",
    "deviance": "The Poisson deviance of the binned spikes.",
    "aic": "Akaike's criterion. Among models of the same bins, lower is better.",
    "runaway_share": "The share of replicates whose firing ran away.",
    "poor_fit_share": "The share of refitted replicates that fail the KS or autocorrelation test.",
    "no_spikes": "The unit has no spike in the times modelled.",
    "no_trials": "No trial of this group has the `align` event and all the covariates.",
    "no_fit": "The likelihood's maximum was not found. Use fewer terms.",
    "too_few_spikes": "There are under 5 spikes, too few to test the fit.",
    "one_trial": "Variation between trials needs at least two.",
    "rests_on_one_trial": "Without one of its trials, the coefficient has no finite estimate.",
    "infinite_estimate": "The estimate is infinite: see the term's other rows.",
    "maybe_overdispersed": "The trials are too few to rule out that they differ more than the "
    "model allows. That would make all but the jackknife's limits too narrow.",
    "not_estimable": "The term never varies, or is a combination of the terms before it.",
    "poor_fit": "The model fails the KS or autocorrelation test, and its limits assume it is true. "
    "Add history windows, narrower pulses or covariates.",
    "overdispersed": "Trials differ more than the model allows, so limits are too narrow and "
    "p-values too small, the jackknife's least of all.",
    "separation": "An estimate is infinite, or a rate is 0, as when no spike follows another "
    "within the refractory period. Its limit comes from the chance of so extreme a result.",
    "few_spikes": "Under 10 spikes bear on an estimate, so its limits may be too narrow. Use wider "
    "pulses or windows.",
    "runaway": "Some replicates' firing ran away, and they were left out: see `runaway_share`.",
    "refit_failed": "Some replicates could not be refitted, and were left out.",
    "limits_withheld": "Over 5% of the replicates were lost, so there are no bootstrap limits. "
    "Shorter history windows often make a model stable.",
    "history_fixed": "The history was taken as known, so the rates' limits are too narrow. Its own "
    "limits are Fisher's.",
    "saturated": "The fit expects more than one spike in bins that hold one at most, so replicates "
    "fire too little there. Use a smaller `bin_width`.",
    "collinear": "A covariate could not be told from the other terms, which now hold its effect.",
    "signal_padded": "A lag reaches past an end of the signal, whose nearest sample stands in.",
    "bins_dropped": "The signal doesn't cover some of the times to model, which were left out.",
}


def _ms(seconds: list[float]) -> str:
    return ", ".join(f"{1000 * value:g}" for value in seconds) + " ms"


def _terms(settings: Settings) -> list[str]:
    width = settings.pulse_width
    terms = [f"a constant for each {_ms([width])} pulse" if width else "a constant"]
    if edges := settings.history_edges:
        terms.append(f"the unit's own spike counts in past windows with edges at {_ms(edges)}")
    if names := [*(settings.covariates or ()), *(settings.factors or ())]:
        terms.append(f"each trial's {', '.join(map(repr, names))}")
    terms += [f"the signal '{name}' {_ms(lags)} earlier" for name, lags in settings.signals.items()]
    if settings.coupling:
        terms.append(
            f"the spike counts of units {', '.join(settings.coupling)} in past windows with edges "
            f"at {_ms(settings.coupling_edges)}"
        )
    return terms


def describe(settings: Settings) -> str:
    span = "over whole trials"
    if settings.window:
        span = "from {:g} to {:g} s".format(*settings.window)
    history = ""
    if settings.history_edges:
        history = ", with the history coefficients held at their estimates"
        if settings.refit_history:
            history = ", history included; limits were shifted by twice the replicates' median bias"
    jackknife = ""
    if settings.covariates or settings.factors:
        jackknife = (
            " Covariates of whole trials were tested by a jackknife over trials, or by Fisher's "
            "information where that gave wider limits."
        )
    return (
        f"Spikes were counted in {_ms([settings.bin_width])} bins {span}, aligned on "
        f"'{settings.align}'.{describe_trials(settings)} The log of each unit's conditional "
        f"intensity was modelled as linear in: {'; '.join(_terms(settings))}. It was fitted by "
        f"maximum Poisson likelihood. {100 * settings.confidence:g}% percentile limits came from a "
        "parametric bootstrap (Sarma et al., 2011), in which spike trains were simulated from the "
        f"fit by time rescaling and refitted{history}.{jackknife} Goodness of fit was tested by "
        "the Kolmogorov-Smirnov distance and autocorrelation of intervals rescaled in discrete "
        "time (Haslinger et al., 2010) and by the dispersion of trials' counts, each against the "
        f"refitted replicates. {describe_resamples(settings)}"
    )


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    fits, alpha = summary[summary["statistic"] == "ks"], settings.alpha
    tested = fits[fits["status"] == "ok"]
    good = ~has_flag(tested, "poor_fit") & ~has_flag(tested, "overdispersed")
    sentences = [f"{good.sum()} of {len(tested)} fitted models pass every goodness-of-fit test."]
    if withheld := has_flag(fits, "limits_withheld").sum():
        sentences.append(f"{withheld} ran away when simulated, and have no bootstrap limits.")
    for statistic in _COEFFICIENTS:
        quoted = summary["statistic"].str.startswith(statistic) & summary["recommended"]
        q = summary["q"][quoted].dropna()
        if len(q):
            sentences.append(
                f"{(q < alpha).sum()} of {len(q)} {statistic} coefficients differ from 0 "
                f"(q < {alpha:.3g})."
            )
    return sentences
