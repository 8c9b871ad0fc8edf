"""Small inputs that have tripped other tools, from the file to the result."""

import h5py
import numpy as np
import pytest
from pytest import approx

from spikeboot import analyse
from spikeboot.analyses.core.settings import ResponseSettings
from spikeboot.analyses.shared.trials import trial_responses


def ramp(*stretches):
    """EMG at 1 kHz whose value is the time since its first sample."""
    times = np.concatenate([np.arange(a * 1000, b * 1000) / 1000 for a, b in stretches])
    text = "time,FDI\n" + "".join(f"{t:.3f},{t - times[0]:.3f}\n" for t in times)
    return {"path": text, "rectified": True}


def triggered(recording):
    """The number of spikes used, and their average at lag 0."""
    tables = analyse(recording, method="postspike", resamples=20, check_convergence=False)
    row = tables.summary.query("statistic == 'ssa'").iloc[0]
    spta = tables.curves.query("curve == 'spta'")
    return row["n"], spta.loc[spta["x"].abs().idxmin(), "estimate"]


def test_unsorted_padded_and_repeated_spikes(lab):
    assert lab.trains("unit,time\na,2\na,NaN\na,1\na,1\na,\n") == {"a": [1, 2]}
    assert lab.notes("spikes")["dropped"] == {"missing_times": 2, "duplicate_spikes": 1}
    assert lab.notes("spikes")["read"]["out_of_order"] == 1


@pytest.mark.parametrize(
    "other", [{"trials": "start,stop\n0,3\n"}, {"emg": ramp((0, 3))}], ids=list
)
@pytest.mark.parametrize(
    ("times", "options", "seconds"),
    [
        ("1500\n2500\n", {"time_unit": "ms"}, [1.5, 2.5]),
        ("30000\n60000\n", {"time_unit": "samples", "rate": 30000}, [1, 2]),
    ],
)
def test_times_that_are_not_seconds(lab, other, times, options, seconds):
    lab.refuses(r"spikes\.csv.*time_unit", spikes=times, **other)
    assert lab.trains({"path": times} | options, **other) == {"spikes": seconds}


def test_times_that_restart(lab):
    spikes, trials = "unit,trial,time\n1,1,1\n1,1,2\n1,2,0.1\n1,2,0.2\n", "start,stop\n0,3\n10,13\n"
    lab.refuses("time_reference", spikes=spikes, trials=trials)
    trains = lab.trains({"path": spikes, "time_reference": "trial"}, trials=trials)
    assert trains == {"1": [1, 2, 10.1, 10.2]}


def test_a_signal_that_starts_late(lab):
    assert triggered(lab.read(spikes="28.5\n", emg=ramp((28, 29)))) == (1, approx(0.5))


def test_no_snippet_spans_a_gap(lab):
    recording = lab.read(spikes="0.999\n1.5\n2.5\n", emg=ramp((0, 1), (2, 3)))
    assert triggered(recording) == (1, approx(2.5))


def test_spikes_outside_the_signal_are_kept_and_counted(lab):
    recording = lab.read(spikes="-2\n-0.1\n0.5\n4\n", emg=ramp((0, 1)))
    assert recording.spike_times("spikes").tolist() == [-2, -0.1, 0.5, 4]
    assert lab.notes("spikes")["read"]["outside_emg"] == 3
    assert triggered(recording) == (1, approx(0.5))


def test_a_spike_at_a_windows_stop_is_outside_it(lab):
    recording = lab.read(spikes="0.1\n0.3\n", trials="start,stop\n0.1,1\n")
    settings = ResponseSettings(method="tuning", window=(0, 0.2))
    assert trial_responses(recording, ["spikes"], settings).values.tolist() == [[5]]


def test_integers_do_not_overflow(lab):
    np.save("emg.npy", np.array([-32768, -32000, 32767], np.int16))
    emg = lab.read(emg={"path": "emg.npy", "rate": 10, "channels": ["FDI"]}).emg
    assert np.abs(emg.read("FDI"))[0] == 32768
    emg = lab.read(emg={"path": "emg.npy", "rate": 10, "offset": -1000}).emg
    assert emg.read("1").tolist() == [-33768, -33000, 31767]


def test_nwb_channel_conversion_comes_before_the_offset(lab):
    with h5py.File("emg.nwb", "w") as file:
        series = file.create_group("acquisition/emg")
        series.create_dataset("data", data=np.ones((4, 2), np.int16)).attrs["offset"] = 3.0
        series.create_dataset("starting_time", data=0.0).attrs["rate"] = 10.0
        series["channel_conversion"] = [2.0, 4.0]
    emg = lab.read(emg="emg.nwb").emg
    assert (emg.read("1")[0], emg.read("2")[0]) == (5, 7)


def test_silent_units_keep_their_rows(lab):
    trials = "start,stop,direction\n" + "".join(f"{i},{i + 1},{i % 4 * 90}\n" for i in range(12))
    spikes = "unit,time\nlate,0.9\nempty,\n" + "".join(f"a,{i}.1\n" for i in range(11))
    recording = lab.read(spikes=spikes, trials=trials, units="unit\na\nlisted\nlate\nempty\n")
    tables = analyse(
        recording, method="tuning", direction="direction", window=[0, 0.5], resamples=50
    )
    status = tables.summary.query("statistic == 'concentration'").groupby("unit")["status"].first()
    assert status.to_dict() == {"a": "ok"} | dict.fromkeys(["late", "empty", "listed"], "no_spikes")
