"""The one-step jackknife, held-out likelihoods and splines, against their plain definitions."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import interpolate, optimize, stats

from spikeboot import InputError
from spikeboot.methods.glm import Basis, glm
from spikeboot.methods.glm.design import build_design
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
    model = Model(build_design(covariates, spikes >= 0, 100, np.array([0, 5, 20])), spikes)
    folds = Folds.of_time(model, 23) if by_time else Folds.of_trials(model)
    influence, exact = one_step(model, folds), refitted(model, folds)
    assert np.all(np.abs(influence.coefficients - exact).max(0) < 0.1 * np.abs(exact).max(0))
    assert influence.spikes.sum() == spikes.sum() == pytest.approx(influence.expected.sum())
    assert influence.bins.sum() == spikes.size and np.ptp(influence.bins) <= 1


def test_a_rates_limits_are_students_over_trials_or_stretches():
    spikes = uneven_trials(np.random.default_rng(1), 20, 20_000, gain_sd=0.1)
    theirs = stats.ttest_1samp(1000 * spikes.mean(axis=1), 0).confidence_interval()
    for shaped in (spikes, spikes.ravel()):
        fit = glm(shaped, **QUICK)
        assert fit.limits == "jackknife"
        assert [*fit.stimulus.ci_low, *fit.stimulus.ci_high] == pytest.approx(theirs, rel=0.002)


def test_few_trials_get_the_parametric_bootstrap_unless_asked():
    spikes = uneven_trials(np.random.default_rng(1), 6)
    assert glm(spikes, pulse_width=0.1, **QUICK).limits == "parametric"
    assert glm(spikes, pulse_width=0.1, limits="jackknife", **QUICK).limits == "jackknife"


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
