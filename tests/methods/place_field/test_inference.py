import tracemalloc

import numpy as np
import pytest
from scipy import stats

from spikeboot import Auto, InputError
from spikeboot.methods.place_field import place_field, trajectory
from spikeboot.methods.place_field.bounds import widened_bounds
from spikeboot.simulate.track_running import PlaceCell, run_laps

RUN = run_laps(np.random.default_rng(1), 120, length=100, crossing=3)
PATH = trajectory(RUN.time, RUN.x, bin_width=0.01)
STEADY = PlaceCell((50, 50), (20, 20), 10)


def fitted(cell, path=PATH, **options):
    spikes = cell.spikes(np.random.default_rng(2), RUN, 0.01)
    defaults = {"times": [20, 100], "knots": (13, 35), "n_resamples": 199, "rng": 1}
    return place_field(spikes, path, **defaults | options)


def test_a_shifting_field_is_followed_and_detected_where_the_papers_area_is_blind():
    cell = PlaceCell((30, 70), (20, 20), 10)
    field = fitted(cell)
    for bounds, progress in zip(field.spatial, (1 / 6, 5 / 6), strict=True):
        truth = cell.spatial(bounds.x, progress)
        assert np.average(bounds.x, weights=bounds.estimate) == pytest.approx(
            np.average(bounds.x, weights=truth), abs=4
        )
        assert np.all((bounds.band_low <= truth) & (truth <= bounds.band_high))
    (change,) = field.spatial_change
    assert change["squared"].p == 1 / 200
    assert min(change["area"].p, change["paper"].p) > 0.05


def test_the_statistics_are_areas_between_the_reported_curves():
    field = fitted(PlaceCell((50, 50), (5, 30), 10, rhythm=(0, 2)), times=[10, 60, 110])
    for curves, changes, axis in (
        (field.spatial, field.spatial_change, field.spatial[0].x),
        (field.temporal, field.temporal_change, np.log10(field.temporal[0].x)),
    ):
        for early, late, change in zip(curves[:-1], curves[1:], changes, strict=True):
            step = late.estimate - early.estimate
            assert change["squared"].estimate == pytest.approx(np.trapezoid(step**2, axis))
            assert change["area"].estimate == pytest.approx(np.trapezoid(step, axis))
            areas = np.trapezoid(late.draws - early.draws, axis, axis=0)
            tail = min(np.sum(areas <= 0), np.sum(areas >= 0))
            assert change["paper"].p == pytest.approx(min(1, 2 * (tail + 1) / 200))
    assert field.spatial_change[0]["area"].p < 0.05


def test_a_change_in_bursting_alone_is_found_in_the_temporal_spline():
    # Half-way through, single spikes become pairs 10 ms apart, at the same mean rate.
    single = PlaceCell((50, 50), (12, 12), 30).spikes(np.random.default_rng(2), RUN, 0.01)
    leaders = single[single > 60][::2]
    spikes = np.r_[single[single < 60], leaders, leaders + 0.01]
    field = place_field(spikes, PATH, times=[20, 100], knots=(13, 35), n_resamples=199, rng=1)
    assert field.temporal_change[0]["squared"].p < 0.05
    early, late = field.temporal
    assert late.x[0] == 0.01
    assert late.ci_low[0] > early.ci_high[0]


def test_the_scale_is_fixed_so_that_the_field_is_the_mean_rate():
    cell = PlaceCell((50, 50), (0, 0), 10, background=10, rhythm=(3, 3))
    field = fitted(cell, learning_rates=(0.2, 0.05), times=[60])
    assert field.spatial[0].estimate.mean() == pytest.approx(field.n_spikes / 120, rel=0.1)
    assert field.temporal[0].estimate[0] > 1.8
    assert field.spatial_change == []


def test_plain_limits_are_percentiles_and_widened_ones_hold_them():
    plain, wide = (fitted(STEADY, widen=widen).spatial[0] for widen in (False, True))
    np.testing.assert_allclose(
        [plain.ci_low, plain.ci_high], np.quantile(plain.draws, [0.025, 0.975], axis=1)
    )
    nested = [wide.band_low, wide.ci_low, plain.ci_low, plain.ci_high, wide.ci_high, wide.band_high]
    assert np.all(np.diff(nested, axis=0) >= 0)
    assert np.all((wide.ci_low <= wide.estimate) & (wide.estimate < wide.ci_high))


def test_the_widened_upper_limit_of_a_poisson_count_is_near_the_exact_one():
    counts = np.array([0.0, 1, 4, 30])
    draws = np.random.default_rng(1).poisson(counts[:, None], (4, 20_000)).astype(float)
    bounds = widened_bounds(counts, counts, draws, 0.95, one_spike=1.0, n_segments=4)
    np.testing.assert_allclose(bounds.ci_high, stats.gamma.ppf(0.975, counts + 1), rtol=0.05)


def test_a_model_that_misses_the_firing_is_flagged():
    regular = np.arange(0.005, 120, 0.1)
    field = place_field(regular, PATH, learning_rates=(2, 0), n_resamples=99, rng=1)
    assert "poor_fit" in field.flags


def test_other_cautions():
    assert fitted(STEADY).flags == ()
    assert "overdispersed" in fitted(PlaceCell((50, 50), (20, 20), 10, gain_sd=0.7)).flags
    brief = trajectory(RUN.time[:200], RUN.x[:200], bin_width=0.05)
    assert {"few_spikes", "few_passes", "merged_spikes"} <= {*fitted(STEADY, brief, times=3).flags}
    assert "filter_unsettled" in fitted(STEADY, learning_rates=(90, 0.9), n_resamples=1).flags
    assert "filter_unsettled" in fitted(STEADY, learning_rates=(1e-4, 0), n_resamples=1).flags


def test_units_that_cannot_be_fitted_get_a_status():
    assert place_field([], PATH).status == "no_spikes"
    assert place_field([1.0, 2.0, 500.0], PATH).status == "too_few_spikes"
    still = place_field([1.0], trajectory(RUN.time, RUN.x, min_speed=1e4))
    assert (still.status, still.times.tolist()) == ("no_running", [30, 90])


def test_what_was_not_measured_is_not_reported_as_zero():
    tracked = (RUN.time < 30) | (RUN.time > 60)
    path = trajectory(RUN.time[tracked], RUN.x[tracked], bin_width=0.01)
    field = fitted(STEADY, path, times=[35, 55, 100], n_resamples=32)
    for across_gap, later in (field.spatial_change, field.temporal_change):
        assert {one.status for one in across_gap.values()} == {"no_running"}
        assert {one.status for one in later.values()} == {"ok"}
    two_passes = trajectory(RUN.time[RUN.time < 6], RUN.x[RUN.time < 6], bin_width=0.01)
    brief = fitted(PlaceCell((50, 50), (60, 60), 10), two_passes, times=3, n_resamples=32)
    assert brief.status == "ok"
    assert np.isnan(brief.gain_sd)


def test_auto_stops_by_itself_and_repeats_with_its_seed():
    brief = trajectory(RUN.time[:900], RUN.x[:900], bin_width=0.02)
    field = fitted(STEADY, brief, times=[5, 25], n_resamples=Auto(20_000))
    assert 1000 <= field.spatial[0].draws.shape[1] < 20_000
    again = fitted(STEADY, brief, times=[5, 25], n_resamples=256)
    np.testing.assert_array_equal(again.spatial[1].draws, field.spatial[1].draws[:, :256])


def test_memory_does_not_grow_with_replicates_times_steps():
    path, peaks = trajectory(RUN.time, RUN.x, bin_width=0.004), []
    for n_resamples in (1, 128, 640):
        tracemalloc.start()
        fitted(STEADY, path, times=[60], n_resamples=n_resamples)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 0.1 * 512 * len(path.bins)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [20, 500]}, "500 s is outside the tracking"),
        ({"times": [np.nan]}, "outside the tracking"),
        ({"times": [30, 20]}, "increasing order"),
        ({"knots": (3, 35)}, "at least 4"),
        ({"knots": 33}, "two whole numbers"),
        ({"learning_rates": (200, 0.05)}, "overshoot"),
        ({"learning_rates": (2, 60)}, "overshoot"),
        ({"confidence_level": 95}, "fraction"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        fitted(STEADY, **options)
