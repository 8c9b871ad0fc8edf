import numpy as np
import pytest

from spikeboot.resampling.convergence import audit, psrf
from spikeboot.resampling.evidence import NormalLimits, NullMean, PercentileLimits, TailCounts
from spikeboot.resampling.running import checkpoints, running_quantile

LEVELS = (0.025, 0.975)


def faults(evidence):
    return {fault for check in audit(evidence, 0.05) for fault in check.faults}


@pytest.mark.parametrize("level", [0.025, 0.5, 0.995])
def test_running_quantile_is_the_quantile_of_each_prefix(level):
    draws = np.random.default_rng(0).normal(size=537).round(1)
    draws[::7] = np.nan
    expected = [np.nanquantile(draws[:n], level) for n in checkpoints(len(draws))]
    np.testing.assert_allclose(running_quantile(draws, level), expected, atol=1e-12)


def test_psrf_follows_gelman_and_rubin():
    streams = np.random.default_rng(0).normal(np.arange(4)[:, None], size=(4, 50))
    within, between = streams.var(axis=1, ddof=1).mean(), 50 * streams.mean(axis=1).var(ddof=1)
    assert psrf(streams.ravel()) == pytest.approx(np.sqrt((49 * within + between) / 50 / within))


def test_limits_pass_with_enough_draws_and_fail_with_few_or_drifting_ones():
    draws = np.random.default_rng(0).normal(size=4000)
    assert not faults(PercentileLimits(draws, LEVELS))
    assert not faults(NormalLimits(draws[:500], 1.96))
    assert "too_few_resamples" in faults(PercentileLimits(draws[:100], LEVELS))
    assert "monte_carlo_error" in faults(NormalLimits(draws[:20], 1.96))
    assert "streams_disagree" in faults(PercentileLimits(draws + np.linspace(0, 3, 4000), LEVELS))
    late_jump = np.append(draws[:3700], draws[3700:] + 8)
    assert "still_moving" in faults(PercentileLimits(late_jump, LEVELS))


def test_constant_draws_have_converged():
    assert not faults(PercentileLimits(np.ones(1000), LEVELS))


@pytest.mark.parametrize(
    ("drawn", "extreme", "expected"),
    [
        (1000, 0, set()),
        (1000, 500, set()),
        (2000, 100, set()),
        (200, 10, {"too_close_to_alpha"}),
        (100, 50, {"monte_carlo_error"}),
    ],
)
def test_p_values_must_be_resolved(drawn, extreme, expected):
    assert faults(TailCounts(np.array([drawn]), np.array([extreme]))) == expected


def test_a_simulated_null_mean_is_judged_against_the_standard_error():
    draws = np.random.default_rng(0).normal(size=100)
    assert not faults(NullMean(draws, estimate=2.0, se=1.0, tails=2))
    assert faults(NullMean(draws, estimate=2.0, se=0.2, tails=2)) == {"monte_carlo_error"}
