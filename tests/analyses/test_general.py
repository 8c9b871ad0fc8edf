"""The `bootstrap` and `permutation` methods."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from projects import assert_same_tables, make_tables, out_of_date, run_jobs, small_project
from scipy import stats
from support import result, write_config

from spikeboot import InputError, Recording, analyse, bootstrap, permutation_test
from spikeboot.analyses.registry import method_module, parse_settings

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "g": np.repeat(["b", "a"], 6),
        "id": [*range(6), *range(5, -1, -1)],
        "x": RNG.normal(size=12) + np.repeat([0, 1], 6),
        "y": RNG.normal(size=12),
        "z": RNG.normal(size=12),
    }
)
A, B = (TABLE[TABLE["g"] == level].sort_values("id") for level in "ab")
STARTS = 2.0 * np.arange(30)
TRIALS = pd.DataFrame({"start": STARTS, "stop": STARTS + 2, "go": STARTS + 1, "side": [0, 1] * 15})
EVOKED = (TRIALS["go"][::2].to_numpy()[:, None] + RNG.uniform(0.2, 0.4, (15, 8))).ravel()
SPIKES = {"evoked": [*RNG.uniform(0, 60, 600), *EVOKED], "flat": RNG.uniform(0, 60, 900), "off": []}
WINDOW = {"align": "go", "window": [0, 1]}


def run(recording, method, **settings):
    tables = analyse(recording, method=method, **settings)
    text, parsed = method_module(method, "text"), parse_settings({"method": method, **settings})
    rows = tables.summary
    words = {*rows["status"], *rows["variant"].dropna(), *",".join(rows["flags"]).split(",")}
    assert words - {"", "ok", "q_undecided"} <= text.GLOSSARY.keys()
    assert text.describe(parsed) and text.findings(rows, parsed)
    return tables


def of_table(method, table=TABLE, **settings):
    return run(Recording.from_data(table=table), method, **settings).summary


def of_spikes(method, **settings):
    return run(Recording.from_data(spikes=SPIKES, trials=TRIALS), method, **WINDOW | settings)


def counts(unit, edges):
    return np.array([np.histogram(SPIKES[unit], go + np.array(edges))[0] for go in TRIALS["go"]])


def test_the_simplest_config_gives_one_row():
    table = pd.DataFrame({"x": [0.1, 0.2, 0.3, 0.3, 0.2, 0.1], "g": list("aaabbb")})
    rows = of_table("permutation", table, value="x", group="g", alternative="greater")
    assert rows[
        ["statistic", "p", "n", "n_resamples", "recommended", "converged"]
    ].values.tolist() == [["mean_difference", 0.7, 6, 20, True, True]]


def test_levels_set_the_sign_and_pairs_are_matched_by_id():
    row = of_table("permutation", value="x", group="g", levels=["b", "a"], pair="id").iloc[0]
    expected = permutation_test((B["x"], A["x"]), paired=True)
    assert (row["term"], row["estimate"], row["p"]) == ("b - a", expected.estimate, expected.p)
    short = of_table("permutation", TABLE[1:], value="x", group="g", pair="id").iloc[0]
    assert (short["n"], short["flags"].count("unpaired_dropped")) == (5, 1)
    wide = of_table("permutation", B.assign(before=A["x"].values), value="x", baseline="before")
    assert wide["p"].item() == expected.p


def test_intervals_extras_and_the_test():
    extras = {"extras": ["bias", "covariance", "jackknife"], "interval": ["bca", "normal"]}
    rows = of_table("bootstrap", value=["x", "y"], null_value=0, resamples=20_000, **extras)
    rows = rows.set_index(["statistic", "variant", "term"], drop=False).sort_index()
    assert rows["recommended"].sum() == 2
    peer = stats.bootstrap((TABLE["y"],), np.mean, rng=1).confidence_interval
    first = rows.loc["mean", "bca", "y"]
    assert [first["ci_low"], first["ci_high"]] == pytest.approx(peer, abs=0.04)
    assert first["p"] == pytest.approx(stats.ttest_1samp(TABLE["y"], 0).pvalue, abs=0.08)
    assert rows.loc["mean", "jackknife", "x"]["se"] == pytest.approx(stats.sem(TABLE["x"]))
    covariance = rows[rows["term"] == "x × y"]["estimate"].item()
    assert covariance == pytest.approx(np.cov(TABLE["x"], TABLE["y"], ddof=0)[0, 1] / 12, abs=0.003)


@pytest.mark.parametrize("scheme", ["cases", "residuals"])
def test_regression_names_its_terms(scheme):
    fitted = np.linalg.lstsq(np.c_[np.ones(12), TABLE[["x", "z"]]], TABLE["y"])[0]
    model = {"value": "y", "predictors": ["x", "z"]}
    rows = of_table("bootstrap", statistic="regression", scheme=scheme, **model)
    assert rows["term"].tolist() == ["intercept", "x", "z"]
    assert rows["estimate"].tolist() == pytest.approx(fitted)
    for method, options in (("bootstrap", {"scheme": scheme}), ("permutation", {})):
        slopes = of_table(method, statistic="slope", **model, **options)
        assert dict(slopes[["term", "estimate"]].values) == pytest.approx(
            dict(zip("xz", fitted[1:], strict=True))
        )


def test_what_cannot_be_analysed_keeps_its_row():
    table = TABLE.assign(site=[*"pppppqpppppr"], x=TABLE["x"].mask(TABLE.index == 0))
    rows = of_table("permutation", table, value="x", group="g", by="site")
    assert rows["status"].tolist() == ["ok", "too_few_observations", "too_few_observations"]
    assert rows["n"].tolist() == [9, 1, 1]
    assert "missing_dropped" in rows["flags"][0]
    series = of_table("bootstrap", table, value="x", statistic="autoregression", order=2)
    assert series["status"].tolist() == ["gaps_in_series"] * 2


def test_rates_counts_and_baselines():
    rows = of_spikes("bootstrap", window=[0, 0.5], statistic="fano_factor").summary
    own = counts("evoked", [0, 0.5])
    assert rows["estimate"][0] == pytest.approx(own.var(ddof=1) / own.mean())
    assert rows["status"].tolist() == ["ok", "ok", "no_spikes"]
    rows = of_spikes("permutation", window=[0, 0.5], baseline=[-1, 0]).summary
    assert rows["estimate"][0] == pytest.approx(2 * own.mean() - counts("evoked", [-1, 0]).mean())
    assert rows["p"][0] < 0.01 < rows["p"][1]


def test_a_psth_has_limits_inside_a_band():
    tables = of_spikes("bootstrap", bin_width=0.2)
    curve = tables.curves.query("unit == 'evoked' & curve == 'mean'")
    np.testing.assert_allclose(
        curve["estimate"], 5 * counts("evoked", np.arange(6) / 5).mean(axis=0)
    )
    ordered = curve[["band_low", "ci_low", "estimate", "ci_high", "band_high"]]
    assert (np.diff(ordered, axis=1) > 0).all()
    assert tables.summary["x"][0] == 0.3
    assert tables.convergence["converged"].all()


@pytest.mark.parametrize(
    "settings",
    [
        {"statistic": "flat_rate", "bin_width": 0.1},
        {"group": "side", "bin_width": 0.2},
        {"group": "side", "bin_width": 0.2, "max_t": True},
        {"group": "side", "max_t": True},
        {"group": "side", "bin_width": 0.2, "statistic": "hotelling_t2"},
        {"predictors": "side", "statistic": "correlation", "max_t": True},
    ],
)
def test_only_the_evoked_unit_is_found(settings):
    rows = of_spikes("permutation", resamples=2000, **settings).summary.query("recommended")
    assert rows["unit"].tolist() == ["evoked", "flat", "off"]
    assert rows["p"].iloc[0] < 0.01 < rows["p"].iloc[1]
    assert rows["status"].iloc[2] == "no_spikes"


def test_hotelling_without_bins_tests_the_population():
    row = of_spikes("permutation", statistic="hotelling_t2", group="side").summary.iloc[0]
    rates = np.hstack([counts(unit, [0, 1]) for unit in ("evoked", "flat")])
    assert pd.isna(row["unit"])
    assert row["estimate"] == pytest.approx(
        permutation_test((rates[::2], rates[1::2]), "hotelling_t2").estimate
    )


def test_units_of_several_recordings_are_nested():
    rates = RNG.poisson(RNG.gamma(4, 2, (6, 3, 1)), (6, 3, 10)).astype(float)
    unit, trial = np.indices((3, 10)).reshape(2, -1)
    recordings = [
        Recording.from_data(
            f"day{day}",
            trials=pd.DataFrame({"trial": range(10), "animal": day // 2}),
            responses=pd.DataFrame({"unit": unit, "trial": trial, "value": rates[day].ravel()}),
        )
        for day in range(6)
    ]
    rows = run(recordings, "bootstrap", clusters=["animal", "recording", "unit"], resamples=8000)
    nested = [np.arange(180) // size for size in (60, 30, 10)]
    expected = bootstrap(rates.ravel(), clusters=nested, n_resamples=8000, rng=1)
    assert rows.summary["estimate"].item() == pytest.approx(rates.mean())
    assert rows.summary["se"].item() == pytest.approx(expected.se, rel=0.05)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"group": "id"}, "6 levels of 'id'"),
        ({"group": "G2"}, "no column 'G2'"),
        ({"group": "g", "pair": "g"}, "comes twice in one group"),
        ({"group": "g", "statistic": "mean"}, "takes one sample"),
        ({"group": "g", "statistic": "mean_diference"}, "Did you mean 'mean_difference'"),
        ({"group": "g", "max_t": True}, "remove `max_t`"),
        ({"group": "g", "window": [0, 1]}, "remove `window`"),
        ({}, "add `group` or `baseline`"),
        ({"statistic": "slope"}, "needs `predictors`"),
        ({"statistic": "nowhere.py:f"}, "no such file"),
    ],
)
def test_faults_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        of_table("permutation", value="x", **settings)


def test_a_fault_in_a_users_function_names_its_line(tmp_path):
    (tmp_path / "own.py").write_text("def gap(a, b):\n    return a.meen()\n")
    with pytest.raises(InputError, match=r"own.py, line 2: AttributeError"):
        of_table("permutation", value="x", group="g", statistic=f"{tmp_path}/own.py:gap")
    with pytest.raises(InputError, match="Did you mean 'gap'"):
        of_table("permutation", value="x", group="g", statistic=f"{tmp_path}/own.py:gaps")


def test_editing_a_users_function_runs_its_analysis_again(tmp_path):
    common = {"method": "bootstrap", "window": [0, 1], "resamples": 200}
    small_project(
        tmp_path,
        {"own": common | {"statistic": "own.py:level"}, "plain": common | {"statistic": "sd"}},
    )
    (tmp_path / "own.py").write_text("def level(x):\n    return 1 * x.std(ddof=1)\n")
    make_tables(tmp_path)
    (tmp_path / "own.py").write_text("def level(x):\n    return 2 * x.std(ddof=1)\n")
    stale = [job for job in out_of_date(tmp_path) if job.startswith("resample")]
    assert len(stale) == 1 and "own" in stale[0]
    make_tables(tmp_path)
    own, plain = result(tmp_path, "own"), result(tmp_path, "plain")
    assert set(own["statistic"]) == {"level"}
    np.testing.assert_allclose(own["se"], 2 * plain["se"])


def test_every_form_is_drawn_and_shards_change_nothing(tmp_path):
    spikes = {"window": [0, 1], "resamples": 600}
    tests = {"method": "permutation", "group": "block", "bin_width": 0.25, "max_t": True} | spikes
    pooled = {"method": "bootstrap", "clusters": "unit", "null_value": 12} | spikes
    table = {"method": "permutation", "value": "x", "group": "g", "resamples": 600}
    ring = {"method": "permutation", "baseline": [0.5, 0.75]} | spikes | {"window": [0, 0.5]}
    analyses = {"tests": tests, "pooled": pooled, "table": table, "ring": ring}
    config = small_project(tmp_path, analyses)
    TABLE.to_csv(tmp_path / "table.csv", index=False)
    config["recordings"]["sheet"] = {"table": "table.csv"}
    config["figures"]["max_units"] = 1
    write_config(tmp_path, config)
    run_jobs(tmp_path, skip=("recording_figures", "report"))
    for name in analyses:
        assert list((tmp_path / "results/analyses" / name / "figures").glob("*.png"))
    sharded = {f"{name}2": settings | {"shards": 2} for name, settings in analyses.items()}
    write_config(tmp_path, config | {"analyses": analyses | sharded})
    make_tables(tmp_path)
    for name in analyses:
        assert_same_tables(tmp_path, name, tmp_path, f"{name}2")


def test_a_columns_row_is_the_one_it_has_alone():
    rng, columns = np.random.default_rng(1), ["plain", "skewed", "three", "one"]
    table = pd.DataFrame(rng.normal(size=(60, 4)), columns=columns)
    table["skewed"] = np.exp(2 * table["skewed"])
    table.loc[3:, "three"] = table.loc[1:, "one"] = np.nan
    options = {"resamples": 500, "null_value": 0}
    together = of_table("bootstrap", table, value=columns, **options)
    alone = [of_table("bootstrap", table, value=name, **options) for name in columns]
    compared = ["ci_low", "ci_high", "p", "n", "status", "flags"]
    pd.testing.assert_frame_equal(together[compared], pd.concat(alone, ignore_index=True)[compared])
    assert together["term"].tolist() == columns
    assert together["status"].tolist() == ["ok", "ok", "ok", "too_few_observations"]


def test_bins_are_tested_against_the_whole_of_a_longer_baseline():
    tables = of_spikes("permutation", baseline=[-1, 0], bin_width=0.2, max_t=True, resamples=999)
    rows, curve = tables.summary, tables.curves.query("unit == 'evoked' & variant == 'max_t'")
    gaps = 5 * counts("evoked", np.arange(6) / 5) - counts("evoked", [-1, 0])
    np.testing.assert_allclose(curve["estimate"], gaps.mean(axis=0))
    assert (rows["x"][0], rows["status"][2]) == (0.3, "no_spikes")
    assert rows["p"][0] < 0.05 < rows["p"][1]


@pytest.mark.parametrize("clusters", [None, "block"])
def test_a_ring_of_unequal_windows_is_enumerated(clusters):
    trials = TRIALS[: 8 if clusters else 4].assign(block=lambda frame: frame.index % 4)
    recording = Recording.from_data(spikes=SPIKES, trials=trials)
    keys = {"window": [0.2, 0.4], "baseline": [-0.3, 0], "alternative": "greater"}
    row = run(recording, "permutation", align="go", clusters=clusters, **keys).summary.iloc[0]
    ring = np.c_[counts("evoked", [0.2, 0.3, 0.4]), counts("evoked", [-0.3, -0.2, -0.1, 0])]
    ring = ring[: len(trials)].reshape(-1, 4, 5).sum(axis=0)
    turned = np.array([np.roll(ring, turn, axis=1) for turn in range(5)])
    gaps = turned[..., :2].mean(axis=2) - turned[..., 2:].mean(axis=2)
    every = np.array(list(product(*gaps.T)))
    squares = (every**2).sum(axis=1)
    scores = every.sum(axis=1) / np.sqrt(np.maximum(squares, squares.mean()))
    assert (row["n_resamples"], row["variant"]) == (5**4, "studentised")
    assert row["p"] == pytest.approx(np.mean(scores >= scores[0] - 1e-9))
    assert row["estimate"] == pytest.approx(10 * gaps[0].sum() / len(trials))


def test_few_spikes_get_exact_poisson_limits_and_p():
    recording = Recording.from_data(spikes={"rare": TRIALS["go"][:1] + 0.7}, trials=TRIALS)
    keys = WINDOW | {"bin_width": 0.5, "resamples": 999}
    tables = run(recording, "bootstrap", null_value=0.2, **keys)
    curve, seconds = tables.curves.query("curve == 'mean'"), 30 * 0.5
    for column, level in (("ci_high", 0.95), ("band_high", 0.95**0.5)):
        most = stats.chi2.ppf((1 + level) / 2, [2, 4]) / 2 / seconds
        np.testing.assert_allclose(curve[column], most)
    assert curve["ci_low"].tolist() == [0, 0]
    assert curve["p"].iloc[0] == pytest.approx(2 * stats.poisson.cdf(0, 0.2 * seconds))
    assert "poisson_limits" in tables.summary["flags"][0]
    assert "no_variation" not in tables.summary["flags"][0]
    gap = run(recording, "bootstrap", statistic="mean_difference", baseline=[-1, 0], **keys).curves
    expected = np.log(40) * np.array([-1 / 30, 1 / seconds])
    np.testing.assert_allclose(gap[["ci_low", "ci_high"]].iloc[0], expected)
    assert run(recording, "bootstrap", interval="percentile", **keys).curves["ci_high"][0] == 0


@pytest.mark.parametrize(
    "settings",
    [
        {"statistic": "correlation", "predictors": "side", "max_t": True},
        {"statistic": "slope", "predictors": "side", "max_t": True, "null_value": 1},
        {"statistic": "hotelling_t2", "group": "side"},
    ],
)
def test_a_unit_without_trials_leaves_the_others_alone(settings):
    values = np.random.default_rng(2).normal(size=(4, 30))
    values[0] = values[2, 1:] = np.nan
    unit, trial = np.indices(values.shape).reshape(2, -1)
    responses = pd.DataFrame({"unit": unit, "trial": trial, "value": values.ravel()})
    recording = Recording.from_data(responses=responses, trials=TRIALS.assign(trial=range(30)))
    rows, alone = (
        run(recording, "permutation", resamples=99, **settings, **units).summary
        for units in ({}, {"units": ["1", "3"]})
    )
    left_out = rows["unit"].isin(["0", "2"])
    statuses = dict(rows[left_out][["unit", "status"]].values)
    assert statuses == {"0": "no_trials", "2": "too_few_observations"}
    compared = ["estimate", "p", "n"]
    np.testing.assert_allclose(*(r[compared].astype(float) for r in (rows[~left_out], alone)))
    assert alone["p"].notna().all()


def test_a_baseline_that_cannot_be_compared_is_refused():
    for keys in ({"statistic": "hotelling_t2"}, {"null_value": 1}):
        with pytest.raises(InputError, match="make `baseline` as long as a bin"):
            of_spikes("permutation", baseline=[-1, 0], bin_width=0.1, **keys)
    with pytest.raises(InputError, match="a whole number of times as long"):
        of_spikes("permutation", baseline=[-0.7071, 0])
    for method in ("bootstrap", "permutation"):
        with pytest.raises(InputError, match="make `baseline` as long as `window`"):
            of_spikes(method, baseline=[-0.5, 0], statistic="variance_difference")


def test_pooled_units_are_selected_by_their_own_columns():
    units = pd.DataFrame({"unit": list(SPIKES), "area": ["m1", "m1", "s1"]})
    recording = Recording.from_data(spikes=SPIKES, trials=TRIALS, units=units)
    rows = run(recording, "bootstrap", clusters="unit", where={"area": "m1"}, **WINDOW).summary
    expected = np.mean([counts(unit, [0, 1]) for unit in ("evoked", "flat")])
    assert (rows["estimate"].item(), rows["n"].item()) == (pytest.approx(expected), 60)
    with pytest.raises(InputError, match="remove `max_t`"):
        run(recording, "permutation", clusters="unit", group="side", max_t=True, **WINDOW)


def test_a_short_series_stops_no_other_and_rows_without_by_are_flagged():
    table = TABLE.assign(site=[*"ppppppppqqq", None])
    rows = of_table("bootstrap", table, value="x", by="site", block_length=2, resamples=99)
    assert rows[["status", "n"]].values.tolist() == [["ok", 8], ["too_few_observations", 3]]
    assert "missing_dropped" in rows["flags"][0]


def test_a_functions_results_take_no_meaning_from_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fano_factor.py").write_text("def ends(x):\n    return x.mean(), x.max()\n")
    own = {"statistic": "fano_factor.py:ends", "resamples": 20}
    assert of_table("bootstrap", value=["x", "y"], **own)["term"].tolist() == ["1", "2"]
    rows = of_spikes("bootstrap", window=[0, 0.5], **own).summary
    assert rows["estimate"][0] == pytest.approx(2 * counts("evoked", [0, 0.5]).mean())
