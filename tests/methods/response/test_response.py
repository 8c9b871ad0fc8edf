from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from spikeboot import InputError
from spikeboot.methods.response import response
from spikeboot.methods.response.aligned import Aligner, clock_of
from spikeboot.methods.response.inference import MEASURES
from spikeboot.resampling.nulls.trial_rotations import TrialRotations, runs_of
from spikeboot.simulate.evoked import excited, renewal_spikes, step, suppressed, transient

EVENTS = 1 + 1.5 * np.arange(100)
SPANS = {"window": (0, 0.5), "baseline": (-0.25, 0)}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def background(rng, rate=5):
    return renewal_spikes(rng, rate, 152)


def found_in(spikes, events=EVENTS, **keys):
    return response(spikes, events, **SPANS | {"n_resamples": 199, "rng": 1} | keys)


def holds(value, truth):
    return value.ci_low <= truth <= value.ci_high


def test_rotations_are_each_trials_own_and_their_variances_are_those_of_all_of_them(rng):
    counts = rng.poisson(1.5, (3, 6))
    runs, bins = np.divmod(np.arange(18).repeat(counts.ravel()), 6)
    rotations = TrialRotations(runs, bins, np.ones(3, int), 6)
    every = [sum(map(np.roll, counts, shifts)) for shifts in product(range(6), repeat=3)]
    before = np.pad(np.cumsum(every, axis=1), ((0, 0), (1, 0)))
    np.testing.assert_allclose(rotations.variances, before.var(axis=0), atol=1e-9)
    assert set(map(tuple, rotations.random(rng, 5000))) == set(map(tuple, before))


def test_the_seams_variance_is_that_of_a_stationary_series(rng):
    """Each trial's rate is a straight line, whose ends vary more than the rest of it."""
    counts = rng.poisson(20 + np.outer(rng.uniform(-19, 19, 400), np.linspace(-1, 1, 24)))
    runs, bins = np.divmod(np.arange(counts.size).repeat(counts.ravel()), 24)
    rotations = TrialRotations(runs, bins, np.ones(400, int), 24)
    edges = np.array([1, 12])
    unseen = rotations.unseen_covariance(np.arange(24.0), np.zeros(399, bool))(edges, edges)
    excess = (counts - counts.mean(axis=1, keepdims=True)).cumsum(axis=1)[:, edges - 1]
    assert np.all(unseen > 0.5 * rotations.variances[edges])
    np.testing.assert_allclose(rotations.variances[edges] + unseen, 400 * excess.var(axis=0), 0.1)


def test_trials_that_mostly_overlap_turn_together():
    runs, overlaps = runs_of(np.array([0, 0.2, 0.4, 1.0, 2.0, 5.0]), 1.0)
    assert runs.tolist() == [0, 0, 0, 1, 2, 3]
    assert overlaps.tolist() == [True, False, False]


def test_the_cumulative_curve_is_zetas_deviation_or_the_cusum_of_reflex_studies(rng):
    spikes = excited(rng, background(rng), EVENTS + 0.05, 1, step(0.1))
    lags = np.sort((spikes - EVENTS[:, None]).ravel())
    curve = found_in(spikes, baseline=None).cumulative
    inside = lags[(lags >= 0) & (lags < 0.5)]
    deviation = inside.searchsorted(curve.times) / len(inside) - curve.times / 0.5
    np.testing.assert_allclose(curve.excess, deviation * len(inside) / 100, atol=1e-9)
    curve = found_in(spikes).cumulative
    so_far = lags.searchsorted(curve.times) - lags.searchsorted(-0.25)
    rate = (lags.searchsorted(0) - lags.searchsorted(-0.25)) / 0.25
    np.testing.assert_allclose(
        curve.excess, (so_far - rate * (curve.times + 0.25)) / 100, atol=1e-9
    )
    assert np.any(curve.excess > curve.reach)


@pytest.mark.parametrize(
    "keys", [{}, {"baseline": None, "lead": 0.125}, {"baseline": None, "window": (-0.2, 0.5)}]
)
def test_a_step_and_a_suppression_are_measured(rng, keys):
    up = found_in(excited(rng, background(rng), EVENTS + 0.08, 6, step(0.2)), **keys)
    down = found_in(suppressed(rng, background(rng, 35), EVENTS + 0.08, 6 / 7, 0.2), **keys)
    for found, sign in ((up, 1), (down, -1)):
        assert found.response.p == 1 / 200
        assert found.response.estimate == pytest.approx(30 * sign, rel=0.15)
        assert found.latency.estimate == pytest.approx(0.08, abs=0.01)
        assert holds(found.latency, 0.08)
        assert found.duration.estimate == pytest.approx(0.2, abs=0.015)
        assert found.size.estimate == pytest.approx(6 * sign, abs=3 * found.size.se)
    assert down.reliability.status == "no_excitation"


def test_a_steps_limits_reach_back_only_as_far_as_a_ramp_could_hide(rng):
    """A ramp from d before a step to d after it adds n change² d / (6 rate) to the deviance.

    Chance slopes make a few units' limits several times as wide, so the bound is on the median.
    """
    hidden = (1.96**2 + 1) * 6 * 20 / (len(EVENTS) * 30**2)
    trains = (suppressed(rng, background(rng, 35), EVENTS + 0.08, 6 / 7, 0.2) for _ in range(15))
    found = [found_in(spikes, n_resamples=19).latency for spikes in trains]
    assert hidden / 2 < np.median([one.ci_high - one.ci_low for one in found]) < 2 * hidden


def test_the_latency_is_the_first_phases_and_the_peak_the_main_ones(rng):
    spikes = suppressed(rng, background(rng, 20), EVENTS + 0.05, 0.9, 0.06)
    found = found_in(excited(rng, spikes, EVENTS + 0.25, 8, transient(0.015, 2)))
    assert holds(found.latency, 0.05)
    assert holds(found.peak_latency, 0.265)
    assert found.response.estimate > 0
    assert found.latency.flags == ("several_phases",)


def test_first_spikes_have_scipys_limits(rng):
    lags = rng.normal(0.004, 0.0004, 80)
    found = found_in(EVENTS[:80] + lags, window=(0.001, 0.02))
    assert found.first_spike_latency.estimate == pytest.approx(np.median(lags))
    assert found.first_spike_jitter.estimate == pytest.approx(lags.std(ddof=1))
    for ours, theirs in (
        (found.first_spike_latency, stats.quantile_test(lags).confidence_interval()),
        (found.reliability, stats.binomtest(80, 100).proportion_ci()),
    ):
        assert (ours.ci_low, ours.ci_high) == pytest.approx(tuple(theirs))


def test_the_jitters_limits_allow_for_spontaneous_spikes_among_the_evoked(rng):
    def jitter():
        evoked = rng.normal(EVENTS[:60] + 0.008, 0.0005)
        keys = {"window": (0, 0.02), "baseline": (-0.1, 0), "n_resamples": 19}
        return found_in(np.r_[evoked, background(rng, 20)], **keys).first_spike_jitter

    assert sum(holds(jitter(), 0.0005) for _ in range(30)) >= 26


def test_a_response_that_fills_the_window_needs_a_baseline(rng):
    spikes = excited(rng, background(rng), EVENTS, 6, step(0.6))
    assert found_in(spikes, baseline=None).latency.status == "no_response"
    found = found_in(spikes)
    assert found.latency.estimate < 0.01
    assert (found.latency.flags, found.duration.status) == ((), "outlasts_window")
    assert "onset_unseen" in found_in(spikes, window=(0.1, 0.5)).latency.flags
    assert "onset_unseen" not in found_in(spikes, window=(-0.25, 0.5)).latency.flags


def test_the_time_before_the_event_tells_an_early_excitation_from_a_late_suppression(rng):
    spikes = excited(rng, background(rng), EVENTS, 6, step(0.2))
    assert "needs_baseline" in found_in(spikes, baseline=None).latency.flags
    soon = found_in(excited(rng, background(rng), EVENTS + 0.03, 1, step(0.1)), baseline=None)
    assert (soon.latency.ci_low, soon.latency.flags) == (0, ())
    found = found_in(spikes, baseline=None, lead=0.1)
    assert found.response.estimate > 0
    assert found.latency.estimate < 0.01


@pytest.mark.parametrize(
    ("first", "later", "length"), [(0.1, 0.4, 0.1), (0.1, 0.3, 0.05), (0.25, 0.4, 0.1)]
)
def test_the_rest_between_an_immediate_response_and_another_is_no_suppression(
    rng, first, later, length
):
    spikes = excited(rng, background(rng), EVENTS, 20 * first, step(first))
    spikes = excited(rng, spikes, EVENTS + later, 2, step(length))
    for window in ((0, 0.5), (-0.002, 0.5)):
        found = found_in(spikes, baseline=None, window=window)
        assert (found.response.p, np.isnan(found.response.estimate)) == (1 / 200, True)
        assert all("needs_baseline" in getattr(found, name).flags for name in MEASURES[:2])
    found = found_in(spikes, baseline=None, lead=0.125)
    assert (found.response.estimate > 0, found.latency.flags) == (True, ("several_phases",))


def test_too_short_a_lead_gives_no_confident_wrong_sign(rng):
    trains = (excited(rng, background(rng, 8), EVENTS, 2.5, step(0.3)) for _ in range(20))
    keys = {"baseline": None, "lead": 0.03, "n_resamples": 19}
    changes = np.array([found_in(one, EVENTS[:40], **keys).response.estimate for one in trains])
    assert np.sum(changes < 0) <= 1 < np.sum(changes > 0)


def test_a_unit_that_does_not_respond_has_no_size(rng):
    found = found_in(background(rng)).response
    assert found.p > 0.05
    assert np.isnan(found.estimate)


@pytest.mark.parametrize(("tick", "decimals"), [(0.01, 9), (1 / 30, 4), (1 / 2048, 4), (1e-3, 9)])
def test_a_clocks_ticks_are_no_response(rng, tick, decimals):
    def ticked(times):
        return np.round(np.rint(times / tick) * tick, decimals)

    spikes, events = ticked(background(rng, 60)), ticked(EVENTS + rng.random(100) / 5)
    lags = (spikes - events[:, None]).ravel()
    assert clock_of(lags[(lags > 0) & (lags < 0.5)], 0.5).tick == pytest.approx(tick, rel=1e-3)
    assert found_in(spikes, events).response.p > 0.01


def test_a_train_of_precise_spikes_is_no_clock(rng):
    lags = 0.005 + 0.05 * np.arange(10) + rng.normal(0, 0.0003, (100, 10))
    found = found_in((EVENTS[:, None] + lags).ravel(), baseline=None)
    assert found.latency.estimate == pytest.approx(0.004, abs=0.001)


@pytest.mark.parametrize(
    "keys",
    [
        {"window": (1, 0)},
        {"baseline": (-1, 1)},
        {"tick": 0.4},
        {"events": [1, np.nan]},
        {"lead": -1},
        {"times": [1, 2]},
    ],
)
def test_bad_input_is_refused(keys):
    with pytest.raises(InputError):
        found_in(EVENTS + 0.1, **keys)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 1000),
    n_trials=st.sampled_from([0, 2, 3, 8, 40]),
    rate=st.sampled_from([0.01, 1, 30]),
    onset=st.sampled_from([-0.1, 0, 0.1, 0.499]),
    length=st.sampled_from([0, 0.01, 1]),
    tick=st.sampled_from([1e-7, 0.001, 0.05]),
    baseline=st.sampled_from([None, (-0.25, 0), (-0.6, -0.5), (0.5, 0.7)]),
)
def test_limits_hold_their_estimate_or_there_is_a_status(
    seed, n_trials, rate, onset, length, tick, baseline
):
    rng = np.random.default_rng(seed)
    spikes = excited(rng, background(rng, rate), EVENTS + onset, 3, step(length))
    found = found_in(
        np.rint(spikes / tick) * tick, EVENTS[:n_trials], baseline=baseline, n_resamples=39
    )
    assert (found.latency.status == "ok") == (found.response.p <= 0.05)
    for value in (getattr(found, name) for name in MEASURES):
        if value.status == "ok":
            assert value.ci_low - 1e-12 <= value.estimate <= value.ci_high + 1e-12
        else:
            assert np.isnan(value.estimate)


@pytest.mark.parametrize(("tick", "kind"), [(1 / 29.97, float), (0.01, np.float32)])
def test_a_tick_on_the_edge_of_a_span_keeps_its_spikes(tick, kind):
    spikes = (tick * np.arange(40_000)).astype(kind).astype(float)
    aligned = Aligner(spikes, spikes[200:-200:331], (0, 0.5), (-0.5, 0), None)((-0.5, 0))
    assert set(aligned.rotations.totals) == {aligned.n_trials}
