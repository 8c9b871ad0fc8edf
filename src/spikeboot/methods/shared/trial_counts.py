"""Units grouped by how many trials they have in each cell, so that they can share resamples.

A *cell* is one stimulus, direction or direction-and-condition. A unit's draws depend on its own
trial counts alone, so missing trials in one unit change nothing in another.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.resampling.nulls.choice import NullModel
from spikeboot.resampling.tallies import with_replacement

Result = TypeVar("Result")


@dataclass(frozen=True)
class Design:
    """Units with the same trial counts. Only cells that have trials are listed."""

    cells: Ints
    counts: Ints
    values: Floats
    """(units, trials), with the trials of each cell side by side."""
    trials: Ints | None = None
    """Which of the caller's trials the columns are, if that is the same for all the units."""

    def of_trials(self, null: NullModel) -> NullModel:
        """A null for the caller's trials, narrowed to the columns, if those are known."""
        return null if self.trials is None else null.take(self.trials)

    @cached_property
    def labels(self) -> Ints:
        """Each trial's position in `cells`."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def spans(self) -> list[slice]:
        stops = np.cumsum(self.counts).tolist()
        return [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]

    @cached_property
    def means(self) -> Floats:
        return self.sums(self.values) / self.counts

    @cached_property
    def residuals(self) -> Floats:
        return self.values - np.repeat(self.means, self.counts, axis=1)

    @cached_property
    def repeated(self) -> bool:
        """A lone trial shows no spread, so a few chance repeats of continuous angles won't do."""
        return bool(np.median(self.counts) > 1)

    def sums(self, values: Floats) -> Floats:
        """(units, trials) -> (units, cells)."""
        return np.add.reduceat(values, np.cumsum(self.counts) - self.counts, axis=1)

    def of_units(self, kept: Bools) -> "Design":
        return replace(self, values=self.values[kept])

    def of_cells(self, kept: Bools) -> "Design":
        values = np.ascontiguousarray(self.values[:, kept[self.labels]])
        trials = None if self.trials is None else self.trials[kept[self.labels]]
        return Design(self.cells[kept], self.counts[kept], values, trials)


def finite_or_missing(values: ArrayLike, fault: str) -> Floats:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(fault) from None
    if np.isinf(numbers).any():
        raise InputError(fault)
    return numbers


def as_responses(responses: ArrayLike, **per_trial: ArrayLike) -> Floats:
    """A library call's responses as (units, trials), checked against its other arguments."""
    fault = "responses must be (units, trials) of finite numbers, NaN where missing."
    values = np.atleast_2d(finite_or_missing(responses, fault))
    if values.ndim > 2:
        raise InputError(fault)
    for name, labels in per_trial.items():
        if np.shape(labels) != values.shape[1:]:
            raise InputError(
                f"{name} has shape {np.shape(labels)}, but responses has {values.shape[1]} trials. "
                "Give responses as (units, trials) and one label a trial."
            )
    return values


def codes_by_appearance(labels: ArrayLike) -> Ints:
    """Codes, with -1 where a label is missing. Renaming or rotating labels keeps the codes."""
    known: dict[object, int] = {}
    codes = [
        -1 if _missing(label) else known.setdefault(label, len(known))
        for label in np.asarray(labels, dtype=object).tolist()
    ]
    return np.array(codes, dtype=int)


def _missing(label: object) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA is neither equal nor unequal to itself
        return True


def by_design(
    values: Floats, cells: Ints, analyse: Callable[[Design], list[Result]], *, ordered: bool = False
) -> list[Result]:
    """Analyse each design once, and give the results in the units' order. Cell -1 is left out.

    If the trials' order matters, units share a design only if they have the very same trials.
    """
    order = np.argsort(cells, kind="stable")[np.count_nonzero(cells < 0) :]
    values, cells = values[:, order], cells[order]
    present = ~np.isnan(values)
    sharing: dict[bytes, list[int]] = {}
    for unit, kept in enumerate(present):
        sharing.setdefault((kept if ordered else cells[kept]).tobytes(), []).append(unit)
    results: dict[int, Result] = {}
    for units in sharing.values():
        codes, counts = np.unique(cells[present[units[0]]], return_counts=True)
        packed = values[units][present[units]].reshape(len(units), counts.sum())
        design = Design(codes, counts, packed, order[present[units[0]]] if ordered else None)
        results.update(zip(units, analyse(design), strict=True))
    return [results[unit] for unit in range(len(values))]


def settled_null(
    null: NullModel, design: Floats, used: Bools, strata: Ints | None = None
) -> NullModel:
    """Still for every trial, with `auto` settled by the `design` and `strata` of those `used`."""
    if not used.any():
        return replace(null, name="shuffle")
    chosen = null.take(used).chosen(design, strata)
    return replace(null, name=chosen.name, flags=chosen.flags)


def in_blocks(null: NullModel, design: Floats, used: Bools, strata: Ints | None = None) -> bool:
    """Whether drift bears on this design, whichever null was asked for."""
    timed = null.timed or null.name in ("drift", "shift")  # asking for these vouches for the order
    return (
        settled_null(replace(null, name="auto", timed=timed), design, used, strata).name == "drift"
    )


def allows_for_drift(null: NullModel, blocked: bool) -> bool:
    """Whether limits are widened: as the null asks or, with a table of labellings, if need be."""
    return blocked if null.name == "labellings" else null.name != "shuffle"


def screened(
    design: Design,
    statuses: list[str],
    analyse: Callable[[Design], list[Result]],
    refuse: Callable[[str], Result],
) -> list[Result]:
    """Analyse the units whose status is `ok`; the others get `refuse(status)`."""
    usable = np.array([status == "ok" for status in statuses])
    done = iter(analyse(design.of_units(usable)) if usable.any() else [])
    return [next(done) if status == "ok" else refuse(status) for status in statuses]


def response_statuses(design: Design, least_cells: int, too_few: str) -> list[str]:
    """Why each unit can't be analysed, or `ok`."""
    values = design.values
    if len(design.cells) < least_cells:
        return [too_few if len(design.cells) else "no_trials"] * len(values)
    flat = np.where(values[:, 0] == 0, "no_spikes", "constant_response")
    return np.where(np.ptp(values, axis=1) == 0, flat, "ok").tolist()


def exactly_summable(values: Floats, terms: int) -> Floats:
    """Round each unit to the finest binary grid on which sums of `terms` values are exact.

    BLAS orders its additions by the size of the matrix. Exact sums don't care, so a unit's result
    is the same to the last bit whichever units share its product.
    """
    _, exponent = np.frexp(np.abs(values).max(axis=1, keepdims=True) * terms)
    return np.ldexp(np.rint(np.ldexp(values, 52 - exponent)), exponent - 52)


def bootstrap_counts(generator: np.random.Generator, size: int, counts: Ints) -> np.ndarray:
    """(size, trials): how often each trial is drawn from its own cell.

    They are bytes, to fit the processor's cache. 256 draws of one have a chance below 1e-500.
    """
    edges = np.array([0, *accumulate(counts.tolist())])
    return with_replacement(generator, edges, counts[None].repeat(size, axis=0), np.uint8)


def weighted_sums(values: Floats, weights: Floats, spans: list[slice]) -> Floats:
    """Each cell's sum under each row of whole-number weights, as (cells, units, resamples)."""
    sums = np.empty((len(spans), len(values), len(weights)), np.result_type(values, weights))
    for cell, span in enumerate(spans):
        np.matmul(values[:, span], weights[:, span].T, out=sums[cell])
    return sums
