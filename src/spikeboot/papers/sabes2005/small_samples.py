"""Section 1.3: the bootstrap's standard error of a mean is too small when N is."""

from math import exp, lgamma, sqrt

import numpy as np
import pandas as pd

from spikeboot.methods.general import bootstrap
from spikeboot.progress import progress
from spikeboot.resampling.streams import Streams

SIZES = (3, 5, 8, 12, 20, 40, 80)
DATA_SETS, RESAMPLES = 4000, 500
_PER_CALL = 20


def run(streams: Streams, data_sets: int = DATA_SETS) -> pd.DataFrame:
    rows = []
    for n in progress(SIZES, "small samples"):
        for name in ("normal", "exponential"):  # each with an SD of 1
            cell, errors = streams.child(name, str(n)), []
            for call in range(data_sets // _PER_CALL):
                rng = cell.block(call)
                values = getattr(rng, name)(size=(n, _PER_CALL))
                errors.append(
                    bootstrap(values, interval="normal", n_resamples=RESAMPLES, rng=rng).se
                )
            ratios = np.mean(errors, axis=1) * sqrt(n)
            theory = _expected_ratio(n) if name == "normal" else np.nan
            rows.append((name, n, ratios.mean(), ratios.std(ddof=1) / sqrt(len(ratios)), theory))
    return pd.DataFrame(rows, columns=["distribution", "n", "ratio", "mc_error", "theory"]).round(4)


def _expected_ratio(n: int) -> float:
    """The mean of sqrt(χ² / n), with n - 1 degrees of freedom."""
    return sqrt(2 / n) * exp(lgamma(n / 2) - lgamma((n - 1) / 2))
