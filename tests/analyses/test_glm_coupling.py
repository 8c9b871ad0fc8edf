"""Coupling is told apart from a gain that two units share."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from spikeboot import Recording, analyse
from spikeboot.methods.glm.design import build_design, spike_bins
from spikeboot.methods.glm.folds import Folds
from spikeboot.methods.glm.model import Model
from spikeboot.methods.glm.shared_gain import within_trials

BIN = 0.002


def pair(n_trials, n_bins, coupling, gain_sd=0.6):
    rng = np.random.default_rng(0)
    gains = rng.lognormal(0, gain_sd, (n_trials, 1))
    other = rng.random((n_trials, n_bins)) < 0.03 * gains
    recent = np.array([np.convolve(train, [0] + 10 * [1])[:n_bins] for train in other])
    return rng.random(other.shape) < 0.03 * gains * np.exp(coupling * recent), other, recent


def test_the_step_comes_close_to_a_fit_with_a_gain_for_each_trial():
    own, _, recent = pair(30, 400, 0.2, gain_sd=0.4)
    covariates = {"other": 3.0 * recent, "label": np.arange(30)[:, None] % 2}
    model = Model(build_design(covariates, own >= 0, 200, np.array([0])), spike_bins(own * 1))
    shifts, errors = within_trials(model, Folds.of_trials(model))
    late = np.tile(np.arange(400) >= 200, 30)
    columns = np.column_stack([3.0 * recent.ravel(), late, np.eye(30).repeat(400, axis=0)])
    theirs = sm.GLM(own.ravel() * 1.0, columns, sm.families.Poisson()).fit()
    assert shifts[0] < -theirs.bse[0]
    assert model.statistics[2] + shifts[0] == pytest.approx(theirs.params[0], abs=0.3 * errors[0])
    assert errors[0] == pytest.approx(theirs.bse[0], rel=0.1)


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
