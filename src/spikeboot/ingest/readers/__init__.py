"""One module a format, or a family of formats.

A reader offers `batches(source, notes)`, from which every kind of source can be built. One whose
format knows its own structure offers `spike_trains` and `signal`, which may return None to fall
back on `batches`, and perhaps `unit_rows`.
`waveforms` and `events` list what a file offers.
"""

import os
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from spikeboot.errors import InputError, suggest
from spikeboot.ingest import formats
from spikeboot.ingest.settings import Source

_WAYS_OUT = {
    ".xls": "Save it as .xlsx or .csv.",
    ".ods": "Save it as .xlsx or .csv.",
    ".pl2": "Only Plexon's own library opens it; export it as .plx or .nex.",
    ".smrx": "Only CED's own library opens it; export it as .smr or .mat from Spike2.",
    **dict.fromkeys((".pkl", ".pickle"), "A pickle can run code; save it as .parquet or .npy."),
}


def reader_for(source: Source) -> ModuleType:
    require_file(source.file)
    name = source.detected_format
    if name is None and source.file.is_dir():
        raise InputError(
            f"{source.path}: not a Phy, Neurosuite or Open Ephys folder. For a file a unit, give "
            f"a pattern such as '{source.file / '*.txt'}'."
        )
    if name is None:
        advice = f"Set `format` to one of {', '.join(formats.ENDINGS)}."
        ending = source.file.suffix.lower()
        raise InputError(f"{source.path}: unknown format. {_WAYS_OUT.get(ending, advice)}")
    return import_module(f"{__name__}.{name if find_spec(f'{__name__}.{name}') else 'vendors'}")


def require_file(path: Path, *, may_be_empty: bool = False) -> None:
    if formats.is_pattern(path):
        raise InputError(f"{path}: no file matches this pattern. Check the path in the config.")
    if not path.exists():
        beside = sorted(p.name for p in path.parent.iterdir()) if path.parent.is_dir() else []
        hint = suggest(path.name, beside) if beside else ""
        hint = hint if hint.startswith("Did") else "Check the path in the config."
        raise InputError(f"{path}: no such file. {hint}")
    if not os.access(path, os.R_OK) or not (path.is_file() or path.is_dir()):
        raise InputError(f"{path}: not a file that you may read. Check its permissions.")
    if path.is_file() and not path.stat().st_size and not may_be_empty:
        raise InputError(f"{path}: the file is empty. Export or copy it again.")
