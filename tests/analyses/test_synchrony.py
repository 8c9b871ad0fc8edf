import json

import numpy as np
import pandas as pd
import pytest
from support import ingested

import spikeboot
from spikeboot import InputError, Recording
from spikeboot.analyses.core import finishing
from spikeboot.analyses.registry import parse_settings
from spikeboot.analyses.synchrony import text
from spikeboot.config.model import load_config
from spikeboot.methods.synchrony import angle_difference, curves, functional_anova, iccsi
from spikeboot.resampling.streams import Streams
from spikeboot.simulate.datasets import arousal

SETTINGS = {"method": "synchrony", "condition": "state", "pair_factor": "orientation"}
SETTINGS |= {"half_width": 2, "step": 0.5, "resamples": 199}
STARTS = 12.0 * np.arange(6)
TRIALS = pd.DataFrame({"start": STARTS, "stop": STARTS + 10, "state": 3 * ["on", "off"]})
SPIKES = dict(zip("abcde", np.random.default_rng(1).uniform(0, 72, (5, 600)), strict=True))
UNITS = pd.DataFrame(
    {"unit": [*"abcde"], "orientation": [0, 0, 45, 90, 135], "site": [1, 1, 2, 2, 3]}
)


def run(spikes=SPIKES, trials=TRIALS, table=UNITS, **settings):
    recording = Recording.from_data(spikes=spikes, trials=trials, units=table)
    tables = spikeboot.analyse(recording, **SETTINGS | settings)
    summary = tables.summary
    words = {*summary["statistic"], *summary["status"], *",".join(summary["flags"]).split(",")}
    assert words - {"ok", ""} <= {*text.GLOSSARY, *finishing.GLOSSARY}
    assert (summary["estimate"].notna() == (summary["status"] == "ok")).all()
    assert (summary["p"].notna() == summary["null_model"].notna()).all()
    settings.pop("upstream", None)
    parsed = parse_settings(SETTINGS | settings)
    assert "None" not in text.describe(parsed)
    assert 1 <= len(text.findings(summary, parsed)) <= 3
    return tables


def quoted(tables):
    rows = tables.summary
    return rows[rows["recommended"] & rows["variant"].notna()].set_index("statistic")


def test_streamed_pairs_give_the_librarys_numbers(monkeypatch):
    monkeypatch.setattr(curves, "_VALUES_PER_CHUNK", 250)
    tables = run(anova_window=3, anova_step=1)
    options = {"starts": STARTS, "duration": 10, "half_width": 2, "step": 0.5}
    index = iccsi(list(SPIKES.values()), conditions=TRIALS["state"], **options)
    written = tables.curves.query("curve == 'iccsi'")
    np.testing.assert_array_equal(written["estimate"], index.curves.ravel())
    assert written.iloc[-1][["unit", "unit2", "trial", "group", "term", "x"]].tolist() == [
        *("d", "e", "6", "off", "45", 8)
    ]
    level = tables.curves.query("curve == 'iccsi_level' & term == '90' & group == 'on'")
    np.testing.assert_allclose(level["estimate"], index.curves[[2, 5, 8], ::2].mean(axis=(0, 1)))
    anova, of_excess = (
        functional_anova(
            values,
            index.times,
            conditions=TRIALS["state"],
            pair_factor=angle_difference(UNITS["orientation"]),
            anova_window=3,
            anova_step=1,
            n_resamples=199,
            rng=Streams(1, ("synchrony", "recording")),
        )
        for values in (index.curves, index.curves - index.predictor)
    )
    groups = tables.summary.groupby(["statistic", "variant"])
    assert len(groups) == 27
    for (effect, variant), rows in groups:
        tests = dict(anova.tests[effect])
        *_, tests["excess"], tests["excess_corrected"] = of_excess.tests[effect].values()
        assert rows["x"].tolist() == [3.5, 4.5, 5.5, 6.5]
        np.testing.assert_allclose(rows["p"], tests[variant].p)
        assert (rows["recommended"] == (variant == "excess_corrected")).all()


def test_the_papers_design_shows_its_effects_after_the_stimulus_only(tmp_path):
    arousal.write(tmp_path)
    files = {name: str(tmp_path / f"{name}.csv") for name in ("spikes", "trials", "units")}
    settings = {"condition": "stimulus", "pair_factor": "orientation", "anova_window": 40}
    tables = spikeboot.analyse(
        ingested(tmp_path, **files), method="synchrony", step=1, calibrations=["direct"], **settings
    )
    found = quoted(tables).query("p <= 0.05")
    assert set(found.index) == {"condition_effect", "pair_effect"}
    assert found["x"].min() > arousal.STIMULUS_TIME - 30
    assert tables.summary["converged"].all()


def test_silent_and_unlabelled_units_keep_their_rows_and_change_no_test():
    table = pd.concat([pd.DataFrame({"unit": ["mute", "odd"], "orientation": [0, None]}), UNITS])
    more, plain = run(SPIKES | {"odd": SPIKES["a"]}, table=table), run()
    np.testing.assert_allclose(quoted(more)["p"], quoted(plain)["p"])
    assert quoted(more)["flags"].str.contains("units_dropped").all()
    pairs = more.summary.query("statistic == 'mean_iccsi'")
    silent = (pairs[["unit", "unit2"]] == "mute").any(axis=1)
    assert pairs["status"][silent].tolist() == 2 * 6 * ["no_spikes"]
    assert pairs["status"][~silent].tolist() == 2 * 15 * ["ok"]


@pytest.mark.parametrize(
    ("changes", "statuses"),
    [
        ({"units": ["a"]}, 3 * ["too_few_units"]),
        ({"spikes": {}}, 3 * ["too_few_units"]),
        ({"units": ["a", "b"]}, ["ok", "one_level", "one_level"]),
        ({"units": ["a", "b"], "trials": TRIALS[:2]}, ["no_repeats", "one_level", "one_level"]),
        ({"levels": ["on"]}, ["one_condition", "ok", "one_condition"]),
        ({"trials": TRIALS[:2]}, ["no_repeats", "ok", "no_repeats"]),
        ({"trials": TRIALS[:3]}, 3 * ["ok"]),
        (
            {"spikes": {unit: [1 + 12 * i] for i, unit in enumerate("abcde")}},
            3 * ["constant_curves"],
        ),
        ({"pair_factor": None}, ["ok"]),
        ({"condition": None}, ["ok"]),
        ({"condition": None, "pair_factor": None}, []),
        ({"interaction": False, "half_width": 5}, 2 * ["ok"]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_each_effect_has_a_row_that_says_why_it_is_untested(changes, statuses):
    assert quoted(run(**changes))["status"].tolist() == statuses


def test_trials_that_are_cut_or_dropped_are_flagged():
    uneven = TRIALS.assign(stop=STARTS + np.array([10, 10, 6, 10, 10, 10]))
    cut, dropped = run(trials=uneven), run(trials=uneven, duration=10)
    assert (cut.curves["x"].max(), dropped.curves["x"].max()) == (4, 8)
    assert quoted(cut).iloc[0][["n", "flags"]].tolist() == [6, "trials_shortened"]
    assert quoted(dropped).iloc[0][["n", "flags"]].tolist() == [5, "trials_dropped"]
    assert quoted(run(trials=TRIALS.assign(stop=STARTS + 13))).iloc[0]["flags"] == "trials_overlap"


def test_empty_windows_are_null_in_curves_and_counted():
    tables = run({unit: times[:15] for unit, times in SPIKES.items()})
    missing = tables.curves.query("curve == 'iccsi'")["estimate"].isna().mean()
    row = tables.summary.query("statistic == 'missing_share'").iloc[0]
    assert row["estimate"] == pytest.approx(missing)
    assert quoted(tables).iloc[0]["flags"] == "missing_windows,sparse"


def terms(tables):
    return tables.summary.query("statistic == 'mean_iccsi' & group == 'on'")["term"].tolist()


def test_a_column_is_an_angle_only_by_its_name_or_a_period():
    assert terms(run(pair_factor="site"))[:2] == ["same", "different"]
    assert terms(run())[:4] == ["0", "45", "90", "45"]
    assert terms(run(pair_factor={"column": "orientation", "period": 360}))[3] == "135"
    plain = run(pair_factor={"column": "orientation", "period": None}, trial_curves=False)
    assert terms(plain)[:2] == ["same", "different"]
    assert "iccsi" not in set(plain.curves["curve"])


def test_the_pair_factor_can_come_from_a_tuning_analysis():
    directions = np.tile(np.arange(0, 360, 45), 4)
    responses = pd.concat(
        pd.DataFrame({"unit": unit, "trial": np.arange(1, 33)}).assign(
            value=5 + np.cos(np.deg2rad(directions - best - 3))
        )
        for unit, best in zip("edcba", UNITS["orientation"][::-1], strict=True)
    )
    mapped = Recording.from_data(
        responses=responses, trials=pd.DataFrame({"direction": directions})
    )
    upstream = {"map": spikeboot.analyse(mapped, method="tuning", resamples=199)}
    tables = run(pair_factor={"tuning": "map", "period": 180}, upstream=upstream)
    assert terms(tables) == terms(run())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"half_width": 10}, "half_width is 10 s"),
        ({"anova_window": 7}, "span 6 s"),
        ({"duration": 11}, "longest trial lasts 10 s"),
        ({"condition": "stat"}, "Did you mean 'state'"),
        ({"pair_factor": "sites"}, "Did you mean 'site'"),
        ({"pair_factor": {"tuning": "map"}}, "add `period`"),
        ({"pair_factor": {"period": 180}}, "give either"),
        ({"anova_step": 1}, "needs anova_window"),
        ({"smoothing": 1, "calibrations": ["f"]}, "smoothing needs `smoothed`"),
        ({"near_lag": 1}, "near_lag must be below"),
        ({"trials": TRIALS.assign(state=None)}, "none of the trials"),
    ],
)
def test_faults_name_their_key(changes, message):
    with pytest.raises(InputError, match=message):
        run(**changes)


def test_the_methods_paragraph_names_the_trials_used():
    chosen = {"where": {"outcome": ["hit"]}, "levels": ["on", "off"], "duration": 8}
    paragraph = text.describe(parse_settings(SETTINGS | chosen))
    assert all(words in paragraph for words in ("outcome hit", "were on, off", "cut to 8 s"))


def test_orientations_cannot_be_read_as_directions(tmp_path):
    def load(period):
        sync = {"method": "synchrony", "pair_factor": {"tuning": "map", "period": period}}
        analyses = {"map": {"method": "tuning", "window": [0, 1], "period": 180}, "sync": sync}
        recordings = {"day": {"spikes": "spikes.csv", "trials": "trials.csv"}}
        path = tmp_path / "config.yaml"
        path.write_text(json.dumps({"recordings": recordings, "analyses": analyses}))
        return load_config(path)

    assert load(180).analyses["sync"].upstream() == ["map"]
    with pytest.raises(InputError, match="gives orientations"):
        load(360)
