"""Coupling and history are told apart from a gain that differs between trials."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize
from scipy.special import gammaln

from spikeboot import Recording, analyse
from spikeboot.methods.glm import glm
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
