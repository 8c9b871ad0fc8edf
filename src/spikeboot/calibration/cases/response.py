"""Responses: units that ignore the events, and responses of known onset."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.analyses.in_memory import Tables, analyse
from spikeboot.analyses.response.settings import Settings
from spikeboot.arrays import Floats
from spikeboot.calibration.measure import Case, as_rows, coverage, rejections
from spikeboot.recording.model import Recording
from spikeboot.simulate.evoked import excited, ramp, renewal_spikes, step, suppressed, transient
from spikeboot.simulate.foraging import wander
from spikeboot.simulate.spikes import burst_spikes, poisson_spikes

_UNITS, _RATE = 50, 8.0
_EVENTS = 2 + 1.5 * np.arange(40)
_SECONDS = 64

Truths = dict[str, float]
Train = Callable[[np.random.Generator], Floats]


def analysed(
    rng: np.random.Generator, spikes: dict[str, Floats], events: Floats, **keys: Any
) -> Tables:
    """The spikes are continuous, and one long trial holds each event."""
    trials = pd.DataFrame({"start": events - 2, "stop": events + 2, "event": events})
    keys = {"resamples": 399, "window": (0, 0.5), "seed": int(rng.integers(2**31)), **keys}
    recording = Recording.from_data(spikes=spikes, trials=trials)
    return analyse(recording, method="response", align="event", check_convergence=False, **keys)


def false_positives(tables: Tables) -> pd.DataFrame:
    """With how often the null's band holds the whole cumulative curve."""
    tests = rejections(tables.summary.query("statistic == 'response'"), null=True)
    return pd.concat([tests, band(tables, "cumulative", lambda curves: curves["estimate"])])


def band(tables: Tables, name: str, truth: Callable[[pd.DataFrame], Any]) -> pd.DataFrame:
    """Whether each unit's band holds the `truth` of all its points."""
    curves = tables.curves.query("curve == @name and status == 'ok'")
    values = truth(curves)
    margins = curves.assign(
        ci_low=curves["band_low"] - values, ci_high=curves["band_high"] - values
    )
    worst = margins.groupby("unit").agg({"ci_low": "max", "ci_high": "min", "flags": "first"})
    return coverage(
        as_rows(worst.assign(variant=None, term=None), f"{name}_band", Settings.notes), 0
    )


def measured(tables: Tables, truths: dict[str, Truths]) -> pd.DataFrame:
    """`truths` are by unit, and then by statistic."""
    rows = tables.summary
    known = [truths[u].get(s, np.nan) for u, s in zip(rows["unit"], rows["statistic"], strict=True)]
    timed = rows.assign(truth=known).dropna(subset="truth")
    power = rejections(rows.query("statistic == 'response'"), null=False)
    return pd.concat([power, coverage(timed, timed["truth"])])


def _poisson(rng: np.random.Generator, rate: float = _RATE) -> Floats:
    return renewal_spikes(rng, rate, _SECONDS)


def _bursts(rng: np.random.Generator, rate: float = _RATE) -> Floats:
    return burst_spikes(rng, _poisson(rng, rate / 2), 2)


def _wandering(rng: np.random.Generator) -> Floats:
    rates = 2 * _RATE * np.exp(0.8 * wander(rng, 100 * _SECONDS, 100) - 0.32)
    return burst_spikes(rng, poisson_spikes(rng, rates, 0.01), 2)


def _motor_unit(rng: np.random.Generator) -> Floats:
    return np.round(renewal_spikes(rng, rng.uniform(8, 14), _SECONDS, cv=0.12), 3)


def _null(rng: np.random.Generator, train: Train, events: Floats = _EVENTS, **keys: Any) -> Any:
    tables = analysed(rng, {str(unit): train(rng) for unit in range(_UNITS)}, events, **keys)
    bands = [band(tables, "psth", lambda _: _RATE)] if train is _bursts else []
    return pd.concat([false_positives(tables), *bands])


def _in_bouts(rng: np.random.Generator) -> pd.DataFrame:
    starts = np.sort(rng.uniform(2, _SECONDS - 4, 20))
    licks = starts[:, None] + rng.uniform(0.1, 0.18, (len(starts), 7)).cumsum(axis=1)
    return _null(rng, _bursts, np.sort(licks.ravel()), window=(-0.3, 0.5))


def _step(rng: np.random.Generator, onset: float, size: float = 3) -> tuple[Floats, Truths]:
    spikes = excited(rng, _bursts(rng), _EVENTS + onset, size, step(0.2))
    return spikes, {"duration": 0.2, "size": size}


def _transient(rng: np.random.Generator, onset: float) -> tuple[Floats, Truths]:
    order, constant = int(rng.integers(1, 3)), rng.uniform(0.003, 0.015)
    spikes = excited(rng, _poisson(rng), _EVENTS + onset, 1, transient(constant, order))
    return spikes, {"peak_latency": onset + constant * (order - 1)}


def _suppression(rng: np.random.Generator, onset: float) -> tuple[Floats, Truths]:
    spikes = suppressed(rng, _poisson(rng, 20), _EVENTS + onset, 0.75, 0.2)
    return spikes, {"duration": 0.2, "size": -3}


def _ramp(rng: np.random.Generator, onset: float) -> tuple[Floats, Truths]:
    lags = ramp(rng.uniform(0.03, 0.2), 0.5)
    return excited(rng, _poisson(rng), _EVENTS + onset, 12, lags), {}


def _tagged(rng: np.random.Generator, onset: float) -> tuple[Floats, Truths]:
    """One spike after four pulses in five, with a jitter of 0.5 ms."""
    pulses = _EVENTS[rng.random(len(_EVENTS)) < 0.8]
    evoked = pulses + onset / 20 + rng.normal(0, 0.0005, len(pulses))
    truths = {"first_spike_latency": onset / 20, "first_spike_jitter": 0.0005, "reliability": 0.8}
    spikes = np.round(30_000 * np.sort(np.r_[_poisson(rng, 3), evoked])) / 30_000
    return spikes, truths | {"latency": np.nan, "peak_latency": onset / 20}


def _at_once(rng: np.random.Generator) -> pd.DataFrame:
    """Only the trials' spikes were kept, so nothing shows the rest before an immediate response."""
    trials, onsets = (
        pd.DataFrame({"start": _EVENTS, "stop": _EVENTS + 0.5}),
        rng.random(_UNITS) ** 2 / 20,
    )
    spikes, truths = {}, {}
    for unit, onset in enumerate(onsets):
        times = excited(rng, _poisson(rng), _EVENTS + onset, 2, step(rng.uniform(0.05, 0.3)))
        times = excited(rng, times, _EVENTS + 0.4, rng.choice([0, 1.5]), step(0.1))
        spikes[str(unit)] = times[(times - _EVENTS[0]) % 1.5 < 0.5]
        truths[str(unit)] = {"latency": onset}
    keys: dict[str, Any] = {"window": (0, 0.5), "resamples": 39, "seed": int(rng.integers(2**31))}
    recording = Recording.from_data(spikes=spikes, trials=trials)
    return measured(analyse(recording, method="response", check_convergence=False, **keys), truths)


def _known(
    rng: np.random.Generator,
    unit: Callable[[np.random.Generator, float], tuple[Floats, Truths]],
    **keys: Any,
) -> pd.DataFrame:
    spikes, truths = {}, {}
    for name, onset in enumerate(rng.uniform(0.04, 0.15, _UNITS)):
        spikes[str(name)], own = unit(rng, onset)
        truths[str(name)] = {"latency": onset} | own
    return measured(analysed(rng, spikes, _EVENTS, **{"resamples": 39} | keys), truths)


_BEFORE = (-0.25, 0)
_RUNS: dict[str, Callable[[np.random.Generator], pd.DataFrame]] = {
    "bursts on a rate that wanders, with a baseline apart": partial(
        _null, train=_wandering, baseline=(-0.8, -0.4)
    ),
    "motor units on a 1 ms clock, with periodic events": partial(
        _null,
        train=_motor_unit,
        events=2 + 0.5 * np.arange(120),
        window=(0, 0.25),
        baseline=_BEFORE,
    ),
    "events in bouts, whose windows overlap": _in_bouts,
    "6 trials of a bursting unit, auto": partial(
        _null, train=_bursts, events=_EVENTS[:6], resamples="auto", max_resamples=1000
    ),
    "a step of 200 ms in a bursting unit": partial(_known, unit=_step, baseline=_BEFORE),
    "a brief peak": partial(_known, unit=_transient),
    "a suppression of 200 ms": partial(_known, unit=_suppression, window=(-0.2, 0.5)),
    "a ramp of 30 to 200 ms": partial(_known, unit=_ramp, baseline=_BEFORE),
    "optotagging": partial(_known, unit=_tagged, window=(0, 0.02), baseline=(-0.05, 0)),
}
CASES = [
    *(Case("response", name, run, _UNITS) for name, run in _RUNS.items()),
    Case(
        "response",
        "an onset of 0 to 50 ms, and no time before it",
        _at_once,
        _UNITS,
        warnings=("needs_baseline",),
    ),
]
