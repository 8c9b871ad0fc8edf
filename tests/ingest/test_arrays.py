"""Naming a part of a file; MATLAB's tables and strings; plain HDF5; position's further columns."""

import h5py
import numpy as np
import pandas as pd
import pytest
from matio import save_to_mat
from matlab_values import cells, structs
from pytest import approx
from scipy.io import savemat

TWO_TRIALS = {"every": 10, "count": 2}


@pytest.fixture
def nested(lab):
    variables = {
        "data": structs(times=[[1, 2], [3], [4, 5]], name=["a", "b", "c"], angles=[[0, 90]] * 3),
        "days": cells([{"spikes": cells([[1], [2]])}, {"spikes": cells([[3, 4], [5]])}]),
        "grid": cells([[1], [2], [3], [4]]).reshape(2, 2),
        "matrix": np.array([[1, 90.5], [2, 80.5], [3, 85.5]]),
        "sorted": cells([np.array([[1, 90.5], [2, 80.5]]), np.array([[3, 70.5]])]),
        "rates": np.arange(6).reshape(3, 2),
    }
    savemat("a.mat", variables)
    return {"path": "a.mat"}


@pytest.mark.parametrize(
    ("variable", "options", "trains"),
    [
        ("data(3).times", {}, {"times": [4, 5]}),
        ("data(end).times", {}, {"times": [4, 5]}),
        ("data(2:3).times", {}, {"1": [3], "2": [4, 5]}),
        ("days{2}.spikes", {}, {"1": [3, 4], "2": [5]}),
        ("days.spikes{2}", {}, {"1": [2], "2": [5]}),
        ("grid(2, :)", {}, {"1": [3], "2": [4]}),
        ("grid{2}", {}, {"grid{2}": [3]}),
        ("matrix(:,1)", {}, {"matrix(:,1)": [1, 2, 3]}),
        ("matrix", {"columns": {"time": 1}}, {"matrix": [1, 2, 3]}),
        ("sorted", {"columns": {"time": 1}}, {"1": [1, 2], "2": [3]}),
        ("data.times", {"labels": {"unit": "data.name"}}, {"a": [1, 2], "b": [3], "c": [4, 5]}),
        ("days{1}.spikes", {"labels": {"unit": ["u17", "u42"]}}, {"u17": [1], "u42": [2]}),
        ("data.times", {"skip_values": 1}, {"1": [2], "2": [], "3": [5]}),
    ],
)
def test_a_named_part(lab, nested, variable, options, trains):
    assert lab.trains(nested | {"variable": variable, **options}) == trains


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variable": "data(4).times"}, "It is 1 x 3. Give numbers from 1"),
        ({"variable": "data(0).times"}, "Give numbers from 1"),
        ({"variable": "data[1].times"}, r"such as data\(3\)"),
        ({"variable": "data(1).time"}, "Did you mean 'times'"),
        ({"variable": "grid(1,1,1)"}, "a subscript for each axis"),
        ({"variable": "data.times", "labels": {"unit": ["a", "b"]}}, "needs 3 distinct names"),
        ({"variable": "data.times", "labels": {"unit": "data.times"}}, "not one list of names"),
        ({"variable": "rates", "columns": {"time": 1}}, "no column 'unit'"),
    ],
)
def test_a_part_that_is_not_there(lab, nested, options, message):
    lab.refuses(message, spikes=nested | options)


def test_labels_from_a_struct_arrays_fields(lab, nested):
    labels = {"unit": "data.name", "direction": "data.angles"}
    source = nested | {"variable": "rates", "axes": ["unit", "direction"], "labels": labels}
    recording = lab.read(responses=source)
    assert recording.unit_ids == ["a", "b", "c"]
    assert recording.trials["direction"].tolist() == [0, 90]


def test_a_count_before_the_times_is_dropped_and_counted(lab):
    vectors = [[3, 100, 200, 300], [1, 400], [0]]
    savemat("a.mat", {"data": structs(spks=[cells(vectors[:2]), cells(vectors[1:])])})
    options = {"skip_values": 1, "time_unit": "ms"}
    by_trial = {"axes": ["unit", "trial"], "time_reference": "trial"}
    source = {"path": "a.mat", "variable": "data.spks", **by_trial, **options}
    assert lab.trains(source, trials=TWO_TRIALS) == {"1": [0.1, 0.2, 0.3, 10.4], "2": [0.4]}
    assert lab.notes("spikes")["dropped"]["skipped_values"] == 4
    texts = {"rows": "3,100,200,300\n1,400\n", "columns": "3,1\n100,400\n200,\n300,\n"}
    for layout, text in texts.items():
        trains = lab.trains({"path": text, "layout": layout, **options})
        assert trains == {"1": [0.1, 0.2, 0.3], "2": [0.4]}
        assert lab.notes("spikes")["dropped"]["skipped_values"] == 2
    assert lab.trains({"path": "2\n100\n200\n", **options}) == {"spikes": [0.1, 0.2]}


def test_vectors_at_the_top_of_a_file(lab):
    samples = {"time": np.arange(4) / 1000, "FDI": [1, 2, 3, 4], "APB": [5, 6, 7, 8]}
    savemat("a.mat", samples | {"st": [0.001, 0.002], "clu": [1, 2]})
    recording = lab.read(
        emg={"path": "a.mat", "columns": {"time": "time"}, "channels": ["FDI", "APB"]},
        spikes={"path": "a.mat", "columns": {"time": "st", "unit": "clu"}},
    )
    assert recording.emg.read("APB").tolist() == [5, 6, 7, 8]
    assert recording.spike_times("2").tolist() == [0.002]


def test_files_that_share_a_variables_name_are_different_units(lab):
    for name, time in {"a": 1.0, "b": 2.0}.items():
        savemat(f"{name}.mat", {"ts": [time, 5]})
    assert lab.trains({"path": "*.mat", "variable": "ts"}) == {"a": [1, 5], "b": [2, 5]}


@pytest.mark.parametrize("version", ["v7", "v73"])
def test_tables_that_matlab_wrote(lab, data, version):
    def table(variable):
        path = data / f"mat-tables/test_tables_{version}.mat"
        return lab.read(table={"path": path, "variable": variable}).table.to_dict("list")

    assert table("table_numeric") == {"Var1": [1.1, 2.2, 3.3], "Var2": [4.4, 5.5, 6.6]}
    assert table("table_strings") == {"Var1": ["apple", "banana", "cherry"]}
    assert table("table_row_names")["Row"] == ["R1", "R2", "R3"]
    assert table("timetable_duration") == {"Time": [10, 20, 30], "data1": [1, 2, 3]}
    assert table("timetable_from_sample_rate")["Time"] == approx([0, 1e-4, 2e-4])
    assert table("cat_scalar") == {"cat_scalar": ["red", "green", "blue", "red"]}
    strings = {"path": data / f"mat-tables/test_string_{version}.mat"}
    fruit = lab.read(table=strings | {"variable": "string_array(2,:)"}).table
    assert fruit.iloc[:, 0].tolist() == ["Date", "Fig", "Grapes"]


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_session_in_tables_and_strings(lab, version):
    trials = pd.DataFrame({"start": [0.0, 2], "stop": [1.0, 3], "side": pd.Categorical(["L", "R"])})
    emg = pd.DataFrame({"FDI": np.arange(3000.0)}, pd.to_timedelta(np.arange(3000), "ms"))
    variables = {
        "session": {"trials": trials, "times": cells([[0.5], [2.5, 2.75]])},
        "names": np.array(["u1", "u2"], np.dtypes.StringDType()),
        "emg": emg.rename_axis("Time"),
    }
    save_to_mat("a.mat", variables, version=version)
    recording = lab.read(
        trials={"path": "a.mat", "variable": "session.trials"},
        spikes={"path": "a.mat", "variable": "session.times", "labels": {"unit": "names"}},
        emg={"path": "a.mat", "variable": "emg"},
    )
    assert recording.trials["side"].tolist() == ["L", "R"]
    assert recording.spike_times("u2").tolist() == [2.5, 2.75]
    assert recording.emg.rate == approx(1000)
    assert recording.emg.read("FDI").tolist() == list(range(3000))


@pytest.fixture
def hdf5(lab):
    with h5py.File("a.h5", "w") as file:
        for unit, times in {"a.1": [0.5, 1.5, 1.5, np.nan], "b": [2.5]}.items():
            file[f"units/{unit}/times"], file[f"by_unit/{unit}"] = times, times
        file["units/rate"], file["units/again"] = 30000, file["units"]
        file["spikes/time"], file["spikes/unit"] = [0.5, 1.5, 1.5, np.nan, 2.5], [*["a.1"] * 4, "b"]
        ragged = file.create_dataset("ragged", (2,), h5py.vlen_dtype(float))
        ragged[0], ragged[1] = file["by_unit/a.1"][()], [2.5]
        file["names"], file["emg"] = ["a.1", "b"], np.arange(6000, dtype=">i2").reshape(2, -1)
        file["trials"] = np.array([(0, 1, b"L"), (2, 3, b"R")], "f8, f8, S1").view(
            [("start", "f8"), ("stop", "f8"), ("side", "S1")]
        )
        file["elsewhere"] = h5py.ExternalLink("b.h5", "/times")
    return {"path": "a.h5"}


@pytest.mark.parametrize(
    "options",
    [
        {"variable": "/units/*/times"},
        {"variable": "by_unit/*"},
        {"variable": "by_unit", "layout": "columns"},
        {"variable": "spikes"},
        {"columns": {"time": "spikes/time", "unit": "spikes/unit"}},
        {"variable": "ragged", "labels": {"unit": "names"}},
    ],
)
def test_spikes_in_hdf5_are_stored_or_counted(lab, hdf5, options):
    assert lab.trains(hdf5 | options) == {"a.1": [0.5, 1.5], "b": [2.5]}
    dropped = lab.notes("spikes")["dropped"]
    assert (dropped["duplicate_spikes"], dropped["missing_times"]) == (1, 1)


def test_signals_and_trials_in_hdf5(lab, hdf5):
    emg = {"variable": "emg", "axes": ["channel", "time"], "labels": {"channel": "names"}}
    recording = lab.read(emg=hdf5 | emg | {"rate": 1000}, trials=hdf5 | {"variable": "trials"})
    assert recording.emg.read("b").tolist() == list(range(3000, 6000))
    assert recording.trials["side"].tolist() == ["L", "R"]
    lab.refuses("no variable 'elsewhere'", spikes=hdf5 | {"variable": "elsewhere"})


def test_position_keeps_its_columns_and_two_markers_give_heading(lab):
    text = "time,x,y,x2,y2,zone\n3,0,0,0,1,b\n1,1,0,0,0,a\n2,0,1,0,0,a\n4,1,1,,0,b\n5,1,1,1,1,b\n"
    position = lab.read(position=text).position
    np.testing.assert_array_equal(position["heading"], [0, 90, 270, np.nan, np.nan])
    assert position["zone"].tolist() == list("aabbb")
    assert position["x"].tolist() == [1, 0, 0, 1, 1]
    given = {"path": "time,x,y,x2,y2,hd\n1,1,0,0,0,45\n", "columns": {"heading": "hd"}}
    assert lab.read(position=given).position["heading"].tolist() == [45]


def test_a_pandas_frame_gives_its_numbers_and_is_never_unpickled(lab):
    with h5py.File("a.h5", "w") as file:
        frame = file.create_group("frame")
        frame.attrs["pandas_type"] = b"frame"
        frame["block0_items"], frame["block0_values"] = [b"unit", b"time"], [[1, 0.5], [2, 1.5]]
        frame["block1_items"] = [b"side"]
        frame.create_dataset("block1_values", (1,), h5py.vlen_dtype("u1"))[0] = [128, 5]
    assert lab.trains("a.h5") == {"1": [0.5], "2": [1.5]}
    assert "side" in lab.notes("spikes")["assumed"][0]
