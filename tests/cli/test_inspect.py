"""What `inspect` prints is a config that reads the file."""

from pathlib import Path

import numpy as np
import pytest
from support import ingested

from spikeboot.cli import main
from spikeboot.config.model import load_config
from spikeboot.errors import InputError


@pytest.fixture
def inspect(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def inspect(path, text=None, fill=None):
        """The output, and the recording that it reads once saved as a config."""
        if text:
            Path(path).write_text(text, encoding="utf-8")
        assert main(["inspect", str(path)]) == 0
        printed = capsys.readouterr().out
        filled = printed.replace("???", fill) if fill else printed
        Path("config.yaml").write_text(filled, encoding="utf-8")
        (sources,) = load_config(Path("config.yaml")).recordings.values()
        return printed, ingested(tmp_path, **sources.given())

    return inspect


@pytest.mark.parametrize(
    "text",
    [
        "unit,time\n7,0.5\n8,0.6\n7,1.5\n",
        "Neuron;Spike Times\n7;0,5\n8;0,6\n7;1,5\n",
        "Cluster,Timestamp (ms)\n7,500\n8,600\n7,1500\n",
        "7 0.5\n8 0.6\n7 1.5\n",
        "u7,u8\n0.5,0.6\n1.5,\n",
    ],
)
@pytest.mark.parametrize("name", ["spikes.csv", "007 {a}, #1: é.txt"])
def test_spikes(inspect, name, text):
    printed, recording = inspect(name, text)
    assert [recording.spike_times(u).tolist() for u in recording.unit_ids] == [[0.5, 1.5], [0.6]]
    assert "units: 2, spikes: 3, 0.5 to 1.5 s" in printed


@pytest.mark.parametrize(
    ("text", "kind", "row"),
    [
        ("Onset,Offset,direction\n1,2,90\n3,4,0\n", "trials", ["1", 1, 2, 90]),
        ("trial,cell,rate\n1,a,3\n2,a,4\n", "responses", ["1", "a", 3]),
        ("time,x,y\n0,5,6\n1,4,7\n", "position", [0, 5, 6]),
        ("unit,site\n007,M1\n", "units", ["007", "M1"]),
        ("group,score\na,1.5\nb,2\n", "table", ["a", 1.5]),
    ],
)
def test_other_tables(inspect, text, kind, row):
    assert getattr(inspect("a.csv", text)[1], kind).values.tolist()[0] == row


def test_what_only_the_user_knows_is_left_to_fill_in(inspect):
    np.save("emg.npy", np.random.default_rng(0).normal(size=(3, 1000)))
    printed, recording = inspect("emg.npy", fill="500")
    assert "axes: [channel, time], rate: ???" in printed
    assert (recording.emg.segments, len(recording.emg.channels)) == ([(0, 1000)], 3)


def test_times_that_cannot_be_seconds_are_pointed_out(inspect):
    printed, recording = inspect("a.txt", "6700\n990000\n9990000\n", fill="us")
    assert "probably not seconds" in printed
    assert recording.spike_times("a").tolist() == [0.0067, 0.99, 9.99]


def test_a_line_that_would_fail_is_commented_out_with_the_reason(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("start,stop\n0,1\n3,2\n")
    assert main(["inspect", str(tmp_path / "a.csv")]) == 0
    (line,) = (line for line in capsys.readouterr().out.splitlines() if "trials:" in line)
    assert line.lstrip().startswith("#")
    assert "line 3" in line


@pytest.mark.parametrize("content", [None, b"", b"not HDF5"])
def test_a_file_that_cannot_be_read(tmp_path, capsys, content):
    if content is not None:
        (tmp_path / "a.nwb").write_bytes(content)
    assert main(["inspect", str(tmp_path / "a.nwb")]) == 1
    assert capsys.readouterr().err.startswith(f"error: {tmp_path / 'a.nwb'}: ")


def test_a_part_of_a_sorters_folder_stands_for_the_folder(inspect):
    Path("sorted").mkdir()
    Path("sorted/params.py").write_text("sample_rate = 100")
    np.save("sorted/spike_times.npy", [50, 70, 150])
    np.save("sorted/spike_clusters.npy", [1, 2, 1])
    assert inspect("sorted/spike_clusters.npy")[1].spike_times("1").tolist() == [0.5, 1.5]


def test_a_format_that_is_not_read_is_named_with_what_to_export(tmp_path, capsys):
    (tmp_path / "a.pl2").write_bytes(b"PL2")
    assert main(["inspect", str(tmp_path / "a.pl2")]) == 1
    assert "export it as .plx or .nex" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        ("emg: {path: a.npy, rate: ???}", "`rate` with the samples"),
        ("emg: {path: a.npy, axes: [???, time], rate: 5}", "`axes` with what each axis counts"),
        ("spikes: {path: a.csv, columns: {unit: ???}}", "`columns` with the column's name"),
        ("spikes: {path: a.csv, time_unit: '???'}", "`time_unit` with s, ms or us"),
        ("trials: {every: ???, count: 4}", "`every` with the seconds"),
    ],
)
def test_a_line_that_was_not_filled_in_says_what_it_needs(tmp_path, source, advice):
    (tmp_path / "config.yaml").write_text(f"# ???\nrecordings:\n  a:\n    {source}  # ???\n")
    with pytest.raises(InputError, match=rf"line 4, .*\?\?\? marks .* Fill in {advice}"):
        load_config(tmp_path / "config.yaml")
