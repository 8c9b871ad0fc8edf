"""Raw binary: interleaved samples of one type, or records with a type a column."""

from collections.abc import Iterator

import numpy as np

from spikeboot.errors import InputError
from spikeboot.ingest.arrays.axes import array_batches
from spikeboot.ingest.arrays.sliced import StoredArray
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import Source
from spikeboot.ingest.tables.row_batch import Batch


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    types = [_number_type(source, name) for name in source.dtype or ()]
    names = None if getattr(source, "select", None) else getattr(source, "channels", None)
    width = len(types) if len(types) > 1 else source.n_columns or len(names or ())
    if not types or not width:
        raise InputError(
            f"{source.path}: a raw binary file needs `dtype`, such as int16, and `n_columns`, the "
            "number of interleaved channels. If it is text, set `format: text`."
        )
    record = np.dtype([(str(i + 1), one) for i, one in enumerate(types)])
    row_bytes = record.itemsize * (1 if len(types) > 1 else width)
    skipped = source.header_bytes or 0
    length, left = divmod(source.file.stat().st_size - skipped, row_bytes)
    if left or length < 1:
        raise InputError(
            f"{source.path}: its size isn't a whole number of rows of {row_bytes} bytes. It is "
            "truncated, or `dtype`, `n_columns` or `header_bytes` is wrong."
        )
    if len(types) > 1:
        return array_batches(source, StoredArray(source.file, record, (length,), skipped))
    shape = (width, length) if source.axis_names[1:] == ["time"] else (length, width)
    return array_batches(source, StoredArray(source.file, types[0], shape, skipped))


def _number_type(source: Source, name: str) -> np.dtype:
    try:
        dtype = np.dtype(name)
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "iuf":
        raise InputError(
            f"{source.path}: `dtype` '{name}' is not a type of number. Give one such as int16, "
            "uint32 or float32, or >i2 for big-endian."
        )
    return dtype if name.startswith(">") else dtype.newbyteorder("<")
