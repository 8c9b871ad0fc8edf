"""Coupling and history are told apart from a gain that differs between trials."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import gammaln

from spikeboot import Recording, analyse
from spikeboot.analyses.glm.settings import Settings
from spikeboot.analyses.glm.text import describe
from spikeboot.methods.glm import Basis, glm
from spikeboot.methods.glm.design import build_design, spike_bins
from spikeboot.methods.glm.folds import Folds
from spikeboot.methods.glm.gain_fit import FREE, fit_with_gains
from spikeboot.methods.glm.model import Model

BIN = 0.002


def pair(n_trials, n_bins, coupling, gain_sd=0.6):
    rng = np.random.default_rng(0)
    gains = rng.lognormal(0, gain_sd, (n_trials, 1))
    other = rng.random((n_trials, n_bins)) < 0.03 * gains
    recent = np.array([np.convolve(train, [0] + 10 * [1])[:n_bins] for train in other])
    return rng.random(other.shape) < 0.03 * gains * np.exp(coupling * recent), other, recent


def test_free_gains_give_the_fit_with_a_gain_for_each_trial():
    own, _, recent = pair(30, 400, 0.2, gain_sd=0.4)
    covariates = {"other": 3.0 * recent, "label": np.arange(30)[:, None] % 2}
    model = Model(build_design(covariates, own >= 0, 200, np.array([0])), spike_bins(own * 1))
    refit = fit_with_gains(model, Folds.of_trials(model), FREE)
    shifts, errors = refit.shifts[2:], refit.errors[2:]
    late = np.tile(np.arange(400) >= 200, 30)
    columns = np.column_stack([3.0 * recent.ravel(), late, np.eye(30).repeat(400, axis=0)])
    theirs = sm.GLM(own.ravel() * 1.0, columns, sm.families.Poisson()).fit()
    assert shifts[0] < -theirs.bse[0]
    assert model.statistics[2] + shifts[0] == pytest.approx(theirs.params[0], abs=0.05 * errors[0])
    assert errors[0] == pytest.approx(theirs.bse[0], rel=0.03)


@pytest.mark.parametrize("has_trials", [True, False])
@pytest.mark.parametrize("coupling", [0.0, 0.3])
def test_a_shared_gain_is_not_coupling_and_does_not_hide_it(coupling, has_trials):
    n_trials, n_bins = (250, 500) if has_trials else (25, 5000)
    own, other, _ = pair(n_trials, n_bins, coupling)
    starts = BIN * n_bins * np.arange(n_trials)
    times = starts[:, None] + BIN * (np.arange(n_bins) + 0.5)
    trials = {"trials": pd.DataFrame({"start": starts, "stop": starts + BIN * n_bins})}
    recording = Recording.from_data(
        spikes={"own": times[own], "other": times[other]}, **trials if has_trials else {}
    )
    settings = {"coupling": "other", "coupling_windows": [0, 0.02], "history": [], "units": "own"}
    rows = analyse(recording, method="glm", bin_width=BIN, resamples=1, **settings).summary
    row, fisher = (rows.set_index("statistic").loc[f"coupling{kind}"] for kind in ("", "_fisher"))
    assert fisher["ci_low"] > coupling
    assert row["ci_low"] < coupling < row["ci_high"]
    assert (row["p"] < 0.05) == bool(coupling)
    assert "shared_gain" in row["flags"]


def test_random_gains_maximise_the_whole_likelihood_of_gamma_gains():
    _, own, recent = pair(60, 400, 0.0)
    model = Model(build_design({}, own >= 0, 200, np.array([0, 10])), spike_bins(own * 1))

    def loss(values):
        log_rates, shape = values[:2].repeat(200) + values[2] * recent, np.exp(values[3])
        counts, expected = own.sum(axis=1), np.exp(log_rates).sum(axis=1)
        trials = gammaln(shape + counts) - gammaln(shape) + shape * np.log(shape)
        trials -= (shape + counts) * np.log(shape + expected)
        return -log_rates[own].sum() - trials.sum()

    theirs = minimize(loss, [*model.statistics, 0.0]).x
    refit = fit_with_gains(model, Folds.of_trials(model), np.exp(theirs[3]))
    steps = 1e-3 * np.eye(4)
    curvature = [
        [loss(theirs + a + b) - loss(theirs + a) - loss(theirs + b) + loss(theirs) for a in steps]
        for b in steps
    ]
    errors = 1e-3 * np.sqrt(np.linalg.inv(curvature).diagonal()[:3])
    ours = model.statistics + refit.shifts
    assert refit.shifts[2] < -4 * errors[2]
    assert np.all(np.abs(ours - theirs[:3]) < 0.05 * errors)
    assert refit.errors == pytest.approx(errors, rel=0.15)


def test_a_varying_gain_is_not_history_and_does_not_lower_the_rates_limits():
    own = pair(400, 500, 0.0)[1]
    fit = glm(own, bin_width=BIN, history=[0, 0.05], n_resamples=1, rng=0)
    (history,), (fisher,), rate = fit.history, fit.history_fisher, own.mean() / BIN
    assert fisher.ci_low > 0.1 and fit.stimulus_fisher.ci_high < rate
    assert history.estimate == fisher.estimate
    assert history.ci_low < 0 < history.ci_high and history.p > 0.05
    assert fit.stimulus.ci_low < rate < fit.stimulus.ci_high
    assert "varying_gain" in history.flags and "varying_gain" in fit.stimulus.flags


def test_a_few_very_busy_trials_are_not_history():
    rng = np.random.default_rng(0)
    own = rng.poisson(0.03 * rng.choice([1, 10], (1000, 1), p=[0.95, 0.05]), (1000, 200))
    design = build_design({}, np.tile(np.arange(200) >= 50, (1000, 1)), None, np.array([0, 50]))
    refit = fit_with_gains(model := Model(design, spike_bins(own)), Folds.of_trials(model, 1000))
    assert model.statistics[1] > 10 * refit.errors[1]
    assert abs(model.statistics[1] + refit.shifts[1]) < 3 * refit.errors[1]


def test_bursts_are_still_found_when_the_gain_varies():
    own = pair(400, 500, 0.0)[1]
    own[:, 2:] |= own[:, :-2] & (np.random.default_rng(1).random((400, 498)) < 0.2)
    fit = glm(own, bin_width=BIN, history=[0, 0.006, 0.05], n_resamples=1, rng=0)
    assert fit.history[0].ci_low > 0.5 and fit.history[0].p < 1e-6


def test_trials_that_are_all_alike_have_no_gains():
    own = np.zeros((30, 400), int)
    for trial, rng in zip(own, np.random.default_rng(0).spawn(30), strict=True):
        trial[rng.choice(400, 12, replace=False)] = 1
    model = Model(build_design({}, own >= 0, 200, np.array([0, 10])), spike_bins(own))
    assert fit_with_gains(model, Folds.of_trials(model)) is None


@pytest.mark.parametrize(("n_trials", "n_bins"), [(2000, 150), (300, 2150)])
def test_gains_are_allowed_for_in_trials_that_are_short_or_no_whole_number_of_seconds(
    n_trials, n_bins
):
    own, other, _ = pair(n_trials, n_bins, 0.0)
    starts = 10.0 * np.arange(n_trials)
    times = starts[:, None] + BIN * (np.arange(n_bins) + 0.5)
    trials = pd.DataFrame({"start": starts, "stop": starts + BIN * n_bins})
    recording = Recording.from_data(
        spikes={"own": times[own], "other": times[other]}, trials=trials
    )
    settings = {"method": "glm", "bin_width": BIN, "resamples": 1, "units": "own", "history": []}
    for statistic, more in (
        ("history", {"history": [0, 0.1]}),
        ("coupling", {"coupling": "other", "coupling_windows": [0, 0.1]}),
    ):
        rows = analyse(recording, **settings | more).summary.set_index("statistic")
        assert rows.loc[f"{statistic}_fisher", "ci_low"] > 0.05
        assert rows.loc[statistic, "ci_low"] < 0
        assert rows.loc[statistic, "quotable"] and not rows.loc[f"{statistic}_fisher", "quotable"]


def test_no_stretch_reaches_into_another_trial():
    modelled = np.arange(1000) < np.array([[1000], [430], [0], [250], [777]])
    spikes = np.random.default_rng(0).random(modelled.shape) < 0.02
    model = Model(build_design({}, modelled, None, np.array([0, 5])), spike_bins(spikes * 1))
    pieces = Folds.within_trials(model, 300, 100).each()
    assert [set(one[:, 3]) for one in pieces] == [
        {t} for t in np.repeat([0, 1, 3, 4], [10, 4, 1, 8])
    ]
    assert {int(one[:, 1].sum()) for one in pieces} == {100, 107, 108, 250, 97, 98}
    assert sum(one[:, 2].sum() for one in pieces) == spikes[modelled].sum()


def test_history_does_not_take_a_factors_or_a_behaviours_effect_out_of_its_limits():
    rng = np.random.default_rng(0)
    gains, level = rng.lognormal(0, 0.4, (400, 1)), np.arange(400)[:, None] % 2
    pace = np.sin(np.arange(550) / 80 + rng.uniform(0, 7, (400, 1))).round(1)
    own = rng.poisson(0.04 * gains * 2.0**level * np.exp(0.5 * pace))
    options = {"history": [0, 0.1], "modelled": np.arange(550) >= 50, "n_resamples": 1, "rng": 0}
    shapes = {"pace": Basis.smooth(pace, knots=4)}
    fit = glm(own, {"level": level}, behaviour=shapes, bin_width=BIN, **options)
    assert fit.covariates_fisher["level"].ci_high < 0.6
    for row in (fit.covariates["level"], fit.covariates_jackknife["level"]):
        assert 0 < row.ci_low < np.log(2) < row.ci_high and row.p < 1e-6
        assert "varying_gain" in row.flags
    curve = fit.behaviour["pace"]
    truth = np.exp(0.5 * curve.points[:, 0]) / np.exp(0.5 * pace[:, 50:]).mean()
    assert curve.gain[0] > 1.1 * truth[0] and "varying_gain" in curve.flags
    assert np.all((curve.band_low < truth) & (truth < curve.band_high))


@pytest.mark.parametrize("acts_before", [True, False])
def test_the_second_fit_finds_a_factor_whether_or_not_it_acts_before_the_window(acts_before):
    rng, modelled = np.random.default_rng(0), np.tile(np.arange(300) >= 50, (2000, 1))
    gains, level = rng.gamma(4, 0.25, (2000, 1)), np.arange(2000)[:, None] % 2
    own = rng.poisson(0.05 * gains * 2.0 ** (level * (modelled | acts_before)))
    model = Model(
        build_design({"level": level}, modelled, None, np.array([0, 50])), spike_bins(own)
    )
    refit = fit_with_gains(model, Folds.of_trials(model, 2000))
    assert model.statistics[1] < np.log(2) - 5 * refit.errors[1]
    assert abs(model.statistics[1] + refit.shifts[1] - np.log(2)) < 3 * refit.errors[1]
    # Two means of 1,000 gains, each with an SD of a half, can't be compared more closely.
    assert refit.errors[1] > 0.9 * 0.5 * np.sqrt(2 / 1000)


def test_a_coupled_unit_that_shares_the_gain_does_not_hide_it_from_the_history():
    own, _, recent = pair(300, 250, 0.0)
    model = Model(
        build_design({"other": recent}, own >= 0, None, np.array([0, 50])), spike_bins(own * 1)
    )
    blocks = Folds.of_trials(model, 300)
    refit = fit_with_gains(model, blocks, held={0: -model.statistics[1]})
    _, coupling, history = model.statistics + refit.shifts
    assert abs(coupling) < 1e-3 and abs(history) < 3 * refit.errors[2] < model.statistics[2]


def test_the_bootstraps_limits_allow_for_gains_unless_they_are_the_papers():
    options = {"bin_width": BIN, "history": [0, 0.1], "limits": "parametric", "n_resamples": 99}
    own, modelled = pair(200, 250, 0.0, gain_sd=0.4)[1], np.arange(250) >= 50
    ours, papers = (
        glm(own, modelled=modelled, refit_history=refit, rng=0, **options)
        for refit in (True, False)
    )
    assert ours.limits == papers.limits == "parametric"
    assert ours.history[0].ci_low < 0 < papers.history[0].ci_low
    assert "history_fixed" in papers.flags


@pytest.mark.parametrize("edges", [[0, 0.1], [0, 0.1, 0.5], [0, 0.1, 1]])
def test_a_gain_that_wanders_over_seconds_is_not_history_however_long_the_windows(edges):
    rng, kept = np.random.default_rng(0), np.exp(-0.01 / 3)
    gains = np.exp(0.4 * lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=60_000)))
    fit = glm(rng.poisson(0.15 * gains), bin_width=0.01, history=edges, n_resamples=1, rng=0)
    assert all(row.ci_low > 0 for row in fit.history_fisher)
    assert all(row.ci_low < 0 < row.ci_high and row.p > 0.05 for row in fit.history)


@pytest.mark.parametrize(
    ("keys", "is_said"),
    [
        ({}, True),
        ({"history": []}, False),
        ({"refit_history": False}, False),
        ({"refit_history": False, "limits": "jackknife"}, True),
    ],
)
def test_the_methods_say_when_limits_hold_a_second_fit(keys, is_said):
    assert ("second fit" in describe(Settings(method="glm", **keys))) == is_said
