"""Formats for which a test can write the file, with the format's own library where it has one."""

import json
import pickle
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
from pytest import approx
from scipy.io import savemat
from scipy.sparse import csc_array


def cells(*items):
    array = np.empty(len(items), object)
    array[:] = [np.array(item, float) for item in items]
    return array


def test_matlab_cells_structs_and_trains(lab):
    structs = np.array([([1.0, 2.0], "M1"), ([3.0], "PMd")], [("times", object), ("site", object)])
    trains = np.eye(4)[:, :2]
    savemat(
        "a.mat",
        {"c": cells([1, 2], [], [3]), "s": structs, "t": trains, "sparse": csc_array(trains)},
    )
    assert lab.trains({"path": "a.mat", "variable": "c"}) == {"1": [1, 2], "2": [], "3": [3]}
    recording = lab.read(
        spikes={"path": "a.mat", "variable": "s.times"}, units={"path": "a.mat", "variable": "s"}
    )
    assert recording.spike_times("2").tolist() == [3]
    assert recording.units["site"].tolist() == ["M1", "PMd"]
    for name in ("t", "sparse"):
        source = {"path": "a.mat", "variable": name, "layout": "trains", "rate": 10}
        assert lab.trains(source) == {"1": [0], "2": [0.1]}
    lab.refuses("no variable 'ss'. Did you mean 's'", spikes={"path": "a.mat", "variable": "ss"})


def test_matlab_trial_by_unit_arrays(lab):
    times = cells([0.1, 0.2], [0.3], [], [0.4]).reshape(2, 2)
    savemat("a.mat", {"times": times, "rates": np.arange(6).reshape(3, 2)})
    source = {"path": "a.mat", "axes": ["trial", "unit"]}
    spikes = source | {"variable": "times", "time_reference": "trial"}
    assert lab.trains(spikes, trials={"every": 2, "count": 2}) == {"1": [0.1, 0.2], "2": [0.3, 2.4]}
    responses = lab.read(responses=source | {"variable": "rates"}).responses
    assert responses.query("unit == '2'")["value"].tolist() == [1, 3, 5]


def test_nothing_is_unpickled(lab):
    np.save("a.npy", cells([1], [2, 3]))
    np.savez("a.npz", times=cells([1], [2, 3]))
    lab.write("a.pkl", pickle.dumps([1.0]))
    for name in ("a.npy", "a.npz", "a.pkl"):
        lab.refuses("pickle.* run code", spikes=name)


def test_numpy_archives_and_parquet(lab):
    np.savez("a.npz", unit=[3, 3, 5], time=[1.0, 2.0, 3.0])
    pd.DataFrame({"unit": [3.0, 3.0, 5.0], "time": [1, 2, 3]}).to_parquet("a.parquet")
    assert lab.trains("a.npz") == lab.trains("a.parquet") == {"3": [1, 2], "5": [3]}


def test_an_archive_with_an_array_a_unit(lab):
    np.savez("a.npz", u1=[1.0, 2.0], u2=[3, 4, 5], u3=[])
    savemat("a.mat", {"u1": [1.0, 2.0], "u2": [3, 4, 5], "u3": []})
    for name in ("a.npz", "a.mat"):
        lab.refuses("`layout: columns`", spikes=name)
        assert lab.trains({"path": name, "layout": "columns"}) == {
            "u1": [1, 2],
            "u2": [3, 4, 5],
            "u3": [],
        }


def test_raw_binary(lab):
    lab.write("a.dat", b"head" + np.arange(6, dtype=">i2").tobytes())
    source = {"path": "a.dat", "dtype": ">i2", "header_bytes": 4, "rate": 10, "gain": 0.5}
    emg = lab.read(emg=source | {"channels": ["FDI", "APB"]}).emg
    assert emg.read("APB").tolist() == [0.5, 1.5, 2.5]
    lab.refuses("truncated, or `dtype`, `n_columns`", emg=source | {"n_columns": 4})


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def test_excel(lab):
    rows = [
        ["Day 2"],
        [],
        [None, "Trial", "Start", "Stop"],
        [None, 7, 0.5, "1,25"],
        [None, 8, 2, 3.5],
    ]
    book = workbook(Notes=[["Read me"]], Sheet1=rows, Cells=[["unit", "site"], [7, "M1"]])
    book["Cells"]["A2"].number_format = "000"
    book.save("a.xlsx")
    recording = lab.read(trials="a.xlsx", units="a.xlsx")
    assert recording.trials.values.tolist() == [["7", 0.5, 1.25], ["8", 2, 3.5]]
    assert recording.unit_ids == ["007"]
    lab.refuses("name a sheet in `sheet`", table="a.xlsx")
    lab.refuses(
        "a.xlsx: cannot be read", trials=lab.write("a.xlsx", Path("a.xlsx").read_bytes()[:-99])
    )


def test_an_excel_formula_without_a_saved_value(lab):
    workbook(Sheet1=[["start", "stop"], [1, "=A2+1"]]).save("a.xlsx")
    lab.refuses("cell B2: the formula has no saved value", trials="a.xlsx")


def test_open_ephys(lab):
    folder = "oe/Record Node 101/experiment1/recording1"
    stream = Path(folder, "continuous/Rhythm-100.0")
    stream.mkdir(parents=True)
    np.arange(200, dtype="<i2").tofile(stream / "continuous.dat")
    np.save(stream / "sample_numbers.npy", np.arange(100) + 5000)
    np.save(stream / "timestamps.npy", np.arange(100) / 1000 + 5)
    channels = [{"channel_name": n, "bit_volts": 0.195, "units": "uV"} for n in ("CH1", "CH2")]
    described = {"folder_name": "Rhythm-100.0/", "sample_rate": 1000, "num_channels": 2}
    structure = {"GUI version": "0.6.0", "events": [], "spikes": []}
    structure["continuous"] = [described | {"channels": channels}]
    lab.write(f"{folder}/structure.oebin", json.dumps(structure))
    emg = lab.read(emg="oe").emg
    assert (emg.rate, emg.segments, emg.unit) == (1000, [(5, 100)], "uV")
    assert emg.read("CH2")[:2] == approx([0.195, 0.585])
    np.save(stream / "sample_numbers.npy", np.r_[5000:5060, 7000:7040])
    assert lab.read(emg=f"{folder}/structure.oebin").emg.segments == [(5, 60), (7, 40)]
    np.arange(120, dtype="<i2").tofile(stream / "continuous.dat")
    lab.refuses("truncated", emg="oe")


def test_matlab_73_signals_are_read_in_matlabs_orientation(lab):
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file.create_dataset("emg", data=np.arange(20.0).reshape(2, 10)).attrs["MATLAB_class"] = (
            b"double"
        )
    with Path("a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert lab.read(emg={"path": "a.mat", "rate": 10}).emg.read("2").tolist() == [*range(10, 20)]
