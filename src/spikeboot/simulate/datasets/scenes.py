"""The design of Sarma et al. (2011), Figure 1: 22 trials, modelled from 0.3 to 3.5 s.

Both units are refractory and then burst a little. Unit 2 fires more for the familiar scene.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from spikeboot.arrays import Bools, Floats
from spikeboot.simulate.history import spikes_with_history

N_TRIALS, BIN_WIDTH, PULSE_WIDTH, WINDOW = 22, 0.001, 0.1, (0.3, 3.5)
LAGS = [0, 2, 5, 10, 20, 30, 50, 100]
HISTORY = [-np.inf, -0.6, 0.4, 0.2, 0.05, -0.05, -0.03]
_EVERY = 4.0


def true_rate(times: Floats) -> Floats:
    """Spikes a second with no recent spike. It is constant within each pulse."""
    centres = (np.floor(times / PULSE_WIDTH) + 0.5) * PULSE_WIDTH
    scene, response = (
        np.exp(-(((centres - at) / width) ** 2)) for at, width in ((0.9, 0.3), (2.4, 0.5))
    )
    return 12 + 16 * scene + 30 * response


def trains(rng: np.random.Generator, gains: Floats) -> Bools:
    """(trials, bins) from each trial's start, for a gain in rate a trial."""
    times = (np.arange(round(WINDOW[1] / BIN_WIDTH)) + 0.5) * BIN_WIDTH
    return spikes_with_history(rng, np.outer(gains, true_rate(times)) * BIN_WIDTH, LAGS, HISTORY)


def write(folder: Path) -> None:
    rng = np.random.default_rng(2011)
    familiar, starts = np.arange(N_TRIALS) % 2 == 0, _EVERY * np.arange(N_TRIALS)
    units = []
    for unit, gains in ((1, np.ones(N_TRIALS)), (2, np.where(familiar, 1.2, 0.8))):
        trial, step = np.nonzero(trains(rng, gains))
        units.append(pd.DataFrame({"unit": unit, "time": starts[trial] + (step + 0.5) * BIN_WIDTH}))
    pd.concat(units).to_csv(folder / "spikes.csv", index=False, float_format="%.4f")
    scene = np.where(familiar, "familiar", "novel")
    trials = pd.DataFrame({"start": starts, "stop": starts + WINDOW[1], "scene": scene})
    trials.to_csv(folder / "trials.csv", index=False)
