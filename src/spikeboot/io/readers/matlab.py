"""MATLAB files. The table is `variable`'s columns, plus any variables that `columns` names."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pymatreader import read_mat

from spikeboot.errors import InputError, suggest
from spikeboot.io.raw import Batch, array_batches, array_columns
from spikeboot.io.sources import Source


def batches(source: Source) -> Iterator[Batch]:
    content = {k: v for k, v in read_mat(source.files()[0]).items() if not k.startswith("__")}
    columns: dict[str, np.ndarray] = {}
    if source.variable is not None:
        found = _lookup(source, content, source.variable)
        if isinstance(found, dict):
            columns = {name: np.atleast_1d(cells) for name, cells in found.items()}
        else:
            columns = array_columns(source, np.asarray(found))
    elif not source.columns:
        columns = {name: np.atleast_1d(cells) for name, cells in content.items()}
    for name in source.columns.values():
        if name not in columns:
            columns[name] = np.atleast_1d(_lookup(source, content, name))
    if matrices := [name for name, cells in columns.items() if cells.ndim > 1]:
        raise InputError(f"{source.path}: '{matrices[0]}' is a matrix. Name it as `variable`.")
    return array_batches(source, columns)


def _lookup(source: Source, content: Any, dotted: str) -> Any:
    for name in dotted.split("."):
        fields = content if isinstance(content, dict) else {}
        if name not in fields:
            raise InputError(f"{source.path}: no variable '{dotted}'. {suggest(name, fields)}")
        content = fields[name]
    return content
