"""A forked worker is as good as a process of the job's own."""

import os
import subprocess
import sys
import time

import psutil
import pytest
from projects import TUNING, plan, run_job, small_project

from spikeboot.pipeline.cache.schedule import RUN_VARIABLE
from spikeboot.pipeline.running.launch import starter

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has workers")
HOST = """
import os, sys
from spikeboot.pipeline.running import workers
workers.start()
print(os.environ["SPIKEBOOT_WORKERS"], flush=True)
sys.stdin.read()
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workers")
    own = {"method": "bootstrap", "window": [0, 1], "resamples": 20}
    analyses = {
        "quick": TUNING,
        "slow": TUNING | {"resamples": 10_000_000, "shards": 1},
        "failing": TUNING | {"direction": "absent"},
        "own": own | {"statistic": "own.py:middle"},
    }
    (folder / "own.py").write_text("def middle(values):\n    return values.mean()\n")
    small_project(folder, analyses, ["a"])
    schedule = plan(folder)
    run_job(folder, schedule, "ingest/results/a")
    return folder, os.environ | {RUN_VARIABLE: str(schedule.path), "SPIKEBOOT_WORKERS": ""}


@pytest.fixture(scope="module")
def served(project):
    """The process that forks, and its address. It stands where Snakemake would."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", HOST]
    with subprocess.Popen(command, cwd=project[0], env=project[1], **pipes) as host:
        address = host.stdout.readline().strip()
        server = psutil.Process(host.pid).children()[0]
        yield server, address
    assert not server.is_running()
    assert not os.path.lexists(address)


def launch(project, address, analysis, **options):
    command = [*starter(), "resample", f"{analysis}.log"]
    command.append(f"root=results,analysis={analysis},recording=a")
    environment = project[1] | {"SPIKEBOOT_WORKERS": address, "OMP_NUM_THREADS": "1"}
    return subprocess.Popen(command, cwd=project[0], env=environment, **options)


def at_work(server):
    return [child for child in server.children() if child.status() != psutil.STATUS_ZOMBIE]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("killed", ["launcher", "worker"])
def test_a_launcher_and_its_worker_end_together_and_the_next_job_runs(project, served, killed):
    server, address = served
    parts = project[0] / "results/cache/slow/recordings"
    earlier = set(parts.glob(".*.partial"))
    with launch(project, address, "slow") as launcher:
        wait_until(lambda: set(parts.glob(".*.partial")) - earlier)
        (launcher if killed == "launcher" else at_work(server)[0]).kill()
    assert launcher.returncode != 0
    wait_until(lambda: not at_work(server))
    assert not (parts / "a").exists()
    assert launch(project, address, "quick").wait() == 0
    wait_until(lambda: not at_work(server))


def test_a_worker_takes_the_next_job_and_gives_the_same_files(project, served):
    server, address = served
    part = project[0] / "results/cache/quick/recordings/a"

    def files(address):
        assert launch(project, address, "quick").wait() == 0
        return {path.name: path.read_bytes() for path in part.glob("*.parquet")}

    alone, first, workers = files("off"), files(address), at_work(server)
    assert files(address) == first == alone != {}
    assert at_work(server) == workers and len(workers) == 1


@pytest.mark.parametrize(("analysis", "status"), [("failing", 1), ("own", 0)])
def test_a_worker_that_failed_or_ran_the_users_code_takes_no_other_job(
    project, served, analysis, status
):
    server, address = served
    assert launch(project, address, "quick").wait() == 0
    (worker,) = at_work(server)
    job = launch(project, address, analysis, stderr=subprocess.PIPE, text=True)
    assert ("absent" in job.communicate()[1]) == bool(status)
    assert job.returncode == status
    assert launch(project, address, "quick").wait() == 0
    wait_until(lambda: worker not in at_work(server))
    assert at_work(server)


def test_what_is_prepared_for_the_workers_loads():
    """A fault here is passed over in a run, which is then only slower."""
    code = "from spikeboot.pipeline.running.preparing import *\n"
    code += "for script in (*SLOW_TO_PREPARE, 'report'): load(script, ['tuning'])\n"
    code += "import numpy, scipy.stats; numpy.testing.assert_equal(1, 1)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_process_that_forks_has_one_thread(project, served):
    """With more, a fork can deadlock, and Python 3.12 and later warn of it in every job."""
    server, address = served
    assert launch(project, address, "quick").wait() == 0
    assert any("libarrow" in one.path for one in server.memory_maps())
    assert server.num_threads() == 1


def test_a_job_runs_by_itself_if_the_workers_are_gone(project, tmp_path):
    (project[0] / "quick.log").unlink(missing_ok=True)
    assert launch(project, str(tmp_path / "gone"), "quick").wait() == 0
    assert (project[0] / "quick.log").read_text().startswith("finished")
