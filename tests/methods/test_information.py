"""Information against entropies, enumeration and SciPy's bootstrap."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

from spikeboot import InputError
from spikeboot.methods.information import information
from spikeboot.methods.information.joint import Joint, quantise
from spikeboot.methods.information.kernels import dealt_terms
from spikeboot.methods.shared.trial_counts import Design


def bits(responses, stimuli):
    table = stats.contingency.crosstab(responses, stimuli).count
    entropies = (stats.entropy(t, base=2) for t in (table.sum(0), table.sum(1), table.ravel()))
    return np.dot([1, 1, -1], list(entropies))


def tuned(trials, seed=0):
    stimuli = np.repeat(np.arange(4), trials)
    return np.random.default_rng(seed).poisson(1 + 1.5 * stimuli), stimuli


@given(st.lists(st.tuples(st.integers(0, 12), st.sampled_from("abcd")), min_size=2, max_size=60))
def test_raw_and_analytic_values_follow_their_definitions(pairs):
    responses, stimuli = zip(*pairs, strict=True)
    assume(len(set(responses)) > 1 and len(set(stimuli)) > 1)
    (result,) = information(np.array(responses) / 0.335, stimuli, n_resamples=20, rng=1)
    free = len(set(pairs)) - len(set(responses)) - len(set(stimuli)) + 1
    raw, bias = bits(responses, stimuli), free / (2 * len(pairs) * np.log(2))
    assert result.raw.estimate == pytest.approx(raw, abs=1e-12)
    assert result.analytic.estimate == pytest.approx(raw - bias, abs=1e-12)


def test_resamples_are_those_of_pairs_drawn_with_replacement():
    responses, stimuli = np.array([0, 0, 1, 2, 1]), np.array([0, 1, 1, 2, 0])
    samples, repeats = np.unique(
        np.sort(list(product(range(5), repeat=5))), axis=0, return_counts=True
    )
    every = np.repeat([bits(responses[rows], stimuli[rows]) for rows in samples], repeats)
    distinct, ways = np.unique(every.round(10), return_counts=True)
    (result,) = information(responses, stimuli, n_resamples=20_000, rng=1)
    hits = np.abs(result.bootstrap.bootstrap.draws[:, None] - distinct) < 1e-9
    assert np.all(hits.sum(axis=1) == 1)
    assert stats.chisquare(hits.sum(axis=0), ways * 20_000 / 5**5).pvalue > 0.001
    assert "few_distinct_resamples" in result.bootstrap.flags


def test_the_bias_leaves_the_estimate_once_and_the_limits_twice():
    data = tuned([40, 35, 42, 38])
    theirs = stats.bootstrap(
        data, bits, paired=True, method="percentile", confidence_level=0.8, n_resamples=1500, rng=1
    )
    raw, limits = bits(*data), np.array(theirs.confidence_interval)
    (result,) = information(*data, confidence_level=0.8, n_resamples=20_000, rng=1)
    biases = theirs.bootstrap_distribution.mean() - raw, raw - result.analytic.estimate
    assert min(biases) > 0.05
    for ours, bias in zip((result.bootstrap, result.analytic), biases, strict=True):
        assert ours.estimate == pytest.approx(raw - bias, abs=0.007)
        assert [ours.ci_low, ours.ci_high] == pytest.approx(limits - 2 * bias, abs=0.02)
        assert ours.se == pytest.approx(theirs.standard_error, rel=0.06)


@pytest.mark.parametrize("responses", [[0, 0, 1, 1, 0, 1, 1], [0, 0, 1, 2, 2, 3, 4]])
def test_the_shuffle_test_is_exact_on_few_trials(responses):
    stimuli = (0, 0, 1, 1, 2, 2, 2)
    every = np.array([bits(responses, order) for order in set(permutations(stimuli))])
    (result,) = information(responses, stimuli, rng=1)
    assert result.raw.p == pytest.approx(np.mean(every >= bits(responses, stimuli) - 1e-9))
    assert result.raw.n_resamples == 210
    assert result.bootstrap.p == result.analytic.p == result.raw.p


def test_a_response_that_is_never_repeated_is_no_evidence():
    (result,) = information(np.arange(40) / 7, np.repeat(np.arange(4), 10), rng=1)
    assert (result.raw.estimate, result.raw.p) == pytest.approx((2, 1))
    assert "undersampled" in result.bootstrap.flags


def test_more_trials_than_sixteen_bits_can_count():
    stimuli = np.arange(140_000) % 2
    (result,) = information(stimuli, stimuli, n_resamples=5, rng=1)
    np.testing.assert_allclose(result.bootstrap.bootstrap.draws, 1, atol=1e-3)


def test_bins_have_equal_occupancy():
    values = np.random.default_rng(0).normal(size=100)
    assert quantise(values, 4).tolist() == (np.argsort(np.argsort(values)) // 25).tolist()
    mostly_silent = np.repeat([0.0, 1, 2, 3, 4], [70, 10, 10, 5, 5])
    assert np.bincount(quantise(mostly_silent, 4)).tolist() == [70, 10, 10, 10]
    assert quantise(np.array([0.1 + 0.2, 0.3, 0.4]), None).tolist() == [0, 0, 1]


@given(st.lists(st.integers(0, 15), min_size=1, max_size=50), st.integers(2, 8))
def test_bins_keep_order_and_never_split_a_value(counts, bins):
    values = np.sort(counts).astype(float)
    codes = quantise(values, bins)
    assert set(np.diff(codes)) <= {0, 1}
    assert np.all(np.diff(codes)[np.diff(values) == 0] == 0)
    assert codes.max() + 1 == min(bins, len(set(counts)))


@pytest.mark.parametrize(("fewest", "flagged"), [(11, True), (12, False)])
def test_undersampled_is_under_four_trials_a_bin(fewest, flagged):
    (result,) = information(*tuned([fewest, 30, 30, 30]), bins=3, n_resamples=100, rng=1)
    assert ("undersampled" in result.bootstrap.flags) == flagged


@pytest.mark.parametrize(("n_stimuli", "flagged"), [(16, False), (60, True)])
def test_many_stimuli_need_more_trials_a_bin(n_stimuli, flagged):
    stimuli = np.arange(n_stimuli).repeat(8)
    (result,) = information(np.arange(len(stimuli)) % 2, stimuli, n_resamples=100, rng=1)
    assert ("undersampled" in result.widened.flags) == flagged


@pytest.mark.parametrize(("errors", "flagged"), [(19, True), (20, False)])
def test_a_nearly_certain_code_is_flagged(errors, flagged):
    stimuli = np.arange(200) % 2
    (result,) = information(stimuli ^ (np.arange(200) < errors), stimuli, n_resamples=100, rng=1)
    assert ("few_confusions" in result.widened.flags) == flagged


def test_widening_moves_the_lower_limit_alone():
    (result,) = information(*tuned(25), rng=1)
    plain, widened = result.bootstrap, result.widened
    assert (widened.estimate, widened.ci_high, widened.p) == (
        plain.estimate,
        plain.ci_high,
        plain.p,
    )
    bias = result.raw.estimate - plain.estimate
    assert widened.ci_low == pytest.approx(plain.ci_low - bias / 2 - 3 / 100)


@pytest.mark.parametrize("bins", [2, 5, None])
@pytest.mark.parametrize("trials", [[9, 14, 8, 11], [20] * 7, [300] + [9] * 5, [5] * 30])
def test_running_counts_score_a_shuffle_of_the_sorted_responses(bins, trials):
    rng, cells = np.random.default_rng(0), np.arange(len(trials))
    stimuli, n = np.repeat(cells, trials), sum(trials)
    values = np.vstack([rng.poisson([[1], [6]], (2, n)), rng.normal(size=n)])
    joint = Joint.of(Design(cells, np.array(trials), values), bins)
    shuffles = rng.permuted(np.tile(stimuli, (35, 1)), axis=1)
    for unit, ours in enumerate(joint.dealt(shuffles, np.arange(3))[:, 0]):
        laid = np.roll(np.sort(joint.bins[unit]), values[unit].argmax())
        np.testing.assert_allclose(ours, [bits(laid, row) for row in shuffles], atol=1e-12)


def test_a_last_short_tile_of_shuffles_reads_inside_the_table(monkeypatch):
    monkeypatch.setattr("spikeboot.methods.information.joint.dealt_terms", dealt_terms.py_func)
    rng, cells, trials = np.random.default_rng(0), np.arange(6), np.array([9] * 5 + [300])
    stimuli, values = np.repeat(cells, trials), rng.normal(size=(1, trials.sum()))
    joint = Joint.of(Design(cells, trials, values), 2)
    shuffles = rng.permuted(np.tile(stimuli, (20, 1)), axis=1)
    laid = np.roll(np.sort(joint.bins[0]), values.argmax())
    ours = joint.dealt(shuffles, np.arange(1))[0, 0]  # uncompiled, so that indices are checked
    np.testing.assert_allclose(ours, [bits(laid, row) for row in shuffles], atol=1e-12)


def test_responses_that_never_repeat_are_estimated_and_tested_in_coarser_bins():
    stimuli = np.repeat(np.arange(4), 20)
    rates = np.random.default_rng(0).normal([[0], [1]] * stimuli)
    for fine, coarse in zip(
        *(information(rates, stimuli, bins=b, rng=1) for b in (None, 5)), strict=True
    ):
        assert (fine.raw.estimate, fine.raw.p, fine.coarse_bins) == pytest.approx((2, 1, 5))
        assert fine.widened == replace(
            coarse.widened,
            ci_high=fine.bootstrap.ci_high,
            flags=("undersampled",),
            bootstrap=fine.widened.bootstrap,
            tail_counts=fine.widened.tail_counts,
        )
        assert "bias_remains" in fine.bootstrap.flags
    assert fine.widened.p < 0.001 < 0.2 < fine.widened.ci_low


def test_a_code_that_seems_certain_may_not_be():
    stimuli = np.arange(40) % 2
    (result,) = information(stimuli, stimuli, n_resamples=500, rng=1)
    # Errors in 7% of trials would leave none in 40 one time in 20.
    assert result.widened.ci_low < 1 - stats.entropy([0.07, 0.93], base=2) < result.bootstrap.ci_low


def test_each_unit_is_analysed_as_if_alone():
    counts = np.array([tuned(12, seed)[0] for seed in range(5)], dtype=float)
    stimuli = np.repeat(list("abcd"), 12)
    counts[1], counts[2, 12:], counts[3, 1::5] = 0, np.nan, np.nan
    together = information(counts, stimuli, rng=1)
    assert [r.raw.status for r in together] == ["ok", "no_spikes", "one_stimulus", "ok", "ok"]
    for unit in (0, 3, 4):
        kept = ~np.isnan(counts[unit])
        assert repr(information(counts[unit, kept], stimuli[kept], rng=1)[0]) == repr(
            together[unit]
        )


@pytest.mark.parametrize("bins", [1, 2.5, "4"])
def test_bad_bins_are_explained(bins):
    with pytest.raises(InputError, match="whole number from 2"):
        information(*tuned(5), bins=bins)
