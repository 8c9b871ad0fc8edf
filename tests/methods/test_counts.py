import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from spikeboot.methods.statistics.counts import Counts


@given(st.integers(0, 2**32), st.integers(2, 60), st.integers(1, 5), st.floats(0.01, 500))
def test_power_sums_are_those_of_the_matrix_product(seed, n, columns, step):
    rng = np.random.default_rng(seed)
    values = step * (rng.poisson(rng.uniform(0, 6, columns), (n, columns)) - 1.0)
    values[0, 0] = step
    tallies = rng.integers(256, size=(7, n), dtype=np.uint8)
    sizes, sums = Counts.of(values).power_sums(tallies, 4)
    np.testing.assert_array_equal(sizes[:, 0], tallies.sum(axis=1))
    for power, found in enumerate(sums, start=1):
        np.testing.assert_allclose(found, tallies @ values**power, atol=1e-6 * step**power)


def test_other_values_are_left_to_the_product():
    for values in ([0.0, 0.0], [1.0, 1.5], [1.0, 101.0]):
        assert Counts.of(np.array(values)[:, None]) is None
    assert Counts.of(np.ones((70_000, 1))) is None


@given(st.integers(0, 2**32), st.integers(2, 30))
def test_means_and_errors_are_those_of_the_resampled_values(seed, n):
    rng = np.random.default_rng(seed)
    values = 20.0 * rng.poisson([0.1, 3], (n, 2))
    values[0] = 20
    picks = rng.integers(n, size=(6, n))
    tallies = np.array([np.bincount(row, minlength=n) for row in picks], dtype=np.uint8)
    means, errors = Counts.of(values).means_and_errors(tallies, np.array([5.0, 0.0]))
    np.testing.assert_allclose(means, values[picks].mean(axis=1) + np.array([5, 0]))
    np.testing.assert_allclose(errors, values[picks].std(axis=1, ddof=1) / n**0.5)
