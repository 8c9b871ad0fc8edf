import numpy as np
import pandas as pd

from spikeboot.analyses.decoding.settings import Settings
from spikeboot.analyses.shared.null_text import NULL_GLOSSARY
from spikeboot.analyses.shared.p_text import p_text
from spikeboot.analyses.shared.response_text import (
    RESPONSE_GLOSSARY,
    count_left_out,
    describe_responses,
    has_flag,
)

TITLE = "Decoding"
REFERENCES = (
    "Ojala M, Garriga GC (2010). Permutation tests for studying classifier performance. Journal of "
    "Machine Learning Research 11.",
)
NULL_MODELS = {
    "shuffle": "Labels were shuffled within folds, which assumes that they were interleaved or "
    "that the responses did not drift.",
    "drift": "Where labels depended on their neighbours in time, they were replaced by surrogates "
    "that changed as slowly. Time was stretched unevenly; classes were then shifted circularly, "
    "and a continuous label had the signs of its cosine components drawn at random.",
}
GLOSSARY = {
    **RESPONSE_GLOSSARY,
    **{flag: NULL_GLOSSARY[flag] for flag in ("drift_ignored", "changed_in_a_pause")},
    "accuracy": "The share of held-out trials whose label was predicted rightly.",
    "r_squared": "The share of the label's variance that held-out predictions explain. Below 0, "
    "they are worse than its mean.",
    "peak_accuracy": "The accuracy of the best time bin, whose centre is `x`. Its p allows for the "
    "search over bins, but the estimate is somewhat too high.",
    "peak_r_squared": "The R² of the best time bin, whose centre is `x`. Its p allows for the "
    "search over bins, but the estimate is somewhat too high.",
    "chance": "The mean score of the relabellings.",
    "recall": "The share of one class's trials that were predicted rightly.",
    "mean_error": "The mean distance round the circle from the predicted angle to the true one.",
    "weight": "The size of a unit's weights in the decoder, as a share of the largest. A unit can "
    "have weight because it cancels the noise of others.",
    "too_few_trials": "Under 8 trials have a label and a response.",
    "one_label": "All the trials have the same label.",
    "no_unit_varies": "Every unit has the same response in all the trials.",
    "labels_not_repeated": "Under two classes occur in more than one fold, so none can be both "
    "learnt and tested. Choose other `folds` or, for a measurement, set `continuous: true`.",
    "one_block": "The labels come in one block each, or the value only rises or falls. Drift alone "
    "lets a population decode that, so no test is valid. Interleave the conditions, or give each "
    "two blocks or more. If the task chose the change at random, give its other choices as "
    "`null_model`.",
    "balanced": "The classes are uneven or come in blocks, so each counts the same: the accuracy "
    "is the mean of their recalls.",
    "label_in_one_fold": "A class occurs in only one fold, so it is never predicted rightly, which "
    "lowers the accuracy. `where` can leave it out.",
    "missing_filled": "Some units lack some trials, which were filled with the unit's mean in the "
    "training trials. That lowers the score.",
    "maybe_an_angle": "The label was decoded as a number on a line. If it is an angle, give "
    "`period`, such as 360.",
    "few_labellings": "There are under 40 distinct relabellings, so p can hardly be small. Use "
    "fewer `folds`, or a longer table of labellings.",
    "folds_split_blocks": "The labels change slowly, and the given folds put neighbouring trials "
    "with one label in training and in test. Drift then raises the score, and p may be too small. "
    "Remove `folds`, or make each fold a stretch of whole blocks.",
    "ends_differ": "The value ends far from where it began, so a circular shift puts a jump in it, "
    "and p may be too small. Remove `null_model: shift`.",
}
_MOST_LISTED = 4
_REASONS = {
    "one_block": "it does not recur in time, and so can't be told from drift. Interleave the "
    "conditions, or repeat the blocks",
    "too_few_trials": "there are too few trials",
    "one_label": "it is the same in every trial",
    "no_unit_varies": "no unit's response varies",
    "labels_not_repeated": "its classes do not recur in different folds",
}


def _folds(settings: Settings) -> str:
    if isinstance(settings.folds, str):
        return f"over the folds in '{settings.folds}'"
    count = f"{settings.folds} folds" if settings.folds else "5 folds (fewer for under 25 trials)"
    return (
        f"over {count}. These were stretches of time, with their ends moved to changes of label "
        "when drift was allowed for, or were drawn at random if the trials were sorted by label"
    )


def _scores(settings: Settings) -> str:
    plain = "the mean over folds of the share of trials that were classified rightly"
    balanced = "the mean recall of the classes, with each trial given to the nearest class mean"
    accuracy = {
        True: balanced,
        False: plain,
        None: f"{plain} or, for classes that were uneven or came in blocks, {balanced}",
    }[settings.balanced]
    what = "An angle's sine and cosine were" if settings.period else "A continuous label was"
    value = f" {what} scored by the R² of all the held-out predictions."
    return f" Accuracy was {accuracy}." * (not settings.continuous) + value * (
        settings.continuous is not False
    )


def describe(settings: Settings) -> str:
    penalty = "equal to their number" if settings.penalty is None else f"of {settings.penalty:g}"
    bins = (
        f" Each bin of {1000 * settings.bin_width:g} ms was also decoded, and its score compared "
        "with the highest score of any bin in each relabelling."
        if settings.bin_width
        else ""
    )
    return (
        f"{describe_responses(settings)} '{settings.label}' was predicted by ridge regression on "
        f"the units' standardised responses, with a penalty {penalty}, and cross-validated "
        f"{_folds(settings)}. Scaling, and the means that filled missing responses, came from the "
        f"training trials alone.{_scores(settings)} For the test, the whole cross-validation was "
        f"repeated for each relabelling (Ojala and Garriga, 2010).{bins}"
    )


def population_name(row: pd.Series) -> str:
    return row["recording"] + ("" if pd.isna(row["group"]) else f" ({row['group']})")


def _score(statistic: str, value: float) -> str:
    return f"{value:.0%}" if statistic.endswith("accuracy") else f"{value:.2f}"


def _finding(row: pd.Series, own: pd.DataFrame, settings: Settings) -> str:
    opening, statistic = f"In {population_name(row)}, {settings.label}", row["statistic"]
    if row["status"] != "ok":
        return f"{opening} could not be tested: {_REASONS[row['status']]}."
    kind = "an accuracy" if statistic == "accuracy" else "an R²"
    kind = "a balanced accuracy" if has_flag(own, "balanced").any() else kind
    chance = own.loc[own["statistic"] == "chance", "estimate"].iloc[0]
    units = np.sum((own["statistic"] == "weight") & (own["status"] == "ok"))
    verdict = "was decoded" if row["q"] < settings.alpha else "was not decoded better than chance"
    doubt = "" if row["quotable"] else " That has a warning, or has not converged."
    text = (
        f"{opening} {verdict if row['quotable'] else 'was predicted'} from {units} "
        f"unit{'s' * int(units != 1)}, with {kind} of {_score(statistic, row['estimate'])} against "
        f"{_score(statistic, chance)} by chance ({p_text(row)}).{doubt}"
    )
    for _, peak in own[own["statistic"].str.startswith("peak_") & own["quotable"]].iterrows():
        if peak["q"] < settings.alpha:
            text += (
                f" The best bin, at {1000 * peak['x']:g} ms, reached "
                f"{_score(statistic, peak['estimate'])} ({p_text(peak)} over all bins)."
            )
    return text


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    rows = summary[summary["statistic"].isin(["accuracy", "r_squared"])]
    if len(rows) <= _MOST_LISTED:
        keys = summary[["recording", "group"]].fillna("")
        return [
            _finding(row, summary[(keys == keys.loc[index]).all(axis=1)], settings)
            for index, row in rows.iterrows()
        ]
    sound, untested = rows[rows["quotable"]], int(np.sum(rows["status"] != "ok"))
    found = sound[sound["q"] < settings.alpha]
    what = "recordings" if rows["group"].isna().all() else "groups of trials"
    medians = [
        f"Their median {'accuracy' if statistic == 'accuracy' else 'R²'} was "
        f"{_score(str(statistic), scores.median())}."
        for statistic, scores in found.groupby("statistic")["estimate"]
    ]
    return [
        f"The label {settings.label} was decoded better than chance in {len(found)} of "
        f"{len(sound)} {what} (q < {settings.alpha:.3g})"
        f"{count_left_out(len(rows) - len(sound) - untested, untested)}.",
        *medians,
    ]
