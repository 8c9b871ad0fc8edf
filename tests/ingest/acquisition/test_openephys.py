from pathlib import Path

import numpy as np
import pytest
from acquisition_files import (
    legacy_events,
    legacy_signal,
    legacy_spikes,
    open_ephys,
    pulse_times,
    pulsed,
    write,
)
from pytest import approx

FIRST = "oe/Record Node 101/experiment1/recording1"
TRIALS = {"path": "oe", "variable": "TTL", "duration": 1}
EDGES = [(22_000, 1), (22_100, -1), (25_000, 1), (25_100, -1)]


def board(**changes):
    signal = {"numbers": np.arange(20_000, 30_000), "samples": pulsed(10_000, 2000, 5000)}
    return {"name": "Board-100.Data", "rate": 1000, "edges": EDGES} | signal | changes


@pytest.mark.parametrize(
    ("changes", "old"),
    [
        ({}, False),
        ({}, True),
        ({"seconds": lambda n: n / 1000 - 1.5}, False),
        ({"seconds": lambda n: np.where(n < 25_000, n / 1000, -1)}, False),
        ({"seconds": lambda n: np.full(len(n), -1.0)}, False),
        ({"edges": EDGES[:-1]}, False),
        ({"edges": [(21_000, -1), EDGES[0], *EDGES[2:]]}, False),
    ],
)
def test_rising_edges_start_trials_on_the_signals_clock(lab, changes, old):
    open_ephys(FIRST, board(spikes=[(22_000, 1), (25_000, 1), (26_000, 0)], **changes), old=old)
    recording = lab.read(emg="oe", trials=TRIALS, spikes="oe")
    assert (recording.emg.segments, recording.emg.unit) == ([(20, 10_000)], "uV")
    assert recording.trials["start"].tolist() == pulse_times(recording.emg, "CH1") == [22, 25]
    assert recording.spike_times("Tetrode1#1").tolist() == [22, 25]
    assert lab.notes("spikes")["read"]["spikes"] == 3
    assert not lab.cautions("trials") + lab.cautions("emg") + lab.cautions("spikes")


def test_every_edge_is_in_a_pulse_or_counted(lab):
    edges = [(20_500, -1), (21_000, 1), (22_000, 1), (22_500, -1), (23_000, -1), (29_000, 1)]
    open_ephys(FIRST, board(edges=edges))
    trials = lab.read(trials="oe").trials
    assert trials[["start", "stop"]].values.tolist() == [[21, 22], [22, 22.5], [29, 30]]
    lone = lab.notes("trials")["dropped"]["falling_edges_without_a_rise"]
    assert len(trials) + trials["width"].count() + lone == len(edges)
    assert "falls 1 times" in lab.cautions("trials")
    assert "2 of 3 pulses" in lab.cautions("trials")


def test_lines_are_paired_apart_and_can_be_chosen(lab):
    edges = [(21_000, 1), (21_100, 2), (21_200, -1), (21_900, -2), (24_000, 2), (24_001, -2)]
    open_ephys(FIRST, board(edges=edges), messages={23_000: "go"})
    assert lab.read(trials="oe").trials["stop"].tolist() == [21.2, 21.9, 24.001]
    assert "`variable: TTL/1`" in lab.cautions("trials")
    for choice in ({"variable": "TTL/2"}, {"keep": {"line": 2}}, {"keep": {"label": 2}}):
        assert lab.read(trials=TRIALS | choice).trials["start"].tolist() == [21.1, 24]
        assert not lab.cautions("trials")
    assert lab.trains({"path": "oe", "select": ["TTL/1"]}) == {"TTL/1": [21]}
    typed = lab.read(trials=TRIALS | {"variable": "Messages"}).trials
    assert typed[["start", "label"]].values.tolist() == [[23, "go"]]
    lab.refuses("Did you mean 'TTL/", trials=TRIALS | {"variable": "TTL/7"})


def test_a_trigger_is_not_silently_a_trial(lab):
    open_ephys(FIRST, board(edges=[(21_000, 1), (21_002, -1)]))
    lab.read(trials="oe")
    assert "about 2 ms. Add `duration`" in lab.cautions("trials")


def test_streams_are_put_on_one_clock_by_their_timestamps(lab):
    """The card started 3 s earlier, and its clock runs 500 ppm slow."""
    card = {"name": "NI-DAQ-102.PXI", "rate": 2000, "channel": "ADC1"}
    card |= {"numbers": np.arange(45_980, 65_980), "samples": pulsed(20_000, 9992)}
    card |= {"edges": [(55_972, 1), (56_000, -1)], "seconds": lambda n: n / 1999 - 3}
    open_ephys(FIRST, {k: v for k, v in board().items() if k != "edges"}, card)
    recording = lab.read(
        emg={"path": "oe", "channels": ["CH1"]},
        signals={"path": "oe", "channels": ["ADC1"]},
        trials=TRIALS,
    )
    assert recording.trials["start"].tolist() == approx([25], abs=1e-6)
    assert pulse_times(recording.signals, "ADC1") == approx([25], abs=1e-6)
    assert pulse_times(recording.emg, "CH1") == [22, 25]
    assert recording.signals.unit == "V"
    open_ephys(FIRST, board(edges=[]), card | {"seconds": lambda n: np.full(len(n), -1.0)})
    lab.read(trials={"path": "oe", "duration": 1})
    assert "weren't synchronised" in lab.cautions("trials")


def test_time_between_recordings_is_not_silence(lab):
    open_ephys(FIRST, board(spikes=[(21_000, 1)]))
    later = board(numbers=np.arange(50_000, 60_000), edges=[(52_000, 1)], spikes=[(51_000, 1)])
    open_ephys(FIRST + "0", later)
    recording = lab.read(spikes="oe", emg="oe", trials=TRIALS)
    assert recording.observed("Tetrode1#1").pairs.tolist() == [[20, 30], [50, 60]]
    assert recording.emg.segments == [(20, 10_000), (50, 10_000)]
    assert recording.trials["start"].tolist() == [22, 25, 52]


def test_experiments_have_their_own_clocks(lab):
    open_ephys(FIRST, board())
    open_ephys(FIRST.replace("experiment1", "experiment2"), board(numbers=np.arange(10_000)))
    lab.refuses(r"run2 \(experiment2\)", emg="oe")
    for source in ({"path": "oe", "variable": "run2"}, "oe/Record Node 101/experiment2"):
        assert lab.read(emg=source).emg.segments == [(0, 10_000)]


def test_events_outlive_a_crash_that_left_their_headers_empty(lab):
    open_ephys(FIRST, board())
    for path in Path(FIRST, "events").rglob("*.npy"):
        path.write_bytes(path.read_bytes().replace(b"(4,)", b"(0,)"))
    assert lab.read(trials=TRIALS).trials["start"].tolist() == [22, 25]
    path = next(Path(FIRST).rglob("states.npy"))
    path.write_bytes(path.read_bytes()[:-2])
    lab.refuses("truncated", trials=TRIALS)


def test_the_first_format(lab):
    samples = pulsed(3072, 1000, 2100)
    samples[0] = -32768
    legacy_signal("oe/100_CH1.continuous", [21_000, 22_024, 24_948], samples)
    events = [(22_000, 3, 1, 0), (22_100, 3, 0, 0), (23_000, 5, 0, 0), (25_000, 3, 1, 0)]
    legacy_events("oe/all_channels.events", events)
    legacy_spikes("oe/Electrode1.spikes", [(21_000, 0), (22_000, 2), (25_000, 2)])
    write("oe/messages.events", b"21000 Processor: Rhythm start time: 21000@1000Hz\n22500 go\n")
    write("oe/._100_CH1.continuous", b"macOS")
    recording = lab.read(emg="oe", spikes="oe", trials={"path": "oe", "duration": 0.5})
    assert recording.emg.segments == [(21, 2048), (24.948, 1024)]
    assert recording.emg.read("CH1")[0] == -16384
    assert recording.trials["start"].tolist() == approx(pulse_times(recording.emg, "CH1"))
    assert recording.spike_times("Electrode1#2").tolist() == [22, 25]
    assert recording.observed_spikes("Electrode1#0").tolist() == [21]
    assert not recording.observed("Electrode1#0").holds(24)
    assert lab.notes("trials")["dropped"] == {"events_that_are_not_ttl": 1}
    typed = lab.read(trials={"path": "oe", "variable": "messages", "duration": 1}).trials
    assert typed[["start", "label"]].values.tolist() == [[22.5, "go"]]
    write("oe/100_CH1.continuous", Path("oe/100_CH1.continuous").read_bytes()[:-9])
    lab.refuses("truncated", emg="oe")


@pytest.mark.parametrize(
    "names", [("CH1", "CH2", "CH10"), ("1", "2", "10"), ("Data_CH1", "Data_CH2")]
)
def test_the_first_formats_experiments_and_channel_order(lab, names):
    for name in names:
        legacy_signal(f"oe/100_{name}.continuous", [5000], pulsed(1024))
    channels = [name.removeprefix("Data_") for name in names]
    assert lab.read(emg="oe").emg.channels == channels
    legacy_signal(f"oe/100_{names[0]}_2.continuous", [9000], pulsed(1024))
    lab.refuses("2 runs", emg="oe")
    emg = lab.read(emg={"path": "oe", "variable": "run2"}).emg
    assert (emg.channels, emg.segments) == (channels[:1], [(9, 1024)])


def test_a_real_recording_in_the_first_format(lab, data):
    from neo.rawio import OpenEphysRawIO

    path = data / "openephys-legacy"
    recording = lab.read(emg=path, table=path)
    assert (recording.emg.rate, recording.emg.segments) == (40_000, [(251_635 / 40_000, 133_120)])
    assert sorted(recording.table["line"]) == [*range(1, 65)]
    assert recording.table["start"].iloc[0] == 251_635 / 40_000
    peer = OpenEphysRawIO(str(path))
    peer.parse_header()
    assert recording.emg.channels == peer.header["signal_channels"]["name"].tolist()
    raw = peer.get_analogsignal_chunk(stream_index=0)
    np.testing.assert_allclose(recording.emg.read("CH16"), raw[:, 15] * 0.05, rtol=1e-6)
    lab.refuses("start together.*example-data/1`", trials={"path": path, "duration": 0.01})
    line = {"path": path, "variable": "100_example-data/3", "duration": 0.01}
    assert lab.read(trials=line).trials["start"].tolist() == [252_488 / 40_000]
