"""One module a format.

A reader offers `batches(source)`, from which every kind of source can be built, or, for a format
that knows its own structure, `spike_trains(source)` and `signal(source)`.
"""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from spikeboot.errors import InputError, suggest
from spikeboot.io.sources import Source

ENDINGS = {
    "text": (".csv", ".tsv", ".txt", ".tab"),
    "npy": (".npy",),
    "parquet": (".parquet", ".pq"),
    "matlab": (".mat",),
    "spike2": (".smr",),
}


def reader_for(source: Source) -> ModuleType:
    ending = Path(source.path).suffix.lower()
    name = source.format or next((name for name in ENDINGS if ending in ENDINGS[name]), None)
    if name not in ENDINGS:
        raise InputError(
            f"{source.path}: unknown format '{name or ending}'. Set `format`. "
            + suggest(name or "", ENDINGS)
        )
    return import_module(f"spikeboot.io.readers.{name}")
