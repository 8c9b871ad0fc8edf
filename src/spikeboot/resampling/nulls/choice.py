"""Which null tests a design: the one asked for or, with `auto`, the one that its order needs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError, suggest
from spikeboot.resampling.nulls.arrangements import cells
from spikeboot.resampling.nulls.dependence import (
    changes_in_a_pause,
    cycles,
    depends_on_neighbours,
    looks_sorted,
)
from spikeboot.resampling.nulls.names import NullName


class Shared(NamedTuple):
    """Codes for observations that come several to a trial, as those of simultaneous units do."""

    trial: Ints
    peers: Ints
    """The same for trials that can stand in for each other."""
    unit: Ints


@dataclass(frozen=True)
class NullModel:
    """A null, and what is known of the trials, which lie along each array's last axis."""

    name: str
    """A `NullName`, or `labellings`."""
    times: Floats
    """When each trial took place or, if it isn't `timed`, its place in the list."""
    timed: bool = False
    labellings: np.ndarray | None = None
    """(labellings, trials): other values that the tested label or covariate could have had."""
    sections: tuple[Ints, ...] = ()
    """Other labels, by which a list of trials may have been sorted first."""
    shared: Shared | None = None
    flags: tuple[str, ...] = ()

    def take(self, trials: Ints | Bools) -> "NullModel":
        return replace(
            self,
            times=self.times[trials],
            labellings=None if self.labellings is None else self.labellings[:, trials],
            sections=tuple(each[trials] for each in self.sections),
            shared=self.shared and Shared(*(each[trials] for each in self.shared)),
        )

    def chosen(self, design: Floats, strata: Ints | None = None) -> "NullModel":
        """With `auto` settled as `shuffle` or `drift`. `design` is (trials, ...), without NaN."""
        name = self.name
        if name == "auto":
            name = "drift" if self._exposed(design, strata) else "shuffle"
        elif name == "shuffle" and self.timed and self._exposed(design, strata):
            return replace(self, flags=("drift_ignored",))
        order = np.argsort(self.times, kind="stable")
        parted = name in ("drift", "shift") and changes_in_a_pause(
            design[order], self.times[order], None if strata is None else strata[order]
        )
        return replace(self, name=name, flags=("changed_in_a_pause",) if parted else self.flags)

    def _exposed(self, design: Floats, strata: Ints | None) -> bool:
        order = np.argsort(self.times, kind="stable")
        design, strata = design[order], None if strata is None else strata[order]
        if not depends_on_neighbours(design, strata):
            return False
        if self.timed:
            return True
        sections = [None, strata, *(each[order] for each in self.sections)]
        listed = any(looks_sorted(design, each) for each in sections)
        return not (listed or cycles(design, self.times[order]))

    def relabellings(self, labels: np.ndarray, strata: Ints | None = None) -> "Listed":
        """For `shift` and `labellings`: rows like `labels`, of which the first is `labels` itself.

        A shift moves any array; the table's values must be of the same kind as `labels`.
        """
        if self.labellings is not None:
            return Listed(np.vstack([labels, self.labellings]))
        return _Rotated(
            labels, self.times, np.zeros(len(labels), int) if strata is None else strata
        )


NullModelLike = NullName | ArrayLike | NullModel
"""A library function's `null_model`: a name, or other labellings as (labellings, trials)."""


def as_null_model(null_model: NullModelLike, times: ArrayLike | None, n: int) -> NullModel:
    """What a library call's `null_model` and `times` mean, for n trials."""
    if isinstance(null_model, NullModel):
        return null_model
    try:
        places = np.arange(n, dtype=float) if times is None else np.asarray(times, dtype=float)
    except (TypeError, ValueError):
        places = np.full(n, np.nan)
    if places.shape != (n,) or not np.isfinite(places).all():
        raise InputError(f"times: give {n} finite numbers: each row's time or trial number.")
    if isinstance(null_model, str):
        if null_model not in get_args(NullName):
            hint = suggest(null_model, get_args(NullName))
            raise InputError(f"null_model is {null_model!r}. {hint}")
        return NullModel(null_model, places, times is not None)
    table = np.asarray(null_model)
    if table.ndim != 2 or table.shape[1] != n or not len(table):
        raise InputError(
            f"null_model has shape {table.shape}. Give one of {', '.join(get_args(NullName))}, or "
            f"other labellings as (labellings, {n})."
        )
    return NullModel("labellings", places, times is not None, table)


class Listed:
    """Arrangements that are given, the data's own among them."""

    def __init__(self, rows: np.ndarray) -> None:
        self._table, self.count = rows, len(rows)

    def _rows(self, numbers: Ints) -> np.ndarray:
        return self._table[numbers]

    def random(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self._rows(rng.integers(self.count, size=size))

    def every(self, batch: int) -> Iterator[np.ndarray]:
        for start in range(0, self.count, batch):
            yield self._rows(np.arange(start, min(start + batch, self.count)))


class _Rotated(Listed):
    """Labels moved on in time, and round from the end. All strata turn by one share of a turn."""

    def __init__(self, labels: np.ndarray, times: Floats, strata: Ints) -> None:
        order, edges = np.lexsort([times, strata]), cells(strata)[1]
        sizes, places = np.diff(edges), np.argsort(order)
        self._table, self.count = labels[order], int(sizes.max())
        self._first, self._size = (np.repeat(each, sizes)[places] for each in (edges[:-1], sizes))
        self._place = places - self._first

    def _rows(self, numbers: Ints) -> np.ndarray:
        steps = numbers[:, None] * self._size // self.count
        return self._table[self._first + (self._place - steps) % self._size]
