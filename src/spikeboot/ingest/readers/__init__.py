"""One module a format, named after it, in the folder for its kind.

A reader offers `batches(source, notes)`, from which every kind of source can be built. One whose
format knows its own structure offers `spike_trains` and `signal`, which may return None to fall
back on `batches`, and perhaps `unit_rows`.
`waveforms` and `events` list what a file offers. With `JOINS_FILES`, it is given a pattern whole.
"""

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from spikeboot.errors import InputError, suggest
from spikeboot.ingest import companions, formats, unread
from spikeboot.ingest.settings import Source

_KINDS = ("tabular", "numeric", "sorters", "systems", "exchange")


def reader_for(source: Source) -> ModuleType:
    require_file(source.file)
    name = source.detected_format
    if name is None:
        raise InputError(f"{source.path}: {unread.way_out(source.file)}")
    if not source.format and not source.dtype and (advice := unread.in_disguise(source.file)):
        raise InputError(f"{source.path}: {advice}")
    return import_module(_module_of(name))


@cache
def _module_of(name: str) -> str:
    found = (m for m in (f"{__name__}.{kind}.{name}" for kind in _KINDS) if find_spec(m))
    return next(found)


def require_file(path: Path, *, may_be_empty: bool = False) -> None:
    if formats.is_pattern(path):
        raise InputError(f"{path}: no file matches this pattern. Check the path in the config.")
    if companions.is_macos_metadata(path):
        raise InputError(
            f"{path}: this is macOS's note about a file, with no data. Name "
            f"'{path.name.removeprefix('._')}'."
        )
    if not path.exists():
        beside = [p.name for p in companions.listed(path.parent, "*")]
        hint = suggest(path.name, beside) if beside else ""
        hint = hint if hint.startswith("Did") else "Check the path in the config."
        raise InputError(f"{path}: no such file. {hint}")
    if not os.access(path, os.R_OK) or not (path.is_file() or path.is_dir()):
        raise InputError(f"{path}: not a file that you may read. Check its permissions.")
    if path.is_file() and not path.stat().st_size and not may_be_empty:
        raise InputError(f"{path}: the file is empty. Export or copy it again.")
