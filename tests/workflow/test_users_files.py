"""Only what spikeboot wrote is removed or moved, and nothing before its replacement is whole."""

import ast
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from projects import (
    TUNING,
    contents,
    make_tables,
    out_of_date,
    plan,
    run_jobs,
    small_project,
    write_recording,
)
from support import result, spikeboot, write_config

from spikeboot import InputError, read_metadata
from spikeboot.locations import BUNDLE, PACKAGE
from spikeboot.pipeline.planning.project import Project, user_config

MINE = {
    "results/recordings/day1/notes.txt": b"electrode 3 was noisy",
    "results/analyses/a/figures/fig1_edited.svg": b"<svg/>",
    "results/analyses/a/figures/for the talk/mine.png": b"not a picture",
    "results/analyses/by_hand/summary.tsv": b"unit\tp",
    "results/cache/a/recordings/day1/why.txt": b"?",
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    config = small_project(folder, {"a": TUNING}, ["day1"])
    run_jobs(folder)
    for name, content in MINE.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    return folder, config


@pytest.fixture
def project(original, tmp_path, monkeypatch):
    """A finished project with the user's files in it, as the working folder."""
    monkeypatch.chdir(shutil.copytree(original[0], tmp_path / "project"))
    return Path.cwd()


@pytest.fixture
def config(original):
    return json.loads(json.dumps(original[1]))


def assert_mine_are_intact(project):
    assert {name: (project / name).read_bytes() for name in MINE} == MINE


def prepare(project, wanted=lambda job: True):
    """What a run does between taking the lock and starting its jobs."""
    schedule = plan(project)
    schedule.wanted = {job.receipt: job for job in schedule.jobs.values() if wanted(job)}
    to_run = [job for job in schedule.wanted.values() if not schedule.was_current(job)]
    Project(user_config([], {}), schedule).prepare(to_run)


def test_added_and_edited_files_outlast_a_run_and_snakemakes_own_deleting(project, config):
    table = project / "results/analyses/a/summary.tsv"
    table.write_text(edited := table.read_text().swapcase())  # which keeps its size
    write_recording(project, "day1", seed=5)
    printed = spikeboot("run", "-d", project)
    assert "draw_figures: a" in printed
    assert_mine_are_intact(project)
    assert contents(project / "results/kept") == {"analyses/a/summary.tsv": edited.encode()}
    assert "results/kept/analyses/a/summary.tsv" in printed
    assert not (project / "results/outdated").exists()

    spikeboot("run", "-d", project, "--delete-all-output")
    assert_mine_are_intact(project)
    assert not list(project.glob("results/**/*.parquet"))


def test_a_module_loses_nothing_though_its_job_fails(project, config):
    (project / "Snakefile").write_text(f"""
from spikeboot.locations import SNAKEFILE

module spikeboot:
    snakefile: str(SNAKEFILE)
    config: {config!r}

use rule * from spikeboot as spikeboot_*
""")
    before = contents(project / "results/analyses/a")
    (project / "raw/day1/spikes.csv").write_text("unit,time\n3,noon\n")
    command = [sys.executable, "-m", "snakemake", "-c1", "results/analyses/a/figures"]
    assert "'noon'" in subprocess.run(command, capture_output=True, text=True, check=False).stderr
    assert_mine_are_intact(project)
    left = contents(project / "results/analyses/a")
    assert len(left) == 2
    assert left | contents(project / "results/outdated/analyses/a") == before
    assert (project / "results/outdated/report.html").is_file()


def test_missing_raw_files_change_nothing_and_cost_nothing(project, original):
    shutil.rmtree(project / "raw")
    before = contents(project / "results")
    printed = spikeboot("run", "-d", project, succeeds=False)
    assert "raw/day1/spikes.csv: no such file" in printed
    assert printed.splitlines()[-1].startswith("Nothing was changed")
    assert contents(project / "results") == before
    shutil.copytree(original[0] / "raw", project / "raw")
    assert not out_of_date(project)


def test_a_new_recordings_missing_file_sets_no_tables_aside(project, config):
    config["recordings"]["day2"] = {"spikes": "typo.csv", "trials": "raw/day1/trials.csv"}
    write_config(project, config)
    with pytest.raises(InputError, match=r"typo\.csv: no such file"):
        prepare(project)
    assert len(result(project, "a"))


def test_a_damaged_raw_file_that_is_restored_costs_nothing(project):
    spikes, before = project / "raw/day1/spikes.csv", contents(project / "results/analyses")
    whole = spikes.read_bytes()
    spikes.write_bytes(whole + b"3,noon\n")
    prepare(project)
    with pytest.raises(SystemExit):
        make_tables(project)
    assert not (project / "results/recordings/day1/ingest.json").exists()
    spikes.write_bytes(whole)
    assert not out_of_date(project)
    assert contents(project / "results/analyses") == before


def test_what_leaves_the_config_is_retired_without_the_users_files(project, config):
    config["recordings"] = {"day2": write_recording(project, "day2")}
    write_config(project, config | {"analyses": {"b": TUNING}})
    prepare(project)
    assert_mine_are_intact(project)
    retired = contents(project / "results/retired")
    assert {"analyses/a/summary.parquet", "recordings/day1/spikes.parquet"} <= retired.keys()
    assert set(MINE.values()).isdisjoint(retired.values())


def test_a_run_sets_aside_what_is_out_of_date_beyond_its_targets(project, config):
    write_config(project, config | {"seed": 2})
    prepare(project, lambda job: job.script == "ingest")
    assert not (project / "results/analyses/a/summary.parquet").exists()
    assert not (project / "results/report.html").exists()


def test_a_forced_job_that_fails_never_gets_its_old_result_back(project):
    schedule = plan(project)
    Project(user_config([], {}), schedule).prepare([schedule.jobs["gather/results/a"]])
    assert (project / "results/outdated/analyses/a/summary.parquet").is_file()
    assert out_of_date(project) == {"gather/a"}


def test_files_of_the_first_release_are_told_by_its_receipts(project, config):
    """They hold sizes alone."""
    for receipt in project.glob("results/jobs/**/*.json"):
        stored = json.loads(receipt.read_text())
        del stored["marks"]
        receipt.write_text(json.dumps(stored | {"digest": "of other code"}))
    table = project / "results/analyses/a/summary.tsv"
    table.write_text(edited := table.read_text().swapcase())
    os.utime(table, (4e9, 4e9))
    prepare(project)
    make_tables(project)
    assert_mine_are_intact(project)
    assert contents(project / "results/kept") == {"analyses/a/summary.tsv": edited.encode()}


def test_without_receipts_nothing_is_removed_and_nothing_stale_stays(project, config):
    shutil.rmtree(project / "results/jobs")
    before = contents(project / "results")
    write_config(project, config | {"seed": 2})
    prepare(project)
    make_tables(project)
    assert_mine_are_intact(project)
    assert set(before.values()) <= set(contents(project / "results").values())
    assert len(contents(project / "results/analyses/a/figures")) == 2
    assert read_metadata(project / "results/analyses/a/summary.parquet")["seed"] == 2


def test_a_folder_may_be_a_link_to_another_disk(project, config):
    memory = Path("/dev/shm")
    if not os.access(memory, os.W_OK) or memory.stat().st_dev == project.stat().st_dev:
        pytest.skip("needs a second disk")
    with tempfile.TemporaryDirectory(dir=memory) as disk:
        Path("results/analyses").symlink_to(shutil.move("results/analyses", disk))
        before = contents(project / "results/analyses/a")
        write_config(project, config | {"seed": 2})
        prepare(project)
        assert not (project / "results/analyses/a/summary.parquet").exists()
        write_config(project, config)
        assert not out_of_date(project)
        assert contents(project / "results/analyses/a") == before


@pytest.mark.parametrize(
    ("source", "link"),
    [
        ("results/recordings/day1/spikes.csv", None),
        ("raw/../results/cache/spikes.csv", None),
        ("results/downloads/../analyses/spikes.csv", None),
        ("results/simulated/mine/spikes.csv", None),
        ("results/outdated/{unit}.txt", None),
        ("link.csv", ("link.csv", "results/recordings/day1/spikes.csv")),
        ("link/spikes.csv", ("link", "results/analyses/a")),
        ("results/recordings/day1/link.csv", ("results/recordings/day1/link.csv", "raw/x.csv")),
        ("raw/day1/spikes.csv", ("results/recordings/day2", "raw/day1")),
        ("raw/day1/spikes.csv", ("results/retired", "raw")),
    ],
)
def test_a_source_inside_the_workflows_folders_is_refused(project, config, source, link):
    if link:
        Path(link[0]).symlink_to(project / link[1])
    config["recordings"]["day1"]["spikes"] = source
    write_config(project, config)
    with pytest.raises(InputError, match=r"recordings\.day1\.spikes: .* is inside results/"):
        plan(project)


def test_that_refusal_comes_before_anything_is_touched(project, config):
    only_copy = shutil.move("raw/day1/spikes.csv", "results/recordings/day1/spikes.csv")
    config["recordings"]["day1"]["spikes"] = only_copy
    write_config(project, config)
    before = contents(project / "results")
    for command in ("check", "run"):
        assert "is inside results/recordings/" in spikeboot(command, succeeds=False)
    assert contents(project / "results") == before


@pytest.mark.parametrize(
    "source", ["results/mine/spikes.csv", "results/simulated/reach/spikes.csv"]
)
def test_other_places_under_results_are_allowed(project, config, source):
    config["recordings"]["day1"]["spikes"] = source
    write_config(project, config)
    assert user_config([], {}).recordings["day1"].spikes.path == source


def test_one_module_removes_and_moves_files():
    """`rename` and `replace` are known by their one argument, which tables and text never take."""

    def removes(call):
        name = ast.unparse(call.func)
        moves = name.endswith((".rename", ".replace")) and len(call.args) == 1 and not call.keywords
        by_name = name.endswith((".unlink", ".rmdir", "rmtree", "shutil.move"))
        in_os = name in ("os.remove", "os.rename", "os.replace", "os.removedirs")
        return by_name or in_os or (moves and not isinstance(call.args[0], ast.Dict | ast.Constant))

    found = {
        path.name
        for path in (*PACKAGE.rglob("*.py"), *BUNDLE.glob("scripts/*.py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and removes(node)
    }
    assert found == {"files.py"}
