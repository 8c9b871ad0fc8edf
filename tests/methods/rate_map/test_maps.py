"""Each statistic against its definition, written naively, or against a known truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.special import i0, i1

from spikeboot import InputError
from spikeboot.methods.rate_map import behaviour, rate_map, running_speed
from spikeboot.simulate.foraging import forage, heading_rates, place_rates
from spikeboot.simulate.spikes import poisson_spikes

PATH = forage(np.random.default_rng(1), 600)
TIME = PATH.table()["time"].to_numpy()
FULL_WIDTH = 2 * np.sqrt(2 * np.log(2))


def fired(rates, seed=2):
    return poisson_spikes(np.random.default_rng(seed), rates, PATH.step)


def naive_map(spikes, frames, edges, sd):
    held = (spikes / PATH.step).astype(int)
    counts = np.histogramdd(PATH.points[held[np.isin(held, frames)]], edges)[0]
    seconds = np.histogramdd(PATH.points[frames], edges)[0] * PATH.step
    spikes, time = (gaussian_filter(a, sd, mode="constant") for a in (counts, seconds))
    return spikes / np.where(seconds > 0, time, np.nan), seconds


@pytest.mark.parametrize("sd", [0, 1])
def test_the_map_its_information_and_its_stability_are_their_definitions(sd):
    spikes, every = fired(place_rates(PATH.points, (30, 60), 10, 12)), np.arange(len(TIME))
    box = [[0, 100], [0, 100]]
    binned = behaviour(TIME, PATH.points, extent=box, smoothing=2.5 * sd)
    found = rate_map(spikes, binned, statistics=["stability"], n_resamples=19, rng=1)
    rates, seconds = naive_map(spikes, every, binned.edges, sd)
    assert np.isnan(rates).any()
    np.testing.assert_allclose(found.rates, rates, atol=1e-9)
    share, rate = seconds[rates > 0] / seconds.sum(), rates[rates > 0]
    ratio = rate / (share @ rate)
    assert found.spatial_information.estimate == pytest.approx(share @ (ratio * np.log2(ratio)))
    halves = np.array([naive_map(spikes, h, binned.edges, sd)[0] for h in np.split(every, 2)])
    r = np.corrcoef(halves[:, np.isfinite(halves).all(axis=0)])[0, 1]
    assert found.stability.estimate == pytest.approx(r)


def test_the_null_is_the_statistics_of_spikes_that_were_really_shifted():
    spikes, binned = fired(np.full(len(TIME), 2.0)), behaviour(TIME, PATH.points, bins=12)
    found = rate_map(spikes, binned, rng=1)
    frames = 7 * len(TIME) // binned.n_shifts
    moved = rate_map((spikes + frames * PATH.step) % 600, binned, n_resamples=1, rng=1)
    for name in ("spatial_information", "stability", "grid_score"):
        null = getattr(found, name).null_distribution
        assert null[7] == pytest.approx(getattr(moved, name).estimate)


def test_a_field_has_its_true_centre_and_width_in_one_dimension_and_two():
    for points, centre in ((PATH.points[:, :1], [30]), (PATH.points, [30, 60])):
        spikes = fired(place_rates(points, centre, 10, 40))
        binned = behaviour(TIME, points, smoothing=3)
        found = rate_map(spikes, binned, statistics=["field"], n_resamples=250, rng=1)
        for axis, true in zip(found.field_centre, centre, strict=True):
            assert true - 3 < axis.ci_low < true < axis.ci_high < true + 3
        assert found.field_width.estimate == pytest.approx(FULL_WIDTH * np.hypot(10, 3), rel=0.06)
        assert 0 < found.field_width.ci_high - found.field_width.ci_low < 6
        assert found.field_width.flags == ()


def test_a_heading_cell_that_prefers_0_has_von_mises_length_and_limits_across_0():
    spikes = fired(heading_rates(PATH.heading, 0, 2, 20) - 0.2)
    found = rate_map(spikes, behaviour(TIME, PATH.heading, period=360), n_resamples=500, rng=1)
    assert found.vector_length.estimate == pytest.approx(i1(2) / i0(2), abs=0.02)
    assert found.vector_length.p < 0.01
    (centre,) = found.field_centre
    assert 0 < centre.ci_high < 8
    assert 352 < centre.ci_low < 360


@pytest.mark.parametrize("slope", [0.2, -0.1])
def test_the_speed_score_is_pearsons_r_of_either_sign(slope):
    spikes = fired(np.clip(5 + slope * PATH.speed, 0, None))
    binned = behaviour(TIME, PATH.speed, is_speed=True, extent=[0, 1000])
    found = rate_map(spikes, binned, n_resamples=500, rng=1)
    counts = np.bincount((spikes / PATH.step).astype(int), minlength=len(TIME))
    rate = gaussian_filter1d(counts * 1.0, 0.25 / PATH.step, mode="wrap")
    assert found.speed_score.estimate == pytest.approx(np.corrcoef(rate, PATH.speed)[0, 1])
    assert found.speed_score.p < 0.01
    assert found.field_width is None


def test_lost_tracking_is_bridged_if_brief_and_otherwise_is_no_time_and_holds_no_spike():
    time = np.arange(1000) / 10
    x = np.where((time >= 20) & (time < 50) | (time > 60) & (time < 60.35), np.nan, time)
    found = rate_map(time + 0.01, behaviour(time, x, bins=10), n_resamples=9, rng=1)
    assert (found.n_spikes, found.occupancy.sum()) == (700, pytest.approx(70))
    np.testing.assert_allclose(found.rates, [10, 10, np.nan, np.nan, np.nan, 10, 10, 10, 10, 10])
    speed = running_speed(time, x)
    np.testing.assert_allclose(speed, np.where((time >= 20) & (time < 50), np.nan, 1))


@given(st.integers(0, 1000), st.floats(1.2, 6))
def test_a_place_that_is_sampled_more_often_has_no_more_time(seed, denser):
    gaps = np.random.default_rng(seed).uniform(0.03, 0.05, 4000) / np.repeat([denser, 1], 2000)
    time = gaps.cumsum()
    occupancy = behaviour(time, time, bins=5).occupancy
    np.testing.assert_allclose(occupancy, np.ptp(time) / 5, atol=0.1)


def test_nothing_is_interpolated_the_long_way_round_or_across_a_corridors_ends():
    time = np.arange(400) / 10
    values = np.where(np.arange(400) % 4 == 1, np.nan, np.tile([355.0, 0, 5, 5], 100))
    assert behaviour(time, values, period=360).occupancy[1:-1].sum() == 0
    assert behaviour(time, values).occupancy[1:-1].sum() == 0


def test_laps_of_one_length_are_flagged_and_still_give_the_field():
    x = 10 * (TIME % 10)
    spikes = fired(place_rates(x[:, None], [50], 5, 10), seed=3)
    found = rate_map(spikes, behaviour(TIME, x), n_resamples=500, rng=1)
    assert found.spatial_information.p > 0.05
    assert found.spatial_information.flags == ("regular_laps",)
    assert found.field_centre[0].estimate == pytest.approx(50, abs=1)


def test_a_variable_that_only_rises_has_few_shifts_and_no_stability():
    found = rate_map(fired(TIME / 100), behaviour(TIME, TIME), n_resamples=99, rng=1)
    assert "few_shifts" in found.spatial_information.flags
    assert found.stability.status == "halves_apart"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"values": PATH.points[1:]}, "a value for each time"),
        ({"values": np.ones(len(TIME))}, "never changes"),
        ({"values": np.full(len(TIME), np.nan)}, "fewer than two"),
        ({"time": TIME[::-1]}, "increase"),
        ({"bins": 1}, "bins: give"),
        ({"values": TIME, "bins": (4, 4)}, "bins: give"),
        ({"extent": [0, 100]}, "x low"),
        ({"values": TIME, "extent": [700, 800]}, "no sample is inside"),
        ({"period": 360}, "one dimension"),
        ({"keep": TIME < 0}, "No time is left"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        behaviour(**{"time": TIME, "values": PATH.points} | options)
