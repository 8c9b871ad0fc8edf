"""Whether a raw file has changed, without reading it at every start."""

from collections.abc import Iterable
from pathlib import Path

from spikeboot.files import sha256, write_json
from spikeboot.pipeline.receipts import read_receipt

Fingerprint = list[int] | None


def fingerprint(path: Path) -> Fingerprint:
    """Size and dates. They change when a file is replaced, even by one with an older date."""
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def content_hash(path: Path) -> str | None:
    """None if it can't be read, which the job that needs it will explain."""
    try:
        return sha256(path)
    except OSError:
        return None


def identities(paths: Iterable[Path], receipt: str, report: str) -> dict[str, Fingerprint]:
    """Each file's fingerprint, or the one it was ingested with if its bytes are still the same.

    So `touch`, `chmod`, a restored backup or a move to another disk costs one reading, and no
    resampling. `receipt` and `report` are the last ingest's receipt and its ingest.json.
    """
    now = {str(path): fingerprint(path) for path in paths}
    then = read_receipt(receipt).get("spec", {}).get("files", {})
    doubtful = [
        path
        for path, found in now.items()
        if found and then.get(path) and found != then[path] and found[0] == then[path][0]
    ]
    if not doubtful:
        return now
    memo_file = Path(receipt).with_suffix(".hashes")
    memo, hashes = read_receipt(str(memo_file)), read_receipt(report).get("inputs", {})
    for path in doubtful:
        if memo.get(path, [None])[0] != now[path]:
            memo[path] = [now[path], content_hash(Path(path))]
            write_json(memo_file, memo)
        if path in hashes and memo[path][1] == hashes[path]:
            now[path] = then[path]
    return now
