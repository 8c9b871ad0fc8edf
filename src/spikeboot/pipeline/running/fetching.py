"""Fetching a public file against its checksum."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

import requests
from tenacity import Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from spikeboot.errors import InputError
from spikeboot.files import announce, atomic, move, remove, remove_scratch, sha256
from spikeboot.locations import MIRROR

_TIMEOUT_SECONDS = 60
_ATTEMPTS = 6
_WAIT = wait_exponential(max=30)
_BYTES_AT_ONCE = 1 << 16
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


def fetch(entry: Mapping[str, str], folder: Path) -> None:
    """Put one listed file in `folder`, unless it is there. With a mirror, no network is used."""
    path = folder / entry["file"]
    if path.is_file() and sha256(path) == entry["sha256"]:
        announce({path: path})
        return
    mirror = os.environ.get(MIRROR)
    origin = str(Path(mirror, entry["file"]).expanduser().resolve()) if mirror else entry["url"]
    remove_scratch(path)
    with atomic(path) as scratch:
        if mirror:
            _copy(origin, scratch)
        else:
            # It outlasts a failed or killed run, and the next goes on from its end.
            so_far = path.with_name(f".{path.name}.{entry['sha256'][:8]}.download")
            _download(origin, so_far)
            move(so_far, scratch)
        if (found := sha256(scratch)) != entry["sha256"]:
            raise InputError(
                f"{origin}: its SHA-256 is {found}, not {entry['sha256']}. It is damaged or "
                f"another version. Try again, or put the right file in the folder {MIRROR} names."
            )


def _copy(origin: str, path: Path) -> None:
    if not Path(origin).is_file():
        raise InputError(f"{origin}: not in the mirror. Add it, or unset {MIRROR} to download it.")
    shutil.copyfile(origin, path)


def _download(url: str, path: Path) -> None:
    retrying = Retrying(
        retry=retry_if_exception(_may_pass),
        stop=stop_after_attempt(_ATTEMPTS),
        wait=_WAIT,
        reraise=True,
    )
    try:
        retrying(_get_the_rest, url, path)
    except requests.RequestException as error:
        raise InputError(
            f"{url}: the download failed ({error}). Try again, or set {MIRROR} to a folder that "
            "holds a copy (docs/examples.md)."
        ) from error


def _may_pass(error: BaseException) -> bool:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code in _PASSING_STATUSES
    return isinstance(error, requests.RequestException)


def _get_the_rest(url: str, path: Path) -> None:
    have = path.stat().st_size if path.exists() else 0
    # A range counts the bytes as sent, so they must not be compressed on the way.
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
    with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS) as response:
        if have and response.status_code == requests.codes.range_not_satisfiable:
            remove(path)
            return _get_the_rest(url, path)
        response.raise_for_status()
        resumed = response.status_code == requests.codes.partial_content
        with path.open("ab" if resumed else "wb") as file:
            file.writelines(response.iter_content(_BYTES_AT_ONCE))
