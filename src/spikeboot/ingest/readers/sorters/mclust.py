"""MClust's .t files: a unit each, as big-endian tenths of a millisecond after a text header."""

import re
from pathlib import Path

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest import companions
from spikeboot.ingest.handover import Notes, require_seconds
from spikeboot.ingest.readers import require_file
from spikeboot.ingest.readers.systems.neuralynx_files import note_session_pauses
from spikeboot.ingest.settings import SpikesSource

JOINS_FILES = True
_TICKS_PER_SECOND = 10_000
_HEADER = re.compile(rb"%%BEGINHEADER.*?%%ENDHEADER\r?\n", re.DOTALL)


def _ticks(path: Path) -> np.ndarray:
    require_file(path)
    content = path.read_bytes()
    header = _HEADER.match(content)
    values = content[header.end() :] if header else content
    size = 8 if _is_wide(path, header[0] if header else b"", values) else 4
    if len(values) % size or (content.startswith(b"%") and not header):
        raise InputError(f"{path}: truncated, or not an MClust file. Copy it again.")
    ticks = np.frombuffer(values, f">u{size}")
    if not header and np.any(ticks[1:] < ticks[:-1]):
        raise InputError(f"{path}: not an MClust file. Set `format` to what it is.")
    if size == 4 and np.any(ticks == 2**32 - 1):
        raise InputError(f"{path}: its times didn't fit in 32 bits. Write .t64 files from MClust.")
    return ticks


def _is_wide(path: Path, header: bytes, values: bytes) -> bool:
    """A .t may hold 64 bits a spike. Every other 32 of them then hardly change."""
    if path.suffix.endswith(("32", "64")):
        return path.suffix.endswith("64")
    halves = np.frombuffer(values, ">u4", len(values) // 4)
    if len(halves) < 4:
        return b"uint64" in header or (len(halves) == 2 and halves[0] == 0)
    return bool(np.ptp(halves[::2]) <= 1 and halves[1] != halves[0])


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    """A unit is named by its file, or by the pattern's {unit}."""
    require_seconds(source)
    if source.file.is_dir():
        named = [(p.stem, p) for p in companions.with_endings(source.file, companions.MCLUST)]
    else:
        named = [(fields.get("unit", part.file.stem), part.file) for part, fields in source.parts()]
    trains: dict[str, Floats] = {}
    for unit, path in named:
        if unit in trains:
            raise InputError(
                f"{path}: a second file for unit '{unit}'. Give a pattern that matches one of each."
            )
        trains[unit] = _ticks(path) / _TICKS_PER_SECOND
    if named:
        note_session_pauses(named[0][1].parent, trains.values(), notes)
    return trains
