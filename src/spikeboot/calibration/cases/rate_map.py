"""Rate maps over ten minutes of foraging, tracked at 10 frames a second."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.analyses.in_memory import analyse
from spikeboot.arrays import Floats
from spikeboot.calibration.measure import Case, coverage, rejections
from spikeboot.methods.rate_map import behaviour
from spikeboot.methods.rate_map.field import Field
from spikeboot.recording.model import Recording
from spikeboot.simulate.foraging import SIDE, forage, heading_rates, place_rates, wander
from spikeboot.simulate.spikes import burst_spikes, poisson_spikes

_UNITS, _DURATION, _STEP = 50, 600, 0.1
_FRAMES = round(_DURATION / _STEP)
_TIMES = _STEP * (np.arange(_FRAMES) + 0.5)
_PROGRESS = np.linspace(0, 1, _FRAMES)

Rates = Callable[[np.random.Generator], Floats]


def mapped(
    rng: np.random.Generator, spikes: dict[str, Floats], position: pd.DataFrame, **keys: Any
) -> pd.DataFrame:
    """The recommended rows."""
    keys = {"resamples": 399, "seed": int(rng.integers(2**31)), "check_convergence": False} | keys
    recording = Recording.from_data(spikes=spikes, position=position)
    return analyse(recording, method="rate_map", **keys).summary.query("recommended")


def false_positives(rows: pd.DataFrame) -> pd.DataFrame:
    return rejections(rows[~rows["statistic"].str.startswith("field")], null=True)


def _bursts(rng: np.random.Generator, rates: Floats) -> Floats:
    return burst_spikes(rng, poisson_spikes(rng, rates / 2, _STEP), 2)


def _waxing(rng: np.random.Generator) -> Floats:
    return np.exp(0.7 * wander(rng, _FRAMES, 5 / _STEP))


def _fading(rng: np.random.Generator) -> Floats:
    return 3 * 0.25**_PROGRESS


def _untuned(rng: np.random.Generator, rates: Rates, position: pd.DataFrame, **keys: Any) -> Any:
    spikes = {str(unit): _bursts(rng, rates(rng)) for unit in range(_UNITS)}
    return false_positives(mapped(rng, spikes, position, **keys))


def _foraging(rng: np.random.Generator, rates: Rates, tiring: float = 1, **keys: Any) -> Any:
    position = forage(rng, _DURATION, step=_STEP, tiring=tiring).table()
    position.loc[wander(rng, _FRAMES, 1 / _STEP) > 1, ["x", "y", "heading"]] = np.nan
    return _untuned(rng, rates, position, **keys)


def _walking(rng: np.random.Generator) -> pd.DataFrame:
    """The variable and each unit's log rate are random walks of their own."""

    def walk(rng: np.random.Generator) -> Floats:
        steps = rng.standard_normal(_FRAMES).cumsum() / np.sqrt(_FRAMES)
        return steps - steps.mean()

    position = pd.DataFrame({"time": _TIMES, "x": walk(rng)})
    keys = {"statistics": ["stability"]}
    return _untuned(rng, lambda rng: 3 * np.exp(walk(rng)), position, **keys)


def _fields(rng: np.random.Generator, variable: str, peak: float, **keys: Any) -> pd.DataFrame:
    """The true width is that of the smoothed map, without noise and with even occupancy."""
    path, period = forage(rng, _DURATION, step=_STEP), 360 if variable == "heading" else None
    values = {"position": path.points, "heading": path.heading[:, None]}
    dimensions = values[variable].shape[1]
    even = (np.indices([80] * dimensions).reshape(dimensions, -1).T + 0.5) * (period or SIDE) / 80
    span = {"period": period} if period else {"extent": [[0, SIDE]] * dimensions}
    bins = keys.get("bins", 40)
    ideal = behaviour(np.arange(len(even)), even, bins=bins, **span)
    spikes, truths = {}, []
    for unit in range(_UNITS):
        centre = rng.uniform(0, period, 1) if period else rng.uniform(25, 75, dimensions)
        # The gain differs from one visit to the next.
        gains = np.exp(0.4 * wander(rng, _FRAMES, 3 / _STEP))
        spikes[str(unit)] = _bursts(rng, gains * _tuned(values[variable], centre, peak, period))
        counts = np.bincount(ideal.bins, _tuned(even, centre, peak, period))[None].astype(float)
        seconds = ideal.occupancy.reshape(1, -1)
        truths += [*centre, Field(ideal, counts[0], seconds[0])(counts, seconds)[-1, 0]]
    rows = mapped(rng, spikes, path.table(), variable=variable, statistics=["field"], **keys)
    found = rows[rows["statistic"] == "spatial_information"]
    fields = rows.drop(found.index).assign(truth=truths)
    centres, widths = (part for _, part in fields.groupby("statistic"))
    return pd.concat(
        [
            rejections(found, null=False),
            coverage(centres, centres["truth"], period=period),
            coverage(widths, widths["truth"]),
        ]
    )


def _tuned(values: Floats, centre: Floats, peak: float, period: float | None) -> Floats:
    if period:
        return heading_rates(values[:, 0], centre[0], kappa=2, peak=peak)
    return place_rates(values, centre, sd=10, peak=peak)


_RUNS: dict[str, Callable[[np.random.Generator], pd.DataFrame]] = {
    "heading, untuned units that wax and wane": partial(
        _foraging, rates=_waxing, variable="heading", bins=18, statistics=["vector_length"]
    ),
    "open field, untuned units that wax and wane": partial(
        _foraging, rates=_waxing, min_speed=5, bins=10, resamples=39
    ),
    "speed halves while rates fall to a quarter": partial(
        _foraging, rates=_fading, tiring=2, variable="speed", bins=20
    ),
    "the variable and the rates are random walks": _walking,
    "a field of heading, 400 spikes": partial(_fields, variable="heading", peak=1.5, resamples=99),
    "a field in the open, 500 spikes": partial(
        _fields, variable="position", peak=10, bins=16, resamples=99
    ),
}
CASES = [
    Case("rate_map", name, run, _UNITS, ("few_shifts",) * (run is _walking))
    for name, run in _RUNS.items()
]
