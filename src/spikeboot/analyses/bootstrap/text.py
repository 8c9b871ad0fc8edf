import pandas as pd

from spikeboot.analyses.bootstrap.settings import Settings
from spikeboot.analyses.shared.general.text import (
    GENERAL_GLOSSARY,
    SABES_2005,
    count_found,
    describe_data,
    phrase,
    place,
    quoted,
)
from spikeboot.analyses.shared.response_text import describe_resamples
from spikeboot.methods.statistics.names import ENOUGH_SPIKES, usual_interval

TITLE = "Bootstrap"
REFERENCES = (
    SABES_2005,
    "Efron B, Tibshirani R (1993). An Introduction to the Bootstrap. CRC Press.",
)
_MOST_SPELLED_OUT = 4
_INTERVALS = {
    "normal": "the estimate plus and minus a normal quantile of bootstrap standard errors",
    "percentile": "percentiles of the resampled values",
    "basic": "percentiles of the resampled values, reflected about the estimate",
    "bca": "bias-corrected and accelerated (BCa) percentiles",
    "widened": "BCa percentiles (plain ones for quantiles, clusters and blocks), moved out from "
    "the estimate by the ratio of Student's interval to the large-sample one",
    "studentised": "studentised (bootstrap-t)",
}
GLOSSARY = GENERAL_GLOSSARY | {name: f"Limits that are {how}." for name, how in _INTERVALS.items()}
GLOSSARY |= {
    "regression": "The least-squares intercept or slope that `term` names.",
    "autoregression": "The weight of an earlier value, at the lag in `term`, in the next one.",
    "bias": "How far the statistic is expected to lie above its true value.",
    "covariance": "The covariance, over resamples, of the two components in `term`.",
    "jackknife": "From leaving out each observation, or each outermost cluster, in turn.",
    "gaps_in_series": "A series can't be resampled across missing values.",
    "percentile_fallback": "Ties left BCa's corrections undefined, so percentiles stand in.",
    "widened_fallback": "Too many resamples had no spread to studentise: the limits are `widened`.",
    "no_variation": "The resamples hardly differ, so the limits coincide. They show no precision.",
    "few_distinct_resamples": "The data allow fewer distinct resamples than were drawn.",
    "few_observations": "There are too few observations for this statistic's limits to be sure.",
    "few_clusters": "There are fewer than five outermost clusters, so the limits are rough.",
    "few_blocks": "The series is short for its blocks, so the limits may be too narrow.",
    "sparse": "Most values, or most of some bin's, are at their floor, as with very few spikes.",
    "poisson_limits": f"Some rate rests on under {ENOUGH_SPIKES} spikes, so its limits were "
    "widened, or its p raised, to those of a Poisson count.",
    "heavy_tails": "A few large values dominate the spread, so its limits may be too narrow.",
    "extreme_quantile": "Too few observations lie beyond the quantile to bound it.",
    "unequal_variances": "The noise seems to depend on x. Use `scheme: cases`.",
    "near_unit_root": "The series drifts slowly for its length, so the limits may be too narrow.",
    "not_smooth": "The jackknife's error is unreliable for a median or quantile.",
}


def describe(settings: Settings) -> str:
    structured = bool(settings.clusters or settings.strata or settings.block_length)
    paired = bool(settings.pair or settings.baseline)
    usual = usual_interval(settings.statistic, paired=paired, structured=structured)
    interval = usual if settings.intervals[0] == "auto" else settings.intervals[0]
    text = f"{describe_data(settings)} {_describe_scheme(settings)} The "
    text += f"{100 * settings.confidence:g}% limits were {_INTERVALS[interval]}."
    if settings.bin_width:
        text += " A simultaneous band widened them until it held that share of whole curves."
    floor = f"Where a rate rested on fewer than {ENOUGH_SPIKES} spikes,"
    if settings.of_mean_rates and settings.intervals[0] == "auto":
        text += f" {floor} limits were at least as wide as those of Poisson counts."
    if settings.tests:
        studentise = usual == "studentised" if settings.studentise is None else settings.studentise
        how = "by its place among the resampled values, widened for the size of the sample"
        if studentise or settings.studentise is not None:
            how = f"with {'studentised ' * studentise}resamples moved to that value"
        text += (
            f" The null value {settings.null_value or 0:g} was tested "
            f"({settings.alternative or 'two-sided'}) {how}."
        )
        if settings.of_mean_rates and settings.studentise is None:
            text += f" {floor} p was at least that of Poisson counts."
    return f"{text} {describe_resamples(settings)}"


def _describe_scheme(settings: Settings) -> str:
    if settings.by_residuals:
        return "The fitted model's residuals were drawn with replacement, and the model refitted."
    if settings.block_length:
        length = settings.block_length
        size = "a length set by its autocorrelation" if length == "auto" else f"length {length}"
        return f"The series was redrawn in moving blocks of {size}."
    text = "Observations were drawn with replacement"
    if settings.clusters:
        text = f"{quoted(settings.clusters)} and then observations were drawn with replacement"
        text = f"Level by level, {text}"
    return text + (f" within {quoted(settings.strata)}." if settings.strata else ".")


def findings(summary: pd.DataFrame, settings: Settings) -> list[str]:
    rows = summary[summary["recommended"]]
    done, level = rows[rows["status"] == "ok"], f"{100 * settings.confidence:g}%"
    if done.empty:
        return [f"The {phrase(settings)} could not be estimated."]
    if len(rows) <= _MOST_SPELLED_OUT:
        return [
            f"The {phrase(settings)}{place(row, rows)} is {row['estimate']:.4g}, with {level} "
            f"limits of {row['ci_low']:.4g} and {row['ci_high']:.4g}"
            + (f" (p = {row['p']:.2g})." if pd.notna(row["p"]) else ".")
            for _, row in done.iterrows()
        ]
    low, middle, high = done["estimate"].quantile([0, 0.5, 1])
    peak = " at its peak" if done["x"].notna().any() else ""
    lines = [
        f"The {phrase(settings)}{peak} was estimated in {len(done)} of {len(rows)} cases. It runs "
        f"from {low:.3g} to {high:.3g}, with a median of {middle:.3g}."
    ]
    return lines + ([count_found(rows, "q", settings)] if done["q"].notna().any() else [])
