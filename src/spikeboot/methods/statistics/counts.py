"""Power sums of spike counts, or of rates, without a matrix product.

Counts take few values, and most lie at their median. A resample's sums then need only how often it
holds each other value: a small part of the product's work, in small whole numbers.
"""

from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel

_MOST_STEPS = 100
_MOST_OBSERVATIONS = 60_000
"""A tally has 16 bits."""
ROUNDING = 1e-13
"""A variance below this share of the mean square it came from is zero."""


@dataclass(frozen=True)
class Counts:
    """The values that aren't zero, column by column, as whole numbers of a `step`."""

    step: float
    edges: Ints
    rows: Ints
    steps: Ints

    @classmethod
    def of(cls, centred: Floats) -> "Counts | None":
        """None unless (observations, columns) are all small multiples of one step."""
        n, k = centred.shape
        flat = centred.T.ravel()
        places = np.flatnonzero(flat != 0)
        if not len(places) or n > _MOST_OBSERVATIONS:
            return None
        values = flat[places]
        step = float(np.abs(values).min())
        steps = np.rint(values / step)
        if np.abs(steps).max() > _MOST_STEPS or np.abs(values / step - steps).max() > ROUNDING:
            return None
        edges = places.searchsorted(n * np.arange(k + 1))
        rows = places - np.repeat(n * np.arange(k), np.diff(edges))
        return cls(step, edges, rows, steps.astype(np.int64))

    def power_sums(self, tallies: np.ndarray, degree: int) -> tuple[Floats, Floats]:
        """From (resamples, observations) bytes: sizes, and (degree, resamples, columns) sums."""
        sizes, sums = np.zeros(len(tallies)), np.zeros((degree, len(self.edges) - 1, len(tallies)))
        held = np.empty((2 * _MOST_STEPS + 1, len(tallies)), dtype=np.uint16)
        by_row = np.ascontiguousarray(tallies.T)
        _add_powers(self.edges, self.rows, self.steps, self.step, by_row, held, sizes, sums)
        return sizes[:, None], sums.swapaxes(1, 2)

    def means_and_errors(self, tallies: np.ndarray, centres: Floats) -> Floats:
        """(2, resamples, columns). This is most of a PSTH's work."""
        sizes, sums = self.power_sums(tallies, 2)
        _to_means_and_errors(sizes[:, 0], centres, sums.swapaxes(1, 2))
        return sums


@kernel
def _to_means_and_errors(sizes: Floats, centres: Floats, sums: Floats) -> None:
    for column in range(len(centres)):
        first, second = sums[0, column], sums[1, column]
        for i in range(len(sizes)):
            mean, square = first[i] / sizes[i], second[i] / sizes[i]
            variance = square - mean * mean
            first[i] = mean + centres[column]
            second[i] = np.sqrt(variance / (sizes[i] - 1)) if variance > ROUNDING * square else 0.0


@kernel
def _add_powers(
    edges: Ints,
    rows: Ints,
    steps: Ints,
    step: float,
    by_row: Ints,
    held: Ints,
    sizes: Floats,
    sums: Floats,
) -> None:
    size, total = len(sizes), held[0]
    for i in range(size):
        total[i] = 0
    for row in range(len(by_row)):
        for i in range(size):
            total[i] += by_row[row, i]
    for i in range(size):
        sizes[i] = total[i]
    for column in range(len(edges) - 1):
        low, high = 0, 0
        for entry in range(edges[column], edges[column + 1]):
            low, high = min(low, steps[entry]), max(high, steps[entry])
        for value in range(high - low + 1):
            for i in range(size):
                held[value, i] = 0
        for entry in range(edges[column], edges[column + 1]):
            own, trial = np.uint64(steps[entry] - low), np.uint64(rows[entry])
            for i in range(size):
                held[own, i] += by_row[trial, i]
        for value in range(high - low + 1):
            power = 1.0
            for degree in range(len(sums)):
                power *= step * (value + low)
                for i in range(size):
                    sums[degree, column, i] += power * held[value, i]
