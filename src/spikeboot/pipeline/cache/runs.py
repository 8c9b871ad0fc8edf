"""Which runs are alive in a project, so that a killed run's lock can be lifted."""

import atexit
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from filelock import FileLock, Timeout

from spikeboot.files import remove, remove_scratch, write_json
from spikeboot.pipeline.cache.receipts import read_receipt
from spikeboot.pipeline.cache.schedule import RUNS


class Claim:
    """This process's notice to other runs. It is up before Snakemake takes its lock."""

    def __init__(self, schedule_file: Path) -> None:
        self._owner = schedule_file.absolute().with_suffix(".owner")
        self._owner.parent.mkdir(parents=True, exist_ok=True)
        self._is_locking = False
        # The system releases this when the process ends, however it ends.
        self._pulse = FileLock(self._owner.with_suffix(".alive"), timeout=1)
        with suppress(OSError, NotImplementedError):  # some shared disks have no such locks
            self._pulse.acquire()
        atexit.register(self.withdraw)
        self._publish(local=True, locking=False)

    def _publish(self, **state: bool) -> None:
        write_json(self._owner, {"host": socket.gethostname(), **state})

    @property
    def is_alone(self) -> bool:
        """Whether no other run may be writing results."""
        others = (path for path in self._owner.parent.glob("*.owner") if path != self._owner)
        return not any(read_receipt(path).get("locking", True) for path in others)

    @contextmanager
    def locking(self, *, local: bool) -> Iterator[None]:
        """Enter this before Snakemake's lock is taken, and leave it after it is lifted."""
        self._publish(local=local, locking=True)
        self._is_locking = True
        try:
            yield
        finally:
            self._is_locking = False

    def withdraw(self) -> None:
        self._pulse.release(force=True)
        if not self._is_locking:
            _forget(self._owner, (".owner", ".alive"))


@cache
def claim(schedule_file: Path, lock_folder: Path) -> Claim:
    """One for each process, however often a module statement parses the workflow."""
    recover(lock_folder)
    return Claim(schedule_file)


def recover(lock_folder: Path) -> None:
    """Lift the lock of a run that was killed on this machine, and clear away its notice.

    A run on another machine, or with jobs on a cluster, may still be at work, so its lock stays.
    """
    owners = {path: read_receipt(path) for path in RUNS.glob("*.owner")}
    here = {path for path, owner in owners.items() if owner.get("host") == socket.gethostname()}
    alive = set(filter(_is_alive, here))
    gone = {path for path in here - alive if owners[path].get("local")}
    locking = {path for path, owner in owners.items() if owner.get("locking", True)}
    if locking and locking <= gone:
        for lock in lock_folder.glob("*.lock"):
            remove(lock)
    is_locked = any(lock_folder.glob("*.lock"))
    for path in owners.keys() - alive - (locking if is_locked else set()):
        _forget(path, (".owner", ".alive", *[".jobs"] * (path in gone)))


def _is_alive(owner: Path) -> bool:
    """True too if this disk can't tell."""
    try:
        with FileLock(owner.with_suffix(".alive"), timeout=0):
            return False
    except Timeout:
        return True
    except (OSError, NotImplementedError):
        return read_receipt(owner).get("locking", True)


def _forget(owner: Path, endings: tuple[str, ...]) -> None:
    with suppress(OSError):  # on Windows, another run may have one open
        for path in map(owner.with_suffix, endings):
            remove(path)
            remove_scratch(path)
