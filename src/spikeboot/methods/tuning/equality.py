"""Tests that two conditions have the same tuning."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.methods.shared.estimates import Estimate, flagged, raised
from spikeboot.methods.shared.shuffles import shuffle_test
from spikeboot.methods.shared.trial_counts import Design
from spikeboot.methods.tuning.circle import Circle, Resultants, defined
from spikeboot.methods.tuning.drifting import Contributions
from spikeboot.methods.tuning.kernels import differences
from spikeboot.methods.tuning.sums import Moves, ResidualSums, Tile
from spikeboot.resampling.budget import Resamples
from spikeboot.resampling.nulls.arrangements import Arrangements, Drawn, Statistic, Subsets
from spikeboot.resampling.nulls.choice import NullModel
from spikeboot.resampling.room import Room
from spikeboot.resampling.streams import Streams

_CLEAR_Z = 2.576
_EXCESS_NOISE = 1.2
"""A ratio of variances, at which a 5% test rejects about 8% of the time."""
_SAFE_NOISE = 0.7
"""The same, where the quieter condition is the rarer or mostly silent, so is known loosely."""
_RARER = 0.8
_MOSTLY_SILENT = 0.5


def permutation_tests(
    design: Design,
    circle: Circle,
    n_resamples: Resamples,
    streams: Streams,
    null: NullModel | None = None,
    contributions: Contributions | None = None,
    flip_if_unequal: bool = False,
) -> list[list[Estimate]]:
    """Shuffle conditions within each direction, for equation 5 and its two variants.

    The design's cells are each direction's first condition and then its second. Under the null
    `drift`, conditions can't be mixed, so the signs of the trials' `contributions` are flipped.
    With `flip_if_unequal` they are also for a unit whose conditions differ too much in noise.
    """
    counts = design.counts.reshape(-1, 2)
    pooled = Resultants(Design(design.cells[::2], counts.sum(axis=1), design.values), circle)
    most = int(pooled.design.counts.max())
    sums = ResidualSums(pooled.design)
    name = "shuffle" if null is None else null.name

    def movers(firsts: Floats) -> list[Callable[[Tile], Moves]]:
        # Residuals sum to zero, so the second condition's sum is minus the first's.
        sizes = np.array([firsts, firsts - pooled.design.counts[:, None]])
        gains = 1 / np.where(sizes == 0, np.nan, sizes)
        return [sums.mover(circle.basis, pooled.moments, firsts, gain) for gain in gains]

    usual, room = movers(1.0 * counts[:, :1]), Room()

    def statistics(in_first: Floats, items: Ints) -> Floats:
        one, two = movers(pooled.design.sums(in_first).T) if name == "labellings" else usual
        gaps, period = room.take(len(items), 3, len(in_first)), float(circle.period)
        for tile in sums.tiles(in_first, items):
            differences(one(tile), two(tile), tile.rows, tile.units, pooled.floor, period, gaps)
        return gaps

    first, sizes = design.labels % 2 == 0, np.abs(design.values)
    rounding = most * sizes.max(axis=1) / sizes.mean(axis=1)
    observed = statistics(first[None] * 1.0, np.arange(len(sizes)))[..., 0]

    def test(
        among: Bools, statistic: Statistic, arrangements: Arrangements, **options: Any
    ) -> dict[int, list[Estimate]]:
        if not len(units := np.flatnonzero(among)):
            return {}
        tests = shuffle_test(
            lambda rows, items: statistic(rows, units[items]),
            arrangements,
            first * 1.0,
            scale=np.outer(rounding[units], [1, circle.period, 1]),
            observed=observed[units],
            n_resamples=n_resamples,
            streams=streams,
            **options,
        )
        return dict(zip(units.tolist(), tests, strict=True))

    signs = Drawn(lambda rng, size: 2.0 * rng.integers(2, size=(size, len(first))) - 1)
    if name == "drift" and contributions is not None:
        options = {"null_model": name, "widen": contributions.differences}
        tests = test(np.ones(len(sizes), bool), contributions.flipped, signs, **options)
        return [[defined(each) for each in unit] for unit in tests.values()]
    cautions, flipped, tests = _cautions(design, pooled.design), np.zeros(len(sizes), bool), {}
    if flip_if_unequal and contributions is not None:
        flipped = np.array([bool(flags) for flags in cautions])
        tests = test(flipped, contributions.steady_differences, signs, null_model="sign_flip")
    moves: Arrangements = Subsets(first, pooled.design.labels, np.uint8)
    if null is not None and name != "shuffle":
        moves = null.relabellings(first * 1.0, pooled.design.labels)
    tests |= test(~flipped, statistics, moves, null_model=name, room=room)
    return [
        [defined(flagged(each, () if flipped[unit] else flags)) for each in tests[unit]]
        for unit, flags in enumerate(cautions)
    ]


def _cautions(design: Design, pooled: Design) -> list[tuple[str, ...]]:
    """Flags for the units whose resultants may be noisier than permuted ones.

    The tests then reject too often for a unit that keeps its tuning, and changes its gain or is
    more variable in the rarer condition.
    """

    def variances(of: Design) -> Floats:
        return of.sums(of.residuals**2) / np.maximum(of.counts - 1, 1)

    shape = (len(design.values), -1, 2)
    totals = design.means.reshape(shape).sum(axis=1)
    noise = (variances(design) / design.counts).reshape(shape).sum(axis=1)
    mixed = np.sum(variances(pooled) * (1 / design.counts).reshape(-1, 2).sum(axis=1), axis=1)
    with np.errstate(all="ignore"):
        excess = np.sum(noise / totals**2, axis=1) / (mixed / pooled.means.sum(axis=1) ** 2)
    differ = np.abs(totals[:, 0] - totals[:, 1]) > _CLEAR_Z * np.sqrt(noise.sum(axis=1))
    trials = design.counts.reshape(-1, 2).sum(axis=0)
    quieter = totals.argmin(axis=1)
    zeros = design.sums(1.0 * (design.values == 0)).reshape(shape).sum(axis=1) / trials
    is_sparse = zeros[np.arange(len(quieter)), quieter] > _MOSTLY_SILENT
    exposed = (trials[quieter] < _RARER * trials.max()) | is_sparse
    noisy = excess > np.where(differ & exposed, _SAFE_NOISE, _EXCESS_NOISE)
    return [
        raised(gain_differs=doubted and gain, unequal_variances=doubted and not gain)
        for gain, doubted in zip(differ, noisy, strict=True)
    ]


def likelihood_ratio(curves: Floats, trials: Ints) -> list[Estimate]:
    """The G test of a 2 x directions table: each normalised curve times its number of trials.

    `curves` is (units, 2, directions). It ignores how responses vary, so it is not calibrated.
    """
    from scipy.special import chdtrc, xlogy

    with np.errstate(all="ignore"):
        table = trials[:, None] * curves / curves.sum(axis=2, keepdims=True)
        columns = table.sum(axis=1, keepdims=True)
        expected = trials[:, None] * columns / trials.sum()
        g = np.maximum(2 * np.sum(xlogy(table, table) - xlogy(table, expected), axis=(1, 2)), 0)
    p = chdtrc(np.maximum(np.count_nonzero(columns[:, 0], axis=1) - 1, 1), g)
    return [
        Estimate(status="negative_responses")
        if lowest < 0
        else defined(Estimate(value, p=tail, null_model="parametric"))
        for value, tail, lowest in zip(g.tolist(), p.tolist(), curves.min(axis=(1, 2)), strict=True)
    ]
