"""Run a case on many simulated data sets, and judge the rates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spikeboot.progress import progress
from spikeboot.resampling.streams import Streams

DATA_SETS = 2000
ALPHA = 0.05
STRICT_ALPHA = 0.005
MOST_FALSE_POSITIVES = 0.065
LEAST_COVERAGE = 0.92
MOSTLY_FLAGGED = 0.9
_KEYS = ["statistic", "variant", "term", "measure"]


@dataclass(frozen=True)
class Case:
    method: str
    name: str
    """The conditions in a few words, such as '5 trials a direction'."""
    run: Callable[[np.random.Generator], pd.DataFrame]
    """Simulates, calls `analyse` with a seed from the generator, and scores the rows with
    `rejections` and `coverage`: one row for each data set, statistic, variant and term."""
    data_sets_per_run: int = 1
    """Independent units of one simulated recording count as a data set each."""
    warnings: tuple[str, ...] = ()
    """The flags that this case's trouble should raise. A case with none is of sound data."""
    data_sets: int = DATA_SETS
    """Units that share a design aren't independent, so a case of many of them needs more."""
    data: Literal["simulated", "real, tuned on", "real, held out"] = "simulated"
    """Whether thresholds were settled on these recordings. See `real_trains`."""


def rejections(rows: pd.DataFrame, *, null: bool) -> pd.DataFrame:
    """Score summary rows' p-values: false positives if the null holds, else power."""
    measure = "false_positives" if null else "power"
    scored = _scored(rows, measure, rows["p"] <= ALPHA, rows["p"].notna())
    if null:
        # Only where there were enough resamples for a p-value to get that low.
        fine = ~(rows["n_resamples"] < 2 / STRICT_ALPHA - 1) & rows["p"].notna()
        scored["strict_hit"] = (rows["p"] <= STRICT_ALPHA).astype(float).where(fine)
    return scored


def coverage(rows: pd.DataFrame, truth: ArrayLike, *, period: float | None = None) -> pd.DataFrame:
    """Score rows' limits against the truth. An angle's interval runs anticlockwise."""
    low, high, true = rows["ci_low"], rows["ci_high"], np.asarray(truth, dtype=float)
    if period is None:
        covered = (low <= true) & (true <= high)
    else:
        covered = ((true - low) % period <= (high - low) % period) | (high - low >= period)
    return _scored(rows, "coverage", covered, low.notna() & high.notna())


def as_rows(curves: pd.DataFrame, statistic: str, notes: frozenset[str]) -> pd.DataFrame:
    """Points of curves, to be scored as summary rows are."""
    quotable = curves["flags"].map(lambda flags: set(flags.split(",")) <= {"", *notes})
    return curves.assign(statistic=statistic, recommended=True, quotable=quotable.astype(bool))


def _scored(rows: pd.DataFrame, measure: str, hit: pd.Series, given: pd.Series) -> pd.DataFrame:
    kept = rows[["statistic", "variant", "term", "recommended", "flags", "quotable"]]
    return kept.assign(measure=measure, hit=hit, given=given, strict_hit=np.nan)


def measure(case: Case, data_sets: int | None = None, seed: int = 1) -> pd.DataFrame:
    """A row for each test or interval. Rates are among the data sets that gave a result."""
    streams = Streams(seed, ("calibration", case.method, case.name))
    runs = range(-(-(data_sets or case.data_sets) // case.data_sets_per_run))
    scores = pd.concat(
        case.run(streams.block(run)).assign(run=run) for run in progress(runs, case.name)
    )
    rows = []
    for labels, group in scores.groupby(_KEYS, dropna=False, sort=False):
        given = group[group["given"]]
        quotable = given[given["quotable"]]
        strict = quotable.dropna(subset="strict_hit")
        row = {
            "method": case.method,
            "case": case.name,
            "data": case.data,
            "sound": not case.warnings,
            **{k: None if pd.isna(v) else v for k, v in zip(_KEYS, labels, strict=True)},
            "recommended": bool(group["recommended"].any()),
            "data_sets": len(group),
            "withheld": len(group) - len(given),
            "rate": given["hit"].mean(),
            "mc_error": _standard_error(given, "hit"),
            "quotable": given["quotable"].mean(),
            "rate_quotable": quotable["hit"].mean(),
            "strict_rate": strict["strict_hit"].mean(),
            "strict_error": _standard_error(strict, "strict_hit"),
        }
        rows.append(row | {"verdict": _verdict(row)})
    return pd.DataFrame(rows)


def _standard_error(scores: pd.DataFrame, column: str) -> float:
    """The binomial one, or more if the data sets of one run go together."""
    hits = scores[column].astype(float)
    by_run = (hits - hits.mean()).groupby(scores["run"].to_numpy()).sum()
    return np.sqrt(max(np.sum(by_run**2), hits.var(ddof=0) * len(hits))) / max(1, len(hits))


def _verdict(row: dict) -> str:
    def acceptable(rate: float) -> bool:
        covers = row["measure"] == "coverage"
        return rate >= LEAST_COVERAGE if covers else rate <= MOST_FALSE_POSITIVES

    if row["measure"] == "power":
        return ""
    if row["withheld"] == row["data_sets"]:
        return "withheld"
    # The few rows that escape such a warning are chosen by their result, so have no level.
    if row["quotable"] <= 1 - MOSTLY_FLAGGED:
        return "pass" if acceptable(row["rate"]) else "flagged"
    strict_bound = MOST_FALSE_POSITIVES * STRICT_ALPHA / ALPHA
    if row["strict_rate"] - 2 * row["strict_error"] > strict_bound:
        return "fail"
    if not acceptable(row["rate_quotable"]):
        return "fail"
    return "pass" if acceptable(row["rate"]) else "flagged"
