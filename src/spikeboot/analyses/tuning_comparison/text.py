import pandas as pd

from spikeboot.analyses.shared.relabelling_text import describe_relabelling
from spikeboot.analyses.shared.response_text import (
    STARK_2005,
    count_left_out,
    count_significant,
    describe_resamples,
    describe_responses,
    has_flag,
    in_each_group,
)
from spikeboot.analyses.tuning.text import (
    DIRECTION_GLOSSARY,
    describe_bootstrap,
    describe_resultant,
)
from spikeboot.analyses.tuning_comparison.settings import Settings

TITLE = "Comparison of tuning"
REFERENCES = (STARK_2005,)
GLOSSARY = DIRECTION_GLOSSARY | {
    "resultant_distance": "The distance between the two resultants: the test of equal tuning.",
    "direction_difference": "The angle between the preferred directions; it tests equal tuning, "
    "and can reject when only the depth of tuning differs.",
    "concentration_difference": "The gap between the concentrations; it too tests equal tuning.",
    "direction_shift": "The first preferred direction minus the second, with bootstrap limits.",
    "likelihood_ratio": "The conventional G test of the two curves, for comparison.",
    "preferred_direction": "The preferred direction in the condition that `term` names.",
    "concentration": "The concentration in the condition that `term` names.",
    "missing_condition": "The unit has no trials of one of the conditions.",
    "gain_differs": "The overall rate differs between conditions, in a way that can alone make the "
    "permutation tests significant. Leave `null_model` at `auto`, which allows for that.",
    "unequal_variances": "The condition with fewer trials is the more variable, which can alone "
    "make the permutation tests significant. Leave `null_model` at `auto`, which allows for that.",
    "directions_dropped": "Directions with trials of one condition only were left out.",
}


def describe(settings: Settings) -> str:
    between = " and ".join(settings.levels) if settings.levels else "the two levels"
    moved = f"{describe_relabelling(settings, 'conditions')} within each direction"
    flipped = (
        "dividing each condition's responses by their mean and giving random signs to their "
        "deviations from the pooled curve"
    )
    baseline = "allowing for any change of concentration that a change of baseline could explain"
    null = {
        "auto": f"{moved}. If they came in blocks, or differed too much in their noise, it came "
        f"instead from {flipped}; for blocks, {baseline}",
        "drift": f"{flipped}, {baseline}",
    }.get(settings.null_model, moved)
    return (
        f"{describe_responses(settings)} {describe_resultant(settings)} Tuning was compared "
        f"between {between} of '{settings.condition}', with the distance between the two "
        f"resultants as the statistic. Its null distribution came from {null}. The "
        "differences of their directions and of their lengths were tested likewise. For the signed "
        f"shift of the preferred direction, {describe_bootstrap(settings)}, separately in each "
        f"condition. {describe_resamples(settings)}"
    )


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    claim = f"change their tuning with {settings.condition}"
    changes = count_significant(summary, "resultant_distance", settings.alpha, claim)
    return [changes, _count_shifts(summary, settings)]


def _count_shifts(summary: pd.DataFrame, settings: Settings) -> str:
    rows = summary[(summary["statistic"] == "direction_shift") & summary["ci_low"].notna()]
    # A unit that is untuned in one condition has no shift, yet its limits often exclude zero.
    weak = has_flag(rows, "weak_tuning") | has_flag(rows, "untuned")
    if weak.all():
        return "None is tuned well enough in both conditions to tell whether its direction shifts."
    shifts = rows[rows["quotable"]]
    shifted = shifts[(shifts["ci_low"] > 0) | (shifts["ci_high"] < 0)]
    aside = f"; {weak.sum()} more are too weakly tuned to tell" if weak.any() else ""
    aside += count_left_out(int((~rows["quotable"] & ~weak).sum()))
    what = "units" + in_each_group(rows)
    size = f", by a median of {shifted['estimate'].abs().median():.0f}°" if len(shifted) else ""
    return (
        f"{len(shifted)} of {len(shifts)} {what} that are tuned in both conditions shift their "
        f"preferred direction{size} ({100 * settings.confidence:g}% limits exclude zero, not "
        f"corrected for their number){aside}."
    )
