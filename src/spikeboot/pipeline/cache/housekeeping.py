"""Keeps `results/` from showing what is no longer true, and recovers from a killed run."""

import atexit
import fcntl
import os
import socket
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from spikeboot.files import remove, write_json
from spikeboot.pipeline.cache.receipts import read_receipt
from spikeboot.pipeline.cache.schedule import RESULTS, RUNS, Schedule

_RETIRED = Path(RESULTS, "retired")
# What people read, and is quick to make again. Other jobs remove their old results as they start.
_PUBLISHING = {
    "convergence",
    "gather",
    "figures",
    "recording_figures",
    "report",
    "paper_figures",
    "calibration_table",
}


def withdraw(schedule: Schedule) -> None:
    """Remove the tables, figures and reports that rest on a result about to be replaced."""
    affected: set[str] = set()
    for job in schedule.jobs.values():
        if not affected.isdisjoint(job.after) or (
            job.receipt in schedule.wanted and not schedule.was_current(job)
        ):
            affected.add(job.receipt)
            for path in job.makes if job.script in _PUBLISHING else ():
                remove(Path(path))


def retire(kind: str, kept: Collection[str]) -> None:
    """Move the `analyses` or `recordings` that have left the config to results/retired/."""
    for folder in _folders(Path(RESULTS, kind)):
        if folder.name not in kept:
            (_RETIRED / kind).mkdir(parents=True, exist_ok=True)
            remove(_RETIRED / kind / folder.name)
            folder.rename(_RETIRED / kind / folder.name)


def reinstate(kind: str, kept: Collection[str]) -> None:
    """Bring back those that have returned. Their receipts then say whether they still hold."""
    for folder in _folders(_RETIRED / kind):
        if folder.name in kept and not (home := Path(RESULTS, kind, folder.name)).exists():
            home.parent.mkdir(exist_ok=True)
            folder.rename(home)


def _folders(parent: Path) -> Iterable[Path]:
    return [path for path in parent.glob("*") if path.is_dir() and not path.name.startswith(".")]


def claim(schedule: Schedule, *, local: bool) -> None:
    """Say which process holds Snakemake's lock, in case it is killed."""
    owner = schedule.path.with_suffix(".owner")
    write_json(owner, {"host": socket.gethostname(), "local": local})
    # The system releases this when the process ends, however it ends.
    with suppress(OSError):  # some shared disks have no such locks
        fcntl.flock(os.open(owner, os.O_RDWR), fcntl.LOCK_EX)
    atexit.register(remove, owner.absolute())


def recover(lock_folder: Path) -> None:
    """Lift the lock of a run that was killed on this machine.

    A run on another machine, or with jobs on a cluster, may still be at work, so its lock stays.
    """
    owners = {path: _is_gone(path) for path in RUNS.glob("*.owner")}
    locks = list(lock_folder.glob("*.lock"))
    if not owners or (locks and not all(owners.values())):
        return
    for path in (*locks, *owners, *(p.with_suffix(".jobs") for p, gone in owners.items() if gone)):
        remove(path)


def _is_gone(path: Path) -> bool:
    owner = read_receipt(str(path))
    if not owner.get("local") or owner["host"] != socket.gethostname():
        return False
    try:
        with path.open("rb+") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
