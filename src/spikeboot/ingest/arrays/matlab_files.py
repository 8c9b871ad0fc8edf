"""MATLAB v4 to v7 (SciPy) and v7.3 (HDF5) as the same plain values, with their shapes intact."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np
import pandas as pd

from spikeboot.errors import InputError
from spikeboot.ingest.limits import MOST_NESTING, MOST_SAMPLES, require_size

_MOST_CELLS = 10_000_000
_CLASSDEF = 3
_NUMBERS = {
    "double",
    "single",
    "logical",
    *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)),
}


def load(path: Path, names: Collection[str] | None = None) -> dict[str, Any]:
    """The variables with these names, or all. A table is a struct of its columns.

    Objects other than tables, strings, categories and times are None.
    """
    with path.open("rb") as file:
        header = file.read(128)
    if header.startswith(b"MATLAB 7.3") or header[124:] == b"\0\2IM":
        return _load_hdf5(path, names)
    has_objects = header.startswith(b"MATLAB") and header[116:124].strip(b"\0 ")
    return (has_objects and _load_objects(path, names)) or _load_classic(path, names)


def _load_objects(path: Path, names: Collection[str] | None) -> dict[str, Any]:
    """Empty if the library can't read them, so that the file's plain variables still are."""
    try:
        with catch_warnings(action="ignore"):
            import matio

            listed = [(name, *facts) for name, facts in matio.whosmat(path).items()]
            wanted = _affordable(path, listed, names)
            found = matio.load_from_mat(path, variable_names=wanted)
    except (InputError, MemoryError):
        raise
    except Exception:
        return {}
    return _variables(path, listed, found)


def _affordable(path: Path, listed: list[Any], names: Collection[str] | None) -> list[str] | None:
    wanted = [name for name, _, _ in listed if names and name in names] or None
    for name, shape, kind in listed:
        if wanted is None or name in wanted:
            require_size(f"{path}, {name}", shape, *[_MOST_CELLS] * (kind in ("cell", "struct")))
    return wanted


def _variables(path: Path, listed: list[Any], found: dict[str, Any]) -> dict[str, Any]:
    plain = {name: _plain(path, v, 0) for name, v in found.items() if not name.startswith("__")}
    return {name: None for name, _, _ in listed if not name.startswith("__")} | plain


def _load_classic(path: Path, names: Collection[str] | None) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        listed = whosmat(path)
    except TypeError:  # SciPy can't list a file that holds an object.
        listed, names = [], None
    return _variables(path, listed, loadmat(path, variable_names=_affordable(path, listed, names)))


def _require_shallow(path: Path, depth: int) -> None:
    if depth > MOST_NESTING:
        raise InputError(f"{path}: cells and structs nest more than {MOST_NESTING} deep.")


def _cells(shape: tuple[int, ...], items: list[Any]) -> np.ndarray:
    cells = np.empty(len(items), object)
    for position, item in enumerate(items):
        cells[position] = item
    return cells.reshape(shape)


def _plain(path: Path, value: Any, depth: int) -> Any:
    _require_shallow(path, depth)
    if hasattr(value, "toarray"):
        require_size(str(path), value.shape)
        return value.toarray()
    if isinstance(value, pd.DataFrame):
        return _table(path, value, depth)
    if isinstance(value, str):
        return value
    if isinstance(value, pd.Categorical):
        names = np.append(value.categories.to_numpy(object), "")
        return _texts(names[value.codes])
    if type(value) is not np.ndarray or value.dtype.kind == "c":
        return None
    if value.dtype.kind == "T":
        return _texts(value.astype(object))
    if value.dtype.kind == "m":
        return value.astype("m8[ns]") / np.timedelta64(1, "s")
    if value.dtype.kind == "M":
        return _texts(np.where(np.isnat(value), "", np.datetime_as_string(value, "us")))
    if fields := value.dtype.names:
        structs = [{f: _plain(path, one[f], depth + 1) for f in fields} for one in value.flat]
        return structs[0] if value.size == 1 else _cells(value.shape, structs)
    if value.dtype.kind == "U":
        lines = [line.rstrip() for line in value.ravel().tolist()]
        return "".join(lines) if len(lines) < 2 else _cells((len(lines), 1), lines)
    if value.dtype == object:
        return _cells(value.shape, [_plain(path, item, depth + 1) for item in value.flat])
    return value


def _texts(array: np.ndarray) -> np.ndarray:
    return _cells(array.shape, [str(one) if isinstance(one, str) else "" for one in array.flat])


def _table(path: Path, frame: pd.DataFrame, depth: int) -> dict[str, Any]:
    """A timetable's times, and a table's row names, are its first column."""
    if not isinstance(frame.index, pd.RangeIndex):
        timed = frame.index.dtype.kind in "mM"
        frame = frame.reset_index(names=frame.index.name or ("Time" if timed else "Row"))
    return {
        str(name): _plain(path, np.array(column)[:, None], depth + 1)
        for name, column in frame.items()
    }


@dataclass(frozen=True)
class _Transposed:
    """A dataset, read when sliced. HDF5 holds MATLAB's axes in reverse."""

    dataset: Any

    @property
    def shape(self) -> tuple[int, ...]:
        return self.dataset.shape[::-1]

    @property
    def dtype(self) -> np.dtype:
        return self.dataset.dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        keys = key if isinstance(key, tuple) else (key,)
        return self.dataset[(..., *keys[::-1])].T

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        require_size(self.dataset.file.filename, self.shape)
        return np.asarray(self.dataset[()].T, dtype)


def _load_hdf5(path: Path, names: Collection[str] | None) -> dict[str, Any]:
    import h5py

    # The file closes when the last array that reads from it is gone.
    file = h5py.File(path, "r", locking=False)
    if "#subsystem#" in file:
        # HDF5 won't let mat-io open the file while the same driver holds it without a lock.
        file.close()
        file = h5py.File(path, "r", driver="stdio", locking=False)
    wanted = [name for name in file if not name.startswith("#")]
    found, with_objects = dict.fromkeys(wanted), []
    walk = _Walk()
    for name in (name for name in wanted if not names or name in names):
        walk.met_object = False
        found[name] = _from_hdf5(path, file[name], 0, walk)
        with_objects += [name] * walk.met_object
    objects = _load_objects(path, with_objects) if with_objects else {}
    return found | {name: objects[name] for name in with_objects if name in objects}


@dataclass
class _Walk:
    visits: int = 0
    met_object: bool = False


def _from_hdf5(path: Path, node: Any, depth: int, walk: _Walk) -> Any:
    _require_shallow(path, depth)
    walk.visits += 1
    require_size(str(path), (walk.visits,), _MOST_CELLS)
    kind = np.bytes_(node.attrs.get("MATLAB_class", b"cell")).decode()
    walk.met_object |= bool(node.attrs.get("MATLAB_object_decode") == _CLASSDEF)
    if "MATLAB_sparse" in node.attrs:
        return _dense(path, node)
    if node.attrs.get("MATLAB_empty"):
        return "" if kind == "char" else np.zeros((0, 0))
    if kind == "struct":
        fields = {name: _from_hdf5(path, item, depth + 1, walk) for name, item in node.items()}
        if not fields or any("MATLAB_class" in item.attrs for item in node.values()):
            return fields
        first = next(iter(fields.values()))
        structs = [{f: cells.flat[i] for f, cells in fields.items()} for i in range(first.size)]
        return _cells(first.shape, structs)
    if kind in ("cell", "char"):
        require_size(str(path), node.shape, _MOST_CELLS)
        stored = node[()].T
        if kind == "char":
            rows = stored.reshape(len(stored), -1).astype("<u2")
            return _plain(path, np.array([r.tobytes().decode("utf-16-le") for r in rows]), depth)
        items = [_from_hdf5(path, node.file[one], depth + 1, walk) for one in stored.flat]
        return _cells(stored.shape, items)
    if kind not in _NUMBERS or node.dtype.names:
        return None
    require_size(str(path), node.shape, MOST_SAMPLES)
    return _Transposed(node)


def _dense(path: Path, group: Any) -> np.ndarray:
    require_size(str(path), (int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1))
    ends = group["jc"][()].astype(np.int64)
    dense = np.zeros((int(group.attrs["MATLAB_sparse"]), len(ends) - 1))
    if "data" in group:
        require_size(str(path), (len(group["data"]), len(group["ir"]) > 0), dense.size)
        require_size(str(path), (int(np.abs(np.diff(ends)).sum()),), dense.size)
        dense[group["ir"][()], np.repeat(np.arange(len(ends) - 1), np.diff(ends))] = group["data"]
    return dense
