import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import ingested

from spikeboot import InputError
from spikeboot.recording.parquet import read_metadata


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return str(tmp_path / name)

    return write


def test_a_bad_cell_is_named_and_nothing_is_written(tmp_path, write):
    with pytest.raises(InputError, match=r"s\.csv, line 3, column 'time': 'x'"):
        ingested(tmp_path, spikes=write("s.csv", "unit,time\n1,2\n1,x\n"))
    assert [path.name for path in tmp_path.iterdir()] == ["s.csv"]


def test_emg_gaps_and_provenance_are_in_the_metadata(tmp_path):
    times = np.concatenate([np.arange(1000), np.arange(2000, 3000)]) / 1000
    pd.DataFrame({"time": times, "FDI": times}).to_parquet(tmp_path / "emg.parquet")
    emg = ingested(tmp_path, emg=str(tmp_path / "emg.parquet")).emg
    assert (emg.rate, emg.segments, emg.channels) == (1000, [(0, 1000), (2, 1000)], ["FDI"])
    assert list(read_metadata(tmp_path / "ingested/emg.parquet")["inputs"]) == [
        str(tmp_path / "emg.parquet")
    ]


def test_the_other_sources(tmp_path, write):
    recording = ingested(
        tmp_path,
        responses=write("r.csv", "trial,unit,value\n1,b,3\n2,b,\n"),
        trials=write("t.csv", "direction\n0\n90\n"),
        units=write("u.csv", "unit,site\na,01\n"),
        position=write("p.csv", "time,x\n0,5\n0,5\n1,6\n"),
        table=write("f.csv", "group,score\nx,1.5\n"),
    )
    assert recording.unit_ids == ["a", "b"]
    assert recording.units["site"][0] == "01"
    assert recording.trials.to_dict("list") == {"trial": ["1", "2"], "direction": [0, 90]}
    assert recording.position["x"].tolist() == [5, 6]
    assert recording.table.to_dict("records") == [{"group": "x", "score": 1.5}]


def test_text_is_ingested_without_any_formats_library(tmp_path, write):
    script = (
        "import pathlib, sys, spikeboot.ingest.assemble as io\n"
        "sources = io.RecordingSources(spikes=sys.argv[1])\n"
        "io.ingest('a', sources, pathlib.Path(sys.argv[2]))\n"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, write("s.csv", "1\n2\n"), tmp_path / "out"]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "pyarrow" in loaded
    assert not loaded & {"scipy", "numba", "matplotlib", "neo", "h5py", "openpyxl", "snakemake"}
