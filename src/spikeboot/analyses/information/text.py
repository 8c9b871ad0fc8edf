import pandas as pd

from spikeboot.analyses.information.settings import Settings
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
GLOSSARY = RESPONSE_GLOSSARY | {
    "information_raw": "The plug-in information in bits, which limited sampling biases upwards.",
    "information_analytic": "The information less its first-order analytic bias.",
    "information_bootstrap": "The information less its bootstrap bias, with de-biased limits.",
    "information_widened": "The same, with a lower limit that allows for the bias that is left.",
    "few_confusions": "Under 20 trials break the rule between stimulus and response, so limits "
    "undercover; the p-value holds.",
    "one_stimulus": "The unit has trials of one stimulus only.",
    "undersampled": "A stimulus has too few trials a response bin: the p-value holds, but the "
    "estimate and its limits are too high. Set `bins`.",
    "few_distinct_resamples": "There are fewer distinct bootstrap samples than were drawn.",
}


def describe(settings: Settings) -> str:
    binned = "Each distinct response was a bin."
    if settings.bins:
        binned = f"Responses were grouped into up to {settings.bins} bins of equal occupancy."
    return (
        f"{describe_responses(settings)} {binned} Mutual information between the response and "
        f"'{settings.stimulus}' was computed from their joint frequencies. Its bias was estimated "
        "by resampling stimulus-response pairs, and subtracted once from the estimate and twice "
        f"from its {100 * settings.confidence:g}% percentile limits (Stark and Abeles, 2005). "
        "To allow for bias that resampling cannot see, the lower limit was lowered by a further "
        "half of the bias plus 3/n bits, for n trials. The analytic correction of Panzeri and "
        "Treves (1996) was computed for comparison. "
        "Significance was tested by shuffling stimulus labels over trials. "
        f"{describe_resamples(settings)}"
    )


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    claim = f"carry information about {settings.stimulus}"
    sentences = [count_significant(summary, "information_widened", settings.alpha, claim)]
    rows = summary[summary["statistic"] == "information_widened"]
    if len(bits := rows["estimate"][rows["q"] < settings.alpha]):
        sentences.append(f"Their median is {bits.median():.2g} bits after correction.")
    if undersampled := has_flag(rows, "undersampled").sum():
        sentences.append(
            f"{undersampled} of the estimates are undersampled and likely too high; fewer `bins` "
            "would help."
        )
    return sentences
