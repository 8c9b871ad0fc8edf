"""The pair factor's calibrated tests: shuffle the units' attribute, and rebuild the factor.

Whatever else sets a unit or a pair apart stays where it is, so it is part of the null. The
statistic is the share of the variance among pairs that lies between levels, averaged over
projections; as one statistic it needs no rule for combining p-values.
"""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.synchrony.design import Effect
from spikeboot.methods.synchrony.fit import FLAT, Sums
from spikeboot.methods.synchrony.outcome import WindowTests, window_tests
from spikeboot.methods.synchrony.pair_factor import ENOUGH_ARRANGEMENTS, PairFactor
from spikeboot.resampling.budget import Resamples, bounded_block
from spikeboot.resampling.nulls.arrangements import Labellings, arrangement_test
from spikeboot.resampling.streams import Streams


def _pair_values(sums: Sums, effect: Effect, n_projections: int) -> Floats:
    """(pairs, terms, responses), centred over pairs, with squares that sum to 1 in a response."""
    means = sums.pair_means
    values = means.mean(axis=1, keepdims=True)
    floor = FLAT * np.einsum("pkr,pkr->r", means, means)
    if effect == "interaction":
        # More synchronous pairs are noisier, which alone would look like an interaction. So each
        # pair's response to the conditions is measured in its own noise.
        noise = sums.pair_noise.reshape(len(means), -1, n_projections).mean(axis=-1)
        typical = noise.mean(axis=0)
        relative = np.divide(noise, typical, out=np.ones_like(noise), where=noise > FLAT * typical)
        precision = 1 / np.repeat(relative, n_projections, axis=1)[:, None]
        values = means - values
        values -= np.sum(values * precision, axis=0) / precision.sum(axis=0)
        values *= np.sqrt(precision)
    values -= values.mean(axis=0)
    total = np.einsum("pkr,pkr->r", values, values)
    return values / np.sqrt(np.where(total > floor, total, np.inf))


def unit_permutation_tests(
    sums: Sums,
    factor: PairFactor,
    effect: Effect,
    *,
    n_projections: int,
    sliding: bool,
    n_resamples: Resamples,
    streams: Streams,
) -> tuple[WindowTests, ...]:
    """Each window's test alone and, if `sliding`, corrected over windows."""
    design, values = sums.design, _pair_values(sums, effect, n_projections)
    n_windows, columns = values.shape[-1] // n_projections, values.reshape(len(values), -1)
    first, second = design.pairs.T
    level_codes = np.arange(len(design.pair_counts))[:, None]
    weights = 1 / np.sqrt(n_projections * design.pair_counts)[:, None]

    def statistics(kinds: Ints) -> Floats:
        """(windows, 1 or 2, arrangements): each window's own, then the largest of any window."""
        levels = factor.levels[kinds[:, first], kinds[:, second]]
        members = (levels[:, None, :] == level_codes) * weights
        totals = members.reshape(-1, len(columns)) @ columns
        totals = totals.reshape(len(kinds), -1, n_windows, n_projections)
        own = np.einsum("blws,blws->wb", totals, totals)
        return np.stack(np.broadcast_arrays(own, own.max(axis=0))[: 1 + sliding], axis=1)

    observed = statistics(factor.kinds[None])[:, :1, 0]
    observed[~values.reshape(-1, n_windows, n_projections).any(axis=(0, 2))] = np.nan
    tested = arrangement_test(
        lambda batch, items: statistics(batch)[items],
        Labellings(factor.kinds),
        observed.repeat(1 + sliding, axis=1),
        scale=1.0,
        alternative="greater",
        n_resamples=n_resamples,
        streams=streams.child("units"),
        block_size=bounded_block(len(level_codes) * max(columns.shape)),
    )
    few = factor.n_arrangements < ENOUGH_ARRANGEMENTS
    return window_tests(tested, ("few_arrangements",) * few)
