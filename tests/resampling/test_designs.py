import numpy as np
import pytest

from spikeboot.resampling.structured import Nested, moving_block_indices, resampled_sums


@pytest.mark.parametrize("n", [30, 40_000])
def test_weights_are_multinomial_within_each_stratum(n):
    strata = (np.arange(n) % 3 == 0).astype(int)
    size = 4_000_000 // n
    weights = Nested(np.zeros(n, dtype=int), strata).weights(np.random.default_rng(1), size)
    for stratum in (0, 1):
        part = weights[:, strata == stratum]
        assert np.all(part.sum(axis=1) == part.shape[1])
        assert part.var() == pytest.approx(1 - 1 / part.shape[1], rel=0.01)
        half = part[:, : part.shape[1] // 2].sum(axis=1)
        assert half.var() == pytest.approx(part.shape[1] / 4, rel=5 * (2 / size) ** 0.5)


@pytest.mark.parametrize("n", [4, 5, 6])
def test_sums_are_those_of_independent_uniform_draws(n):
    from scipy import stats

    # In base 7, a sum's digits are the counts of the values.
    sums, squares = resampled_sums(np.random.default_rng(n), 50_000, 7.0 ** np.arange(n)).T
    counts = sums.astype(int)[:, None] // 7 ** np.arange(n) % 7
    assert np.array_equal(counts @ 49.0 ** np.arange(n), squares)
    kinds, seen = np.unique(counts, axis=0, return_counts=True)
    expected = 50_000 * stats.multinomial.pmf(kinds, n, np.full(n, 1 / n))
    assert stats.chisquare(seen, expected, sum_check=False).pvalue > 0.001


def test_sums_of_a_long_sample_have_the_ideal_variance():
    values = np.linspace(-1, 1, 40_000)
    sums = resampled_sums(np.random.default_rng(1), 2000, values)[:, 0]
    assert sums.var() == pytest.approx(np.sum(values**2), rel=0.1)
    assert abs(sums.mean()) < 4 * sums.std() / 2000**0.5


def test_nested_draws_have_the_variance_of_every_level():
    rng = np.random.default_rng(2)
    values = rng.normal(size=(4, 1, 1)) + rng.normal(size=(4, 3, 1)) + rng.normal(size=(4, 3, 5))
    animal, session, _ = np.indices(values.shape).reshape(3, -1)
    none = np.zeros(60, dtype=int)
    means = Nested(none, none, [animal, session]).weights(rng, 40_000) @ values.ravel() / 60
    expected = (
        values.mean(axis=(1, 2)).var() / 4
        + values.mean(axis=2).var(axis=1).mean() / 12
        + values.var(axis=2).mean() / 60
    )
    assert means.var() == pytest.approx(expected, rel=0.03)


def test_a_cluster_in_both_samples_is_drawn_once_for_both():
    samples, animal = np.repeat([0, 1], 8), np.tile(np.repeat(np.arange(4), 2), 2)
    weights = Nested(samples, np.zeros(16, dtype=int), [animal]).weights(
        np.random.default_rng(3), 50
    )
    by_animal = weights.reshape(50, 2, 4, 2).sum(axis=-1)
    assert np.array_equal(by_animal[:, 0], by_animal[:, 1])
    assert by_animal.std() > 0


def test_moving_blocks_are_runs_that_reach_both_ends():
    indices = moving_block_indices(np.random.default_rng(4), 200, 10, 4)
    assert np.all(np.diff(indices)[:, [0, 1, 2, 4, 5, 6, 8]] == 1)
    assert (indices.shape, indices.min(), indices.max()) == ((200, 10), 0, 9)
