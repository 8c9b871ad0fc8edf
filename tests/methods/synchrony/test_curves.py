from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spikeboot import InputError
from spikeboot.methods.synchrony import angle_difference, iccsi, same_or_different
from spikeboot.methods.synchrony.curves import unit_pairs
from spikeboot.simulate.datasets.arousal import ORIENTATIONS


def counted(first, second, duration, half_width, max_lag, near_lag, step):
    """The definition, on whole ticks, where no rounding can occur."""
    curve = []
    for t in range(half_width, duration - half_width + 1, step):
        a, b = (
            [s for s in train if t - half_width < s <= t + half_width] for train in (first, second)
        )
        lags = np.abs(np.subtract.outer(a, b))
        far = np.sum(lags <= max_lag)
        curve.append(np.sum(lags <= near_lag) / far if far else np.nan)
    return curve


@given(
    trains=st.lists(st.lists(st.integers(-5, 130), max_size=40), min_size=3, max_size=3),
    half_width=st.integers(3, 30),
    max_lag=st.integers(6, 70),
    near_lag=st.integers(1, 5),
    step=st.integers(1, 9),
    origin=st.sampled_from([0.0, -3.07, 1234.56, 1.7e9]),
)
def test_iccsi_equals_a_brute_force_count(trains, half_width, max_lag, near_lag, step, origin):
    ticks = {"duration": 60, "half_width": half_width, "max_lag": max_lag}
    ticks |= {"near_lag": near_lag, "step": step}
    result = iccsi(
        [origin + 0.01 * np.array(train) for train in trains],
        starts=[origin, origin + 0.6],
        **{name: 0.01 * value for name, value in ticks.items()},
    )
    for pair, curves in zip(result.pairs, result.curves, strict=True):
        for start, curve in zip((0, 60), curves, strict=True):
            first, second = ([s - start for s in trains[unit]] for unit in pair)
            np.testing.assert_array_equal(curve, counted(first, second, **ticks))


def test_the_defaults_give_the_papers_grid_and_chance_is_what_independent_units_get():
    rng = np.random.default_rng(1)
    result = iccsi(rng.uniform(0, 240, (4, 20_000)), starts=[0], duration=240)
    assert (len(result.times), result.times[0], result.times[-1]) == (2201, 10, 230)
    assert result.curves.mean() == pytest.approx(result.chance, rel=0.005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 5}, "Lower it to 2.5"),
        ({"near_lag": 2}, "below both max_lag"),
        ({"step": 1e-7}, "Raise it"),
        ({"step": 0}, "positive"),
        ({"starts": [np.nan]}, "finite"),
    ],
)
def test_bad_arguments_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        iccsi([[1.0], [2.0]], **{"starts": [0], "duration": 30} | options)


def named_levels(factor):
    return [factor.names[level] for level in factor.level_of(unit_pairs(len(factor.kinds)))]


def test_the_simulated_orientations_give_the_papers_numbers_of_pairs():
    factor = angle_difference(ORIENTATIONS)
    assert factor.names == ("0", "22.5", "45", "67.5", "90")
    assert np.bincount(factor.level_of(unit_pairs(8))).tolist() == [5, 12, 6, 3, 2]


def test_differences_wrap_and_only_angles_off_a_grid_are_rounded():
    assert named_levels(angle_difference([0, 150, 210])) == ["30", "30", "60"]
    assert named_levels(angle_difference([-1, 3, 200], period=360)) == ["0", "180", "180"]
    assert named_levels(angle_difference([0, 14, 16], resolution=30)) == ["0", "30", "0"]
    assert named_levels(same_or_different(["a", "b", "a"])) == ["different", "same", "different"]
    assert named_levels(same_or_different([1, 2, 3])) == 3 * ["different"]


@given(st.lists(st.integers(0, 7), min_size=2, max_size=6), st.booleans())
def test_arrangements_are_the_different_factors_of_all_orders(values, angles):
    factor = angle_difference(22.5 * np.array(values)) if angles else same_or_different(values)
    orders, (first, second) = np.array([*permutations(factor.kinds)]), unit_pairs(len(values)).T
    expected = len(np.unique(factor.levels[orders[:, first], orders[:, second]], axis=0))
    assert factor.n_arrangements == min(100, expected)
