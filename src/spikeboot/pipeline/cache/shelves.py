"""Where one job's files go when they may not stay, and how they come back.

A job's receipt stays where it is, and identifies its files on any shelf. A file that it doesn't
identify is the user's: it is left alone, or moved to `KEPT` if it holds a name that the job needs.
Every step can be repeated after a kill.
"""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from spikeboot import files
from spikeboot.files import Written
from spikeboot.locations import RESULTS
from spikeboot.pipeline.cache.receipts import PlannedJob, files_of, listing, read_receipt

OUTDATED = "outdated"
"""Results that wait for their replacement."""
RETIRED = "retired"
"""Results of what has left the config."""
KEPT = "kept"
"""The user's. Nothing is ever taken from here."""
JOURNAL = ".writing"
_STAMP = ".snakemake_timestamp"  # an empty file that Snakemake leaves in a folder
_NOTES_IN_FULL = 5


def on_shelf(path: Path, shelf: str) -> Path:
    """Resamples stay within `cache/`, which is large, and may be a link to a roomier disk."""
    parts = path.parts
    if "cache" in parts and parts[1] in ("cache", "papers", "examples") and shelf != KEPT:
        depth = parts.index("cache") + 1
        return Path(*parts[:depth], f".{shelf}", *parts[depth:])
    return Path(RESULTS, shelf, *parts[1:])


def _places(path: Path) -> tuple[Path, ...]:
    return path, on_shelf(path, OUTDATED), on_shelf(path, RETIRED)


def _find(path: Path, written: Written) -> Path | None:
    return next(filter(written.is_at, _places(path)), None)


def whereabouts(path: Path, receipt: str) -> Path | None:
    """Where one of a receipt's files is, unchanged."""
    written = files_of(receipt).get(path)
    return _find(path, written) if written else None


def shelve(receipt: str | Path, shelf: str) -> list[Path]:
    """Move the files that are in place and unchanged. Give those of the user's that this moved."""
    kept = []
    in_place = {path: file for path, file in files_of(receipt).items() if file.is_at(path)}
    for path, file in reversed(in_place.items()):
        place = on_shelf(path, shelf)
        files.discard(place, file)
        kept += _make_way([place])
        files.move(path, place)
    _prune(in_place)
    return kept


def set_aside(job: PlannedJob) -> list[Path]:
    """Leave nothing under the job's names. Give where any files of the user's went."""
    if job.spec.get("resumes"):  # checksums vouch for its files
        return []
    discard_unfinished(job.receipt)
    written = files_of(job.receipt)
    names = [*written, *(() if written else _listed(job))]
    kept = shelve(job.receipt, OUTDATED)
    plain = (path for path in map(Path, job.outputs) if not path.is_dir())
    return kept + _make_way([*names, *plain])


def _listed(job: PlannedJob) -> Iterator[Path]:
    """For want of a receipt, the files that a folder's own index names."""
    for folder in map(Path, job.makes):
        for table in read_receipt(folder / "ingest.json").get("tables", ()):
            yield folder / f"{table}.parquet"
        try:
            pictures = [folder / entry["file"] for entry in files.read_json(folder / "index.json")]
        except (OSError, ValueError, LookupError, TypeError):
            continue
        yield from (one.with_suffix(end) for one in pictures for end in (".png", ".svg", ".pdf"))
        yield folder / "index.json"


def _make_way(paths: Iterable[Path]) -> list[Path]:
    return [files.move(path, on_shelf(path, KEPT)) for path in paths if os.path.lexists(path)]


def announce_kept(paths: list[Path]) -> None:
    if paths:
        more = len(paths) - _NOTES_IN_FULL
        names = [*map(str, paths[:_NOTES_IN_FULL]), *[f"and {more} more"] * (more > 0)]
        heading = (
            "note: these stood where a result belongs, and were edited or have no receipt, "
            f"so they are kept in {RESULTS}/{KEPT}/:"
        )
        print("\n  ".join([heading, *names]), file=sys.stderr)


def way_back(job: PlannedJob) -> dict[Path, Path] | None:
    """Where each file of the job's last result is, if all are whole and their names are free."""
    found = {}
    for path, written in files_of(job.receipt).items():
        place = _find(path, written)
        if place is None or (place != path and os.path.lexists(path)):
            return None
        found[path] = place
    return found


def bring_back(places: Mapping[Path, Path]) -> None:
    shelved = {path: place for path, place in places.items() if place != path}
    for path, place in shelved.items():
        files.move(place, path)
    _prune(shelved.values())


def discard_result(job: PlannedJob) -> None:
    """What `--delete-all-output` asks for."""
    _discard(files_of(job.receipt))


def discard_shelved(earlier: Mapping[Path, Written]) -> None:
    """A result whose replacement is whole."""
    _discard({place: file for path, file in earlier.items() for place in _places(path)[1:]})


def discard_unfinished(receipt: str | Path) -> None:
    """What a job that failed or was killed had written so far."""
    notes = journal(receipt)
    if notes.exists():
        marks = {path: file.mark for path, file in files_of(receipt).items()}
        for path in (*read_receipt(notes).get("makes", ()), receipt):
            files.remove_scratch(Path(path))
        _discard(
            {path: one for path, one in files_of(notes).items() if one.mark != marks.get(path)}
        )
        files.remove(notes)
    files.remove_scratch(notes)


def _discard(written: Mapping[Path, Written]) -> None:
    _prune([path for path, file in written.items() if files.discard(path, file)])


def _prune(gone: Iterable[Path]) -> None:
    """The folders that these files have left empty, but for those that other jobs write in."""
    shelved = (Path(RESULTS, OUTDATED), Path(RESULTS, RETIRED))
    folders = {folder for path in gone for folder in path.parents}
    for folder in sorted(folders, reverse=True):
        if len(folder.parts) <= 2 and folder not in shelved:
            continue
        if [file.name for file in folder.glob("*")] == [_STAMP]:
            files.discard(folder / _STAMP, Written(0, None, float("inf")))
        files.remove_if_empty(folder)


def journal(receipt: str | Path) -> Path:
    """It lists what a job has written, until its receipt does."""
    return Path(receipt).with_suffix(JOURNAL)


@contextmanager
def recording_writes(job: PlannedJob) -> Iterator[dict[Path, Written]]:
    """Note each of the job's files before it takes its name, so that even a kill leaves proof."""
    written: dict[Path, Written] = {}
    own = [Path(path) for path in job.makes]
    notes = journal(job.receipt)
    earlier = files_of(job.receipt) | files_of(notes)

    def note(placing: Mapping[Path, Path]) -> None:
        ours = {path: now for path, now in placing.items() if any(map(path.is_relative_to, own))}
        if not ours:
            return
        arriving = [path for path, now in ours.items() if now != path]
        for path in arriving:
            if known := written.get(path) or earlier.get(path):
                files.discard(path, known)
        announce_kept(_make_way(arriving))
        written.update({path: Written.of(now, path) for path, now in ours.items()})
        files.write_json(notes, {"makes": job.makes} | listing(written))

    files.write_json(notes, {"makes": job.makes})
    with files.watching(note):
        yield written
    files.remove(notes)
