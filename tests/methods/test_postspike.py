import numpy as np
import pytest
from scipy import stats

from spikeboot.methods.postspike import kernels, postspike, rectify
from spikeboot.methods.postspike.contrast_tests import single_snippet

RATE = 1000


@pytest.fixture(scope="module")
def example():
    rng = np.random.default_rng(0)
    emg, spikes = 3 + rng.normal(size=30_000), np.sort(rng.uniform(0.1, 29.9, 410))
    rectified, at = np.abs(emg - emg.mean()), np.round(spikes * RATE).astype(int)
    window = lambda a, b: np.array([rectified[i + a : i + b].mean() for i in at])  # noqa: E731
    y = window(6, 16) - (window(-4, 6) + window(16, 26)) / 2
    snippets = np.array([rectified[i - 30 : i + 50] for i in at])
    return spikes, y, snippets, postspike(spikes, rectify(emg, rate=RATE), rng=1)


def test_spta_is_the_mean_snippet(example):
    _, _, snippets, result = example
    np.testing.assert_allclose(result.spta, snippets.mean(axis=0), rtol=1e-6)
    np.testing.assert_allclose(result.lags, np.arange(-30, 50) / RATE)


def test_ssa_follows_equation_2_5(example):
    _, y, _, result = example
    k, d = len(y), y - y.mean()
    ac = [sum(d[i] * d[i + lag] for i in range(k - lag)) / (k - lag) for lag in range(5)]
    t = y.mean() / np.sqrt((ac[0] + 2 * sum(ac[1:])) / k)
    assert result.tests["ssa"].t == pytest.approx(t)
    assert result.tests["ssa"].p == pytest.approx(2 * stats.norm.sf(abs(t)))


def test_fragment_tests_are_t_tests_of_fragment_means(example):
    spikes, y, _, result = example
    means = {
        "mfa": stats.binned_statistic(spikes, y, bins=20).statistic,
        "mfae": y[:400].reshape(20, 20).mean(axis=1),
        "ffa": y[:400].reshape(20, 20).mean(axis=1),
    }
    for name, values in means.items():
        assert result.tests[name].p == pytest.approx(stats.ttest_1samp(values, 0).pvalue)


def test_adjustment_subtracts_the_contrast_of_the_baseline(example):
    *_, result = example
    before, during, after = result.baseline[26:56].reshape(3, 10).mean(axis=1)
    expected = result.tests["ssa"].estimate - (during - (before + after) / 2)
    assert result.tests["ssa_adjusted"].estimate == pytest.approx(expected, abs=1e-6)
    assert result.tests["ssa_adjusted"].se == result.tests["ssa"].se


def test_negative_variance_falls_back_and_is_flagged():
    y = np.tile([1.0, -0.5], 50)
    test = single_snippet(y, 1, "two-sided")
    assert test.flags == ("negative_variance",)
    assert test.se == pytest.approx(y.std() / 10)


def test_no_snippet_spans_a_gap():
    signal = rectify(np.arange(2000), rate=RATE, segments=[(0, 1000), (2, 1000)], rectified=True)
    result = postspike([-1, 0.999, 1.5, 2.5, 9], signal, rng=1)
    assert (result.n_spikes, result.n_dropped) == (1, 4)
    assert result.spta[30] == 1500
    assert result.jittered_sptas.min() >= 1000


def test_missing_samples_are_a_gap_and_the_start_is_honoured():
    emg = np.arange(1000.0)
    emg[200] = np.nan
    result = postspike([28.21, 28.5], rectify(emg, rate=RATE, start=28, rectified=True), rng=1)
    assert (result.n_spikes, result.spta[30]) == (1, 500)


def test_the_most_negative_int16_is_rectified():
    signal = rectify(np.array([-32768, 16384, 16384], dtype=np.int16), rate=RATE)
    assert signal.values[0] == 32768


def test_jitter_is_gaussian_and_stays_in_its_run():
    at, low, high = np.array([5000, 3]), np.array([0, 0]), np.array([10_000, 9])
    moved = kernels.jittered(np.random.default_rng(0), at, low, high, 30.0, 20_000)
    assert moved[0].std() == pytest.approx(30, rel=0.02)
    assert moved[0].mean() == pytest.approx(5000, abs=1)
    assert set(moved[1]) == set(range(10))
