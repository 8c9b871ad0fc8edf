"""EDF, BDF, BrainVision and C3D."""

import datetime
from pathlib import Path

import c3d
import edfio
import numpy as np
import pytest
from pytest import approx

from spikeboot.ingest import handover
from spikeboot.ingest.settings import Source


def pulse(length, at):
    return (np.arange(length) == at).astype(float)


@pytest.fixture(params=[2_000_000, 150])
def any_chunks(request, monkeypatch):
    monkeypatch.setattr(handover, "VALUES_PER_CHUNK", request.param)


def edf(kind="Edf", onset=2.25, **options):
    signal = getattr(edfio, f"{kind}Signal")(
        pulse(400, 225), 100, label="FDI", physical_dimension="uV"
    )
    marks = [edfio.EdfAnnotation(onset, 0.5, "go")]
    return getattr(edfio, kind)([signal], annotations=marks, **options).to_bytes()


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edf_annotations_meet_their_samples(lab, kind, any_chunks):
    path = lab.write(f"a.{kind}", edf(kind, starttime=datetime.time(9, 0, 0, 500000)))
    recording = lab.read(emg=path, trials=path)
    assert recording.emg.segments == [(0.5, 400)]
    assert recording.trials[["start", "stop", "label"]].values.tolist() == [[2.75, 3.25, "go"]]
    assert lab.time_of_peak(recording.emg, "FDI") == 2.75
    assert lab.read(trials={"path": path, "duration": 1}).trials["stop"][0] == 3.75


def test_an_edf_of_annotations_alone(lab):
    path = lab.write(
        "a.edf", edfio.Edf([], annotations=[edfio.EdfAnnotation(9, 1, "go")]).to_bytes()
    )
    assert lab.read(trials=path).trials[["start", "stop"]].values.tolist() == [[9, 10]]
    lab.refuses("holds no continuous signal", emg=path)


def test_discontinuous_edf(lab, any_chunks):
    content = edf().replace(b"EDF+C", b"EDF+D").replace(b"+2.25\x15", b"+7.25\x15")
    content = content.replace(b"+2\x14\x14", b"+7\x14\x14").replace(b"+3\x14\x14", b"+8\x14\x14")
    path = lab.write("a.edf", content)
    recording = lab.read(emg=path, trials=path)
    assert recording.emg.segments == [(0, 200), (7, 200)]
    assert lab.time_of_peak(recording.emg, "FDI") == recording.trials["start"][0] == 7.25


def test_edf_that_bends_the_standard(lab):
    content = edf().replace(b"uV  ", b"\xb5V  ").replace(b"FDI ", "FDÍ".encode())
    content = content.replace(b"go\x14", b"g\xf6\x14").replace(b"01.01.85", b"xx/xx/xx")
    path = lab.write("a.edf", content[:236] + b"-1      " + content[244:] + b"\0" * 10)
    recording = lab.read(emg=path, trials=path)
    assert (recording.emg.channels, recording.emg.unit) == (["FDÍ"], "µV")
    assert (recording.emg.segments, recording.trials["label"][0]) == ([(0, 400)], "gö")
    assert lab.notes("emg")["dropped"] == {"bytes_of_an_incomplete_record": 10}
    assert "may not have been closed" in lab.cautions("emg")


def test_an_edf_channel_without_a_range_has_no_unit(lab):
    content = bytearray(edf())
    content[256 + 2 * 104 : 256 + 2 * 104 + 8] = b"0,5     "
    assert lab.read(emg=lab.write("a.edf", bytes(content))).emg.unit is None
    assert "stays in counts" in lab.cautions("emg")


def biosemi(changes, first):
    status = np.full(400, first, np.int32)
    for sample, word in changes.items():
        status[sample:] = word
    signals = [
        edfio.BdfSignal(pulse(400, 150), 100, label="EXG1"),
        edfio.BdfSignal.from_digital(status, 100, label="Status"),
    ]
    content = edfio.Bdf(signals).to_bytes()
    return content[:192] + b"24BIT" + content[197:]


@pytest.mark.parametrize(
    ("first", "changes", "expected"),
    [
        (0, {150: 5, 160: 0, 300: 5, 310: 3, 399: 0}, [[1.5, 5], [3, 5], [3.1, 3]]),
        (0xFF00, {150: 0xFF05, 160: 0xFF00, 390: 0xFFFF}, [[1.5, 5], [3.9, 255]]),
        (255, {150: 254, 160: 255}, [[1.5, 254]]),
        (254, {150: 255, 160: 254}, [[1.5, 255]]),
        (7, {20: 0, 150: 1, 160: 0}, [[1.5, 1]]),
        (1, {150: 2, 200: 3, 300: 1}, [[1.5, 2], [2, 3], [3, 1]]),
        (0x110000, {100: 0x100000, 150: 0x100009, 155: 9, 160: 0}, [[1.5, 9]]),
    ],
)
def test_bdf_triggers(lab, first, changes, expected):
    path = lab.write("a.bdf", biosemi(changes, first))
    recording = lab.read(emg=path, trials={"path": path, "duration": 0.05})
    assert recording.trials[["start", "code"]].values.tolist() == expected
    assert (recording.emg.channels, lab.time_of_peak(recording.emg, "EXG1")) == (["EXG1"], 1.5)
    assert not lab.cautions("emg")


def test_no_window_spans_a_bdfs_pause(lab, any_chunks):
    path = lab.write("a.bdf", biosemi({100: 0, 200: 1 << 16, 300: 0}, 1 << 16))
    assert np.flatnonzero(np.isnan(lab.read(emg=path).emg.read("EXG1"))).tolist() == [199]
    assert "paused" in lab.cautions("emg")
    assert lab.read(emg={"path": path, "channels": ["Status"]}).emg.channels == ["Status"]


def test_a_real_bdf(lab, data):
    path = data / "bdf/Newtest17-256.bdf"
    recording = lab.read(emg=path, trials=path)
    assert (len(recording.trials), recording.trials["start"][0]) == (40, 212 / 256)
    assert (len(recording.emg.channels), recording.emg.segments) == (16, [(0, 60 * 256)])
    np.testing.assert_allclose(recording.emg.read("A2"), edfio.read_bdf(path).signals[1].data, 1e-6)


@pytest.mark.parametrize("name", ["chtypes_edf", "subsecond_starttime"])
def test_real_annotations_agree_with_edfio(lab, data, name):
    peer = edfio.read_edf(path := data / f"edf/{name}.edf")
    table = lab.read(table=path).table.sort_values(["start", "label"])
    assert table["label"].tolist() == [one.text for one in peer.annotations]
    late = peer.starttime.microsecond / 1e6
    assert table["start"].tolist() == approx(
        [one.onset + late for one in peer.annotations], abs=1e-6
    )


def brainvision(**options):
    pybv = pytest.importorskip("pybv")
    values = np.stack([pulse(1000, 700), np.zeros(1000)]) * 50e-6
    names = {"ch_names": ["FDI", "A,B"], "fname_base": "a", "folder_out": "."}
    pybv.write_brainvision(data=values, sfreq=1000, events=np.array([[700, 3]]), **names, **options)
    return "a.vhdr"


def add_markers(*lines, first=10):
    with Path("a.vmrk").open("a") as file:
        file.writelines(f"Mk{i}={line}\n" for i, line in enumerate(lines, first))


@pytest.mark.parametrize("fmt", ["binary_int16", "binary_float32"])
def test_brainvision_markers_meet_their_samples(lab, fmt, any_chunks):
    path = brainvision(fmt=fmt, resolution=0.5)
    recording = lab.read(emg=path, trials={"path": "a.vmrk", "duration": 0.1})
    emg = recording.emg
    assert (emg.channels, emg.unit, emg.segments) == (["FDI", "A,B"], "uV", [(0, 1000)])
    assert (lab.time_of_peak(emg, "FDI"), emg.read("FDI").max()) == (approx(0.7), approx(50))
    assert recording.trials[["start", "label"]].values.tolist() == [[0.7, "S3"]]


def test_brainvision_pauses_and_bad_intervals(lab):
    path = brainvision()
    dated = "New Segment,,{},1,0,2024010112{}000000"
    add_markers(dated.format(1, "0000"), dated.format(501, "0100"), "Bad Interval,,11,5,2")
    recording = lab.read(emg=path, trials={"path": path, "duration": 0.1})
    assert recording.emg.segments == [(0, 500), (60, 500)]
    assert lab.time_of_peak(recording.emg, "FDI") == recording.trials["start"][0] == 60.2
    assert np.flatnonzero(np.isnan(recording.emg.read("A,B"))).tolist() == [*range(10, 15)]
    add_markers("New Segment,,801,1,0", first=20)
    emg = lab.read(emg=path).emg
    assert np.flatnonzero(np.isnan(emg.read("FDI"))).tolist() == [499, 799]
    assert "doesn't say for how long" in lab.cautions("emg")


def test_brainvision_renamed_vectorized_and_cut(lab):
    header = Path(brainvision()).read_text("utf-8").replace("MULTIPLEXED", "VECTORIZED")
    lab.write("s/B.VHDR", header)
    samples = np.fromfile("a.eeg", "<f4").reshape(-1, 2).T.tobytes()
    path = lab.write("s/B.EEG", samples)
    assert lab.time_of_peak(lab.read(emg=path).emg, "FDI") == approx(0.7)
    assert "B.vmrk is missing" in lab.cautions("emg")
    assert [file.name for file in Source(path=path).files()] == ["B.VHDR", "B.EEG"]
    lab.refuses("truncated", emg=lab.write(path, samples[:-1]))


def test_a_real_brainvision_file(lab, data):
    emg = lab.read(emg=data / "brainvision/test_NO.vhdr").emg
    assert (len(emg.channels), emg.rate, emg.segments, emg.unit) == (65, 5000, [(0, 2238)], "uV")
    stored = np.fromfile(data / "brainvision/test_NO.eeg", "<f4").reshape(-1, 65)
    assert emg.read("2").tolist() == stored[:, 1].tolist()


@pytest.mark.parametrize("scale", [-1.0, 0.1])
def test_a_cropped_c3d_trial_stays_on_its_events_clock(lab, scale, any_chunks):
    writer = c3d.Writer(point_rate=100.0, analog_rate=1000.0, point_scale=scale)
    analog = np.stack([pulse(500, 250) * 8, np.zeros(500)])
    for frame in range(50):
        points = np.array([[frame, 2, 3, -1 if frame == 1 else 0, 0]], np.float32)
        writer.add_frames((points, analog[:, 10 * frame : 10 * frame + 10]))
    writer.set_point_labels(["wrist"])
    writer.set_analog_labels(["FDI", "APB"])
    writer.set_analog_scales([0.5, 1])
    writer.set_start_frame(6001)
    events = writer.get_create("EVENT")
    events.add("USED", "", 2, "<h", 1)
    events.add_array("TIMES", "", np.array([[1, 0.25]], np.float32))
    events.add_str("LABELS", "", "Strike", 6, 1)
    events.add_str("CONTEXTS", "", "Left", 4, 1)
    with Path("a.c3d").open("wb") as file:
        writer.write(file)
    recording = lab.read(emg="a.c3d", position="a.c3d", trials={"path": "a.c3d", "duration": 0.1})
    assert (recording.emg.segments, recording.emg.read("FDI").max()) == ([(60, 500)], 8)
    assert recording.trials[["start", "context"]].values.tolist() == [[60.25, "Left"]]
    assert lab.time_of_peak(recording.emg, "FDI") == 60.25
    expected = [[60, 0], [60.01, np.nan], [60.02, 2]]
    np.testing.assert_allclose(recording.position[["time", "x"]][:3], expected, atol=1e-6)


def test_a_c3d_file_of_one_channel_whose_scale_is_no_list(lab):
    writer = c3d.Writer(point_rate=100.0, analog_rate=200.0)
    writer.add_frames((np.zeros((2, 5), np.float32), np.array([[2.0, 4.0]])))
    writer.set_point_labels(["wrist", "elbow"])
    writer.set_analog_labels(["FDI"])
    writer.set_analog_offsets([0])
    with Path("a.c3d").open("wb") as file:
        writer.write(file)
    content = bytearray(Path("a.c3d").read_bytes())
    dimensions = content.index(b"OFFSET") + 9
    assert content[dimensions : dimensions + 2] == b"\1\1"
    content[dimensions : dimensions + 5] = bytes(5)
    assert lab.read(emg=lab.write("a.c3d", bytes(content))).emg.read("FDI").tolist() == [2, 4]


def test_a_real_c3d_file(lab, data):
    path = data / "c3d/markers_analogs.c3d"
    emg = lab.read(emg=path).emg
    assert (len(emg.channels), emg.rate, emg.segments, emg.unit) == (38, 2000, [(0, 11600)], "V")
    frames = np.fromfile(path, "<f4", 580 * (51 * 4 + 760), offset=28 * 512).reshape(580, -1)
    assert emg.read("Delt_ant.EMG1").tolist() == frames[:, 51 * 4 + 6 :: 38].ravel().tolist()
    lab.refuses("name the marker", position=path)
