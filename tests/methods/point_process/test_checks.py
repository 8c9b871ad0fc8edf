import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from spikeboot import InputError
from spikeboot.methods.point_process import check_fit
from spikeboot.methods.point_process.checks import check_intervals


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 50), min_size=5, max_size=80).filter(lambda v: len(set(v)) > 1))
def test_the_distance_is_scipys_even_with_ties(values):
    values = np.array(values) / 50
    assert check_intervals(values).ks.estimate == pytest.approx(
        stats.kstest(values, "uniform").statistic
    )


def test_p_values_match_peers():
    from statsmodels.stats.diagnostic import acorr_ljungbox

    values = np.random.default_rng(0).random(300) ** 1.15
    check, peer = check_intervals(values), acorr_ljungbox(values, [20]).iloc[0]
    assert check.ks.p == pytest.approx(stats.kstest(values, "uniform").pvalue, rel=0.03)
    assert check.autocorrelation.estimate == pytest.approx(peer["lb_stat"])
    assert check.autocorrelation.p == pytest.approx(peer["lb_pvalue"])


@pytest.mark.parametrize("rate", [5, 60])
def test_p_is_uniform_under_a_true_model_on_short_trials(rate):
    rng = np.random.default_rng(rate)
    chance = np.tile(rate * 0.001 * (1 + 0.8 * np.sin(np.arange(250) / 30)), (60, 1))
    checks = [check_fit(chance, rng.random(chance.shape) < chance, rng=i) for i in range(400)]
    assert stats.kstest([check.ks.p for check in checks], "uniform").pvalue > 0.01
    assert np.mean([check.fails(0.95) for check in checks]) < 0.08


def test_a_wrong_model_fails():
    spikes = np.random.default_rng(1).random(40_000) < 0.03
    assert check_fit(np.full(40_000, 0.04), spikes, rng=0).fails(0.95)


def test_an_unfinished_interval_runs_on_into_the_next_stretch():
    check = check_fit([[0.1, 1e-12, 0.2], [0.3, 1e-12]], [[0, 1, 0], [0, 1]], rng=0)
    assert check.rescaled == pytest.approx([0.1, 1 - 0.8 * 0.7])
    assert check.ks.status == "too_few_spikes"


@pytest.mark.parametrize(
    ("chance", "spikes", "message"),
    [([0.1], [0, 1], "one of each"), ([20, 3], [0, 1], "For a rate"), ([0.1], [0.3], "times")],
)
def test_bad_input_is_explained(chance, spikes, message):
    with pytest.raises(InputError, match=message):
        check_fit(chance, spikes)
