"""What spike sorters leave behind: a sample number and a cluster for each spike."""

from collections import defaultdict
from collections.abc import Collection, Mapping

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.ingest.handover import Notes, require_seconds
from spikeboot.ingest.limits import MOST_UNITS, require_size
from spikeboot.ingest.settings import SpikesSource

_NO_COINCIDENCE = 10
_PLACE_BITS = 40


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
    order, ordered = _sorted(clusters)
    firsts = np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1]))
    require_size(str(place), firsts.shape, MOST_UNITS)
    groups = np.split(order, firsts[1:])
    return {
        str(int(cluster)): np.divide(ticks[group], rate, dtype=float)
        for cluster, group in zip(ordered[firsts], groups, strict=True)
    }


def _sorted(clusters: np.ndarray) -> tuple[Ints, np.ndarray]:
    """A stable order, and the clusters in it."""
    if not 0 <= clusters.min() <= clusters.max() < 2 ** (63 - _PLACE_BITS):
        order = np.argsort(clusters, kind="stable")
        return order, clusters[order]
    # Sorting each with its place in the low bits takes a third of an argsort's time.
    keys = clusters.astype(np.int64) << _PLACE_BITS
    keys |= np.arange(len(keys))
    keys.sort()
    ordered = (keys >> _PLACE_BITS).astype(np.int32)
    keys &= (1 << _PLACE_BITS) - 1
    return keys, ordered


def without_unsorted(
    source: SpikesSource, trains: dict[str, Floats], unsorted: Collection[str], notes: Notes
) -> dict[str, Floats]:
    """Threshold crossings that belong to no unit are left out, unless `select` names them."""
    left_out = [name for name in unsorted if name not in (source.select or ())]
    if left_out and len(left_out) == len(trains) and not source.select:
        raise InputError(
            f"{source.path}: none of its spikes are sorted into units. To use each channel's "
            f"unsorted spikes as a unit, add `select: [{', '.join(left_out)}]`."
        )
    if left_out:
        notes.drop("unsorted_spikes", sum(len(trains[name]) for name in left_out))
        notes.assume(
            f"unsorted spikes, such as {left_out[0]}, are left out unless `select` names them"
        )
    return {name: times for name, times in trains.items() if name not in left_out}


def once_each(
    source: SpikesSource,
    trains: dict[str, Floats],
    places: Mapping[str, tuple[int, object]],
    wires: int | None,
    notes: Notes,
) -> dict[str, Floats]:
    """Plexon writes a tetrode's spike on each of its wires. The first wire's name is kept.

    `places` gives a train's channel, from 1, and its unit there. Unless the file states the `wires`
    of an electrode, only trains that are long and identical count as copies.
    """
    kept = dict(trains)
    firsts: dict[tuple[int, object], list[str]] = defaultdict(list)
    for name, (channel, unit) in sorted(places.items(), key=lambda item: item[1][0]):
        earlier, times = firsts[(channel - 1) // (wires or 4), unit], trains[name]
        first = next((one for one in earlier if _is_copy(times, kept[one], wires)), None)
        if first is None:
            earlier.append(name)
        elif name not in (source.select or ()):
            copied = np.isin(kept.pop(name), kept[first])
            kept[first] = np.sort(np.append(kept[first], times[~copied]))
            notes.drop("copies_on_other_wires", copied.sum())
            notes.assume("a unit on several wires of one electrode is named by the first of them")
    return kept


def _is_copy(times: Floats, first: Floats, wires: int | None) -> bool:
    if wires:
        return bool(2 * np.isin(times, first).sum() > max(len(times), len(first)))
    return len(times) >= _NO_COINCIDENCE and np.array_equal(times, first)
