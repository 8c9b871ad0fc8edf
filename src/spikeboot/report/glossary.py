"""The terms that all methods share. A method's own are in its `text.GLOSSARY`."""

from spikeboot.resampling.convergence import MAX_PSRF

COLUMNS = {
    "unit2": "The second unit of a pair.",
    "group": "The condition, or the conditions compared.",
    "term": "Which coefficient or lag.",
    "variant": "Which form of the statistic or test.",
    "x": "Where the row applies, such as a window's time or an effect's latency (in s).",
    "se": "The estimate's standard error.",
    "ci_low": "The lower confidence limit.",
    "ci_high": "The upper confidence limit.",
    "p": "The p-value, not corrected for the number of tests. < marks one that is as small as the "
    "resamples allow.",
    "q": "The p-value adjusted for the false discovery rate, within its statistic and variant.",
    "n": "How many trials, spikes or other observations the row rests on.",
    "n_resamples": "How many resamples were drawn.",
    "null_model": "The null hypothesis's way of rearranging the data, which is behind p.",
    "notes": "Convergence, the row's status unless it is ok, and its flags. Red if not quotable.",
    "mc_error": "The Monte Carlo standard error: how far another seed would move the value.",
    "relative_error": "That error, as a share of the interval's width or of the p-value.",
    "running_range": "How far the value moved over the last quarter of the resamples.",
    "psrf": "The potential scale reduction factor of four runs of resamples; 1 is agreement.",
}
REASONS = {
    "too_few_resamples": "There were too few resamples to reach this far into the tail.",
    "monte_carlo_error": "Another seed would move the value noticeably.",
    "still_moving": "The limit was still moving over the last quarter of the resamples.",
    "too_close_to_alpha": "Another seed could put the p-value on the other side of the threshold.",
    "streams_disagree": f"Separate runs of resamples disagree (PSRF above {MAX_PSRF}).",
}
