from pathlib import Path

import numpy as np
import pytest
from acquisition_files import intan, pulse_times, pulsed
from pytest import approx

COUNTER = np.r_[5000:5256, 9000:9256]
WORD = np.zeros(512, int)
WORD[100:130] = WORD[300:340] = 8
WORD[120:125] += 1


@pytest.mark.parametrize("ending", ["rhd", "rhs"])
@pytest.mark.parametrize("apart", [None, "signal", "channel"])
def test_lost_samples_leave_a_gap_and_digital_inputs_start_trials(lab, monkeypatch, ending, apart):
    monkeypatch.setattr("spikeboot.ingest.handover.VALUES_PER_CHUNK", 200)
    name = f"{'info' if apart else 'a'}.{ending}"
    path = intan(name, COUNTER, pulsed(512, 100, 300), WORD, apart)
    other = "A-AUX1" if ending == "rhd" else "A-000_STIM"
    recording = lab.read(
        emg={"path": path, "channels": ["A-000", "DIN-03"]},
        signals={"path": path, "channels": [other]},
        trials={"path": path, "variable": "DIN-03"},
    )
    assert recording.emg.segments == [(5, 256), (9, 256)]
    assert recording.emg.read("A-000") == approx(0.195 * pulsed(512, 100, 300), abs=1e-6)
    assert recording.emg.read("DIN-03").tolist() == (WORD >> 3).tolist()
    assert recording.trials["start"].tolist() == approx([5.1, 9.044])
    assert recording.trials["stop"].tolist() == approx([5.13, 9.084])
    signals = recording.signals
    assert [(start, n / signals.rate) for start, n in signals.segments] == [(5, 0.256), (9, 0.256)]
    assert signals.read(other)[[0, -1]] == approx(
        [-5e-6, 0] if ending == "rhs" else [0, 127 * 37.4e-6]
    )
    assert lab.trains({"path": path, "select": ["DIN-00"]}) == {"DIN-00": approx([5.12])}


def test_a_session_in_a_file_a_minute(lab):
    for minute in (1, 0):
        counter = np.arange(512) + 512 * minute
        intan(f"day_{minute}.rhd", counter, pulsed(512, 100, 300), WORD)
    session = {"path": "day_*.rhd"}
    recording = lab.read(
        emg=session | {"channels": ["A-000"]}, trials=session | {"variable": "DIN-03"}
    )
    assert recording.emg.segments == [(0, 1024)]
    assert pulse_times(recording.emg, "A-000") == approx([0.1, 0.3, 0.612, 0.812])
    assert recording.trials["start"].tolist() == approx([0.1, 0.3, 0.612, 0.812])
    intan("day_2.rhd", np.arange(512), pulsed(512), WORD)
    lab.refuses("day_2.rhd doesn't go on", emg=session | {"channels": ["A-000"]})


@pytest.mark.parametrize(
    ("apart", "cut"), [("signal", "amplifier.dat"), ("channel", "amp-A-000.dat")]
)
def test_a_file_shorter_than_the_counter_is_refused(lab, apart, cut):
    path = intan("info.rhd", COUNTER, pulsed(512), WORD, apart)
    Path(cut).write_bytes(Path(cut).read_bytes()[:-20])
    lab.refuses(f"{cut}: it is truncated", emg={"path": path, "channels": ["A-000"]})


def test_every_real_sample_agrees_with_neo(lab, data):
    from neo.rawio import IntanRawIO

    peer = IntanRawIO(path := data / "intan-rhd/sampledata.rhd")
    peer.parse_header()
    channels = peer.header["signal_channels"]
    for stream, key in enumerate(peer.header["signal_streams"]["id"]):
        names = channels["name"][channels["stream_id"] == key].tolist()
        emg = lab.read(emg={"path": path, "channels": names}).emg
        raw = peer.get_analogsignal_chunk(stream_index=stream)
        expected = peer.rescale_signal_raw_to_float(raw, "float64", stream)
        np.testing.assert_allclose([emg.read(name) for name in names], expected.T, 1e-6, 1e-6)
