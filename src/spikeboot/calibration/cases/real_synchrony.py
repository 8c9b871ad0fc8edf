"""Synchrony of real simultaneous units, under conditions and orientations that are made up."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.analyses.in_memory import analyse
from spikeboot.calibration.measure import Case, rejections
from spikeboot.calibration.real_trains import TUNED_ON, stretch
from spikeboot.methods.synchrony.design import EFFECTS
from spikeboot.recording.model import Recording
from spikeboot.simulate.datasets.arousal import ORIENTATIONS

_RECORDINGS_PER_RUN = 20
_DATA_SETS = 500
_TRIALS, _BLOCKS = 24, (3, 4, 6, 12)
_HELD_OUT = ("kilosort4", "nwb-pynapple")
"""Those with units enough."""
_SECONDS = 8.0
_SETTINGS: dict[str, Any] = {
    "method": "synchrony",
    "condition": "stimulus",
    "pair_factor": "orientation",
    "calibrations": [],
    "trial_curves": False,
    "resamples": 399,
}


@dataclass(frozen=True)
class Study:
    datasets: tuple[str, ...]
    in_blocks: bool

    def recording(self, rng: np.random.Generator, dataset: str, name: str) -> Recording:
        options: dict = {"n_trials": _TRIALS, "seconds": _SECONDS, "every": 1.25 * _SECONDS}
        part = stretch(rng, dataset, most_units=len(ORIENTATIONS), **options)
        trials = np.arange(_TRIALS)
        order = trials // rng.choice(_BLOCKS) if self.in_blocks else rng.permutation(trials)
        times = {"start": part.starts, "stop": part.starts + part.seconds}
        table = pd.DataFrame(times | {"trial": trials.astype(str), "stimulus": order % 2})
        angles = rng.permutation(ORIENTATIONS)[: len(part.spikes)]
        units = pd.DataFrame({"unit": list(part.spikes), "orientation": angles})
        first, last = part.starts[0] - _SECONDS, part.starts[-1] + 2 * _SECONDS
        spikes = {u: t[slice(*t.searchsorted([first, last]))] for u, t in part.spikes.items()}
        return Recording(
            name, {"spikes": lambda: spikes, "trials": lambda: table, "units": lambda: units}
        )

    def run(self, rng: np.random.Generator) -> pd.DataFrame:
        dataset = self.datasets[rng.integers(len(self.datasets))]
        recordings = [self.recording(rng, dataset, str(i)) for i in range(_RECORDINGS_PER_RUN)]
        # A short recording gives short trials, and the windows shrink with them.
        seconds = float(np.ptp(recordings[0].trials[["start", "stop"]].to_numpy()[0]))
        windows = {"half_width": seconds / 4, "step": seconds / 8, "max_lag": min(1, seconds / 4)}
        seed = int(rng.integers(2**31))
        tables = analyse(recordings, seed=seed, check_convergence=False, **_SETTINGS | windows)
        return rejections(tables.summary[tables.summary["statistic"].isin(EFFECTS)], null=True)


CASES = [
    Case(
        "synchrony",
        f"2 × 12 trials {'in blocks of 3 to 12' if in_blocks else 'interleaved'}, {units}",
        Study(datasets, in_blocks).run,
        _RECORDINGS_PER_RUN,
        data_sets=_DATA_SETS,
        data="real, tuned on" if datasets == TUNED_ON else "real, held out",
    )
    for in_blocks in (False, True)
    for units, datasets in (("hippocampal units", TUNED_ON), ("other units", _HELD_OUT))
]
