"""Section 2.2: a permutation p-value is uniform under the null hypothesis, and small otherwise."""

import numpy as np
import pandas as pd

from spikeboot.methods.general import permutation_test
from spikeboot.resampling.streams import Streams

DATA_SETS, SIZE = 2000, 7
LEVELS = (0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)


def run(streams: Streams) -> pd.DataFrame:
    rows = []
    for shift in (0.0, 1.0, 2.0):
        x, y = streams.child(str(shift)).block(0).lognormal(size=(2, SIZE, DATA_SETS))
        p = permutation_test((x + shift, y), alternative="greater").p  # each column, exactly
        rows += [(shift, level, np.mean(p <= level)) for level in LEVELS]
    return pd.DataFrame(rows, columns=["shift", "level", "rejected"])
