"""Writes the curves a few pairs at a time, and keeps their means for each level."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spikeboot.analyses.core.results import Labels, Results
from spikeboot.analyses.synchrony.inputs import Members, Trials
from spikeboot.arrays import Floats
from spikeboot.methods.synchrony.curves import Sweep, unit_pairs
from spikeboot.methods.synchrony.projection import mean_present


class CurveWriter:
    def __init__(
        self,
        results: Results,
        units: Sequence[str],
        sweep: Sweep,
        trials: Trials,
        members: Members,
        trial_curves: bool,
    ) -> None:
        self._results, self._units, self._sweep, self._trials = results, units, sweep, trials
        self._trial_curves = trial_curves
        self._in_condition = np.eye(len(trials.names))[trials.conditions].T
        self._fires = sweep.spike_counts @ self._in_condition.T > 0
        factor = members.factor
        self._level_names: Sequence[str | None] = factor.names if factor else [None]
        self._levels = np.full(len(sweep.pairs), -1)
        self._levels[members.among(sweep.pairs)] = (
            factor.level_of(unit_pairs(len(factor.kinds))) if factor else 0
        )
        shape = (len(self._level_names), len(trials.names), len(sweep.times))
        self._level_sums, self._level_counts = np.zeros((2, *shape))

    def add(self, rows: slice, curves: Floats) -> None:
        """`curves` is (pairs, trials, times) for those rows of the sweep's pairs."""
        present, levels = ~np.isnan(curves), self._levels[rows]
        sums = self._in_condition @ np.where(present, curves, 0.0)
        counts = self._in_condition @ present
        in_level = levels == np.arange(len(self._level_names))[:, None]
        self._level_sums += np.tensordot(in_level, sums, 1)
        self._level_counts += np.tensordot(in_level, counts, 1)
        with np.errstate(invalid="ignore"):
            means = sums / counts
        overall = mean_present(means, axis=2)
        used = (present.any(axis=2) @ self._in_condition.T).astype(int)
        gappy = ~present.all(axis=2) @ self._in_condition.T > 0
        for index, pair in enumerate(self._sweep.pairs[rows]):
            level = self._level_names[levels[index]] if levels[index] >= 0 else None
            labels = Labels(unit=self._units[pair[0]], unit2=self._units[pair[1]], term=level)
            for condition, name in enumerate(self._trials.names):
                at = index, condition
                empty = "no_spike_pairs" if self._fires[pair, condition].all() else "no_spikes"
                common: dict = {**labels, "group": name, "status": "ok" if used[at] else empty}
                common["flags"] = ["missing_windows"] if used[at] and gappy[at] else []
                self._results.add_row("mean_iccsi", estimate=overall[at], n=used[at], **common)
                self._add_curve("iccsi_mean", means[at], **common)
            if self._trial_curves:
                self._add_trials(curves[index], present[index].any(axis=1), labels)

    def _add_trials(self, curves: Floats, used: np.ndarray, labels: Labels) -> None:
        trials = self._trials
        for curve, trial, code, ok in zip(curves, trials.ids, trials.conditions, used, strict=True):
            status = "ok" if ok else "no_spike_pairs"
            group = trials.names[code]
            self._add_curve("iccsi", curve, **labels, trial=trial, group=group, status=status)

    def add_level_means(self) -> None:
        with np.errstate(invalid="ignore"):
            means = self._level_sums / self._level_counts
        for level, by_condition in zip(self._level_names, means, strict=True):
            for name, curve in zip(self._trials.names, by_condition, strict=True):
                status = "no_spike_pairs" if np.isnan(curve).all() else "ok"
                self._add_curve("iccsi_level", curve, term=level, group=name, status=status)

    def _add_curve(self, name: str, values: Floats, **rest: Any) -> None:
        self._results.add_curve(name, x=self._sweep.times, estimate=values, **rest)
