"""The one-step jackknife, held-out likelihoods and splines, against their plain definitions."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import interpolate, optimize, stats

from spikeboot import InputError
from spikeboot.methods.glm import Basis, glm
from spikeboot.methods.glm.design import build_design, spike_bins
from spikeboot.methods.glm.folds import Folds, one_step, refitted
from spikeboot.methods.glm.held_out import HEDGE
from spikeboot.methods.glm.model import Model

QUICK = {"n_resamples": 1, "rng": 0}


def uneven_trials(rng, n_trials, n_bins=300, gain_sd=0.5):
    return rng.poisson(0.05 * rng.lognormal(0, gain_sd, (n_trials, 1)), (n_trials, n_bins))


def poisson_fit(spikes, design, keep):
    return sm.GLM(spikes.ravel()[keep], design[keep], sm.families.Poisson()).fit().params


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.booleans())
def test_one_step_is_close_to_whole_refits(seed, by_time):
    rng = np.random.default_rng(seed)
    spikes = uneven_trials(rng, 40, gain_sd=0.3)
    covariates = {"trial": rng.normal(size=(40, 1)), "signal": rng.normal(size=spikes.shape)}
    model = Model(
        build_design(covariates, spikes >= 0, 100, np.array([0, 5, 20])), spike_bins(spikes)
    )
    folds = Folds.of_time(model, 23) if by_time else Folds.of_trials(model)
    influence = one_step(model, folds)
    exact = refitted(model, folds, influence, every=True).coefficients
    assert np.all(np.abs(influence.coefficients - exact).max(0) < 0.1 * np.abs(exact).max(0))
    assert influence.spikes.sum() == spikes.sum() == pytest.approx(influence.expected.sum())
    assert influence.bins.sum() == spikes.size and np.ptp(influence.bins) <= 1


def test_one_long_burst_is_no_effect_of_its_trials_label():
    rng = np.random.default_rng(0)
    spikes, label = rng.poisson(0.01, (24, 300)), np.arange(24)[:, None] % 3 == 0
    spikes[3, 100:] = 1
    found = glm(spikes, {"label": label}, null_model="shuffle", **QUICK).covariates_jackknife
    rest = (np.delete(np.arange(24), trial) for trial in range(24))
    counts, marked = spikes.sum(axis=1), label[:, 0]
    ratios = [np.log(counts[k][marked[k]].mean() / counts[k][~marked[k]].mean()) for k in rest]
    assert found["label"].se == pytest.approx(np.sqrt(23 * np.var(ratios)), rel=0.01)
    assert found["label"].p > 0.2


def test_a_rates_limits_are_students_over_trials_or_stretches():
    spikes = uneven_trials(np.random.default_rng(1), 20, 20_000, gain_sd=0.1)
    theirs = stats.ttest_1samp(1000 * spikes.mean(axis=1), 0).confidence_interval()
    for shaped in (spikes, spikes.ravel()):
        fit = glm(shaped, **QUICK)
        assert fit.limits == "jackknife"
        assert [*fit.stimulus.ci_low, *fit.stimulus.ci_high] == pytest.approx(theirs, rel=0.002)


@pytest.mark.parametrize("n_resamples", [100, "auto"])
def test_few_trials_get_the_parametric_bootstrap_unless_the_model_fails(n_resamples):
    alike, uneven = (uneven_trials(np.random.default_rng(1), 6, gain_sd=sd) for sd in (0, 1.5))
    options = {"pulse_width": 0.1, "n_resamples": n_resamples, "rng": 0}
    assert glm(alike, **options).limits == "parametric"
    assert glm(alike, limits="jackknife", **options).limits == "jackknife"
    fit = glm(uneven, **options)
    assert fit.limits == "jackknife" and {"overdispersed", "jackknife_instead"} <= {*fit.flags}
    assert glm(uneven, limits="parametric", **options | {"n_resamples": 100}).limits == "parametric"


def test_a_silent_level_is_tested_on_the_recorded_spikes_and_not_a_replicate():
    level = (np.arange(20) % 2)[:, None]
    spikes = uneven_trials(np.random.default_rng(1), 20, gain_sd=1) * (1 - level)
    counts = spikes.sum(axis=1)[::2]
    dispersion = counts.var() / counts.mean()
    assert dispersion > 2
    for seed in range(2):
        one = glm(spikes, {"x": level}, n_resamples=3, rng=seed, null_model="shuffle").covariates
        assert one["x"].p == pytest.approx(2 * 0.5 ** (counts.sum() / dispersion), rel=1e-4)


@pytest.mark.parametrize("n_trials", [2, 5])
def test_bootstrap_limits_warn_of_a_level_in_one_trial(n_trials):
    spikes = uneven_trials(np.random.default_rng(1), n_trials, gain_sd=0)
    fit = glm(spikes, {"once": np.eye(n_trials, 1)}, limits="parametric", n_resamples=20, rng=0)
    assert "rests_on_one_trial" in fit.covariates["once"].flags


def test_a_factors_order_is_judged_with_all_its_levels():
    rng = np.random.default_rng(0)
    spikes = uneven_trials(rng, 80, n_bins=40)

    def nulls(codes, **options):
        terms = {str(code): codes[:, None] == code for code in range(1, codes.max() + 1)}
        return {
            one.null_model for one in glm(spikes, terms, **options, **QUICK).covariates.values()
        }

    after_baseline = np.r_[[0] * 10, rng.permutation(np.arange(70) % 7 + 1)]
    assert nulls(after_baseline, times=np.arange(80)) == {"drift"}
    assert nulls(np.arange(80) // 20) == {"shuffle"}  # with no times, a file sorted by level


@pytest.mark.parametrize("n_trials", [60, 450])
def test_a_pause_between_blocks_widens_the_limits_and_warns(n_trials):
    spikes, late = uneven_trials(np.random.default_rng(0), n_trials, 40), np.arange(n_trials)
    late = late >= n_trials / 2
    steady, paused = (
        glm(spikes, {"x": late[:, None]}, times=np.arange(n_trials) + pause * late, **QUICK)
        for pause in (0, 2 * n_trials)
    )
    steady, paused = steady.covariates["x"], paused.covariates["x"]
    assert paused.ci_high - paused.ci_low > 1.05 * (steady.ci_high - steady.ci_low)
    assert (steady.flags, paused.flags) == ((), ("changed_in_a_pause",))


def test_a_repeated_term_leaves_the_others_allowance_for_drift():
    spikes, late = uneven_trials(np.random.default_rng(0), 40), np.arange(40)[:, None] >= 20
    alone, twice = (
        glm(spikes, terms, times=np.arange(40), **QUICK).covariates["x"]
        for terms in ({"x": late}, {"x": late, "again": 2 * late})
    )
    assert (twice.ci_high, twice.null_model) == (pytest.approx(alone.ci_high), "drift")


def test_a_wandering_term_does_not_earn_its_place_by_following_drift():
    rng = np.random.default_rng(1)
    drift = rng.normal(size=(100, 1)).cumsum(axis=0)
    spikes, walk = rng.poisson(5 * np.exp(0.06 * drift), (100, 4)), np.linspace(0, 1, 100)[:, None]
    options = {"folds": 10, "times": np.arange(100), **QUICK}
    allowed, plain = (
        glm(spikes, {"x": walk}, null_model=n, **options) for n in ("auto", "shuffle")
    )
    assert allowed.held_out["x"].estimate == plain.held_out["x"].estimate
    assert allowed.held_out["x"].se > plain.held_out["x"].se


def test_a_level_in_one_trial_keeps_fishers_limits_with_a_warning():
    rng = np.random.default_rng(1)
    covariates = {"once": np.eye(20, 1), "other": rng.normal(size=(20, 1))}
    fit = glm(uneven_trials(rng, 20), covariates, **QUICK)
    assert "rests_on_one_trial" in fit.covariates["once"].flags
    assert fit.covariates["once"].ci_high == fit.covariates_fisher["once"].ci_high
    assert fit.covariates["other"].se > 1.3 * fit.covariates_fisher["other"].se


def test_drift_is_not_taken_for_the_effect_of_a_wandering_covariate():
    rng, rejected = np.random.default_rng(1), {"auto": 0, "shuffle": 0}
    for _ in range(40):
        drift, walk = rng.normal(size=(2, 40, 1)).cumsum(axis=1)
        spikes = rng.poisson(2 * np.exp(0.1 * drift), (40, 10))
        for null in rejected:
            one = glm(
                spikes, {"x": walk}, null_model=null, times=np.arange(40), **QUICK
            ).covariates["x"]
            rejected[null] += one.p <= 0.05
    assert rejected["auto"] <= 6 and rejected["shuffle"] >= 12


def test_shifts_and_tables_of_labellings_count_the_score_as_defined():
    rng = np.random.default_rng(3)
    spikes, x = uneven_trials(rng, 30), rng.normal(size=30)
    table = np.array([np.roll(x, shift) for shift in range(30)])
    sizes = np.abs([stats.pearsonr(row, spikes.sum(axis=1)).statistic for row in table])
    for null, name in (("shift", "shift"), (table[1:], "labellings")):
        one = glm(spikes, {"x": x[:, None]}, null_model=null, **QUICK).covariates["x"]
        assert (one.p, one.null_model) == (pytest.approx(np.mean(sizes >= sizes[0])), name)
    with pytest.raises(InputError, match="exactly one covariate"):
        glm(spikes, null_model=table)


def test_held_out_gains_are_those_of_statsmodels_on_stretches():
    rng, half = np.random.default_rng(2), np.tile(np.arange(200) >= 100, 12)
    x = rng.normal(size=(12, 200))
    spikes = rng.poisson(0.05 * np.exp(0.5 * x))
    gains = glm(spikes, {"x": x}, pulse_width=0.1, folds=4, **QUICK).held_out
    design, counts = np.column_stack([np.ones(x.size), half, x.ravel()]), spikes.ravel()

    def likelihood(columns, held):
        means = np.exp(design[held][:, columns] @ poisson_fit(spikes, design[:, columns], ~held))
        return stats.poisson.logpmf(
            counts[held], (1 - HEDGE) * means + HEDGE * counts[~held].mean()
        ).sum()

    folds = [np.arange(x.size) // 600 == fold for fold in range(4)]
    for name, rest in (("x", [0, 1]), ("stimulus", [0, 2])):
        lost = np.array([likelihood([0, 1, 2], held) - likelihood(rest, held) for held in folds])
        assert gains[name].estimate == pytest.approx(lost.sum() / counts.sum() / np.log(2), 1e-4)
        assert gains[name].p == pytest.approx(
            stats.ttest_1samp(lost, 0, alternative="greater").pvalue, 1e-3
        )


def test_a_smooth_term_is_the_penalised_fit_of_scipys_splines():
    x = np.tile(np.arange(257) / 256, 40)  # the values at which five knots are read
    spikes = np.random.default_rng(1).poisson(0.2 * np.exp(-(((x - 0.3) / 0.1) ** 2)))
    fit = glm(spikes, behaviour={"x": Basis.smooth(x, knots=5)}, **QUICK)
    curve, knots = fit.behaviour["x"], np.arange(-3, 8) / 4
    columns, at_points = (
        interpolate.BSpline.design_matrix(at, knots, 3).toarray() for at in (x, curve.points[:, 0])
    )

    def loss(values):
        log_means = values[0] + columns @ values[1:]
        return np.exp(log_means).sum() - spikes @ log_means + values[1:] @ values[1:] / 18

    best = optimize.minimize(loss, np.zeros(8), jac="3-point").x[1:]
    assert curve.gain == pytest.approx(
        np.exp(at_points @ best) / np.exp(columns @ best).mean(), 1e-3
    )
    assert fit.stimulus.estimate == pytest.approx([1000 * spikes.mean()])
    assert np.all(
        np.diff([curve.band_low, curve.ci_low, curve.gain, curve.ci_high, curve.band_high], axis=0)
        > 0
    )
