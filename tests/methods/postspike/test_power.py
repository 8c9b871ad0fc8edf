import numpy as np
import pytest
from scipy import stats

from spikeboot.errors import InputError
from spikeboot.methods.postspike import Threshold, postspike, postspike_power, rectify
from spikeboot.methods.postspike.power import PowerCurve
from spikeboot.simulate.emg import Connection, motor_unit_emg

RATE = 1000


@pytest.fixture(scope="module")
def parent():
    rng = np.random.default_rng(2)
    spikes = np.sort(rng.uniform(0.1, 399.9, 8000))
    emg = motor_unit_emg(rng, np.ones(400_000), RATE, [Connection(spikes, 0.25)])
    return spikes, rectify(emg, rate=RATE)


@pytest.mark.parametrize("thinning", ["jitter", "reflection"])
def test_power_is_what_normal_theory_gives_for_the_parents_effect(parent, thinning):
    sizes = {"sample_sizes": [200, 800], "effect_sizes": [0, 0.5], "effect_spikes": 800}
    study = postspike_power(*parent, **sizes, thinning=thinning, n_resamples=600, rng=1)

    def theory(spikes, share):
        t = share * study.parent.t * np.sqrt(np.divide(spikes, 8000))
        return stats.norm.sf(1.96 - t) + stats.norm.cdf(-1.96 - t)

    for test in ("ssa", "ssa_adjusted", "ssa_overlap"):
        np.testing.assert_allclose(study.by_spikes.power(test), theory([200, 800], 1), atol=0.07)
        none, half = study.by_effect.power(test)
        assert none == pytest.approx(0.05, abs=0.03)
        assert half == pytest.approx(theory(800, 0.5), abs=0.07)


def test_the_parents_test_is_ssa_overlap(parent):
    study = postspike_power(*parent, sample_sizes=[100], effect_sizes=[1], n_resamples=1, rng=1)
    whole = postspike(*parent, n_resamples=1, diagnostics="none", rng=1).tests["ssa_overlap"]
    assert (study.parent.n, study.effect_spikes) == (8000, 4000)
    assert study.parent.t == pytest.approx(whole.t, rel=1e-4)


@pytest.mark.parametrize("thinning", ["jitter", "reflection"])
def test_a_threshold_makes_no_effect_in_a_parent_that_has_none(thinning):
    # Snippets of an envelope that are chosen for their size peak in the middle.
    rng = np.random.default_rng(3)
    envelope = np.convolve(np.abs(rng.normal(size=300_000)), np.hanning(20), mode="same")
    pair = rng.uniform(0.1, 299.9, 10_000), rectify(envelope, rate=RATE, rectified=True)
    shared = {"threshold": Threshold("mean", (0, 20)), "epochs": [[0, 100], [100, 280]], "rng": 1}
    sizes = {"sample_sizes": np.array([500, 1000]), "effect_sizes": [0], "effect_spikes": 1000}
    study = postspike_power(*pair, **sizes, **shared, thinning=thinning, n_resamples=400)
    tests = postspike(*pair, **shared, lags=(-0.004, 0.026), n_resamples=1).tests
    assert tests["ssa"].t > 4
    assert study.parent.t == pytest.approx(tests["ssa_overlap"].t)
    assert study.by_spikes.power("ssa_overlap").max() < 0.15
    assert study.by_effect.power("ssa_overlap")[0] == pytest.approx(0.05, abs=0.03)


def test_a_parent_is_flagged_for_what_can_fake_its_effect():
    rng, time = np.random.default_rng(4), np.arange(60_000) / RATE
    drive = np.maximum(np.sin(8 * np.pi * time), 0) + 0.1
    spikes = time[rng.random(len(time)) < 0.06 * np.roll(drive, -11)]
    noise, hum = rng.normal(size=len(time)), np.sin(100 * np.pi * time)
    quick = {"sample_sizes": [100], "effect_sizes": [1], "n_resamples": 1, "rng": 1}
    curved = postspike_power(spikes, rectify(noise * drive, rate=RATE), **quick)
    locked = postspike_power(time[100:-100:100], rectify(noise + hum, rate=RATE), **quick)
    assert "curved_baseline" in curved.parent.flags
    assert "locked_to_mains" in locked.parent.flags


def test_spikes_needed_and_limits_on_a_known_curve():
    sizes = np.array([100.0, 400, 1600])
    power = stats.norm.cdf(0.1 * np.sqrt(sizes) - 1.96)
    rejected = (np.arange(10_000) + 0.5) / 10_000 < power[:, None]
    curve = PowerCurve(sizes, {"ssa": rejected})
    assert curve.needed("ssa", 0.8) == pytest.approx((10 * (1.96 + 0.8416)) ** 2, abs=2)
    assert np.isnan(curve.needed("ssa", 0.999))
    wilson = stats.binomtest(rejected[0].sum(), 10_000).proportion_ci(method="wilson")
    np.testing.assert_allclose(curve.limits("ssa", 0.95)[0], wilson)


def test_a_small_parent_has_a_status_and_a_ragged_size_is_refused(parent):
    spikes, signal = parent
    assert postspike_power(spikes[:299], signal).parent.status == "too_few_spikes"
    with pytest.raises(InputError, match="multiples of 100"):
        postspike_power(spikes, signal, sample_sizes=[150])
