"""The bootstrap of resultants: one matrix of trial weights serves all units of a design."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError, suggest
from spikeboot.methods.shared.estimates import MOST_UNDEFINED, raised
from spikeboot.methods.shared.trial_counts import bootstrap_counts
from spikeboot.methods.tuning.circle import Resultants
from spikeboot.methods.tuning.kernels import polar_draws
from spikeboot.methods.tuning.sums import Moves, ResidualSums, Tile
from spikeboot.resampling.corrections import student_stretch
from spikeboot.resampling.intervals import (
    few_distinct_resamples,
    normal_multiplier,
    student_multiplier,
)
from spikeboot.resampling.nulls.drift import Drift
from spikeboot.resampling.room import Room

Scheme = Literal["within_direction", "rows"]

FEW_TRIALS = 2
FEW_TRIALS_UNWIDENED = 20
FEW_ACTIVE_TRIALS = 20
FEW_DIRECTIONS = 6
"""With fewer, a peak narrower than a cosine is pulled far towards the nearest of them."""
WEAK = 1 / 12
"""A direction whose standard error exceeds this share of the period may be one of noise alone."""
_WEAK_STRENGTH = 2.4
"""The `strength` at which the paper's standard error is that large."""
_LENGTHENED = 1.5
"""Noise adds its own mean square to a resultant's, and half as much again to one that it has just
made significant."""
_HEAVY_DF = 25
"""Under this, a few trials hold much of the variance, and counting trials overstates the df."""


def require_scheme(scheme: Scheme) -> None:
    if scheme not in get_args(Scheme):
        raise InputError(f"scheme is {scheme!r}. {suggest(str(scheme), get_args(Scheme))}")


@dataclass(frozen=True)
class ResultantBootstrap:
    observed: Resultants
    scheme: Scheme
    widen: bool
    confidence_level: float
    drift: Drift | None = None

    @property
    def possible(self) -> bool:
        return self.observed.design.repeated

    @cached_property
    def noise(self) -> Floats:
        """(units, 2): the resamples' variance along the resultant and across it, unnormalised."""
        design, (x, y) = self.observed.design, self.observed.circle.basis[:2]
        variances = design.sums(design.residuals**2) * (self._stretch[:, 0] / design.counts) ** 2
        angles = np.arctan2(self.observed.moments[:, 1], self.observed.moments[:, 0])[:, None]
        cos, sin = np.cos(angles), np.sin(angles)
        axes = (x * cos + y * sin, y * cos - x * sin)
        sums = np.column_stack([np.sum(variances * axis**2, axis=1) for axis in axes])
        return sums * self._wider[:, None] ** 2

    @cached_property
    def strength(self) -> Floats:
        """The resultant's squared length over the mean of what noise alone would give."""
        total, endless = self.noise.sum(axis=1), np.full(len(self.noise), np.inf)
        return np.divide(self.observed.length**2, total, out=endless, where=total > 0)

    @cached_property
    def untuned(self) -> Bools:
        """By Wald's test, which needs no shuffles."""
        return self.possible & (self.strength < -np.log(1 - self.confidence_level))

    @cached_property
    def sparse(self) -> Bools:
        values = self.observed.design.values
        active = np.sum(values != values.min(axis=1, keepdims=True), axis=1)
        return active < min(FEW_ACTIVE_TRIALS, values.shape[1] / 2 if self.widen else np.inf)

    @cached_property
    def scattered_variance(self) -> Floats:
        """The resultant's variance along an axis, were each response to fall in any direction.

        Resamples can't put a spike where there was none, nor vary a direction's only trial.
        """
        design, (x, y) = self.observed.design, self.observed.circle.basis[:2]
        squares = design.sums((design.values - design.values.min(axis=1, keepdims=True)) ** 2)
        each = squares * (x**2 + y**2) / 2 / design.counts**2
        return each.sum(axis=1) * (1 if self.drift is None else np.maximum(self.drift.factor, 1))

    @cached_property
    def _kept(self) -> Floats:
        """Noise lengthens a resultant, and so makes its direction seem better known than it is."""
        if not self.widen:
            return np.ones(len(self.strength))
        return np.sqrt(1 - _LENGTHENED / np.maximum(self.strength, _LENGTHENED))

    @cached_property
    def inflation(self) -> Floats:
        """Student's t over z: deviations are stretched by this, as their variance is estimated."""
        df = self._df_of_spread if self.widen else np.full(len(self.observed.floor), np.inf)
        if self.drift is not None:
            df = 1 / (1 / df + 1 / self.drift.df)
        confidence, few = self.confidence_level, (df < _HEAVY_DF) | (self.drift is not None)
        student = student_multiplier(confidence, df) / normal_multiplier(confidence)
        return np.maximum(np.where(few, student, 1), self._student)

    @cached_property
    def _df_of_spread(self) -> Floats:
        """Satterthwaite's, from how unevenly the trials share the resultant's variance."""
        design = self.observed.design
        shares = (design.residuals / design.counts[design.labels]) ** 2
        spread = shares.var(axis=1) * len(design.labels)
        endless = np.full(len(shares), np.inf)
        return np.divide(2 * shares.sum(axis=1) ** 2, spread, out=endless, where=spread > 0)

    @cached_property
    def _wider(self) -> Floats:
        """What each unit's deviations need beyond the stretch that all units share."""
        factor = 1.0 if self.drift is None else np.maximum(self.drift.factor, 1)
        return np.sqrt(factor) * self.inflation / self._student

    @cached_property
    def _is_wider(self) -> bool:
        return bool(np.any(self._wider != 1))

    @cached_property
    def _student(self) -> float:
        if not self.widen:
            return 1.0
        counts = self.observed.design.counts
        # Satterthwaite: a projection weights variances by sin², which leaves two thirds of the df.
        repeated = counts[counts > 1]
        df = float(2 / 3 * np.sum(1 / repeated) ** 2 / np.sum(1 / repeated**2 / (repeated - 1)))
        df = counts.max() - 1 if self.scheme == "rows" else max(df, 1.0)
        return student_stretch(self.confidence_level, df, df)

    @cached_property
    def _stretch(self) -> Floats:
        counts = self.observed.design.counts[:, None]
        unbiased = np.sqrt(counts / np.maximum(counts - 1, 1))
        return self._student * unbiased if self.widen else np.ones(counts.shape)

    @cached_property
    def _sums(self) -> ResidualSums:
        return ResidualSums(self.observed.design)

    def draw(
        self, generator: np.random.Generator, size: int, items: Ints, room: Room | None = None
    ) -> Floats:
        """(items, 2, size): each resample's angle from the estimate, and its concentration."""
        weights, drawn = self._weights(generator, size)
        moves = self._usual_moves if drawn is None else self._moves(drawn)
        draws = (room or Room()).take(len(items), 2, size)
        period = float(self.observed.circle.period)
        of_units = self._shortened, self.observed.floor, self._kept
        for tile in self._sums.tiles(weights, items):
            polar_draws(moves(tile), tile.rows, tile.units, *of_units, period, draws)
        if self._is_wider:
            draws[:, 1] *= self._wider[items, None]
        return draws

    def _moves(self, drawn: Floats) -> Callable[[Tile], Moves]:
        gains = self._stretch / np.where(drawn > 0, drawn, np.nan)
        return self._sums.mover(self.observed.circle.basis, self._shortened, drawn, gains)

    @cached_property
    def _usual_moves(self) -> Callable[[Tile], Moves]:
        return self._moves(1.0 * self.observed.design.counts[:, None])

    @cached_property
    def _shortened(self) -> Floats:
        """To widen the resultant's spread, but not the mean's, shorten it and then scale back."""
        return self.observed.moments / np.where([1, 1, 0], self._wider[:, None], 1)

    def _weights(self, generator: np.random.Generator, size: int) -> tuple[Floats, Floats | None]:
        """How often each trial is drawn, and each direction's totals, if those vary."""
        design = self.observed.design
        if self.scheme == "within_direction":
            return bootstrap_counts(generator, size, design.counts), None
        # Equation 4: row j holds the j-th trial of each direction that has one.
        weights = bootstrap_counts(generator, size, design.counts.max(keepdims=True))
        weights = np.hstack([weights[:, :count] for count in design.counts])
        return weights, np.ascontiguousarray(design.sums(1.0 * weights).T)

    def flags(self, se: Floats, undefined: Floats, n_resamples: Ints) -> list[tuple[str, ...]]:
        """Cautions about each unit's limits. `se` is the standard error of its direction."""
        design, period = self.observed.design, self.observed.circle.period
        sizes = design.counts.max() if self.scheme == "rows" else design.counts
        repeats = {
            count: few_distinct_resamples(sizes, count) for count in set(n_resamples.tolist())
        }
        few = design.counts.min() < (FEW_TRIALS if self.widen else FEW_TRIALS_UNWIDENED)
        weak = (
            self.strength * self.inflation**2 < _WEAK_STRENGTH
            if self.widen
            else ~(se <= WEAK * period)
        )
        columns = (self.sparse, se, weak, undefined, n_resamples)
        units = zip(*(column.tolist() for column in columns), strict=True)
        return [
            raised(
                few_trials=few or (sparse and not self.widen),
                coarse_directions=len(design.cells) < FEW_DIRECTIONS,
                sparse=sparse,
                weak_tuning=is_weak,
                no_variation=error < 1e-9,
                undefined_resamples=share > MOST_UNDEFINED,
                few_distinct_resamples=repeats[drawn],
            )
            for sparse, error, is_weak, share, drawn in units
        ]
