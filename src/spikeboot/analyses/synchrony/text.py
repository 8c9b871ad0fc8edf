import pandas as pd

from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.response_text import count_left_out, describe_trials, has_flag
from spikeboot.analyses.synchrony.settings import Settings
from spikeboot.methods.synchrony.shift_predictor import MOST_SHIFTS

TITLE = "Synchrony"
REFERENCES = (
    "González Montoro AM, Cao R, Espinosa N, Cudeiro J, Mariño J (2014). Functional two-way "
    "analysis of variance and bootstrap methods for neural synchrony analysis. BMC Neuroscience "
    "15:96.",
)
GLOSSARY = {
    "condition_effect": "Whether synchrony depends on the condition; the estimate is the mean F. "
    "`excess` tests the index less its shift predictor; other variants test the index.",
    "pair_effect": "Whether synchrony depends on the pair factor; the estimate is the mean F.",
    "interaction": "Whether the condition's effect depends on the pair factor; likewise mean F.",
    "rho": "The correlation between the errors of two pairs that share a unit, before truncation.",
    "missing_share": "The share of the curves' points that were unobserved or empty.",
    "mean_iccsi": "A pair's synchrony index in one condition, averaged over trials and time.",
    "mean_shift_predictor": "The same for the two units' spikes from different trials of the "
    "condition: the index that their responses to the trial would give alone.",
    "mean_excess": "The index less its shift predictor: synchrony beyond the units' responses.",
    "no_shift_predictor": "There is no second trial of the condition to predict the index from. "
    "Tests then use chance, so a rate response can pass for synchrony. Leave the condition out "
    "with `levels`, or cut a long trial into several.",
    "rate_response": "The shift predictor accounts for this effect on the index, so it may come "
    "from the units' rates alone. Quote the test of the excess.",
    "diluted": "The rates differ by condition, and chance pairs of spikes dilute synchrony by "
    "enough to explain this effect. Compare conditions, or windows, with similar rates.",
    "uneven_gaps": "Pairs that never fired, or were never observed, together gather in some "
    "levels, where they pass for having no synchrony. List only `units` active together.",
    "no_trials": "No window of these trials was wholly observed for both units.",
    "no_spikes": "A unit of the pair has no spike in these trials.",
    "no_spike_pairs": "No window holds a spike of each unit within `max_lag` of one another.",
    "too_few_units": "Fewer than two usable units remain (three, for rho).",
    "one_condition": "The recording's trials all have the same condition.",
    "one_level": "The pairs all have the same level of the pair factor.",
    "no_repeats": "No condition has a second trial, so this test has no estimate of the noise.",
    "few_trials": "A condition has one trial, so its noise is inferred and p is approximate. Leave "
    "it out with `levels`.",
    "constant_curves": "The curves don't vary, so there is nothing to test.",
    "missing_windows": "Some windows were unobserved or had no pair of spikes; the ANOVA gave them "
    "the pair's mean.",
    "sparse": "Over half the points were filled in, which costs power. Raise `half_width`, or drop "
    "slow units.",
    "rho_truncated": "A projection's rho was too large for the paper's model, and 0.499 was used. "
    "Quote the recommended test.",
    "few_arrangements": "Shuffled units give under 100 different factors, so p cannot be small.",
    "few_distinct_resamples": "The trials allow fewer distinct resamples than were drawn.",
    "blocked_conditions": "Conditions come in blocks, so a slow drift could pass for their effect. "
    "Interleave them. From 12 trials on, the recommended test allows for drift.",
    "changed_in_a_pause": "The conditions lie on two sides of one long pause, and the trials can't "
    "show how far synchrony drifted in it. Compare with control sessions that have the same pause.",
    "units_dropped": "Units that are silent, or lack the attribute, are not in the ANOVA.",
    "untuned_units": "The pair factor uses the preferred directions of units that aren't tuned. "
    "Those are noise, which synchronous units share, so p may be too small. List only tuned "
    "`units`.",
    "trials_dropped": "Trials with no condition, shorter than `duration`, or observed for no pair "
    "were not used.",
    "trials_shortened": "Trials differ in length, and all were cut to the shortest.",
    "trials_overlap": "Trials share spikes, so they aren't independent and p may be too small. "
    "Shorten `duration`.",
}
_CALIBRATIONS = {
    "f": "the F distribution",
    "direct": "a parametric bootstrap with correlated errors",
    "chi_square": "its χ² form",
    "residual": "a bootstrap of whole trials' residuals",
    "smoothed": "a smoothed bootstrap of whole trials' residuals",
}
_EFFECTS = {
    "condition_effect": "Synchrony beyond the shift predictor depends on {condition}",
    "pair_effect": "Synchrony beyond the shift predictor depends on {pairs}",
    "interaction": "The effect of {condition} depends on {pairs}",
}


def describe(settings: Settings) -> str:
    sentences = [
        "Synchrony was measured for each pair of units and trial by the integrated "
        "cross-correlation synchrony index (González Montoro et al., 2014): among pairs of spikes "
        f"at most {1000 * settings.max_lag:g} ms apart, the share at most "
        f"{1000 * settings.near_lag:g} ms apart, in windows of {2 * settings.half_width:g} s every "
        f"{settings.step:g} s.{_describe_trials(settings)}",
        "Its shift predictor was the same index with the two units' spikes taken from different "
        f"trials of one condition (each trial with up to {MOST_SHIFTS} later ones, both ways), and "
        "tests were of the index's excess over it.",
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
        "A window that was unobserved, or had no such pairs, was given that pair's mean over the "
        "other trials. The curves "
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
            "were combined by the false discovery rate. Where 12 or more trials came in blocks, "
            "the variance was also corrected for slow drift, and an effect had to keep its sign "
            "beside a linear trend."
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
        sentences.append(
            f"For comparison, the index's own F statistics were calibrated by: {names}."
        )
    return sentences


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    sentences = []
    for effect, claim in _EFFECTS.items():
        rows = summary[(summary["statistic"] == effect) & summary["p"].notna()]
        if (tested := rows[rows["recommended"]]).empty:
            continue
        sentence = _finding(tested, claim.format(**_factor_names(settings)), settings)
        own = rows[rows["variant"].str.startswith(("trial_means", "units_and_trials"))]
        if has_flag(own, "rate_response").any() and tested["p"].min() > settings.alpha:
            sentence += " The index itself differs, but only as the units' rate responses predict."
        if effect == "condition_effect" and len(found := tested[tested["quotable"]]):
            sentence += _extremes(summary) * bool(found["p"].min() <= settings.alpha)
        sentences.append(sentence)
    index, excess = (
        summary.loc[summary["statistic"] == name, "estimate"].dropna()
        for name in ("mean_iccsi", "mean_excess")
    )
    if index.empty:
        return sentences or ["No pair of units has spikes close enough to measure synchrony."]
    text = f"The pairs' median synchrony index is {index.median():.3g}"
    if len(excess):
        text += f", and its median excess over the shift predictor is {excess.median():.2g}"
    return sentences or [f"{text}."]


def _factor_names(settings: Settings) -> dict[str, str]:
    pairs = ""
    if factor := settings.pair_factor:
        name = f"'{factor.column}'" if factor.column else "preferred direction"
        pairs = f"a pair's difference in {name}"
        if not factor.period:
            pairs = f"whether a pair has the same {name}"
    return {"condition": f"'{settings.condition}'", "pairs": pairs}


def _finding(tested: pd.DataFrame, claim: str, settings: Settings) -> str:
    alpha, rows = settings.alpha, tested[tested["quotable"]]
    found, lowered = rows[rows["p"] <= alpha], claim[0].lower() + claim[1:]
    if rows.empty:
        raised = set(",".join(tested["flags"]).split(",")) - {"", *settings.notes}
        reason = f"has a warning ({', '.join(sorted(raised))})" if raised else "has not converged"
        return f"The test of whether {lowered} {reason}, so it is not quoted."
    if (recordings := tested["recording"].nunique()) > 1:
        sound = rows["recording"].nunique()
        share = f"{found['recording'].nunique()} of {sound} recordings"
        return f"{claim} in {share} (p ≤ {alpha:.2g} in each){count_left_out(recordings - sound)}."
    least = p_text(rows.loc[rows["p"].idxmin()])
    if not settings.anova_window:
        return f"{claim if len(found) else f'There is no evidence that {lowered}'} ({least})."
    text = (
        f"{claim} in {len(found)} of {len(rows)} windows, centred from {found['x'].min():g} to "
        f"{found['x'].max():g} s (corrected p ≤ {alpha:.2g})"
    )
    aside = tested[~tested["quotable"]]
    low = int((aside["p"] <= alpha).sum())
    if found.empty and low:
        return (
            f"It is undecided whether {lowered}: the {low} of {len(tested)} windows with corrected "
            f"p ≤ {alpha:.2g} have a warning, or need more resamples."
        )
    if found.empty:
        text = f"There is no evidence that {lowered} in any of {len(rows)} windows"
        text += f" (at best, corrected {least})"
    return f"{text}{count_left_out(len(aside))}."


def _extremes(summary: pd.DataFrame) -> str:
    """Which way one recording's conditions differ."""
    rows = summary[summary["statistic"] == "mean_excess"].dropna(subset="estimate")
    means = rows.groupby("group")["estimate"].mean().sort_values()
    if rows["recording"].nunique() > 1 or len(means) < 2:
        return ""
    return (
        f" Over the whole trial, the pairs' mean excess runs from {means.iloc[0]:.2g} for "
        f"'{means.index[0]}' to {means.iloc[-1]:.2g} for '{means.index[-1]}'."
    )
