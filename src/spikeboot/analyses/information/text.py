import pandas as pd

from spikeboot.analyses.information.settings import Settings
from spikeboot.analyses.shared.null_text import NULL_GLOSSARY
from spikeboot.analyses.shared.relabelling_text import describe_relabelling
from spikeboot.analyses.shared.response_text import (
    RESPONSE_GLOSSARY,
    STARK_2005,
    count_significant,
    describe_resamples,
    describe_responses,
    has_flag,
)

TITLE = "Mutual information"
REFERENCES = (
    STARK_2005,
    "Panzeri S, Treves A (1996). Analytical estimates of limited sampling biases in different "
    "information measures. Network: Computation in Neural Systems 7.",
)
GLOSSARY = {
    **RESPONSE_GLOSSARY,
    **NULL_GLOSSARY,
    "information_raw": "The plug-in information in bits, which limited sampling biases upwards.",
    "information_analytic": "The information less its first-order analytic bias.",
    "information_bootstrap": "The information less its bootstrap bias, with de-biased limits.",
    "information_widened": "The same, with a lower limit that allows for the bias that is left.",
    "few_confusions": "Few trials break the rule between stimulus and response, so limits "
    "undercover; the p-value holds. Quote that, or try more `bins`.",
    "stimulus_binned": "The stimulus is continuous, and was grouped into bins of equal occupancy. "
    "Set `stimulus_bins` to choose their number.",
    "one_stimulus": "The unit has trials of one stimulus only.",
    "undersampled": "A stimulus has too few trials a response bin: the p-value holds, but the "
    "estimate is too high. Set `bins`, or lower it.",
    "few_distinct_resamples": "There are fewer distinct bootstrap samples than were drawn.",
}


def describe(settings: Settings) -> str:
    binned = "Each distinct response was a bin."
    if settings.bins:
        binned = f"Responses were grouped into up to {settings.bins} bins of equal occupancy."
    if settings.stimulus_bins:
        binned += (
            f" Stimuli were grouped into up to {settings.stimulus_bins} bins of equal occupancy."
        )
    else:
        binned += " A stimulus that was continuous was grouped into 2 to 8 bins of equal occupancy."
    return (
        f"{describe_responses(settings)} {binned} Mutual information between the response and "
        f"'{settings.stimulus}' was computed from their joint frequencies. Its bias was estimated "
        "by resampling stimulus-response pairs, and subtracted once from the estimate and twice "
        f"from its {100 * settings.confidence:g}% percentile limits (Stark and Abeles, 2005). "
        "To allow for bias that resampling cannot see, the lower limit was lowered by a further "
        "half of the bias plus 3/n bits, for n trials, and where trials were scarce by the bias "
        "that only the null distribution showed. The analytic correction of Panzeri and "
        "Treves (1996) was computed for comparison. "
        f"Significance was tested by {describe_relabelling(settings, 'stimuli')}. "
        f"{describe_resamples(settings)}"
    )


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    claim = f"carry information about {settings.stimulus}"
    sentences = [count_significant(summary, "information_widened", settings.alpha, claim)]
    rows = summary[summary["statistic"] == "information_widened"]
    found = rows["q"] < settings.alpha
    if len(bits := rows["estimate"][found & rows["quotable"]]):
        sentences.append(f"Their median is {bits.median():.2g} bits after correction.")
    if (undersampled := has_flag(rows, "undersampled")).any():
        sentences.append(
            f"{undersampled.sum()} of the estimates are undersampled and likely too high, which "
            f"fewer `bins` would mend; {(found & undersampled).sum()} of those are significant."
        )
    return sentences
