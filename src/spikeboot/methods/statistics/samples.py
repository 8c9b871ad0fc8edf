"""A caller's data and labels, checked, with missing observations left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.resampling.nulls.choice import NullModel, NullModelLike, Shared, as_null_model

Data = ArrayLike | tuple[ArrayLike, ...]
"""One sample, or a tuple of samples. Observations lie along the first axis."""
Clusters = ArrayLike | Sequence[ArrayLike] | None
"""One array of labels, or several with the outermost level first."""
Marks = dict[str, Any]
"""For flags that may bear on only some components of a vector: whether they do, for each or all."""

_LARGEST_OFFSET = 1e10


@dataclass(frozen=True)
class Samples:
    """A *row* is what gets resampled: a pair, or else one observation, the samples end to end."""

    arrays: tuple[Floats, ...]
    paired: bool
    strata: Ints
    clusters: tuple[Ints, ...]
    dropped: bool
    null: NullModel | None = None
    """For each row or, where the two sides of a pair are two trials, for the samples end to end."""

    @property
    def sizes(self) -> list[int]:
        return [len(array) for array in self.arrays[: 1 if self.paired else None]]

    @property
    def membership(self) -> Ints:
        """The sample of each row."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def n(self) -> int:
        return len(self.strata)

    @property
    def flags(self) -> tuple[str, ...]:
        return ("missing_dropped",) if self.dropped else ()

    @property
    def shared(self) -> Shared | None:
        """Each row's trial, where several units were recorded in it."""
        shared = self.null.shared if self.null else None
        return shared and Shared(*(each[: self.n] for each in shared))

    @property
    def splits_trials(self) -> bool:
        """Whether some trial's rows lie in different outermost clusters."""
        return bool(
            self.shared and self.clusters and varies_within(self.shared.trial, self.clusters[0])
        )

    def differences(self) -> "Samples":
        return replace(self, arrays=(self.arrays[0] - self.arrays[1],), paired=False)


def columns(array: Floats) -> Floats:
    return array[:, None] if array.ndim == 1 else array


def varies_within(groups: Ints, values: np.ndarray) -> bool:
    _, lead, group = np.unique(groups, return_index=True, return_inverse=True)
    return not np.array_equal(values[lead][group], values)


def as_samples(
    data: Data,
    *,
    paired: bool = False,
    strata: ArrayLike | None = None,
    clusters: Clusters = None,
    keep_partial: bool = False,
    null_model: NullModelLike = "auto",
    times: ArrayLike | None = None,
) -> Samples:
    """A row with any NaN is left out; with `keep_partial`, only a row with nothing else."""
    given = data if isinstance(data, tuple) and any(np.ndim(part) for part in data) else (data,)
    arrays = [_numbers(part, index) for index, part in enumerate(given)]
    paired = paired and len(arrays) > 1
    if paired and len(lengths := {len(array) for array in arrays}) > 1:
        raise InputError(
            f"data: the arrays have lengths {sorted(lengths)}, but go together row by row. "
            "Give them one length, with NaN for what is missing."
        )
    missing = np.all if keep_partial else np.any
    kept = [~missing(np.isnan(columns(array)), axis=1) for array in arrays]
    if paired:
        kept = [np.all(kept, axis=0)] * len(arrays)
    rows = kept[0] if paired else np.concatenate(kept)
    levels: Any = () if clusters is None else clusters
    if clusters is not None and len(levels) and not np.ndim(next(iter(levels))):
        levels = [levels]
    return Samples(
        tuple(array[keep] for array, keep in zip(arrays, kept, strict=True)),
        paired,
        np.zeros(rows.sum(), dtype=np.intp) if strata is None else _codes(strata, rows, "strata"),
        tuple(_codes(level, rows, "clusters") for level in levels),
        not rows.all(),
        _null(null_model, times, rows, paired),
    )


def _null(
    null_model: NullModelLike, times: ArrayLike | None, kept: Bools, paired: bool
) -> NullModel | None:
    if times is None and not paired and isinstance(null_model, str) and null_model == "auto":
        return None  # separate samples say nothing of their order
    given = null_model.times if isinstance(null_model, NullModel) else times
    if paired and given is not None and np.size(given) == 2 * len(kept):
        kept = np.tile(kept, 2)
    return as_null_model(null_model, times, len(kept)).take(kept)


def _numbers(part: Any, index: int) -> Floats:
    try:
        array: Floats = np.ma.filled(np.ma.asarray(part, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"data: sample {index + 1} is not an array of numbers. Give several samples as a "
            "tuple, (x, y)."
        ) from None
    if array.ndim not in (1, 2) or 0 in array.shape[1:]:
        raise InputError(
            f"data: sample {index + 1} has shape {array.shape}. Give (observations,) or "
            "(observations, variables)."
        )
    if np.isinf(array).any():
        raise InputError(f"data: sample {index + 1} holds an infinity. Mark it missing with NaN.")
    return array


def _codes(labels: ArrayLike, kept: Bools, key: str) -> Ints:
    array = np.asarray(labels)
    if array.shape != kept.shape:
        raise InputError(
            f"{key}: got labels of shape {array.shape} for {len(kept)} observations. Give one "
            "label each, with the samples end to end."
        )
    array = array[kept]
    if np.any(array != array) or (array.dtype == object and None in array.tolist()):
        raise InputError(f"{key}: a label is missing. Label that observation, or leave it out.")
    return np.unique(array.astype(str) if array.dtype == object else array, return_inverse=True)[1]


def tie_scale(values: Floats, arrays: Sequence[Floats], subtracted: ArrayLike = 0.0) -> Floats:
    """The `scale` on which to judge ties among a statistic's resampled `values`, (k, resamples).

    It is their usual size, and more for data far from zero, whose last digits are rounding error.
    That error stays when something large is `subtracted` from the data.
    """
    finite = np.isfinite(values)
    usual = np.where(finite, np.abs(values), 0).sum(axis=-1) / np.maximum(finite.sum(axis=-1), 1)
    least, most = np.full(len(usual), np.nan), np.zeros(len(usual))
    for array in map(columns, arrays):
        low, high = np.fmin.reduce(array), np.fmax.reduce(array)
        sizes = (np.maximum(-low, high) + subtracted) * len(array) ** 0.5
        offsets = sizes / np.where(high > low, high - low, np.nan)
        own = offsets[None] if len(offsets) == len(usual) else offsets[:, None]
        least, most = np.fmin(least, np.fmin.reduce(own)), np.fmax(most, np.fmax.reduce(own))
    # A variable that is constant but for rounding must not tie the values of one that isn't.
    return usual * (1 + 0.01 * np.fmax(least, np.minimum(most, _LARGEST_OFFSET)))


def marked(marks: Marks) -> tuple[str, ...]:
    return tuple(flag for flag, where in marks.items() if np.any(where))


def flags_of(flags: Sequence[str], marks: Marks, component: int) -> tuple[str, ...]:
    """Those of a result's flags that bear on one component."""
    own = {flag: np.ravel(where)[component % np.size(where)] for flag, where in marks.items()}
    return tuple(flag for flag in flags if own.get(flag, True))


def shaped(values: Floats, shape: tuple[int, ...]) -> Any:
    return values if shape else float(values[0])
