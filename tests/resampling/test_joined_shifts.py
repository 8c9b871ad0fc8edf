import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spikeboot.resampling.nulls.joined_shifts import Shifted, distinct_shifts, shift_test
from spikeboot.resampling.streams import Streams


@given(st.lists(st.integers(1, 9), min_size=1, max_size=4), st.integers(0, 1000))
def test_shifts_roll_each_part_and_lose_no_event(lengths, seed):
    rng, bounds = np.random.default_rng(seed), np.r_[0, np.cumsum(lengths)]
    fired, labels = rng.poisson(1, bounds[-1]), rng.integers(3, size=bounds[-1], dtype=np.uint32)
    shifts = rng.integers(lengths, size=(5, len(lengths)))
    shifted = Shifted(np.repeat(np.arange(bounds[-1]), fired), bounds, shifts)
    parts = np.split(fired, bounds[1:-1])
    rolled = [np.concatenate(list(map(np.roll, parts, row))) for row in shifts]
    expected = [np.bincount(labels, row, 3) for row in rolled]
    np.testing.assert_array_equal(shifted.counts(labels, 3), expected)
    np.testing.assert_allclose(shifted.sums(labels + 0.5), np.dot(rolled, labels + 0.5))


def test_a_step_is_the_lag_at_which_the_series_stops_resembling_itself():
    wave = np.cos(2 * np.pi * np.arange(10_000) / 1000)[:, None]
    assert distinct_shifts(wave) == 10_000 // np.ceil(np.arccos(0.95) * 1000 / (2 * np.pi))
    assert distinct_shifts(np.random.default_rng(0).normal(size=(500, 2))) == 500


def summed(events, values, n_shifts, **options):
    options = {"n_resamples": "auto", "streams": Streams(1), "block_size": 64} | options
    return shift_test(
        lambda shifted: shifted.sums(values)[None],
        events,
        n_frames=len(values),
        n_shifts=n_shifts,
        **options,
    )[0]


def test_every_alignment_of_one_record_gets_a_different_rank():
    rng = np.random.default_rng(2)
    events, values = np.sort(rng.integers(200, size=30)), rng.normal(size=200)
    found = [summed(events, np.roll(values, 5 * k), 40, allow_for_drift=False) for k in range(40)]
    np.testing.assert_allclose(sorted(test.p for test in found), np.arange(1, 41) / 40)


@pytest.mark.parametrize("n_resamples", ["auto", 3000])
def test_more_resamples_cannot_take_p_under_what_the_shifts_allow(n_resamples):
    values = np.random.default_rng(3).normal(size=2000)
    found = summed(np.flatnonzero(values > 1), values, 50, n_resamples=n_resamples)
    assert (found.p, found.n_resamples, found.tail_counts) == (1 / 50, 50, None)


def test_a_shared_trend_passes_only_the_shifts_of_the_whole_record():
    rng, trend = np.random.default_rng(4), np.linspace(0, 1, 4000)
    events = np.flatnonzero(rng.random(4000) < trend / 4)
    found = [summed(events, trend + rng.normal(size=4000), 400) for _ in range(20)]
    assert np.median([test.p_whole for test in found]) < 0.05
    assert np.median([test.p for test in found]) > 0.2
