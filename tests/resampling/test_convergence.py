import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spikeboot.resampling.convergence import audit, psrf
from spikeboot.resampling.evidence import NormalLimits, NullMean, PercentileLimits, TailCounts
from spikeboot.resampling.intervals import percentile_limits_and_errors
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


@settings(deadline=None)
@given(
    n=st.integers(20, 1500),
    levels=st.tuples(st.floats(0, 0.3), st.floats(0.7, 1)),
    missing=st.sampled_from([0, 0.02, 0.6]),
)
def test_the_audit_of_percentiles_is_that_of_full_sorts(n, levels, missing):
    draws = np.random.default_rng(n).normal(size=n)
    draws[2 : 2 + int(missing * n)] = np.nan
    limits, errors = percentile_limits_and_errors(draws, levels)
    drawn = checkpoints(n)
    traces = np.array([np.nanquantile(draws[:stop], levels) for stop in drawn]).T / np.diff(limits)
    checks = audit(PercentileLimits(draws, levels), 0.05)
    for check, error, trace in zip(checks, errors, traces, strict=True):
        assert check.mc_error == pytest.approx(error, abs=1e-12)
        assert check.running_range == pytest.approx(np.ptp(trace[drawn >= 0.75 * n]), abs=1e-12)
        np.testing.assert_allclose(check.trace(), trace, atol=1e-12)


def test_limits_that_coincide_but_may_yet_part_have_not_converged():
    draws = np.random.default_rng(0).permutation(np.repeat([-0.0, 1.0], [976, 24]))
    assert "monte_carlo_error" in faults(PercentileLimits(draws, LEVELS))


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
