"""Three cells and two muscles under one drive. Cell 1 facilitates FDI; cell 2 suppresses APB."""

from pathlib import Path

import numpy as np
import pandas as pd

from spikeboot.simulate.emg import Connection, motor_unit_emg, task_drive
from spikeboot.simulate.spikes import poisson_spikes

_RATE, _DURATION = 2000, 120


def write(folder: Path) -> None:
    rng = np.random.default_rng(2014)
    drive = task_drive(rng, _DURATION, _RATE, effort_sd=0.4, tone=0.6)
    cells = {unit: poisson_spikes(rng, 18 * drive, 1 / _RATE) for unit in ("1", "2", "3")}
    connections = (Connection(cells["1"], 0.3), Connection(cells["2"], -0.25, sd=0.0025))
    muscles = [motor_unit_emg(rng, drive, _RATE, [each]) for each in connections]
    np.save(folder / "emg.npy", np.column_stack(muscles))
    spikes = pd.concat(pd.DataFrame({"unit": unit, "time": t}) for unit, t in cells.items())
    spikes.to_csv(folder / "spikes.csv", index=False, float_format="%.5f")
