"""Permutation tests that deal out group labels, swap within pairs, or flip signs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.permutation.pieces import pieces_of
from spikeboot.methods.shared.estimates import raised
from spikeboot.methods.statistics.binding import LOCATIONS, column_summary
from spikeboot.methods.statistics.cautions import (
    is_skewed,
    unbalanced,
    unequal_means,
    unequal_variances,
)
from spikeboot.methods.statistics.counts import ROUNDING
from spikeboot.methods.statistics.custom import Function, held_rows
from spikeboot.methods.statistics.linear import Hotelling
from spikeboot.methods.statistics.reuse import ReusedSubsets
from spikeboot.methods.statistics.samples import Marks, Samples, columns, tie_scale
from spikeboot.methods.statistics.significance import Rearranging
from spikeboot.methods.statistics.summaries import Mean, Summary, subtract
from spikeboot.resampling.corrections import studentised
from spikeboot.resampling.nulls.arrangements import Subsets, cells
from spikeboot.resampling.pvalues import TIE_TOLERANCE
from spikeboot.resampling.structured import crossed


@dataclass(frozen=True)
class Pool:
    """Two samples in one array. One sample is pooled with its mirror image, pair by pair."""

    values: Floats
    first: Floats
    """(1, n): 1 for the observations of the first sample."""
    subsets: Subsets
    piece: Ints | slice
    """Which of the pieces that `subsets` deals out each observation is in."""
    evened: Floats | None = None
    """Weights that make the two pieces of a cluster count alike, where their sizes differ."""
    flags: tuple[str, ...] = ()
    units: Ints | None = None
    """Each observation's unit, where the pieces are trials that units share."""

    def test(
        self,
        statistic: Callable[[Floats], Floats],
        estimate: Floats | None,
        marks: Marks | None = None,
        width: int = 1,
    ) -> Rearranging:
        observed = statistic(self.first)[0]
        return Rearranging(
            self.subsets,
            lambda rows: statistic(rows[:, self.piece]),
            observed,
            observed if estimate is None else estimate,
            [self.values],
            len(self.values) * width,
            self.flags,
            marks=marks or {},
        )


def pooled(samples: Samples, first: Floats, second: Floats) -> Pool:
    strata, clusters = samples.strata, samples.clusters[:1]
    shared = samples.shared if samples.splits_trials else None
    if len(samples.sizes) == 1:  # side by side, so that a swap keeps both samples in order
        clusters, shared = (shared.trial,) if shared else clusters, None
        values = np.stack([first, second], axis=1).reshape(-1, *first.shape[1:])
        is_first, strata = np.arange(len(values)) % 2 == 0, strata.repeat(2)
        clusters = (clusters[0].repeat(2) if clusters else np.arange(len(values)) // 2,)
    else:
        values, is_first = np.concatenate([first, second]), samples.membership == 0
    marks = is_first[None].astype(float)
    cluster = clusters[0] if clusters else None
    moved = pieces_of(is_first.astype(np.intp), strata, cluster, shared)
    subsets = ReusedSubsets(is_first[moved.lead], moved.among)
    if cluster is None or moved.swaps is None:
        cell = strata if moved.units is None else crossed(strata, moved.units)
        flags = raised(unbalanced_groups=unbalanced(is_first, cell))
        return Pool(values, marks, subsets, moved.piece, flags=flags, units=moved.units)
    own = np.bincount(moved.piece)[moved.piece]  # type: ignore[arg-type]
    evened = np.where(moved.swaps, 2 * (1 - own / np.bincount(cluster)[cluster]), 1.0)
    flags = raised(
        unbalanced_groups=unbalanced(is_first, strata, is_first[moved.swaps]),
        shared_trials=moved.apart,
    )
    return Pool(values, marks, subsets, moved.piece, None if np.all(evened == 1) else evened, flags)


def _matched_means(pool: Pool, strata: Ints) -> Callable[[Floats, bool], Floats]:
    """The difference of means within strata and clusters, which their own levels can't move."""
    values, weights = columns(pool.values), 1.0 if pool.evened is None else pool.evened
    order, edges = cells(strata)

    def within(array: Floats) -> Callable[[Floats, bool], Floats]:
        centred = np.empty(array.shape)
        for rows in np.split(order, edges[1:-1]):
            centred[rows] = array[rows] - Mean(array[rows])(np.ones((1, len(rows))))[0, 0]
        mean = Mean(centred)
        return lambda first, errors: subtract(
            mean(first * weights, errors), mean((1 - first) * weights, errors)
        )

    # Centring takes away a part of any true difference. A difference of 1 shows how much is left.
    left = within(np.where(np.isnan(values), np.nan, pool.first.T))(pool.first, False)[0, 0]
    return within(values / np.where(left > ROUNDING, left, np.nan))


def _gap(summary: Summary, first: Floats, errors: bool) -> Floats:
    return subtract(*summary.split(first, errors))


def _pivot(values: Floats, tolerance: Floats) -> Floats:
    return values[0] if len(values) == 1 else studentised(values[0], values[1], tolerance)


def _tolerance(values: Floats, arrays: tuple[Floats, ...]) -> Floats:
    return TIE_TOLERANCE * tie_scale(values[:, 0].T, arrays)


def sign_flips(samples: Samples, name: str, null_value: float, studentise: bool) -> Rearranging:
    """The mean or median of a sample that is symmetric about `null_value`."""
    centred = samples.arrays[0] - null_value
    pool = pooled(samples, centred, -centred)
    summary = column_summary(name, None)(pool.values)
    whole = summary(pool.first, studentise)
    tolerance = _tolerance(whole, samples.arrays)
    return pool.test(
        lambda first: _pivot(summary(first, studentise), tolerance),
        whole[0, 0] + null_value,
        {"skewed": is_skewed(columns(centred))},
    )


def difference(
    samples: Samples,
    name: str,
    quantile: float | None,
    null_value: float,
    studentise: bool,
    folded: bool,
) -> Rearranging:
    """The first sample's statistic minus the second's. A `folded` test will ignore its sign."""
    first, second = samples.arrays
    family, summarise = name.removesuffix("_difference"), column_summary(name, quantile)
    of_spread = family in ("variance", "sd")
    if null_value and family not in LOCATIONS:
        raise InputError(f"null_value: {name} can be tested against 0 only. Use a bootstrap test.")
    if of_spread and studentise:
        # Means that differ would pass for spread once the groups were mixed.
        mean = column_summary("mean", None)
        first, second = (x - mean(x)(np.ones((1, len(x))))[0, 0] for x in (first, second))
    pool = pooled(samples, first - null_value, second)
    strata = samples.strata if pool.units is None else crossed(samples.strata, pool.units)
    if family == "mean" and (strata.any() or pool.evened is not None):
        flags = tuple(flag for flag in pool.flags if flag != "unbalanced_groups")
        gap, pool = _matched_means(pool, strata), replace(pool, flags=flags)
    else:
        gap = partial(_gap, summarise(pool.values))
    whole = gap(pool.first, studentise)
    tolerance = _tolerance(whole, samples.arrays)
    exposed = family in LOCATIONS and not samples.paired
    mixes = not studentise and family not in LOCATIONS
    marks = {
        "unequal_variances": exposed
        and unequal_variances(columns(first - null_value), columns(second), folded, family),
        "unequal_means": mixes and unequal_means(first, second),
    }
    return pool.test(
        lambda rows: _pivot(gap(rows, studentise), tolerance),
        whole[0, 0] + null_value,
        marks,
    )


def welch_t(samples: Samples, null_value: float, folded: bool) -> Rearranging:
    """A studentised difference of means from one product, for the many bins of clusters.

    The second group's sums are what the first leaves. That blurs an error of exactly zero, which
    doesn't matter where large values are capped.
    """
    first, second = columns(samples.arrays[0]) - null_value, columns(samples.arrays[1])
    pool = pooled(samples, first, second)
    if min(len(first), len(second)) < 2 or np.isnan(pool.values).any():
        return difference(samples, "mean_difference", None, null_value, True, folded)
    centred, k = pool.values - pool.values[0], first.shape[1]
    centred -= centred.mean(axis=0)
    table = np.column_stack([centred, centred**2, np.ones(len(centred))])
    totals = table[:, k:-1].sum(axis=0)
    least = np.where(totals > 0, 1e-12 * totals / len(table) ** 2, 1.0)

    @np.errstate(invalid="ignore", divide="ignore")
    def statistic(rows: Floats) -> Floats:
        sums = table.T @ rows.T
        own, squares, a, b = sums[:k], sums[k:-1], sums[-1], len(table) - sums[-1]
        of_a, of_b = 1 / (a * (a - 1)), 1 / (b * (b - 1))
        variances = squares * (of_a - of_b) + np.outer(totals, of_b)
        variances -= own * own * (of_a / a + of_b / b)
        return (own * (1 / a + 1 / b) / np.sqrt(np.maximum(variances, least[:, None]))).T

    estimate = first.mean(axis=0) - second.mean(axis=0) + null_value
    return pool.test(
        statistic, estimate, {"unequal_variances": unequal_variances(first, second, folded)}
    )


def hotelling(samples: Samples, null_value: float, studentise: bool) -> Rearranging:
    arrays = [columns(array) for array in samples.arrays]
    shifted = arrays[0] - null_value
    second = arrays[1] if len(arrays) == 2 else -shifted
    # A variable that never varies, such as a silent unit, says nothing and has no inverse.
    varies = np.ptp(np.vstack([shifted, second]), axis=0) > 0
    varies[0] |= not varies.any()
    pool = pooled(samples, shifted[:, varies], second[:, varies])
    summary, width = Hotelling(pool.values), 1 + varies.sum() ** 2 // len(pool.values)
    if len(arrays) == 1:
        return pool.test(summary.against_zero, None, width=width)
    marks = {"unequal_variances": np.any(unequal_variances(arrays[0], arrays[1], studentise))}
    return pool.test(lambda first: summary.between(first, studentise), None, marks, width)


def custom_labels(samples: Samples, function: Function, null_value: float) -> Rearranging:
    """A user's function of two samples, or of the deviations of one from `null_value`."""
    count, shifted = len(samples.arrays), samples.arrays[0] - null_value
    pool = pooled(samples, shifted, samples.arrays[1] if count == 2 else -shifted)

    def statistic(first: Floats) -> Floats:
        rows = [held_rows(weights) for weights in (first, 1 - first)[:count]]
        return function.each([pool.values] * count, rows)

    estimate = np.atleast_1d(function.once(samples.arrays))
    return pool.test(statistic, estimate, width=columns(pool.values).shape[1])
