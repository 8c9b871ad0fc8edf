"""The generic profile's commands, with stand-ins for the schedulers that can't be run here."""

import subprocess

import pytest

from spikeboot.errors import InputError
from spikeboot.pipeline import queues

SCHEDULERS = {
    "pbs": ("qsub", "12.head", "select=1:ncpus=2:mem=3000mb", "qstat", "12.head Job has finished"),
    "torque": ("qsub", "12.head", "nodes=1:ppn=2,mem=3000mb", "qstat", "job_state = C"),
    "sge": ("qsub", "12", "h_rt=1:30:00,mem_free=3000M", "qstat", "Following jobs do not exist"),
    "lsf": ("bsub", "Job <12> is submitted to queue <q>.", "rusage[mem=3000MB]", "bjobs", "EXIT"),
}


@pytest.fixture
def program(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(queues, "_SECONDS_FOR_A_SHARED_DISK", 0)

    def write(name, answer):
        (tmp_path / name).write_text(f"#!/bin/sh\nprintf '%s\\n' \"$@\" > asked\necho '{answer}'\n")
        (tmp_path / name).chmod(0o755)

    return write


@pytest.mark.parametrize("name", SCHEDULERS)
def test_a_job_is_followed_from_the_queue_to_its_end(name, program, tmp_path, monkeypatch):
    submitter, answer, request, asker, gone = SCHEDULERS[name]
    monkeypatch.setenv("SPIKEBOOT_SUBMIT_OPTIONS", "-q 'long queue'")
    program(submitter, answer)
    program(asker, "pbs_version = 2022" if name == "pbs" else "cannot connect to server")
    if name == "sge":
        program("qconf", "")
    job = tmp_path / "a job.sh"
    handle = queues.submit("2", "3000", "90", str(job))
    *asked, wrapper = (tmp_path / "asked").read_text().splitlines()
    assert request in " ".join(asked)
    assert asked[-2:] == ["-q", "long queue"]
    assert handle.startswith("12")
    assert queues.status(handle) == "running"
    program(asker, f"pbs_version {gone}" if name == "pbs" else gone)
    assert queues.status(handle) == "failed"
    for code, outcome in ((1, "failed"), (0, "success")):
        job.write_text(f"exit {code}\n")
        subprocess.run([wrapper], check=True)
        assert queues.status(handle) == outcome


def test_a_missing_scheduler_or_a_refusal_is_explained(program):
    with pytest.raises(InputError, match="login node"):
        queues.submit("1", "1", "1", "job.sh")
    program("bsub", "Bad queue name")
    with pytest.raises(InputError, match="Bad queue name"):
        queues.submit("1", "1", "1", "job.sh")
