"""A frame of numbers with several header levels, as pandas stores it in HDF5."""

import pickletools
from typing import Any

import h5py
import numpy as np

from spikeboot.errors import InputError, suggest
from spikeboot.ingest.limits import require_size
from spikeboot.ingest.settings import Source

Frame = tuple[np.ndarray, list[tuple[str, ...]], list[np.ndarray]]
"""The row index, each column's label, and the columns."""


def read_frame(source: Source) -> Frame:
    with h5py.File(source.file, "r") as file:
        own = [key for key in file if isinstance(file.get(key, getlink=True), h5py.HardLink)]
        keys = [key for key in own if "pandas_type" in file[key].attrs]
        key = source.variable or (keys[0] if len(keys) == 1 else "df_with_missing")
        if key not in keys:
            raise InputError(f"{source.path}: name its table in `variable`. {suggest(key, keys)}")
        return (_from_table if "table" in file[key] else _from_fixed)(source, file[key])


def _loaded(source: Source, dataset: h5py.Dataset) -> np.ndarray:
    require_size(source.path, (*dataset.shape, max(1, dataset.dtype.itemsize // 8)))
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{source.path}: its values lie in other files. Save it as one file.")
    return dataset[()]


def _from_table(source: Source, group: h5py.Group) -> Frame:
    table = group["table"]
    rows, labels, columns = _loaded(source, table), [], []
    for block in (name for name in table.dtype.names if name != "index"):
        labels += _tuples_in(source, bytes(table.attrs[f"{block}_kind"]))
        columns += list(rows[block].T.astype(float))
    return rows["index"], labels, columns


def _from_fixed(source: Source, group: h5py.Group) -> Frame:
    labels: list[tuple[str, ...]] = []
    columns = []
    for block in (f"block{i}" for i in range(group.attrs["nblocks"])):
        levels = (
            _loaded(source, group[f"{block}_items_level{i}"])[
                _loaded(source, group[f"{block}_items_label{i}"])
            ]
            for i in range(group.attrs[f"{block}_items_nlevels"])
        )
        labels += zip(*(np.char.decode(level, "utf-8").tolist() for level in levels), strict=True)
        columns += list(_loaded(source, group[f"{block}_values"]).T.astype(float))
    return _loaded(source, group["axis1"]), labels, columns


def _tuples_in(source: Source, pickled: bytes) -> list[tuple[str, ...]]:
    """The labels are a pickled list of tuples of strings. Its words are read, and none is run."""
    tuples: list[tuple[str, ...]] = []
    words: list[str] = []
    memory: dict[Any, str | None] = {}
    for operation, argument, _ in pickletools.genops(pickled):
        name = operation.name
        if name in ("UNICODE", "STRING", "BINUNICODE", "SHORT_BINUNICODE"):
            words.append(str(argument))
        elif name.endswith("PUT"):
            memory[argument] = words[-1] if words else None
        elif name.endswith("GET") and (word := memory.get(argument)) is not None:
            words.append(word)
        elif name.startswith("TUPLE"):
            tuples.append(tuple(words))
            words = []
        elif name not in ("MARK", "LIST", "EMPTY_LIST", "APPEND", "APPENDS", "PROTO", "STOP"):
            raise InputError(
                f"{source.path}: its columns' names are stored as Python objects, which could run "
                "code. Use DeepLabCut's CSV file."
            )
    return tuples
