import shutil
from pathlib import Path

import numpy as np
import pytest
from acquisition_files import pulse_times, pulsed, spikeglx, write
from pytest import approx

CARD = {"typeThis": "nidq", "niSampRate": 1000, "niAiRangeMax": 5, "niMNGain": 200, "niMAGain": 2}
PROBE = {"typeThis": "imec", "imSampRate": 1000, "imAiRangeMax": 0.6}
GAINS = "(0,3)(0 0 0 500 250 1)(1 0 0 1000 125 1)(2 0 0 50 50 1)"


def test_a_cards_saved_channels_gains_and_lines(lab, monkeypatch):
    monkeypatch.setattr("spikeboot.ingest.handover.VALUES_PER_CHUNK", 400)
    word = np.zeros(1000, int)
    word[:50], word[100:200], word[700:] = 4, 4 + 2**15, 4
    samples = np.column_stack([pulsed(1000, 100, 700)] * 3 + [word])
    counts = {"acqMnMaXaDw": "1,1,2,1", "snsMnMaXaDw": "1,1,1,1", "snsSaveChanSubset": "0:1,3:4"}
    names = "(1,1,1,2,1)(MN0C0;0:0)(MA0C0;1:1)(XA1;3:3)(XD0;4:4)"
    path = spikeglx("a.nidq.bin", samples, snsChanMap=names, firstSample=4000, **CARD, **counts)
    recording = lab.read(emg=path, trials={"path": "a.nidq.meta", "variable": "XD0/2"})
    emg = recording.emg
    assert (emg.channels, emg.segments, emg.unit) == (["MN0C0", "MA0C0", "XA1"], [(0, 1000)], "V")
    peaks = [emg.read(name).max() for name in emg.channels]
    assert peaks == approx(100 * 5 / 32768 / np.array([200, 2, 1]))
    assert recording.trials["start"].tolist() == pulse_times(emg, "XA1") == [0.1, 0.7]
    assert recording.trials["stop"].tolist() == [0.2, 1]
    assert lab.notes("trials")["dropped"] == {"falling_edges_without_a_rise": 1}
    assert lab.trains({"path": path, "select": ["XD0/15"]}) == {"XD0/15": [0.1]}


@pytest.mark.parametrize(
    ("meta", "microvolts"),
    [
        ({"snsApLfSy": "2,0,1", "snsSaveChanSubset": "0,2,6"}, {"AP0": 2.34375, "AP2": 23.4375}),
        ({"snsApLfSy": "0,2,1", "snsSaveChanSubset": "3:4,6"}, {"LF0": 4.6875, "LF1": 9.375}),
        (
            {"acqApLfSy": "2,0,1", "imDatPrb_type": 24, "imAiRangeMax": 0.5, "imMaxInt": 8192},
            {"AP0": 0.762939, "AP1": 0.762939},
        ),
        (
            {"acqApLfSy": "2,0,1", "imDatPrb_type": 2013, "imAiRangeMax": 0.62, "imMaxInt": 2048},
            {"AP0": 3.027344, "AP1": 3.027344},
        ),
    ],
)
def test_a_probes_microvolts_a_count(lab, meta, microvolts):
    meta = PROBE | {"acqApLfSy": "3,3,1", "imroTbl": GAINS} | meta
    emg = lab.read(emg=spikeglx("a.imec0.ap.bin", np.ones((10, 3)), **meta)).emg
    assert {name: emg.read(name)[0] for name in emg.channels} == approx(microvolts, rel=1e-6)


def test_files_that_are_cut_short(lab):
    path = spikeglx("a.nidq.bin", np.ones((100, 2)), snsMnMaXaDw="0,0,1,1", **CARD)
    lab.read(emg=write(path, bytes(200)))
    assert "its .meta says 400" in lab.cautions("emg")
    lab.refuses("truncated", emg=write(path, bytes(199)))
    write("a.nidq.meta", b"typeThis=nidq\n")
    lab.refuses("no 'niSampRate'", emg=path)


def test_a_real_meta_file(lab, data):
    path = Path(shutil.copyfile(data / "spikeglx/sample3B_g0_t0.nidq.meta", "a.nidq.meta"))
    lab.refuses("a.nidq.bin, aren't beside it", emg=path)
    samples = np.column_stack([pulsed(60_000, 30_003), pulsed(60_000, 30_003) // 100 * 8])
    write("a.nidq.bin", samples.astype("<i2").tobytes())
    recording = lab.read(emg=path, trials={"path": path, "duration": 0.5})
    assert (recording.emg.channels, recording.emg.rate) == (["XA0"], 30003.0003)
    assert recording.trials["start"].tolist() == pulse_times(recording.emg, "XA0") == approx([1])
    assert recording.trials["line"].tolist() == [3]
