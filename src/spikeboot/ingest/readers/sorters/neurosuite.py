"""Neurosuite: a .res and a .clu file for each electrode group, and the rate in the .xml."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from defusedxml import ElementTree
from pyarrow import csv

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.companions import ElectrodeGroup, neurosuite_groups
from spikeboot.ingest.handover import Notes, reading
from spikeboot.ingest.readers import require_file
from spikeboot.ingest.readers.sorters.sorted_ticks import by_cluster, sampling_rate
from spikeboot.ingest.settings import Source, SpikesSource
from spikeboot.ingest.tables.row_batch import Batch

UNWANTED_GROUPS = ("noise", "mua")
"""Clusters 0 and 1, by Klusters' convention."""


def _integers(path: Path) -> np.ndarray:
    require_file(path, may_be_empty=True)
    if not path.stat().st_size:
        return np.zeros(0, int)
    with reading(path):
        named = csv.ReadOptions(column_names=["n"], use_threads=False)
        typed = csv.ConvertOptions(column_types={"n": pa.int64()}, null_values=[])
        return csv.read_csv(path, named, convert_options=typed)["n"].to_numpy()


def _groups(source: Source, notes: Notes) -> dict[str, ElectrodeGroup]:
    """By the start of their units' names: with several groups, a unit is group/cluster."""
    found = neurosuite_groups(source.file)
    if len({group.xml for group in found}) != 1:
        raise InputError(f"{source.path}: name one session, by its .xml or one of its .res files.")
    numbered = [group for group in found if group.number] or found
    # Klusters' own order, base.res.1, sorts last and so replaces a copy called base.1.res.
    kept = {g.number: g for g in sorted(numbered, key=lambda g: g.res.suffix[1:].isdecimal())}
    for group in found:
        if group not in kept.values():
            notes.assume(f"{group.res.name} repeats spikes of the other files, and is left out")
    return {f"{number}/" * (len(kept) > 1): group for number, group in kept.items()}


def spike_trains(source: SpikesSource, notes: Notes) -> dict[str, Floats]:
    trains: dict[str, Floats] = {}
    for prefix, (_, res, clu, xml) in _groups(source, notes).items():
        with reading(xml):
            stated = xml.is_file() and ElementTree.parse(xml).findtext(
                "acquisitionSystem/samplingRate"
            )
            rate = sampling_rate(source, float(stated) if stated else None, xml.name)
        notes.read["rate"] = rate
        # The first line of a .clu file counts its clusters.
        found = by_cluster(res, _integers(res), _integers(clu)[1:], rate)
        trains |= {prefix + cluster: times for cluster, times in found.items()}
    return trains


def unit_rows(source: Source) -> Batch:
    rows = [
        (f"{prefix}{cluster}", number or "1", UNWANTED_GROUPS[cluster] if cluster < 2 else "good")
        for prefix, (number, _, clu, _) in _groups(source, Notes()).items()
        for cluster in np.unique(_integers(clu)[1:]).tolist()
    ]
    names = ("unit", "electrode", "group")
    columns = {name: pa.array([r[i] for r in rows], pa.string()) for i, name in enumerate(names)}
    return Batch(source, columns, np.arange(len(rows)) + 1)


def batches(source: Source, notes: Notes) -> Iterator[Batch]:
    if source.kind != "units":
        raise InputError(f"{source.path}: Neurosuite holds spikes and units, not {source.kind}.")
    yield unit_rows(source)
