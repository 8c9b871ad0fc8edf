"""Neuralynx's files: 16 kB of text, then records of one size, stamped in microseconds."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest import companions
from spikeboot.ingest.acquisition.pauses import note_pauses, recorded_between
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.readers import require_file
from spikeboot.ingest.settings import Source
from spikeboot.recording.observed import Intervals

SAMPLES = 512
"""In a signal's record, of which the last may not be valid."""
_HEADER = 16_384
_STAMPED = [("stamp", "<u8"), ("channel", "<u4")]
_RECORDS: dict[str, Any] = {
    ".ncs": [*_STAMPED, ("rate", "<u4"), ("count", "<u4"), ("samples", "<i2", SAMPLES)],
    ".nev": [
        ("packet", "V6"),
        ("stamp", "<u8"),
        ("id", "<i2"),
        ("code", "<u2"),
        ("extra", "V38"),
        ("text", "S128"),
    ],
    **{
        ending: [*_STAMPED, ("cell", "<u4"), ("features", "V32"), ("waveform", f"V{64 * wires}")]
        for ending, wires in {".nse": 1, ".nst": 2, ".ntt": 4}.items()
    },
}


def of(source: Source, endings: str) -> list[Path]:
    """The source's files of some kinds, whether it is a file, a pattern or a folder."""
    if source.file.is_dir():
        return companions.with_endings(source.file, endings)
    paths = (part.file for part, _ in source.parts())
    return [path for path in paths if re.fullmatch(endings, path.suffix[1:], re.IGNORECASE)]


def header_of(path: Path) -> dict[str, str]:
    """Its keys are in lower case, and `name` is the channel's."""
    require_file(path)
    text = companions.decoded(companions.beginning(path)[:_HEADER].partition(b"\0")[0])
    lines = re.findall(r"^[ \t]*-(\S+)[ \t]+(.*\S)", text, re.MULTILINE)
    header = {key.lower(): value.strip('"') for key, value in lines}
    return header | {"name": header.get("acqentname", path.stem)}


def read(path: Path) -> tuple[dict[str, str], Any]:
    header, layout = header_of(path), np.dtype(_RECORDS[path.suffix.lower()])
    count, left = divmod(path.stat().st_size - _HEADER, layout.itemsize)
    if count < 0 or left or int(header.get("recordsize", layout.itemsize)) != layout.itemsize:
        raise InputError(f"{path}: truncated, or not a Neuralynx file. Copy it again.")
    return header, np.memmap(path, layout, "r", _HEADER) if count else np.zeros(0, layout)


def events(paths: Sequence[Path]) -> dict[str, np.ndarray]:
    records = np.concatenate([np.zeros(0, _RECORDS[".nev"]), *(read(path)[1] for path in paths)])
    records = records[np.argsort(records["stamp"], kind="stable")]
    texts = [companions.decoded(text.partition(b"\0")[0]).strip() for text in records["text"]]
    return {
        "start": records["stamp"] / 1e6,
        "label": np.array(texts, str),
        "code": records["code"].astype(np.int64),
    }


def recorded(found: dict[str, np.ndarray]) -> Intervals:
    marks = (found["label"] == f"{word} Recording" for word in ("Starting", "Stopping"))
    return recorded_between(*(found["start"][mark] for mark in marks))


def note_session_pauses(folder: Path, trains: Collection[Floats], notes: Notes) -> None:
    """A file of spikes doesn't say when recording stopped. The events beside it do."""
    if paths := companions.neuralynx_events(folder):
        notes.assume(f"recording started and stopped as {paths[0].name} says")
        note_pauses(recorded(events(paths)), trains, notes)
