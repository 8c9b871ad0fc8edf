"""A Phy or Kilosort folder. Its params.py is searched as text, and never run."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.companions import listed
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.readers import require_file
from spikeboot.ingest.readers.numeric.npy import open_array
from spikeboot.ingest.readers.sorters.sorted_ticks import by_cluster, sampling_rate
from spikeboot.ingest.readers.tabular import text
from spikeboot.ingest.settings import Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch, join

UNWANTED_GROUPS = ("noise",)
_ANY_OTHER = 9
_RATE = re.compile(
    rb"^sample_rate\s*=\s*(?:[\w.]+\()?(\d[\d_]*\.?\d*(?:[eE][+-]?\d+)?)\)?\s*(?:#.*)?$",
    re.MULTILINE,
)


def _folder(source: Source) -> Path:
    return source.file if source.file.is_dir() else source.file.parent


def _vector(path: Path) -> np.ndarray:
    require_file(path)
    return np.asarray(open_array(path)).ravel()


def _clusters(source: Source) -> np.ndarray:
    """Curation changes the clusters. Before it, they are the templates."""
    curated, first = (_folder(source) / f"spike_{name}.npy" for name in ("clusters", "templates"))
    return _vector(first if first.exists() and not curated.exists() else curated)


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    _require_curation(source, _columns(source, notes))
    params = _folder(source) / "params.py"
    found = _RATE.findall(params.read_bytes()) if params.is_file() else []
    stated = float(found[-1]) if found else None
    stored = _vector(_folder(source) / "spike_times.npy")
    trains = by_cluster(source.path, stored, _clusters(source), 1.0)
    if stored.dtype.kind == "f" and _are_seconds(source, trains, stated or source.rate):
        notes.assume("spike_times.npy holds seconds, not sample numbers")
        return trains
    rate = notes.read["rate"] = sampling_rate(source, stated, "params.py")
    return {unit: np.divide(ticks, rate, out=ticks) for unit, ticks in trains.items()}


def _are_seconds(source: SpikesSource, trains: dict[str, Floats], rate: float | None) -> bool:
    """Some pipelines save seconds. As samples, a unit's spikes would be under 1 ms apart."""
    if source.time_unit == "samples" or not trains:
        return False
    intervals = np.concatenate([np.diff(np.unique(times)) for times in trains.values()])
    usual = np.nanmedian(intervals) if len(intervals) else np.inf
    millisecond = (rate or 0) / 1000
    if not any(np.any(times % 1 > 0) for times in trains.values()):
        return bool(usual < millisecond)
    if source.time_unit != "s" and not usual < max(millisecond, 10):
        raise InputError(
            f"{source.path}: the times in spike_times.npy aren't whole sample numbers. Say what "
            "they are, with `time_unit: s` or with `time_unit: samples` and `rate`."
        )
    return True


def _require_curation(source: Source, columns: dict[str, dict[str, str]]) -> None:
    wanted = {
        v.lower() for k, values in source.keep.items() if k.lower() == "group" for v in values
    }
    curated = {label.lower() for label in columns.get("group", {}).values()} | {"unsorted"}
    if wanted and not wanted & curated and "KSLabel" in columns:
        labels = ", ".join(sorted(wanted))
        raise InputError(
            f"{source.path}: `keep`: no cluster has been put in the group {labels} in Phy. For "
            f"Kilosort's own labels, write `keep: {{KSLabel: {min(wanted)}}}`."
        )


def _columns(source: Source, notes: Notes) -> dict[str, dict[str, str]]:
    """Each column of the cluster_*.tsv files, by cluster, from the one file that answers for it."""
    offers = []
    for path in listed(_folder(source), "cluster_*.[tc]sv"):
        table = Source(
            path=str(path), header=1, delimiter="tab" if b"\t" in path.read_bytes() else ","
        )
        if not path.stat().st_size or not (rows := list(text.batches(table, Notes()))):
            continue
        batch = join(rows)
        key = next(
            (c for c in ("cluster_id", "id") if c in batch.columns), next(iter(batch.columns))
        )
        for name in (name for name in batch.columns if name != key):
            cells = zip(batch.text(key).to_pylist(), batch.text(name).to_pylist(), strict=True)
            offers.append((_standing(path, name), path, name, {u: c for u, c in cells if c}))
    found = {}
    for standing, path, name, labels in sorted(offers, key=lambda offer: offer[0]):
        if standing == _ANY_OTHER and (name in found or name == "group"):
            notes.assume(f"'{name}' in {path.name} is left out, since it isn't Phy's own file")
        elif name not in found:
            found[name] = labels
    return found


def _standing(path: Path, column: str) -> int:
    """Phy saves a column in the file named for it. Its summary can be out of date."""
    own = [f"cluster_{column.lower()}.tsv", f"cluster_{column.lower()}.csv"]
    # Before Phy 2 the curation was in cluster_groups.csv. Kilosort puts KSLabel in cluster_group.
    order = [*own, "cluster_info.tsv", "cluster_groups.csv", "cluster_group.tsv"]
    return order.index(path.name.lower()) if path.name.lower() in order else _ANY_OTHER


def unit_rows(source: Source) -> Batch:
    units = [str(int(cluster)) for cluster in np.sort(pd.unique(_clusters(source)))]
    found: dict[str, dict[str, str]] = {"group": {}, **_columns(source, Notes())}
    found["group"] = dict.fromkeys(units, "unsorted") | found["group"]
    columns = {
        name: pa.array([cells.get(u, "") for u in units], pa.string())
        for name, cells in found.items()
    }
    columns.pop("unit", None)
    return Batch(
        source, {"unit": pa.array(units, pa.string()), **columns}, np.arange(len(units)) + 1
    )


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    if source.kind != "units":
        raise InputError(f"{source.path}: a Phy folder holds spikes and units, not {source.kind}.")
    yield unit_rows(source)
