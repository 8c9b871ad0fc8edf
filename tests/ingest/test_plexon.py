"""Plexon's .plx, and NeuroExplorer's files, which often come from one."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from neo.rawio import PlexonRawIO
from neo.rawio import plexonrawio as layouts
from nex5file.filedata import FileData
from nex5file.writer import Writer
from pytest import approx

from spikeboot.ingest.acquisition.pauses import note_pauses, recorded_between
from spikeboot.ingest.handover import Notes

START, STOP, STROBED = 258, 259, 257


def record(layout, **fields):
    array = np.zeros(1, layout)
    for name, value in fields.items():
        array[name] = value
    return array.tobytes()


def block(kind, time, channel, unit=0, samples=()):
    head = (kind, 0, round(time * 40000), channel, unit, bool(samples), len(samples))
    return struct.pack("<HHIHHHH", *head) + np.array(samples, "<i2").tobytes()


def spikes(channel, unit, times):
    return b"".join(block(1, time, channel, unit) for time in times)


def plx(*blocks, wires=1):
    counts = {"NumDSPChannels": 8, "NumEventChannels": 1, "NumSlowChannels": 1}
    slow = {"SlowMaxMagnitudeMV": 5000, "BitsPerSlowSample": 16}
    fast = {"SpikeMaxMagnitudeMV": 3000, "BitsPerSpikeSample": 16, "SpikePreAmpGain": 1000}
    date = {"Year": 2024, "Month": 1, "Day": 1, "LastTimestamp": 90000}
    own = {"MagicNumber": int.from_bytes(b"PLEX", "little"), "Version": 106, "ADFrequency": 40000}
    analog = {"Name": b"AD01", "ADFreq": 1000, "Gain": 2, "PreampGain": 1000, "Enabled": 1}
    headers = [
        record(layouts.GlobalHeader, Trodalness=wires, **own, **counts, **slow, **fast, **date),
        *(
            record(layouts.DspChannelHeader, Name=b"sig%03d" % n, Channel=n, Gain=1)
            for n in range(1, 9)
        ),
        record(layouts.EventChannelHeader, Name=b"Strobed", Channel=STROBED),
        record(layouts.SlowChannelHeader, **analog),
    ]
    return b"".join([*headers, *blocks])


def test_spikes_events_and_a_signal_that_pauses(lab):
    content = plx(
        block(5, 1, 0, samples=[100, 200]),
        spikes(1, 1, [1.0005, 2.1]),
        block(5, 1.002, 0, samples=[300]),
        spikes(1, 0, [1.25]),
        block(5, 2, 0, samples=[-400, 500]),
        block(4, 2.001, STROBED, 12),
    )
    path = lab.write("A.PLX", content)
    recording = lab.read(spikes=path, emg=path, trials={"path": path, "duration": 0.25})
    assert recording.unit_ids == ["sig001a"]
    assert recording.spike_times("sig001a") == approx([1.0005, 2.1])
    assert lab.notes("spikes")["dropped"] == {"unsorted_spikes": 1}
    assert recording.trials[["start", "code"]].values.tolist() == [[2.001, 12]]
    assert recording.emg.segments == [(1, 3), (2, 2)]
    peer = PlexonRawIO(lab.write("a.plx", content), progress_bar=False)
    peer.parse_header()
    gain = peer.header["signal_channels"]["gain"]
    assert recording.emg.read("AD01") == approx(gain * [100, 200, 300, -400, 500])
    lab.refuses("remove `time_unit`", spikes={"path": path, "time_unit": "ms"})
    lab.refuses("truncated", spikes=lab.write("a.plx", content[:-2]))


@pytest.mark.parametrize("wires", [2, 4])
def test_a_tetrodes_units_come_once_each(lab, wires):
    first, second = ([spikes(n, u, [u, 3]) for n in range(1, wires + 1)] for u in (1, 2))
    path = lab.write("a.plx", plx(*first, *second, spikes(5, 1, [1, 3]), wires=wires))
    assert lab.trains(path) == {"sig001a": [1, 3], "sig001b": [2, 3], "sig005a": [1, 3]}
    assert lab.notes("spikes")["dropped"] == {"copies_on_other_wires": 4 * (wires - 1)}
    assert lab.trains({"path": path, "select": ["sig002a"]}) == {"sig002a": [1, 3]}


@pytest.mark.parametrize("wires", [1, 4])
def test_neighbours_that_sometimes_fire_together_stay_apart(lab, wires):
    content = plx(spikes(1, 1, range(20)), spikes(2, 1, range(15, 35)), wires=wires)
    assert list(lab.trains(lab.write("a.plx", content))) == ["sig001a", "sig002a"]


def test_a_file_of_unsorted_spikes_gives_the_line_that_reads_them(lab):
    path = lab.write("a.plx", plx(spikes(1, 0, [1, 2]), spikes(77, 0, [3])))
    lab.refuses(r"`select: \[sig001U, 77U\]`", spikes=path)
    assert lab.trains({"path": path, "select": ["sig001U", "77U"]}) == {
        "sig001U": [1, 2],
        "77U": [3],
    }


def test_a_pause_is_not_silence(lab):
    marks = [
        block(4, time, mark) for time, mark in [(0, START), (10, STOP), (30, START), (40, STOP)]
    ]
    path = lab.write("a.plx", plx(*marks, spikes(1, 1, [1, 10, 35]), block(4, 2, STROBED)))
    recording = lab.read(spikes=path)
    assert recording.observed("sig001a").pairs.ravel() == approx([0, 10, 30, 40])
    assert len(recording.observed_spikes("sig001a")) == 3
    trials = {"path": path, "variable": "Strobed", "duration": 1}
    exported = lab.read(spikes="unit,time\na,2.5\na,35\n", trials=trials).observed("a")
    assert (~exported).pairs.tolist() == [[10, 30]]


TIMES = st.lists(st.integers(0, 60).map(lambda n: n / 4), max_size=6)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(TIMES, TIMES, TIMES)
def test_marks_never_cost_a_spike(starts, stops, times):
    notes = Notes()
    note_pauses(recorded_between(starts, stops), [np.array(times)], notes)
    assert not any(gap.times.holds(times).any() for gap in notes.gaps)


def test_a_real_plx(lab, data):
    path = data / "plexon/explore1.plx"
    recording = lab.read(spikes=path)
    counts = [len(recording.observed_spikes(unit)) for unit in recording.unit_ids]
    assert (len(counts), sum(counts), lab.notes("spikes")["dropped"]) == (4, 3261, {})
    assert recording.observed().pairs.ravel() == approx([0, 2466716 / 40000])
    lab.refuses("truncated", spikes=lab.write("a.plx", path.read_bytes()[:-1600]))


def nex(path, neurons, **events):
    file = FileData(40000)
    for name, times in neurons.items():
        file.AddNeuron(name, list(times))
    for name, times in events.items():
        file.AddEvent(name, times)
    file.AddContVarWithFloatsSingleFragment("FDI", 1000, 2.0, list(np.eye(1000)[250]))
    (Writer().WriteNex5File if path.lower().endswith("5") else Writer().WriteNexFile)(file, path)
    return path


@pytest.mark.parametrize("path", ["a.nex", "A.NEX5"])
def test_nex_leaves_out_unsorted_spikes_and_copies(lab, path):
    train = 2 + np.arange(12) / 10
    neurons = {
        "sig001a": train,
        "sig002a": train,
        "sig001U": [1.5],
        "sig003i": [2.5],
        "other": train,
    }
    nex(path, neurons, go=[2.25])
    recording = lab.read(spikes=path, emg=path, trials={"path": path, "duration": 0.5})
    assert recording.unit_ids == ["other", "sig001a"]
    assert lab.notes("spikes")["dropped"] == {"copies_on_other_wires": 12, "unsorted_spikes": 2}
    ((start, length),) = recording.emg.segments
    assert length == 1000
    assert start + recording.emg.read("FDI").argmax() / 1000 == recording.trials["start"][0]


@pytest.mark.parametrize(("times", "observed"), [([1, 35], [0, 10, 30, 40]), ([1, 20], None)])
def test_nex_pauses_are_told_from_a_tasks_own_marks(lab, times, observed):
    path = nex("a.nex", {"u": times}, Start=[0.0, 30.0], Stop=[10.0, 40.0])
    found = lab.read(spikes=path).observed("u").pairs.ravel().tolist()
    assert found == (observed or [-np.inf, np.inf])
