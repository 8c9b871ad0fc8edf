"""The design of González Montoro et al. (2014): 8 units at 1 to 7 spikes/s, 2 x 4 trials of 240 s.

All units follow one slow-wave source until a stimulus at 120 s weakens it: for longer after `bs`
than after `bf`. Meanwhile units with similar orientations fire together.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from spikeboot.simulate.synchrony import coupled_spikes

ORIENTATIONS = np.array([0, 0, 22.5, 22.5, 22.5, 45, 45, 90])
"""These give the paper's 5, 12, 6, 3 and 2 pairs at differences of 0° to 90°."""
STIMULUS_TIME = 120.0
_RATES = np.array([1.0, 3.0, 2.0, 7.0, 1.5, 2.5, 4.0, 2.0])
_DURATION = 240
_RECOVERY = {"bs": 70.0, "bf": 20.0}


def write(folder: Path) -> None:
    rng = np.random.default_rng(2014)
    stimuli = np.tile(list(_RECOVERY), 4)
    since = np.arange(_DURATION) + 0.5 - STIMULUS_TIME
    awake = np.concatenate([(since > 0) * np.exp(-((since / _RECOVERY[s]) ** 2)) for s in stimuli])
    n_units = len(ORIENTATIONS)
    # A unit's coupling varies from trial to trial, so pairs that share it have correlated errors.
    coupling = rng.lognormal(np.log(0.55), 0.15, (n_units, len(stimuli))).repeat(_DURATION, axis=1)
    apart = np.deg2rad(ORIENTATIONS - np.unique(ORIENTATIONS)[:, None])
    affinity = np.exp(4 * (np.cos(2 * apart) - 1))
    affinity /= affinity.sum(axis=0)
    after = np.tile(since > 0, len(stimuli))
    shares = np.concatenate([[coupling * (1 - 0.9 * awake)], 0.45 * affinity[..., None] * after])
    trains = coupled_spikes(rng, _RATES[:, None] * np.ones(len(awake)), shares, 1.0)
    units = np.arange(1, n_units + 1)
    spikes = pd.DataFrame({"unit": units.repeat([len(t) for t in trains])})
    spikes["time"] = np.concatenate(trains)
    spikes.to_csv(folder / "spikes.csv", index=False, float_format="%.5f")
    starts = _DURATION * np.arange(len(stimuli))
    trials = pd.DataFrame({"start": starts, "stop": starts + _DURATION, "stimulus": stimuli})
    trials.to_csv(folder / "trials.csv", index=False)
    table = pd.DataFrame({"unit": units, "orientation": ORIENTATIONS})
    table.to_csv(folder / "units.csv", index=False)
