import numpy as np
import pytest
from scipy import stats

from spikeboot import InputError
from spikeboot.methods.point_process import PointProcess, bootstrap_model

DEAD = 5


def dead_time(trial, step, past, parameters):
    return 0.0 if len(past) and step - past[-1] <= DEAD else parameters[0]


def fit_rate(spikes):
    lost = np.minimum(DEAD, spikes.shape[1] - 1 - np.nonzero(spikes)[1]).sum()
    return 1000 * spikes.sum() / (spikes.size - lost)


PROCESS = PointProcess(dead_time)


@pytest.fixture(scope="module")
def spikes():
    return PROCESS.simulate(40, n_bins=1000, n_trials=10, rng=1)


def test_intervals_are_geometric_after_the_dead_time():
    waits = np.diff(np.flatnonzero(PROCESS.simulate(200, n_bins=100_000, rng=0))) - DEAD
    assert waits.min() == 1
    shares = np.append(stats.geom.pmf(np.arange(1, 15), 0.2), stats.geom.sf(14, 0.2))
    assert (
        stats.chisquare(np.bincount(np.minimum(waits, 15))[1:], shares * len(waits)).pvalue > 0.01
    )


def test_a_users_model_gets_its_known_error(spikes):
    result = bootstrap_model(spikes, PROCESS, fit_rate, statistic=np.log, n_resamples=600, rng=2)
    (rate,) = result.estimates
    se = np.sqrt((1 - fit_rate(spikes) / 1000) / spikes.sum())
    assert rate.estimate == np.log(fit_rate(spikes))
    assert rate.se == pytest.approx(se, rel=0.1)
    assert [rate.ci_low, rate.ci_high] == pytest.approx(
        rate.estimate + se * np.array([-1.96, 1.96]), abs=0.4 * se
    )
    assert result.bootstrap.check.ks.n_resamples == 600
    assert result.bootstrap.flags == ()


def test_failed_refits_are_reported(spikes):
    def fragile(train):
        return fit_rate(train) if train.sum() <= spikes.sum() else np.nan

    result = bootstrap_model(spikes, PROCESS, fragile, n_resamples=50, rng=2)
    assert {"refit_failed", "limits_withheld"} <= set(result.bootstrap.flags)
    assert np.isnan(result.estimates[0].ci_low)


def test_a_value_that_is_nan_in_some_replicates_is_flagged_or_withheld(spikes):
    def partial_values(parameters):
        rate, seen = parameters[0], fit_rate(spikes)
        return [rate, *(rate if rate <= most * seen else np.nan for most in (1.1, 1, 0))]

    result = bootstrap_model(
        spikes, PROCESS, fit_rate, statistic=partial_values, n_resamples=300, rng=2
    )
    whole, rarely, often, never = result.estimates
    assert (whole.flags, rarely.flags) == ((), ("undefined_resamples",))
    assert rarely.ci_high < whole.ci_high
    assert often.flags == ("undefined_resamples", "limits_withheld")
    assert np.isnan(often.ci_low) and often.estimate == whole.estimate
    assert never.status == "undefined_statistic"


def test_an_analytic_p_that_the_replicates_show_too_small_is_not_reported(spikes):
    # A biased fit fails the analytic test even on its own simulations.
    def biased(train):
        return fit_rate(train) * (0.4 if np.array_equal(train, spikes) else 0.6)

    bootstrap = bootstrap_model(spikes, PROCESS, biased, n_resamples=49, rng=2).bootstrap
    assert bootstrap.poor_fit_share > 0.5
    assert bootstrap.check.ks.p == 1 / 50


def test_runaways_are_reported(spikes):
    result = bootstrap_model(spikes, PROCESS, lambda _: 1e4, n_resamples=10, rng=2)
    assert result.bootstrap.runaway_share == 1
    assert "poor_fit" in result.bootstrap.flags


def test_faults_in_a_model_are_explained(spikes):
    with pytest.raises(InputError, match="negative or NaN in trial 0, bin 0"):
        PROCESS.simulate(-1, n_bins=10)
    with pytest.raises(IndexError):
        PROCESS.simulate([], n_bins=10)
    with pytest.raises(InputError, match="can't compile"):
        PointProcess(lambda trial, step, past, parameters: stats.norm.pdf(step)).simulate(
            1, n_bins=5
        )
    with pytest.raises(InputError, match="0 or 1"):
        bootstrap_model(2 * spikes, PROCESS, fit_rate)
