"""Layouts that laboratories use, and values that only look like spikes, seconds or EMG."""

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from inspecting import cells, gist, lines_for, train
from scipy.io import savemat

from spikeboot.ingest.survey.clues import time_units

RNG = np.random.default_rng(0)
A, B = train(1, 10, 100), train(2, 5, 100)
ORDER = np.argsort(np.r_[A, B])
TIMES, UNITS = np.r_[A, B][ORDER], np.repeat([1, 2], [len(A), len(B)])[ORDER]
ONE, BOTH = ("spikes", 1, len(A), A[0]), ("spikes", 2, len(TIMES), TIMES[0])
STARTS, DIRECTIONS = np.cumsum(RNG.uniform(2, 4, 30)), RNG.choice([0, 90, 180], 30)
TRIALS = ("trials", 30, STARTS[0])
NOISE, WALK = RNG.normal(size=(3000, 3)), 50 + np.cumsum(RNG.normal(0, 0.3, (3000, 2)), axis=0)
CLOCK = np.arange(3000)
SWEEPS = [train(seed, 20, 2) for seed in range(12)]
COUNTS = RNG.poisson(1, (4, 30, 20))
BINS = np.array(np.meshgrid([1, 2], [1, 2, 3], np.arange(10) / 10, indexing="ij")).reshape(3, -1)

# A tuple is a complete line, with its gist. A text is a line and what it leaves to fill in.
LAYOUTS = {
    "bins and lags.mat": (
        {
            "centres": np.arange(0.025, 2, 0.05),
            "v": np.arange(-0.5, 0.5, 0.01),
            "w": np.logspace(-3, 1, 70),
            "acg": cells([np.arange(-50, 50.0)] * 3),
            "depths": np.sort(RNG.uniform(0, 3000, 300)),
            "spike_times": A,
        },
        [ONE],
    ),
    "flat.mat": (
        {"st": TIMES, "clu": UNITS, "post": CLOCK / 30, "posx": WALK[:, 0], "posy": WALK[:, 1]},
        [BOTH, ("position", 3000, 0)],
    ),
    "cells.mat": (
        {"spikes": cells([A, B]), "trialStart": STARTS, "trialEnd": STARTS + 1, "dir": DIRECTIONS},
        [BOTH, TRIALS],
    ),
    "matrices.mat": ({"data": np.c_[UNITS, TIMES], "e": np.c_[STARTS, STARTS + 1]}, [BOTH, TRIALS]),
    "plexon.mat": ({"sig001a": A, "sig002b": B, "Event001": STARTS}, [BOTH, "trials duration"]),
    "padded.mat": ({"s": np.array([A, np.r_[B, np.zeros(len(A) - len(B))]])}, [BOTH]),
    "amplitudes.mat": ({"ts": np.c_[A, RNG.normal(90, 9, len(A))]}, [ONE]),
    "ticks.mat": ({"ts": np.round(A * 30_000), "Fs": 30_000}, [ONE]),
    "ms beside a rate.mat": ({"ts": np.round(A * 1000), "Fs": 30_000}, ["spikes time_unit"]),
    "named ms.mat": ({"spikeTimesMs": cells([A * 1000, B * 1000])}, [BOTH]),
    "units or trials.mat": ({"spikes": cells(SWEEPS)}, ["spikes axes"]),
    "one neuron's trials.mat": ({"neuron": {"spikes": cells(SWEEPS)}}, ["spikes axes"]),
    "long trials.mat": ({"trialSpikes": cells([A, B])}, ["spikes axes"]),
    "trials end to end.mat": ({"spike_times": np.concatenate(SWEEPS)}, ["spikes time_reference"]),
    "unnamed ids.mat": ({"ts": TIMES, "k": UNITS}, ["spikes columns"]),
    "a value a trial.mat": (
        {"ts": A, "outcome": NOISE[:400, 0], "fs": 30_000},
        [ONE, "signals rate"],
    ),
    "no FieldTrip.mat": ({"label": UNITS, "timestamp": TIMES}, [BOTH]),
    "licks.mat": ({"lickTimes": A}, ["trials duration"]),
    "one rate.mat": (
        {"EMG": NOISE, "force": WALK[:, 0], "fs": 2000},
        [("emg", 3, 2000, 0), ("signals", 1, 2000, 0)],
    ),
    "whose rate.mat": (
        {"EMG": NOISE, "lfp": NOISE[::2, 0], "fs": 2000},
        ["emg rate", "signals rate"],
    ),
    "two rates.mat": (
        {"EMG": NOISE, "lfp": NOISE[::2, 0], "fs_emg": 2000, "lfpFs": 1000},
        [("emg", 3, 2000, 0), ("signals", 1, 1000, 0)],
    ),
    "labelled.mat": (
        {"data": NOISE.T, "labels": cells(["FDI", "APB", "Force"]), "srate": 1000},
        [("emg", 2, 1000, 0), ("signals", 1, 1000, 0)],
    ),
    "vectors.mat": (
        {"time": CLOCK / 1000 + 3, "FDI": NOISE[:, 0], "APB": NOISE[:, 1], "Vm": NOISE[:, 2]},
        [("emg", 2, 1000, 3), ("signals", 1, 1000, 3)],
    ),
    "path.mat": ({"pos": WALK, "t": CLOCK / 30}, [("position", 3000, 0)]),
    "groups.h5": ({"units/a/times": A, "units/b/times": B}, [BOTH]),
    "sorted.npz": (
        {"spike_times": np.round(TIMES * 30_000), "spike_clusters": UNITS, "sample_rate": 30_000},
        [BOTH],
    ),
    "electrodes.csv": ({"channel": UNITS, "unit": 1, "timestamp": TIMES}, [BOTH]),
    "ms.csv": ({"Neuron": UNITS, "SpikeTimes": TIMES * 1000}, ["spikes time_unit"]),
    "ms trials.csv": ({"StimOnset": STARTS * 1000}, ["trials time_unit duration"]),
    "log.csv": ({"time": STARTS, "code": DIRECTIONS}, ["trials duration"]),
    "relative.csv": ({"trial": np.arange(30), "stim_onset": STARTS % 1}, ["trials every"]),
    "frames.csv": ({"frame": CLOCK, "x": WALK[:, 0], "y": WALK[:, 1]}, ["position rate"]),
    "head.csv": (
        {"timestamp": CLOCK * 33.3, "head_x": WALK[:, 0], "head_y": WALK[:, 1]},
        ["position time_unit"],
    ),
    "channels.csv": (
        {"Time (ms)": CLOCK / 2, "FDI": NOISE[:, 0], "Force": WALK[:, 0]},
        [("emg", 1, 2000, 0), ("signals", 1, 2000, 0)],
    ),
    "histogram.csv": ({"time": np.arange(40) / 20, "rate": WALK[:40, 0]}, [("table", 40)]),
    "counts.csv": (
        dict(zip(("unit", "trial", "time"), BINS, strict=True)) | {"count": COUNTS.flat[:60]},
        [("responses", 2, 3)],
    ),
}


def written(path, content):
    if path.suffix == ".mat":
        savemat(path, content)
    elif path.suffix == ".npz":
        np.savez(path, **content)
    elif path.suffix == ".csv":
        pd.DataFrame(content).to_csv(path, index=False)
    else:
        with h5py.File(path, "w") as file:
            file.update(content)
    return path


@pytest.mark.parametrize("name", LAYOUTS)
def test_all_the_lines_for_a_layout(tmp_path, name):
    content, answers = LAYOUTS[name]
    lines = lines_for(written(tmp_path / f"day1.{name.split('.')[1]}", content))
    assert [" ".join([line.kind, *line.unknown]) for line in lines] == [
        answer if isinstance(answer, str) else answer[0] for answer in answers
    ]
    for line, answer in zip(lines, answers, strict=True):
        if not line.unknown:
            assert gist(line.read(tmp_path), line.kind) == pytest.approx(answer[1:], abs=1e-4)


def test_a_count_before_each_trials_times_is_skipped(tmp_path):
    counted = [np.r_[len(times), 1000 * times] for times in SWEEPS]
    units = [{"name": "u0", "spks": cells(counted[:5])}, {"name": "u1", "spks": cells(counted[5:])}]
    (line,) = lines_for(written(tmp_path / "a.mat", {"data": cells(units)}))
    assert line.options["skip_values"] == "1"
    recording = line.read(tmp_path, "ms", 3)
    assert recording.unit_ids == ["u0", "u1"]
    assert gist(recording, "spikes") == pytest.approx(
        [2, sum(map(len, SWEEPS)), min(SWEEPS[0][0], SWEEPS[5][0])]
    )


@pytest.mark.parametrize("name", ["sorted_spikes", "unit3_stimA", "spikes_MS", "cell_s1"])
@pytest.mark.parametrize("ticks", [1, 1_000_000])
def test_a_files_name_does_not_overrule_its_values(tmp_path, name, ticks):
    np.savetxt(tmp_path / f"{name}.txt", A * ticks)
    (line,) = lines_for(tmp_path / f"{name}.txt")
    assert (line.kind, line.unknown) == ("spikes", ["time_unit"] * (ticks > 1))
    assert line.options.get("time_unit") in (None, "???")


def test_lines_of_different_lengths(tmp_path):
    rows = (" ".join(map(str, [len(times), *times])) for times in (A[::9], B[::9]))
    (tmp_path / "a.txt").write_text("\n".join(rows))
    (line,) = lines_for(tmp_path / "a.txt")
    assert gist(line.read(tmp_path), "spikes") == pytest.approx(
        [2, len(A[::9]) + len(B[::9]), TIMES[0]]
    )


@pytest.mark.parametrize(
    "bins", [{"edges": np.arange(21) / 20 - 0.2}, {"binCenters": np.arange(20) / 20 - 0.175}]
)
def test_counts_in_bins(tmp_path, bins):
    content = {"counts": COUNTS, "direction": DIRECTIONS} | bins
    (line,) = lines_for(written(tmp_path / "a.mat", content))
    recording = line.read(tmp_path, "unit")
    assert recording.trials["direction"].tolist() == DIRECTIONS.tolist()
    assert sorted(set(recording.responses["time"])) == pytest.approx(np.arange(20) / 20 - 0.2)


def test_a_rate_in_an_attribute_or_a_comment(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("lfp", data=NOISE).attrs["sampling_rate"] = 1250.0
    np.savetxt(tmp_path / "a.txt", NOISE, header="Sampling rate: 1.25 kHz")
    for name in ("a.h5", "a.txt"):
        (line,) = lines_for(tmp_path / name)
        assert gist(line.read(tmp_path), "signals") == [3, 1250, 0]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 1000),
    rate=st.integers(1, 100),
    seconds=st.integers(2, 300),
    ticks=st.sampled_from([1, 1000, 15_000, 30_000, 1_000_000]),
    rounded=st.booleans(),
)
def test_a_time_unit_is_right_or_unknown(seed, rate, seconds, ticks, rounded):
    times = train(seed, rate, seconds) * ticks
    guess = time_units.of_spikes([np.round(times) if rounded and ticks > 1 else times])
    assert time_units.ticks_per_second(guess) in (ticks, None) or not len(times)
    if ticks == 1 and len(times) >= 20:
        assert guess.options == {}
