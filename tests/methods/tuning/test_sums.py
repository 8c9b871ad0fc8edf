import numpy as np
import pytest

from spikeboot.methods.shared.trial_counts import Design, bootstrap_counts
from spikeboot.methods.tuning.bootstrap import ResultantBootstrap
from spikeboot.methods.tuning.circle import Circle, Resultants, signed
from spikeboot.methods.tuning.sums import ResidualSums


def responses(n):
    """Three that come in steps; then too many steps, one value off its step, and no steps."""
    rng = np.random.default_rng(0)
    counts = 1.0 * rng.poisson(6, (5, n))
    counts[3, 0], counts[4, 0] = 2**23 + 1, 6 + 1e-9
    return np.vstack([counts * [[1], [1 / 0.3], [1e-60], [1], [1]], rng.gamma(5, size=n)])


def test_single_precision_is_used_only_where_it_is_exact():
    design = Design(np.arange(4), np.full(4, 10), responses(40))
    tiles = ResidualSums(design).tiles(np.ones((1, 40)), np.arange(6))
    found = [(tile.units.tolist(), tile.sums.dtype) for tile in tiles]
    assert found == [([0, 1, 2], np.float32), ([3, 4, 5], np.float64)]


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
