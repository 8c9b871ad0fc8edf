"""Twelve units in a reaching task with eight directions and two grips.

Units 1 to 10 are tuned before the go signal. Those at sites A and B fire more for the power grip
and the others for the precision grip; units 1 and 2 also turn by 60 degrees between grips.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from spikeboot.simulate.reaching import reach_spikes, reach_trials, write_reaches


def write(folder: Path) -> None:
    rng = np.random.default_rng(2005)
    repeats = dict.fromkeys(("power", "precision"), (10,) * 8)
    trials = reach_trials(rng, repeats)
    power, rates = (trials["grip"] == "power").to_numpy(), {}
    for index in range(12):
        preferred = 20 + 105 * index + (60 * power if index < 2 else 0)
        depth = 0.8 - 0.04 * index if index < 10 else 0
        gain = np.where(power == (index < 6), 1.3, 0.8)
        cosine = np.cos(np.radians(trials["direction"].to_numpy() - preferred))
        rates[str(index + 1)] = 16 * gain * (1 + depth * cosine)
    write_reaches(folder, trials, {u: reach_spikes(rng, trials, r) for u, r in rates.items()})
    units = {"unit": list(rates), "site": np.repeat(list("ABCD"), 3), "electrode": [1, 1, 2] * 4}
    pd.DataFrame(units).to_csv(folder / "units.csv", index=False)
