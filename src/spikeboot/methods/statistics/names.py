"""The names of the general methods' statistics, apart from code that is slow to import."""

from typing import Literal

SUMMARIES = ("mean", "median", "quantile", "variance", "sd", "fano_factor")
DIFFERENCES = tuple(f"{name}_difference" for name in SUMMARIES)
FITS = ("correlation", "slope", "regression")
ASSOCIATIONS = ("correlation", "slope", "r_squared")
BOOTSTRAP_STATISTICS = (*SUMMARIES, *DIFFERENCES, *FITS)
PERMUTATION_STATISTICS = ("mean", "median", *DIFFERENCES, "hotelling_t2", *ASSOCIATIONS)
ENOUGH_SPIKES = 30
"""A rate that rests on fewer has limits no narrower than a Poisson count's."""

Interval = Literal["auto", "normal", "percentile", "basic", "bca", "widened", "studentised"]


def usual_interval(statistic: str, *, paired: bool, structured: bool) -> Interval:
    """What `auto` means. `structured` data come in strata, clusters or blocks."""
    family = statistic.removesuffix("_difference")
    if structured or (paired and statistic in DIFFERENCES and family != "mean"):
        return "widened"
    has_formula = family in ("mean", "variance", "sd", "fano_factor", "slope", "regression")
    return "studentised" if has_formula or family == "autoregression" else "widened"
