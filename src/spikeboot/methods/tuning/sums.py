"""Sums of each direction's residuals under resampled weights: the product that all units share.

The sums are exact, so a unit's are the same whichever units share its product.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.compiled import kernel
from spikeboot.methods.shared.trial_counts import Design, exactly_summable, weighted_sums

_TILE_ROWS = 1200
"""Units times directions in one product: enough to be worth a call, and few enough to be cached."""
_VECTOR = 16
_EXACT_IN_SINGLE = 2**24
_ROUNDING = 1e-14


class Deviations(NamedTuple):
    """How far resamples move each direction's mean: gains x (steps x sums - expected)."""

    sums: Floats
    """(directions, units, resamples), perhaps with some padding after the last."""
    steps: Floats
    """(units,)."""
    expected: Floats
    """(units, directions)."""
    gains: Floats
    """(directions,)."""


@dataclass(frozen=True)
class Tile:
    """The sums of some units, which are these `rows` of those asked for."""

    rows: Ints
    units: Ints
    sums: Floats
    steps: Floats
    excess: Floats

    def deviations(self, drawn: Floats, gains: Floats) -> Deviations:
        """`drawn` is each direction's total weight. Both are (directions, 1 or resamples)."""
        if drawn.shape[1] == 1:
            return Deviations(self.sums, self.steps, self.excess * drawn.T, gains[:, 0].copy())
        moves = self.sums[..., : drawn.shape[1]] * self.steps[:, None]
        moves -= self.excess.T[..., None] * drawn[:, None]
        moves = np.ascontiguousarray(moves * gains[:, None])
        return Deviations(moves, np.ones(len(self.rows)), 0 * self.excess, np.ones(len(gains)))


class ResidualSums:
    """Counts and rates are whole numbers of some step, which single precision sums twice as fast.

    A unit's residuals are `steps` times its numbers, less each direction's `excess`.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        steps, whole, self._stepped = _in_steps(design.values, int(design.counts.max()))
        means = design.sums(whole) / design.counts
        whole -= np.repeat(np.rint(means), design.counts, axis=1)
        self._whole = whole.astype(np.float32)
        self._steps = np.where(self._stepped, steps, 1.0)
        self._excess = (means - np.rint(means)) * self._steps[:, None]

    @cached_property
    def _fine(self) -> Floats:
        return exactly_summable(self._design.residuals, int(self._design.counts.max()))

    def tiles(self, weights: Floats, items: Ints) -> Iterator[Tile]:
        """`weights` are (resamples, trials) of whole numbers. No direction's total may exceed the
        most trials that any has.
        """
        size, stepped = max(8, _TILE_ROWS // len(self._design.cells)), self._stepped[items]
        for rows in filter(len, (np.flatnonzero(stepped), np.flatnonzero(~stepped))):
            values = self._whole if stepped[rows[0]] else self._fine
            # Short products are faster in this order, and with whole vectors of resamples.
            shape = weights.shape[1], len(weights) + -len(weights) % _VECTOR
            _transpose(np.ascontiguousarray(weights), padded := np.zeros(shape, values.dtype))
            for start in range(0, len(rows), size):
                units = items[some := rows[start : start + size]]
                sums = weighted_sums(values[units], padded.T, self._design.spans)
                yield Tile(some, units, sums, self._steps[units], self._excess[units])


@kernel
def _transpose(rows: Floats, columns: Floats) -> None:
    for first in range(0, len(rows), _VECTOR):
        some = rows[first : first + _VECTOR]
        for column in range(len(columns)):
            part = columns[column, first:]
            for i in range(len(some)):
                part[i] = some[i, column]


def _in_steps(values: Floats, terms: int) -> tuple[Floats, Floats, Bools]:
    """Each unit's step, its values in steps from the lowest, and whether that is exact (or 0s)."""
    ordered = np.sort(values, axis=1)
    gaps, span = np.diff(ordered, axis=1), ordered[:, -1] - ordered[:, 0]
    # What separates equal values is their rounding error.
    gaps[gaps <= _ROUNDING * span[:, None]] = np.inf
    most = np.maximum(np.rint(span / gaps.min(axis=1, initial=np.inf)), 1)
    steps = np.where(span > 0, span / most, 1.0)
    scaled = (values - ordered[:, :1]) / steps[:, None]
    whole = np.rint(scaled)
    exact = np.abs(scaled - whole).max(axis=1) <= _ROUNDING * most
    exact &= most * terms <= _EXACT_IN_SINGLE
    whole[~exact] = 0
    return steps, whole, exact
