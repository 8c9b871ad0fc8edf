"""How much drift moves resultants, where directions or conditions came in blocks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.methods.shared.trial_counts import Design, exactly_summable, weighted_sums
from spikeboot.methods.tuning.circle import Resultants
from spikeboot.resampling.nulls.dependence import centred, orthonormal
from spikeboot.resampling.nulls.drift import Drift, estimate_drift

_HIGHER_HARMONICS = np.arange(2, 5)


def resultant_drift(observed: Resultants, times: Floats) -> tuple[Drift, Drift]:
    """For shuffles of the directions, and for redraws within them. `times` are the design's."""
    design = observed.design
    cosine = observed.circle.harmonics.T[design.labels]
    runs = 1 + np.count_nonzero(np.diff(design.labels[np.argsort(times, kind="stable")]))
    # A narrow peak can be told from drift only if directions came round again.
    shape = None
    if runs >= 1.5 * len(design.cells):
        waves = (cosine @ [1, 1j])[:, None] ** _HIGHER_HARMONICS
        shape = centred(np.hstack([waves.real, waves.imag]))
        shape[:, np.ptp(shape, axis=0) < 1e-9] = 0
        beyond = orthonormal(shape, orthonormal(centred(cosine)))
        shape = beyond if 0 < beyond.shape[1] < len(times) / 4 else None
    drift = estimate_drift(cosine, design.values, times=times, covariates=shape)
    fitted = orthonormal(centred(cosine if shape is None else np.hstack([cosine, shape])))
    deviations = design.values - design.values.mean(axis=1, keepdims=True)
    left = np.array([np.sum((row - fitted @ (row @ fitted)) ** 2) for row in deviations])
    noise = left / max(len(times) - 1 - fitted.shape[1], 1)
    within = np.sum(design.residuals**2, axis=1) / max(len(times) - len(design.cells), 1)
    return (
        replace(drift, unexplained=_ratio(noise, deviations.var(axis=1, ddof=1))),
        replace(drift, factor=drift.factor * _ratio(noise, within)),
    )


def _ratio(noise: Floats, reference: Floats) -> Floats:
    known = (noise > 0) & (reference > 1e-20 * noise)
    return np.divide(noise, reference, out=np.ones(len(noise)), where=known)


@dataclass(frozen=True)
class Contributions:
    """What each trial adds to the difference of two conditions' resultants, if they are equal.

    Each condition is divided by its own mean, so that a change of gain adds nothing. Resultants
    are complex numbers here. The design's cells are each direction's first and second condition.
    """

    design: Design
    first: Resultants
    second: Resultants
    times: Floats

    @cached_property
    def _has_gain(self) -> Bools:
        return ~np.isnan(self.first.concentration + self.second.concentration)

    @cached_property
    def _gains(self) -> Floats:
        """(units, cells)."""
        means = np.column_stack([self.first.moments[:, 2], self.second.moments[:, 2]])
        return np.where(self._has_gain[:, None], means, 1.0)[:, self.design.cells % 2]

    @cached_property
    def _shares(self) -> Floats:
        """(units, cells): each cell's weight in its direction's pooled mean."""
        weights = self._gains * self.design.counts
        return weights / _by_direction(weights).repeat(2, axis=1)

    @cached_property
    def _curve(self) -> Floats:
        return _by_direction(self._shares * self.design.means / self._gains)

    @cached_property
    def _pooled(self) -> np.ndarray:
        x, y, mean = self.first.circle.moments(self._curve).T
        return (x + 1j * y) / np.where(self._has_gain & (mean > 0), mean, 1)

    @cached_property
    def _weights(self) -> np.ndarray:
        """(units, cells): how far a cell's mean moves its condition's resultant."""
        x, y, mean = self.first.circle.basis.repeat(2, axis=1)
        return x + 1j * y - (self._pooled * self._has_gain)[:, None] * mean

    @cached_property
    def _residuals(self) -> Floats:
        design, labels = self.design, self.design.labels
        left = design.values / self._gains[:, labels] - self._curve[:, labels // 2]
        unbiased = left / np.sqrt(np.maximum(1 - self._shares / design.counts, 1e-9))[:, labels]
        return exactly_summable(unbiased, int(design.counts.max()))

    def flipped(self, signs: Floats, items: Ints) -> Floats:
        """(items, 3, resamples), as `differences` gives, with each residual given a sign."""
        sums = weighted_sums(self._residuals[items], signs, self.design.spans)
        moves = sums * (self._weights[items] / self.design.counts).T[..., None]
        one, two = (self._pooled[items, None] + sum(moves[side::2]) for side in (0, 1))
        angle = np.angle(one * two.conj()) * self.first.circle.period / (2 * np.pi)
        return np.abs(np.stack([np.abs(one - two), angle, np.abs(one) - np.abs(two)], axis=1))

    @cached_property
    def _turned(self) -> np.ndarray:
        """(units, trials): the weights, along (real) and across the pooled resultant."""
        turn = np.exp(-1j * np.angle(self._pooled))
        return (self._weights * turn[:, None])[:, self.design.labels]

    @cached_property
    def _series(self) -> Floats:
        """(2, units, trials). A baseline that drifts moves the first, and a peak the second."""
        parts = self._turned * self._residuals
        return np.array([parts.real, parts.imag])

    def _drift(self, series: Floats) -> Drift:
        return estimate_drift(self.design.labels % 2 * 1.0, series, times=self.times)

    @cached_property
    def _across(self) -> Drift:
        return self._drift(self._series[1])

    @cached_property
    def drift(self) -> Drift:
        """For the tests."""
        units = len(self.design.values)
        both = Drift.joined([self._drift(self._series[0]), self._across])
        drift = both.pooled([np.array([unit, units + unit]) for unit in range(units)])
        return replace(drift, unsteady=drift.unsteady | self._drift(self.design.values).unsteady)

    def widen(self, rng: np.random.Generator, null: Floats, items: Ints) -> Floats:
        wider = self.drift.widen(rng, null, items)
        wider[:, 1] = np.minimum(wider[:, 1], self.first.circle.period / 2)
        return wider

    def shift_drift(self, blocked_directions: bool) -> Drift:
        """For redraws within cells, which miss the drift between cells that were each a block."""
        if not blocked_directions:
            return self._across
        design = self.design
        within = self._turned.imag * design.residuals / self._gains[:, design.labels]
        seen = np.sum(within**2, axis=1) / max(len(self.times) - len(design.cells), 1)
        noise = self._series[1].var(axis=1) * self._across.unexplained
        return replace(self._across, factor=self._across.factor * _ratio(noise, seen))


def _by_direction(cells: Floats) -> Floats:
    return cells[:, ::2] + cells[:, 1::2]
