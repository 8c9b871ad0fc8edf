"""Circular shifts, which move a series against others and keep its order within itself."""

from collections.abc import Iterator

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel
from spikeboot.resampling.nulls.arrangements import capped_product, mixed_digits


class Shifts:
    """Ways to rotate each of several series of one length. A row holds each series' shift."""

    def __init__(self, n_series: int, length: int) -> None:
        self._n_series, self._length = n_series, length
        self.count = capped_product([length] * n_series)

    def random(self, rng: np.random.Generator, size: int) -> Ints:
        return rng.integers(self._length, size=(size, self._n_series))

    def every(self, batch: int) -> Iterator[Ints]:
        return (digits.T for digits in mixed_digits([self._length] * self._n_series, batch))


@kernel
def shifted_totals(twice: Floats, shifts: Ints) -> Floats:
    """Sums over series, (resamples, bins). `twice` holds each series followed by itself."""
    bins = twice.shape[1] // 2
    totals = np.zeros((len(shifts), bins))
    for row in range(len(shifts)):
        total = totals[row]
        for series in range(len(twice)):
            rotated = twice[series, shifts[row, series] :]
            for index in range(bins):
                total[index] += rotated[index]
    return totals
