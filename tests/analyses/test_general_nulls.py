"""`null_model`, and trials that units share, in the `bootstrap` and `permutation` methods."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from spikeboot import InputError, Recording, analyse, bootstrap, permutation_test
from spikeboot.analyses.registry import method_module, parse_settings
from spikeboot.analyses.shared.null_text import NULL_MODELS
from spikeboot.methods.general import bootstrap_test

N = 120
PLACES = np.arange(N)
BLOCKS, HALVES = PLACES // 20 % 2, PLACES // 60
DIFFERENCE = {"statistic": "mean_difference", "group": "x"}
BOTH = [{"method": "permutation"}, {"method": "bootstrap", "null_value": 0}]


def drifting(rng, units, n=N):
    slow = signal.lfilter([0.3], [1, -0.85], rng.normal(size=(units, n)))
    return rng.poisson(6 * np.exp(0.7 * slow)).astype(float)


def recorded(values, *, timed=True, name="day", **columns):
    unit, trial = np.indices(values.shape).reshape(2, -1)
    times = {"start": 2.0 * trial[: values.shape[1]], "stop": 2.0 * trial[: values.shape[1]] + 1}
    trials = pd.DataFrame({"trial": range(values.shape[1]), **(times if timed else {}), **columns})
    responses = pd.DataFrame({"unit": unit, "trial": trial, "value": values.ravel()}).dropna()
    return Recording.from_data(name, trials=trials, responses=responses)


def rows_of(recording, resamples=199, **keys):
    rows = analyse(recording, resamples=resamples, check_convergence=False, **keys).summary
    text, parsed = method_module(keys["method"], "text"), parse_settings(keys)
    assert set(",".join(rows["flags"]).split(",")) - {"", "q_undecided"} <= text.GLOSSARY.keys()
    assert set(rows.loc[rows["p"].notna(), "null_model"]) <= NULL_MODELS.keys()
    assert text.describe(parsed) and text.findings(rows, parsed)
    return rows[rows["recommended"]]


def split(y, x):
    return {"data": (y[x == 0], y[x == 1]), "times": np.argsort(x, kind="stable")}


@pytest.mark.parametrize("method", BOTH)
def test_auto_follows_the_design_and_what_is_known_of_its_order(method):
    values = drifting(np.random.default_rng(0), 2)
    mixed = np.random.default_rng(1).permutation(BLOCKS)
    two_keys = {"x": BLOCKS, "condition": PLACES // 40}
    for columns, timed, expected in [
        ({"x": mixed}, True, "shuffle"),
        ({"x": HALVES}, True, "drift"),
        ({"x": HALVES}, False, "shuffle"),
        ({"x": BLOCKS}, False, "drift"),
        (two_keys, False, "shuffle"),
    ]:
        recording = recorded(values, timed=timed, **columns)
        auto = rows_of(recording, **DIFFERENCE, **method)
        plain = rows_of(recording, **DIFFERENCE, **method, null_model="shuffle")
        assert set(auto["null_model"]) == {expected}
        assert auto["estimate"].equals(plain["estimate"])
        assert auto["p"].equals(plain["p"]) == (expected == "shuffle")
        assert plain["flags"].str.contains("drift_ignored").all() == (timed and expected == "drift")


def test_a_table_sorted_by_its_values_keeps_the_shuffle():
    x = np.random.default_rng(0).normal(size=60)
    table = pd.DataFrame({"x": x, "y": x + np.sin(np.arange(60)) / 2}).sort_values("y")
    assert permutation_test((table["x"], table["y"]), "correlation").null_model == "shuffle"


def _gap(first, second):
    return abs(first.mean() - second.mean())


@pytest.mark.parametrize(
    ("test", "options"),
    [
        (permutation_test, {}),
        (permutation_test, {"studentise": True}),
        (permutation_test, {"statistic": "median_difference"}),
        (permutation_test, {"statistic": _gap, "alternative": "greater"}),
        (permutation_test, {"paired": True}),
        (bootstrap_test, {"statistic": "mean_difference"}),
    ],
)
def test_drift_does_not_pass_for_an_effect_of_blocks(test, options):
    rng = np.random.default_rng(2)
    values = drifting(rng, 80)
    values[:, 7::10] = np.nan

    def rate(values, **null):
        tests = (test(**split(y, BLOCKS), **options, **null, n_resamples=99, rng=1) for y in values)
        return np.mean([each.p <= 0.05 for each in tests])

    assert rate(values[:40], null_model="shuffle") > 0.15
    assert rate(values) <= 0.1
    assert rate(values[:10] * (1 + 3 * BLOCKS)) >= 0.8


@pytest.mark.parametrize("options", [{"max_t": True}, {"statistic": "hotelling_t2"}])
def test_vector_statistics_hold_under_drift(options):
    rng = np.random.default_rng(3)
    sets = (split(drifting(rng, 4).T, BLOCKS) for _ in range(60))
    p = [np.min(permutation_test(**each, **options, n_resamples=99, rng=1).p) for each in sets]
    assert np.mean(np.array(p) <= 0.05) <= 0.1


def test_a_strong_effect_in_many_blocks_goes_far_below_one_in_trials():
    x = PLACES // 10 % 2
    y = drifting(np.random.default_rng(0), 1)[0] * (1 + 3 * x)
    assert permutation_test(**split(y, x), n_resamples=20_000, rng=1).p < 0.1 / N


@pytest.mark.parametrize("statistic", ["correlation", "slope", "regression"])
def test_limits_cover_for_a_covariate_that_wanders(statistic):
    rng, covered = np.random.default_rng(4), []
    for y in drifting(rng, 60):
        found = bootstrap((rng.normal(size=N).cumsum(), y), statistic, n_resamples=199, rng=1)
        covered.append(np.ravel(found.ci_low)[-1] <= 0 <= np.ravel(found.ci_high)[-1])
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize("method", BOTH)
def test_shifts_and_tables_of_labellings_are_enumerated(method, tmp_path):
    rng = np.random.default_rng(5)
    y, x = drifting(rng, 1), np.repeat(np.arange(N) % 2, rng.integers(3, 20, N))[:N]
    others = {"shift": np.array([np.roll(x, step) for step in range(1, N)])}
    others[path := str(tmp_path / "others.csv")] = rng.integers(2, size=(59, N))
    pd.DataFrame(others[path].T * 1.0).assign(trial=PLACES)[::-1].to_csv(path, index=False)
    for null_model, table in others.items():
        every = np.vstack([x, table])
        gaps = np.array([y[0, each == 0].mean() - y[0, each == 1].mean() for each in every])
        r = np.array([stats.pearsonr(each, y[0]).statistic for each in every])
        for keys, values in (
            (DIFFERENCE, gaps),
            ({"statistic": "correlation", "predictors": "x"}, r),
        ):
            keys = keys | method | {"alternative": "greater", "null_model": null_model}
            row = rows_of(recorded(y, x=x), **keys).iloc[0]
            assert row["p"] == pytest.approx(np.mean(values >= values[0] - 1e-12))
            assert row["null_model"] == ("shift" if null_model == "shift" else "labellings")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "no such file"),
        ("a\n0\n1\n", "has 2 rows"),
        ("trial,a\n0,0\n0,1\n", "'0' twice"),
        ("trial,a\n0,0\n", "no row for trial '1'"),
        ("a,b\n" + "0,left\n" * N, "labelling 2"),
    ],
)
def test_a_bad_table_of_labellings_is_explained(text, message, tmp_path):
    if text:
        (tmp_path / "t.csv").write_text(text)
    recording = recorded(np.ones((1, N)), x=BLOCKS)
    with pytest.raises(InputError, match=message):
        rows_of(recording, method="permutation", null_model=str(tmp_path / "t.csv"), **DIFFERENCE)


def test_a_warning_goes_on_its_own_unit():
    values = np.random.default_rng(0).poisson(8, (3, N)).astype(float)
    values[1, 66:] = 0
    rows = rows_of(recorded(values, x=HALVES), method="permutation", max_t=True, **DIFFERENCE)
    assert rows["flags"].str.contains("unsteady_response").tolist() == [False, True, False]


def test_pooled_units_share_one_shuffle_even_with_missing_trials():
    values = np.random.default_rng(0).normal(size=(3, 8)) + np.array([[0], [50], [9]])
    values[0, 1] = values[2, 6] = np.nan
    x = np.array([0, 1, 1, 0, 1, 0, 0, 1])
    centred = values - np.nanmean(values, axis=1, keepdims=True)
    gaps = {
        first: np.nanmean(centred[:, first]) - np.nanmean(np.delete(centred, first, axis=1))
        for first in combinations(range(8), 4)
    }
    keys = {"method": "permutation", "clusters": "unit", "alternative": "greater"}
    row = rows_of(recorded(values, x=x), **keys, **DIFFERENCE).iloc[0]
    assert row["n_resamples"] == 70
    assert row["p"] == pytest.approx(np.mean(np.array([*gaps.values()]) >= gaps[0, 3, 5, 6]))


@pytest.mark.parametrize("shared", [0, 1])
def test_the_pooled_error_counts_each_source_of_noise_once(shared):
    rng = np.random.default_rng(1)
    values = shared * rng.normal(size=N) + 4 * rng.normal(size=(40, N))
    keys = {"method": "bootstrap", "clusters": "unit", "resamples": 400}
    row = rows_of(recorded(values, x=PLACES % 2), **keys, **DIFFERENCE).iloc[0]
    assert row["se"] == pytest.approx(np.sqrt((shared + 16 / 40) * 4 / N), rel=0.25)


@pytest.mark.parametrize("method", BOTH)
def test_pooled_recordings_allow_for_drift(method):
    rng = np.random.default_rng(2)
    days = [drifting(rng, 1) + rng.poisson(2, (6, N)) for _ in range(2)]
    days[0][0, :30] = np.nan
    pooled = [recorded(each, name=f"day{i}", x=BLOCKS) for i, each in enumerate(days)]
    keys = DIFFERENCE | method | {"clusters": "unit"}
    auto, plain = (rows_of(pooled, **keys, null_model=n).iloc[0] for n in ("auto", "shuffle"))
    assert auto["null_model"] == "drift"
    assert auto["p"] > plain["p"]


def test_fano_limits_cover_at_low_counts():
    counts = np.random.default_rng(0).negative_binomial(0.4, 0.4, (150, 40))
    found = [bootstrap(each, "fano_factor", n_resamples=399, rng=1) for each in counts]
    assert np.mean([each.ci_low <= 2.5 <= each.ci_high for each in found]) >= 0.92
    assert not any("heavy_tails" in each.flags for each in found)
