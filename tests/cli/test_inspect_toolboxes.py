"""Files written to each toolbox's own definition of its structures."""

import numpy as np
import pandas as pd
import pytest
from inspecting import cells, lines_for, printed_by_inspect, read_all, train
from numpy.testing import assert_allclose
from scipy.io import savemat

TRAINS = [train(seed, 8, 30) for seed in range(3)]


@pytest.fixture
def saved(tmp_path):
    def saved(name="a.mat", **variables):
        savemat(tmp_path / name, variables)
        return tmp_path / name

    return saved


def assert_trains(recording, units, trains=TRAINS, tolerance=1e-9):
    assert recording.unit_ids == units
    for unit, times in zip(units, trains, strict=True):
        assert_allclose(recording.spike_times(unit), times, atol=tolerance, rtol=0)


def test_cell_explorer_spikes(saved, tmp_path):
    spikes = {
        "ts": cells([np.round(times * 20_000) for times in TRAINS]),
        "times": cells(TRAINS),
        "UID": [1, 2, 5],
        "cluID": [12, 40, 7],
        "shankID": [1, 1, 2],
        "sr": 20_000,
        "timeWaveform": cells([np.linspace(-0.8, 0.8, 32)] * 3),
        "spindices": np.c_[TRAINS[0], np.ones(len(TRAINS[0]))],
    }
    path = saved("day.spikes.cellinfo.mat", spikes=spikes)
    assert "CellExplorer" in printed_by_inspect(path)
    recording = read_all(path, tmp_path, "spikes", "units")
    assert_trains(recording, ["1", "2", "5"])
    assert recording.units["cluID"].tolist() == [12, 40, 7]


def test_cell_explorer_metrics_give_spikes_and_not_correlograms(saved, tmp_path):
    metrics = {
        "UID": [1, 2, 3],
        "putativeCellType": cells(["Pyramidal Cell", "Pyramidal Cell", "Narrow Interneuron"]),
        "general": {"acgs": {"log10": np.logspace(-3, 1, 100)}, "basename": "day"},
        "acg": {"wide": np.random.default_rng(0).poisson(5, (1001, 3))},
        "spikes": {"times": cells(TRAINS)},
    }
    recording = read_all(saved(cell_metrics=metrics), tmp_path, "spikes", "units")
    assert_trains(recording, ["1", "2", "3"])
    assert recording.units["putativeCellType"].iloc[2] == "Narrow Interneuron"


def test_cell_explorer_events_and_behavior(saved, tmp_path):
    ripples = {
        "timestamps": np.c_[TRAINS[0][::20], TRAINS[0][::20] + 0.05],
        "peaks": TRAINS[0][::20],
    }
    trials = read_all(saved(ripples=ripples), tmp_path, "trials").trials
    assert_allclose(trials[["start", "stop"]], ripples["timestamps"])
    times = np.arange(300) / 120
    track = {
        "timestamps": times,
        "sr": 120,
        "position": {"x": 9 * times, "y": times, "units": "cm"},
    }
    position = read_all(saved("b.mat", track=track), tmp_path, "position").position
    assert_allclose(position[["time", "x", "y"]], np.c_[times, 9 * times, times])


def test_wave_clus_counts_ms_and_leaves_class_0_unsorted(saved, tmp_path):
    rows = np.concatenate([np.c_[np.full(len(t), k), t * 1000] for k, t in enumerate(TRAINS)])
    shapes = np.random.default_rng(0).normal(size=(len(rows), 64))
    rows = rows[np.argsort(rows[:, 1])]
    path = saved(cluster_class=rows, spikes=shapes, inspk=shapes[:, :10], par={"sr": 30_000})
    assert_trains(read_all(path, tmp_path, "spikes"), ["1", "2"], TRAINS[1:])
    path = saved("b.mat", index=TRAINS[0] * 1000, spikes=shapes[: len(TRAINS[0])])
    assert_trains(read_all(path, tmp_path, "spikes"), ["index"], TRAINS[:1])


FIELDTRIP = {
    "label": cells(["a", "b", "c"]),
    "timestamp": cells([np.round(times * 40_000).astype(np.uint64) for times in TRAINS]),
}


@pytest.mark.parametrize(
    "header", [{"FileHeader": {"Frequency": 40_000}}, {"Fs": 1000, "TimeStampPerSample": 40}, {}]
)
def test_fieldtrip_timestamps(saved, tmp_path, header):
    (line,) = lines_for(saved(spike=FIELDTRIP | {"hdr": header}))
    assert line.unknown == ([] if header else ["rate"])
    recording = line.read(tmp_path, *[40_000] * (not header))
    assert_trains(recording, ["a", "b", "c"], tolerance=1 / 40_000)


def test_fieldtrip_spikes_in_trials(saved, tmp_path):
    in_trials = {
        "label": FIELDTRIP["label"],
        "time": cells([times % 10 - 1 for times in TRAINS]),
        "trial": cells([times // 10 + 1 for times in TRAINS]),
        "trialtime": [[-1, 9]] * 3,
    }
    (line,) = lines_for(saved(spike=in_trials))
    recording = line.read(tmp_path, 10)
    assert_allclose(recording.spike_times(*recording.unit_ids), TRAINS[0])
    assert recording.trials["trigger"].tolist() == [1, 11, 21]
    limits = 40_000 * np.array([[0, 10, -1], [10, 20, -1], [20, 30, -1]])
    cfg = {"cfg": {"trl": limits, "timestampspersecond": 40_000, "trlunit": "timestamps"}}
    recording = read_all(saved(spike=FIELDTRIP | in_trials | cfg), tmp_path, "spikes", "trials")
    assert_trains(recording, ["a", "b", "c"], tolerance=1 / 40_000)
    assert recording.trials["start"].tolist() == [0, 10, 20]


@pytest.mark.parametrize("firsts", [[1], [1001, 5001, 7501]])
def test_fieldtrip_raw_data(saved, tmp_path, firsts):
    sweeps = np.random.default_rng(0).normal(size=(len(firsts), 2, 500)).astype(np.float32)
    is_cut = len(firsts) > 1
    raw = {
        "label": cells(["EMGrgt", "Cz"]).T,
        "trial": cells(list(sweeps)),
        "time": cells([np.arange(500) / 1000 - 0.1 * is_cut] * len(firsts)),
        "sampleinfo": [[first, first + 499] for first in firsts],
        "fsample": 1000,
    }
    recording = read_all(saved(data=raw), tmp_path, "emg", "signals")
    assert (recording.emg.channels, recording.signals.channels) == (["EMGrgt"], ["Cz"])
    assert_allclose(
        recording.emg.segments, [((first - 1) / 1000, 500) for first in firsts], atol=1e-9
    )
    assert_allclose(recording.emg.read("EMGrgt"), sweeps[:, 0].ravel())
    if is_cut:
        assert_allclose(recording.trials["trigger"], [1.1, 5.1, 7.6])


SAMPLES = [np.unique(np.round(times * 2048)) for times in TRAINS]
GRID = np.random.default_rng(0).normal(size=(4, 30 * 2048 + 1)).astype(np.float32)


def test_demuse_counts_samples_from_1(saved, tmp_path):
    grid = cells([np.zeros((0, 0)), GRID[2], GRID[1], GRID[3]]).reshape(2, 2)
    pulses = cells([samples + 1 for samples in SAMPLES])
    path = saved(MUPulses=pulses, fsamp=2048, SIG=grid, IPTs=GRID[:3], ref_signal=GRID[0], IED=8)
    recording = read_all(path, tmp_path, "spikes", "emg", "signals")
    assert_trains(recording, ["1", "2", "3"], [samples / 2048 for samples in SAMPLES])
    assert recording.emg.rate == 2048
    assert_allclose(recording.emg.read("2"), GRID[1])


def test_openhdemg_counts_samples_from_0(saved, tmp_path):
    path = saved(MUPULSES=cells(SAMPLES), FSAMP=2048.0, RAW_SIGNAL=GRID.T, IPTS=GRID[:3].T)
    recording = read_all(path, tmp_path, "spikes", "emg")
    assert_trains(recording, ["1", "2", "3"], [samples / 2048 for samples in SAMPLES])
    assert len(recording.emg.channels) == 4


def test_openhdemg_csv(tmp_path):
    firing = np.isin(np.arange(4096), SAMPLES[0]).astype(int)
    names = ["REF_SIGNAL", "RAW_SIGNAL (1)", "RAW_SIGNAL (2)", "IPTS (1)"]
    table = pd.DataFrame(GRID.T[:4096], columns=names).assign(**{"BINARY_MUS_FIRING (1)": firing})
    table.to_csv(tmp_path / "a.csv", index=False)
    spikes, emg, force = (line.read(tmp_path, 2048) for line in lines_for(tmp_path / "a.csv"))
    assert_allclose(spikes.spike_times(*spikes.unit_ids), np.flatnonzero(firing) / 2048, atol=1e-3)
    assert (emg.emg.channels, force.signals.channels) == (names[1:3], names[:1])
