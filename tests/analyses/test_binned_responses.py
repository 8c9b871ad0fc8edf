"""Counts in time bins give what the spikes behind them give."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from support import ingested

from spikeboot import InputError, Recording, analyse
from spikeboot.analyses.core.settings import ResponseSettings
from spikeboot.analyses.shared.trials import trial_responses
from spikeboot.files import read_json

RNG = np.random.default_rng(3)
COUNTS = RNG.poisson(RNG.gamma(4, 0.25, (2, 4, 1, 5)), (2, 4, 20, 5)).astype(float)
"""Unit x direction x 50 ms bin, from 0.2 s before the trial's start, x repeat."""
BY_TRIAL = COUNTS.transpose(0, 1, 3, 2).reshape(2, 20, 20)
STARTS = np.round(-0.2 + 0.05 * np.arange(20), 3)
ANGLES = [0, 90, 180, 270]
AXES = {"axes": ["unit", "direction", "time", "repeat"], "labels": {"direction": ANGLES}}
CLOCK = {"rate": 20, "start": -0.2}


@pytest.fixture
def read(tmp_path):
    def read(counts=COUNTS, others=None, **options):
        savemat(tmp_path / "a.mat", {"counts": counts, "t": 1000 * STARTS})
        source = {"path": str(tmp_path / "a.mat"), "variable": "counts", **AXES, **options}
        return ingested(tmp_path, responses=source, **others or {})

    return read


def cautions(folder):
    return " ".join(read_json(folder / "ingested/ingest.json")["tables"]["responses"]["cautions"])


def rates(recording, **settings):
    settings = ResponseSettings(method="any", **settings)
    return trial_responses(recording, recording.unit_ids, settings).values


def long_form():
    unit, trial, place = np.indices(BY_TRIAL.shape).reshape(3, -1)
    columns = {"unit": unit + 1, "trial": trial + 1, "time": STARTS[place]}
    return pd.DataFrame(columns | {"value": BY_TRIAL.ravel()})


def as_spikes():
    start = 2.0 * np.arange(20)
    bins = (start[:, None] + STARTS).ravel()
    spikes = {
        str(number): np.repeat(bins, unit.ravel().astype(int))
        + RNG.uniform(0, 0.05, int(unit.sum()))
        for number, unit in enumerate(BY_TRIAL, start=1)
    }
    trials = {"start": start - 0.2, "stop": start + 0.8, "cue": start}
    trials = pd.DataFrame(trials | {"direction": np.repeat(ANGLES, 5)})
    return Recording.from_data(spikes=spikes, trials=trials)


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "tuning", "window": [0.1, 0.5]},
        {"method": "information", "stimulus": "direction", "window": [0.1, 0.5]},
        {"method": "bootstrap", "window": [-0.2, 0.8], "bin_width": 0.1},
        {"method": "bootstrap", "window": [0, 0.3], "statistic": "fano_factor"},
        {"method": "permutation", "window": [0, 0.5], "baseline": [-0.2, 0]},
    ],
    ids=lambda settings: settings["method"],
)
def test_a_method_gives_what_it_gives_for_the_spikes(read, settings):
    settings = settings | {"resamples": 50, "check_convergence": False}
    if settings["method"] in ("tuning", "information"):
        settings |= {"null_model": "shuffle"}  # Only the spikes' directions are blocks in time.
    binned, spikes = (
        analyse(read(**CLOCK), **settings),
        analyse(as_spikes(), align="cue", **settings),
    )
    shown = ["unit", "statistic", "estimate", "n", "status"]
    pd.testing.assert_frame_equal(binned.summary[shown], spikes.summary[shown])
    np.testing.assert_allclose(binned.curves["estimate"], spikes.curves["estimate"])


def test_every_form_gives_the_same_counts(read, tmp_path):
    def from_text(frame, **options):
        frame.to_csv(tmp_path / "a.csv", index=False)
        return ingested(tmp_path, responses={"path": str(tmp_path / "a.csv"), **options})

    in_ms = long_form().assign(time=lambda frame: 1000 * frame["time"])
    trials = pd.DataFrame({"trial": range(1, 21)})
    for make in (
        lambda: read(**CLOCK),
        lambda: read(columns={"time": "t"}, time_unit="ms"),
        lambda: read(labels={"direction": ANGLES, "time": STARTS.tolist()}),
        lambda: read(20 * COUNTS, **CLOCK),
        lambda: from_text(long_form()),
        lambda: from_text(in_ms, time_unit="ms"),
        lambda: from_text(in_ms.rename(columns={"time": "Time (ms)"})),
        lambda: Recording.from_data(responses=long_form().sample(frac=1), trials=trials),
    ):
        recording = make()
        assert recording.responses["value"].sum() == COUNTS.sum()
        assert (
            rates(recording, window=(0, 0.25)).tolist() == (4 * BY_TRIAL[..., 4:9].sum(2)).tolist()
        )
        assert rates(recording).tolist() == BY_TRIAL.sum(axis=2).tolist()


@pytest.mark.parametrize("timed", [False, True])
def test_align(read, tmp_path, timed):
    places, start = np.arange(20) % 4, 3000 * np.arange(20) * timed
    trials = {"trial": [f"{a}/{r}" for a in ANGLES for r in range(1, 6)], "go": start + 50 * places}
    trials |= {"start": start, "stop": start + 800} if timed else {}
    pd.DataFrame(trials | {"late": trials["go"] + 7 * places}).to_csv(
        tmp_path / "t.csv", index=False
    )
    source = {"path": str(tmp_path / "t.csv"), "time_unit": "ms", "events": ["go", "late"]}
    recording = read(others={"trials": source}, **CLOCK)
    expected = BY_TRIAL[:, np.arange(20), 4 + places] * 20
    np.testing.assert_allclose(rates(recording, window=(0, 0.05), align="go"), expected)
    with pytest.raises(InputError, match=r"In trial 0/2, `align` is at 0\.057 s.*round the events"):
        rates(recording, window=(0, 0.05), align="late")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": [0.02, 0.48]}, r"The nearest is \[0, 0\.5\]"),
        ({"window": [0.11, 0.12]}, r"The nearest is \[0\.1, 0\.15\]"),
        ({"window": [100, 200]}, r"outside the responses' bins, of 0\.05 s from -0\.2 to 0\.8 s"),
        ({"window": [0, 0.6], "bin_width": 0.12}, r"bin_width: .* divides the window is 0\.1\."),
    ],
)
def test_a_window_off_the_bins_is_refused(read, settings, message):
    with pytest.raises(InputError, match=message):
        analyse(read(**CLOCK), method="bootstrap", **settings)


def test_a_missing_bin_spoils_only_the_windows_that_hold_it(read):
    counts = COUNTS.copy()
    counts[0, 0, 15:, 1] = np.nan
    recording = read(counts, **CLOCK)
    assert not np.isnan(rates(recording, window=(0, 0.5))).any()
    assert np.argwhere(np.isnan(rates(recording, window=(0, 0.6)))).tolist() == [[0, 1]]
    with pytest.raises(InputError, match="window: add it, since unit '1' lacks some bins"):
        rates(recording)


def test_an_axis_says_what_it_became(read, tmp_path):
    assert rates(read()).tolist() == BY_TRIAL.sum(axis=2).tolist()
    assert "the sum over the axis `time`" in cautions(tmp_path)
    for name in ("bin", "k"):
        assert len(read(axes=["unit", "direction", name, "repeat"]).trials) == 400
        assert f"20 places on the axis '{name}' became a trial" in cautions(tmp_path)
    read(**CLOCK)
    assert not cautions(tmp_path)
    read(labels={"direction": ANGLES, "time": (STARTS + 0.025).tolist()})
    assert "add `shift: -0.025`" in cautions(tmp_path)


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "tuning"},
        {"method": "tuning_comparison", "condition": "repeat", "levels": [1, 2]},
        {"method": "information", "stimulus": "direction"},
        {"method": "clustering", "condition": "direction"},
        {"method": "bootstrap"},
        {"method": "permutation", "group": "direction", "levels": [0, 90]},
    ],
    ids=lambda settings: settings["method"],
)
def test_responses_without_times_refuse_every_key_about_time(read, settings):
    recording = read()
    keys = {"window": [0, 1], "align": "direction", "bin_width": 0.1, "baseline": [-1, 0]}
    for key, value in keys.items():
        with pytest.raises(InputError, match=key):
            analyse(recording, **settings, **{key: value})


def test_a_time_that_only_describes_the_trial_makes_no_bins(tmp_path):
    (tmp_path / "a.csv").write_text("trial,unit,time,value\n1,a,10.5,3\n2,a,17,4\n")
    recording = ingested(tmp_path, responses=str(tmp_path / "a.csv"))
    assert recording.trials["time"].tolist() == [10.5, 17]
    assert rates(recording).tolist() == [[3, 4]]


@pytest.mark.parametrize(
    ("times", "message"),
    [([0, 0.1, 0.25, 0, 0.1, 0.25], "evenly spaced"), (range(6), "runs on from one trial")],
)
def test_times_that_are_no_bins(tmp_path, times, message):
    frame = pd.DataFrame({"trial": [1, 1, 1, 2, 2, 2], "unit": "a", "time": times, "value": 1})
    frame.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match=message):
        ingested(tmp_path, responses=str(tmp_path / "a.csv"))


def test_exclude_acts_on_responses(read):
    trials = {"every": 2, "count": 20, "duration": 0.8}
    others = {"trials": trials, "exclude": [[2.6, 2.7], {"unit": "2", "start": 38}]}
    recording = read(BY_TRIAL, others, axes=["unit", "trial", "time"], labels={}, **CLOCK)
    assert np.argwhere(np.isnan(rates(recording))).tolist() == [[0, 1], [1, 1], [1, 19]]
    assert np.argwhere(np.isnan(rates(recording, window=(0, 0.5)))).tolist() == [[1, 19]]
    untimed = rates(read(others={"exclude": [{"unit": "2"}]}))
    assert np.isnan(untimed).mean(axis=1).tolist() == [0, 1]
    with pytest.raises(InputError, match="exclude: the trials have no times"):
        rates(read(others={"exclude": [[1, 2]]}))
