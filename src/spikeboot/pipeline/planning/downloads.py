"""Public recordings: the list of them, and the jobs that fetch them."""

import csv
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from spikeboot.errors import InputError, suggest
from spikeboot.locations import BUNDLE, DOWNLOADS
from spikeboot.pipeline.cache.schedule import Schedule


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
