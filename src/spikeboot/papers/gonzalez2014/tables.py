"""Tables 1 to 3: level and power, with 7 units, 2 conditions x 3 trials and normal errors."""

from itertools import product

import numpy as np
import pandas as pd

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.synchrony import same_or_different
from spikeboot.methods.synchrony.bootstraps import chi_square_weights, chi_squares
from spikeboot.methods.synchrony.design import Design
from spikeboot.methods.synchrony.fit import Fit, Sums, f_distribution_p, fit
from spikeboot.papers.gonzalez2014.printed import EFFECT_SIZES, PRINTED, RHOS
from spikeboot.progress import progress
from spikeboot.resampling.pvalues import monte_carlo_test
from spikeboot.resampling.sampling import blocks
from spikeboot.resampling.streams import Streams
from spikeboot.simulate.synchrony import correlated_errors

DATA_SETS, RESAMPLES, LEVEL = 5000, 500, 0.05
_DATA_SETS_PER_BLOCK = 250
_TESTS = ("bootstrap", "F")


def run(streams: Streams) -> pd.DataFrame:
    rows = []
    for rho, alpha1, beta1 in progress(list(product(RHOS, EFFECT_SIZES, EFFECT_SIZES)), "tables"):
        cell = streams.child(f"{rho} {alpha1} {beta1}")
        for table, rates in enumerate(rejection_rates(alpha1, beta1, rho, cell), start=1):
            slow, fast = (beta1, alpha1) if table == 2 else (alpha1, beta1)
            printed = PRINTED[table][3 * EFFECT_SIZES.index(slow) + EFFECT_SIZES.index(fast)]
            for side, test in enumerate(_TESTS):
                paper = printed[2 * RHOS.index(rho) + side]
                rows.append((table, alpha1, beta1, rho, test, rates[side], paper))
    frame = pd.DataFrame(rows, columns=["table", "alpha1", "beta1", "rho", "test", "ours", "paper"])
    # Both rates are estimates from as many data sets.
    pooled = (frame["ours"] + frame["paper"]) / 2
    error = np.sqrt(2 * pooled * (1 - pooled) / DATA_SETS)
    frame["difference_se"] = ((frame["ours"] - frame["paper"]) / error).fillna(0.0).round(2)
    return frame.sort_values(["table", "alpha1", "beta1", "rho"], kind="stable")


def rejection_rates(
    alpha1: float, beta1: float, rho: float, streams: Streams, data_sets: int = DATA_SETS
) -> Floats:
    """(3 tables, 2 tests). Tables 1 and 2 fit the additive model, and Table 3 the full one."""
    conditions, factor = np.repeat([0, 1], 3), same_or_different([0, 0, 0, 1, 1, 1, 1])
    additive, full = (Design(7, conditions, factor, interaction=both) for both in (False, True))
    means = alpha1 * (1 - 2 * conditions) + beta1 * (1 - 2 * additive.levels[:, None])
    rejected = np.zeros((3, 2))
    for block, (rng, size) in enumerate(blocks(streams, data_sets, _DATA_SETS_PER_BLOCK)):
        values = means[..., None] + correlated_errors(rng, 7, rho, (len(conditions), size))
        for design, effects in ((additive, [0, 1]), (full, [2])):
            sums = Sums(design, size)
            sums.add(values, slice(None))
            fitted = fit(sums)
            p = (
                _bootstrap_p(design, fitted, effects, streams.child(f"{block} {effects}")),
                f_distribution_p(design, fitted.f)[effects],
            )
            rejected[effects] += np.sum(np.array(p) <= LEVEL, axis=-1).T
    return rejected / data_sets


def _bootstrap_p(design: Design, fitted: Fit, effects: list[int], streams: Streams) -> Floats:
    """The χ² bootstrap, which the paper used here, with each data set's own resamples.

    An analysis shares resamples among its responses. Here that would give all the data sets of a
    block the same Monte Carlo error.
    """
    numerators, denominator, dfs = chi_square_weights(design, fitted.truncated_rho)

    def draw(rng: np.random.Generator, size: int, items: Ints) -> Floats:
        def weighted_sums(weights: Floats, dfs: np.ndarray) -> Floats:
            variates = chi_squares(rng, dfs, len(weights) * size)
            return np.einsum("dk,kdb->db", weights, variates.reshape(len(dfs), -1, size))

        below = weighted_sums(denominator, dfs)
        null = [weighted_sums(numerators[effect], np.ones(1)) / below for effect in effects]
        return np.stack(null, axis=1)[items]

    return monte_carlo_test(
        draw,
        fitted.f[effects].T,
        scale=1.0,
        alternative="greater",
        n_resamples=RESAMPLES,
        streams=streams,
    ).p.T
