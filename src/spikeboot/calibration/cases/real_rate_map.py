"""Real spike trains against a rat's real running, from another time or another recording."""

from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.calibration.cases.rate_map import false_positives, mapped
from spikeboot.calibration.measure import Case
from spikeboot.calibration.real_trains import dataset_folder, real_trains
from spikeboot.ingest.assemble import ingest
from spikeboot.ingest.settings import RecordingSources
from spikeboot.recording.model import Recording

_TRACK, _RUNNING = "nelpy-linear-track", (4425, 5375)
_ELSEWHERE = ("nwb-pynapple", "zeta-thalamus")
_DURATION, _LEAST_APART = 450, 120
_UNITS, _LEAST_SPIKES, _MOST_SPIKES = 25, 30, 3000


@cache
def _position() -> pd.DataFrame:
    """At 20 frames a second."""
    source = {
        "path": str(dataset_folder(_TRACK) / "trajectory.videoPositionTracking"),
        "header_bytes": 197,
        "dtype": ["uint32", *4 * ["uint16"]],
        "columns": {"time": 1, "x": 2, "y": 3},
        "time_unit": "samples",
        "rate": 30000,
        "between": _RUNNING,
    }
    with TemporaryDirectory() as scratch:
        ingest(_TRACK, RecordingSources.model_validate({"position": source}), Path(scratch, "it"))
        return Recording.open(Path(scratch, "it")).position[["time", "x", "y"]][::3]


def _run(rng: np.random.Generator, datasets: tuple[str, ...], cut: bool, **keys: Any) -> Any:
    start = rng.uniform(_RUNNING[0], _RUNNING[1] - _DURATION)
    spikes: dict[str, Any] = {}
    while len(spikes) < _UNITS:
        dataset = str(rng.choice(datasets))
        trains = real_trains(dataset)
        times = trains[str(rng.choice(list(trains)))]
        if len(times) < _LEAST_SPIKES:
            continue
        first, last = _RUNNING if dataset == _TRACK else times[[0, -1]]
        own = rng.uniform(first, max(first, last - _DURATION))
        held = _DURATION * (rng.uniform(0.25, 0.75) if cut else 1)
        times = times[slice(*times.searchsorted([own, own + held]))]
        is_apart = dataset != _TRACK or abs(own - start) > _LEAST_APART
        if is_apart and _LEAST_SPIKES <= len(times) <= _MOST_SPIKES:
            spikes[str(len(spikes))] = times - own + start
    position = _position()
    position = position[position["time"].between(start, start + _DURATION)]
    return false_positives(mapped(rng, spikes, position, **keys))


_ALONG: dict[str, Any] = {"variable": "x", "bins": 24, "statistics": ["stability"]}
_SPEED: dict[str, Any] = {"variable": "speed", "bins": 20}
_CASES: dict[str, tuple[tuple[str, ...], bool, dict[str, Any]]] = {
    "place cells against position at another time": ((_TRACK,), False, _ALONG | {"min_speed": 20}),
    "other animals' units against position": (_ELSEWHERE, False, _ALONG),
    "other animals' units, cut short, against speed": (_ELSEWHERE, True, _SPEED),
}
CASES = [
    Case(
        "rate_map",
        name,
        partial(_run, datasets=datasets, cut=cut, **keys),
        _UNITS,
        data="real, held out" if datasets == _ELSEWHERE else "real, tuned on",
    )
    for name, (datasets, cut, keys) in _CASES.items()
]
