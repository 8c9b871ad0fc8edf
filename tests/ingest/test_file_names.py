"""Which reader a name leads to, and what is said when none does."""

import re
from pathlib import Path

import pytest

from spikeboot.ingest import formats, readers

APPLE_DOUBLE = b"\0\5\x16\7\0\2\0\0Mac OS X"


@pytest.mark.parametrize("name", formats.ENDINGS)
def test_every_format_has_a_reader_and_a_row_in_the_manual(name):
    assert readers._module_of(name).endswith(f".{name}")
    assert f"| `{name}` |" in (Path(__file__).parents[2] / "docs/formats.md").read_text("utf-8")


@pytest.mark.parametrize(
    "name", ["a.csv.gz", "a.mat", "a.h5", "a.nwb", "a.res.1", "a.1.res", "a.ns2", "a.t64", "a.c3d"]
)
def test_an_ending_may_be_in_upper_case(name):
    assert formats.detect(Path(name.upper())) == formats.detect(Path(name)) is not None


@pytest.mark.parametrize("pattern", ["raw/{unit}.txt", "raw/{unit}.TXT"])
def test_a_pattern_takes_any_case_of_its_ending_and_nothing_of_macos(lab, pattern):
    lab.write("raw/u1.txt", "1.5\n")
    lab.write("raw/u2.TXT", "2.5\n")
    lab.write("raw/._u1.txt", APPLE_DOUBLE)
    assert lab.trains(pattern) == {"u1": [1.5], "u2": [2.5]}
    assert formats.matches(Path("raw/.*.txt"), {}) == {}
    lab.refuses("macOS's note.*Name 'u1.txt'", spikes="raw/._u1.txt")


@pytest.mark.parametrize("name", ["a.res.1", "a.continuous", "a.ncs", "a.t"])
def test_macos_files_do_not_make_a_folder_a_recording(lab, name):
    assert formats.detect(Path(lab.write(f"raw/._{name}", APPLE_DOUBLE)).parent) is None


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xls", "x", "Save it as .xlsx"),
        ("a.PL2", "x", "Plexon.*export it as .plx"),
        ("a.smrx", "x", "export it as .smr"),
        ("a.tev", "x", "TDT.*NeuroConv"),
        ("a.acq", "x", "AcqKnowledge"),
        ("a.adicht", "x", "as text from LabChart"),
        ("a.otb+", "x", "OTBioLab"),
        ("a.3", "trial_date Monday", "Axona"),
        ("a.eeg", "trial_date Monday", "Axona"),
        ("a.nwb", "version https://git-lfs.github.com/spec/v1", re.escape("git lfs pull")),
        ("a.xyz", "x", "Set `format`"),
    ],
)
def test_a_format_without_a_reader_is_named_with_a_way_out(lab, name, content, message):
    lab.refuses(message, spikes=lab.write(name, content))


def test_a_folder_without_a_reader(lab):
    lab.write("block/a.tsq", "x")
    lab.refuses("TDT", spikes="block")
    lab.write("units/a.txt", "1\n")
    lab.refuses("give a pattern", spikes="units")


def test_a_missing_file_suggests_its_neighbour(lab):
    lab.write("spikes.csv", "1\n")
    lab.refuses("no such file. Did you mean 'spikes.csv'", spikes="spike.csv")
