from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spikeboot.resampling.budget import Auto
from spikeboot.resampling.multiplicity import fdr
from spikeboot.resampling.pvalues import analytic_p, count_in_draws, exact_test, monte_carlo_test
from spikeboot.resampling.streams import Streams


def uniform_null(generator, size, items):
    return np.broadcast_to(generator.random(size), (len(items), 1, size))


def run(observed, n_resamples, alternative="greater", draw=uniform_null, **options):
    return monte_carlo_test(
        draw,
        np.reshape(observed, (-1, 1)),
        scale=1.0,
        alternative=alternative,
        n_resamples=n_resamples,
        streams=Streams(1),
        **options,
    )


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_ties_are_judged_on_the_scale_of_the_data(unit):
    values = unit * np.array([0.1, 0.2, 0.3, 0.3, 0.2, 0.1])
    null = [
        values[list(first)].mean() - np.delete(values, first).mean()
        for first in combinations(range(6), 3)
    ]
    result = exact_test(
        [np.array([[null]])], [[null[0]]], scale=values.max(), alternative="greater"
    )
    assert result.p[0, 0] == 0.7
    assert result.exact


def test_p_is_never_zero_and_nan_gives_none():
    assert run([2.0], 999).p[0, 0] == 1 / 1000
    assert run([2.0], 999, "two-sided").p[0, 0] == 2 / 1000
    assert run([2.0], 999, "less").p[0, 0] == 1
    assert np.isnan(run([np.nan], 999).p[0, 0])


def test_undefined_resamples_count_against_significance():
    result = run([2.0], 99, draw=lambda generator, size, items: np.full((1, 1, size), np.nan))
    assert (result.p[0, 0], result.n_undefined[0, 0]) == (1, 99)


def test_auto_stops_early_on_large_p_and_ignores_other_items():
    together = run([0.5, 0.99, 2.0], Auto(20_000))
    counts = together.n_resamples[:, 0]
    assert counts[0] == 1000 < counts[1] < counts[2] == 20_000
    alone = run([0.99], Auto(20_000))
    assert (alone.p[0, 0], alone.n_resamples[0, 0]) == (together.p[1, 0], counts[1])


def test_stopped_p_values_are_valid():
    observed = np.random.default_rng(0).random(20_000)
    independent = lambda generator, size, items: generator.random((len(items), 1, size))  # noqa: E731
    p = run(observed, Auto(4000), draw=independent, minimum=50, block_size=50).p
    for alpha in (0.01, 0.05, 0.2, 0.5):
        error = np.sqrt(alpha * (1 - alpha) / len(p))
        assert alpha * 0.9 - 3 * error < np.mean(p <= alpha) < alpha + 3 * error


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30))
def test_fdr_matches_scipy_and_skips_nan(p):
    q = fdr([np.nan, *p])
    assert np.isnan(q[0])
    np.testing.assert_allclose(q[1:], stats.false_discovery_control(p), atol=1e-300)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_analytic_p_matches_a_t_test(alternative):
    expected = stats.ttest_1samp([0.3, 1.2, -0.4, 2.0], 0, alternative=alternative)
    assert analytic_p(expected.statistic, alternative, 3) == pytest.approx(expected.pvalue)


def test_draws_made_for_another_purpose_give_the_same_p_and_evidence():
    draws = np.random.default_rng(1).normal(1.5, size=(1, 1, 620))
    below = np.cumsum(draws.ravel() <= 0)
    tests = count_in_draws(draws, [[0.0]], scale=1.0, alternative="two-sided")
    assert tests.p[0, 0] == 2 * (below[-1] + 1) / 621
    assert tests.evidence().drawn.tolist() == [250, 500, 620]
    assert tests.evidence().extreme.tolist() == below[[249, 499, 619]].tolist()
