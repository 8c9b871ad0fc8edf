"""Writes the curves a few pairs at a time, and keeps their means for each level."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from spikeboot.analyses.core.results import Labels, Results
from spikeboot.analyses.synchrony.inputs import Members, Trials
from spikeboot.arrays import Floats, Ints
from spikeboot.methods.synchrony.curves import PairCurves, Sweep, unit_pairs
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
        self._has_predictor = self._in_condition.sum(axis=1) > 1
        self._fires = sweep.spike_counts @ self._in_condition.T > 0
        factor = members.factor
        self._level_names: Sequence[str | None] = factor.names if factor else [None]
        self._levels = np.full(len(sweep.pairs), -1)
        self._levels[members.among(sweep.pairs)] = (
            factor.level_of(unit_pairs(len(factor.kinds))) if factor else 0
        )
        shape = (2, len(self._level_names), len(trials.names), len(sweep.times))
        self._level_sums, self._level_counts = np.zeros((2, *shape))
        """Of the index, and of the predictor."""

    def add(self, rows: slice, curves: PairCurves) -> None:
        """`curves` are those of these rows of the sweep's pairs."""
        pairs, levels = self._sweep.pairs[rows], self._levels[rows]
        both = np.stack([curves.index, curves.predictor])
        present = ~np.isnan(both)
        sums, counts = (
            self._in_condition @ np.where(present, both, 0.0),
            self._in_condition @ present,
        )
        in_level = levels == np.arange(len(self._level_names))[:, None]
        for totals, values in ((self._level_sums, sums), (self._level_counts, counts)):
            totals += np.tensordot(in_level, values, (1, 1)).swapaxes(0, 1)
        with np.errstate(invalid="ignore"):
            means = sums / counts
        overall = mean_present(means, axis=3)
        excess = mean_present(means[0] - means[1], axis=2)
        used = (present.any(axis=3) @ self._in_condition.T).astype(int)
        gappy = ~present[0].all(axis=2) @ self._in_condition.T > 0
        observed = self._sweep.observed_trials(pairs) @ self._in_condition.T > 0
        for index, pair in enumerate(pairs):
            level = self._level_names[levels[index]] if levels[index] >= 0 else None
            labels = Labels(unit=self._units[pair[0]], unit2=self._units[pair[1]], term=level)
            for condition, name in enumerate(self._trials.names):
                at = index, condition
                empty = "no_spike_pairs" if self._fires[pair, condition].all() else "no_spikes"
                status = "ok" if used[0][at] else empty if observed[at] else "no_trials"
                common: dict = {**labels, "group": name, "status": status}
                common["flags"] = ["missing_windows"] if used[0][at] and gappy[at] else []
                self._results.add_row(
                    "mean_iccsi", estimate=overall[0][at], n=used[0][at], **common
                )
                self._add_curve("iccsi_mean", means[0][at], **common)
                given = self._has_predictor[condition] and used[1][at]
                if status == "ok" and not given:
                    common["status"] = "no_shift_predictor"
                for statistic, values in (("shift_predictor", overall[1]), ("excess", excess)):
                    estimate = values[at] if given else None
                    row = common | {"estimate": estimate, "n": used[1][at] * bool(given)}
                    self._results.add_row(f"mean_{statistic}", **row)
                self._add_curve("shift_predictor", means[1][at] if given else np.nan, **common)
            if self._trial_curves:
                self._add_trials(curves.index[index], pair, labels)

    def _add_trials(self, curves: Floats, pair: Ints, labels: Labels) -> None:
        trials, used = self._trials, ~np.isnan(curves).all(axis=1)
        observed = used if used.all() else self._sweep.observed_trials(pair[None])[0]
        statuses = np.where(used, "ok", np.where(observed, "no_spike_pairs", "no_trials")).tolist()
        for curve, trial, code, status in zip(
            curves, trials.ids, trials.conditions, statuses, strict=True
        ):
            group = trials.names[code]
            self._add_curve("iccsi", curve, **labels, trial=trial, group=group, status=status)

    def add_level_means(self) -> None:
        with np.errstate(invalid="ignore"):
            means = self._level_sums / self._level_counts
        means[1][:, ~self._has_predictor] = np.nan
        kinds = (("iccsi_level", "no_spike_pairs"), ("shift_predictor_level", "no_shift_predictor"))
        for (kind, empty), by_level in zip(kinds, means, strict=True):
            for level, by_condition in zip(self._level_names, by_level, strict=True):
                for name, curve in zip(self._trials.names, by_condition, strict=True):
                    status = empty if np.isnan(curve).all() else "ok"
                    self._add_curve(kind, curve, term=level, group=name, status=status)

    def _add_curve(self, name: str, values: Floats | float, **rest: Any) -> None:
        self._results.add_curve(name, x=self._sweep.times, estimate=values, **rest)
