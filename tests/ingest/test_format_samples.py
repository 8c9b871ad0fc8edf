"""Other people's files, against what other readers report for them."""

import shutil
from pathlib import Path

import numpy as np
import public_data
import pytest
from pytest import approx

from spikeboot.files import read_json

NEX = "neo-vendor/File_neuroexplorer_2.nex"
DANDI = "nwb-dandi9/sub_anm00239123_ses_20170627T093549_ecephys_and_ogen.nwb"
SORTER = "text-offline-sorter/E2_R1_DAD_100min_contrastgratings.txt"
SPIKE2_EXPORT = "mat5-spike2-export/kjx127a01@0-20_int16.mat"
NEO_SIGNALS = [
    "neo-vendor/File_spike2_1.smr",
    "spike2py-diaphragm/motor_units.smr",
    "blackrock-nsx/Test_anonymized.ns3",
    "blackrock-nsx/test_BRSMPGRP_raw.ns3",
    "blackrock-nsx/test_NEURALCD_raw.ns3",
    "intan-rhd/sampledata.rhd",
    "abf/17o05027_ic_ramp.abf",
    "abf/File_axon_3.abf",
]


@pytest.fixture(scope="module")
def answers(data):
    return read_json(data / "reader-answers.json")


def assert_units(trains, expected, offset=0.0):
    assert trains.keys() == expected.keys()
    for unit, answer in expected.items():
        assert len(trains[unit]) == answer["n"] - answer["dups"], unit
        assert trains[unit][:3] == approx(np.add(answer["first_s"], offset), abs=1e-6), unit


@pytest.mark.parametrize(
    ("path", "key", "options"),
    [
        (NEX, f"{NEX} [nex5file]", {}),
        (DANDI, None, {}),
        ("nwb-pynapple/A8604-211122.nwb", None, {}),
        ("nwb-2.0b/test_Units.nwb", None, {}),
        ("phy-official", None, {}),
        ("phy-tiny", None, {}),
        ("neurosuite", None, {"select": "0-9"}),
        (SORTER, "text-offline-sorter", {"columns": {"unit": [1, 2], "time": 3}}),
    ],
)
def test_units(lab, data, answers, path, key, options):
    assert_units(lab.trains({"path": data / path} | options), answers[key or path]["units"])


@pytest.mark.parametrize(("path", "part"), [(NEO_SIGNALS[0], 1), (NEO_SIGNALS[1], 0)])
def test_spike2_units_go_by_name_unless_names_repeat(lab, data, answers, path, part):
    expected = {key.split("|")[part]: unit for key, unit in answers[path]["units"].items()}
    assert_units(lab.trains(data / path), expected)


def test_neurosuites_noise_and_multi_unit_clusters_are_left_out(lab, data):
    assert list(lab.trains(data / "neurosuite")) == list("23456789")
    assert lab.notes("spikes")["dropped"]["spikes_of_units_not_kept"] == 38263 + 1095


def test_phy_curation_labels(lab, data):
    assert list(lab.trains({"path": data / "phy-official", "keep": {"group": "good"}})) == ["4"]


@pytest.mark.parametrize("path", NEO_SIGNALS)
def test_vendor_signals(lab, data, answers, path):
    by_channels = {}
    for stream in answers[path]["streams"]:
        names = tuple(name.partition("\0")[0] for name in stream["channels"])
        by_channels.setdefault(names, []).append(stream)
    for names, streams in by_channels.items():
        emg = lab.read(emg={"path": data / path, "channels": list(names)}).emg
        assert emg.channels == list(names)
        assert emg.rate == approx(streams[0]["fs"], rel=1e-9)
        assert lab.notes("emg")["read"]["channel_units"][0] == streams[0]["units"]
        times = np.concatenate([start + np.arange(n) / emg.rate for start, n in emg.segments])
        true = np.concatenate([s["t_start"] + np.arange(s["n"]) / s["fs"] for s in streams])
        np.testing.assert_allclose(times, true, atol=1e-8)
        samples, first = emg.read(names[0]), 0
        for stream in streams:
            physical = np.array(stream["raw_ch0"]) * stream["gain"] + stream["offset"]
            assert samples[first : first + 3] == approx(physical, rel=1e-6)
            first += stream["n"]


@pytest.mark.parametrize("path", NEO_SIGNALS[-2:])
def test_axon_signals_agree_with_pyabf(lab, data, answers, path):
    """But for the starts of version 1 sweeps, which pyabf lays end to end."""
    answer, emg = answers[f"{path} [pyabf]"], lab.read(emg=data / path).emg
    assert lab.notes("emg")["read"]["channel_units"] == answer["units"]
    samples = emg.read(answer["channels"][0])
    assert len(samples) == answer["sweeps"] * answer["n"]
    assert samples[:3] == approx(answer["first"], rel=1e-6)


@pytest.mark.parametrize("path", ["edf/chtypes_edf.edf", "edf/subsecond_starttime.edf"])
def test_edf(lab, data, answers, path):
    answer, emg = answers[f"{path} [pyedflib]"], lab.read(emg=data / path).emg
    assert (len(emg.channels), emg.rate) == (answer["n_ch"], answer["header0"]["sample_frequency"])
    assert emg.segments == [(approx(answer["subsecond_100ns"] / 1e7), answer["n"])]
    assert emg.read(answer["header0"]["label"])[:3] == approx(answer["first"], rel=1e-6)


@pytest.mark.parametrize("channel", ["ContChannel01", "ContChannel02"])
def test_nex_fragments_have_their_true_times(lab, data, answers, channel):
    answer = answers[f"{NEX} [nex5file]"]["continuous"][channel]
    emg = lab.read(emg={"path": data / NEX, "channels": [channel]}).emg
    starts, lengths = zip(*emg.segments, strict=True)
    assert starts == approx(answer["fragment_starts_s"], abs=1e-9)
    assert (emg.rate, sum(lengths), emg.unit) == (answer["fs"], answer["n"], "mV")
    assert emg.read(channel)[:3] == approx(answer["first_mV"])


def test_channels_on_different_clocks_must_be_chosen(lab, data):
    lab.refuses("aren't sampled together.*`channels`", emg=data / NEX)


def test_nwb_trials(lab, data, answers):
    answer, trials = answers[DANDI]["intervals"]["trials"], lab.read(trials=data / DANDI).trials
    assert len(trials) == answer["n"]
    assert trials[["start", "stop"]].iloc[0].tolist() == approx(answer["first"])
    assert set(answer["columns"][2:]) <= set(trials)
    lab.refuses("no trials table.*epochs", trials=data / "nwb-pynapple/A8604-211122.nwb")


def test_one_nwb_signal_stored_five_ways(lab, data, answers):
    path = "nwb-showcase/datatypes.nwb"
    series, signals = answers[path]["series"], []
    for name in (name for name in series if "sine" in name):
        emg = lab.read(emg={"path": data / path, "variable": name}).emg
        assert (emg.rate, emg.segments, emg.unit) == (approx(1000), [(1, 2001)], "V")
        signals.append(emg.read(name))
    np.testing.assert_allclose(signals, [signals[0]] * 5, atol=1e-8)
    assert signals[0][:2] == approx(series["test_volt_s_sine"]["raw"])
    position = lab.read(position={"path": data / path, "variable": "spatial_series_2D"}).position
    assert position[["x", "y"]].to_numpy().ravel()[:3] == approx(series["spatial_series_2D"]["raw"])


def test_old_nwb_files(lab, data):
    emg = lab.read(emg=data / "nwb-2.0b/test_ElectricalSeries.nwb").emg
    assert (emg.rate, emg.segments, emg.read("1")[1], emg.read("2")[0]) == (10, [(0, 10)], 1, 10)
    path = data / "nwb-matnwb/ecephys_tutorial.nwb"
    recording = lab.read(spikes=path, trials=path, signals=path)
    assert sum(len(recording.spike_times(unit)) for unit in recording.unit_ids) == 10
    assert (len(recording.trials), len(recording.signals.channels)) == (3, 10)
    lab.refuses("holds no EMG.*ECoG.*`signals`", emg=path)


def test_delsys(lab, data, answers):
    answer = answers["text-delsys"]
    emg = lab.read(emg=data / "text-delsys/truncated_trigno_sample.csv").emg
    assert (emg.channels, emg.segments) == (answer["emg"], [(0, answer["emg_n"])])
    assert emg.rate == approx(1259.259)
    assert np.flatnonzero(emg.read(emg.channels[0]))[0] == answer["leading_zeros"]
    assert "cut short" in lab.cautions("emg")


def test_opensignals(lab, data, answers):
    answer = answers["text-opensignals"]
    emg = lab.read(emg=data / "text-opensignals/emg_1000_hz_8_16_bits.txt").emg
    assert (emg.rate, emg.segments) == (1000, [(0, answer["shape"][0])])
    for channel, column, zero in zip(emg.channels, (2, 5), (128, 32768), strict=True):
        assert emg.read(channel)[0] == answer["first"][column] - zero
        assert emg.read(channel).mean() == approx(answer["mean"][column] - zero, abs=0.06)


def test_motor_unit_trains_in_matlab(lab, data, answers):
    sources = public_data.openhdemg(data)["vastus"]
    expected = {str(65 + int(u)): one for u, one in answers["openhdemg-vl"]["units"].items()}
    # The answers count from the first sample, and allow for the decomposition's 8-sample delay.
    assert_units(lab.trains(**sources), expected, offset=7 + 8 / 2048)
    assert lab.notes("emg")["read"]["segments"] == [{"start": 7, "length": 66560}]


@pytest.mark.parametrize("path", [SPIKE2_EXPORT, "mat5-spike2-export/BinFreq0MarkAs1.mat"])
def test_spike2_exports_agree_with_scipy(lab, data, path):
    from scipy.io import loadmat

    stored = loadmat(data / path, simplify_cells=True)
    for unit, times in lab.trains(data / path).items():
        one = stored[unit]
        if "times" in one:
            assert times == approx(one["times"])
        else:
            assert times == approx(one["start"] + np.flatnonzero(one["values"]) * one["interval"])
    if eeg := stored.get("EEG"):
        samples = lab.read(emg=data / path).emg.read("EEG")
        np.testing.assert_allclose(samples, eeg["values"] * eeg["scale"] + eeg["offset"], rtol=1e-6)


def test_matlab_73_keeps_matlabs_axes(lab, data):
    source = {"path": data / "mat73/testfile1.mat", "variable": "data.arr_two_three"}
    assert lab.trains(source | {"layout": "columns"}) == {"1": [1, 3, 5], "2": [2, 4, 6]}
    assert lab.trains(data / "mat73/testfile11.mat") == {"1": [1], "2": [2]}


@pytest.mark.parametrize(
    ("name", "units", "spikes", "trials"),
    [
        ("bigelow", 115, None, None),
        ("hatsopoulos", 143, None, 158),
        ("whisker", 1, 966, 17),
        ("stn", 1, None, 50),
        ("place_cell", 1, 220, None),
        ("nelpy", 31, 28829, None),
        ("locust", 7, None, 75),
        ("grasshopper", 1, 929, None),
        ("limblab", 1, 500, 500),
    ],
)
def test_public_recordings(lab, data, name, units, spikes, trials):
    (sources,) = getattr(public_data, name)(data).values()
    recording = lab.read(**sources)
    assert len(recording.unit_ids) == units
    assert spikes is None or lab.notes("spikes")["read"]["spikes"] == spikes
    assert trials is None or len(recording.trials) == trials
    if name == "limblab":
        assert np.sum(recording.emg.read("EMG_PL") == -32768) == 39469


CUT = [
    *(("emg", path) for path in NEO_SIGNALS if "diaphragm" not in path and "rhd" not in path),
    ("emg", "edf/subsecond_starttime.edf"),
    ("emg", "bdf/Newtest17-256.bdf"),
    ("emg", "neuralynx/LAHC1.ncs"),
    ("emg", "c3d/markers_analogs.c3d"),
    ("emg", "brainvision/test_NO.vhdr"),
    ("spikes", "plexon/explore1.plx"),
    ("emg", SPIKE2_EXPORT),
    ("emg", "nwb-2.0b/test_ElectricalSeries.nwb"),
    ("emg", "text-opensignals/emg_1000_hz_8_16_bits.txt"),
    ("spikes", NEO_SIGNALS[0]),
    ("spikes", NEO_SIGNALS[1]),
    ("spikes", NEX),
    ("spikes", DANDI),
    ("spikes", SPIKE2_EXPORT),
    ("spikes", "mat73/testfile11.mat"),
    ("spikes", "phy-official/spike_times.npy"),
    ("spikes", "neurosuite/A2929-200711.res.2"),
    ("spikes", "neurosuite/A2929-200711.clu.2"),
    ("amplifier", "intan-rhd/sampledata.rhd"),
]


@pytest.mark.parametrize(("kind", "path"), CUT)
@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.9])
def test_a_truncated_or_empty_file_gives_no_table(lab, data, kind, path, share):
    folder = shutil.copytree((data / path).parent, "raw", copy_function=shutil.copyfile)
    cut = Path(folder, Path(path).name)
    cut.write_bytes(cut.read_bytes()[: int(cut.stat().st_size * share)])
    source = {"emg": {"path": cut, "channels": ["A-000"]}} if kind == "amplifier" else {kind: cut}
    lab.refuses("raw/", **source)
    assert not Path("ingested").exists()
