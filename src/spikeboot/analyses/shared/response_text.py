"""Words shared by the methods that work on one response a unit and trial."""

import pandas as pd

from spikeboot.analyses.core.settings import AnalysisSettings, ResponseSettings

STARK_2005 = (
    "Stark E, Abeles M (2005). Applying resampling methods to neurophysiological data. "
    "Journal of Neuroscience Methods 145."
)
RESPONSE_GLOSSARY = {
    "no_trials": "The unit has no response in any of the chosen trials, or was observed throughout "
    "the window in none of them.",
    "no_spikes": "The unit's response is zero in every trial.",
    "constant_response": "The unit's response is the same in every trial.",
    "trials_dropped": "Some trials lack a label or the `align` event and were left out; see `n`.",
    "window_leaves_trial": "The window reaches outside a trial, where spikes may not have been "
    "recorded. Keep it within the trials, or make the trials as long as what was recorded.",
}


def describe_responses(settings: ResponseSettings) -> str:
    text = "Each unit's response on each trial was taken from a table."
    if settings.window is not None:
        start, stop = (1000 * edge for edge in settings.window)
        text = (
            f"Each unit's response was its firing rate from {start:g} to {stop:g} ms relative to "
            f"'{settings.align}'."
        )
    return text + describe_trials(settings)


def describe_trials(settings: AnalysisSettings) -> str:
    """The sentences for `where` and `by`, each after a space."""
    text, where = "", getattr(settings, "where", {})
    if chosen := [f"{name} {' or '.join(values)}" for name, values in where.items()]:
        text += f" Only trials with {' and '.join(chosen)} were used."
    if by := getattr(settings, "by", None):
        text += f" Each value of '{by}' was analysed separately."
    return text


def describe_resamples(settings: AnalysisSettings) -> str:
    if settings.resamples != "auto":
        return f"Each interval and test used {settings.resamples:,} resamples."
    return (
        "Resamples were added until each limit and p-value had settled, up to "
        f"{settings.max_resamples:,}."
    )


def count_significant(summary: pd.DataFrame, statistic: str, alpha: float, claim: str) -> str:
    """Such as '34 of 115 units are tuned (q < 0.05).'"""
    rows = summary[summary["statistic"] == statistic]
    tested = rows[rows["q"].notna()]
    sound, doubtful = tested[tested["quotable"]], tested[~tested["quotable"]]
    what = "units" + in_each_group(rows)
    if len(doubtful) and not len(sound):
        return (
            f"It can't be said how many {what} {claim}: each of the {len(doubtful)} that were "
            "tested has a warning, or has not converged."
        )
    text = f"{(sound['q'] < alpha).sum()} of {len(sound)} {what} {claim} (q < {alpha:.3g})"
    return f"{text}{count_left_out(len(doubtful), len(rows) - len(tested))}."


def in_each_group(rows: pd.DataFrame) -> str:
    """What follows the word 'units' in a count, if a unit has a row for each group of trials."""
    return " (counted once in each group)" * bool(rows["group"].notna().any())


def count_left_out(doubtful: int, untested: int = 0) -> str:
    """The end of a finding, which counts quotable rows alone."""
    text = f"; {doubtful} more {'has' if doubtful == 1 else 'have'} a warning" * bool(doubtful)
    return text + f"; {untested} more could not be tested" * bool(untested)


def has_flag(rows: pd.DataFrame, flag: str) -> pd.Series:
    return rows["flags"].str.split(",").map(lambda flags: flag in flags).astype(bool)
