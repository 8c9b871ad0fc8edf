"""Options that are sound alone, where they meet."""

import numpy as np
import pandas as pd
import pytest

from spikeboot import Recording
from spikeboot.analyses.shared.selection import spelled_alike
from spikeboot.analyses.shared.trials import window_flags
from spikeboot.recording.observed import Intervals, holding_ends

SPIKES = "unit,time\n1,0.5\n1,2.5\n2,0.5\n2,2.5\n"
UNIX = 1.7e9


def test_exclude_may_name_a_unit_that_is_not_selected(lab):
    spikes = {"path": SPIKES, "select": ["1"]}
    recording = lab.read(spikes=spikes, exclude="unit,start,stop\n2,0,1\n1,2,3\n")
    assert recording.unit_ids == ["1"]
    assert recording.observed_spikes("1").tolist() == [0.5]


@pytest.mark.parametrize("missing", ["", "NA", "NaN"])
def test_exclude_as_pandas_r_and_matlab_write_it(lab, missing):
    recording = lab.read(spikes=SPIKES, exclude=f"start,stop,unit\n0,1,{missing}\n2,3,2.0\n")
    assert [recording.observed_spikes(unit).tolist() for unit in "12"] == [[2.5], []]


def test_exclude_joins_columns_of_ids_as_spikes_do(lab):
    columns = {"columns": {"unit": ["tt", "cell"]}}
    recording = lab.read(
        spikes={"path": "tt,cell,time\n1,1,0.5\n2,1,0.5\n", **columns},
        exclude={"path": "tt,cell,start,stop\n2,1,0,1\n", **columns},
    )
    assert [len(recording.observed_spikes(unit)) for unit in ("1/1", "2/1")] == [1, 0]


def test_an_empty_time_in_memory_is_the_recordings_end():
    exclude = pd.DataFrame({"start": [2], "stop": [np.nan], "unit": [7]})
    recording = Recording.from_data(spikes={7: [1, 3]}, exclude=exclude)
    assert recording.observed_spikes("7").tolist() == [1]


def test_exclude_that_leaves_nothing_out_is_reported(lab):
    lab.read(spikes=SPIKES, exclude="start,stop\n400,600\n0.4,0.6\n")
    assert "1 of the 2 stretches in `exclude` lie outside" in lab.cautions("spikes")
    lab.read(table="a,b\n1,2\n", exclude="start,stop\n400,600\n")
    assert "no source has any" in lab.cautions("table")


def test_a_channel_name_in_both_emg_and_signals(lab):
    np.save("a.npy", np.ones((1000, 2)))
    source = {"path": "a.npy", "rate": 1000}
    recording = lab.read(emg=source, signals=source, exclude="start,stop,channel\n0,0.1,2\n")
    assert recording.channels == ["1", "2"]
    assert "`emg` also has channels called 1, 2" in lab.cautions("signals")
    assert np.isnan([recording.emg.read("2"), recording.signals.read("2")]).sum() == 200


def test_a_last_spike_stays_observed_once_shifted():
    for time in np.random.default_rng(0).uniform(0, 10, 50):
        assert Intervals.of(holding_ends([-1, time], np.array([time])) + 5000).holds(time + 5000)


def test_trials_that_touch_on_a_unix_clock(lab):
    rows = "".join(f"{UNIX + 0.3 * i:.1f},0.3\n" for i in range(30))
    spikes = "unit,trial,time\n" + "".join(f"1,{i + 1},0\n1,{i + 1},0.1\n" for i in range(30))
    recording = lab.read(
        spikes={"path": spikes, "time_reference": "trial"}, trials="start,duration\n" + rows
    )
    assert not lab.cautions("trials")
    assert not window_flags(recording, recording.trials["start"].to_numpy() + 0.1, (-0.1, 0.2))


def test_excluded_samples_on_a_unix_clock(lab):
    np.save("a.npy", np.ones(1000))
    rows = "".join(f"{UNIX + i / 10:.1f},{UNIX + i / 10 + 0.01:.2f}\n" for i in range(10))
    emg = {"path": "a.npy", "rate": 1000, "start": UNIX}
    recording = lab.read(emg=emg, exclude="start,stop\n" + rows)
    missing = np.isnan(recording.emg.read(recording.channels[0]))
    np.testing.assert_array_equal(missing, np.arange(1000) % 100 < 10)


@pytest.mark.parametrize("also", [{}, {"unit": ["a", "b"]}])
def test_keep_on_a_field_of_the_path_ignores_case(lab, also):
    for name in ("Left_a", "left_b", "right_c"):
        lab.write(f"{name}.txt", "0.5\n")
    source = {"path": "{side}_{unit}.txt", "keep": {"side": "LEFT", **also}}
    assert list(lab.trains(source)) == ["a", "b"]


@pytest.mark.parametrize("keep", [{"trial": "1-2"}, {"outcome": "hit"}])
def test_trials_whose_spikes_are_not_kept_are_not_silent(lab, keep):
    spikes = "unit,trial,outcome,time\n1,1,hit,0.5\n1,2,hit,0.5\n1,3,miss,0.5\n"
    recording = lab.read(
        spikes={"path": spikes, "time_reference": "trial", "keep": keep},
        trials={"path": "trial,Outcome\n1,Hit\n2,hit\n3,miss\n", "every": 1},
    )
    assert recording.observed("1").covers([0, 1, 2], [1, 2, 3]).tolist() == [True, True, False]
    assert not lab.cautions("spikes")


def test_labels_of_several_recordings_get_one_spelling():
    labels = spelled_alike(pd.Series(["Left", "left", "left", None, "right"], name="label"))
    assert labels.fillna("").tolist() == ["left", "left", "left", "", "right"]
