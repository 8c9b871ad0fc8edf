import numpy as np
import pandas as pd
import public_data
import pytest
from support import ingested

from spikeboot import InputError, Recording, analyse
from spikeboot.analyses.decoding import text
from spikeboot.analyses.registry import parse_settings

KEYS = {"method": "decoding", "label": "side", "window": [0, 0.6], "resamples": 199}
START = 2.0 * np.arange(60)


def recording(**sources):
    """Units 0 to 2 fire more on the left, from 0.2 to 0.4 s alone."""
    rng = np.random.default_rng(1)
    left = rng.permutation(60) % 2 == 0
    spikes = {"silent": []}
    for unit in range(6):
        extra = START.repeat(rng.poisson(6 * left * (unit < 3)))
        times = [rng.uniform(0, 120, 1200), extra + rng.uniform(0.2, 0.4, len(extra))]
        spikes[str(unit)] = np.sort(np.concatenate(times))
    columns = {
        "side": np.where(left, "left", "right"),
        "half": np.repeat(["early", "late"], 30),
        "heading": 90 * left + rng.normal(0, 5, 60),
    }
    trials = pd.DataFrame({"start": START, "stop": START + 1, **columns})
    return Recording.from_data("day", spikes=spikes, trials=trials, **sources)


def findings(summary, **keys):
    return " ".join(text.findings(summary, parse_settings(KEYS | keys)))


def test_a_label_is_found_in_its_bin_and_its_units():
    tables = analyse(recording(), **KEYS, bin_width=0.2)
    rows = tables.summary.query("recommended").set_index("statistic")
    assert rows["p"].to_dict() == {"accuracy": 0.005, "peak_accuracy": 0.005}
    assert rows.loc["peak_accuracy", "x"] == 0.3
    over_time = tables.curves.query("curve == 'accuracy'")
    assert (over_time["p"] < 0.05).tolist() == [False, True, False]
    confusion = tables.curves.query("curve == 'confusion' and x == y")
    assert confusion["term"].tolist() == ["left", "right"]
    assert confusion["estimate"].mean() == pytest.approx(rows.loc["accuracy", "estimate"])
    weights = tables.summary.query("statistic == 'weight'").set_index("unit")
    assert set(weights["estimate"].nlargest(3).index) == {"0", "1", "2"}
    assert weights.loc["silent", "status"] == "no_spikes"


def test_time_that_was_not_observed_is_missing_and_not_silent():
    exclude = pd.DataFrame({"start": [0, 79], "stop": [9, 200], "unit": [None, "0"]})
    summary = analyse(recording(exclude=exclude), **KEYS, bin_width=0.3).summary
    row = summary.query("statistic == 'accuracy'").iloc[0]
    assert (row["n"], row["flags"]) == (55, "missing_filled,trials_dropped")
    assert summary.query("unit == '0'")["n"].tolist() == [35]


def test_a_trial_in_no_group_is_said_to_be_dropped():
    day = recording()
    day.trials.loc[0, "half"] = None
    scores = analyse(day, **KEYS, by="half").summary.query("statistic == 'accuracy'")
    assert scores["n"].tolist() == [29, 30]
    assert scores["flags"].str.contains("trials_dropped").all()


def test_a_measurement_gets_r_squared_in_each_group():
    summary = analyse(recording(), **KEYS | {"label": "heading", "by": "half"}).summary
    rows = summary.query("recommended")
    assert rows[["statistic", "group", "flags"]].to_numpy().tolist() == [
        ["r_squared", half, "maybe_an_angle"] for half in ("early", "late")
    ]
    assert "In day (late), heading was decoded from 6 units" in findings(summary, label="heading")


def test_one_block_of_each_label_gets_advice_and_no_p():
    summary = analyse(recording(), **KEYS | {"label": "half"}).summary
    assert summary["p"].isna().all()
    assert "Interleave the conditions" in findings(summary, label="half")


def test_a_table_of_labellings_is_enumerated(tmp_path):
    sides = np.random.default_rng(2).choice(["left", "right"], (60, 49))
    pd.DataFrame(sides).add_prefix("run").to_csv(path := tmp_path / "others.csv", index=False)
    row = analyse(recording(), **KEYS, null_model=str(path)).summary.iloc[0]
    assert (row["p"], row["null_model"]) == (1 / 50, "labellings")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"label": "sid"}, "label: trials has no column 'sid'"),
        ({"folds": "run"}, "folds: trials has no column 'run'"),
        ({"folds": "1"}, "2 or more"),
        ({"bin_width": 0.25}, "must divide"),
        ({"continuous": True}, "must hold finite numbers"),
    ],
)
def test_bad_settings_are_explained(keys, message):
    with pytest.raises(InputError, match=message):
        analyse(recording(), **KEYS | keys)


def test_scikit_learns_folds_in_a_column_give_its_accuracy(data, tmp_path):
    m1 = ingested(tmp_path, **public_data.hatsopoulos(data)["m1"])
    order = np.random.RandomState(0).permutation(158)
    trials = m1.trials.assign(fold=np.repeat(range(5), [32, 32, 32, 31, 31])[order.argsort()])
    m1 = Recording.from_data(responses=m1.responses, trials=trials)
    keys = {"label": "direction", "folds": "fold", "penalty": 100, "resamples": 20}
    row = analyse(m1, method="decoding", **keys).summary.iloc[0]
    assert (row["statistic"], row["estimate"]) == ("accuracy", pytest.approx(0.651008, abs=5e-7))


def test_the_curves_keep_the_users_numbers_for_trials_and_folds():
    whole, runs = recording(), np.repeat([7, 0, 3], 20)
    trials = whole.trials.assign(trial=100 + 2 * np.arange(60), run=runs, day=runs.astype(str))
    trials["day"] = "day " + trials["day"]
    spikes = {unit: whole.spike_times(unit) for unit in whole.unit_ids}
    own = Recording.from_data(spikes=spikes, trials=trials)
    for folds, column in (("run", "estimate"), ("day", "term")):
        curves = analyse(own, **KEYS, folds=folds).curves.sort_values("x")
        assert curves.query("curve == 'fold'")[column].tolist() == trials[folds].tolist()
        for name in ("fold", "prediction"):
            assert curves.loc[curves["curve"] == name, "x"].tolist() == trials["trial"].tolist()
