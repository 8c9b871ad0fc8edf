import pandas as pd

from spikeboot.analyses.postspike import text
from spikeboot.analyses.postspike_power.settings import Settings
from spikeboot.analyses.shared.response_text import count_left_out, has_flag
from spikeboot.phrases import counted

TITLE = "Power to detect post-spike effects"
REFERENCES = text.REFERENCES
GLOSSARY = text.SNIPPET_GLOSSARY | {
    "parent_effect": "`ssa_overlap` on all of the pair's spikes: the effect that power refers to.",
    "spikes_needed": "How many spikes give the power x against an effect like the parent's.",
    "false_positive_rate": "The share of data sets of n spikes, with no effect, that are rejected.",
    "too_few_spikes": "The parent has under 300 usable spikes.",
    "power_not_reached": "The largest of the `sample_sizes` falls short of `target_power`.",
    "fewer_may_do": "The smallest of the `sample_sizes` already reaches `target_power`.",
    "uncertain_parent": "The parent's |T| is under 6. Its effect is known too roughly to fix the "
    "spikes needed within a factor of two, and may be noise. Choose a clearer parent.",
}
_THINNING = {"jitter": "jittered (SD 100 ms)", "reflection": "reversed in time"}


def describe(settings: Settings) -> str:
    return (
        f"{text.describe_contrasts(settings)} Test data sets were strung together from blocks of "
        "100 consecutive spikes, drawn at random from each recorded pair. To thin the effect, one "
        f"run of each data set's spikes was {_THINNING[settings.thinning]}. Power was the share of "
        f"data sets rejected at {settings.alpha:.3g} ({settings.alternative}), with and "
        "without subtracting the contrast expected under Gaussian jitter "
        f"(SD {1000 * settings.jitter:g} ms)."
    )


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    rows = summary[(summary["statistic"] == "spikes_needed") & summary["recommended"]]
    doubtful = (rows["status"] == "ok") & ~rows["quotable"]
    rows, end = rows[~doubtful], f"{count_left_out(int(doubtful.sum()))}."
    needed, power = rows["estimate"].dropna(), f"{100 * settings.target_power:g}% power"
    if rows.empty:
        reason = "each pair has a warning, or needs more resamples"
        return [f"It can't be said how many spikes give {power}: {reason}."]
    if needed.empty:
        return [f"No pair reached {power} at the sample sizes tried{end}"]
    span = " to ".join(f"{count:,.0f}" for count in sorted({needed.min(), needed.max()}))
    bound = " or fewer" * bool(has_flag(rows, "fewer_may_do").any())
    pairs = f"{len(needed)} of {counted(len(rows), 'pair')}"
    return [f"{pairs} reached {power}, with {span} spikes{bound}{end}"]
