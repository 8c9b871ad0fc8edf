"""Real spike trains with invented events, and with responses added to them or thinned from them."""

from functools import partial

import numpy as np
import pandas as pd

from spikeboot.arrays import Floats
from spikeboot.calibration.cases.response import analysed, band, false_positives, measured
from spikeboot.calibration.measure import Case
from spikeboot.calibration.real_trains import HELD_OUT, TUNED_ON, Stretch, stretch
from spikeboot.methods.response.inference import FIRST_SPIKE
from spikeboot.simulate.evoked import excited, ramp, step, suppressed, transient

_UNITS = 25


def _joined(rng: np.random.Generator, datasets: tuple[str, ...], least_spikes: int) -> Stretch:
    """Units from several stretches, moved onto one set of trials."""
    trains: list[np.ndarray] = []
    starts = 2 + 1.3 * np.arange(60)
    while len(trains) < _UNITS:
        dataset = str(rng.choice(datasets))
        found = stretch(
            rng, dataset, n_trials=60, every=1.3, most_units=8, least_spikes=least_spikes
        )
        for times in found.spikes.values():
            own = times[slice(*times.searchsorted(found.starts[[0, -1]] + [-2, 2]))]
            trains.append(own - found.starts[0] + starts[0])
    # Out of step with the gratings that one of the recordings was shown.
    events = starts + rng.uniform(0, 0.3, len(starts))
    return Stretch({str(unit): trains[unit] for unit in range(_UNITS)}, events, 1.0)


def _null(rng: np.random.Generator, datasets: tuple[str, ...]) -> pd.DataFrame:
    found = _joined(rng, datasets, least_spikes=20)
    keys = {"baseline": (-0.4, 0)} if rng.random() < 0.5 else {"window": (0, 1)}
    return false_positives(analysed(rng, found.spikes, found.starts, **keys))


def _known(rng: np.random.Generator, datasets: tuple[str, ...]) -> pd.DataFrame:
    """From responses that are barely found to clear ones. Slow units are only excited."""
    found, spikes, truths = _joined(rng, datasets, least_spikes=60), {}, {}
    for unit, times in found.spikes.items():
        onset, rate = rng.uniform(0.03, 0.15), len(times) / np.ptp(found.starts)
        onsets, size = found.starts + onset, np.sqrt(rate) * rng.uniform(0.3, 1)
        if rate > 8:
            spikes[unit] = suppressed(rng, times, onsets, rng.uniform(0.6, 1), 0.2)
        elif rng.random() < 0.5:
            spikes[unit] = excited(rng, times, onsets, size, step(0.2))
        else:
            spikes[unit] = excited(rng, times, onsets, size / 3, transient(0.01))
        truths[unit] = {"latency": onset}
    return measured(analysed(rng, spikes, found.starts, baseline=(-0.3, 0), resamples=39), truths)


def _peaked(rng: np.random.Generator, datasets: tuple[str, ...]) -> pd.DataFrame:
    """The PSTH's truth is the unit's mean rate near the events, and the response in each bin."""
    from scipy.special import gammainc

    found, spikes, truths, shapes = _joined(rng, datasets, least_spikes=60), {}, {}, {}
    for unit, times in found.spikes.items():
        onset, order, constant = (
            rng.uniform(0.03, 0.15),
            int(rng.integers(1, 3)),
            rng.uniform(0.005, 0.03),
        )
        near = times.searchsorted(found.starts[:, None] + [-0.55, 0.75])
        rate = np.diff(near).mean() / 1.3
        size = np.sqrt(rate) * rng.uniform(0.15, 0.6)
        spikes[unit] = excited(rng, times, found.starts + onset, size, transient(constant, order))
        truths[unit] = {"latency": onset, "peak_latency": onset + constant * (order - 1)}
        shapes[unit] = onset, order, constant, rate, size

    def rates(curves: pd.DataFrame) -> Floats:
        onset, order, constant, rate, size = np.array([shapes[u] for u in curves["unit"]]).T
        half = curves.groupby("unit")["x"].transform(lambda x: x.diff().median() / 2).to_numpy()
        since = (curves["x"].to_numpy() + np.array([-half, half]) - onset).clip(0)
        return rate + size * np.diff(gammainc(order, since / constant), axis=0)[0] / (2 * half)

    tables = analysed(rng, spikes, found.starts, baseline=(-0.3, 0), resamples=39)
    return pd.concat([measured(tables, truths), band(tables, "psth", rates)])


def _ramped(rng: np.random.Generator, datasets: tuple[str, ...]) -> pd.DataFrame:
    found, spikes, truths = _joined(rng, datasets, least_spikes=60), {}, {}
    for unit, times in found.spikes.items():
        onset, rate = rng.uniform(0.03, 0.15), len(times) / np.ptp(found.starts)
        size, lags = np.sqrt(rate) * rng.uniform(1, 3), ramp(rng.uniform(0.03, 0.2), 0.5)
        spikes[unit] = excited(rng, times, found.starts + onset, size, lags)
        truths[unit] = {"latency": onset}
    return measured(analysed(rng, spikes, found.starts, baseline=(-0.3, 0), resamples=39), truths)


def _tagged(rng: np.random.Generator, datasets: tuple[str, ...]) -> pd.DataFrame:
    """The truths are those of the evoked spikes, which the unit's own can only disturb."""
    found, spikes, truths = _joined(rng, datasets, least_spikes=60), {}, {}
    for unit, times in found.spikes.items():
        latency, jitter, share = rng.uniform([0.003, 0.0002, 0.4], [0.008, 0.001, 0.95])
        pulses = found.starts[rng.random(len(found.starts)) < share]
        spikes[unit] = np.sort(np.r_[times, rng.normal(pulses + latency, jitter)])
        truths[unit] = dict(zip(FIRST_SPIKE, (latency, jitter, share), strict=True))
        truths[unit]["peak_latency"] = latency
    keys = {"window": (0, 0.02), "baseline": (-0.05, 0), "resamples": 39}
    return measured(analysed(rng, spikes, found.starts, **keys), truths)


_HELD_OUT = {
    "other recordings, invented events": _null,
    "other recordings, with steps, peaks or suppression": _known,
    "other recordings, with a peak": _peaked,
    "other recordings, with a ramp of 30 to 200 ms": _ramped,
    "other recordings, with optotagged spikes": _tagged,
}
CASES = [
    Case(
        "response",
        "behaving animals, invented events",
        partial(_null, datasets=TUNED_ON),
        _UNITS,
        data="real, tuned on",
    ),
    *(
        Case("response", name, partial(run, datasets=HELD_OUT), _UNITS, data="real, held out")
        for name, run in _HELD_OUT.items()
    ),
]
