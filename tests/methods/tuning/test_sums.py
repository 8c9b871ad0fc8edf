import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spikeboot.methods.shared.trial_counts import Design, bootstrap_counts
from spikeboot.methods.tuning.bootstrap import ResultantBootstrap
from spikeboot.methods.tuning.circle import Circle, Resultants, signed
from spikeboot.methods.tuning.short_sums import LARGEST, laid_out, short_sums
from spikeboot.methods.tuning.sums import ResidualSums


def responses(n):
    """Three that come in steps; then too many steps, one value off its step, and no steps."""
    rng = np.random.default_rng(0)
    counts = 1.0 * rng.poisson(6, (5, n))
    counts[3, 0], counts[4, 0] = 3301, 6 + 1e-9
    return np.vstack([counts * [[1], [1 / 0.3], [1e-60], [1], [1]], rng.gamma(5, size=n)])


def test_short_integers_are_used_only_where_they_are_exact():
    design = Design(np.arange(4), np.full(4, 10), responses(40))
    tiles = ResidualSums(design).tiles(np.ones((1, 40)), np.arange(6))
    found = [(tile.units.tolist(), tile.sums.dtype) for tile in tiles]
    assert found == [([0, 1, 2], np.int16), ([3, 4, 5], np.float64)]


@given(st.lists(st.integers(1, 40), min_size=1, max_size=5), st.integers(1, 300), st.integers(0))
def test_short_sums_are_the_product_up_to_the_largest_that_they_allow(counts, size, seed):
    rng, counts = np.random.default_rng(seed), np.array(counts)
    most, edges = LARGEST // counts.max(), np.append(0, counts.cumsum())
    values = rng.integers(-most, most + 1, (4, edges[-1])).astype(np.int16)
    values[0], values[1] = most, -most
    weights, units = bootstrap_counts(rng, size, counts), np.array([3, 0, 1])
    expected = np.add.reduceat(values[units, None] * weights.astype(int), edges[:-1], axis=2)
    sums = short_sums(values, units, laid_out(weights), edges)
    np.testing.assert_array_equal(sums[..., :size], expected.transpose(2, 0, 1))


@pytest.mark.parametrize("directions", [3, 4, 8])
@pytest.mark.parametrize("size", [7, 300])
def test_draws_are_the_resultants_of_the_redrawn_trials(directions, size):
    counts = 9 + np.arange(directions)
    circle = Circle(np.arange(directions) * 360 / directions, 360)
    design = Design(np.arange(directions), counts, responses(counts.sum())[[5, 0, 1, 4, 2]])
    observed = Resultants(design, circle)
    bootstrap = ResultantBootstrap(observed, "within_direction", False, 0.95)
    draws = bootstrap.draw(np.random.default_rng(1), size, np.arange(5))
    weights = bootstrap_counts(np.random.default_rng(1), size, counts)
    for unit, values in enumerate(design.values):
        curves = design.sums(values * weights) / counts
        resultants = curves @ np.exp(1j * np.radians(circle.angles)) / curves.sum(axis=1)
        turns = np.angle(resultants, deg=True) - observed.direction[unit]
        balanced = np.abs(resultants) < 1e-10
        errors = signed(draws[unit, 0] - turns, 360)
        np.testing.assert_allclose(errors, np.where(balanced, np.nan, 0), atol=1e-8)
        np.testing.assert_allclose(draws[unit, 1], np.abs(resultants), atol=1e-12)
        alone = bootstrap.draw(np.random.default_rng(1), size, np.array([unit]))
        np.testing.assert_array_equal(alone[0], draws[unit])
