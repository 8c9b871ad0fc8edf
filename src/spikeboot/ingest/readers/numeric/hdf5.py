"""Plain HDF5: a group is read as a struct, and a dataset as an array, a slice at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.arrays import variables
from spikeboot.ingest.arrays.cell_trains import cell_trains
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.limits import MOST_NESTING, MOST_SHEET_CELLS, require_size
from spikeboot.ingest.settings import Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch


@dataclass(frozen=True)
class _Dataset:
    stored: h5py.Dataset

    @property
    def shape(self) -> tuple[int, ...]:
        return self.stored.shape

    @property
    def dtype(self) -> np.dtype:
        return self.stored.dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        return self.stored[key]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        require_size(f"{self.stored.file.filename}, {self.stored.name}", self.shape)
        return np.asarray(self.stored[()], dtype)


def contents(source: Source) -> dict[str, Any]:
    """What lies in other files is left out, since a change to those would go unseen."""
    # The file closes when the last array that reads from it is gone.
    return _value(source, h5py.File(source.file, "r", locking=False), {}, 0)


def _value(source: Source, node: Any, groups: dict[Any, Any], depth: int) -> Any:
    """`groups` holds those already met, to which links may lead again."""
    if isinstance(node, h5py.Dataset):
        return _array(source, node)
    if not isinstance(node, h5py.Group) or node.id in groups:
        return groups.get(node.id)
    if depth > MOST_NESTING:
        raise InputError(f"{source.path}: groups nest more than {MOST_NESTING} deep.")
    groups[node.id] = None
    links = {name: node.get(name, getlink=True) for name in node}
    own = (n for n, link in links.items() if not isinstance(link, h5py.ExternalLink))
    members = {name: one for name in own if (one := node.get(name)) is not None}
    groups[node.id] = {
        name: _value(source, member, groups, depth + 1)
        for name, member in members.items()
        if member.id.fileno == node.id.fileno
    }
    if "pandas_type" in node.attrs:
        groups[node.id] = _frame(groups[node.id])
    return groups[node.id]


def _array(source: Source, dataset: h5py.Dataset) -> Any:
    if dataset.shape is None or dataset.is_virtual or dataset.external:
        return None
    text, ragged = h5py.check_string_dtype(dataset.dtype), h5py.check_vlen_dtype(dataset.dtype)
    if text or ragged:
        require_size(f"{source.path}, {dataset.name}", dataset.shape, MOST_SHEET_CELLS)
        return dataset.asstr("utf-8", "replace")[()] if text else dataset[()]
    if dataset.dtype.kind not in "iufb" and not dataset.dtype.names:
        return None
    return _Dataset(dataset) if dataset.shape else np.atleast_1d(dataset[()])


def _frame(group: dict[str, Any]) -> dict[str, Any] | None:
    """The columns of a pandas frame in the `fixed` format, but those that it pickled."""
    columns: dict[str, Any] = {}
    for name, items in group.items():
        values = group.get(name.replace("_items", "_values"))
        if name.endswith("_items") and hasattr(values, "shape"):
            whole = np.asarray(values)
            plain = whole.ndim == 2 and whole.shape[1] == len(items := np.asarray(items))
            columns |= {str(n): whole[:, i] if plain else None for i, n in enumerate(items)}
    return columns or None


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    content = contents(source)
    if variables.chosen(source, content)[1] is None:
        raise InputError(
            f"{source.path}: '{source.variable or next(iter(content))}' lies in another file, or "
            "isn't plain numbers or text. Save a pandas table with to_parquet."
        )
    return variables.variable_batches(source, content, notes)


def names_in(source: Source, address: str) -> list[str] | None:
    return variables.names_in(source, contents(source), address)


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats] | None:
    return cell_trains(source, contents(source), notes)
