from spikeboot.analyses.glm.findings import findings as findings
from spikeboot.analyses.glm.settings import Settings, Shape
from spikeboot.analyses.shared.null_text import NULL_GLOSSARY
from spikeboot.analyses.shared.response_text import (
    RESPONSE_GLOSSARY,
    describe_resamples,
    describe_trials,
)
from spikeboot.methods.glm.basis import PRIOR_SD
from spikeboot.methods.glm.inference import ENOUGH_TRIALS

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
    "behaviour": "The log gain in rate for a rise of 1 in a power of a behaviour",
}
GLOSSARY = {
    **RESPONSE_GLOSSARY,
    **NULL_GLOSSARY,
    **{
        name: f"{text}. `null_model` says which limits it has."
        for name, text in _COEFFICIENTS.items()
    },
    **{f"{name}_fisher": f"{text}, with Fisher limits." for name, text in _COEFFICIENTS.items()},
    "covariate_jackknife": f"{_COEFFICIENTS['covariate']}, with limits from leaving out each "
    "trial, which hold when trials differ in gain.",
    "ks": "The largest gap between the rescaled intervals' distribution and the model's. A small p "
    "means a poor fit.",
    "autocorrelation": "The Ljung-Box statistic of the rescaled intervals. A small p means that "
    "they depend on each other in a way the model misses.",
    "trial_dispersion": "The variance of trials' spike counts about the fit, over their mean. A "
    "small p means that trials differ more than the model allows.",
    "held_out_gain": "Bits a spike by which a group of terms improves the prediction of stretches "
    "that the fit never saw. A small p means that it earns its place.",
    "deviance": "The Poisson deviance of the binned spikes.",
    "aic": "Akaike's criterion. Among models of the same bins, lower is better.",
    "runaway_share": "The share of replicates whose firing ran away.",
    "poor_fit_share": "The share of refitted replicates that fail the KS or autocorrelation test.",
    "no_spikes": "The unit has no spike in the times modelled.",
    "no_trials": "No trial of this group has the `align` event and all the covariates, and was "
    "observed throughout for this unit.",
    "trials_dropped": "Some trials lack a label or the `align` event, or were not wholly observed "
    "for this unit, and were left out.",
    "no_fit": "The likelihood's maximum was not found. Use fewer terms.",
    "too_few_spikes": "There are under 5 spikes, too few to test the fit.",
    "too_few_trials": "The time modelled can't be cut into 3 stretches to hold out.",
    "one_trial": "Variation between trials needs at least two.",
    "rests_on_one_trial": "Without one of its trials or stretches, the coefficient has no finite "
    "estimate, so only the model vouches for its limits. Merge rare levels, or remove the term.",
    "infinite_estimate": "The estimate is infinite: see the term's other rows.",
    "maybe_overdispersed": "The trials are too few to rule out that they differ more than the "
    "model allows. That would make all but the jackknife's limits too narrow.",
    "not_estimable": "The term never varies, or is a combination of the terms before it.",
    "poor_fit": "The model fails the KS or autocorrelation test, as it does for most real units. "
    "The jackknife's limits hold all the same.",
    "limits_assume_fit": "These limits take the model as true, and it fails a test of fit or its "
    "trials differ in gain. Use `limits: jackknife` and the recommended rows, or add history "
    "windows, pulses or covariates.",
    "parametric_limits": "The limits are the parametric bootstrap's, by request or for want of 10 "
    "trials or stretches.",
    "jackknife_instead": "The model ran away when simulated or, with few trials, failed a test of "
    "fit, so the limits are the jackknife's.",
    "shared_gain": "Much of this coefficient comes from rates that rise and fall together between "
    "trials. Its limits and p allow for that, so quote them, and not the estimate alone.",
    "varying_gain": "The rate differs between trials, or drifts, and the model takes part of that "
    "for history, which shrinks other effects. The limits and p allow for it, so quote them, and "
    "not the estimate alone.",
    "drift_ignored": "The term changes slowly, and these limits don't allow for drift in the rate. "
    "Use the recommended row, with `limits` and `null_model` left at `auto`.",
    "overdispersed": "Trials differ more than the model allows, which only the jackknife's "
    "limits take into account.",
    "separation": "An estimate is infinite, or a rate is 0, as when no spike follows another "
    "within the refractory period. Its limit comes from the chance of so extreme a result.",
    "few_spikes": "Under 10 spikes bear on an estimate, so its limits are wide. Wider pulses or "
    "windows would narrow them.",
    "runaway": "Some replicates' firing ran away, and they were left out: see `runaway_share`.",
    "refit_failed": "Some replicates could not be refitted, and were left out.",
    "limits_withheld": "Over 5% of the replicates were lost, and trials are too few for a "
    "jackknife. Shorter history windows often make a model stable.",
    "history_fixed": "The history was taken as known, so the rates' limits are too narrow. Its own "
    "limits are Fisher's. Remove `refit_history: false`.",
    "saturated": "The fit expects more than one spike in bins that hold one at most, so replicates "
    "fire too little there. Use a smaller `bin_width`.",
    "collinear": "A covariate could not be told from the other terms, which now hold its effect.",
    "signal_padded": "In under 1% of bins a lag passes an end of the signal. It is at rest there, "
    "and was taken to be at rest beyond it.",
    "bins_dropped": "Some bins were left out, since a signal, a behaviour or the spikes just "
    "before them were not observed. If spikes were recorded only within trials, that is each "
    "trial's start: a shorter `history` keeps more of it.",
}


def _ms(seconds: list[float]) -> str:
    return ", ".join(f"{1000 * value:g}" for value in seconds) + " ms"


def _shape(name: str, shape: Shape) -> str:
    lag = f" {_ms([shape.lag])} earlier" * bool(shape.lag)
    if shape.degree:
        return f"a polynomial of degree {shape.degree} in '{name}'{lag}"
    knots = f" with {shape.knots} knots" * bool(shape.knots)
    return (
        f"a cubic B-spline{knots} in '{name}'{lag}, with a normal prior of SD {PRIOR_SD:g} on "
        "each coefficient"
    )


def _terms(settings: Settings) -> list[str]:
    width = settings.pulse_width
    terms = [f"a constant for each {_ms([width])} pulse" if width else "a constant"]
    if edges := settings.history_edges:
        terms.append(f"the unit's own spike counts in past windows with edges at {_ms(edges)}")
    if names := [*(settings.covariates or ()), *(settings.factors or ())]:
        terms.append(f"each trial's {', '.join(map(repr, names))}")
    terms += [f"the signal '{name}' {_ms(lags)} earlier" for name, lags in settings.signals.items()]
    terms += [_shape(name, shape) for name, shape in settings.behaviour.items()]
    if settings.coupling:
        terms.append(
            f"the spike counts of units {', '.join(settings.coupling)} in past windows with edges "
            f"at {_ms(settings.coupling_edges)}"
        )
    return terms


def _limits(settings: Settings) -> str:
    history = ""
    if settings.history_edges:
        history = ", with the history coefficients held at their estimates"
        if settings.refit_history:
            history = ", history included; limits were shifted by twice the replicates' median bias"
    parametric = (
        "a parametric bootstrap (Sarma et al., 2011), in which spike trains were simulated from "
        f"the fit by time rescaling and refitted{history}"
    )
    jackknife = (
        "a jackknife that left out each trial, or each stretch of a long recording, by one Newton "
        "step from the whole fit; they were never narrower than Fisher's"
    )
    if settings.limits == "jackknife":
        return f"{jackknife}."
    if settings.limits == "auto" and settings.refit_history:
        return (
            f"{jackknife}. With under {ENOUGH_TRIALS} trials or stretches, a model that passed "
            f"the tests of fit had those of {parametric}."
        )
    terms = (
        "Covariates of whole trials, and models"
        if settings.covariates or settings.factors
        else "Models"
    )
    return f"{parametric}. {terms} that ran away when simulated had a jackknife's limits."


def _gains(settings: Settings) -> str:
    is_the_papers = not settings.refit_history and settings.limits != "jackknife"
    has_history = bool(settings.history_edges) and not is_the_papers
    if not has_history and not settings.coupling:
        return ""
    kinds = ["gamma-distributed"] * has_history + ["free for coupling"] * bool(settings.coupling)
    return (
        f" Limits{'' if has_history else ' of coupling'} were widened to hold those of a second "
        f"fit, with a gain for each trial or each second of a long one ({', but '.join(kinds)})."
    )


def describe(settings: Settings) -> str:
    span = (
        "over whole trials"
        if settings.uses_trials
        else "over whole trials (or, with one rate throughout, a recording that had none)"
    )
    if settings.window:
        span = "from {:g} to {:g} s".format(*settings.window)
    held_out = ""
    if settings.n_folds:
        held_out = (
            f" Each group of terms was judged by the likelihood that it added on "
            f"{settings.n_folds} stretches of time, each held out of the fit in turn, with a "
            "one-sided t test over them, widened for drift if the terms changed slowly."
        )
    replicates = describe_resamples(settings)
    if settings.resamples == "auto" and settings.limits != "parametric":
        replicates = "Replicates were added until each verdict was clear."
    return (
        f"Spikes were counted in {_ms([settings.bin_width])} bins {span}, aligned on "
        f"'{settings.align}'.{describe_trials(settings)} The log of each unit's conditional "
        f"intensity was modelled as linear in: {'; '.join(_terms(settings))}. It was fitted by "
        f"maximum Poisson likelihood. {100 * settings.confidence:g}% limits came from "
        f"{_limits(settings)}{_gains(settings)}{held_out} Goodness of fit was tested by the "
        "Kolmogorov-Smirnov distance and autocorrelation of intervals rescaled in discrete time "
        "(Haslinger et al., 2010) and by the dispersion of trials' counts, each against spike "
        f"trains simulated from the fit and refitted. {replicates}"
    )
