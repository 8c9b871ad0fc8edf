import pandas as pd

from spikeboot.analyses.shared.response_text import describe_trials
from spikeboot.analyses.synchrony.settings import Settings

TITLE = "Synchrony"
REFERENCES = (
    "González Montoro AM, Cao R, Espinosa N, Cudeiro J, Mariño J (2014). Functional two-way "
    "analysis of variance and bootstrap methods for neural synchrony analysis. BMC Neuroscience "
    "15:96.",
)
GLOSSARY = {
    "condition_effect": "Whether synchrony depends on the condition; the estimate is the mean F.",
    "pair_effect": "Whether synchrony depends on the pair factor; the estimate is the mean F.",
    "interaction": "Whether the condition's effect depends on the pair factor; likewise mean F.",
    "rho": "The correlation between the errors of two pairs that share a unit, before truncation.",
    "missing_share": "The share of the curves' points that had no pair of spikes.",
    "mean_iccsi": "A pair's synchrony index in one condition, averaged over trials and time.",
    "no_spikes": "A unit of the pair has no spike in these trials.",
    "no_spike_pairs": "No window holds a spike of each unit within `max_lag` of one another.",
    "too_few_units": "Fewer than two usable units remain (three, for rho).",
    "one_condition": "The recording's trials all have the same condition.",
    "one_level": "The pairs all have the same level of the pair factor.",
    "no_repeats": "No condition has a second trial, so this test has no estimate of the noise.",
    "few_trials": "A condition has one trial, so its noise is inferred and p is approximate.",
    "constant_curves": "The curves don't vary, so there is nothing to test.",
    "missing_windows": "Some windows had no pair of spikes; the ANOVA gave them the pair's mean. "
    "If they gather in one level of the pair factor, its p may be too small.",
    "sparse": "Over half the points were filled in: raise `half_width`, or drop slow units.",
    "rho_truncated": "A projection's rho was too large for the paper's model; 0.499 was used.",
    "few_arrangements": "Shuffled units give under 100 different factors, so p cannot be small.",
    "few_distinct_resamples": "The trials allow fewer distinct resamples than were drawn.",
    "blocked_conditions": "Conditions come in blocks, so a slow drift could pass for their effect.",
    "units_dropped": "Units that are silent, or lack the attribute, are not in the ANOVA.",
    "untuned_units": "The pair factor uses the preferred directions of units that aren't tuned. "
    "Those are noise, which synchronous units share, so p may be too small.",
    "trials_dropped": "Trials with no condition, or shorter than `duration`, were not used.",
    "trials_shortened": "Trials differ in length, and all were cut to the shortest.",
    "trials_overlap": "Trials share spikes, so they aren't independent and p may be too small.",
}
_CALIBRATIONS = {
    "f": "the F distribution",
    "direct": "a parametric bootstrap with correlated errors",
    "chi_square": "its χ² form",
    "residual": "a bootstrap of whole trials' residuals",
    "smoothed": "a smoothed bootstrap of whole trials' residuals",
}
_EFFECTS = {
    "condition_effect": "Synchrony depends on the condition",
    "pair_effect": "Synchrony depends on the pair factor",
    "interaction": "The condition and the pair factor interact",
}


def describe(settings: Settings) -> str:
    sentences = [
        "Synchrony was measured for each pair of units and trial by the integrated "
        "cross-correlation synchrony index (González Montoro et al., 2014): among pairs of spikes "
        f"at most {1000 * settings.max_lag:g} ms apart, the share at most "
        f"{1000 * settings.near_lag:g} ms apart, in windows of {2 * settings.half_width:g} s every "
        f"{settings.step:g} s.{_describe_trials(settings)}"
    ]
    if settings.condition or settings.pair_factor:
        sentences += [_describe_model(settings), *_describe_tests(settings)]
    return " ".join(sentences)


def _describe_trials(settings: Settings) -> str:
    text = describe_trials(settings)
    if settings.levels:
        text += f" The conditions were {', '.join(settings.levels)}."
    if settings.duration:
        return f"{text} Trials were cut to {settings.duration:g} s, and shorter ones left out."
    return f"{text} Trials were cut to the length of the shortest."


def _describe_model(settings: Settings) -> str:
    factors = [f"the condition ({settings.condition})"] if settings.condition else []
    if source := settings.pair_factor:
        attribute = source.column or "preferred direction"
        factors.append(
            f"the circular difference of the units' {attribute} (period {source.period:g}°)"
            if source.period
            else f"whether the units had the same {attribute}"
        )
    model = " and ".join(factors)
    if len(factors) == 2:
        model += ", with their interaction" if settings.interaction else ", without interaction"
    span = settings.anova_window
    return (
        "A window without such pairs was given that pair's mean over the other trials. The curves "
        f"were projected on {settings.projections} Brownian random directions, "
        f"{f'in sliding windows of {span:g} s' if span else 'over the whole trial'}, for a "
        f"functional analysis of variance on {model}."
    )


def _describe_tests(settings: Settings) -> list[str]:
    sentences = []
    if settings.condition:
        sentences.append(
            "The condition was tested by a one-way ANOVA of each trial's mean over pairs (taking "
            "the largest p-value of its plain and variance-weighted forms), and projections "
            "were combined by the false discovery rate."
        )
    if settings.pair_factor:
        sentences.append(
            "The pair factor was tested by permuting the attribute over units and rebuilding the "
            "factor, and by random rotations of the trials; the larger p-value was taken."
        )
    if settings.condition and settings.pair_factor and settings.interaction:
        sentences.append("The interaction was tested in the same two ways.")
    if settings.anova_window:
        sentences.append(
            "P-values were corrected over windows by the null distribution of the largest "
            "statistic, from random rotations of the trials or from the permutations."
        )
    if settings.calibrations:
        names = "; ".join(_CALIBRATIONS[name] for name in settings.calibrations)
        sentences.append(f"For comparison, the two-way F statistics were calibrated by: {names}.")
    return sentences


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    alpha, sentences = settings.alpha, []
    quoted = summary[summary["recommended"] & summary["p"].notna()]
    for effect, claim in _EFFECTS.items():
        rows = quoted[quoted["statistic"] == effect]
        if rows.empty:
            continue
        smallest = rows.groupby("recording")["p"].min()
        found = rows[rows["p"] <= alpha]
        if len(smallest) > 1:
            share = f"{found['recording'].nunique()} of {len(smallest)} recordings"
            sentences.append(f"{claim} in {share} (p ≤ {alpha:.2g} in each).")
        elif found.empty:
            kind = "smallest corrected p" if settings.anova_window else "p"
            absent = f"There is no evidence that {claim[0].lower()}{claim[1:]}"
            sentences.append(f"{absent} ({kind} = {smallest.min():.2g}).")
        elif settings.anova_window:
            sentences.append(
                f"{claim} in {len(found)} of {len(rows)} windows, centred from "
                f"{found['x'].min():g} to {found['x'].max():g} s (corrected p ≤ {alpha:.2g})."
            )
        else:
            sentences.append(f"{claim} (p = {smallest.min():.2g}).")
    means = summary.loc[summary["statistic"] == "mean_iccsi", "estimate"].dropna()
    if means.empty:
        return sentences or ["No pair of units has spikes close enough to measure synchrony."]
    return sentences or [f"The pairs' median synchrony index is {means.median():.3g}."]
