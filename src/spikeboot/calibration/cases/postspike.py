"""Post-spike tests, bands and measures, on motor-unit EMG that shares a drive with the cells."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from spikeboot.analyses.in_memory import Tables, analyse
from spikeboot.analyses.postspike.settings import Settings
from spikeboot.arrays import Floats
from spikeboot.calibration.measure import Case, as_rows, coverage, rejections
from spikeboot.methods.postspike.contrast_tests import FIXED_WINDOW_TESTS
from spikeboot.methods.postspike.measures import MEASURES, Ruler
from spikeboot.recording.model import Emg, Recording
from spikeboot.simulate.emg import Connection, motor_unit_emg, renewal_spikes, task_drive
from spikeboot.simulate.spikes import burst_spikes, poisson_spikes

_RATE = 1000
_UNITS, _MUSCLES = 10, 5
_SETTINGS: dict[str, Any] = {"method": "postspike", "resamples": 99, "diagnostics": "none"}


@dataclass(frozen=True)
class Study:
    """Cells and muscles that are independent given the drive, unless `depth` connects them."""

    firing: Literal["poisson", "bursts", "regular"] = "poisson"
    rate: float = 20
    duration: float = 20
    drive: dict[str, float] = field(default_factory=lambda: {"tone": 1.0})
    step: float | None = None
    """In place of `drive`: the seconds between sudden steps of the drive, up and down eightfold."""
    depth: float = 0.0
    latency: float = 0.011
    settings: dict[str, Any] = field(default_factory=dict)

    def _train(self, rng: np.random.Generator, drive: Floats) -> Floats:
        if self.firing == "regular":
            return renewal_spikes(rng, np.cumsum(self.rate * drive) / _RATE, _RATE, 20)
        if self.firing == "bursts":
            onsets = poisson_spikes(rng, self.rate / 4 * drive, 1 / _RATE)
            return burst_spikes(rng, onsets, 4)
        return poisson_spikes(rng, self.rate * drive, 1 / _RATE)

    def recording(self, rng: np.random.Generator) -> Recording:
        drive = task_drive(rng, self.duration, _RATE, **self.drive)
        if self.step:
            times = np.cumsum(self.step * rng.uniform(0.7, 1.3, int(2 * self.duration / self.step)))
            drive = np.where(np.searchsorted(times, np.arange(len(drive)) / _RATE) % 2, 16, 2) / 9
        trains = [self._train(rng, drive) for _ in range(_UNITS)]
        cells = [Connection(train, self.depth, self.latency) for train in trains if self.depth]
        muscles = {str(m): motor_unit_emg(rng, drive, _RATE, cells) for m in range(_MUSCLES)}
        emg = Emg.from_arrays(muscles, rate=_RATE)
        return Recording.from_data(spikes=dict(enumerate(trains)), emg=emg)

    def analyse(self, rng: np.random.Generator) -> Tables:
        settings, seed = _SETTINGS | self.settings, int(rng.integers(2**31))
        return analyse(self.recording(rng), seed=seed, check_convergence=False, **settings)

    def run(self, rng: np.random.Generator) -> pd.DataFrame:
        tables = self.analyse(rng)
        tests = scored_tests(tables.summary, null=not self.depth)
        return tests if self.depth else pd.concat([tests, *_bands(tables.curves)])


def scored_tests(summary: pd.DataFrame, *, null: bool) -> pd.DataFrame:
    rows = summary[summary["statistic"].isin([*FIXED_WINDOW_TESTS, "scan"])]
    # Any of these p-values can be small, however few the resamples. Scans that drew none are those
    # with the smallest, so the strict level must not be judged on them alone.
    return rejections(rows.assign(n_resamples=np.nan), null=null)


def _bands(curves: pd.DataFrame) -> list[pd.DataFrame]:
    """Whether the SpTA is in the pointwise band at 11 ms, and the simultaneous one throughout."""
    spta = curves["estimate"][curves["curve"] == "spta"].to_numpy()
    rows = curves[curves["curve"] == "baseline"].assign(spta=spta).reset_index(drop=True)
    rows = as_rows(rows, "baseline", Settings.notes)
    at = rows[np.isclose(rows["x"], 0.011)]
    margin = np.minimum(spta - rows["band_low"], rows["band_high"] - spta)
    worst = rows.loc[margin.groupby([rows["unit"], rows["channel"]]).idxmin()]
    worst = worst.assign(ci_low=worst["band_low"], ci_high=worst["band_high"])
    return [
        coverage(at.assign(variant="pointwise"), at["spta"]),
        coverage(worst.assign(variant="simultaneous"), worst["spta"]),
    ]


@dataclass(frozen=True)
class Measured:
    """One connected cell and muscle a data set. Truth is the average of far more spikes."""

    depth: float
    duration: float

    def recording(self, rng: np.random.Generator, name: str, duration: float) -> Recording:
        drive = np.ones(round(duration * _RATE))
        spikes = poisson_spikes(rng, 40 * drive, 1 / _RATE)
        cell = Connection(spikes, self.depth)
        muscle = motor_unit_emg(rng, drive, _RATE, [cell], n_motor_units=20)
        emg = Emg.from_arrays({"1": muscle}, rate=_RATE)
        return Recording.from_data(name, spikes={"1": spikes}, emg=emg)

    @cached_property
    def _truth(self) -> Floats:
        """The expected SpTA, and that less its jitter baseline."""
        rng = np.random.default_rng(0)
        recordings = [self.recording(rng, str(index), 100) for index in range(100)]
        settings = _SETTINGS | {"resamples": 1, "scan_widths": [0.01]}
        return _detrended(analyse(recordings, check_convergence=False, **settings)).mean(axis=0)

    def run(self, rng: np.random.Generator) -> pd.DataFrame:
        recordings = [self.recording(rng, str(index), self.duration) for index in range(_UNITS)]
        settings = _SETTINGS | {"resamples": 399, "scan_widths": [0.008]}
        seed = int(rng.integers(2**31))
        tables = analyse(recordings, seed=seed, check_convergence=False, **settings)
        ruler = Ruler(np.arange(-30, 50) / _RATE, slice(0, 20), slice(36, 46), np.sign(self.depth))
        spta, detrended = self._truth[:, None]
        true = ruler.excursions(detrended), spta[:, ruler.reference].mean(axis=1)
        # Onset and offset are where the true curve crosses the threshold that the data set gave.
        thresholds = 2 * _detrended(tables)[:, 1, ruler.reference].std(axis=1, ddof=1)
        truths = np.hstack([ruler.measure(*true, threshold) for threshold in thresholds])
        rows = tables.summary[tables.summary["statistic"].isin(MEASURES)]
        truth = truths[rows["statistic"].map(MEASURES.index), rows["recording"].astype(int)]
        return coverage(rows, truth)


def _detrended(tables: Tables) -> Floats:
    """(pairs, 2, lags): each SpTA, and that less its exact baseline."""
    spta, baseline = (
        tables.curves["estimate"][tables.curves["curve"] == name].to_numpy().reshape(-1, 80)
        for name in ("spta", "baseline_exact")
    )
    return np.stack([spta, spta - baseline], axis=1)


_QUICK_DRIVE = {"period": 0.4, "effort_sd": 0.05, "tone": 0.2}
_SUDDEN_DRIVE = {"period": 0.3, "effort_sd": 0.025, "tone": 0.3}
_CURVED = ("curved_baseline", "flattened_baseline")
STUDIES = {
    "Poisson, 20 spikes/s": (Study(), ()),
    "bursts": (Study("bursts"), ("bursts",)),
    "100 spikes/s, regular": (Study("regular", rate=100, duration=8), ()),
    "100 spikes/s, Poisson": (Study(rate=100, duration=8), ()),
    "co-modulated over 50 ms": (Study(drive=_QUICK_DRIVE), _CURVED),
    "co-modulated over 25 ms": (Study(duration=10, drive=_SUDDEN_DRIVE), _CURVED),
    "a shared step every 0.4 s": (Study(step=0.4), _CURVED),
    "a shared step every 0.2 s": (Study(step=0.2), _CURVED),
    "40 spikes": (Study(rate=2, duration=20), ()),
    "2,500 spikes, `auto` resamples": (
        Study(rate=50, duration=50, settings={"resamples": "auto"}),
        (),
    ),
    "17,000 spikes, `auto` resamples": (
        Study(rate=170, duration=100, settings={"resamples": "auto"}),
        (),
    ),
    "thresholded snippets": (
        Study(duration=15, settings={"threshold": {"kind": "mean", "quiet": [0, 10]}}),
        (),
    ),
    "an effect at 11 ms": (Study(depth=0.3), ()),
    "an effect at 22 ms": (Study(depth=0.3, latency=0.022), ()),
}
CASES = [
    Case("postspike", name, study.run, _UNITS * _MUSCLES, warnings)
    for name, (study, warnings) in STUDIES.items()
]
CASES += [
    Case("postspike", f"measures of {name}", study.run, _UNITS)
    for name, study in {
        "a clear peak": Measured(1.8, 20),
        "a faint trough": Measured(-0.5, 10),
    }.items()
]
