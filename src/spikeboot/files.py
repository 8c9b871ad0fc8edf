"""Atomic writes and file hashes."""

import glob
import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path, for a file or a folder, that becomes `path` only on success."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch, old = _scratch(path), _scratch(path)
    try:
        yield scratch
        if scratch.is_dir() and path.exists():
            path.rename(old)  # half a deletion must not stand under the real name either
        scratch.replace(path)
    finally:
        remove(scratch)
        remove(old)


def _scratch(path: Path) -> Path:
    # Not the process id, which two nodes of a cluster can share.
    return path.with_name(f".{path.name}.{os.urandom(4).hex()}.partial")


def remove(path: Path) -> None:
    """A file or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def remove_scratch(path: Path) -> None:
    """Whatever a killed writer of `path` left beside it."""
    for leftover in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.partial"):
        remove(leftover)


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
