"""NumPy's .npy and .npz files, which are never unpickled."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile, is_zipfile

import numpy as np
from numpy.lib import format as npy_format

from spikeboot.errors import InputError
from spikeboot.ingest.arrays import variables
from spikeboot.ingest.arrays.sliced import StoredArray
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.limits import require_size
from spikeboot.ingest.settings import Source
from spikeboot.ingest.tables.row_batch import Batch


def _header(file: IO[bytes], place: object) -> tuple[tuple[int, ...], bool, np.dtype]:
    old = npy_format.read_magic(file) == (1, 0)
    header = (npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0)(file)
    if header[2].hasobject:
        raise InputError(
            f"{place}: it holds pickled Python objects, which could run code. Save plain numbers: "
            "a row a spike, a NaN-padded matrix, or an .npz with an array a unit."
        )
    return header


def open_array(path: Path) -> StoredArray:
    with path.open("rb") as file:
        shape, fortran, dtype = _header(file, path)
        return StoredArray(path, dtype, shape, file.tell(), "F" if fortran else "C")


def contents(source: Source) -> Any:
    """An array, or an archive's arrays by name."""
    if source.file.suffix.lower() != ".npz" or not is_zipfile(source.file):
        return open_array(source.file)
    arrays, claimed = {}, 0
    with ZipFile(source.file) as archive:
        for name in archive.namelist():
            with archive.open(name) as file:
                shape, _, dtype = _header(file, f"{source.path}, {name}")
                claimed += int(np.prod(shape, dtype=object)) * -(-dtype.itemsize // 8)
                require_size(source.path, (claimed,))
                file.seek(0)
                arrays[name.removesuffix(".npy")] = npy_format.read_array(file, allow_pickle=False)
    return arrays


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    return variables.variable_batches(source, contents(source), notes)


def names_in(source: Source, address: str) -> list[str] | None:
    return variables.names_in(source, contents(source), address)
