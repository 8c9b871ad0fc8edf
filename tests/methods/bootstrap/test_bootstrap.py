from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spikeboot import InputError, bootstrap
from spikeboot.methods.general import (
    bootstrap_autoregression,
    bootstrap_residuals,
    bootstrap_test,
    jackknife,
)
from spikeboot.methods.statistics.binding import bind

RNG = np.random.default_rng(0)
X, Y, Z = RNG.gamma(3, size=40), RNG.gamma(2, size=25), RNG.normal(size=40)
B = 20_000
NAIVE = {
    "mean": np.mean,
    "median": np.median,
    "quantile": partial(np.quantile, q=0.8),
    "variance": partial(np.var, ddof=1),
    "sd": partial(np.std, ddof=1),
    "fano_factor": lambda x: np.var(x, ddof=1) / np.mean(x),
}
CASES = [
    *((name, (X,), naive, False) for name, naive in NAIVE.items()),
    *(
        (f"{name}_difference", (X, other), lambda a, b, f=naive: f(a) - f(b), paired)
        for name, naive in NAIVE.items()
        for other, paired in ((Y, False), (X[::-1] + 1, True))
    ),
    ("correlation", (X, Z), lambda a, b: np.corrcoef(a, b)[0, 1], True),
    ("slope", (X, Z), lambda a, b: np.polyfit(a, b, 1)[0], True),
    ("regression", (X, Z), lambda a, b: np.polyfit(a, b, 1)[::-1], True),
]


def limits(result):
    return np.array([result.ci_low, result.ci_high])


def assert_close_limits(ours, theirs, share=0.03):
    theirs = np.ravel(theirs)
    assert limits(ours) == pytest.approx(theirs, abs=share * (theirs[1] - theirs[0]))


@pytest.mark.parametrize(("name", "data", "naive", "paired"), CASES)
def test_a_built_in_is_its_definition_resample_by_resample(name, data, naive, paired):
    level = {"quantile": 0.8} if "quantile" in name else {}
    options = {"paired": paired, "interval": "bca", "n_resamples": 60, "rng": 1}
    if name.startswith("mean"):  # without strata a mean has draws of its own
        options["strata"] = np.arange(40 if paired else sum(map(len, data))) % 2
    ours, theirs = bootstrap(data, name, **level, **options), bootstrap(data, naive, **options)
    np.testing.assert_allclose(ours.distribution, theirs.distribution, atol=1e-12)
    np.testing.assert_allclose(limits(ours), limits(theirs), atol=1e-9)
    quick, slow = (
        jackknife(data, name, paired=paired, **level),
        jackknife(data, naive, paired=paired),
    )
    np.testing.assert_allclose(quick.distribution, slow.distribution, atol=1e-12)


@pytest.mark.parametrize("interval", ["percentile", "basic", "bca"])
def test_limits_agree_with_scipy(interval):
    def difference(a, b, axis):
        return a.var(axis=axis, ddof=1) - b.var(axis=axis, ddof=1)

    theirs = stats.bootstrap((X, Y), difference, method=interval, n_resamples=B, rng=1)
    ours = bootstrap((X, Y), "variance_difference", interval=interval, n_resamples=B, rng=1)
    assert_close_limits(ours, theirs.confidence_interval)
    assert ours.se == pytest.approx(theirs.standard_error, rel=0.02)


@pytest.mark.parametrize(
    ("interval", "method"), [("normal", "norm"), ("studentised", "studentized")]
)
def test_limits_agree_with_arch(interval, method):
    from arch.bootstrap import IIDBootstrap

    theirs = IIDBootstrap(Y, seed=1).conf_int(
        np.mean, 8000, method, std_err_func=lambda mean, y: y.std(ddof=1) / len(y) ** 0.5
    )
    assert_close_limits(bootstrap(Y, interval=interval, n_resamples=B, rng=1), theirs)


def test_moving_blocks_agree_with_arch_and_keep_order():
    from arch.bootstrap import MovingBlockBootstrap

    def lag_one(x):
        return np.mean(x[1:] * x[:-1])

    series = np.convolve(np.random.default_rng(1).normal(size=200), np.ones(5), "valid")
    for ours, theirs in (("mean", np.mean), (lag_one, lag_one)):
        peer = MovingBlockBootstrap(10, series, seed=1).conf_int(theirs, 4000, "percentile")
        found = bootstrap(series, ours, block_length=10, interval="percentile", rng=1)
        assert_close_limits(found, peer, 0.06)


def test_a_function_is_studentised_by_an_inner_bootstrap():
    formula = bootstrap(Y, interval="studentised", n_resamples=B, rng=1)
    nested = bootstrap(Y, np.mean, interval="studentised", n_resamples=2000, rng=1)
    assert_close_limits(nested, limits(formula), 0.08)


@pytest.mark.parametrize("name", ["mean", "variance", "sd", "fano_factor", "median"])
def test_error_formulas_match_the_spread_of_repeated_experiments(name):
    experiments = np.random.default_rng(2).gamma(6, size=(600, 1000))
    summary = bind(experiments, name, quantile=None, paired=False).make()
    values, errors = summary(np.ones((1, 600)), True)[:, 0]
    assert errors.mean() == pytest.approx(values.std(), rel=0.08)


def test_regression_errors_are_the_sandwich():
    import statsmodels.api as sm

    x = np.column_stack([X + 100, X**2])
    fitted = sm.OLS(Z, sm.add_constant(x)).fit(cov_type="HC1")
    summary = bind((x, Z), "regression", quantile=None, paired=True).make()
    np.testing.assert_allclose(summary(np.ones((1, 40)), True)[:, 0], [fitted.params, fitted.bse])


def test_the_default_test_agrees_with_the_default_limits():
    for data, name in (((X, X + Z / 2), "correlation"), (X, "median"), (Y, "mean")):
        found = bootstrap(data, name, n_resamples=B, rng=1)
        for limit in limits(found):
            assert 0.02 < bootstrap_test(data, name, null_value=limit, rng=1).p < 0.11


def test_bias_and_covariance_are_the_ideal_ones():
    pair = np.column_stack([X, X + Z])
    ideal = np.cov(pair.T, ddof=0) / 40
    np.testing.assert_allclose(bootstrap(pair, n_resamples=B, rng=1).covariance, ideal, rtol=0.04)
    variance = bootstrap(X, "variance", n_resamples=B, rng=1)
    assert variance.bias == pytest.approx(-variance.estimate / 40, abs=3 * variance.se / B**0.5)


def test_the_jackknife_of_a_mean_and_of_a_plug_in_variance_are_exact():
    assert jackknife(X).se == pytest.approx(stats.sem(X))
    two = jackknife((X, Y), "mean_difference")
    assert two.se == pytest.approx(np.hypot(stats.sem(X), stats.sem(Y)))
    assert jackknife(X, np.var).bias == pytest.approx(X.var() - X.var(ddof=1))
    whole = jackknife(X, clusters=np.arange(40) // 5)
    assert whole.se == pytest.approx(stats.sem(X.reshape(8, 5).mean(axis=1)))


def test_strata_take_out_the_variance_between_them():
    strata = np.arange(40) % 2
    ideal = np.sqrt(X[::2].var() + X[1::2].var()) / 80**0.5
    found = bootstrap(X + 50 * strata, strata=strata, n_resamples=B, rng=1)
    assert found.se == pytest.approx(ideal, rel=0.02)


def test_a_hierarchy_adds_the_variance_of_each_level():
    values = (X.reshape(8, 5) + np.arange(8)[:, None]).ravel()
    table = values.reshape(8, 5)
    ideal = np.sqrt(table.mean(axis=1).var() / 8 + table.var(axis=1).mean() / 40)
    animals = np.array(list("abcdefgh")).repeat(5)
    for statistic in ("mean", np.mean):
        found = bootstrap(values, statistic, clusters=animals, n_resamples=B, rng=1)
        assert found.se == pytest.approx(ideal, rel=0.02)


def test_a_cluster_that_crosses_strata_is_drawn_whole():
    options = {"clusters": np.arange(25).repeat(4), "strata": [0, 1, 2, 3] * 25}
    found = bootstrap(Y.repeat(4), n_resamples=B, rng=1, **options)
    assert found.se == pytest.approx(Y.std() / 5, rel=0.02)


def test_widened_limits_of_normal_data_are_students():
    x = stats.norm.ppf((np.arange(12) + 0.5) / 12)
    student = stats.t.interval(0.95, 11, 0, stats.sem(x))
    assert_close_limits(bootstrap(x, interval="widened", n_resamples=B, rng=1), student, 0.015)


def test_a_band_of_independent_points_is_sidaks():
    result = bootstrap(np.random.default_rng(3).normal(size=(300, 20)), n_resamples=4000, rng=1)
    ratio = np.mean((result.band_high - result.band_low) / (result.ci_high - result.ci_low))
    assert ratio == pytest.approx(stats.norm.ppf((1 + 0.95 ** (1 / 20)) / 2) / 1.96, rel=0.04)


@pytest.mark.parametrize("tied", [[3.0] * 10, [1, 1, 1, 1, 1, 1, 1, 2, 0, 1]])
def test_bca_on_tied_data_falls_back_to_percentiles_and_says_so(tied):
    bca, plain = (bootstrap(tied, "median", interval=i, rng=1) for i in ("bca", "percentile"))
    assert "percentile_fallback" in bca.flags
    assert limits(bca).tolist() == limits(plain).tolist() == [tied[0]] * 2


def test_sparse_counts_get_finite_limits():
    result = bootstrap([0] * 18 + [1, 2], rng=1)
    assert 0 <= result.ci_low < result.estimate < result.ci_high < 2
    assert {"widened_fallback", "sparse"} <= set(result.flags)


def test_what_cannot_be_computed_has_a_status():
    assert bootstrap([1.0]).status == bootstrap([]).status == "too_few_observations"
    assert bootstrap(X, clusters=np.zeros(40)).status == "too_few_observations"
    for result in (
        bootstrap((X, np.full(40, 0.1)), "correlation"),
        bootstrap(X, lambda x: np.nan),
        bootstrap_residuals(np.full(40, 0.1), X),
        bootstrap_autoregression(np.full(40, 0.1)),
    ):
        assert result.status == "undefined_statistic"
        assert np.isnan(result.ci_low).all()


def test_missing_values_are_left_out_and_flagged():
    gappy, whole = bootstrap(np.append(X, np.nan), rng=1), bootstrap(X, rng=1)
    assert (gappy.n, gappy.ci_low) == (40, whole.ci_low)
    assert "missing_dropped" in gappy.flags
    partly = np.column_stack([X, np.where(Z > 0, X, np.nan)])
    assert bootstrap(partly, "median", rng=1).estimate[1] == np.median(X[Z > 0])


def test_few_distinct_samples_are_flagged():
    assert "few_distinct_resamples" in bootstrap([1, 2, 4, 7], n_resamples=1000).flags
    assert "few_distinct_resamples" not in bootstrap(X, n_resamples=1000).flags


@given(st.sampled_from([1e-13, 1.0, 1e9]), st.sampled_from([0.0, 1e6]), st.integers(0, 99))
def test_limits_follow_a_change_of_units(scale, offset, seed):
    x = np.random.default_rng(seed).poisson(3, 15) / 10
    for interval in ("bca", "studentised"):
        plain, moved = (
            limits(bootstrap(data, interval=interval, n_resamples=200, rng=1))
            for data in (x, (x + offset) * scale)
        )
        np.testing.assert_allclose(moved / scale - offset, plain, atol=1e-6)


def test_residual_errors_are_the_ideal_ones():
    design = np.column_stack([np.ones(40), X, X**2])
    residuals = Z - design @ np.linalg.lstsq(design, Z)[0]
    ideal = residuals.var() * np.linalg.inv(design.T @ design)
    found = bootstrap_residuals(design[:, 1:], Z, interval="bca", n_resamples=B, rng=1)
    np.testing.assert_allclose(found.covariance, ideal, rtol=0.05)


def test_autoregression_agrees_with_large_sample_theory():
    from scipy.signal import lfilter

    series = lfilter([1], [1, -0.6, 0.3], np.random.default_rng(4).normal(size=1000))
    result = bootstrap_autoregression(series + 5, order=2, n_resamples=2000, rng=1)
    assert np.all((result.ci_low < [0.6, -0.3]) & (result.ci_high > [0.6, -0.3]))
    assert result.se == pytest.approx([np.sqrt((1 - 0.3**2) / 1000)] * 2, rel=0.08)


@pytest.mark.parametrize("studentise", [False, True])
def test_a_bootstrap_test_is_the_resampling_of_shifted_samples(studentise):
    def statistic(a, b):
        errors = np.hypot(stats.sem(a, axis=-1), stats.sem(b, axis=-1)) if studentise else 1
        return (a.mean(axis=-1) - b.mean(axis=-1)) / errors

    rng = np.random.default_rng(5)
    null = statistic(*(rng.choice(x - x.mean(), (B, len(x))) for x in (X, Y)))
    shift = X.mean() - Y.mean() - 0.5
    options = {"null_value": shift, "alternative": "greater", "n_resamples": B, "rng": 1}
    found = bootstrap_test((X, Y), "mean_difference", studentise=studentise, **options)
    assert found.p == pytest.approx(np.mean(null >= statistic(X - shift, Y)), abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((X, "meen"), {}, "Did you mean 'mean'"),
        ((X, "mean_difference"), {}, "tuple of two arrays"),
        (([X, Y], "mean_difference"), {}, "as a tuple"),
        (((X, Y), "correlation"), {}, "lengths"),
        ((X, "quantile"), {}, "between 0 and 1"),
        ((X,), {"interval": "BCA"}, "Did you mean 'bca'"),
        ((X,), {"strata": [1, 2]}, "one label each"),
        ((X,), {"clusters": [None, *range(39)]}, "label is missing"),
        ((X,), {"block_length": 30}, "half the series"),
        ((X,), {"block_length": 3, "interval": "studentised"}, "independent observations"),
        (([1, 2, np.inf],), {}, "infinity"),
        ((X, lambda x: None), {}, "Return real numbers"),
        ((X, lambda x, axis=None: x.mean()), {}, "Reduce along"),
    ],
)
def test_bad_input_is_explained(arguments, options, message):
    with pytest.raises(InputError, match=message):
        bootstrap(*arguments, **options)


def test_data_that_are_constant_but_for_rounding_collapse_no_limits():
    duration, options = (30 * X + 0.3) - 30 * X, {"n_resamples": 999, "rng": 1}
    exact = np.full(len(X), 0.3)
    for data, name in ((np.column_stack, "mean"), (tuple, "mean_difference")):
        noisy, clean = (bootstrap(data([Z, d]), name, **options) for d in (duration, exact))
        assert np.ravel(noisy.ci_low)[0] == pytest.approx(np.ravel(clean.ci_low)[0])
        assert np.ravel(noisy.ci_low)[0] < np.ravel(noisy.estimate)[0] - 0.2


def test_a_band_stays_among_possible_values():
    noisy = Z[:12, None] + 0.3 * np.random.default_rng(1).normal(size=(12, 8))
    assert bootstrap((Z[:12], noisy), "correlation", n_resamples=999, rng=1).band_high.max() == 1


def test_a_sample_of_one_cluster_has_no_jackknife():
    result = jackknife((X[:6], Y[:6]), "mean_difference", clusters=[0] * 6 + [1, 1, 2, 2, 3, 3])
    assert result.status == "too_few_observations"


def test_a_column_that_is_mostly_missing_is_flagged():
    data = np.c_[Z, np.where(np.arange(len(Z)) < 4, X, np.nan)]
    assert "few_observations" in bootstrap(data, n_resamples=99, rng=1).flags
