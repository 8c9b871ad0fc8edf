"""Real place cells whose passes are put in a random order, so that nothing changes with time."""

from functools import cache

import numpy as np
import pandas as pd

from spikeboot.analyses.in_memory import analyse
from spikeboot.arrays import Floats
from spikeboot.calibration.measure import Case, rejections
from spikeboot.calibration.real_trains import dataset_folder, real_trains
from spikeboot.methods.place_field import Trajectory, trajectory
from spikeboot.methods.place_field.track import RunningDirection
from spikeboot.methods.shared.binning import bin_index
from spikeboot.recording.model import Recording

_DATASET = "nelpy-linear-track"
_ON_THE_TRACK = 4425, 5375
_STEP, _MIN_SPEED, _LEAST_SPIKES, _UNITS_PER_RUN = 0.01, 20, 30, 10
_PAUSE = 100
"""Steps between passes. Their spikes are those that came just before the next."""


@cache
def _running(direction: RunningDirection) -> Trajectory:
    record = np.dtype([("ticks", "<u4"), ("xy", "<u2", 4)])
    file = dataset_folder(_DATASET) / "trajectory.videoPositionTracking"
    samples = np.fromfile(file, record, offset=197)
    time, first = np.unique(samples["ticks"] / 30000, return_index=True)
    kept = (time >= _ON_THE_TRACK[0]) & (time < _ON_THE_TRACK[1])
    x, y = samples["xy"][first[kept], :2].T
    return trajectory(
        time[kept], x, y, running_direction=direction, min_speed=_MIN_SPEED, bin_width=_STEP
    )


def _run(rng: np.random.Generator) -> pd.DataFrame:
    path = _running("increasing" if rng.random() < 0.5 else "decreasing")
    bins, places = [], []
    for lap in rng.permutation(path.passes[-1] + 1):
        steps = path.passes == lap
        bins.append(np.arange(path.bins[steps][0] - _PAUSE, path.bins[steps][-1] + 1))
        places.append(np.full(len(bins[-1]), np.nan))
        places[-1][path.bins[steps] - bins[-1][0]] = path.position[steps]
    order, x = np.concatenate(bins), np.concatenate(places)
    time, spikes = _STEP * np.arange(len(order)), dict[str, Floats]()
    for unit in rng.permutation(list(real_trains(_DATASET))).tolist():
        fired = np.isin(order, bin_index(real_trains(_DATASET)[unit], path.start, _STEP))
        if len(spikes) < _UNITS_PER_RUN and np.sum(fired & ~np.isnan(x)) >= _LEAST_SPIKES:
            spikes[unit] = time[fired] + _STEP / 2
    summary = analyse(
        Recording.from_data(spikes=spikes, position=pd.DataFrame({"time": time, "x": x})),
        method="place_field",
        knots=(17, 35),
        bin_width=_STEP,
        max_gap=2 * _STEP,
        resamples=59,
        seed=int(rng.integers(2**31)),
        check_convergence=False,
    ).summary
    return rejections(
        summary[summary["statistic"].str.endswith("_change")].assign(term=None), null=True
    )


CASES = [
    Case(
        "place_field",
        f"{_DATASET}: passes in a random order",
        _run,
        _UNITS_PER_RUN,
        data_sets=400,
        data="real, tuned on",
    )
]
