"""The jobs of one run, frozen in a file when the run starts.

Jobs, and the copies of Snakemake that a cluster starts for them, read that file and never the
config. Editing the config, or a dry run beside the real one, can't change a run under way.
"""

import hashlib
import json
import os
import secrets
import socket
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path

from spikeboot.errors import InputError
from spikeboot.files import read_json, write_text
from spikeboot.names import file_name
from spikeboot.pipeline.receipts import PlannedJob, Spec

RESULTS = "results"
RUNS = Path(RESULTS, "jobs", "runs")
TRIGGER = f"{RESULTS}/jobs/trigger"
"""New at every start. A job that is out of date has it as an input, so Snakemake runs the job."""
RUN_VARIABLE = "SPIKEBOOT_RUN"


def job_name(script: str, wildcards: Mapping[str, str]) -> str:
    """The script, the wildcard `root` if the rule has it, and the others by their names' order."""
    order = sorted(wildcards, key=lambda name: (name != "root", name))
    return "/".join([script, *(wildcards[name] for name in order)])


class Schedule:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.jobs: dict[str, PlannedJob] = {}
        """Each job comes after those that it reads from."""
        self.wanted: dict[str, PlannedJob] = {}
        """The jobs that the targets need, current or not."""
        self._makers: dict[str, PlannedJob] = {}

    def add(
        self,
        key: Sequence[str],
        spec: Spec,
        inputs: Iterable[str] = (),
        *,
        makes: Iterable[str] | None = None,
        root: str | None = None,
        input_mb: float = 0.0,
    ) -> None:
        """Plan a job of the script `key[0]`, whose wildcards are `root` and the rest of `key`.

        It makes `spec["path"]` unless `makes` is given.
        """
        script, *names = key
        files = list(inputs)
        upstream = {job.receipt: job for job in map(self._maker, files) if job}
        after = {receipt: job.digest for receipt, job in upstream.items()}
        job = PlannedJob(
            script=script,
            spec=spec,
            inputs=files,
            makes=list(makes or ([spec["path"]] if "path" in spec else [])),
            after=after,
            digest=hashlib.sha256(json.dumps([spec, after], sort_keys=True).encode()).hexdigest(),
            receipt=f"{root or RESULTS}/jobs/{'/'.join(key)}.json",
            input_mb=max([input_mb, *(job.input_mb for job in upstream.values())]),
        )
        self.jobs["/".join([script, *([root] if root else []), *names])] = job
        self._makers |= dict.fromkeys(job.makes, job)

    def _maker(self, path: str) -> PlannedJob | None:
        return self._makers.get(path) or self._makers.get(path.rpartition("/")[0])

    def freeze(self) -> None:
        write_text(self.path, json.dumps({name: vars(job) for name, job in self.jobs.items()}))


@cache
def new_schedule() -> Schedule:
    """One for each process, however often a module statement parses the workflow."""
    schedule = Schedule(RUNS / f"{file_name(socket.gethostname())}.{os.getpid()}.json")
    write_text(Path(TRIGGER), f"{secrets.token_hex(16)}\n")
    os.environ[RUN_VARIABLE] = str(schedule.path)
    return schedule


@cache
def frozen_schedule() -> Schedule:
    """The schedule of the run that started this process."""
    schedule = Schedule(Path(os.environ.get(RUN_VARIABLE, "")))
    if not schedule.path.is_file():
        raise InputError(
            "The run that submitted this job has ended, or its folder isn't shared with this "
            "machine. Start it again with `spikeboot run`, in a folder that every node can reach."
        )
    schedule.jobs = {name: PlannedJob(**job) for name, job in read_json(schedule.path).items()}
    return schedule
