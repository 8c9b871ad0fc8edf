"""A unit is observed only in the trials that it was held for, and where its train has samples."""

import numpy as np
import pytest
from matlab_values import cells, structs
from pytest import approx
from scipy.io import savemat

from spikeboot.analyses.core.settings import ResponseSettings
from spikeboot.analyses.shared.trials import trial_responses

TRIALS = {"every": 3, "count": 40}
BY_TRIAL = {"time_reference": "trial", "time_unit": "ms"}
RNG = np.random.default_rng(1)
HELD = [
    [np.sort(RNG.choice(np.arange(1.0, 2000), 20, replace=False)) for _ in range(n)]
    for n in (10, 40)
]
"""Two units' times in ms: 10 spikes a second for 2 s, in 10 trials and in 40."""


def rates(recording, window=(0, 2)):
    settings = ResponseSettings(method="any", window=window)
    return trial_responses(recording, recording.unit_ids, settings).values


def grid(units):
    return np.stack([cells([*unit, *[[]] * (40 - len(unit))]) for unit in units])


def padded(units, fill):
    array = np.full((len(units), 40, 25), fill)
    for row, unit in enumerate(units):
        array[row, : len(unit), :20] = unit
    return array


def train(times, length=2000):
    return np.bincount(times.astype(int), minlength=length).astype(float)


def in_matlab(value, **options):
    savemat("a.mat", {"data": value})
    return {"path": "a.mat", "variable": "data", "axes": ["unit", "trial"], **options}


def as_trains(value):
    return in_matlab(value, axes=["unit", "trial", "time"], rate=1000)


def in_files(lab, text, **options):
    for number, unit in enumerate(HELD, start=1):
        lab.write(f"u{number}.csv", text(unit))
    return {"path": "u{unit}.csv", **BY_TRIAL, **options}


def a_mat_a_unit(lab):
    for number, unit in enumerate(HELD, start=1):
        savemat(f"u{number}.mat", {"spikes": cells(unit)})
    return {"path": "u{unit}.mat", "axes": ["trial"], **BY_TRIAL}


def a_file_a_trial(lab):
    for number, unit in enumerate(HELD, start=1):
        for trial, times in enumerate(unit, start=1):
            np.savetxt(f"u{number}_{trial}.txt", times)
    return {"path": "u{unit}_{trial}.txt", **BY_TRIAL}


def lines(rows):
    return "".join(",".join(f"{value:g}" for value in row) + "\n" for row in rows)


def long_rows(unit, *before):
    return lines((*before, k, t) for k, times in enumerate(unit, start=1) for t in times)


NAN_TRAINS = np.full((2, 40, 2000), np.nan)
for row, unit in enumerate(HELD):
    NAN_TRAINS[row, : len(unit)] = [train(times) for times in unit]
LAYOUTS = {
    "cells in cells": lambda _: in_matlab(cells([cells(u) for u in HELD]), **BY_TRIAL),
    "struct array": lambda _: in_matlab(
        structs(spks=[cells(u) for u in HELD]), variable="data.spks", **BY_TRIAL
    ),
    "structs in structs": lambda _: in_matlab(
        structs(trial=[structs(t=u) for u in HELD]), variable="data.trial.t", **BY_TRIAL
    ),
    "padded cells": lambda _: in_matlab(grid(HELD), **BY_TRIAL),
    "transposed cells": lambda _: in_matlab(grid(HELD).T, axes=["trial", "unit"], **BY_TRIAL),
    "a matrix a unit": lambda _: in_matlab(cells([np.array(u) for u in HELD]), **BY_TRIAL),
    "NaN-padded": lambda _: in_matlab(padded(HELD, np.nan), **BY_TRIAL),
    "zero-padded": lambda _: in_matlab(padded(HELD, 0.0), **BY_TRIAL),
    "on one clock": lambda _: in_matlab(
        cells([cells([t / 1000 + 3 * k for k, t in enumerate(u)]) for u in HELD])
    ),
    "trains in matrices": lambda _: as_trains(cells([np.array([*map(train, u)]) for u in HELD])),
    "trains in cells": lambda _: as_trains(cells([cells([*map(train, u)]) for u in HELD])),
    "NaN-padded trains": lambda _: as_trains(NAN_TRAINS),
    "a MATLAB file a unit": a_mat_a_unit,
    "a file a trial": a_file_a_trial,
    "a table a unit": lambda lab: in_files(lab, lambda u: "trial,time\n" + long_rows(u)),
    "a line a trial": lambda lab: in_files(lab, lines, layout="rows"),
    "a column a trial": lambda lab: in_files(
        lab, lambda u: lines(np.transpose(u)), layout="columns"
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_unit_has_its_rate_in_the_trials_that_it_was_held_for(lab, layout):
    recording = lab.read(spikes=LAYOUTS[layout](lab), trials=TRIALS)
    expected = np.full((2, 40), 10.0)
    expected[0, 10:] = np.nan
    np.testing.assert_array_equal(rates(recording), expected)
    for name, unit in zip("12", HELD, strict=True):
        times = np.concatenate([t / 1000 + 3 * k for k, t in enumerate(unit)])
        assert recording.observed_spikes(name) == approx(times)


def test_padding_is_reported_and_can_be_denied(lab):
    source = in_matlab(grid(HELD), **BY_TRIAL)
    lab.read(spikes=source, trials=TRIALS)
    assert "30 in unit 1" in lab.cautions("spikes")
    assert "`empty_trials: silent`" in lab.cautions("spikes")
    recording = lab.read(spikes=source | {"empty_trials": "silent"}, trials=TRIALS)
    assert rates(recording).mean(axis=1).tolist() == [2.5, 10]


def test_one_table_has_silent_trials_unless_told(lab):
    text = "unit,trial,time\n" + long_rows(HELD[0], 1) + long_rows(HELD[1], 2)
    assert rates(lab.read(spikes={"path": text, **BY_TRIAL}, trials=TRIALS))[0].mean() == 2.5
    assert "`empty_trials: padding`" in lab.cautions("spikes")
    told = {"path": text, **BY_TRIAL, "empty_trials": "padding"}
    assert np.nanmean(rates(lab.read(spikes=told, trials=TRIALS))[0]) == 10


def test_silent_trials_stay_silent(lab):
    """Sparse units leave empty cells at the ends by chance, and tuned ones among their trials."""
    rng = np.random.default_rng(2)
    means = [np.full(40, mean) for mean in (0.03, 0.1, 0.3, 1, 2) for _ in range(20)]
    counts = rng.poisson([*means, np.tile([20, 5, 1, 0], 10)])
    units = [[np.sort(rng.uniform(1, 2000, n)) for n in unit] for unit in counts]
    source = in_matlab(grid(units), **BY_TRIAL)
    np.testing.assert_array_equal(rates(lab.read(spikes=source, trials=TRIALS)), counts / 2)
    assert "empty_trials" not in lab.cautions("spikes")
    missing = rates(lab.read(spikes=source | {"empty_trials": "missing"}, trials=TRIALS))
    np.testing.assert_array_equal(missing, np.where(counts, counts / 2, np.nan))


def test_padding_of_one_trial_and_before_the_first(lab):
    units = [HELD[1][:39], [*[[]] * 15, *HELD[1][15:]]]
    found = rates(lab.read(spikes=in_matlab(grid(units), **BY_TRIAL), trials=TRIALS))
    assert np.isnan(found).sum(axis=1).tolist() == [1, 15]
    assert np.nanmin(found) == 10


def test_repeats_are_padded_within_each_condition(lab):
    array = grid([HELD[1], HELD[1]]).reshape(2, 4, 10)
    array[0, :, 6:] = cells([[]] * 16).reshape(4, 4)
    ids = "".join(f"{d}/{r}\n" for d in range(1, 5) for r in range(1, 11))
    options = {"axes": ["unit", "angle", "repeat"], "columns": {"trial": ["angle", "repeat"]}}
    recording = lab.read(
        spikes=in_matlab(array, **options, **BY_TRIAL), trials={"path": "trial\n" + ids, "every": 3}
    )
    assert np.isnan(rates(recording)[0]).tolist() == ([False] * 6 + [True] * 4) * 4


def test_a_block_without_a_file_is_unobserved_and_an_empty_file_is_silent(lab):
    for name, text in {"a_1": "0.5\n3.5\n", "b_1": "0.5\n", "a_2": "0.5\n", "a_3": "1\n"}.items():
        lab.write(f"{name}.txt", text)
    lab.write("b_3.txt", "")
    recording = lab.read(
        spikes={"path": "{odour}_{unit}.txt", "time_reference": "odour"},
        trials={"every": 3, "count": 2, "blocks": {"odour": ["a", "b"]}},
    )
    expected = [[1, 1, 1, 0], [1, 0, np.nan, np.nan], [1, 0, 0, 0]]
    np.testing.assert_array_equal(2 * rates(recording), expected)


def test_a_unit_that_is_absent_from_a_trials_table_was_silent(lab):
    lab.write("t1.csv", "unit,time\na,0.5\nb,0.5\n")
    lab.write("t2.csv", "unit,time\na,0.5\n")
    source = {"path": "t{trial}.csv", "time_reference": "trial"}
    recording = lab.read(spikes=source, trials={"every": 2, "count": 2})
    assert rates(recording).tolist() == [[0.5, 0.5], [0.5, 0]]


def test_zeros_that_pad_columns_are_no_spikes(lab):
    trains = lab.trains({"path": "a,b,c\n0,1,-1\n1,0,-0.5\n2,0,0\n", "layout": "columns"})
    assert trains == {"a": [0, 1, 2], "b": [1], "c": [-1, -0.5, 0]}
    assert lab.notes("spikes")["dropped"] == {"missing_times": 2}


def test_cells_never_count_time(lab):
    source = in_matlab(cells([np.eye(3)] * 2), axes=["time", "unit", "trial"], rate=10)
    lab.refuses("name what the cells count first", spikes=source, trials=TRIALS)


def test_an_empty_line_is_a_silent_trial(lab):
    source = {"path": "u{unit}.csv", "layout": "rows", "time_reference": "trial"}
    lab.write("u1.csv", "0.5,0.75\n\n\n0.25\n")
    assert lab.trains(source, trials={"every": 1, "count": 4}) == {"1": [0.5, 0.75, 3.25]}
    lab.write("u1.csv", "\n0.5,0.75\n")
    lab.refuses("Write NaN in a silent one", spikes=source, trials={"every": 1, "count": 4})


def test_trains_are_observed_where_they_have_samples(lab):
    source = in_matlab(cells([[0, 1, 0, 0], [1, 0], [0, np.nan, 1]]), axes=["unit", "time"], rate=2)
    recording = lab.read(spikes=source | {"shift": 10})
    observed = [recording.observed(unit).pairs.tolist() for unit in "123"]
    assert observed == [[[10, 12]], [[10, 11]], [[10, 10.5], [11, 11.5]]]


def test_a_window_past_a_trials_train_is_missing(lab):
    source = in_matlab(cells([np.ones(20), np.ones(10)]), axes=["trial", "time"], rate=10)
    recording = lab.read(spikes=source, trials={"every": 3, "count": 2})
    np.testing.assert_array_equal(rates(recording), [[10, np.nan]])
    assert rates(recording, (0, 1)).tolist() == [[10, 10]]
    lab.refuses("overlap at 1.5 s", spikes=source, trials={"every": 1.5, "count": 2})


def test_a_pause_in_a_trains_times_is_unobserved(lab):
    text = "time,a\n" + lines((t / 100, 1) for t in [*range(1, 101), *range(301, 401)])
    observed = lab.read(spikes={"path": text, "layout": "trains"}).observed("a")
    assert observed.covers([0, 1, 3], [1, 2, 4]).tolist() == [True, False, True]


def test_counts_above_one_are_kept_within_their_samples(lab):
    counts = RNG.poisson(1.5, 400)
    export = {"title": "a", "length": 400, "interval": 0.05, "start": 2.0, "values": counts}
    savemat("export.mat", {"a": export})
    column = {"path": "a\n" + lines(counts[:, None]), "layout": "trains", "rate": 20, "start": 2}
    for source in ("export.mat", column):
        recording = lab.read(spikes=source)
        found = np.histogram(recording.spike_times("a") + 1e-9, 2 + np.arange(401) / 20)[0]
        assert found.tolist() == counts.tolist()
        assert recording.observed("a").pairs == approx(np.array([[2, 22]]))
        assert "counts in bins of 50 ms" in lab.cautions("spikes")


@pytest.mark.parametrize("values", [[0, 0.5], [1, -1], [2048, 2050]])
def test_a_signal_is_no_train(lab, values):
    source = {"path": "a\n" + lines([[v] for v in values]), "layout": "trains", "rate": 1000}
    lab.refuses("is not 0, 1 or a count of spikes", spikes=source)
