"""A reaching task: shuffled trials, and units whose rate changes around the go signal."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from spikeboot.arrays import Floats
from spikeboot.simulate.spikes import poisson_spikes

_TRIAL, _PAUSE, _STEP, _RESTING_RATE = 2.0, 0.5, 0.01, 6.0


def reach_trials(rng: np.random.Generator, repeats: Mapping[str, Sequence[int]]) -> pd.DataFrame:
    """`repeats` gives, for each grip, the trial count in each of its equally spaced directions."""
    cells = [
        (360 * index // len(counts), grip)
        for grip, counts in repeats.items()
        for index, count in enumerate(counts)
        for _ in range(count)
    ]
    directions, grips = zip(*(cells[i] for i in rng.permutation(len(cells))), strict=True)
    start = (_TRIAL + _PAUSE) * np.arange(len(cells))
    go = np.round(start + rng.uniform(1.0, 1.4, len(cells)), 2)
    times = {"trial": np.arange(1, len(cells) + 1), "start": start, "stop": start + _TRIAL}
    return pd.DataFrame(times | {"go": go, "direction": directions, "grip": grips})


def reach_spikes(rng: np.random.Generator, trials: pd.DataFrame, rates: Floats) -> Floats:
    """Poisson spikes. Each trial's rate holds from -0.5 to 0.2 s around go."""
    times = (np.arange(round(_TRIAL / _STEP)) + 0.5) * _STEP
    since_go = times - (trials["go"] - trials["start"]).to_numpy()[:, None]
    envelope = np.interp(since_go, [-0.8, -0.5, 0.2, 0.45], [0, 1, 1, 0])
    within = _RESTING_RATE + envelope * (rates[:, None] - _RESTING_RATE)
    session = np.pad(within, ((0, 0), (0, round(_PAUSE / _STEP))))
    return np.unique(poisson_spikes(rng, session.ravel(), _STEP).round(5))


def write_reaches(folder: Path, trials: pd.DataFrame, spikes: Mapping[str, Floats]) -> None:
    """Write trials.csv and spikes.csv."""
    frames = [pd.DataFrame({"unit": unit, "time": times}) for unit, times in spikes.items()]
    folder.mkdir(exist_ok=True)
    pd.concat(frames).to_csv(folder / "spikes.csv", index=False, float_format="%.5f")
    trials.to_csv(folder / "trials.csv", index=False)
