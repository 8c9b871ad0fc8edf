import numpy as np
import pytest

from spikeboot import InputError
from spikeboot.methods.place_field import trajectory

TIME = np.arange(1201) / 30
# 10 s each way along 100 cm, twice.
X = 100 - np.abs(10 * (TIME % 20) - 100)


def test_position_is_interpolated_at_the_middle_of_each_bin():
    path = trajectory(TIME + 500, X, bin_width=0.01)
    assert path.bins.tolist() == list(range(4000))
    np.testing.assert_allclose(path.position[:3], [0.05, 0.15, 0.25])
    assert path.extent == (0, 100)
    np.testing.assert_allclose(np.bincount(path.passes), 1000, atol=4)
    assert path.steps_before([500, 500.29, 540]).tolist() == [0, 29, 4000]


@pytest.mark.parametrize(("direction", "half"), [("increasing", 0), ("decreasing", 1)])
def test_one_running_direction_keeps_its_passes_and_the_whole_track(direction, half):
    path = trajectory(TIME, X, running_direction=direction, bin_width=0.01)
    assert len(path.bins) == 2000
    assert np.all(path.bins // 1000 % 2 == half)
    assert np.sum(np.bincount(path.passes) > 10) == 2
    assert path.extent == (0, 100)


def test_the_speed_floor_drops_rests_despite_tracking_noise():
    noisy = np.minimum(X, 50) + np.random.default_rng(1).normal(0, 0.3, len(X))
    moving = np.abs(trajectory(TIME, noisy, min_speed=5).times % 20 - 10)
    assert moving.min() > 4.7
    assert len(moving) == pytest.approx(10_000, rel=0.03)


@pytest.mark.parametrize("lost_as", ["NaN", "missing rows"])
def test_short_gaps_are_bridged_and_long_ones_left_out(lost_as):
    lost = ((TIME > 2) & (TIME < 2.3)) | ((TIME > 5) & (TIME < 8))
    given = (TIME, np.where(lost, np.nan, X)) if lost_as == "NaN" else (TIME[~lost], X[~lost])
    path = trajectory(*given, min_speed=1, running_direction="increasing", bin_width=0.01)
    assert np.setdiff1d(np.arange(990), path.bins).tolist() == list(range(500, 800))
    np.testing.assert_allclose(path.position[210], 21.05)


@pytest.mark.parametrize("degrees", [0, 30, 80, 100, 160])
def test_a_slanted_track_is_found_despite_stray_samples(degrees):
    x, y = (300 + X * f(np.radians(degrees)) for f in (np.cos, np.sin))
    stray = np.arange(17, len(X), 200)
    x[stray] -= 90 * np.sin(np.radians(degrees))
    y[stray] += 90 * np.cos(np.radians(degrees))
    path, plain = trajectory(TIME, x, y), trajectory(TIME, X)
    expected = plain.position if degrees < 135 else 100 - plain.position
    np.testing.assert_allclose(path.position, expected, atol=0.5)
    assert path.off_track == pytest.approx(len(stray) / len(X))


@pytest.mark.parametrize("lost_at", [(0, 0), (900, 900), (5000, 20)])
def test_a_trackers_code_for_a_lost_sample_does_not_stretch_the_track(lost_at):
    x, y = 300 + X * 0.6, 300 + X * 0.8
    x[7::50], y[7::50] = lost_at
    path = trajectory(TIME, x, y)
    np.testing.assert_allclose(path.position, trajectory(TIME, X).position, atol=0.5)


def test_nor_does_it_in_one_dimension():
    x = X.copy()
    x[7::50], x[21::50] = -999, 999
    assert trajectory(TIME, x).extent == (0, 100)


@pytest.mark.parametrize("direction", ["both", "increasing"])
def test_the_jump_from_the_end_of_a_loop_to_its_start_is_not_a_run(direction):
    path = trajectory(TIME, 10 * (TIME % 10), running_direction=direction, bin_width=0.01)
    np.testing.assert_allclose(path.position, 10 * ((path.times + 0.005) % 10), atol=1e-9)
    assert np.bincount(path.passes).tolist() == 4 * [997]


def test_a_bent_track_is_measured_along_its_corners():
    x, y = np.minimum(X, 60), np.maximum(X - 60, 0)
    path = trajectory(TIME, x, y, track=[(0, 0), (60, 0), (60, 0), (60, 40)])
    np.testing.assert_allclose(path.position, trajectory(TIME, X).position, atol=1e-9)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ((TIME, X[1:]), {}, "same length"),
        ((TIME[::-1], X), {}, "increase"),
        ((TIME, X * np.nan), {}, "fewer than two"),
        ((TIME, 0 * X), {}, "never moves"),
        ((TIME, 0 * X, 0 * X), {}, "never moves"),
        ((TIME, X, X), {"track": [(900, 0), (950, 0)]}, "never moves"),
        ((TIME, X), {"track": [(0, 0), (1, 1)]}, "no y"),
        ((TIME, X, X), {"track": [(0, 0)]}, "two or more corners"),
        ((TIME * 100, X), {}, "max_gap"),
        ((TIME * 30_000, X), {}, "time_unit"),
        ((TIME, X), {"running_direction": "increase"}, "increasing"),
        ((TIME, X), {"bin_width": 0}, "positive"),
    ],
)
def test_bad_positions_are_refused(given, options, message):
    with pytest.raises(InputError, match=message):
        trajectory(*given, **options)
