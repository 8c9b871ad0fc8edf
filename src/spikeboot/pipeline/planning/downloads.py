"""Public recordings: the list of them, and fetching each file against its checksum."""

import csv
import os
import shutil
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from spikeboot.errors import InputError, suggest
from spikeboot.files import atomic, sha256
from spikeboot.locations import BUNDLE, DOWNLOADS, MIRROR
from spikeboot.pipeline.cache.schedule import Schedule

_TIMEOUT_SECONDS = 60


@cache
def _listing() -> dict[str, list[dict[str, str]]]:
    datasets: dict[str, list[dict[str, str]]] = {}
    with (BUNDLE / "resources" / "public_data.tsv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            datasets.setdefault(row["file"].split("/")[0], []).append(row)
    return datasets


def public_datasets(paths: Iterable[Path]) -> list[str]:
    """The data sets that these paths lie in."""
    inside = (path.relative_to(DOWNLOADS) for path in paths if path.is_relative_to(DOWNLOADS))
    names = sorted({path.parts[0] if path.parts else "" for path in inside})
    for name in names:
        if name not in _listing():
            raise InputError(
                f"{DOWNLOADS}/{name}: no such public data set. {suggest(name, _listing())} "
                "Keep your own files elsewhere."
            )
    return names


def files_of(dataset: str) -> list[dict[str, str]]:
    return [{key: row[key] for key in ("file", "url", "sha256")} for row in _listing()[dataset]]


def credit_of(dataset: str) -> dict[str, str]:
    first = _listing()[dataset][0]
    return {"dataset": dataset} | {key: first[key] for key in ("description", "credit", "licence")}


def plan_downloads(schedule: Schedule, datasets: Iterable[str]) -> list[str]:
    """Give the file that stands for each. Checksums decide its content, so no code is hashed."""
    marks = []
    for dataset in datasets:
        folder = f"{DOWNLOADS}/{dataset}"
        spec = {"folder": folder, "files": files_of(dataset), "credit": credit_of(dataset)}
        schedule.add(("download", dataset), spec | {"resumes": True}, makes=[folder])
        marks.append(f"{folder}/dataset.json")
    return marks


def fetch(entry: Mapping[str, str], folder: Path) -> None:
    """Put one listed file in `folder`, unless it is there. With a mirror, no network is used."""
    path = folder / entry["file"]
    if path.is_file() and sha256(path) == entry["sha256"]:
        return
    mirror = os.environ.get(MIRROR)
    origin = str(Path(mirror, entry["file"]).expanduser().resolve()) if mirror else entry["url"]
    with atomic(path) as scratch:
        (_copy if mirror else _download)(origin, scratch)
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
    # Every plan imports this module, and few download anything.
    from http.client import HTTPException
    from urllib.request import urlopen

    try:
        with urlopen(url, timeout=_TIMEOUT_SECONDS) as response, path.open("wb") as file:
            shutil.copyfileobj(response, file)
    except (OSError, HTTPException) as error:
        raise InputError(
            f"{url}: the download failed ({error}). Try again, or set {MIRROR} to a folder that "
            "holds a copy (docs/examples.md)."
        ) from error
