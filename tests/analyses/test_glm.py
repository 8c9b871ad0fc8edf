import numpy as np
import pandas as pd
import public_data
import pytest
import statsmodels.api as sm
import yaml
from support import ingested, result, run_workflow

from spikeboot import Emg, InputError, Recording, analyse
from spikeboot.analyses.glm import text
from spikeboot.analyses.registry import parse_settings
from spikeboot.locations import BUNDLE
from spikeboot.recording.observed import Intervals
from spikeboot.simulate.history import spikes_with_history

STARTS = 10 + 1.5 * np.arange(12)
TRIALS = pd.DataFrame(
    {
        "start": STARTS,
        "stop": STARTS + 1.2,
        "go": STARTS + 0.4 + 0.0137 * np.arange(12),
        "speed": np.sin(np.arange(12)),
        "odour": list("abc") * 4,
    }
)
RNG = np.random.default_rng(0)
SPIKES = {unit: np.sort(RNG.uniform(9, 29, 900)) for unit in "12"} | {"silent": []}
SOUND = RNG.normal(size=50_000).astype(np.float32)
EMG = Emg.from_arrays({"sound": SOUND}, rate=2500, start=9.00003)
RECORDING = Recording.from_data(spikes=SPIKES, trials=TRIALS, emg=EMG)


def run(recording=RECORDING, **settings):
    return analyse(recording, **{"method": "glm", "resamples": 20} | settings)


@pytest.mark.parametrize("between_trials", [True, False])
def test_the_general_model_is_the_one_written_out_from_spike_times(between_trials):
    """Without spikes between the trials, bins whose past precedes the trial are left out."""
    within = Intervals.of(TRIALS[["start", "stop"]]).holds
    spikes = {unit: SPIKES[unit][within(SPIKES[unit]) | between_trials] for unit in "12"}
    tables = run(
        Recording.from_data(spikes=spikes, trials=TRIALS, signals=EMG),
        units=["1"],
        align="go",
        window=[-0.39, 0.41],
        bin_width=0.002,
        pulse_width=0.4,
        history=[0, 0.01, 0.06],
        covariates="speed",
        factors="odour",
        signals={"sound": [0.01, -0.004]},
        coupling=[1, 2],
        coupling_windows=[0.002, 0.02],
    )
    rows, sampled = [], 9.00003 + np.arange(len(SOUND)) / 2500
    for trial in TRIALS.itertuples():

        def count(unit, start, stop, trial=trial):
            return np.diff(spikes[unit].searchsorted([start, stop]))[0]

        for step in range(400):
            t = trial.go - 0.39 + 0.002 * step
            if not between_trials and t - 0.06 < trial.start - 1e-9:
                continue
            spans = [sampled.searchsorted([t - lag, t - lag + 0.002]) for lag in (0.01, -0.004)]
            rows.append(
                [
                    *(count("1", t, t + 0.002), step < 200, step >= 200),
                    *(trial.speed, trial.odour == "b", trial.odour == "c"),
                    *(SOUND[first:stop].mean() for first, stop in spans),
                    count("2", t - 0.02, t - 0.002),
                    *(count("1", t - 0.01, t), count("1", t - 0.06, t - 0.01)),
                ]
            )
    rows = np.array(rows, dtype=float)
    theirs = sm.GLM(rows[:, 0], rows[:, 1:], sm.families.Poisson()).fit()
    ours = tables.summary[tables.summary["statistic"].str.endswith("_fisher")]
    assert ours["term"].tolist() == [
        *("speed", "odour: b vs a", "odour: c vs a", "10 ms", "-4 ms"),
        *("2-20 ms", "0-10 ms", "10-60 ms"),
    ]
    assert ours["estimate"].to_numpy() == pytest.approx(theirs.params[2:], abs=1e-6)
    assert ours["p"].to_numpy() == pytest.approx(theirs.pvalues[2:], abs=1e-4)
    assert (ours["flags"].str.contains("bins_dropped") != between_trials).all()
    curve = tables.curves.query("curve == 'stimulus'")
    assert curve["x"].tolist() == [-0.19, 0.21]
    assert curve["estimate"].to_numpy() == pytest.approx(np.exp(theirs.params[:2]) / 0.002)


def test_a_file_of_trials_alone_shows_no_false_response_at_their_start():
    """The unit bursts, and fires alike before each trial and during it."""
    chances = np.full((300, 500), 0.008)
    trial, step = np.nonzero(spikes_with_history(RNG, chances, [0, 3, 100], [-9, 0.15])[:, 200:])
    starts = 2.0 * np.arange(300)
    recording = Recording.from_data(
        spikes={"1": starts[trial] + (step + 0.5) / 1000},
        trials=pd.DataFrame({"start": starts, "stop": starts + 0.3}),
    )
    curve = run(recording, history=[0, 0.003, 0.1]).curves.query("curve == 'stimulus'")
    assert curve["x"].tolist() == [0.05, 0.15, 0.25]
    assert curve["estimate"].tolist() == pytest.approx([np.nan, 8, 8], rel=0.2, nan_ok=True)
    with pytest.raises(InputError, match="no trial outlasts"):
        run(recording, history=[0, 0.1, 0.3])


@pytest.mark.parametrize("at_rest", [True, False])
@pytest.mark.parametrize("lag", [0.1, -0.1])
def test_a_lag_passes_the_end_of_a_signal_only_where_it_is_at_rest(lag, at_rest):
    values = SOUND[:2000].copy()
    values[:: int(np.sign(lag))][: 10 * at_rest] = 0
    signals = Emg.from_arrays({"sound": values}, rate=100, start=9)
    recording = Recording.from_data(spikes={"1": SPIKES["1"]}, signals=signals)
    row = run(recording, signals={"sound": lag}, history=[], bin_width=0.01).summary.iloc[0]
    inside = np.diff(SPIKES["1"].searchsorted([9 + lag, 29 + lag]))[0]
    assert inside < 900 and row["n"] == (900 if at_rest else inside)
    assert ("signal_padded" if at_rest else "bins_dropped") in row["flags"]


def test_whole_trials_of_unequal_length_count_only_their_own_time():
    trials = pd.DataFrame({"start": [0.0, 1.0], "stop": [0.2, 1.1]})
    spikes = {"1": [0.0, 0.1, 0.15, 0.2, 1.05, 1.1, 1.15]}
    curves = run(Recording.from_data(spikes=spikes, trials=trials), history=[]).curves
    assert curves.query("curve == 'stimulus'")["estimate"].tolist() == pytest.approx([10, 20])


def test_pulses_of_whole_trials_have_an_edge_at_the_event_in_every_group():
    curves = run(units=["1"], align="go", by="odour", pulse_width=0.2).curves
    centres = curves.query("curve == 'stimulus' and abs(x) < 0.4").groupby("group")["x"]
    assert centres.agg(list).tolist() == 3 * [[-0.3, -0.1, 0.1, 0.3]]


def test_a_trial_without_a_group_is_reported_as_dropped():
    trials = TRIALS.assign(odour=TRIALS["odour"].mask(TRIALS.index == 0))
    summary = run(Recording.from_data(spikes=SPIKES, trials=trials), units="1", by="odour").summary
    assert summary["flags"].str.contains("trials_dropped").all()


def test_bins_outside_a_signal_are_left_out():
    emg = Emg(100, [(10.0, 50), (11.5, 120)], ["slow"], lambda _: SOUND[:170])
    recording = Recording.from_data(spikes=SPIKES, trials=TRIALS, emg=emg)
    row = run(recording, units=["1"], signals={"slow": 0}, pulse_width=None).summary.iloc[0]
    assert row["n"] == np.diff(SPIKES["1"].searchsorted([10, 10.5, 11.5, 12.7]))[::2].sum()
    assert "bins_dropped" in row["flags"]


def test_every_unit_keeps_its_rows_and_its_own_numbers():
    trials = TRIALS.assign(speed=TRIALS["speed"].mask(TRIALS.index == 0))
    recording = Recording.from_data(spikes=SPIKES, trials=trials)
    every, alone = (run(recording, by="odour", covariates="speed", units=u) for u in (None, "2"))
    summary = every.summary
    assert summary.groupby(["unit", "group"]).size().nunique() == 1
    assert set(summary.query("unit == 'silent'")["status"]) == {"no_spikes"}
    assert set(summary[summary["flags"].str.contains("trials_dropped")]["group"]) == {"a"}
    same = summary.query("unit == '2'").reset_index(drop=True)
    pd.testing.assert_frame_equal(
        same.drop(columns="q"), alone.summary.drop(columns="q"), check_dtype=False
    )
    words = {*summary["statistic"], *summary["status"], *",".join(summary["flags"]).split(",")}
    assert words - {"ok", "", "q_undecided"} <= text.GLOSSARY.keys()


def test_findings_count_each_unit_once_and_say_which_way():
    extra = np.concatenate([RNG.uniform(start, start + 1.2, 200) for start in STARTS[1::3]])
    spikes = SPIKES | {"1": np.sort([*SPIKES["1"], *extra])}
    settings = {"method": "glm", "factors": "odour", "pulse_width": None, "resamples": "auto"}
    summary = run(Recording.from_data(spikes=spikes, trials=TRIALS), **settings).summary
    first, second, *_ = text.findings(summary, parse_settings(settings))
    assert first.endswith("b vs a' in 1 of 2 units (q < 0.05): it rose in 1.")
    assert second.endswith("c vs a' in 0 of 2 units (q < 0.05).")
    doubtful = text.findings(summary.assign(quotable=False), parse_settings(settings))
    assert doubtful[0].startswith("It can't be said whether the rate depended on")


def test_auto_draws_until_everything_has_converged():
    tables = run(
        units=["1"], pulse_width=0.4, history=[0, 0.02], resamples="auto", limits="parametric"
    )
    assert tables.summary["converged"].all()
    assert {"stimulus", "history", "ks"} <= set(tables.convergence["statistic"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"history": [0.01, 0.005]}, "increasing window edges"),
        ({"pulse_width": 0.0125}, "pulse_width: 0.0125 s is not in whole bins"),
        ({"covariates": "odour"}, "belongs under `factors`"),
        ({"factors": "odor"}, "Did you mean 'odour'"),
        ({"signals": {"sund": 0}}, "Did you mean 'sound'"),
        ({"history": [0, 5, 10]}, "Give the edges in seconds"),
        ({"coupling_windows": [0, 0.01]}, "does nothing without `coupling`"),
        ({"null_model": "shift"}, "does nothing without `covariates`"),
        ({"behaviour": "sond"}, "Did you mean 'sound'"),
        ({"behaviour": {"sound": {"degree": 2, "knots": 5}}}, "`degree` for a polynomial"),
        ({"folds": 2}, "3 or more"),
        ({"coupling": "3"}, "has no unit '3'"),
        ({"window": [0, 9000]}, "in seconds"),
        ({"window": [0, 11], "pulse_width": 0.001}, "11,000 pulses"),
        ({"window": [0, 0.0005]}, "longer than the times"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        run(**settings)


def test_the_subthalamic_unit_of_kramer_and_eden(data, tmp_path):
    recording = ingested(tmp_path, **public_data.stn(data)["stn"])
    model = {"align": "cue", "window": [-1, 1], "pulse_width": 1, "history": []}
    tables = run(recording, **model, covariates="direction")
    rows = tables.summary.set_index("statistic")["estimate"]
    planning, moving = np.log(tables.curves.query("curve == 'stimulus'")["estimate"] / 1000)
    found = [planning, moving - planning, rows["covariate"]]
    assert found == pytest.approx([-3.0228, 0.3441, -0.5090], abs=5e-5)
    assert rows["deviance"] == pytest.approx(28293, abs=0.5)


@pytest.mark.slow
def test_the_whisker_example_from_its_raw_file_to_figures(data, tmp_path):
    examples = yaml.safe_load((BUNDLE / "config/examples.yaml").read_text(encoding="utf-8"))
    settings = examples["analyses"]["whisker_stimulus"] | {"resamples": 200}
    config = {"recordings": public_data.whisker(data), "analyses": {"whisker": settings}}
    run_workflow(tmp_path, config | {"figures": {"vector": "none"}}, "whisker")
    signal = result(tmp_path, "whisker").set_index("statistic").loc["signal"]
    (rate,) = result(tmp_path, "whisker", "curves").query("curve == 'stimulus'")["estimate"]
    assert [np.log(rate / 1000), signal["estimate"]] == pytest.approx([-5.0341, 3.3638], abs=5e-5)
    assert signal["n"] == 966
    assert signal["quotable"]
    assert "poor_fit" in result(tmp_path, "whisker").set_index("statistic")["flags"]["ks"]
    assert (tmp_path / "results/analyses/whisker/figures/glm_whisker_y.png").is_file()
