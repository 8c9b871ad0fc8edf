from fractions import Fraction
from functools import partial
from itertools import combinations, permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spikeboot import InputError, permutation_test
from spikeboot.methods.general import flat_rate_test

RNG = np.random.default_rng(0)
X, Y, W, V = RNG.gamma(3, size=6) + 1, RNG.gamma(2, size=7), RNG.gamma(3, size=6), RNG.random(6)


def scipy_p(data, statistic, kind="independent", alternative="two-sided"):
    options = {"permutation_type": kind, "n_resamples": np.inf, "alternative": alternative}
    return stats.permutation_test(data, statistic, **options).pvalue


def gap(function):
    return lambda a, b, axis: function(a, axis=axis) - function(b, axis=axis)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize(
    ("name", "options", "naive"),
    [
        ("mean_difference", {}, gap(np.mean)),
        ("median_difference", {}, gap(np.median)),
        ("quantile_difference", {"quantile": 0.3}, gap(partial(np.quantile, q=0.3))),
        ("variance_difference", {}, gap(partial(np.var, ddof=1))),
        (gap(np.max), {}, gap(np.max)),
        (
            "mean_difference",
            {"studentise": True},
            lambda a, b, axis: stats.ttest_ind(a, b, axis=axis, equal_var=False).statistic,
        ),
    ],
)
def test_exact_p_is_scipys(name, options, naive, alternative):
    result = permutation_test((X, Y), name, alternative=alternative, **options)
    assert (result.exact, result.n_resamples) == (True, 1716)
    expected = scipy_p((X, Y), naive, alternative=alternative)
    if "studentise" in options and alternative == "two-sided":
        expected = scipy_p((X, Y), lambda a, b, axis: abs(naive(a, b, axis)), alternative="greater")
    assert result.p == pytest.approx(expected)


def test_pairs_and_signs():
    def ordered(a, b, axis):
        return np.sum((a - b) * np.arange(6), axis=axis)

    for ours, naive in (
        ("mean_difference", gap(np.mean)),
        ("median_difference", gap(np.median)),
        (ordered, ordered),
    ):
        found = permutation_test((X, W), ours, paired=True)
        assert (found.p, found.n_resamples) == (scipy_p((X, W), naive, "samples"), 64)
    for statistic in ("mean", np.mean):
        found = permutation_test(X, statistic, null_value=2.5)
        assert found.p == scipy_p((X - 2.5,), np.mean, "samples")
        assert found.estimate == pytest.approx(X.mean())


def test_correlation_and_slope():
    def r(a, b):
        return np.corrcoef(a, b)[0, 1]

    expected = scipy_p((X,), partial(r, W), "pairings")
    assert permutation_test((X, W), "correlation").p == pytest.approx(expected)
    assert permutation_test((X, W), r, association=True).p == pytest.approx(expected)
    assert permutation_test((X, W), "correlation").estimate == pytest.approx(r(X, W))
    slope = permutation_test((X, W), "slope", null_value=1.5, alternative="less")
    assert slope.estimate == pytest.approx(np.polyfit(X, W, 1)[0])
    assert slope.p == pytest.approx(scipy_p((X,), partial(r, W - 1.5 * X), "pairings", "less"))


def test_nested_models_follow_freedman_and_lane():
    def residuals(y, *predictors):
        design = np.column_stack([np.ones(6), *predictors])
        return y - design @ np.linalg.lstsq(design, y)[0]

    def gain(y):
        return 1 - np.sum(residuals(y, V, X, X**2) ** 2) / np.sum(residuals(y, V) ** 2)

    left = residuals(W, V)
    null = np.array([gain(W - left + np.array(order)) for order in permutations(left)])
    found = permutation_test((np.column_stack([X, X**2]), W), "r_squared", covariates=V)
    assert found.estimate == pytest.approx(gain(W))
    assert found.p == pytest.approx(np.mean(null >= gain(W) - 1e-12))
    slope = permutation_test((X, W), "slope", covariates=V, studentise=True)
    assert slope.estimate == pytest.approx(np.linalg.lstsq(np.c_[X, V, np.ones(6)], W)[0][0])


def test_hotelling():
    from statsmodels.stats import multivariate

    rng = np.random.default_rng(1)
    a, b = rng.normal(0.5, size=(30, 3)), rng.normal(size=(25, 3))
    for data, theirs in (
        ((a, b), multivariate.test_mvmean_2indep(a, b)),
        (b, multivariate.test_mvmean(b)),
    ):
        ours = permutation_test(data, "hotelling_t2", n_resamples=5000, rng=1)
        assert ours.estimate == pytest.approx(theirs.t2)
        assert ours.p == pytest.approx(theirs.pvalue, abs=0.025)
    silent = permutation_test((np.c_[a, np.zeros(30)], np.c_[b, np.zeros(25)]), "hotelling_t2")
    assert silent.estimate == pytest.approx(multivariate.test_mvmean_2indep(a, b).t2)


def test_max_t_is_the_step_down_procedure():
    values = np.random.default_rng(2).normal(size=(10, 4))
    values[:5] += [3, 0, 1, 2]
    masks = [np.isin(np.arange(10), chosen) for chosen in combinations(range(10), 5)]
    t = np.abs([stats.ttest_ind(values[m], values[~m], equal_var=False).statistic for m in masks])
    expected, worst = np.zeros(4), 0
    for column in np.argsort(-t[0]):
        rest = t[0] <= t[0, column]
        worst = expected[column] = max(
            worst, np.mean(t[:, rest].max(axis=1) >= t[0, column] - 1e-9)
        )
    values = np.c_[values, np.where(masks[0], 1.0, np.nan)]
    found = permutation_test((values[:5], values[5:]), max_t=True)
    np.testing.assert_allclose(found.p, [*expected, np.nan])


def test_clusters_move_whole_and_strata_hold():
    apart = permutation_test((X.repeat(3), Y.repeat(3)), clusters=np.arange(13).repeat(3))
    assert apart.p == permutation_test((X, Y)).p
    labels = np.tile(np.arange(6), 2)
    paired = permutation_test((X, W), paired=True).p
    assert permutation_test((X.repeat(2), W.repeat(2)), clusters=labels.repeat(2)).p == paired
    assert permutation_test((X, W), strata=labels).p == paired
    crossing = {"clusters": labels.repeat(2), "strata": [0, 1] * 12}
    assert permutation_test((X.repeat(2), W.repeat(2)), **crossing).p == paired


def test_ties_are_judged_on_the_scale_of_the_data():
    assert permutation_test(([0.1, 0.2, 0.3], [0.3, 0.2, 0.1]), alternative="greater").p == 0.7


TENTHS = st.lists(st.integers(0, 5), min_size=2, max_size=5)


@given(TENTHS, TENTHS, st.sampled_from([1e-13, 1.0, 1e7]), st.sampled_from([0, 1e6]))
def test_p_is_that_of_exact_arithmetic(a, b, scale, offset):
    def signed_square(first, second):
        gap = Fraction(sum(first), len(first)) - Fraction(sum(second), len(second))
        error = sum(
            Fraction(len(x) * sum(v * v for v in x) - sum(x) ** 2, len(x) ** 2 * (len(x) - 1))
            for x in (first, second)
        )
        return gap * abs(gap) / error if error else gap and gap * np.inf

    pool = a + b
    splits = [
        ([pool[i] for i in chosen], [v for i, v in enumerate(pool) if i not in chosen])
        for chosen in combinations(range(len(pool)), len(a))
    ]
    data = tuple((np.array(x) / 10 + offset) * scale for x in (a, b))
    for statistic, options, exact in (
        ("mean_difference", {}, lambda first, second: sum(first)),
        (gap(np.mean), {}, lambda first, second: sum(first)),
        ("mean_difference", {"studentise": True}, signed_square),
    ):
        expected = np.mean([exact(*split) >= exact(a, b) for split in splits])
        found = permutation_test(data, statistic, alternative="greater", **options)
        assert found.p == pytest.approx(expected)


def test_a_nan_statistic_has_no_p():
    for result in (
        permutation_test((X, Y), lambda a, b: np.nan),
        permutation_test((X, np.full(6, 0.1)), "correlation"),
        permutation_test((np.full(6, 0.1), X), "slope", studentise=True),
        permutation_test((X, W), "r_squared", covariates=2 * X),
    ):
        assert np.isnan(result.p)
        assert result.status == "undefined_statistic"
    assert permutation_test((X, [np.nan])).status == "too_few_observations"


def test_monte_carlo_p_is_never_zero():
    result = permutation_test(
        (np.arange(30) + 99, np.arange(30)), alternative="greater", n_resamples=999
    )
    assert (result.p, result.exact) == (0.001, False)


def test_cautions():
    wide, narrow = np.arange(-20, 21, 8.0), np.linspace(-1, 1, 30)
    assert "unequal_variances" in permutation_test((wide, narrow), rng=1).flags
    assert not permutation_test((wide.repeat(3), narrow), studentise=True, rng=1).flags
    assert "few_arrangements" in permutation_test(([1, 2, 3], [4, 5, 6])).flags


@pytest.mark.parametrize("scheme", ["shift", "shuffle"])
def test_flat_rate_is_its_enumeration(scheme):
    counts = np.array([[0, 3, 1, 0], [1, 2, 0, 0], [2, 2, 2, 2], [0, 1, 2, 0]])
    ways = [
        [np.roll(row, k) for k in range(4)] if scheme == "shift" else list(permutations(row))
        for row in counts[[0, 1, 3]]
    ]
    null = np.sum(np.sum(list(product(*ways)), axis=1) ** 2, axis=1)
    assert flat_rate_test(counts, scheme=scheme).p == pytest.approx(np.mean(null >= null[0]))
    assert flat_rate_test(np.zeros((5, 4)), scheme=scheme).p == 1


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((X,), {}, "tuple of two arrays"),
        (((X, Y),), {"paired": True}, "lengths"),
        (((X, Y),), {"alternative": "two_sided"}, "Did you mean 'two-sided'"),
        (((X, Y),), {"covariates": X}, "covariates: only"),
        (((X, Y), "variance_difference"), {"null_value": 1}, "against 0 only"),
        (((np.c_[X, V], W), "slope"), {}, "one predictor"),
        (((X, W), "slope"), {"clusters": X}, "as `strata`"),
        (((X, Y), "hotelling_t2"), {"alternative": "less"}, "no direction"),
    ],
)
def test_bad_input_is_explained(arguments, options, message):
    with pytest.raises(InputError, match=message):
        permutation_test(*arguments, **options)


@pytest.mark.parametrize("seed", range(8))
def test_ties_survive_the_subtraction_of_large_numbers(seed):
    a, b = np.random.default_rng(seed).integers(0, 6, (2, 7))
    far, test = 1e5, permutation_test
    assert test((far + a / 10, far + b / 10), paired=True).p == test((a, b), paired=True).p
    assert test(far + a / 10, "mean", null_value=far + 0.2).p == test(a, "mean", null_value=2).p
    assert test((far + a / 10, b / 10), null_value=far).p == test((a, b)).p


def test_a_column_of_rounding_errors_changes_no_other():
    first, second = (np.c_[x, (100 * x + 0.3) - 100 * x] for x in (X, Y))
    assert permutation_test((first, second)).p[0] == permutation_test((X, Y)).p


@pytest.mark.parametrize("options", [{}, {"studentise": True}, {"max_t": True}])
def test_a_difference_within_strata_is_found_with_its_own_sign(options):
    strata, first = np.repeat([0, 1, 0, 1], [5, 25, 25, 5]), np.arange(60) < 30
    y = np.random.default_rng(1).normal(10 * strata - 2 * first)
    data, common = (y[:30], y[30:]), {"strata": strata, "n_resamples": 999, "rng": 1}
    result = permutation_test(data, **common, **options)
    fitted = np.linalg.lstsq(np.c_[first, strata, np.ones(60)], y)[0][0]
    assert result.estimate == pytest.approx(fitted)
    assert result.p < 0.01 and "unbalanced_groups" not in result.flags
    assert "unbalanced_groups" in permutation_test(data, "median_difference", **common).flags


def test_clusters_with_unequal_parts_are_tested_by_their_own_differences():
    rng = np.random.default_rng(1)
    levels = rng.uniform(2, 40, (8, 1))
    common, rare = rng.normal(levels + 0.3, size=(8, 18)), rng.normal(levels, size=(8, 2))
    data = common.ravel(), rare.ravel()
    clusters = np.r_[np.arange(8).repeat(18), np.arange(8).repeat(2)]
    expected = permutation_test((common.mean(axis=1), rare.mean(axis=1)), paired=True)
    result = permutation_test(data, clusters=clusters)
    assert (result.estimate, result.p) == pytest.approx((expected.estimate, expected.p))
    assert "unbalanced_groups" in permutation_test(data, "sd_difference", clusters=clusters).flags


def test_groups_of_one_size_do_not_protect_a_median_from_unequal_spread():
    for scale, name, flagged in ((4, "median", True), (4, "mean", False), (1, "median", False)):
        flags = permutation_test((X, scale * X), f"{name}_difference").flags
        assert ("unequal_variances" in flags) == flagged


def test_five_pairs_are_too_few_for_a_test_without_a_sign():
    result = permutation_test((X[:5] + 50, Y[:5]), paired=True, studentise=True)
    assert result.p == 2 / 32 and "few_arrangements" in result.flags
