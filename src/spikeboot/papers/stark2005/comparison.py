"""The numbers in the paper's text, beside ours from different data."""

from pathlib import Path

import pandas as pd

from spikeboot.recording.parquet import read_table
from spikeboot.resampling.intervals import distinct_samples

SAME = "the same calculation"
DIFFERENT = "the data differ: ours are simulated to resemble the paper's recordings"
_ANALYSES = {2: "information", 3: "tuning", 4: "comparison", 5: "clustering"}
_PRINTED = (
    (2, "trials", "information_raw", "n", "553"),
    (2, "raw information (bits)", "information_raw", "estimate", "1.35"),
    (2, "with the analytic correction", "information_analytic", "estimate", "1.29"),
    (2, "with the bootstrap correction", "information_bootstrap", "estimate", "1.35 − 0.067"),
    (2, "lower 99% limit", "information_bootstrap", "ci_low", "1.19"),
    (2, "upper 99% limit", "information_bootstrap", "ci_high", "1.38"),
    (3, "trials", "concentration", "n", "245"),
    (3, "preferred direction (°)", "preferred_direction", "estimate", "193"),
    (3, "direction, lower 99% limit", "preferred_direction", "ci_low", "179"),
    (3, "direction, upper 99% limit", "preferred_direction", "ci_high", "211"),
    (3, "concentration", "concentration", "estimate", "0.21"),
    (3, "concentration, lower 99% limit", "concentration", "ci_low", "0.15"),
    (3, "concentration, upper 99% limit", "concentration", "ci_high", "0.27"),
    (3, "von Mises fit, p", "von_mises_fit", "p", "< 0.01"),
    (3, "von Mises direction, lower limit", "von_mises_direction", "ci_low", "161"),
    (3, "von Mises direction, upper limit", "von_mises_direction", "ci_high", "225"),
    (3, "von Mises concentration, lower limit", "von_mises_concentration", "ci_low", "0.06"),
    (3, "von Mises concentration, upper limit", "von_mises_concentration", "ci_high", "0.27"),
    (4, "trials", "resultant_distance", "n", "244"),
    (4, "likelihood ratio, p", "likelihood_ratio", "p", "< 0.01"),
    (4, "distance between resultants, p", "resultant_distance", "p", "< 0.01"),
    (4, "difference of directions, p", "direction_difference", "p", "0.06"),
    (4, "difference of concentrations, p", "concentration_difference", "p", "< 0.0002"),
    (5, "units with a preference", "log_likelihood", "n", "49"),
    (5, "pairs that differ, within sites", "pairwise_within", "estimate", "0.32"),
    (5, "pairs that differ, overall", "pairwise_overall", "estimate", "0.5"),
    (5, "pairwise method, p", "pairwise_difference", "p", "< 0.01"),
    (5, "mean log-likelihood", "log_likelihood", "estimate", "−1.44"),
    (5, "against units redrawn, p", "log_likelihood", "p", "< 0.01"),
    (5, "against electrodes redrawn, p", "log_likelihood_redrawn", "p", "< 0.05"),
)


def _at_floor(row: pd.Series, column: str) -> bool:
    return column == "p" and bool(row["p_at_floor"])


def compare(folder: Path) -> pd.DataFrame:
    summaries = {
        figure: read_table(folder / "analyses" / name / "summary.parquet").to_pandas()
        for figure, name in _ANALYSES.items()
    }
    rows = [(1, "distinct samples of 5", "126", float(distinct_samples(5)), SAME)]
    for figure, quantity, statistic, column, printed in _PRINTED:
        ours = summaries[figure].set_index("statistic").loc[statistic]
        note = f"ours is an upper bound; {DIFFERENT}" if _at_floor(ours, column) else DIFFERENT
        rows.append((figure, quantity, printed, float(f"{ours[column]:.3g}"), note))
    return pd.DataFrame(rows, columns=["figure", "quantity", "paper", "ours", "note"])
