"""Three cell-muscle pairs like the parents of Perel et al. (2014), each under its own task drive.

`flexion` has a strong facilitation, `grasp` a weak one, and `precision_grip` a suppression on a
baseline that brief efforts bend. Every muscle is at rest for the first two seconds.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from spikeboot.simulate.emg import Connection, motor_unit_emg, renewal_spikes, task_drive

_RATE, _REST = 2000, 2
_REGULARITY = 2
# Seconds, spikes a second, the effect's depth, and the drive.
_PARENTS = {
    "flexion": (200, 25, 0.3, {"period": 2.0, "effort_sd": 0.3, "tone": 0.2}),
    "grasp": (300, 20, 0.13, {"period": 3.0, "effort_sd": 0.5, "tone": 0.4}),
    "precision_grip": (800, 25, -0.13, {"period": 1.0, "effort_sd": 0.06, "tone": 0.1}),
}


def write(folder: Path) -> None:
    rng = np.random.default_rng(2014)
    for name, (duration, rate, depth, task) in _PARENTS.items():
        drive = task_drive(rng, duration, _RATE, **task)
        drive[: _REST * _RATE] = 0
        spikes = renewal_spikes(rng, np.cumsum(rate * drive) / _RATE, _RATE, _REGULARITY)
        emg = motor_unit_emg(rng, drive, _RATE, [Connection(spikes, depth)])
        np.save(folder / f"{name}_emg.npy", emg)
        table = pd.DataFrame({"unit": "cell", "time": spikes})
        table.to_csv(folder / f"{name}_spikes.csv", index=False, float_format="%.5f")
