"""Tables for the recipes of Sabes (2005): 40 reaches with and without a load, and a series.

A cell's rate rises by 0.5 spikes/s for each cm/s of speed, and by 4 with the load. The load also
moves the endpoints along x, and spreads them. Theta energy is log-normal, and unrelated.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from spikeboot.simulate.tables import series

SLOPE, WEIGHT = 0.5, 0.6


def write(folder: Path) -> None:
    rng, loaded = np.random.default_rng(2005), np.arange(40) % 2
    speed, excitability = rng.uniform(10, 40, 40), rng.normal(0, 3, 40)
    endpoints = rng.multivariate_normal([0, 0], [[4, 3], [3, 4]], 40).T * (1 + loaded)
    reaches = {
        "load": np.where(loaded, "loaded", "unloaded"),
        "speed": speed,
        "rate": 6 + SLOPE * speed + 4 * loaded + excitability + rng.normal(0, 2, 40),
        "resting_rate": 18 + excitability + rng.normal(0, 2, 40),
        "theta": rng.lognormal(3, 0.7, 40),
        "end_x": endpoints[0] + 2 * loaded,
        "end_y": endpoints[1],
    }
    pd.DataFrame(reaches).to_csv(folder / "reaches.csv", index=False, float_format="%.2f")
    level = 2.4 + 0.4 * series(rng, 48, WEIGHT)["y"]
    pd.DataFrame({"level": level}).to_csv(folder / "series.csv", index=False, float_format="%.2f")
