"""A Phy or Kilosort folder. Its params.py is searched as text, and never run."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.readers import require_file, text
from spikeboot.ingest.readers.npy import open_array
from spikeboot.ingest.readers.sorted_ticks import by_cluster, sampling_rate
from spikeboot.ingest.settings import Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch, join

UNWANTED_GROUPS = ("noise",)
_RATE = re.compile(
    rb"^sample_rate\s*=\s*(\d[\d_]*\.?\d*(?:[eE][+-]?\d+)?)\s*(?:#.*)?$", re.MULTILINE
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
    params = _folder(source) / "params.py"
    stated = _RATE.findall(params.read_bytes()) if params.is_file() else []
    rate = sampling_rate(source, float(stated[-1]) if stated else None, "params.py")
    notes.read["rate"] = rate
    ticks = _vector(_folder(source) / "spike_times.npy")
    return by_cluster(source.path, ticks, _clusters(source), rate)


def unit_rows(source: Source) -> Batch:
    """Every cluster_*.tsv gives columns. Phy's summary goes first, since it can be out of date."""
    units = [str(int(cluster)) for cluster in np.unique(_clusters(source))]
    found: dict[str, dict[str, str]] = {"group": {}}
    files = sorted(_folder(source).glob("cluster_*.[tc]sv"))
    for path in sorted(files, key=lambda path: path.stem != "cluster_info"):
        table = Source(
            path=str(path), header=1, delimiter="tab" if b"\t" in path.read_bytes() else ","
        )
        if not path.stat().st_size or not (rows := list(text.batches(table, Notes()))):
            continue
        batch = join(rows)
        ids, *others = batch.columns
        for name in others:
            cells = zip(batch.text(ids).to_pylist(), batch.text(name).to_pylist(), strict=True)
            found.setdefault(name, {}).update((unit, cell) for unit, cell in cells if cell)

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
