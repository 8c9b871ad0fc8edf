"""Place fields over 40 s of running, about 16 passes, compared at 10 and 30 s.

The run is short and the steps are long because each data set is refitted 158 times.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.analyses.in_memory import analyse
from spikeboot.analyses.place_field.settings import Settings
from spikeboot.arrays import Floats
from spikeboot.calibration.measure import Case, as_rows, coverage, rejections
from spikeboot.recording.model import Recording
from spikeboot.simulate.track_running import PlaceCell, Run, run_laps

_UNITS_PER_RUN = 50
_STEP, _LENGTH = 0.01, 100
_POINTS: dict[str, dict[str, float]] = {
    "spatial": {"centre": 50, "flank": 37, "outside": 10},
    "temporal": {"10 ms": 0.01, "100 ms": 0.1},
}
_SETTINGS: dict[str, Any] = {
    "method": "place_field",
    "knots": (13, 35),
    "bin_width": _STEP,
    "resamples": 79,
}


@dataclass(frozen=True)
class Study:
    cell: PlaceCell
    duration: float = 40

    def run(self, rng: np.random.Generator) -> pd.DataFrame:
        run = run_laps(rng, self.duration, length=_LENGTH, crossing=2.5)
        spikes = {str(unit): self.cell.spikes(rng, run, _STEP) for unit in range(_UNITS_PER_RUN)}
        position = pd.DataFrame({"time": run.time, "x": run.x})
        tables = analyse(
            Recording.from_data(spikes=spikes, position=position),
            seed=int(rng.integers(2**31)),
            check_convergence=False,
            times=[self.duration / 4, 3 * self.duration / 4],
            **_SETTINGS,
        )
        rows = dict(list(tables.summary.assign(term=None).groupby("statistic")))
        curves = tables.curves[tables.curves["term"] == f"{self.duration / 4:g}"]
        cell = self.cell
        scores = [
            rejections(rows["spatial_change"], null=len({*cell.centre}) == len({*cell.peak}) == 1),
            rejections(rows["temporal_change"], null=len({*(cell.rhythm or [0])}) == 1),
            # Gains that differ between passes are outside the model.
            rejections(rows["ks"], null=not cell.gain_sd),
        ]
        scales = {unit: self._scale(train, run) for unit, train in spikes.items()}
        for spline in _POINTS:
            scores += self._coverage(spline, curves[curves["curve"] == spline], scales)
        return pd.concat(scores)

    def _scale(self, spikes: Floats, run: Run) -> float:
        times = np.arange(_STEP / 2, self.duration, _STEP)
        return self.cell.scale(spikes, times, np.interp(times, run.time, run.x), 0.25)

    def _coverage(
        self, spline: str, curves: pd.DataFrame, scales: dict[str, float]
    ) -> list[pd.DataFrame]:
        scale = curves["unit"].map(scales) ** (1 if spline == "spatial" else -1)
        truth = getattr(self.cell, spline)(curves["x"], 0.25) * scale
        points = as_rows(curves, spline, Settings.notes).assign(truth=truth)
        scores = []
        for term, x in _POINTS[spline].items():
            nearest = points.assign(term=term, away=(points["x"] - x).abs()).sort_values("away")
            nearest = nearest.drop_duplicates("unit")
            scores.append(coverage(nearest, nearest["truth"]))
        # A band holds if it does where it comes nearest to missing.
        margin = np.minimum(truth - points["band_low"], points["band_high"] - truth)
        worst = points.assign(margin=margin).sort_values("margin").drop_duplicates("unit")
        band = worst.assign(term="band", ci_low=worst["band_low"], ci_high=worst["band_high"])
        return [*scores, coverage(band, band["truth"])]


def _cell(peak: float, centre: tuple[float, float] = (50, 50), **rest: Any) -> PlaceCell:
    return PlaceCell(centre, (peak, peak), width=10, **rest)


_STUDIES = {
    "a steady field, 150 spikes": (Study(_cell(26)), ()),
    "bursts and theta": (Study(_cell(16, rhythm=(2, 2))), ()),
    "25 spikes in 8 passes": (Study(_cell(8), duration=20), ("few_spikes",)),
    "rates that vary by 50% between passes": (Study(_cell(26, gain_sd=0.5)), ("overdispersed",)),
    "a field that moves by one SD between the times": (Study(_cell(26, (40, 60))), ()),
}
CASES = [
    Case("place_field", name, study.run, _UNITS_PER_RUN, warnings)
    for name, (study, warnings) in _STUDIES.items()
]
