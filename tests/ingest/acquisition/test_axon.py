import numpy as np
import pytest
from acquisition_files import abf1, pulse_times, pulsed
from pytest import approx

SAMPLES = np.column_stack([pulsed(300, 120, 250), np.arange(300)])


@pytest.mark.parametrize(("unit", "ticks_a_second"), [(0, 2000), (12.5, 80_000)])
@pytest.mark.parametrize("mode", [1, 2, 5])
def test_sweeps_and_tags_are_in_the_headers_time_unit(lab, unit, ticks_a_second, mode):
    sweeps = [(start * ticks_a_second, 200) for start in (0, 2, 5)]
    tags = [(round(2.02 * ticks_a_second), b"drug on"), (round(5.05 * ticks_a_second), b"wash")]
    path = abf1("a.abf", SAMPLES, mode=mode, unit=unit, sweeps=sweeps, tags=tags)
    recording = lab.read(emg=path, trials={"path": path, "duration": 0.01})
    assert recording.emg.segments == [(0, 100), (2, 100), (5, 100)]
    assert recording.emg.read("B").tolist() == [*range(300)]
    assert recording.trials["start"].tolist() == approx(pulse_times(recording.emg, "A"))
    assert recording.trials["label"].tolist() == ["drug on", "wash"]
    trials = lab.read(trials={"path": path, "variable": "Sweep"}).trials
    assert trials[["start", "stop"]].values.tolist() == [[0, 0.1], [2, 2.1], [5, 5.1]]


def test_sweeps_that_the_file_does_not_time(lab):
    path = abf1("a.abf", SAMPLES, mode=5, length=200, apart=1.5)
    assert lab.read(emg=path).emg.segments == [(0, 100), (1.5, 100), (3, 100)]
    assert "every 1.5 s" in lab.notes("emg")["assumed"][0]
    path = abf1("a.abf", SAMPLES, mode=3, length=200, apart=1.5)
    assert lab.read(emg=path).emg.segments == [(0, 300)]
    lab.refuses("holds no events", trials=path)


@pytest.mark.parametrize(
    ("name", "tags", "samples"),
    [
        ("2020_07_29_0062", {0.9216: "Digital Outputs => 00000001"}, 184_320),
        ("multichannelAbf1WithTags", {173.9776: "+TGOT", 294.8608: "-TGOT"}, 187 * 1653),
    ],
)
def test_real_tags_agree_with_pyabf(lab, data, name, tags, samples):
    path = data / f"abf/{name}.abf"
    recording = lab.read(emg=path, trials={"path": path, "variable": "Tag", "duration": 1})
    assert recording.trials["start"].tolist() == approx(list(tags))
    assert recording.trials["label"].tolist() == list(tags.values())
    assert sum(size for _, size in recording.emg.segments) == samples
