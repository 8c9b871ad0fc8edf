"""A rat on a linear track, and place cells whose true intensity is known."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats

FRAME_RATE = 30
_REFRACTORY, _BURST, _THETA = 0.002, 0.008, 0.125


@dataclass(frozen=True)
class Run:
    """Position on each video frame, and the number of the pass that it belongs to."""

    time: Floats
    x: Floats
    passes: Floats


def run_laps(
    rng: np.random.Generator, duration: float, *, length: float, crossing: float, rest: float = 0.0
) -> Run:
    """Back and forth, taking about `crossing` seconds each way and `rest` at each end."""
    time = np.arange(round(duration * FRAME_RATE) + 1) / FRAME_RATE
    n = int(2 * duration / crossing) + 2
    spans = np.column_stack([crossing * rng.uniform(0.8, 1.2, n), rest * rng.uniform(0.5, 1.5, n)])
    progress = np.interp(time, np.r_[0, spans.cumsum()], np.arange(1, 2 * n + 2) // 2)
    return Run(time, length * (1 - np.cos(np.pi * progress)) / 2, np.floor(progress))


@dataclass(frozen=True)
class PlaceCell:
    """A Gaussian field. Each pair holds a value at the start and at the end of the run."""

    centre: tuple[float, float]
    peak: tuple[float, float]
    width: float
    background: float = 0.2
    rhythm: tuple[float, float] | None = None
    """The strength of bursts and of theta, after a refractory period. None is Poisson firing."""
    gain_sd: float = 0.0
    """Of a factor drawn for each pass."""

    def spatial(self, x: ArrayLike, progress: float | Floats) -> Floats:
        """Spikes/s, `progress` of the way through the run."""
        centre, peak = (np.interp(progress, (0, 1), ends) for ends in (self.centre, self.peak))
        return self.background + peak * np.exp(-0.5 * ((np.asarray(x) - centre) / self.width) ** 2)

    def temporal(self, lag: ArrayLike, progress: float | Floats) -> Floats:
        """The factor for `lag` seconds since the last spike."""
        lag = np.asarray(lag, dtype=float)
        if self.rhythm is None:
            return np.ones(lag.shape)
        burst, theta = (np.exp(-0.5 * (np.log10(lag / at) / 0.2) ** 2) for at in (_BURST, _THETA))
        strength = np.interp(progress, (0, 1), self.rhythm)
        return (1 + strength * (burst + theta / 3)) / (1 + (_REFRACTORY / lag) ** 4)

    def spikes(self, rng: np.random.Generator, run: Run, step: float = 0.002) -> Floats:
        """At the middles of steps, by thinning, which shares nothing with the filter's sampler."""
        times, rates = self._along(run, step)
        if variance := self.gain_sd**2:
            gains = rng.gamma(1 / variance, variance, int(run.passes[-1]) + 1)
            rates = rates * gains[run.passes[(times * FRAME_RATE).astype(int)].astype(int)]
        # A step fires if the temporal factor exceeds this.
        needed = rng.random(len(times)) / (rates * step)
        if self.rhythm is None:
            return times[needed < 1]
        kept, possible = [-1e3], needed < 1 + 1.01 * max(self.rhythm)
        for time, least in zip(times[possible].tolist(), needed[possible], strict=True):
            if least < self.temporal(time - kept[-1], time / run.time[-1]):
                kept.append(time)
        return np.array(kept[1:])

    def scale(self, spikes: Floats, times: Floats, x: Floats, progress: float) -> float:
        """The temporal factor's mean over those times and places, which the analysis makes 1."""
        lags = times - np.r_[-1e3, spikes][np.searchsorted(spikes, times - 1e-9)]
        weights = self.spatial(x, np.linspace(0, 1, len(x)))
        return float(np.average(self.temporal(lags, progress), weights=weights))

    def _along(self, run: Run, step: float) -> tuple[Floats, Floats]:
        times = (np.arange(int(run.time[-1] / step)) + 0.5) * step
        return times, self.spatial(np.interp(times, run.time, run.x), times / run.time[-1])


def write_session(folder: Path, run: Run, spikes: Mapping[str, Floats]) -> None:
    pd.DataFrame({"time": run.time, "x": run.x}).round(5).to_csv(
        folder / "position.csv", index=False
    )
    table = pd.concat(pd.DataFrame({"unit": unit, "time": t}) for unit, t in spikes.items())
    table.to_csv(folder / "spikes.csv", index=False, float_format="%.4f")
