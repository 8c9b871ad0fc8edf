"""Rectification, the choice of spikes, and the warnings about a channel."""

import numpy as np
import pytest

from spikeboot.errors import InputError
from spikeboot.methods.postspike import Threshold, postspike, rectify

RATE = 1000
QUICK = {"n_resamples": 20, "rng": 1}
TIME = np.arange(20_000) / RATE
NOISE = np.random.default_rng(0).normal(size=len(TIME))
SPIKES = np.sort(np.random.default_rng(1).uniform(0.2, 19.8, 300))
HUM = np.sin(2 * np.pi * 60 * TIME)


def test_no_snippet_spans_a_gap():
    signal = rectify(np.arange(2000), rate=RATE, segments=[(0, 1000), (2, 1000)], rectified=True)
    result = postspike([-1, 0.999, 1.5, 2.5, 9], signal, rng=1)
    assert (result.n_spikes, result.n_dropped) == (1, 4)
    assert result.average.spta[30] == 1500
    assert result.average.jittered.min() >= 1000


def test_missing_samples_are_a_gap_and_the_start_is_honoured():
    emg = np.arange(1000.0)
    emg[200] = np.nan
    result = postspike([28.21, 28.5], rectify(emg, rate=RATE, start=28, rectified=True), rng=1)
    assert (result.n_spikes, result.average.spta[30]) == (1, 500)


def test_the_most_negative_int16_is_rectified():
    signal = rectify(np.array([-32768, 16384, 16384], dtype=np.int16), rate=RATE)
    assert signal.values[0] == 32768


def test_spikes_and_their_surrogates_stay_in_their_epoch():
    ramp = rectify(np.arange(5000), rate=RATE, rectified=True)
    result = postspike([0.9, 1.0, 1.1, 1.2, 3], ramp, epochs=[[1, 1.2]], rng=1)
    assert (result.n_spikes, result.n_excluded, result.n_dropped) == (2, 3, 0)
    assert result.average.spta[30] == 1050
    assert 1000 <= result.average.jittered[30].min() < result.average.jittered[30].max() <= 1200


@pytest.mark.parametrize(("kind", "power"), [("mean", 1), ("rms", 2)])
def test_a_threshold_keeps_the_snippets_above_the_quiet_level(kind, power):
    emg = np.abs(NOISE * np.where(TIME > 10, 1.3, 1))
    threshold = Threshold(kind, (0, 5), 1.1)
    result = postspike(SPIKES, rectify(emg, rate=RATE, rectified=True), threshold=threshold, rng=1)
    snippets = emg[np.round(SPIKES * RATE).astype(int)[:, None] + np.arange(-30, 50)]
    level = lambda values: np.mean(values**power, axis=-1) ** (1 / power)  # noqa: E731
    kept = snippets[level(snippets) > 1.1 * level(emg[:5000])]
    assert 100 < result.n_spikes == len(kept) < 250
    np.testing.assert_allclose(result.average.spta, kept.mean(axis=0), rtol=1e-6)


def test_a_quiet_period_outside_the_signal_is_refused():
    with pytest.raises(InputError, match=r"quiet .* 0 to 20 s"):
        postspike(SPIKES, rectify(NOISE, rate=RATE), threshold=Threshold("mean", (19, 25)))


@pytest.mark.parametrize(
    ("spikes", "emg", "options", "status"),
    [
        ([], NOISE, {}, "no_spikes"),
        (SPIKES, NOISE, {"epochs": [[30, 40]]}, "no_spikes"),
        (SPIKES + 100, NOISE, {}, "no_whole_snippet"),
        (SPIKES, NOISE * np.nan, {}, "no_whole_snippet"),
        (SPIKES, NOISE, {"threshold": Threshold("rms", (0, 5), 9)}, "below_threshold"),
        (SPIKES[:2], NOISE, {}, "too_few_spikes"),
        (SPIKES, NOISE * 0 + 0.1, {}, "flat_signal"),
        (SPIKES, NOISE, {"epochs": TIME[::100, None] + [0, 0.04]}, "no_room_to_jitter"),
    ],
)
def test_each_reason_for_no_result_has_its_status(spikes, emg, options, status):
    result = postspike(spikes, rectify(emg, rate=RATE), **options, **QUICK)
    for test in (result.tests["ssa_overlap"], result.tests["ssa_adjusted"], result.scan.test):
        assert test.status == status
        assert np.isnan(test.p)
    assert result.effect is None


@pytest.mark.parametrize(
    ("emg", "flags"),
    [
        (NOISE, ()),
        (NOISE + HUM / 2, ("mains_hum",)),
        (NOISE.clip(-2.5, 2.5), ("clipped",)),
        (NOISE * (TIME > 1), ("dropouts",)),
        (NOISE * 0, ("flat_channel",)),
    ],
)
def test_a_faulty_channel_is_flagged(emg, flags):
    assert rectify(emg, rate=RATE).flags == flags


def test_triggers_locked_to_hum_are_flagged_and_a_notch_removes_their_effect():
    triggers, emg = np.arange(15, 285) / 15, NOISE + 2 * HUM
    humming = postspike(triggers, rectify(emg, rate=RATE), **QUICK)
    assert humming.scan.test.p < 0.001
    assert humming.flags == ("mains_hum", "locked_to_mains")
    cleaned = postspike(triggers, rectify(emg, rate=RATE, notch=60), **QUICK)
    assert cleaned.flags == ()
    assert abs(cleaned.scan.test.t) < 4
    assert "locked_to_mains" not in postspike(SPIKES, rectify(emg, rate=RATE), **QUICK).flags


def test_filters_keep_their_band_in_phase():
    slow, kept, fast = (np.sin(2 * np.pi * hz * TIME) for hz in (2, 80, 450))
    signal = rectify(5 * slow + kept + fast, rate=RATE, highpass=20, lowpass=250)
    np.testing.assert_allclose(signal.values[500:-500], np.abs(kept)[500:-500], atol=0.002)
    with pytest.raises(InputError, match="below half"):
        rectify(NOISE, rate=RATE, lowpass=500)
