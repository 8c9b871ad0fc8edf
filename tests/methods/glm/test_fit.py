"""Fits against statsmodels on the dense design, and the published answers."""

from itertools import pairwise

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.io import loadmat

from spikeboot import InputError
from spikeboot.methods.glm import glm
from spikeboot.simulate.history import spikes_with_history

QUICK = {"n_resamples": 20, "rng": 0}


def history_columns(spikes, lags):
    def ago(lag):
        return np.pad(spikes, ((0, 0), (lag, 0)))[:, : spikes.shape[1]].astype(float)

    return [sum(ago(lag) for lag in range(near + 1, far + 1)) for near, far in pairwise(lags)]


def dense(spikes, width, columns):
    pulse = np.arange(spikes.shape[1]) // width
    columns = [*(pulse == index for index in range(pulse[-1] + 1)), *columns]
    return np.column_stack([np.broadcast_to(c, spikes.shape).ravel() for c in columns]).astype(
        float
    )


def peer(spikes, design, keep=slice(None), **options):
    model = sm.GLM(
        spikes.ravel()[keep].astype(float), design[keep], sm.families.Poisson(), **options
    )
    return model.fit(tol=1e-12)


def table(result):
    """Estimates and Fisher limits, as log counts a bin of 1 ms."""
    curve = result.stimulus_fisher
    with np.errstate(divide="ignore"):
        pulses = np.log(np.column_stack([curve.estimate, curve.ci_low, curve.ci_high]) / 1000)
    rest = [*result.covariates_fisher.values(), *result.history_fisher]
    return np.vstack([pulses, *([one.estimate, one.ci_low, one.ci_high] for one in rest)])


@given(
    seed=st.integers(0, 10_000),
    width=st.integers(40, 200),
    lags=st.sets(st.integers(0, 12), max_size=5).filter(lambda lags: len(lags) != 1),
    lead=st.integers(0, 1),
    offset=st.sampled_from([0, -3, 20]),
)
def test_fits_match_statsmodels(seed, width, lags, lead, offset):
    rng, lags = np.random.default_rng(seed), sorted(lags)
    covariates = {
        "trial": rng.normal(size=(6, 1)),
        "signal": offset + rng.normal(size=(6, 3 * width)),
    }
    spikes = rng.poisson(0.25 * np.exp(0.3 * (covariates["signal"] - offset)))
    modelled = np.broadcast_to(np.arange(3 * width) >= lead * width, spikes.shape)
    options = {"pulse_width": width / 1000, "history": np.array(lags) / 1000, "modelled": modelled}
    result = glm(spikes, covariates, **options, **QUICK)
    design = dense(spikes, width, [*covariates.values(), *history_columns(spikes, lags)])
    theirs = peer(spikes, design[:, lead:], modelled.ravel())
    assert table(result)[:, 0] == pytest.approx(theirs.params, abs=1e-5)
    assert table(result)[:, 1:] == pytest.approx(theirs.conf_int(), abs=1e-3)
    assert (result.deviance, result.aic) == pytest.approx((theirs.deviance, theirs.aic))


@pytest.fixture(scope="module")
def refractory():
    chances = np.full((20, 600), 0.04) * (np.arange(600) < 500)
    return spikes_with_history(np.random.default_rng(3), chances, [0, 2, 10], [-np.inf, 0.4])


def test_infinite_estimates_are_limits_and_leave_the_rest_exact(refractory):
    result = glm(refractory, pulse_width=0.1, history=[0, 0.002, 0.01], **QUICK)
    design = dense(refractory, 100, history_columns(refractory, [0, 2, 10]))
    live, others = (design[:, 5] == 0) & (design[:, 6] == 0), [0, 1, 2, 3, 4, 7]
    theirs = peer(refractory, design[:, others], live)
    assert table(result)[others] == pytest.approx(np.c_[theirs.params, theirs.conf_int()], abs=1e-4)

    dead = result.history[0]
    assert (dead.estimate, dead.ci_low, dead.flags) == (-np.inf, -np.inf, ("separation",))
    keep = design[:, 5] == 0
    held = peer(refractory, design[:, others], keep, offset=dead.ci_high * design[keep, 6])
    assert np.exp(held.llf - theirs.llf) == pytest.approx(0.025, rel=1e-4)

    exposure = np.exp(theirs.params[-1] * design[(design[:, 5] > 0) & (design[:, 6] == 0), 7]).sum()
    for curve in (result.stimulus, result.stimulus_fisher):
        assert (curve.estimate[5], curve.ci_low[5]) == (0, 0)
        assert np.exp(-curve.ci_high[5] * exposure / 1000) == pytest.approx(0.025, rel=1e-4)
        assert "separation" in curve.flags


def test_known_history_gives_the_limits_of_an_offset(refractory):
    spikes = refractory[:, :500]
    result = glm(spikes, pulse_width=0.1, history=[0.002, 0.01], refit_history=False, **QUICK)
    offset = result.history[0].estimate * history_columns(spikes, [2, 10])[0].ravel()
    theirs = peer(spikes, dense(spikes, 100, []), offset=offset)
    assert table(result)[:5, 1:] == pytest.approx(theirs.conf_int(), abs=1e-5)
    assert result.history == result.history_fisher
    assert "history_fixed" in result.flags


@pytest.mark.parametrize("silent", [0, 1])
def test_a_level_without_spikes_is_infinite_whichever_is_the_reference(refractory, silent):
    level = (np.arange(20) % 2)[:, None]
    result = glm(refractory * (level != silent), {"level": level}, **QUICK)
    assert result.covariates["level"].estimate == (-np.inf if silent else np.inf)
    assert result.covariates["level"].flags == ("separation",)
    rate = refractory[::2].mean() * 1000 if silent else 0
    assert result.stimulus.estimate == pytest.approx([rate])


@pytest.mark.parametrize("reference_fires", [True, False])
@pytest.mark.parametrize(("firing", "silent", "n_spikes"), [(10, 10, 4), (3, 30, 1), (8, 4, 50)])
def test_a_silent_level_gets_the_exact_binomial_test(reference_fires, firing, silent, n_spikes):
    level = np.repeat([0, 1, 2], [firing, silent, 5])[:, None]
    spikes = np.zeros((len(level), 200), dtype=int)
    spikes[np.arange(n_spikes) % firing, 3 * np.arange(n_spikes)] = 1
    spikes[-5:, ::7] = 1  # a third level, which says nothing about the other two
    covariates = {"tested": 2.0 * (level == int(reference_fires)), "third": level == 2}
    ours = glm(spikes, covariates, **QUICK).covariates["tested"]
    exact = stats.binomtest(0, n_spikes, silent / (firing + silent), alternative="less")
    share = stats.binomtest(0, n_spikes).proportion_ci().high
    limit = np.log(share / (1 - share) * firing / silent) / 2
    assert ours.p == pytest.approx(2 * exact.pvalue, rel=1e-4)
    expected = [-np.inf, limit] if reference_fires else [-limit, np.inf]
    assert [ours.ci_low, ours.ci_high] == pytest.approx(expected, abs=1e-4)


def test_terms_that_add_nothing_are_not_estimable(refractory):
    level = (np.arange(20) % 2)[:, None]
    covariates = {
        "level": level,
        "twice": 3 - 2 * level,
        "constant": 7,
        "time": np.arange(600) // 300,
    }
    result = glm(refractory, covariates, pulse_width=0.3, **QUICK)
    alone = glm(refractory, {"level": level}, pulse_width=0.3, **QUICK)
    assert [one.status for one in result.covariates.values()] == ["ok", *["not_estimable"] * 3]
    assert table(result)[:3] == pytest.approx(table(alone))
    assert "collinear" in result.flags


@given(st.lists(st.integers(0, 199), max_size=4), st.booleans())
def test_a_few_spikes_never_break_a_fit(bins, refit_history):
    spikes = np.bincount(np.array(bins, dtype=int), minlength=200).reshape(2, 100)
    covariates = {"trial": [[0], [1]], "ramp": np.arange(100) - 30.0}
    options = {"pulse_width": 0.05, "history": [0, 0.002, 0.05], "refit_history": refit_history}
    result = glm(spikes, covariates, **options, **QUICK)
    assert result.status in (("ok", "no_fit") if bins else ("no_spikes",))
    if result.status == "ok":
        assert "few_spikes" in result.stimulus.flags
        assert result.bootstrap.check.ks.status == "too_few_spikes"


def test_the_place_cell_of_kramer_and_eden(data):
    file = loadmat(data / "kramer-eden-placecell/spikes-1.mat")
    x, spikes = file["X"].ravel(), np.isin(file["t"].ravel(), file["spiketimes"])
    assert spikes.sum() == 220
    result = glm(spikes, {"x": x, "square": x**2}, **QUICK)
    assert table(result)[:, 0] == pytest.approx([-26.279057, 0.690114, -0.005463], abs=1e-6)


@pytest.mark.parametrize(
    ("spikes", "options", "message"),
    [
        ([0.013, 0.4], {}, "Bin spike times"),
        ([0, 1], {"history": [0.01]}, "two or more"),
        ([0, 1], {"history": [0, 0.0015]}, "whole bins"),
        ([0, 1], {"pulse_width": 0.0001}, "less than a bin"),
        ([0, 1], {"covariates": {"a": [1, 2, 3]}}, "has shape"),
        ([0, 1], {"covariates": {"a": ["x", "y"]}}, "finite numbers"),
        ([0, 1], {"covariates": {"a": np.nan}}, "No bin"),
    ],
)
def test_bad_input_is_explained(spikes, options, message):
    with pytest.raises(InputError, match=message):
        glm(spikes, **options)


def test_the_jackknife_is_that_of_refits_without_each_trial():
    rng, level = np.random.default_rng(2), (np.arange(8) % 2)[:, None]
    spikes = rng.random((8, 400)) < 0.05 * rng.lognormal(0, 0.7, (8, 1))
    result = glm(spikes, {"level": level}, pulse_width=0.2, history=[0, 0.005], **QUICK)
    design = dense(spikes, 200, [level, *history_columns(spikes, [0, 5])])
    left_out = [peer(spikes, design, np.arange(8).repeat(400) != k).params[2] for k in range(8)]
    ours, se = result.covariates_jackknife["level"], np.sqrt(7 * np.var(left_out))
    assert ours.se == pytest.approx(se, rel=1e-5)
    df = min(7, 3 * 8 / stats.kurtosis(left_out, fisher=False) - 3)
    assert ours.estimate - ours.ci_low == pytest.approx(stats.t.ppf(0.975, df) * se, rel=1e-5)
    # The upper limit is a little further out, to hold the fit with a gain for each trial.
    assert 1 < (ours.ci_high - ours.estimate) / (ours.estimate - ours.ci_low) < 1.1
    alone = glm(spikes, {"first": np.eye(8, 1)}, **QUICK)
    assert alone.covariates_jackknife["first"].status == "rests_on_one_trial"
