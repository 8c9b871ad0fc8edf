"""What spike sorters leave behind: a sample number and a cluster for each spike."""

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.handover import require_seconds
from spikeboot.ingest.limits import MOST_UNITS, require_size
from spikeboot.ingest.settings import SpikesSource


def sampling_rate(source: SpikesSource, stated: float | None, where: object) -> float:
    if source.time_unit != "samples":
        require_seconds(source)
    rate = stated or source.rate
    if rate is None or not 0 < rate < np.inf:
        raise InputError(f"{source.path}: {where} gives no sampling rate. Add the option `rate`.")
    if source.rate and abs(source.rate / rate - 1) > 1e-3:
        raise InputError(f"{source.path}: {where} gives a rate of {rate:g} Hz. Remove `rate`.")
    return source.rate or rate


def by_cluster(
    place: object, ticks: np.ndarray, clusters: np.ndarray, rate: float
) -> dict[str, Floats]:
    if len(ticks) != len(clusters):
        raise InputError(
            f"{place}: {len(ticks):,} spike times, but {len(clusters):,} cluster numbers. "
            "A file is truncated, or they come from different sortings."
        )
    if not len(ticks):
        return {}
    if clusters.min() >= 0 and clusters.max() < 2**16:
        clusters = clusters.astype(np.uint16)  # NumPy sorts these by radix, in linear time.
    order = np.argsort(clusters, kind="stable")
    ordered = clusters[order]
    firsts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
    require_size(str(place), firsts.shape, MOST_UNITS)
    groups = np.split(order, firsts[1:])
    return {str(int(c)): ticks[g] / rate for c, g in zip(ordered[firsts], groups, strict=True)}
