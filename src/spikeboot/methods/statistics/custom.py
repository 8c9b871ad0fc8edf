"""A user's own function as a statistic."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.statistics.samples import Samples
from spikeboot.methods.statistics.summaries import Summary


class Function:
    """Takes an array a sample, and gives a number or a vector.

    One with an `axis` argument is given whole blocks, with the resamples first and `axis=1`.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.name = getattr(function, "__name__", "statistic")
        try:
            self._takes_axis = "axis" in inspect.signature(function).parameters
        except (TypeError, ValueError):
            self._takes_axis = False

    def once(self, arrays: Sequence[Floats]) -> Floats:
        options = {"axis": 0} if self._takes_axis else {}
        # Copies, since the function may sort or centre its arguments in place.
        value = self._call([array.copy() for array in arrays], options)
        if value.ndim > 1 or not value.size:
            raise InputError(
                f"statistic: {self.name} gave an array of shape {value.shape}. Return one number, "
                "or a flat vector."
            )
        return value

    def each(self, arrays: Sequence[Floats], rows: Sequence[Sequence[Ints] | Ints]) -> Floats:
        """(resamples, k), where `rows[sample][resample]` indexes that sample's array."""
        if self._takes_axis and all(isinstance(indices, np.ndarray) for indices in rows):
            block = [array[indices] for array, indices in zip(arrays, rows, strict=True)]
            stacked = self._call(block, {"axis": 1})
            if stacked.shape[:1] != (len(rows[0]),):
                raise InputError(
                    f"statistic: {self.name} has an `axis` argument, but gave shape "
                    f"{stacked.shape} for {len(rows[0])} resamples. Reduce along `axis` alone."
                )
            return stacked.reshape(len(stacked), -1)
        values = [
            self.once([array[indices] for array, indices in zip(arrays, chosen, strict=True)])
            for chosen in zip(*rows, strict=True)
        ]
        if len({value.shape for value in values}) > 1:
            raise InputError(f"statistic: {self.name} must give as many numbers every time.")
        return np.reshape(values, (len(values), -1))

    def _call(self, arrays: Sequence[Floats], options: dict[str, int]) -> Floats:
        # A degenerate resample may give NaN, which is counted and flagged.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            value = self._function(*arrays, **options)
        if np.asarray(value).dtype.kind not in "biuf":
            raise InputError(f"statistic: {self.name} returned {value!r:.60}. Return real numbers.")
        return np.asarray(value, dtype=float)


def held_rows(weights: Floats) -> Sequence[Ints] | Ints:
    """The indices that each resample holds: one array if they are all as long."""
    counts = weights.astype(np.intp)
    indices = np.repeat(np.tile(np.arange(counts.shape[1]), len(counts)), counts.ravel())
    totals = counts.sum(axis=1)
    if np.all(totals == totals[0]):
        return indices.reshape(len(counts), -1)
    return np.split(indices, np.cumsum(totals)[:-1])


class Custom(Summary):
    has_errors = False

    def __init__(self, function: Function, samples: Samples) -> None:
        self._function, self._samples = function, samples

    def __call__(self, weights: Floats, errors: bool = False) -> Floats:
        arrays, boundaries = self._samples.arrays, np.cumsum(self._samples.sizes)[:-1]
        rows = [held_rows(part) for part in np.split(weights, boundaries, axis=1)]
        return self._function.each(arrays, rows * (len(arrays) // len(rows)))[None]

    def in_order(self, indices: Ints) -> Floats:
        arrays = self._samples.arrays
        return self._function.each(arrays, [indices] * len(arrays))[None]
