"""The short cuts that long recordings take, against the plain calculations."""

import numpy as np
import pytest

from spikeboot.methods.postspike import postspike, rectify
from spikeboot.methods.postspike.baselines import contrast_of, shifted_sum
from spikeboot.methods.postspike.overlap import Overlap
from spikeboot.methods.postspike.recombination import Numerators, null_means
from spikeboot.methods.postspike.triggers import select_spikes
from spikeboot.resampling.nulls.jitter import gaussian_shifts

RATE = 1000
_rng = np.random.default_rng(0)
EMG = np.convolve(_rng.normal(size=200_000), np.ones(3), "same") * (2 + np.sin(np.arange(2e5) / 99))
# A falling rate gives the MFA's fragments very uneven weights.
SPIKES = 200 * _rng.random(3000) ** 1.5
OPTIONS = {"diagnostics": "none", "scan_widths": [0.02], "rng": 1}


def test_recombined_averages_have_the_moments_of_jittered_ones():
    signal = rectify(EMG, rate=RATE)
    quick, plain = (postspike(SPIKES, signal, n_resamples=n, **OPTIONS) for n in ("auto", 2000))
    draws, expected = quick.average.jittered, plain.average.jittered
    assert not np.allclose(draws[:, 0], expected[:, 0])
    errors = expected.std(axis=1) / np.sqrt(draws.shape[1])
    assert np.abs((quick.average.baseline - plain.baselines["exact"]) / errors).max() < 4
    for lag in (0, 1, 5):
        found, true = (np.cov(each).diagonal(lag).mean() for each in (draws, expected))
        assert found == pytest.approx(true, abs=0.06 * expected.var(axis=1).mean())
    for name, null in plain.jittered_contrasts.items():
        own = quick.jittered_contrasts[name]
        assert own.std() == pytest.approx(null.std(), rel=0.2)
        assert own.mean() == pytest.approx(null.mean(), abs=0.3 * null.std())
    before, during, after = draws[26:56].reshape(3, 10, -1).mean(axis=1)
    contrasts = during - (before + after) / 2
    np.testing.assert_allclose(quick.jittered_contrasts["ssa"], contrasts, atol=1e-5)


def test_some_of_very_many_spikes_give_the_spread_of_all():
    signal, spikes = rectify(EMG, rate=RATE), 200 * np.random.default_rng(4).random(26_000) ** 1.5
    quick, plain = (postspike(spikes, signal, n_resamples=n, **OPTIONS) for n in ("auto", 400))
    found, true = (each.average.jittered.var(axis=1).mean() for each in (quick, plain))
    assert not np.allclose(quick.average.jittered[:, 0], plain.average.jittered[:, 0])
    assert found == pytest.approx(true, rel=0.06)
    for name, null in plain.jittered_contrasts.items():
        assert quick.jittered_contrasts[name].std() == pytest.approx(null.std(), rel=0.2)


def test_an_artefact_that_dwarfs_the_rest_has_every_spike_jittered():
    emg = EMG.copy()
    emg[50_000] = 1e4
    signal = rectify(emg, rate=RATE)
    auto, counted = (postspike(SPIKES, signal, n_resamples=n, **OPTIONS) for n in ("auto", 100))
    np.testing.assert_array_equal(auto.average.jittered[:, :100], counted.average.jittered)


def test_overlaps_are_the_same_when_gathered_a_run_at_a_time():
    rng = np.random.default_rng(1)
    samples, y = np.sort(rng.integers(20_000, size=1500)), rng.normal(5, 1, (90, 1500))
    close, centred = np.abs(samples[:, None] - samples) < 40, y - y.mean(axis=1, keepdims=True)
    overlap, expected = Overlap.of_windows(y, samples, 40), centred @ close @ centred.T
    np.testing.assert_allclose(overlap.covariance, expected, atol=1e-8)
    variances = expected.diagonal() / 1500**2 / (1 - close.mean())
    np.testing.assert_allclose(overlap.means().se, np.sqrt(variances))


def test_the_scans_estimate_is_the_fixed_tests_in_its_window():
    signal = rectify(EMG[:20_000], rate=RATE)
    spikes = np.linspace(0.07, 19.92, 400) + np.random.default_rng(2).uniform(0, 0.01, 400)
    scan = postspike(spikes, signal, n_resamples=20, **OPTIONS).scan
    # These lags are the scan's own reach, so jitter is reflected at the same places.
    options = OPTIONS | {"n_resamples": 20, "lags": (-0.03, 0.07), "effect_window": scan.window}
    fixed = postspike(spikes, signal, **options).tests["ssa_overlap"]
    assert scan.test.estimate == pytest.approx(fixed.estimate, rel=1e-9)


@pytest.mark.parametrize("size", [1e-13, 1, 1e12])
def test_single_precision_gives_the_same_sums_in_any_units(size):
    signal, samples = rectify(size * EMG, rate=RATE), np.sort(100 + (990 * SPIKES).astype(int))
    snippets = signal.values[samples[:, None] + np.arange(-30, 50)].astype(float)
    np.testing.assert_allclose(signal.snippet_sum(samples, -30, 50), snippets.sum(0), rtol=2e-7)
    edges = np.arange(-20, 10)[:, None] + np.array([0, 4, 9, 13])
    y = signal.contrasts(samples, edges)
    quick = Overlap.of_signal(signal, samples, edges, y.mean(axis=1), 60)
    plain = Overlap.of_windows(y, samples, 60)
    np.testing.assert_allclose(quick.moments, plain.moments, rtol=1e-5)
    rows = np.arange(len(edges))
    roots = [each.correlation_root(rows) for each in (quick, plain)]
    np.testing.assert_allclose(*(root @ root.T for root in roots), atol=1e-5)


@pytest.mark.parametrize(("sd", "sweep"), [(30, 200), (4, 200), (120, 200), (30, 0.4)])
def test_the_mean_of_unevenly_weighted_contrasts_is_the_exact_one(sd, sweep):
    # A quick drive gives jittered contrasts a large mean, and the weights follow it.
    drive = 2 + np.sin(np.arange(2e5) / max(sd, 8))
    signal, edges = rectify(EMG * drive, rate=RATE), np.array([[-4, 6, 16, 26]])
    epochs = np.arange(0, 200, sweep)[:, None] + [0, sweep]
    # Only in short sweeps is a spike near an end, where its mean is simulated.
    triggers = select_spikes(1 + 0.99 * SPIKES, signal, (-30, 50), epochs).kept
    shifts, n = gaussian_shifts(sd), len(triggers)
    crests = drive[triggers.samples + 11] > 2.5

    def exact(spikes):
        return contrast_of(shifted_sum(signal, spikes, shifts, -4, 26) / len(spikes), edges + 4)[0]

    weights = np.array([np.full(n, 1 / n), crests / crests.sum()])
    numerators = Numerators(edges, weights, np.ones(2), np.zeros(80), exact(triggers))
    means = null_means(np.random.default_rng(3), signal, triggers, numerators, sd)
    se = signal.contrasts(triggers.samples, edges).std() / np.sqrt(crests.sum())
    assert means[0] == pytest.approx(exact(triggers))
    assert means[1] == pytest.approx(exact(triggers[crests]), abs=(0.1 if sweep < 1 else 0.03) * se)


def test_a_units_numbers_do_not_depend_on_what_the_signal_served_before():
    used, fresh = rectify(EMG, rate=RATE), rectify(EMG, rate=RATE)
    postspike(SPIKES[:2500], used, jitter=0.02, **OPTIONS)
    first, second = (postspike(SPIKES, signal, **OPTIONS) for signal in (used, fresh))
    assert first.tests == second.tests
