import numpy as np
import pytest

from spikeboot.resampling.intervals import quantiles
from spikeboot.resampling.spreads import limits_and_sd


@pytest.mark.parametrize("n", [2, 1000, 2048, 5001])
@pytest.mark.parametrize("level", [0.0001, 0.025, 0.05, 0.25])
def test_limits_are_those_of_a_full_sort_whatever_the_first_draws_suggest(n, level):
    rng = np.random.default_rng(n)
    normal = rng.normal(size=(20, n))
    awkward = [rng.standard_cauchy(n), rng.poisson(2, n), np.ones(n), 1e9 + normal[0]]
    awkward += [np.sort(normal[0]), normal[0, np.argsort(np.abs(normal[0]))]]
    draws = np.vstack([normal, *awkward])
    table = limits_and_sd(draws, level)
    expected = np.quantile(draws, [level, 1 - level], axis=1).T
    np.testing.assert_allclose(table[:, :2], expected, rtol=1e-10)
    np.testing.assert_allclose(table[:, 2], draws.std(axis=1, ddof=1), rtol=1e-9)


def test_limits_skip_nan_and_allow_infinities():
    draws = np.random.default_rng(0).normal(size=(4, 3000))
    draws[0, 2000:], draws[1, ::10], draws[2, -1], draws[3] = np.nan, np.inf, -np.inf, np.nan
    table = limits_and_sd(draws, 0.025)
    np.testing.assert_allclose(table[:, :2], quantiles(draws, [0.025, 0.975]), rtol=1e-12)
    assert np.isnan(table[:, 2]).all()
