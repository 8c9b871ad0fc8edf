"""A *receipt* is what a job leaves when it has finished: what it was asked, and what it wrote.

A result is current exactly when its receipt has the digest that the config now asks for and its
files are whole. No date is compared, so neither clocks nor `.snakemake/` can hide a change.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spikeboot.files import read_json, write_json
from spikeboot.pipeline.cache.versions import versions

Spec = dict[str, Any]


@dataclass(frozen=True)
class PlannedJob:
    script: str
    spec: Spec
    """All that decides the job's result, apart from the results that it reads."""
    inputs: list[str]
    makes: list[str]
    """The files and folders that are this job's alone."""
    after: dict[str, str]
    """The receipt and digest of each job that it reads from."""
    digest: str
    receipt: str
    input_mb: float
    """The size of the raw files behind it."""
    raw: dict[str, list[int] | None]
    """The fingerprint, when it was planned, of each of the user's files that it reads."""

    @property
    def outputs(self) -> list[str]:
        """What its rule names: what it makes, or a file that stands for its folder."""
        marks = {"ingest": "ingest.json", "simulate": "dataset.json", "download": "dataset.json"}
        return [f"{self.makes[0]}/{marks[self.script]}"] if self.script in marks else self.makes


def read_receipt(path: str) -> dict[str, Any]:
    """Empty if there is none, or if a crash has damaged it."""
    try:
        return read_json(Path(path))
    except (OSError, ValueError):
        return {}


def write_receipt(job: PlannedJob, *, cpu_seconds: float, doubtful: bool) -> None:
    """A `doubtful` result serves this run, but is made again by the next."""
    sizes = {str(file): file.stat().st_size for path in job.makes for file in _files(Path(path))}
    content = {"digest": job.digest, "spec": job.spec, "sizes": sizes, "versions": versions()}
    write_json(Path(job.receipt), content | {"cpu_seconds": cpu_seconds, "doubtful": doubtful})


def is_current(job: PlannedJob) -> bool:
    receipt = read_receipt(job.receipt)
    if receipt.get("digest") != job.digest or receipt.get("doubtful"):
        return False
    try:
        return all(os.lstat(path).st_size == size for path, size in receipt["sizes"].items())
    except OSError:
        return False


def _files(path: Path) -> Iterator[Path]:
    return (file for file in (path, *path.rglob("*")) if file.is_file())
