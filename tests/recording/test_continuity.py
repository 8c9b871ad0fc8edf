"""Whether the time between trials was recorded, as the spikes show it or the user says."""

import numpy as np
import pandas as pd
import pytest
from support import ingested

from spikeboot import Recording, analyse
from spikeboot.files import read_json
from spikeboot.recording.observed import Intervals


def trials_with(gaps):
    starts = 5 + np.r_[0, np.cumsum(1 + np.asarray(gaps))]
    return pd.DataFrame({"start": starts, "stop": starts + 1})


def poisson(rng, rate, stop):
    return np.sort(rng.uniform(0, stop, rng.poisson(rate * stop)))


def cut(times, trials, margins=(0, 0)):
    return times[Intervals.of(trials + np.array(margins)).holds(times)]


def is_continuous(times, trials):
    return Recording.from_data(spikes={"a": times}, trials=trials).is_continuous


def baseline(recording):
    return analyse(recording, method="bootstrap", window=[-0.5, 0], resamples=99).summary.iloc[0]


@pytest.mark.parametrize(("resting", "evoked"), [(0.3, 0), (20, 0), (0.4, 60), (2, 200)])
@pytest.mark.parametrize("longest_break", [2, 900])
def test_continuous_recordings_are_taken_for_such(resting, evoked, longest_break):
    rng = np.random.default_rng(0)
    for _ in range(20):
        trials = trials_with(np.r_[rng.uniform(1, 3, 40), longest_break, rng.uniform(1, 3, 40)])
        end = trials["stop"].max() + 5
        times = np.r_[poisson(rng, resting, end), cut(poisson(rng, evoked, end), trials)]
        assert is_continuous(times, trials)


def test_trials_that_the_table_leaves_out_do_not_fill_the_gaps():
    rng = np.random.default_rng(0)
    trials = trials_with(np.full(200, 1.0))
    times = cut(poisson(rng, 20, 410), trials)
    kept = trials[rng.random(len(trials)) < 0.3]
    row = baseline(Recording.from_data(spikes={"a": times}, trials=kept))
    assert "window_leaves_trial" in row["flags"]
    assert not row["quotable"]


@pytest.mark.parametrize(
    ("gaps", "margins"),
    [(np.linspace(0.5, 3, 100), (-0.4, 0.4)), (np.full(100, 2.0), (-0.2, 1.4))],
    ids=["some gaps are shorter than the margins", "the margins leave a short hole"],
)
def test_margins_around_trials_do_not_fill_the_gaps(gaps, margins):
    trials = trials_with(gaps)
    assert not is_continuous(
        cut(poisson(np.random.default_rng(0), 20, 320), trials, margins), trials
    )


def test_a_driven_unit_keeps_the_baseline_of_its_first_trial():
    trials = trials_with(np.full(39, 3.0))
    times = np.r_[cut(np.arange(0.001, 170, 0.005), trials), np.arange(6.2, 160, 1.3)]
    assert baseline(Recording.from_data(spikes={"a": times}, trials=trials))["n"] == 40


def test_the_option_continuous_overrides_the_spikes(tmp_path):
    trials, times = trials_with(np.full(19, 1.0)), np.arange(0.025, 50, 0.05)
    trials.to_csv(tmp_path / "t.csv", index=False)

    def read(times, **options):
        np.save(tmp_path / "a.npy", times)
        spikes = {"path": str(tmp_path / "a.npy"), **options}
        return ingested(tmp_path, spikes=spikes, trials=str(tmp_path / "t.csv"))

    assert baseline(read(times, continuous=False))["status"] == "no_trials"
    assert baseline(read(cut(times, trials)))["status"] == "no_trials"
    assert "`continuous: true`" in str(read_json(tmp_path / "ingested/ingest.json"))
    silent = read(cut(times, trials), continuous=True)
    assert silent.is_continuous
    assert silent.observed("a").covers(trials["start"][1:] - 1, trials["start"][1:]).all()


def test_a_file_of_the_trials_alone_is_known_for_one_whichever_are_kept(tmp_path):
    trials = trials_with(np.full(39, 1.0))
    np.save(tmp_path / "a.npy", cut(np.arange(0.025, 90, 0.25), trials))
    trials.assign(side=["left", "right"] * 20).to_csv(tmp_path / "t.csv", index=False)
    kept = {"path": str(tmp_path / "t.csv"), "keep": {"side": "left"}}
    recording = ingested(tmp_path, spikes=str(tmp_path / "a.npy"), trials=kept)
    assert baseline(recording)["status"] == "no_trials"


def test_sampled_trains_need_no_flag_before_their_trials(tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).random((20, 1500)) < 0.02)
    spikes = {"path": str(tmp_path / "a.npy"), "axes": ["trial", "time"], "rate": 1000}
    trials = {"every": 3, "duration": 1, "count": 20}
    row = baseline(ingested(tmp_path, spikes=spikes | {"start": -0.5}, trials=trials))
    assert "window_leaves_trial" not in row["flags"]
    assert row["n"] == 20
