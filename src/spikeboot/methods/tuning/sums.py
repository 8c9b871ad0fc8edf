"""Sums of each direction's residuals under resampled weights: the product that all units share.

The sums are exact, so a unit's are the same whichever units share its product.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.methods.shared.trial_counts import Design, exactly_summable, weighted_sums
from spikeboot.methods.tuning.short_sums import LARGEST, laid_out, short_sums

_TILE_ROWS = 1200
"""Units times directions in one product: enough to be worth a call, and few enough to be cached."""
_ROUNDING = 1e-14


class Moves(NamedTuple):
    """What gives resamples' x, y and mean: starts + loads @ sums."""

    sums: np.ndarray
    """(directions, a tile's units, resamples), perhaps with some padding after the last."""
    loads: Floats
    """(all units, 3, directions)."""
    starts: Floats
    """(all units, 3)."""


class Tile(NamedTuple):
    """The sums of some units, which are these `rows` of those asked for."""

    rows: Ints
    units: Ints
    sums: np.ndarray


class ResidualSums:
    """Counts and rates are whole numbers of some step, which are quicker to sum.

    A unit's residuals are `steps` times its numbers, less each direction's `excess`.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        steps, whole, self._stepped = _in_steps(design.values, int(design.counts.max()))
        means = design.sums(whole) / design.counts
        whole -= np.repeat(np.rint(means), design.counts, axis=1)
        self._whole = np.ascontiguousarray(whole, np.int16)
        self._steps = np.where(self._stepped, steps, 1.0)
        self._excess = (means - np.rint(means)) * self._steps[:, None]
        self._planned = b"", self._plan(np.zeros(0, int))
        self._edges = np.append(0, np.cumsum(design.counts))

    def mover(
        self, basis: Floats, observed: Floats, drawn: Floats, gains: Floats
    ) -> Callable[[Tile], Moves]:
        """From the `observed` moments, each direction's mean moves by `gains` times its sum.

        `drawn` is each direction's total weight. Both are (directions, 1 or resamples).
        """
        if drawn.shape[1] == 1:
            each = basis * gains.T
            loads = self._steps[:, None, None] * each
            starts = observed - np.sum(self._excess[:, None] * (each * drawn.T), axis=-1)
            return lambda tile: Moves(tile.sums, loads, starts)
        plain = np.tile(basis, (len(observed), 1, 1))

        def moved(tile: Tile) -> Moves:
            means = tile.sums[..., : drawn.shape[1]] * self._steps[tile.units, None]
            means -= self._excess[tile.units].T[..., None] * drawn[:, None]
            return Moves(np.ascontiguousarray(means * gains[:, None]), plain, observed)

        return moved

    @cached_property
    def _fine(self) -> Floats:
        return exactly_summable(self._design.residuals, int(self._design.counts.max()))

    def tiles(self, weights: Floats, items: Ints) -> Iterator[Tile]:
        """`weights` are (resamples, trials) of whole numbers. No direction's total may exceed the
        most trials that any has.
        """
        if self._planned[0] != (asked := items.tobytes()):
            self._planned = asked, self._plan(items)
        stepped, fine = self._planned[1]
        parts = laid_out(weights if stepped else weights[:0])
        for rows, units in stepped:
            yield Tile(rows, units, short_sums(self._whole, units, parts, self._edges))
        weights = np.asarray(weights, float) if fine else weights
        for rows, units in fine:
            yield Tile(rows, units, weighted_sums(self._fine[units], weights, self._design.spans))

    def _plan(self, items: Ints) -> list[list[tuple[Ints, Ints]]]:
        """Each tile's rows and units: of those that come in steps, and then of the others."""
        size, stepped = max(8, _TILE_ROWS // len(self._design.cells)), self._stepped[items]
        return [
            [
                (rows[at : at + size], items[rows[at : at + size]])
                for at in range(0, len(rows), size)
            ]
            for rows in (np.flatnonzero(stepped), np.flatnonzero(~stepped))
        ]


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
    exact &= most * terms <= LARGEST
    whole[~exact] = 0
    return steps, whole, exact
