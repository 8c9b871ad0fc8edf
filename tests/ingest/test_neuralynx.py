"""Neuralynx files, written here with Neo's layouts and read back by Neo where it can."""

import numpy as np
import pytest
from neo.rawio import NeuralynxRawIO
from neo.rawio.neuralynxrawio.neuralynxrawio import get_nse_or_ntt_dtype, nev_dtype
from pytest import approx

from spikeboot.ingest.settings import Source

PORT = "TTL Input on AcqSystem1_0 board 0 port 1 value"


def nlx(layout, header, **fields):
    lines = ["######## Neuralynx Data File Header", *(f"-{k} {v}" for k, v in header.items())]
    records = np.zeros(len(fields["timestamp"]), layout)
    for name, values in fields.items():
        records[name] = values
    return "\r\n".join(lines).encode("latin-1").ljust(16384, b"\0") + records.tobytes()


def ncs(name, stamps, valid=512, pulse=0, rate=2000, **header):
    samples = np.zeros((len(stamps), 512))
    samples.flat[pulse : pulse + 1] = 100
    header = {"AcqEntName": name, "SamplingFrequency": rate, "ADBitVolts": 5e-7} | header
    fields = {"timestamp": np.round(stamps), "nb_valid": valid, "samples": samples}
    return nlx(NeuralynxRawIO._ncs_dtype, header, **fields)


def nev(*rows):
    times, codes, texts = zip(*rows, strict=True)
    fields = {"ttl_input": codes, "event_string": texts}
    return nlx(nev_dtype, {"AcqEntName": "Events"}, timestamp=np.multiply(times, 1e6), **fields)


def test_a_session_with_a_pause(lab):
    stamps, valid = [10e6, 10.256e6, 20e6, 20.256e6], [512, 100, 512, 7]
    lab.write("s/CSC1.ncs", ncs("FDI", stamps, valid, pulse=1024 + 200, InputInverted=True))
    lab.write("s/CSC2.NCS", ncs("APB", stamps[:2], valid[:2]))
    lab.write("s/CSC2_0001.ncs", ncs("APB", stamps[2:], valid[2:]))
    lab.write("s/CSC3.ncs", ncs("unused", []))
    lab.write("s/._CSC1.ncs", b"\0\5\x16\7")
    spikes = {"timestamp": [10.1e6, 10.2e6, 20.1e6], "unit_id": [1, 0, 1]}
    lab.write("s/TT1.ntt", nlx(get_nse_or_ntt_dtype({}, "ntt"), {"AcqEntName": "TT1"}, **spikes))
    lab.write("s/SE1.nse", nlx(get_nse_or_ntt_dtype({}, "nse"), {"AcqEntName": "SE1"}, **spikes))
    marks = [(10, 0, "Starting Recording"), (10.4, 0, "Stopping Recording")]
    marks += [(20, 0, "Starting Recording"), (20.1, 32, PORT), (20.2, 0, PORT)]
    lab.write("s/Events.nev", nev(*marks))
    trials = {"path": "s/Events.nev", "variable": "TTL Input board 0 port 1", "duration": 0.1}
    recording = lab.read(spikes="s", emg="s", trials=trials)
    assert recording.unit_ids == ["SE1#1", "TT1#1"]
    assert recording.observed_spikes("TT1#1").tolist() == [10.1, 20.1]
    assert lab.notes("spikes")["dropped"] == {"unsorted_spikes": 2}
    assert recording.trials[["start", "code"]].values.tolist() == [[20.1, 32]]
    emg = lab.read(emg="s/*.ncs").emg
    assert emg.segments == recording.emg.segments
    assert (emg.channels, emg.unit, emg.segments) == (["FDI", "APB"], "uV", [(10, 612), (20, 519)])
    assert (lab.time_of_peak(emg, "FDI"), emg.read("FDI").min()) == (approx(20.1), approx(-50))
    alone = lab.read(spikes="s/*.ntt").observed("TT1#1")
    assert alone.pairs.ravel().tolist() == [10, 10.4, 20, np.inf]
    assert "Events.nev" in [path.name for path in Source(path="s/TT1.ntt").files()]


@pytest.mark.parametrize(("stated", "true"), [(32000, 32000.3), (32556, 1e6 / 31), (2000, 2000)])
def test_the_stamps_decide_the_rate(lab, stated, true):
    stamps = 1.7e15 + np.arange(400) * 512e6 / true
    emg = lab.read(emg=lab.write("a.ncs", ncs("a", stamps, pulse=399 * 512, rate=stated))).emg
    assert emg.segments == [(1.7e9, 400 * 512)]
    assert lab.time_of_peak(emg, "a") == approx(stamps[-1] / 1e6, abs=3e-6, rel=0)


def test_overlapping_records_are_counted_and_a_reset_is_refused(lab):
    stamps = np.r_[0, 256, 512, 766, 1022] * 1e3
    emg = lab.read(emg=lab.write("a.ncs", ncs("a", stamps, pulse=3 * 512))).emg
    assert lab.notes("emg")["dropped"] == {"samples_that_overlap_the_next_record": 4}
    assert (len(emg.read("a")), lab.time_of_peak(emg, "a")) == (5 * 512 - 4, approx(0.766))
    lab.refuses("goes back in time", emg=lab.write("a.ncs", ncs("a", [9e6, 9.256e6, 0])))


def test_an_uncompensated_filter_delay_is_reported(lab):
    header = {"DspDelayCompensation": "Disabled", "DspFilterDelay_µs": 3984}
    lab.read(emg=lab.write("a.ncs", ncs("a", [0], **header)))
    assert "`shift: -0.003984`" in lab.cautions("emg")


def test_a_real_signal(lab, data):
    path = data / "neuralynx/LAHC1.ncs"
    emg = lab.read(emg=path).emg
    assert (emg.rate, emg.segments) == (2000, [(1698932395.972475, 11691)])
    assert emg.read("LAHC1")[0] == approx(3851 * 0.30517578125)
    peer = NeuralynxRawIO(str(path.parent), include_filenames=[path.name])
    peer.parse_header()
    # Neo starts a segment wherever a stamp is a microsecond early.
    pieces = [peer.get_analogsignal_chunk(0, n) for n in range(peer.segment_count(0))]
    expected = peer.rescale_signal_raw_to_float(np.vstack(pieces))
    np.testing.assert_allclose(emg.read("LAHC1"), expected[:, 0], rtol=1e-6)


def test_real_events(lab, data):
    source = {"path": data / "neuralynx/R050-2014-04-02-Events.nev"}
    table = lab.read(table=source).table
    assert (len(table), table["start"][0]) == (458, 4371.441635)
    source |= {"duration": 1e-5}
    assert len(lab.read(trials=source).trials) == 458
    assert "Every event starts a trial" in lab.cautions("trials")
    port = source | {"variable": "TTL Input board 0 port 1"}
    assert len(lab.read(trials=port).trials) == 107 + 65 + 34
    assert len(lab.read(trials=port | {"keep": {"code": 32}}).trials) == 107
