"""The ANOVA of the index and of its excess over the shift predictor, and what may explain them."""

from collections.abc import Callable

import numpy as np

from spikeboot.arrays import Bools, Floats
from spikeboot.methods.synchrony.curves import PairCurves
from spikeboot.methods.synchrony.design import Design
from spikeboot.methods.synchrony.outcome import combine_projections
from spikeboot.methods.synchrony.projection import Projections, mean_present
from spikeboot.resampling.streams import Streams

_CAUSE_ALPHA = 0.01
_MOSTLY = 0.5
_UNEVEN_ALPHA, _SHUFFLES = 0.05, 400


class IndexAndExcess:
    """Takes the pairs' curves in order. `projections` is given the value for an empty pair."""

    def __init__(self, projections: Callable[[float], Projections], chance: float) -> None:
        self.index, self.excess = projections(chance), projections(0.0)
        self.design = self.index.sums.design
        self._dilution: Floats | float = 0.0
        self._empty: list[Bools] = []

    def add(self, curves: PairCurves) -> None:
        excess = curves.excess
        self.index.add(curves.index)
        self.excess.add(excess)
        missing = np.isnan(excess)
        self._empty.append(np.asarray(missing.all(axis=(1, 2))))
        # What the excess would be if a pair had the same number of extra coincidences in every
        # trial, as a share of however many pairs of spikes the trial has.
        weights = 1 / np.where(missing, np.nan, curves.spike_pairs)
        weights = weights / mean_present(weights, axis=1)[:, None] - 1
        self._dilution += np.nansum(weights * mean_present(excess, axis=1)[:, None], axis=0)

    def predicted(self, alpha: float) -> Bools:
        """The windows where the predictor accounts for how the index differs by condition."""
        index, excess = (each.sums.by_level.sum(axis=0) for each in (self.index, self.excess))
        return self._accounts_for(index, index - excess, alpha)

    def diluted(self, alpha: float) -> Bools:
        """The windows where chance pairs of spikes account for how the excess differs."""
        dilution = self.excess.project(np.asarray(self._dilution))
        return self._accounts_for(self.excess.sums.by_level.sum(axis=0), dilution, alpha)

    def _accounts_for(self, values: Floats, cause: Floats, alpha: float) -> Bools:
        """Whether `cause` differs by condition, and without it most of the effect, or its
        significance, is gone. Both are (trials, responses)."""
        design, shape = self.design, (-1, self.index.n_windows, self.index.n_projections)
        if len(design.trial_counts) < 2 or not design.has_repeats:
            return np.zeros(shape[1], dtype=bool)
        values, cause = (each.reshape(shape) for each in (values, cause))
        seen, due = (_between_conditions(design, each) for each in (values, cause))

        def product(first: Floats, second: Floats) -> Floats:
            return np.einsum("tws,tws->w", first, second)

        with np.errstate(invalid="ignore", divide="ignore"):
            # Any part of the cause may be at work, but no more than all of it.
            due *= np.nan_to_num(product(seen, due) / product(due, due)).clip(0, 1)[:, None]
        mostly = product(seen - due, seen - due) < _MOSTLY * product(seen, seen)
        decisive = _condition_p(design, values - due) > alpha
        return (_condition_p(design, cause) <= _CAUSE_ALPHA) & (mostly | decisive)

    def gaps_follow_attribute(self, streams: Streams) -> bool:
        """Whether pairs that have no data, and so pass for having no excess, gather in a level."""
        design, empty = self.design, np.concatenate(self._empty).astype(float)
        if design.factor is None or not empty.any():
            return False
        factor, rng = design.factor, streams.child("gaps").block(0)

        def between_levels(kinds: np.ndarray) -> float:
            levels = factor.levels[tuple(kinds[design.pairs.T])]
            return float(np.sum(np.bincount(levels, empty) ** 2 / design.pair_counts))

        null = np.array([between_levels(rng.permutation(factor.kinds)) for _ in range(_SHUFFLES)])
        return bool(np.mean(null >= between_levels(factor.kinds) * (1 - 1e-9)) <= _UNEVEN_ALPHA)


def _between_conditions(design: Design, values: Floats) -> Floats:
    """Each trial's condition's mean, less the mean of all trials."""
    means = np.tensordot(design.in_condition / design.trial_counts[:, None], values, 1)
    return means[design.conditions] - values.mean(axis=0)


def _condition_p(design: Design, values: Floats) -> Floats:
    """Each window's plain one-way ANOVA, of (trials, windows, projections)."""
    from scipy.special import fdtrc

    d1, d2 = len(design.trial_counts) - 1, len(values) - len(design.trial_counts)
    between = _between_conditions(design, values)
    within = np.sum((values - values.mean(axis=0) - between) ** 2, axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        f = np.sum(between**2, axis=0) * d2 / (within * d1)
    return combine_projections(fdtrc(d1, d2, f))[0]
