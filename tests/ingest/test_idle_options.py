"""Every option of every source either changes what is stored, or is refused."""

import h5py
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from matlab_values import cells
from pydantic import ValidationError
from scipy.io import savemat

from spikeboot import InputError
from spikeboot.files import read_json
from spikeboot.ingest.settings import SOURCES, RecordingSources

OTHER_VALUES = {
    "format": "nex",
    "variable": "other",
    "sheet": "other",
    "columns": {"other": "absent"},
    "axes": ["channel", "time"],
    "labels": {"other": ["a", "b"]},
    "keep": {"other": ["a"]},
    "delimiter": "|",
    "decimal": ",",
    "encoding": "utf-16",
    "header": 3,
    "comments": False,
    "dtype": "float32",
    "n_columns": 4,
    "header_bytes": 4,
    "time_unit": "us",
    "rate": 77,
    "shift": 0.125,
    "start": 0.125,
    "select": ["2"],
    "layout": "columns",
    "time_reference": "other",
    "events": ["other"],
    "skip_values": 1,
    "empty_trials": "missing",
    "continuous": False,
    "every": 7,
    "duration": 0.75,
    "count": 7,
    "blocks": {"other": ["a", "b"]},
    "event_offsets": {"other": 0.25},
    "channels": ["other"],
    "unit": "other",
    "gain": 3,
    "offset": 3,
    "rectified": True,
    "between": [0.15, 0.35],
    "body_parts": ["other"],
    "min_likelihood": 0.999,
}
TIMES = np.arange(1, 7) / 10
FRAMES = {
    "spikes": {"unit": [1, 1, 1, 2, 2, 2], "time": TIMES},
    "units": {"unit": [1, 2, 3], "depth": [0.5, 1.5, 2.5]},
    "trials": {"start": [0.25, 1.25, 2.25], "stop": [0.5, 1.5, 2.5]},
    "responses": {"trial": [1, 2, 3], "unit": 1, "value": [0.5, 1.5, 2.5]},
    "emg": {"time": TIMES, "a": TIMES**2, "b": TIMES**3},
    "signals": {"time": TIMES, "a": TIMES**2, "b": TIMES**3},
    "position": {"time": TIMES, "x": TIMES**2},
    "table": {"a": TIMES, "b": TIMES},
    "exclude": {"start": [0.25, 1.25, 2.25], "stop": [0.5, 1.5, 2.5]},
}
REGULAR = {"trials": {"every": 1, "count": 3}}
BY_TRIAL = {"axes": ["unit", "trial"], "time_reference": "trial"}
COUNTS = np.array([[[0, 1], [1, 0], [1, 1]], [[1, 0], [0, 0], [0, 1]]])
ARRAYS = {
    "cells": ("spikes", cells([[1, 2], [3, 4]]), {}, {}),
    "by trial": ("spikes", cells([cells([[0.5, 0.75], [], [0.25]])] * 2), BY_TRIAL, REGULAR),
    "trains": ("spikes", COUNTS, {"axes": ["unit", "trial", "time"], "rate": 10}, REGULAR),
    "rates": ("responses", COUNTS[0], {"axes": ["trial", "unit"]}, {}),
    "bins": ("responses", COUNTS, {"axes": ["unit", "trial", "time"], "rate": 10}, {}),
    "bins without times": ("responses", COUNTS, {"axes": ["unit", "trial", "time"]}, {}),
    "samples": ("emg", np.arange(12).reshape(6, 2), {"rate": 10}, {}),
}
REAL = [
    ("spikes", "phy-tiny", {}),
    ("spikes", "mat5-spike2-export/BinFreq0MarkAs1.mat", {}),
    ("emg", "edf/subsecond_starttime.edf", {}),
]


def written(kind, ending):
    frame, path = pd.DataFrame(FRAMES[kind]), f"{kind}.{ending}"
    if ending == "csv":
        with open(path, "w") as file:  # noqa: PTH123
            file.write(frame.to_csv(index=False) + "# a remark\n")
    elif ending == "parquet":
        frame.to_parquet(path)
    else:
        with h5py.File(path, "w") as file:
            file.update({name: column.to_numpy() for name, column in frame.items()})
    return path


def stored(lab, sources):
    lab.read(**sources)
    folder = lab.folder / "ingested"
    names = read_json(folder / "ingest.json")["tables"]
    tables = {name: str(pq.read_table(folder / f"{name}.parquet").to_pydict()) for name in names}
    return tables, [lab.notes(kind)["read"] for kind in ("emg", "signals") if kind in tables]


def ignored(lab, kind, source, others):
    """The options that, given another value, are accepted and change nothing without a word."""
    before = stored(lab, {kind: source, **others})
    model = type(getattr(RecordingSources.model_validate({kind: source}), kind))
    found = []
    for name in set(model.model_fields) - {"path"}:
        try:
            after = stored(lab, {kind: source | {name: OTHER_VALUES[name]}, **others})
        except (InputError, ValidationError):
            continue
        told = f"`{name}` has no effect" in (lab.folder / "ingested/ingest.json").read_text()
        found += [name] * (after == before and not told)
    return found


@pytest.mark.parametrize("ending", ["csv", "parquet", "h5"])
@pytest.mark.parametrize("kind", SOURCES)
def test_in_tables(lab, kind, ending):
    others = {"table": written("table", "csv")} if kind == "exclude" else {}
    assert ignored(lab, kind, {"path": written(kind, ending)}, others) == []


@pytest.mark.parametrize("name", ARRAYS)
def test_in_arrays(lab, name):
    kind, value, options, others = ARRAYS[name]
    savemat("a.mat", {"data": value})
    assert ignored(lab, kind, {"path": "a.mat", "variable": "data", **options}, others) == []


def test_in_raw_binary_and_without_a_file(lab):
    np.arange(24, dtype="i2").tofile("a.bin")
    binary = {"path": "a.bin", "dtype": "int16", "n_columns": 2, "rate": 10}
    assert ignored(lab, "emg", binary, {}) == []
    assert ignored(lab, "trials", REGULAR["trials"], {}) == []
    assert ignored(lab, "spikes", {"events": ["start"]}, REGULAR) == []
    untimed = {"path": lab.write("t.csv", "trial,size\n1,0.5\n2,0.5\n3,1.5\n# a remark\n")}
    assert ignored(lab, "trials", untimed, {"responses": written("responses", "csv")}) == []


@pytest.mark.parametrize(("kind", "path", "options"), REAL)
def test_in_other_programs_files(lab, data, kind, path, options):
    assert ignored(lab, kind, {"path": str(data / path), **options}, {}) == []


def test_a_refusal_says_why(lab):
    spikes = {"path": written("spikes", "parquet"), "sheet": "a", "columns": {"tetrode": "unit"}}
    lab.refuses("`sheet` would be ignored, since reading this parquet file.*Excel", spikes=spikes)
    lab.refuses("`columns.tetrode` would be ignored, since no 'tetrode' is read", spikes=spikes)
    in_ms = {"every": 3000, "count": 2, "time_unit": "ms"}
    lab.refuses("`time_unit` would be ignored, since the trials have no file", trials=in_ms)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("spikes", {"time_unit": "s", "time_reference": "recording", "decimal": "."}),
        ("spikes", {"time_unit": "ms", "rate": 1000}),
        ("responses", {"time_unit": "s", "encoding": "utf8"}),
        ("emg", {"rate": 10, "axes": ["time", "channel"]}),
        ("position", {"rate": 10}),
    ],
)
def test_an_option_that_agrees_with_the_file_is_harmless(lab, kind, options):
    assert lab.read(**{kind: {"path": written(kind, "parquet"), **options}}).has(kind)


def test_a_leftover_that_cannot_mislead_gets_a_caution(lab):
    pd.DataFrame(FRAMES["spikes"] | {"amp": 5.0}).to_parquet("a.parquet")
    options = {"delimiter": ";", "columns": {"amplitude": "amp"}}
    assert lab.trains("a.parquet") == lab.trains({"path": "a.parquet", **options})
    assert "`delimiter` has no effect" in lab.cautions("spikes")
    assert "`columns.amplitude` has no effect" in lab.cautions("spikes")
    lab.refuses("would be ignored", spikes={"path": "a.parquet", "columns": {"times": "amp"}})


def test_trains_may_say_what_is_so_anyway(lab):
    np.save("a.npy", COUNTS[0])
    source = {"path": "a.npy", "axes": ["trial", "time"], "rate": 1000}
    plain = lab.trains(source, **REGULAR)
    for more in ({"time_reference": "trial", "layout": "trains"}, {"time_unit": "samples"}):
        assert lab.trains(source | more, **REGULAR) == plain
    in_ms = source | {"time_unit": "ms", "start": -500}
    lab.refuses("`time_unit` would be ignored", spikes=in_ms, **REGULAR)


def test_an_option_shared_with_a_source_that_uses_it_is_reported(lab):
    shared = {"time_unit": "ms"}
    spikes = {"path": written("spikes", "csv"), **shared}
    recording = lab.read(spikes=spikes, trials=REGULAR["trials"] | shared)
    assert recording.trials["start"].tolist() == [0, 1, 2]
    assert "`time_unit` acts on another source, but not on this" in lab.cautions("trials")
