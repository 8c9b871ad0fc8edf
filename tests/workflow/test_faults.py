"""Kills, full disks and bad recordings."""

import os
import resource
import signal
import subprocess
import sys
import time

import pytest
from projects import TUNING, make_tables, out_of_date, small_project
from support import result, spikeboot, write_config

PART = "results/cache/reach/recordings/day1"


def start(project, **options):
    command = [sys.executable, "-m", "spikeboot", "run", "tables", "-d", str(project)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, start_new_session=True, **pipes, **options)


def leftovers(project):
    return list((project / "results").rglob(".*.partial"))


@pytest.fixture
def config(tmp_path):
    """Of a project whose tables are made."""
    config = small_project(tmp_path, {"reach": TUNING}, ["day1"])
    make_tables(tmp_path)
    return config


def interrupt_in_mid_job(project, config, number):
    write_config(project, config | {"analyses": {"reach": TUNING | {"resamples": 3_000_000}}})
    run = start(project)
    while not list((project / PART).parent.glob(".*.partial")):
        assert run.poll() is None, run.stdout.read()
        time.sleep(0.02)
    os.killpg(run.pid, number)
    printed = run.communicate(timeout=120)[0]
    assert run.returncode != 0
    assert not (project / PART).exists()
    assert not list((project / "results/analyses/reach").glob("*"))
    write_config(project, config)
    return printed


def test_the_run_after_a_kill_recovers_by_itself(tmp_path, config):
    before = result(tmp_path, "reach")
    interrupt_in_mid_job(tmp_path, config, signal.SIGKILL)
    assert leftovers(tmp_path)
    assert list((tmp_path / ".snakemake/locks").iterdir())
    printed = spikeboot("run", "tables", "-d", tmp_path)
    assert "ingest" not in printed
    assert result(tmp_path, "reach").equals(before)
    assert not leftovers(tmp_path)
    assert not list((tmp_path / "results/jobs/runs").glob("*.owner"))


def test_ctrl_c_leaves_no_lock(tmp_path, config):
    printed = interrupt_in_mid_job(tmp_path, config, signal.SIGINT)
    assert not list((tmp_path / ".snakemake").glob("locks/*"))
    assert "Traceback" not in printed
    assert "same command" in printed.splitlines()[-1]


def test_a_lock_that_may_be_in_use_stays_and_the_message_says_what_to_type(tmp_path, config):
    lock = tmp_path / ".snakemake/locks/0.output.lock"
    lock.parent.mkdir(parents=True)
    lock.write_text("results/analyses/reach/summary.parquet\n")
    owner = '{"host": "another-machine", "local": true}'
    (tmp_path / "results/jobs/runs/another-machine.1.owner").write_text(owner)
    advice = spikeboot("run", "-d", tmp_path, succeeds=False).splitlines()[-1].split()
    assert lock.exists()
    assert advice[0] == "spikeboot"
    spikeboot(*advice[1:])
    assert not lock.exists()


def test_a_full_disk_leaves_nothing_that_passes_for_a_result(tmp_path, config):
    write_config(
        tmp_path, config | {"seed": 2, "analyses": {"reach": TUNING | {"resamples": 20_000}}}
    )
    limit = (500_000, 500_000)  # bytes a file, which the job's resamples exceed
    run = start(tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit))
    printed = run.communicate(timeout=300)[0]
    assert run.returncode != 0
    assert "Free some space" in printed.splitlines()[-1]
    assert not (tmp_path / PART).exists()
    assert not (tmp_path / "results/analyses/reach/summary.tsv").exists()
    assert not leftovers(tmp_path)
    make_tables(tmp_path)
    assert result(tmp_path, "reach")["n_resamples"].max() == 20_000


def test_a_bad_recording_costs_the_others_nothing_and_raw_files_are_only_read(tmp_path):
    analyses = {"reach": TUNING, "first": TUNING | {"recordings": ["good"]}}
    small_project(tmp_path, analyses, ["good", "$(bad); 'x'"])
    spikes = tmp_path / "raw/$(bad); 'x'/spikes.csv"
    whole = spikes.read_text()
    spikes.write_text(whole + "3,noon\n")

    def raw_files():
        return {path: path.stat().st_ctime_ns for path in (tmp_path / "raw").rglob("*")}

    before = raw_files()
    printed = spikeboot("run", "tables", "-d", tmp_path, succeeds=False)
    assert raw_files() == before
    assert "Traceback" not in printed
    assert "error in recording '$(bad); 'x''" in printed.split("1 job failed")[1]
    assert len(result(tmp_path, "first"))
    assert not (tmp_path / "results/analyses/reach/summary.parquet").exists()
    spikes.write_text(whole)
    stale = out_of_date(tmp_path)
    assert not [job for job in stale if "good" in job and "figure" not in job]
