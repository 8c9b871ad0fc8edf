"""NWB files as pynwb writes them."""

import datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytest import approx

from spikeboot import analyse
from spikeboot.files import read_json
from spikeboot.ingest.readers.exchange import nwb
from spikeboot.ingest.settings import Source

pynwb = pytest.importorskip("pynwb")


@pytest.fixture
def file():
    return session()


def session():
    return pynwb.NWBFile("simulated", "a", datetime.datetime(2024, 1, 1, tzinfo=datetime.UTC))


def save(file, path="a.nwb", **options):
    with pynwb.NWBHDF5IO(path, "w", **options) as out:
        out.write(file)
    return path


def series(name, unit="V", **options):
    options = {"data": np.arange(100) / 100, "rate": 100.0} | options
    return pynwb.TimeSeries(name=name, unit=unit, **options)


def add_electrical(file, data, name="emg", rows=(0, 1), **columns):
    device = file.create_device("amplifier")
    group = file.create_electrode_group("g", description="", location="arm", device=device)
    columns = {"location": ["arm"] * 3} | columns
    for column in set(columns) - {"location"}:
        file.add_electrode_column(column, "")
    for row in zip(*columns.values(), strict=False):
        file.add_electrode(group=group, **dict(zip(columns, row, strict=True)))
    region = file.create_electrode_table_region(list(rows), "")
    one = pynwb.ecephys.ElectricalSeries(name=name, data=data, electrodes=region, rate=100.0)
    file.add_acquisition(one)
    return file


def test_units_trials_and_a_signal_share_one_clock(lab, file):
    file.add_unit_column("site", "where")
    file.add_unit(id=9, spike_times=[1.0, 2.0, 2.0], site="M1")
    file.add_unit(id=4, spike_times=[], site="PMd")
    file.add_trial(id=7, start_time=1.25, stop_time=2.0)
    stamps = np.r_[np.arange(50), np.arange(150, 200)] / 100 + 1
    options = {"conversion": 2.0, "offset": 1.0, "timestamps": stamps, "rate": None}
    file.add_acquisition(series("FDI", "mV", data=np.eye(100)[25], **options))
    path = save(file)
    recording = lab.read(spikes=path, trials=path, emg=path)
    assert recording.units.values.tolist() == [["4", "PMd"], ["9", "M1"]]
    assert recording.spike_times("9").tolist() == [1, 2]
    assert lab.notes("spikes")["dropped"] == {"duplicate_spikes": 1}
    assert recording.trials.values.tolist() == [["7", 1.25, 2]]
    assert (recording.emg.segments, recording.emg.unit) == ([(1, 50), (2.5, 50)], "V")
    assert recording.emg.read("FDI")[24:26] == approx([0.001, 0.003])
    assert lab.trains({"path": path, "time_unit": "ms"})["9"] == [0.001, 0.002]


def steady(file, **units):
    for start in range(0, 40, 2):
        file.add_trial(start_time=float(start), stop_time=start + 1.0)
    times = np.arange(0.05, 40, 0.1)
    for unit, (held, options) in enumerate(units.values()):
        file.add_unit(id=unit, spike_times=times[held(times)], **options)


def rates(recording):
    summary = analyse(recording, method="bootstrap", window=[0, 1], resamples=99).summary
    return summary.groupby("unit")["estimate"].first().tolist()


def test_invalid_times_are_not_silence_in_any_source(lab, file):
    steady(file, only=(lambda t: (t < 10) | (t > 30), {}))
    file.add_invalid_time_interval(10.0, 30.0)
    file.add_acquisition(series("emg", data=np.ones(4000)))
    path = save(file)
    assert rates(lab.read(spikes=path, trials=path)) == approx([10])
    assert np.isnan(lab.read(emg=path).emg.read("emg")).sum() == 2000
    shifted = lab.read(spikes={"path": path, "shift": 5}).observed("0")
    assert (~shifted).pairs.tolist() == [[15, 35]]


def test_each_unit_is_observed_in_its_own_intervals(lab, file):
    steady(
        file,
        lost=(lambda t: t < 12, {"obs_intervals": [[0.0, 10.0]]}),
        held=(lambda t: t > 0, {"obs_intervals": [[0.0, 20.0], [20.0, 40.0]]}),
    )
    path = save(file)
    recording = lab.read(spikes=path, trials=path)
    assert rates(recording) == approx([10, 10])
    assert lab.notes("spikes")["read"]["in_unobserved_time"] == 20
    assert "obs_intervals" not in lab.cautions("spikes")


def test_columns_are_kept_or_named_as_left_out(lab, file):
    file.add_trial_column("stim", "")
    file.add_trial_column("stim_index", "")
    for name in ("licks", "reward"):
        file.add_trial_column(name, "", index=True)
    common = {"stim": "a", "stim_index": 3}
    file.add_trial(0.0, 1.0, tags=["x", "y"], licks=[0.1, 0.2], reward=[0.5], **common)
    file.add_trial(2.0, 3.0, tags=["x"], licks=[2.1], reward=[], **common)
    file.add_unit(spike_times=[0.5], waveform_mean=np.zeros(4))
    path = save(file)
    trials = lab.read(trials=path, spikes=path).trials
    assert trials.loc[0, ["stim", "stim_index", "tags", "reward"]].tolist() == ["a", 3, "x,y", 0.5]
    assert np.isnan(trials["reward"][1])
    assert "left out: licks" in str(lab.notes("trials")["assumed"])
    assert "left out: waveform_mean" in str(lab.notes("spikes")["assumed"])


@pytest.mark.parametrize("column", ["label", "channel_name", "location"])
def test_channels_go_by_their_electrodes_names(lab, file, column):
    labels = {column: ["APB", "ADM", "FDI"]}
    path = save(add_electrical(file, np.tile([1.0, 2.0], (9, 1)), rows=(2, 0), **labels))
    assert lab.read(emg=path).emg.channels == ["FDI", "APB"]
    emg = lab.read(emg={"path": path, "channels": ["APB", "FDI"]}).emg
    assert (emg.read("APB")[0], emg.read("FDI")[0]) == (2, 1)
    lab.refuses("holds no 'left'", emg={"path": path, "channels": ["left", "right"]})
    renamed = {"path": path, "select": ["APB"], "channels": ["thumb"]}
    assert lab.read(emg=renamed).emg.read("thumb")[0] == 2


def test_counts_stored_as_volts_get_a_caution(lab, file):
    path = save(add_electrical(file, np.tile(np.int16([19997, 2]), (9, 1))))
    assert lab.read(emg={"path": path, "channels": ["FDI", "APB"]}).emg.read("FDI")[0] == 19997
    assert "19,997 V" in lab.cautions("emg")
    assert "names them in order" in str(lab.notes("emg")["assumed"])
    lab.read(emg={"path": path, "gain": 0.195, "unit": "uV"})
    assert not lab.cautions("emg")


@pytest.mark.parametrize(
    ("name", "unit"),
    [("running", "cm/s"), ("muscle", "mm"), ("ElectricalSeriesLFP", "V"), ("lick_1", "V")],
)
def test_another_signal_is_never_taken_for_emg(lab, file, name, unit):
    file.add_acquisition(series(name, unit))
    file.add_stimulus(series("command"))
    path = save(file)
    lab.refuses("holds no EMG.*`signals`", emg=path)
    assert {kind for kind, _ in nwb.catalogue(Source(path=path)).values()} == {"signals"}
    assert lab.read(signals={"path": path, "variable": name}).signals.channels == [name]
    assert not lab.cautions("signals")
    lab.read(emg={"path": path, "variable": name})
    assert "doesn't look like EMG" in lab.cautions("emg")


def test_the_probe_is_not_emg_and_the_emg_is_found_beside_it(lab, file):
    add_electrical(file, np.zeros((9, 2)), "ElectricalSeries", location=["CA1", "CA1"])
    file.add_unit(spike_times=[0.05])
    lab.refuses("its electrodes are in CA1", emg=save(file))
    other = session()
    for name in ("LFP", "aux", "EMG_biceps"):
        other.add_acquisition(series(name))
    assert lab.read(emg=save(other)).emg.channels == ["EMG_biceps"]


@pytest.mark.parametrize("whole_series", [True, False])
def test_a_series_linked_from_another_file_is_read_and_hashed(lab, file, whole_series):
    Path("raw").mkdir()
    save(add_electrical(session(), np.ones((9, 2)), label=["FDI", "APB"]), "raw/data.nwb")
    file.add_unit(spike_times=[0.05])
    manager = pynwb.get_manager()
    with pynwb.NWBHDF5IO("raw/data.nwb", "r", manager=manager) as stored:
        linked = stored.read().acquisition["emg"]
        file.add_acquisition(linked if whole_series else series("emg", data=linked.data))
        path = save(file, "raw/a.nwb", manager=manager)
    emg = lab.read(emg=path).emg
    assert emg.channels == (["FDI", "APB"] if whole_series else ["1", "2"])
    assert emg.read(emg.channels[1]).tolist() == [1] * 9
    assert list(read_json(Path("ingested/ingest.json"))["inputs"]) == [path, "raw/data.nwb"]
    Path("raw/data.nwb").unlink()
    lab.refuses("is kept in 'data.nwb', which is missing", emg=path)
    assert lab.trains(path) == {"0": [0.05]}


def test_a_virtual_dataset_without_its_file_is_not_zeros(lab, file):
    file.add_acquisition(series("emg"))
    with h5py.File(save(file), "r+") as stored, h5py.File("part.h5", "w") as part:
        layout = h5py.VirtualLayout((100,), float)
        layout[:] = h5py.VirtualSource(part.create_dataset("x", data=np.ones(100)))
        del stored["acquisition/emg/data"]
        stored.create_virtual_dataset("acquisition/emg/data", layout)
    assert lab.read(emg="a.nwb").emg.read("emg").sum() == 100
    assert Source(path="a.nwb").files() == [Path("a.nwb"), Path("part.h5")]
    Path("part.h5").unlink()
    lab.refuses("is kept in 'part.h5'", emg="a.nwb")


def test_a_real_file_keeps_spikes_on_the_ends_of_its_intervals(lab, data):
    recording = lab.read(spikes=data / "nwb-2.0b/test_Units.nwb")
    assert recording.observed("0").pairs.ravel() == approx([0, 1, 2, 3])
    assert [len(recording.observed_spikes(unit)) for unit in "01"] == [3, 3]
