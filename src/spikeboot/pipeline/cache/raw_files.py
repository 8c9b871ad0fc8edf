"""Whether a raw file has changed, without reading it at every start."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from spikeboot.files import sha256, write_json
from spikeboot.pipeline.cache.receipts import read_receipt
from spikeboot.pipeline.cache.shelves import whereabouts

Fingerprint = list[int] | None


def fingerprint(path: Path) -> Fingerprint:
    """Size, dates and inode. They change when a file is replaced, even by an older one."""
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def fingerprints(paths: Iterable[Path]) -> dict[str, Fingerprint]:
    return {str(path): fingerprint(path) for path in paths}


def missing(found: Mapping[str, Fingerprint]) -> list[str]:
    """An empty folder counts, since that is what an unplugged drive can leave."""
    return sorted(path for path, mark in found.items() if not mark or _is_empty_folder(Path(path)))


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and not any(path.iterdir())


def replaced_since(then: Mapping[str, Fingerprint]) -> bool:
    """Inodes are left out: two machines can number a shared disk's files differently."""
    return any((fingerprint(Path(path)) or [])[:3] != (was or [])[:3] for path, was in then.items())


def content_hash(path: Path) -> str | None:
    """None if it can't be read, which the job that needs it will explain."""
    try:
        return sha256(path)
    except OSError:
        return None


def identities(
    found: Mapping[str, Fingerprint], receipt: str, report: str
) -> dict[str, Fingerprint]:
    """Each file's fingerprint, or the one it was ingested with if its bytes are still the same.

    So `touch`, `chmod`, a restored backup or a move to another disk costs one reading, and no
    resampling. `receipt` and `report` are the last ingest's receipt and its ingest.json.
    """
    now, last = dict(found), read_receipt(receipt)
    then = {} if last.get("doubtful") else last.get("spec", {}).get("files", {})
    touched = [
        path
        for path, mark in now.items()
        if mark and then.get(path) and mark != then[path] and mark[0] == then[path][0]
    ]
    if not touched:
        return now
    memo_file = Path(receipt).with_suffix(".hashes")
    stored = whereabouts(Path(report), receipt)
    memo, hashes = read_receipt(memo_file), read_receipt(stored).get("inputs", {}) if stored else {}
    for path in touched:
        if memo.get(path, [None])[0] != now[path]:
            memo[path] = [now[path], content_hash(Path(path))]
            write_json(memo_file, memo)
        if path in hashes and memo[path][1] == hashes[path]:
            now[path] = then[path]
    return now
