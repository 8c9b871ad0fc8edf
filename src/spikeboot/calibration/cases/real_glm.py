"""The GLM on real spike trains, which no model fits.

An invented covariate, factor or signal has a coefficient of 0. For rates and history, trials are
dealt at random from a long recording, whose whole fit is then the truth.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd

from spikeboot.analyses.in_memory import Tables, analyse
from spikeboot.arrays import Floats
from spikeboot.calibration.cases.glm import score_curves, score_rates
from spikeboot.calibration.measure import Case, coverage, rejections
from spikeboot.calibration.real_trains import TUNED_ON, real_trains
from spikeboot.methods.glm.inference import ENOUGH_TRIALS
from spikeboot.methods.shared.binning import count_in_windows, split_by_windows
from spikeboot.recording.model import Emg, Recording

LEAST_SPIKES = 200
_MOST_UNITS = 7
_PAST = 0.1
_SIGNAL_RATE = 5
_NELPY, _KILOSORT, _LOCUST = "nelpy-linear-track", "kilosort4", "pouzat-locust"
_SPANS = {_NELPY: (4400.0, 6350.0), _KILOSORT: (0.0, 90.0)}
_ODOUR = 30.0 * np.arange(25) + 9.5
"""When the locust's trials begin: a second before the units respond."""


def _fit(recording: Recording, **settings: Any) -> Tables:
    """The tests of fit aren't scored, so one replicate will do, unless they choose the limits."""
    few = recording.has("trials") and len(recording.trials) < ENOUGH_TRIALS
    settings |= {"max_resamples": 299} if few or "limits" in settings else {"resamples": 1}
    return analyse(recording, method="glm", check_convergence=False, **settings)


def _active(dataset: str, starts: Floats, seconds: float, least: float) -> list[str]:
    return [
        unit
        for unit, times in real_trains(dataset).items()
        if count_in_windows(times, starts, starts + seconds).sum() >= least
    ]


def _some(rng: np.random.Generator, units: list[str]) -> list[str]:
    return [units[index] for index in np.sort(rng.permutation(len(units))[:_MOST_UNITS])]


def _noise(rng: np.random.Generator, n: int, memory: float) -> Floats:
    """With an SD of 1, and a correlation that falls to 1/e in `memory` samples."""
    from scipy.signal import lfilter

    kept = np.exp(-1 / memory)
    values = rng.normal(size=n)
    values[1:] *= np.sqrt(1 - kept**2)
    return lfilter([1], [1, -kept], values)


@dataclass(frozen=True)
class Invented:
    """Terms that have nothing to do with the firing."""

    dataset: str
    n_trials: int
    seconds: float
    design: Literal["interleaved", "drifting", "no trials"] = "interleaved"
    anywhere: bool = False
    """Whether the locust's trials begin at any time before or after the odour."""

    def starts(self, rng: np.random.Generator) -> Floats:
        if self.dataset == _LOCUST:
            return _ODOUR[: self.n_trials] + (rng.uniform(-9, 16) if self.anywhere else 0)
        first, last = _SPANS[self.dataset]
        offsets = (self.seconds + _PAST) * np.arange(self.n_trials) + _PAST
        return rng.uniform(first, last - offsets[-1] - self.seconds) + offsets

    def run(self, rng: np.random.Generator) -> pd.DataFrame:
        n, units = self.n_trials, list[str]()
        while not units:
            starts = self.starts(rng)
            units = _some(rng, _active(self.dataset, starts, self.seconds, LEAST_SPIKES))
        n_samples = int((np.ptp(starts) + self.seconds) * _SIGNAL_RATE) + 1
        columns = {"factor": rng.permutation(n) % 2, "covariate": rng.normal(size=n)}
        settings: dict[str, Any] = {
            "factors": "factor",
            "covariates": "covariate",
            "signals": {"signal": 0},
        }
        memory = 0.3 * _SIGNAL_RATE
        if self.design == "drifting":
            blocks = (np.arange(n) * rng.choice([2, 4, 6]) // n) % 2
            columns, memory = (
                {"factor": blocks, "covariate": rng.normal(size=n).cumsum()},
                n_samples / 10,
            )
        channels = {name: _noise(rng, n_samples, memory) for name in ("signal", "pace")}
        sources = {
            "trials": pd.DataFrame({"start": starts, "stop": starts + self.seconds, **columns})
        }
        if self.design == "no trials":
            sources, settings = (
                {},
                {"signals": {"signal": 0}, "behaviour": {"pace": {"knots": 4}}, "folds": 5},
            )
        tables = _fit(
            Recording.from_data(
                spikes={unit: real_trains(self.dataset)[unit] for unit in units},
                signals=Emg.from_arrays(channels, rate=_SIGNAL_RATE, start=starts[0]),
                **sources,
            ),
            **settings,
        )
        summary = tables.summary
        rows = summary[summary["statistic"].str.match("covariate|signal")]
        rows = rows.assign(term=rows["term"].str.partition(":")[0].where(rows["channel"].isna()))
        scores = [coverage(rows, 0.0), rejections(rows, null=True)]
        if "behaviour" in settings:
            held = summary.query("statistic == 'held_out_gain' and term != 'history'")
            scores += [
                rejections(held, null=True),
                *score_curves(tables.curves, "behaviour", 1, rng),
            ]
        return pd.concat(scores)


@dataclass(frozen=True)
class Dealt:
    """Trials drawn with replacement, each with the spikes just before it."""

    dataset: str
    n_trials: int
    seconds: float

    def _pool(self) -> Floats:
        if self.dataset == _LOCUST:
            return _ODOUR
        first, last = _SPANS[self.dataset]
        return np.arange(first + _PAST, last - self.seconds, self.seconds + _PAST)

    def _tables(self, units: list[str], starts: Floats) -> Tables:
        length, spikes = self.seconds + _PAST, {}
        laid = np.ceil(2 * length) * np.arange(len(starts))
        for unit in units:
            trains = split_by_windows(
                real_trains(self.dataset)[unit], starts - _PAST, starts + self.seconds
            )
            spikes[unit] = np.concatenate(
                [train + by for train, by in zip(trains, laid - starts + _PAST, strict=True)]
            )
        trials = pd.DataFrame({"start": laid, "stop": laid + length})
        return _fit(Recording.from_data(spikes=spikes, trials=trials), window=[_PAST, length])

    def run(self, rng: np.random.Generator) -> pd.DataFrame:
        pool = self._pool()
        least = LEAST_SPIKES * len(pool) / self.n_trials
        units = _some(rng, _active(self.dataset, pool, self.seconds, least))
        history, rates = (
            np.array(part) for part in zip(*(_truth(self, unit) for unit in units), strict=True)
        )
        tables = self._tables(units, rng.choice(pool, self.n_trials))
        scores = score_rates(tables.curves, rates, rng)
        for name in ("history", "history_fisher"):
            rows = tables.summary[tables.summary["statistic"] == name]
            scores.append(coverage(rows.assign(term=None), history.ravel()))
        return pd.concat(scores)


@dataclass(frozen=True)
class Uncoupled:
    """Another unit's spikes are turned round within each trial. The two units still share their
    changes of rate from trial to trial, but no timing."""

    dataset: str
    n_trials: int
    seconds: float

    def run(self, rng: np.random.Generator) -> pd.DataFrame:
        units, trains = list[str](), real_trains(self.dataset)
        while len(units) < 2:
            starts = Invented(self.dataset, self.n_trials, self.seconds, anywhere=True).starts(rng)
            units = _some(rng, _active(self.dataset, starts, self.seconds, LEAST_SPIKES))
        other, length = units.pop(rng.integers(len(units))), self.seconds + _PAST
        opens = starts - _PAST
        turned = [
            first + np.sort((train - first + rng.uniform(0, length)) % length)
            for first, train in zip(
                opens, split_by_windows(trains[other], opens, opens + length), strict=True
            )
        ]
        recording = Recording.from_data(
            spikes={unit: trains[unit] for unit in units} | {other: np.concatenate(turned)},
            trials=pd.DataFrame({"start": opens, "stop": opens + length}),
        )
        summary = _fit(recording, units=units, coupling=other, window=[_PAST, length]).summary
        rows = summary[summary["statistic"].str.match("coupling")]
        return pd.concat([coverage(rows, 0.0), rejections(rows, null=True)])


@dataclass(frozen=True)
class Memoryless:
    """Poisson spikes at the rates of real trials. They predict each other, but have no history."""

    dataset: str
    n_trials: int
    seconds: float
    beside: Literal["", "a factor", "coupling", "long windows", "the bootstrap"] = ""

    def run(self, rng: np.random.Generator) -> pd.DataFrame:
        units, length, spikes = list[str](), self.seconds + _PAST, {}
        while len(units) <= (self.beside == "coupling"):
            starts = Invented(self.dataset, self.n_trials, self.seconds, anywhere=True).starts(rng)
            units = _some(rng, _active(self.dataset, starts, self.seconds, LEAST_SPIKES))
        opens, level = starts - _PAST, np.zeros(self.n_trials, int)
        if self.beside == "a factor":
            level = rng.permutation(self.n_trials) % 2
        for unit in units:
            counts = count_in_windows(real_trains(self.dataset)[unit], opens, opens + length)
            firsts = opens.repeat(rng.poisson(counts * 2**level))
            spikes[unit] = np.sort(firsts + rng.uniform(0, length, len(firsts)))
        trials = pd.DataFrame({"start": opens, "stop": opens + length, "level": level})
        recording = Recording.from_data(spikes=spikes, trials=trials)
        settings: dict[str, dict[str, Any]] = {
            "a factor": {"factors": "level"},
            "coupling": {"coupling": units[0], "units": units[1:]},
            "long windows": {"history": [0, 0.02, 0.1, 0.5]},
            "the bootstrap": {"limits": "parametric"},
        }
        summary = _fit(recording, window=[_PAST, length], **settings.get(self.beside, {})).summary
        rows = summary[summary["statistic"].str.match("history")]
        longest = rows["x"] == rows["x"].max()
        rows = rows.assign(term=np.where(longest, "the longest window", "the others"))
        scores = [coverage(rows, 0.0), rejections(rows, null=True)]
        if self.beside == "a factor":
            scores.append(coverage(summary[summary["statistic"].str.match("covariate")], np.log(2)))
        return pd.concat(scores)


@cache
def _truth(dealt: Dealt, unit: str) -> tuple[Floats, Floats]:
    whole = dealt._tables([unit], dealt._pool())
    history = whole.summary.query("statistic == 'history'")["estimate"]
    return history.to_numpy(), whole.curves.query("curve == 'stimulus'")["estimate"].to_numpy()


def _case(name: str, study: Invented | Dealt | Uncoupled | Memoryless, data_sets: int) -> Case:
    tuned = study.dataset in TUNED_ON
    return Case(
        "glm",
        f"{study.dataset}: {name}",
        study.run,
        _MOST_UNITS,
        data_sets=data_sets,
        data="real, tuned on" if tuned else "real, held out",
    )


_SIZES = {_NELPY: (60, 3.0), _KILOSORT: (40, 1.0), _LOCUST: (25, 3.0)}
_DATA_SETS = {_NELPY: 560, _KILOSORT: 1400, _LOCUST: 560}
"""Units of one Neuropixels probe share their noise, so they err together."""
CASES = [
    *(
        _case(f"invented terms, {n} trials", Invented(name, n, seconds), _DATA_SETS[name])
        for name, (n, seconds) in _SIZES.items()
    ),
    *(
        _case(f"{n} trials dealt at random", Dealt(name, n, seconds), 210)
        for name, (n, seconds) in (_SIZES | {_NELPY: (200, 3.0)}).items()
    ),
    *(
        _case("terms that wander, or come in blocks", Invented(name, n, seconds, "drifting"), 350)
        for name, (n, seconds) in _SIZES.items()
    ),
    _case(
        "terms that wander, or come in blocks, at any time from the odour",
        Invented(_LOCUST, *_SIZES[_LOCUST], "drifting", anywhere=True),
        700,
    ),
    *(
        _case("coupling to a unit that shares only its rate", Uncoupled(name, *size), 700)
        for name, size in (_SIZES | {_NELPY: (200, 1.0), _LOCUST: (25, 2.0)}).items()
    ),
    *(
        _case("no history, at the rates of real trials", Memoryless(name, *size), 700)
        for name, size in (_SIZES | {_NELPY: (200, 1.0), _LOCUST: (25, 2.0)}).items()
    ),
    *(
        _case(
            f"no history, at the rates of real trials of {size[1]} s", Memoryless(name, *size), 350
        )
        for name, size in ((_NELPY, (400, 4.3)), (_KILOSORT, (20, 4.3)), (_KILOSORT, (200, 0.3)))
    ),
    *(
        _case(
            f"no history, at the rates of {one.n_trials} real trials, with {one.beside}", one, 350
        )
        for one in (
            Memoryless(_NELPY, 200, 1.0, "a factor"),
            Memoryless(_KILOSORT, 40, 1.0, "a factor"),
            Memoryless(_LOCUST, 25, 2.0, "a factor"),
            Memoryless(_NELPY, 200, 1.0, "coupling"),
            Memoryless(_KILOSORT, 40, 1.0, "coupling"),
            Memoryless(_KILOSORT, 20, 4.3, "long windows"),
            Memoryless(_LOCUST, 25, 4.3, "long windows"),
            Memoryless(_KILOSORT, 40, 1.0, "the bootstrap"),
        )
    ),
    _case("no history, at the rates of 8 real trials", Memoryless(_KILOSORT, 8, 2.0), 210),
    _case(
        "coupling to a unit that shares only its rate, in trials of 4.3 s",
        Uncoupled(_NELPY, 200, 4.3),
        350,
    ),
    _case("6 trials dealt at random", Dealt(_KILOSORT, 6, 3.0), 210),
    _case("6 trials dealt at random", Dealt(_LOCUST, 6, 8.0), 105),
    _case("invented terms, 6 trials", Invented(_KILOSORT, 6, 3.0), 210),
    *(
        _case("invented terms, no trials", Invented(name, *_SIZES[name], "no trials"), 140)
        for name in (_NELPY, _KILOSORT)
    ),
]
