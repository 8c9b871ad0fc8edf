"""The cluster profiles against a real SLURM."""

import os
import re
import subprocess
import sys
import time

import pytest
import slurm
from projects import TUNING, assert_same_tables, small_project, would_run
from support import write_config

from spikeboot.analyses.in_memory import analyse
from spikeboot.io.recording import Recording

# Without accounting, sacct never reports an end.
QUICK = {
    "slurm": "--slurm-status-command squeue --slurm-init-seconds-before-status-checks 2",
    "generic": "",
}


@pytest.fixture(scope="module")
def inside():
    if reason := slurm.obstacle():
        (pytest.fail if os.environ.get("SPIKEBOOT_REQUIRE_SLURM") else pytest.skip)(reason)
    with slurm.cluster() as words:
        yield words


def ask(inside, *command):
    return subprocess.run([*inside, *command], capture_output=True, text=True, check=True).stdout


def submitted(inside, project):
    jobs = ask(inside, "scontrol", "--oneliner", "show", "jobs").splitlines()
    return [job for job in jobs if f"WorkDir={project} " in job]


def start(inside, project, profile):
    command = [*inside, sys.executable, "-m", "spikeboot", "run", "tables", "-d", str(project)]
    command += ["--profile", profile, "--cores", "2", "--seconds-between-status-checks", "2"]
    command += QUICK[profile].split()
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def wait_for_a_job(inside, project, run):
    while not (jobs := submitted(inside, project)):
        assert run.poll() is None, run.stdout.read()
        time.sleep(0.3)
    return jobs[0]
