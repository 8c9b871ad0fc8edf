"""Windows and bins. Each is [start, stop): a time on an edge belongs to the later one."""

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints

EDGE = 1e-9
"""Seconds. Far below any recording clock's tick, and far above rounding error in a week's times."""
_MANY_EDGES = 2000
_FINE_CLOCK = 2.0**22
"""Seconds, below which `edge_tolerance` is EDGE."""


def edge_tolerance(times: ArrayLike) -> Floats:
    """EDGE, or a few rounding steps on a clock as large as a Unix time stamp."""
    return np.maximum(EDGE, 2 * np.spacing(np.abs(np.asarray(times, dtype=float))))


def bin_index(times: ArrayLike, start: ArrayLike, width: float) -> Ints:
    """The bin of each time, whatever the rounding: 0.29 with bins of 0.01 is bin 29."""
    since = np.asarray(times, dtype=float) - np.asarray(start, dtype=float)
    return np.floor((since + edge_tolerance(times)) / width).astype(np.int64)


def first_index_from(times: ArrayLike, width: float) -> Ints:
    """The first index i of a grid i x width that is at or after each time."""
    return -bin_index(-np.asarray(times, dtype=float), 0.0, width)


def count_before(sorted_times: Floats, edges: ArrayLike) -> Ints:
    """How many of the times come before each edge."""
    edges = np.asarray(edges, dtype=float)
    usual = np.abs(edges).max(initial=0) < _FINE_CLOCK
    edges = edges - (EDGE if usual else edge_tolerance(edges))
    flat = edges.ravel()
    if len(flat) < max(2 * len(sorted_times), _MANY_EDGES) or not np.all(flat[1:] >= flat[:-1]):
        return np.searchsorted(sorted_times, edges)
    # It is quicker to look the fewer up among the more.
    places = np.bincount(flat.searchsorted(sorted_times, "right"), minlength=len(flat) + 1)
    return places[:-1].cumsum().reshape(edges.shape)


def count_in_windows(sorted_times: Floats, starts: ArrayLike, stops: ArrayLike) -> Ints:
    return count_before(sorted_times, stops) - count_before(sorted_times, starts)


def split_by_windows(sorted_times: Floats, starts: ArrayLike, stops: ArrayLike) -> list[Floats]:
    """The times inside each window, still on their own clock."""
    bounds = zip(count_before(sorted_times, starts), count_before(sorted_times, stops), strict=True)
    return [sorted_times[first:last] for first, last in bounds]
