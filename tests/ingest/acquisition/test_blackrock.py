import struct

import numpy as np
import pytest
from acquisition_files import kilosort, nev, nsx, pulse_times, pulsed, sample_times, write
from pytest import approx

VERSIONS = [(2, 2), (2, 3), (3, 0)]


def port(time, value):
    return time, 0, 1, struct.pack("<H", value)


def comment(time, text):
    return time, 0xFFFF, 0, bytes(4) + text


def spikes(*times):
    return [(time, 1, 1) for time in times]


def test_noise_and_unsorted_spikes_are_counted_and_left_out(lab):
    path = nev("a.nev", [(0.1, 1, 0), (0.2, 1, 1), (0.3, 1, 255), (0.4, 1, 1), port(0.5, 7)])
    assert lab.trains(path) == {"ch1#1": [0.2, 0.4]}
    assert lab.notes("spikes")["dropped"] == {"unsorted_spikes": 1, "noise_spikes": 1}
    chosen = lab.trains({"path": path, "select": ["ch1#0", "ch1#255", "digital_input_port"]})
    assert chosen == {"ch1#0": [0.1], "ch1#255": [0.3], "digital_input_port": [0.5]}


def test_a_file_that_was_never_sorted_says_how_to_use_it(lab):
    lab.refuses(r"select: \[.*ch1#0", spikes=nev("a.nev", [(0.1, 1, 0), (0.2, 2, 0)]))


@pytest.mark.parametrize("version", VERSIONS)
def test_a_clock_reset_is_refused_until_a_run_is_chosen(lab, version):
    first = [port(1, 7), *spikes(1.5), port(5, 7), *spikes(5.5, 9)]
    second = [*spikes(1.2, 1.3), port(3, 8), *spikes(3.5, 5.2, 8)]
    path = nev("a.nev", first + second, version)
    lab.refuses(r"run1 \(1 to 9 s, 3 spikes\); run2.*`variable: run1`", spikes=path)
    named = {"path": path, "duration": 1, "variable": "digital_input_port"}
    lab.refuses("`variable: run1.digital_input_port`", trials=named)
    assert lab.trains({"path": path, "variable": "run1"}) == {"ch1#1": [1.5, 5.5, 9]}
    trials = named | {"variable": "run2.digital_input_port"}
    recording = lab.read(spikes={"path": path, "variable": "run2"}, trials=trials)
    assert recording.spike_times("ch1#1").tolist() == [1.2, 1.3, 3.5, 5.2, 8]
    assert recording.trials[["start", "label"]].values.tolist() == [[3, 8]]
    lab.read(spikes={"path": path, "variable": "run1"}, trials=trials | {"duration": 3})
    assert "another clock" in lab.cautions("spikes") + lab.cautions("trials")
    lab.refuses("no run 3", spikes={"path": path, "variable": "run3"})
    lab.refuses("can only choose a run", spikes={"path": path, "variable": "ch1#1"})


def test_a_reset_that_only_a_comment_shows(lab):
    path = nev("a.nev", [*spikes(1), comment(0, b"critical load restart"), *spikes(2)])
    assert lab.trains({"path": path, "variable": "run2"}) == {"ch1#1": [2]}


def test_disorder_among_packets_is_no_reset(lab):
    late = [*spikes(5, 4.999), comment(1, b"typed slowly"), *spikes(6)]
    assert lab.trains(nev("a.nev", late)) == {"ch1#1": [4.999, 5, 6]}
    assert lab.read(trials={"path": "a.nev", "duration": 1}).trials["label"][0] == "typed slowly"
    by_unit = [*spikes(1, 9), (2, 2, 1), (8, 2, 1)]
    assert lab.trains(nev("a.nev", by_unit)) == {"ch1#1": [1, 9], "ch2#1": [2, 8]}


@pytest.mark.parametrize("version", VERSIONS)
def test_spikes_events_and_samples_share_a_clock_and_a_pause(lab, version):
    blocks = [(30_000, pulsed(1000, 200)), (150_000, pulsed(1000, 300))]
    events = nev("a.nev", [port(1.2, 1), *spikes(1.2, 1.9), port(5.3, 2), *spikes(5.3)], version)
    trials = {"path": events, "duration": 0.5}
    recording = lab.read(spikes=events, trials=trials, emg=nsx("a.ns2", blocks, version))
    assert recording.emg.segments == [(1, 1000), (5, 1000)]
    assert recording.emg.read("EMG").max() == 25
    assert pulse_times(recording.emg, "EMG") == approx(recording.trials["start"].tolist())
    alone = lab.read(spikes=events)
    assert alone.observed("ch1#1").pairs.tolist() == [[1, 2], [5, 6]]
    assert alone.observed_spikes("ch1#1").tolist() == [1.2, 1.9, 5.3]


def test_recording_packets_give_the_pauses(lab):
    marks = [(time, 0xFFF9, reason) for time, reason in [(0, 0), (2, 2), (5, 3), (7, 1)]]
    recording = lab.read(spikes=nev("a.nev", sorted(marks + spikes(1, 6)), (3, 0)))
    assert recording.observed("ch1#1").pairs.tolist() == [[0, 2], [5, 7]]


def test_a_reset_in_a_signal(lab):
    path = nsx("a.ns2", [(900, [9]), (0, np.ones(500)), (60, np.ones(300))])
    lab.refuses("2 runs", emg=path)
    assert lab.read(emg={"path": path, "variable": "run2"}).emg.segments == [(0.002, 300)]
    assert lab.notes("emg")["dropped"] == {"samples_before_the_clock_was_set": 1}


def test_stamps_on_every_sample_set_the_rate(lab):
    """At 100 ppm for 30 s, the nominal rate would put the last pulse 3 samples out."""
    epoch, size = 1_700_000_000 * 10**9, 30_000
    stamps = epoch + np.arange(size) * 1_000_100 + (np.arange(size) >= 10_000) * 2 * 10**9
    samples = zip(stamps.tolist(), pulsed(size, 5, size - 5)[:, None], strict=True)
    signal = nsx("a.ns2", samples, (3, 0), 10**9)
    events = nev("a.nev", [port(stamps[row] / 1e9, 1) for row in (5, -5)], (3, 0), 10**9)
    recording = lab.read(emg=signal, trials={"path": events, "duration": 0.001})
    assert [n for _, n in recording.emg.segments] == [10_000, 20_000]
    assert np.abs(sample_times(recording.emg) - stamps / 1e9).max() < 5e-6
    found = pulse_times(recording.emg, "EMG")
    assert found == approx(recording.trials["start"].tolist(), abs=5e-6, rel=0)
    lab.refuses(r"shift: 1700000000`.*rate: 999\.9000", emg=signal, spikes=kilosort("ks", [5, 900]))
    lab.refuses("truncated", emg=write(signal, (lab.folder / signal).read_bytes()[:-1]))


def test_a_nev_that_ends_within_a_packet(lab):
    content = (lab.folder / nev("a.nev", spikes(1, 2, 3))).read_bytes()
    recording = lab.read(spikes=write("a.nev", content[:-5]))
    assert recording.observed_spikes("ch1#1").tolist() == [1, 2]
    assert not recording.observed("ch1#1").holds(2.5)
    assert lab.notes("spikes")["dropped"] == {"incomplete_packets": 1}
    assert "truncated" in lab.cautions("spikes")
    lab.refuses("truncated", spikes=write("a.nev", content[:100]))


def test_the_wrong_file_of_a_pair_names_the_right_one(lab):
    lab.refuses(r"\.ns1 to \.ns6", emg=nev("A.NEV", spikes(1)))
    lab.refuses(r"in the \.nev", trials=nsx("B.NS2", [(0, [1, 2])]))
    assert lab.trains("A.NEV") == {"ch1#1": [1]}
    assert lab.read(emg="B.NS2").emg.segments == [(0, 2)]


def test_real_spikes_and_events_agree_with_neo(lab, data):
    from neo.rawio import BlackrockRawIO

    path = data / "blackrock-nev/example_1.nev"
    trials = {"path": path, "duration": 0.001}
    recording = lab.read(spikes=path, trials=trials)
    notes = lab.notes("spikes")
    assert (len(recording.unit_ids), notes["read"]["spikes"]) == (144, 8454)
    assert sum(notes["dropped"].values()) == 14_210 - 8454
    peer = BlackrockRawIO(str(path), nsx_to_load=[])
    peer.parse_header()
    for index, name in enumerate(peer.header["spike_channels"]["name"]):
        if name in recording.unit_ids:
            ticks = peer.get_spike_timestamps(0, 0, index)
            np.testing.assert_allclose(recording.spike_times(name), ticks / 30_000)
    ticks, _, labels = peer.get_event_timestamps(0, 0, 0)
    assert recording.trials["start"].tolist() == approx(ticks / 30_000)
    assert recording.trials["label"].tolist() == list(map(int, labels))


def test_specification_2_1_keeps_its_last_sample(lab, data):
    path = data / "blackrock-nev/example_2.ns2"
    emg = lab.read(emg=path).emg
    assert (emg.rate, emg.segments, emg.channels[0]) == (1000, [(0, 3641)], "ainp9")
    last = [emg.read(channel)[-1] for channel in emg.channels]
    assert last == np.frombuffer(path.read_bytes()[-12:], "<i2").tolist()
