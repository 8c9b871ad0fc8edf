import pandas as pd

from spikeboot.analyses.response.settings import Settings
from spikeboot.analyses.shared.response_text import (
    RESPONSE_GLOSSARY,
    count_left_out,
    count_significant,
    describe_trials,
    has_flag,
)
from spikeboot.methods.response.spans import searched

TITLE = "Responses to an event"
REFERENCES = (
    "Montijn JS, Seignette K, Howlett MH, Cazemier JL, Kamermans M, Levelt CN, Heimel JA (2021). A "
    "parameter-free statistical test for neuronal responsiveness. eLife 10, e71969.",
)
GLOSSARY = {
    "response": "The change in rate during the main phase of the response, which is negative for "
    "suppression. It is empty for a unit that doesn't respond, or whose rest is in doubt.",
    "latency": "When the rate first leaves its resting level, from the event.",
    "peak_latency": "When the smoothed rate is highest, or lowest, in the main phase.",
    "duration": "How long the main phase lasts. `x` is when it begins.",
    "size": "The spikes a trial that the main phase adds, or takes away.",
    "baseline_rate": "The rate in the baseline. Without one, the rate before the response or, if "
    "there is none, in the whole window.",
    "first_spike_latency": "The median time of the first spike in the first excitation.",
    "first_spike_jitter": "The SD of that time over trials.",
    "reliability": "The share of trials with a spike in the first excitation.",
    "no_trials": "The unit was observed throughout the window and the baseline in no trial.",
    "too_few_trials": "There are under 3 trials, counting those that mostly overlap as one.",
    "no_spikes": "The unit has no spikes in the window or the baseline.",
    "too_few_spikes": "The unit has under 3 spikes, or too few trials have a first spike.",
    "no_response": "The unit's response is no more than chance, so there is nothing to measure.",
    "no_excitation": "The response is only a suppression, so it has no first spike.",
    "outlasts_window": "The response is still going on when the window ends.",
    "onset_unseen": "The response may have begun before the window. Start the window earlier, "
    "with the baseline just before it.",
    "needs_baseline": "The start of the window was taken for rest, but it could be a response that "
    "began at once. Too little time before the event was used to tell. Give a `baseline`, or a "
    "longer one.",
    "several_phases": "The rate leaves its resting level more than once. The latency is that of "
    "the first phase, and the peak, duration and size are those of the main one.",
    "unsteady_baseline": "The rate was changing before the window, as when the response to an "
    "earlier event is not over. Phases were judged against its last steady stretch.",
} | {flag: RESPONSE_GLOSSARY[flag] for flag in ("trials_dropped", "window_leaves_trial")}
NULL_MODELS = {"shift": ""}
_KEYS = ["recording", "unit", "group"]


def _span(span: tuple[float, float]) -> str:
    return f"from {1000 * span[0]:g} to {1000 * span[1]:g} ms"


def describe(settings: Settings) -> str:
    baseline = f", with a baseline {_span(settings.baseline)}" if settings.baseline else ""
    count = (
        f"up to {settings.max_resamples:,} rotations, stopping once p had settled"
        if settings.resamples == "auto"
        else f"{settings.resamples:,} rotations"
    )
    window = searched(settings.window, settings.baseline)
    return (
        f"Responses were sought {_span(window)} relative to '{settings.align}'{baseline}."
        f"{describe_trials(settings)} The test needs no bins: like that of Montijn et al. (2021), "
        "it rests on the cumulative excess of spikes, whose greatest rise or fall over stretches "
        "of each length was converted to a likelihood ratio. A weighted sum of these was compared "
        f"with its values after each trial was rotated in time by a random amount ({count}), "
        "allowing for slow changes in rate and for overlap between trials. For units with p ≤ "
        f"{settings.alpha:.3g}, the summed spikes were cut into pieces of steady rate, and onsets "
        "and offsets were fitted by Poisson likelihood as steps or linear ramps. Their "
        f"{100 * settings.confidence:g}% limits hold the times that the likelihood ratio, scaled "
        "for the variance between trials, did not reject. The peak was that of the smoothed rate."
    )


def responders(summary: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """The quotable `response` rows that are significant, and have been measured."""
    rows = summary[summary["statistic"] == "response"]
    return rows[rows["quotable"] & (rows["q"] < alpha)]


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    found = responders(summary, settings.alpha)
    sentences = [
        count_significant(summary, "response", settings.alpha, f"responded to '{settings.align}'")
    ]
    onsets = _onsets(summary, found)
    unsure, change = has_flag(onsets, "needs_baseline"), onsets["change"]
    for verb, members in (("excited", change > 0), ("suppressed", change < 0)):
        if len(rows := onsets[members & ~unsure]):
            sentences.append(
                f"{len(rows)} {'was' if len(rows) == 1 else 'were'} {verb}{_when(rows)}."
            )
    if preceded := (onsets["preceded"] & ~unsure).sum():
        sentences.append(
            f"In {preceded}, a weaker change came before that main response, and `latency` is the "
            "onset of the weaker one."
        )
    if unsure.any():
        longer = "a longer" if settings.baseline else "a"
        sentences.append(
            f"For {unsure.sum()}, excitation can't be told from suppression without {longer} "
            "`baseline`."
        )
    if not settings.baseline and settings.window[0] >= 0:
        sentences.append(
            "With no `baseline`, a change that lasts for the whole window would not have been seen."
        )
    return sentences


def _onsets(summary: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    """Their `latency` rows, with the main phase's `change`, and its onset as the estimate."""
    mains = summary.loc[summary["statistic"] == "duration", [*_KEYS, "x"]]
    rows = (
        summary[summary["statistic"] == "latency"]
        .merge(found[_KEYS].assign(change=found["estimate"]), on=_KEYS)
        .merge(mains.rename(columns={"x": "begins"}), on=_KEYS)
    )
    preceded = has_flag(rows, "several_phases") & (rows["begins"] > rows["estimate"] + 1e-9)
    return rows.assign(preceded=preceded, estimate=rows["begins"].where(preceded, rows["estimate"]))


def _when(onsets: pd.DataFrame) -> str:
    times = 1000 * onsets.loc[onsets["quotable"], "estimate"]
    if not len(times):
        return ", at a latency that has a warning"
    median = f"{times.median():,.{1 if abs(times.median()) < 20 else 0}f} ms"
    text = f"a median latency of {median}" if len(times) > 1 else f"a latency of {median}"
    return f", at {text}{count_left_out(len(onsets) - len(times))}"
