"""Three cells and two muscles under one drive. Cell 1 facilitates FDI; cell 2 suppresses APB."""

from pathlib import Path

import numpy as np
import pandas as pd

from spikeboot.simulate.spikes import poisson_spikes

_RATE, _DURATION = 2000, 120


def write(folder: Path) -> None:
    rng = np.random.default_rng(2014)
    drive = 1 + 0.5 * np.sin(2 * np.pi * 0.4 * np.arange(_RATE * _DURATION) / _RATE)
    cells = {unit: poisson_spikes(rng, 18 * drive, 1 / _RATE) for unit in ("1", "2", "3")}
    bump = np.exp(-0.5 * ((np.arange(60) / _RATE - 0.011) / 0.002) ** 2)
    muscles = []
    for unit, depth in (("1", 0.25), ("2", -0.2)):
        train = np.bincount((cells[unit] * _RATE).astype(int), minlength=len(drive))
        gain = 1 + depth * np.convolve(train, bump)[: len(drive)]
        muscles.append(40 * drive * gain * rng.standard_normal(len(drive)))
    np.save(folder / "emg.npy", np.column_stack(muscles).astype(np.float32))
    spikes = pd.concat(pd.DataFrame({"unit": unit, "time": t}) for unit, t in cells.items())
    spikes.to_csv(folder / "spikes.csv", index=False, float_format="%.5f")
