"""Six minutes in a 1 m arena: a place cell, a grid cell, a heading cell and an untuned unit."""

from pathlib import Path

import numpy as np
import pandas as pd

from spikeboot.simulate.foraging import forage, grid_rates, heading_rates, place_rates
from spikeboot.simulate.spikes import poisson_spikes


def write(folder: Path) -> None:
    rng = np.random.default_rng(2005)
    path = forage(rng, 360)
    cells = {
        "place": place_rates(path.points, (35, 60), sd=10, peak=15),
        "grid": grid_rates(path.points, spacing=42, peak=15),
        "heading": heading_rates(path.heading, 120, kappa=3, peak=15),
        "untuned": np.full(len(path.points), 2.0),
    }
    path.table().round(3).to_csv(folder / "position.csv", index=False)
    spikes = pd.concat(
        pd.DataFrame({"unit": unit, "time": poisson_spikes(rng, rates, path.step)})
        for unit, rates in cells.items()
    )
    spikes.to_csv(folder / "spikes.csv", index=False, float_format="%.4f")
