"""`check` lists every fault at once, and writes nothing."""

import pytest
from support import write_config

from spikeboot.cli import main

FILES = {
    "spikes.csv": "unit,time\n" + "".join(f"a,{i}.25\n" for i in (0, 0, *range(8))),
    "trials.csv": "start,stop,direction\n" + "".join(f"{i},{i + 1},{i * 90}\n" for i in range(8)),
    "bad.csv": "unit,time\na,1\n\na,x\n",
    "sheet.csv": "recording,spikes,spikes.time_unit\none,bad.csv,s\ntwo,spikes.csv,min\n",
}
GOOD = "recordings:\n  day1: {spikes: spikes.csv, trials: trials.csv}\n"
TUNING = "method: tuning, window: [0, 0.5], direction"


@pytest.fixture
def check(tmp_path, capsys):
    def check(config):
        for name, text in FILES.items():
            (tmp_path / name).write_text(text)
        write_config(tmp_path, config)
        before = sorted(tmp_path.rglob("*"))
        code = main(["check", "-d", str(tmp_path)])
        assert sorted(tmp_path.rglob("*")) == before
        out, err = capsys.readouterr()
        assert code == bool(err)
        return out, err.splitlines()

    return check


def assert_faults(faults, *expected):
    assert len(faults) == len(expected), faults
    assert [text for text in expected if not any(text in fault for fault in faults)] == [], faults


def test_a_sound_project_is_summarised(check):
    out, faults = check(f"{GOOD}analyses:\n  reach: {{{TUNING}: direction}}\n")
    assert faults == []
    assert "day1: spikes 8, units 1, trials 8" in out
    assert "dropped 2 (duplicate spikes)" in out
    assert "No faults found" in out


def test_every_fault_is_listed_at_once(check):
    _, faults = check(
        f"{GOOD}  day2: {{spikes: bad.csv, trials: trails.csv}}\n"
        "  day3: {spikes: {path: spikes.csv, time_unit: min}}\n"
        "sed: 1\nanalyses:\n"
        f"  a: {{{TUNING}: angle, align: go, recordings: [day1]}}\n"
        f"  b: {{{TUNING}: direction, units: [z], recordings: [day1]}}\n"
        "  c: {method: tunning}\n"
    )
    assert_faults(
        faults,
        "Did you mean 'seed'",
        "line 4, recordings.day3.spikes.time_unit",
        "bad.csv, line 4, column 'time'",
        "trails.csv: no such file. Did you mean 'trials.csv'",
        "'angle'",
        "'go'",
        "no recording has a unit 'z'",
        "Did you mean 'tuning'",
    )


def test_a_faulty_row_of_a_sample_sheet_does_not_hide_the_others(check):
    assert_faults(check("recordings: sheet.csv\n")[1], "sheet.csv, line 3", "bad.csv, line 4")


@pytest.mark.parametrize(
    "config", ["", "a: [", "- 1\n", "recordings: none.csv\n", "recordings: {a: 1}"]
)
def test_a_config_that_is_broken_outright(check, config):
    assert_faults(check(config)[1], "config.yaml")


def test_a_new_project_passes(tmp_path, capsys):
    assert (
        main(["init", str(tmp_path / "new")]) == main(["check", "-d", str(tmp_path / "new")]) == 0
    )
    assert "No faults found" in capsys.readouterr().out


def test_a_folder_without_a_config(tmp_path, capsys):
    assert main(["check", "-d", str(tmp_path)]) == 1
    assert "spikeboot init" in capsys.readouterr().err
