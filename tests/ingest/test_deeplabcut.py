"""DeepLabCut's tracks."""

import os
import pickle

import h5py
import numpy as np
import pandas as pd
import pytest


def tracks(*animals):
    levels = {"scorer": ["net"], "individuals": animals, "bodyparts": ["nose", "tail"]}
    levels = {name: v for name, v in levels.items() if v} | {"coords": ["x", "y", "likelihood"]}
    columns = pd.MultiIndex.from_product(levels.values(), names=levels)
    frame = pd.DataFrame(np.arange(4)[:, None] + 10.5 * np.arange(len(columns)), columns=columns)
    frame.iloc[:, 2::3] = 0.9
    frame.iloc[2, -1] = 0.1
    frame.iloc[0] = np.nan
    return frame


def save_table(frame, path, labels=None):
    rows = np.zeros(len(frame), [("index", "i8"), ("values_block_0", "f8", frame.shape[1])])
    rows["index"], rows["values_block_0"] = frame.index, frame
    with h5py.File(path, "w") as file:
        file["df_with_missing/table"] = rows
        file["df_with_missing"].attrs["pandas_type"] = "frame_table"
        pickled = np.bytes_(pickle.dumps(labels or list(frame.columns), 0))
        file["df_with_missing/table"].attrs["values_block_0_kind"] = pickled


def save_fixed(frame, path):
    with h5py.File(path, "w") as file:
        group, columns = file.create_group("df_with_missing"), frame.columns
        group.attrs.update(pandas_type="frame", nblocks=1, block0_items_nlevels=columns.nlevels)
        group["axis1"], group["block0_values"] = frame.index, frame
        for i, (level, codes) in enumerate(zip(columns.levels, columns.codes, strict=True)):
            group[f"block0_items_level{i}"] = np.array(list(level), "S")
            group[f"block0_items_label{i}"] = codes


SAVERS = [(pd.DataFrame.to_csv, "a.csv"), (save_table, "a.h5"), (save_fixed, "a.h5")]


@pytest.mark.parametrize(("save", "path"), SAVERS)
@pytest.mark.parametrize(
    ("animals", "parts", "first"),
    [
        ((), ["Nose", "tail"], 0),
        (("r1",), ["nose", "tail"], 0),
        (("r1", "r2"), ["r2/nose", "r2/tail"], 6),
    ],
)
def test_two_parts_and_a_floor(lab, save, path, animals, parts, first):
    save(frame := tracks(*animals), path)
    source = {"path": path, "rate": 25, "body_parts": parts, "min_likelihood": 0.6}
    position = lab.read(position=source).position
    expected = frame.to_numpy()[:, first + np.array([0, 1, 3, 4])]
    expected[2, 2:] = np.nan
    np.testing.assert_array_equal(position[["x", "y", "x2", "y2"]], expected)
    assert position["time"].tolist() == [0, 0.04, 0.08, 0.12]
    assert lab.notes("position")["read"]["below_min_likelihood"] == 1


def test_columns_by_number_and_a_caution_without_a_floor(lab):
    columns = {"time": 1, "x": 5, "y": 6}
    source = {"path": tracks().to_csv(), "columns": columns, "time_unit": "samples", "rate": 30}
    position = lab.read(position=source | {"between": [0.01, 1]}).position
    assert position.iloc[0].tolist() == [1 / 30, 32.5, 43]
    assert len(position) + sum(lab.notes("position")["dropped"].values()) == 4
    assert "1 of 4 frames have a likelihood below 0.6" in lab.cautions("position")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"body_parts": "r1/nose"}, "frames a second as `rate`"),
        ({"rate": 30}, "It tracks r1/nose, r1/tail, r2/nose"),
        ({"rate": 30, "body_parts": "nose"}, "'r1/nose' or 'r2/nose'"),
        ({"rate": 30, "body_parts": "r1/noze"}, "Did you mean 'r1/nose'"),
        ({"rate": 30, "body_parts": "r1/nose", "columns": {"x": 2}}, "Keep one"),
    ],
)
def test_faults(lab, options, message):
    lab.refuses(message, position={"path": tracks("r1", "r2").to_csv(), **options})


def test_a_pickled_object_is_not_run(lab):
    class Call:
        def __reduce__(self):
            return os.mkdir, ("made",)

    save_table(tracks(), "a.h5", [Call()])
    lab.refuses("could run code", position={"path": "a.h5", "rate": 30})
    assert not (lab.folder / "made").exists()


def test_a_real_file(lab, data):
    (path,) = (data / "deeplabcut").glob("*.h5")
    position = lab.read(position={"path": path, "rate": 30, "body_parts": "snout"}).position
    assert len(position) == 2330
    assert position.iloc[0].tolist() == pytest.approx([0, 77.2978, 88.8756], abs=1e-4)
