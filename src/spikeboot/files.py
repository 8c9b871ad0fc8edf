"""Atomic writes and file hashes. No other module removes or moves a file.

What has stood under a real name goes only by `discard`, which asks for proof that spikeboot wrote
it. `move` overwrites nothing, and `remove` is for scratch files and a run's own bookkeeping.
"""

import errno
import glob
import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from stat import S_ISREG
from typing import Any

Watcher = Callable[[Mapping[Path, Path]], None]
"""It is given each file's destination, and where its content is now."""

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# No tool edits one of these in place, and they run to gigabytes, so their ends identify them.
_BULKY = (".parquet", ".arrows", ".bin", ".zip")
_BYTES_OF_AN_END = 1 << 19
_watchers: list[Watcher] = []


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path, for a file or a folder, that becomes `path` only on success.

    A folder that is there already keeps its files of other names.
    """
    with _scratch_beside(path) as scratch:
        yield scratch
        _put_in_place(scratch, path)


def write_unannounced(path: Path, content: bytes) -> None:
    """Whole or not at all, for a file that no job owns."""
    with _scratch_beside(path) as scratch:
        scratch.write_bytes(content)
        scratch.replace(path)


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = _scratch(path)
    try:
        yield scratch
    finally:
        remove(scratch)


def _scratch(path: Path) -> Path:
    # Not the process id, which two nodes of a cluster can share.
    return path.with_name(f".{path.name}.{os.urandom(4).hex()}.partial")


def _put_in_place(scratch: Path, path: Path) -> None:
    is_folder = scratch.is_dir()
    found = [file for file in scratch.rglob("*") if file.is_file()] if is_folder else [scratch]
    found.sort(key=lambda file: file.suffix == ".json")  # an index comes after what it lists
    placing = {path / file.relative_to(scratch): file for file in found}
    announce(placing)
    if is_folder:
        remove_if_empty(path)
        if not os.path.lexists(path):
            placing = {path: scratch}
    for destination, source in placing.items():
        _rename(source, destination)


def _rename(source: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.replace(destination)
    except OSError as error:
        if error.errno != errno.EXDEV:  # a folder on the way is a link to another disk
            raise
        copy = _scratch(destination)
        try:
            shutil.move(source, copy)
        except OSError:
            remove(copy)
            raise
        copy.replace(destination)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Have `watcher` called before `atomic` puts anything in place."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.pop()


def announce(placing: Mapping[Path, Path]) -> None:
    for watcher in _watchers:
        watcher(placing)


@dataclass(frozen=True)
class Written:
    """A file as spikeboot wrote it. One that differs, or a link, is the user's."""

    size: int
    mark: str | None
    not_after: float = 0.0
    """For the first release, which kept no marks: when the file was last its own."""

    @classmethod
    def of(cls, content: Path, name: Path) -> "Written":
        size = content.stat().st_size
        if name.suffix not in _BULKY or size <= 2 * _BYTES_OF_AN_END:
            return cls(size, sha256(content))
        with content.open("rb") as file:
            start = file.read(_BYTES_OF_AN_END)
            file.seek(-_BYTES_OF_AN_END, os.SEEK_END)
            return cls(size, hashlib.sha256(start + file.read()).hexdigest())

    def is_at(self, path: Path) -> bool:
        try:
            status = path.lstat()
            if not S_ISREG(status.st_mode) or status.st_size != self.size:
                return False
            if self.mark is None:
                return path.suffix in _BULKY or status.st_mtime <= self.not_after
            return Written.of(path, path).mark == self.mark
        except OSError:
            return False


def discard(path: Path, written: Written) -> bool:
    """Remove the file if it is as spikeboot wrote it, and say whether it was."""
    if is_ours := written.is_at(path):
        path.unlink(missing_ok=True)
    return is_ours


def move(source: Path, destination: Path) -> Path:
    """Give where it went: a name that is taken gets a number."""
    free, number = destination, 1
    while os.path.lexists(free):
        number += 1
        free = destination.with_stem(f"{destination.stem}.{number}")
    _rename(source, free)
    return free


def remove(path: Path) -> None:
    """A file or a folder, if it is there, that no user has had a chance to put anything in."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def remove_if_empty(folder: Path) -> None:
    if not folder.is_symlink():  # Windows would remove the link
        with suppress(OSError):
            folder.rmdir()


def remove_scratch(path: Path) -> None:
    """Whatever a killed writer of `path` left beside it."""
    for leftover in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.partial"):
        remove(leftover)


def explained(error: Exception) -> str:
    """An error's message, in plain words if a write failed for lack of room."""
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        folder = Path(error.filename).absolute().parent if error.filename else Path.cwd()
        return no_room(folder, error.strerror)
    if isinstance(error, PermissionError) and getattr(error, "winerror", None):
        return f"{error}. If another program has that file open, close it and run again."
    return str(error)


def no_room(folder: Path, reason: str | None) -> str:
    return (
        f"no room to write in {folder} ({reason}). "
        "Free some space and run the same command again: finished work is kept."
    )


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def to_json(content: Any) -> str:
    return json.dumps(content, indent=2, sort_keys=True, ensure_ascii=False) + "\n"


def write_json(path: Path, content: Any) -> None:
    write_text(path, to_json(content))


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
