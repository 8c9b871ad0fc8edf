"""The GLM's limits and tests, on short trials with three pulses, a factor and spike history."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spikeboot.analyses.glm.settings import Settings
from spikeboot.analyses.in_memory import Tables, analyse
from spikeboot.arrays import Floats
from spikeboot.calibration.measure import Case, as_rows, coverage, rejections
from spikeboot.recording.model import Emg, Recording
from spikeboot.simulate.history import spikes_with_history

_UNITS_PER_RUN = 100
_BIN = 0.002
_PULSES = np.array([0.8, 1.4, 0.8])
_EVERY = 2.0
_CHECKS = ("ks", "autocorrelation", "trial_dispersion")
_COEFFICIENTS = ("history", "covariate", "signal", "coupling")
_COUPLING_LAG = 10


@dataclass(frozen=True)
class Study:
    """By default the model is true, and only the history has an effect."""

    rate: float = 20.0
    trials: tuple[int, int] = (8, 8)
    """Of the factor's two levels, which are interleaved."""
    pulse_bins: int = 50
    lags: tuple[int, ...] = (0, 10)
    history: tuple[float, ...] = (-0.4,)
    refit_history: bool = True
    limits: str = "auto"
    resamples: int | str = "auto"
    effect: float = 0.0
    """The coefficient of the factor, and of the inputs."""
    inputs: bool = False
    """Whether the model has a signal and another unit's spikes."""
    gain_sd: float = 0.0
    """The log SD of a gain for each trial, unknown to the model."""
    shared_gain: bool = False
    """Whether the other unit has the same gains."""
    history_modelled: bool = True

    def _simulate(self, rng: np.random.Generator, name: str, n_units: int) -> Recording:
        level = rng.permutation(np.repeat([0, 1], self.trials))
        shape = (len(level), len(_PULSES) * self.pulse_bins)
        gains = rng.lognormal(-(self.gain_sd**2) / 2, self.gain_sd, (n_units, shape[0], 1))
        other = rng.random(shape) < 20 * _BIN * (gains[0] if self.shared_gain else 1)
        signal = rng.integers(-1, 2, (shape[0], shape[1] // 25)).repeat(25, axis=1) / 2
        window = np.append(0, np.ones(_COUPLING_LAG))
        recent = np.array([np.convolve(train, window)[: shape[1]] for train in other])
        drive = np.exp(self.effect * (level[:, None] + self.inputs * (signal + recent)))
        chances = self.rate * _BIN * _PULSES.repeat(self.pulse_bins) * drive * gains
        trains = spikes_with_history(rng, chances, list(self.lags), list(self.history))

        starts = _EVERY * np.arange(shape[0])
        times = starts[:, None] + _BIN * (np.arange(shape[1]) + 0.5)
        spikes = {str(unit): times[train] for unit, train in enumerate(trains)}
        samples = np.pad(signal, ((0, 0), (0, round(_EVERY / _BIN) - shape[1]))).ravel()
        return Recording.from_data(
            name,
            spikes=spikes | {"other": times[other]},
            trials=pd.DataFrame(
                {"start": starts, "stop": starts + shape[1] * _BIN, "level": level}
            ),
            emg=Emg.from_arrays({"signal": samples}, rate=1 / _BIN),
        )

    def tables(self, rng: np.random.Generator) -> Tables:
        # Units that shared their gains would not be independent data sets.
        n_units = 1 if self.shared_gain else _UNITS_PER_RUN
        return analyse(
            [self._simulate(rng, str(i), n_units) for i in range(_UNITS_PER_RUN // n_units)],
            method="glm",
            seed=int(rng.integers(2**31)),
            check_convergence=False,
            units=[str(unit) for unit in range(n_units)],
            bin_width=_BIN,
            pulse_width=self.pulse_bins * _BIN,
            history=[lag * _BIN for lag in self.lags if self.history_modelled],
            refit_history=self.refit_history,
            factors="level",
            coupling_windows=[0, _COUPLING_LAG * _BIN] if self.inputs else None,
            limits=self.limits,
            resamples=self.resamples,
            signals={"signal": 0} if self.inputs else {},
            coupling="other" if self.inputs else None,
        )

    def run(self, rng: np.random.Generator) -> pd.DataFrame:
        tables = self.tables(rng)
        summary, true_model = tables.summary, self.history_modelled and not self.gain_sd
        scores = [rejections(summary[summary["statistic"].isin(_CHECKS)], null=true_model)]
        for statistic, rows in summary.groupby("statistic", sort=False):
            if (name := str(statistic).partition("_")[0]) in _COEFFICIENTS:
                truth = np.resize(self.history if name == "history" else self.effect, len(rows))
                scores += [coverage(rows, truth), rejections(rows, null=not truth.any())]
        if self.history_modelled:  # or else no rate is the true one
            scores += score_rates(tables.curves, self.rate * _PULSES, rng)
        return pd.concat(scores)


def score_rates(
    curves: pd.DataFrame, truth: Floats, rng: np.random.Generator
) -> list[pd.DataFrame]:
    """One pulse of each unit, at random, and whether its band holds them all.

    `truth` is (pulses,) or (units, pulses).
    """
    return [
        score
        for name in ("stimulus", "stimulus_fisher")
        for score in score_curves(curves, name, truth, rng)
    ]


def score_curves(
    curves: pd.DataFrame, name: str, truth: ArrayLike, rng: np.random.Generator
) -> list[pd.DataFrame]:
    rows = curves[(curves["curve"] == name) & (curves["status"] == "ok")].reset_index()
    rows = as_rows(rows, name, Settings.notes)
    rows = rows.assign(recommended=not name.endswith("_fisher"), truth=np.resize(truth, len(rows)))
    margins = np.minimum(rows["truth"] - rows["band_low"], rows["band_high"] - rows["truth"])
    chosen, worst = (
        rows.iloc[order].drop_duplicates(["recording", "unit"])
        for order in (rng.permutation(len(rows)), np.argsort(margins.to_numpy()))
    )
    band = worst.assign(ci_low=worst["band_low"], ci_high=worst["band_high"])
    return [
        coverage(chosen.assign(variant="pointwise"), chosen["truth"]),
        coverage(band.assign(variant="simultaneous"), band["truth"]),
    ]


_MISFIT = ("poor_fit", "overdispersed")
_PAPER: dict[str, Any] = {"limits": "parametric", "resamples": 299}
STUDIES = {
    "5 spikes/s, 2 × 24 trials": (Study(5, (24, 24), lags=(0, 25), history=(0.0,)), ()),
    "60 spikes/s, 2 and 4 trials": (
        Study(60, (2, 4), lags=(0, 2, 10), history=(-1, 0.2), resamples=299),
        (),
    ),
    "history fixed": (Study(refit_history=False, **_PAPER), ("history_fixed",)),
    "effects of a factor, a signal and a unit": (Study(15, effect=0.35, inputs=True), ()),
    "mild overdispersion; 2 × 12 trials": (Study(30, (12, 12), gain_sd=0.3), _MISFIT),
    "overdispersion, co-modulation; 2 × 12 trials": (
        Study(30, (12, 12), gain_sd=0.6, inputs=True, shared_gain=True),
        _MISFIT,
    ),
    "bursts left out of the model; 8 and 16 trials": (
        Study(12, (8, 16), lags=(0, 3), history=(1.2,), history_modelled=False),
        _MISFIT,
    ),
}
CASES = [
    Case("glm", name, study.run, _UNITS_PER_RUN, warnings)
    for name, (study, warnings) in STUDIES.items()
]
