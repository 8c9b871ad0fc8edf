import numpy as np
import pytest
from acquisition_files import marks, pulse_times, pulsed, smr, wave
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from pytest import approx

ONES = np.ones(1000)


@pytest.mark.parametrize("order", [1, -1])
def test_each_channel_has_its_own_pauses(lab, order):
    force = wave("Force", (0, ONES), (10_000, ONES), (20_000, ONES))
    path = smr("a.smr", *[force, wave("EMG", (0, ONES), (20_000, 2 * ONES))][::order])
    emg = lab.read(emg={"path": path, "channels": ["EMG"]}).emg
    assert (emg.segments, emg.unit) == ([(0, 1000), (2, 1000)], "µV")
    assert emg.read("EMG") == approx(np.r_[ONES, 2 * ONES])
    both = lab.read(emg=path).emg
    assert both.segments == [(0, 3000)]
    np.testing.assert_allclose(both.read("EMG"), np.r_[ONES, ONES * np.nan, 2 * ONES])
    assert both.read("Force") == approx(np.ones(3000))


def test_channels_sampled_in_turn_are_read_together(lab):
    path = smr("a.smr", wave("FDI", (1, pulsed(50, 7))), wave("APB", (3, pulsed(49, 7))))
    emg = lab.read(emg=path).emg
    assert pulse_times(emg, "FDI") == pulse_times(emg, "APB") == approx([0.0071])
    assert "at most 0.2 ms" in lab.notes("emg")["assumed"][0]


@settings(
    max_examples=15,
    deadline=None,
    derandomize=True,
    phases=[Phase.generate],
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(
        st.lists(st.tuples(st.integers(0, 30), st.integers(1, 20)), min_size=1, max_size=4),
        min_size=1,
        max_size=3,
    )
)
def test_every_sample_is_stored_once_within_half_a_sample_of_its_time(lab, monkeypatch, layouts):
    monkeypatch.setattr("spikeboot.ingest.handover.VALUES_PER_CHUNK", 16)
    channels, ticks = [], []
    for number, layout in enumerate(layouts):
        blocks, tick = [], 1
        for pause, size in layout:
            blocks.append((tick + 7 * pause, tick + 7 * pause + 10 * np.arange(size)))
            tick = blocks[-1][1][-1] + 10
        channels.append(wave(f"c{number}", *blocks))
        ticks.append(np.concatenate([samples for _, samples in blocks]))
    emg = lab.read(emg=smr("a.smr", *channels)).emg
    times = np.concatenate([start + np.arange(n) / emg.rate for start, n in emg.segments])
    for number, own in enumerate(ticks):
        present = ~np.isnan(values := emg.read(f"c{number}"))
        assert values[present] == approx(own)
        assert times[present] == approx(own / 1e4, abs=7.6e-4)


def test_events_are_read_over_the_whole_file(lab):
    ticks = [1000, 5000, 15_000, 25_000, 35_000]
    path = smr("a.smr", wave("EMG", (10_000, ONES)), marks("MU", 3, ticks))
    recording = lab.read(spikes={"path": path, "select": ["MU"]})
    assert recording.observed_spikes("MU").tolist() == [0.1, 0.5, 1.5, 2.5, 3.5]
    assert recording.observed("MU").covers(0, 3.5)


def test_a_pause_in_sampling_is_not_silence(lab):
    ticks = [*range(500, 10_000, 1000), 10_002, *range(50_500, 60_000, 1000)]
    spikes = marks("MU", 6, ticks, [1] * len(ticks))
    typed = marks("Keyboard", 5, [30_000], [97])
    recording = lab.read(spikes=smr("a.smr", wave("EMG", (3, ONES), (50_000, ONES)), spikes, typed))
    assert recording.observed("MU").pairs == approx(np.array([[0, 1.0003], [5, 6]]))
    assert len(recording.observed_spikes("MU")) == len(ticks)
    lab.read(spikes="a.smr", trials={"every": 1, "count": 40})
    assert "count as silence" not in lab.cautions("trials")


@pytest.mark.parametrize("version", [4, 6, 9])
def test_spikes_events_and_samples_are_all_there_and_on_one_clock(lab, version):
    signal = wave(
        "EMG", (10_000, pulsed(300, 100)), (13_000, pulsed(300)), (40_000, pulsed(300, 5))
    )
    spikes = marks("nw", 6, [11_000, 12_000, 40_050], [1, 2, 1 + 256])
    typed = marks("Notes", 8, [11_000, 40_050], [3, 4], [b"left\0old", b"right"])
    path = smr("a.smr", signal, spikes, typed, marks("Empty", 2, []), version=version)
    recording = lab.read(spikes=path, emg=path, trials={"path": path, "duration": 0.1})
    assert recording.emg.segments == [(1, 600), (4, 300)]
    assert pulse_times(recording.emg, "EMG") == approx([1.1, 4.005])
    assert recording.spike_times("ch1#1").tolist() == recording.trials["start"].tolist()
    assert recording.trials[["start", "code", "label"]].values.tolist() == [
        [1.1, 3, "left"],
        [4.005, 4, "right"],
    ]
    assert lab.notes("spikes")["read"]["spikes"] == 3


def test_a_level_channels_edges_pair_up(lab):
    ticks = [10_000, 15_000, 30_000, 36_000, 80_000]
    path = smr("a.smr", marks("Stim", 4, ticks), last_tick=89_999)
    assert lab.read(trials=path).trials[["start", "stop"]].values.tolist() == [
        [1, 1.5],
        [3, 3.6],
        [8, 9],
    ]
    assert "1 of 3 pulses" in lab.cautions("trials")
    trials = lab.read(trials={"path": path, "duration": 2, "shift": 1}).trials
    assert trials["stop"].tolist() == [4, 6, 11]
    assert trials["width"].tolist() == approx([0.5, 0.6, np.nan], nan_ok=True)
    assert not lab.cautions("trials")
    assert lab.trains({"path": path, "select": ["Stim"]}) == {"Stim": [1, 3, 8]}


def test_a_level_that_rests_high(lab):
    path = smr("a.smr", marks("Stim", 4, [10_000, 11_000, 30_000, 31_000], starts_low=False))
    assert lab.read(trials=path).trials["start"].tolist() == [1.1, 3.1]
    assert lab.notes("trials")["dropped"] == {"falling_edges_without_a_rise": 1}
    assert "'Stim/low'" in lab.cautions("trials")
    trials = lab.read(trials={"path": path, "variable": "Stim/low"}).trials
    assert trials[["start", "stop"]].values.tolist() == [[1, 1.1], [3, 3.1]]


def test_more_blocks_than_a_signed_count_holds(lab):
    path = smr("a.smr", marks("MU", 2, list(range(33_000)), a_block=1))
    assert len(lab.trains({"path": path, "select": ["MU"]})["MU"]) == 33_000


def test_a_chain_of_blocks_that_loops_is_refused(lab):
    content = bytearray((lab.folder / smr("a.smr", marks("MU", 2, [1, 2, 3]))).read_bytes())
    content[5124:5128] = (5120).to_bytes(4, "little")
    lab.refuses("truncated, or not a Spike2", trials=lab.write("a.smr", bytes(content)))


def test_a_wrong_name_lists_the_event_channels(lab):
    path = smr("a.smr", marks("MU1", 2, [1]), marks("Stim", 2, [5]))
    lab.refuses("no 'MU'. Did you mean 'MU1'", spikes={"path": path, "select": ["MU"]})
    lab.refuses("`variable`.*Stim", trials={"path": path, "duration": 1})
    lab.refuses("remove `time_unit`", trials={"path": path, "variable": "Stim", "time_unit": "ms"})


def test_a_real_level_channel_and_late_start(lab, data):
    path = data / "neo-vendor/File_spike2_1.smr"
    recording = lab.read(spikes=path, trials={"path": path, "variable": "Stim"})
    assert recording.trials["start"].tolist() == approx([271.715865, 333.348075, 391.66506])
    assert recording.trials["stop"].tolist() == approx([281.676156, 343.309554, 401.63073])
    assert recording.observed("ch5#1").pairs == approx(np.array([[220.00149, 447.52773]]))
    assert sum(len(recording.observed_spikes(unit)) for unit in recording.unit_ids) == 247


@pytest.mark.parametrize(
    "name", ["neo-vendor/File_spike2_1.smr", "spike2py-diaphragm/motor_units.smr"]
)
def test_every_real_sample_agrees_with_neo(lab, data, name):
    from neo.rawio import Spike2RawIO

    peer = Spike2RawIO(str(data / name), try_signal_grouping=False)
    peer.parse_header()
    for stream, channel in enumerate(peer.header["signal_channels"]):
        emg = lab.read(emg={"path": data / name, "channels": [str(channel["name"])]}).emg
        raw = peer.get_analogsignal_chunk(stream_index=stream)[:, 0]
        expected = raw * channel["gain"] + channel["offset"]
        np.testing.assert_allclose(emg.read(channel["name"]), expected, rtol=1e-6)
