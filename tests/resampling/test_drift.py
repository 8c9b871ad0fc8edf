"""The null for designs whose labels depend on their neighbours."""

from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from spikeboot import InputError
from spikeboot.resampling.nulls.choice import NullModel, as_null_model
from spikeboot.resampling.nulls.dependence import depends_on_neighbours, indicators
from spikeboot.resampling.nulls.drift import Drift, estimate_drift
from spikeboot.resampling.nulls.spectra import Waves
from spikeboot.resampling.nulls.tilts import Tilts

N = 120
PLACES = np.arange(N)
BLOCKS, HALVES = PLACES // 20 % 2.0, PLACES // 60 % 2.0


def swinging(rng, items, n=N, weight=0.8):
    """Independent noise plus as much AR(1), and its covariance."""
    slow = signal.lfilter([(1 - weight**2) ** 0.5], [1, -weight], rng.normal(size=(items, n + 99)))
    lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    return rng.normal(size=(items, n)) + slow[:, 99:], np.eye(n) + weight**lags


def test_interleaved_designs_are_left_alone():
    rng = np.random.default_rng(0)
    for levels in (2, 8):
        random = [rng.permutation(PLACES % levels) for _ in range(300)]
        assert np.mean([depends_on_neighbours(indicators(each)) for each in random]) < 0.025
        balanced = np.concatenate([rng.permutation(levels) for _ in range(N // levels)])
        assert not depends_on_neighbours(indicators(balanced))
        assert not depends_on_neighbours(indicators(PLACES % levels))


def test_dependent_designs_are_seen():
    rng = np.random.default_rng(0)
    slowly_likelier = 1.0 * (rng.random(2000) < np.linspace(0.4, 0.6, 2000))
    for design in (BLOCKS, HALVES, rng.normal(size=N).cumsum(), indicators(PLACES // 5 % 8)):
        assert depends_on_neighbours(design)
    assert depends_on_neighbours(slowly_likelier)
    # A level that is the stratum's is no part of what is tested.
    assert not depends_on_neighbours(10 * BLOCKS + rng.permutation(PLACES % 2), PLACES // 20)


@pytest.mark.parametrize(
    ("design", "untimed"),
    [(HALVES, "shuffle"), (PLACES**2.0, "shuffle"), (PLACES % 20.0, "shuffle"), (BLOCKS, "drift")],
)
def test_an_order_that_sorting_could_make_is_trusted_only_with_times(design, untimed):
    assert as_null_model("auto", None, N).chosen(design).name == untimed
    mixed = np.random.default_rng(0).permutation(N)
    assert as_null_model("auto", mixed, N).chosen(design[mixed]).name == "drift"
    assert as_null_model("shuffle", PLACES, N).chosen(design).flags == ("drift_ignored",)


def test_the_padding_of_a_ragged_matrix_does_not_make_blocks_of_it():
    repeat, condition, direction = np.indices((10, 2, 8)).reshape(3, -1)
    null = NullModel("auto", np.arange(160.0), sections=(repeat,))
    kept = repeat < 7 + (condition == 0) * (direction % 3)
    for strata in (None, direction[kept]):
        assert null.take(kept).chosen(1.0 * condition[kept], strata).name == "shuffle"
    angles = np.column_stack([np.cos(direction * np.pi / 4), np.sin(direction * np.pi / 4)])
    assert depends_on_neighbours(angles[kept])
    assert null.take(kept).chosen(angles[kept]).name == "shuffle"


@pytest.mark.parametrize("blocks_a_section", [1, 2])
def test_blocks_with_missing_trials_are_still_blocks(blocks_a_section):
    block, kept = PLACES // 40, PLACES % 7 > 0
    null = NullModel("auto", 1.0 * PLACES, sections=(block // blocks_a_section,))
    assert null.take(kept).chosen(block[kept] % 2.0).name == "drift"


@pytest.mark.parametrize(
    ("null_model", "times", "message"),
    [("shifts", None, "shift"), ("auto", [1, 2], "give 3 finite"), ([0, 1, 0], None, "shape")],
)
def test_bad_arguments_are_explained(null_model, times, message):
    with pytest.raises(InputError, match=message):
        as_null_model(null_model, times, 3)


def test_shifts_are_rolls_in_order_of_time():
    times = np.random.default_rng(0).permutation(7)
    shifts = as_null_model("shift", times, 7).relabellings(10 * times)
    rows = np.vstack(list(shifts.every(3)))[:, np.argsort(times)]
    assert rows.tolist() == [np.roll(10 * np.arange(7), step).tolist() for step in range(7)]
    strata = np.array([0, 1, 0, 1, 0, 0, 1])
    within = as_null_model("shift", times, 7).relabellings(np.arange(7), strata)
    assert np.all(strata[next(within.every(9))] == strata)


def test_a_random_walk_with_a_pause_has_independent_waves():
    gaps = np.array([1, 1, 1, 30, 1, 1, 1, 1.0])
    times = np.append(0, gaps.cumsum())
    waves = Waves(gaps)
    covariance = waves(waves(np.minimum.outer(times, times)).T)
    assert covariance == pytest.approx(np.diag(np.diag(covariance)), abs=1e-9)


def test_the_factor_is_that_of_the_true_covariance():
    x = np.arange(2000) // 20 % 2 - 0.5
    noise, covariance = swinging(np.random.default_rng(0), 30, 2000)
    drift = estimate_drift(x, noise + 3 * x)
    assert drift.factor.mean() == pytest.approx(x @ covariance @ x / (x @ x) / 2, rel=0.1)
    assert drift.unexplained.mean() == pytest.approx(2 / (2 + 9 / 4), rel=0.05)


@pytest.mark.parametrize("design", [BLOCKS, HALVES, indicators(PLACES // 15)])
def test_a_widened_statistic_holds_its_level(design):
    rng = np.random.default_rng(1)
    noise = swinging(rng, 500)[0]
    groups = design.argmax(axis=1) if design.ndim == 2 else design
    observed = stats.f_oneway(*(noise[:, groups == g] for g in np.unique(groups)), axis=1)
    drift, width = estimate_drift(design, noise), len(np.unique(groups)) - 1
    shuffled = rng.f(width, N - width - 1, (1, 1, 1000))
    null = drift.widen(rng, shuffled, np.arange(500), squared=True, studentised=True)[:, 0]
    assert np.mean(observed.pvalue < 0.05) > 0.15
    assert np.mean(np.mean(null > observed.statistic[:, None], axis=1) < 0.05) < 0.065


def test_doubt_makes_students_t_and_satterthwaites_chi_square():
    rng, one = np.random.default_rng(0), np.ones(2)
    drift = Drift(one, np.array([3, 1e6]), one, np.array([1, 0.25]), 8 * one, one < 0)
    doubt = drift.doubt(rng, 20_000, np.arange(2))
    assert stats.kstest(rng.normal(size=20_000) * doubt[0] ** 0.5, "t", (3,)).pvalue > 0.01
    assert stats.kstest(rng.chisquare(8, 20_000) * doubt[1] / 4, "chi2", (2,)).pvalue > 0.01
    assert drift.stretch(0.95)[0] == pytest.approx(3.182 / 1.96, rel=1e-3)


def test_tilts_add_the_variance_of_the_factor():
    rng, one = np.random.default_rng(0), np.ones(1)
    counts, x = rng.poisson(1.5, 400).astype(float), np.arange(400) // 200 - 0.5
    strata = np.arange(400) % 2
    rows = Tilts(x, counts, strata, Drift(4 * one, 1e6 * one, one, one, one, one < 0))(rng, 4000)
    assert np.all(np.sort(rows) == np.arange(400))
    assert np.all(strata[rows] == strata)
    assert np.var(x[rows] @ counts) == pytest.approx(4 * counts.var() * (x @ x), rel=0.1)


def test_a_step_is_marked_only_where_it_could_pass_for_the_effect():
    counts = np.random.default_rng(0).poisson(10, N).astype(float)
    lost, gained, true = counts * (PLACES < 70), counts + 12 * (PLACES > 56), counts + 12 * HALVES
    found = estimate_drift(HALVES, np.array([lost, gained, true, counts])).unsteady
    assert found.tolist() == [True, True, False, False]
    assert not estimate_drift(PLACES // 10 % 2.0, lost).unsteady.any()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1), st.integers(1, 60), st.floats(0, 1), st.integers(1, 30))
def test_order_units_and_missing_trials_change_nothing(seed, n, missing, n_strata):
    rng = np.random.default_rng(seed)
    x, times = rng.normal(size=n).cumsum(), rng.exponential(size=n).cumsum()
    y, strata = rng.poisson(2, (3, n)) * [[1.0], [1], [0]], rng.integers(n_strata, size=n)
    kept, mixed = rng.random(n) >= missing, rng.permutation(n)
    y[0, ~kept] = np.nan
    whole = estimate_drift(x[mixed], y[:, mixed], times=times[mixed], strata=strata[mixed])
    alone = estimate_drift(5 - x[kept], 7 * y[0, kept], times=times[kept], strata=strata[kept])
    assert np.all(np.isfinite(whole.stretch(0.95)) & (whole.factor > 0))
    assert (whole.factor[0], whole.df[0]) == pytest.approx((alone.factor[0], alone.df[0]), rel=1e-4)


@pytest.mark.parametrize("pause", [0, 40])
def test_an_item_gets_the_same_bits_alone_as_among_others(pause):
    rng = np.random.default_rng(3)
    responses = rng.poisson(np.exp(swinging(rng, 70)[0])).astype(float)
    responses[5], responses[6:9, 10:30], responses[9, 3:] = 2, np.nan, np.nan
    given = {"times": PLACES + pause * HALVES, "strata": PLACES % 2}
    together = estimate_drift(indicators(PLACES // 15), responses, **given)
    alone = Drift.joined(estimate_drift(indicators(PLACES // 15), y, **given) for y in responses)
    assert np.array_equal(astuple(together), astuple(alone))
    assert together.factor[[5, 9]].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("design", "pause", "null", "warned"),
    [
        (PLACES >= N // 2, N, "auto", True),
        (PLACES >= N // 2, N, "shift", True),
        (indicators(PLACES // 15), N, "auto", True),
        (PLACES >= N // 2, N // 4, "auto", False),
        (PLACES // 20 % 2, N, "auto", False),
        (PLACES % 2, N, "auto", False),
    ],
)
def test_conditions_on_two_sides_of_a_long_pause_are_warned_of(design, pause, null, warned):
    times = PLACES + pause * (PLACES >= N // 2)
    mixed = np.random.default_rng(0).permutation(N)
    flags = as_null_model(null, times[mixed], N).chosen(1.0 * design[mixed]).flags
    assert flags == (("changed_in_a_pause",) if warned else ())
