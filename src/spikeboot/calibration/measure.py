"""Run a case on many simulated data sets, and judge the rates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spikeboot.progress import progress
from spikeboot.resampling.streams import Streams

DATA_SETS = 2000
ALPHA = 0.05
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
    """The flags that tell a user not to trust the result in this case."""


def rejections(rows: pd.DataFrame, *, null: bool) -> pd.DataFrame:
    """Score summary rows' p-values: false positives if the null holds, else power."""
    measure = "false_positives" if null else "power"
    return _scored(rows, measure, rows["p"] <= ALPHA, rows["p"].notna())


def coverage(rows: pd.DataFrame, truth: ArrayLike, *, period: float | None = None) -> pd.DataFrame:
    """Score rows' limits against the truth. An angle's interval runs anticlockwise."""
    low, high, true = rows["ci_low"], rows["ci_high"], np.asarray(truth, dtype=float)
    if period is None:
        covered = (low <= true) & (true <= high)
    else:
        covered = ((true - low) % period <= (high - low) % period) | (high - low >= period)
    return _scored(rows, "coverage", covered, low.notna() & high.notna())


def _scored(rows: pd.DataFrame, measure: str, hit: pd.Series, given: pd.Series) -> pd.DataFrame:
    kept = rows[["statistic", "variant", "term", "recommended", "flags"]]
    return kept.assign(measure=measure, hit=hit, given=given)


def measure(case: Case, data_sets: int = DATA_SETS, seed: int = 1) -> pd.DataFrame:
    """A row for each test or interval. Rates are among the data sets that gave a result."""
    streams = Streams(seed, ("calibration", case.method, case.name))
    runs = range(-(-data_sets // case.data_sets_per_run))
    scores = pd.concat(case.run(streams.block(run)) for run in progress(runs, case.name))
    warnings = set(case.warnings)
    scores["flagged"] = [not warnings.isdisjoint(flags.split(",")) for flags in scores["flags"]]
    rows = []
    for labels, group in scores.groupby(_KEYS, dropna=False, sort=False):
        given = group[group["given"]]
        rate = given["hit"].mean()
        row = {
            "method": case.method,
            "case": case.name,
            **{k: None if pd.isna(v) else v for k, v in zip(_KEYS, labels, strict=True)},
            "recommended": bool(group["recommended"].any()),
            "data_sets": len(group),
            "withheld": len(group) - len(given),
            "rate": rate,
            "mc_error": np.sqrt(rate * (1 - rate) / max(1, len(given))),
            "flagged": given["flagged"].mean(),
            "rate_unflagged": given["hit"][~given["flagged"]].mean(),
        }
        rows.append(row | {"verdict": _verdict(row)})
    return pd.DataFrame(rows)


def _verdict(row: dict) -> str:
    def acceptable(rate: float) -> bool:
        covers = row["measure"] == "coverage"
        return rate >= LEAST_COVERAGE if covers else rate <= MOST_FALSE_POSITIVES

    if row["measure"] == "power":
        return ""
    if row["withheld"] == row["data_sets"]:
        return "withheld"
    if acceptable(row["rate"]):
        return "pass"
    warned = row["flagged"] >= MOSTLY_FLAGGED or acceptable(row["rate_unflagged"])
    return "flagged" if warned else "fail"
