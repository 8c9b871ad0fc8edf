import numpy as np
import pytest

from spikeboot.resampling.designs import Nested, moving_block_indices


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
