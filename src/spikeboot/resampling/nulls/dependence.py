"""Whether a design's labels depend on their neighbours, so that drift could pass for an effect."""

from functools import lru_cache

import numpy as np

from spikeboot.arrays import Floats, Ints

_NEIGHBOURS_Z = 2.5
_SLOWEST = 3
_SLOW_CHANCE = 0.002
_FEWEST_TRIALS = 6
_COLLINEAR = 1e-9
_LONG_PAUSE = 0.5
"""Of the time that all the trials would take at their usual pace."""
_MOSTLY = 0.6
_RAGGED = 0.2
"""Sections that hold one condition are blocks, unless they have under this share of the trials.
The last repeats of a matrix are often so, where some conditions have a few more than others."""


def indicators(labels: Ints) -> Floats:
    """The design of categorical labels: (trials, levels), 1 where a trial has that level."""
    return (labels[:, None] == np.unique(labels)).astype(float)


def centred(values: Floats, strata: Ints | None = None) -> Floats:
    """(n, columns), less the mean of each stratum."""
    shifted = values.reshape(len(values), -1) - values[0]
    if strata is None:
        return shifted - shifted.mean(axis=0)
    codes = np.unique(strata, return_inverse=True)[1]
    sums = np.zeros((codes.max() + 1, shifted.shape[1]))
    np.add.at(sums, codes, shifted)
    return shifted - (sums / np.bincount(codes)[:, None])[codes]


def along(rows: Floats, columns: Floats) -> Floats:
    """`rows @ columns`, a row at a time, so that no row's rounding depends on the others."""
    return (np.ascontiguousarray(rows)[:, None] @ columns)[:, 0]


def beyond(rows: Floats, basis: Floats) -> Floats:
    """What the orthonormal columns of `basis` leave of each row."""
    return rows - along(along(rows, basis), basis.T)


def orthonormal(values: Floats, others: Floats | None = None) -> Floats:
    """A basis of what the columns add to the orthonormal ones of `others`."""
    norms = np.linalg.norm(values, axis=0)
    scaled = values / np.where(norms > 0, norms, 1)
    if others is not None:
        scaled -= others @ (others.T @ scaled)
    vectors, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
    return vectors[:, sizes > _COLLINEAR]


def depends_on_neighbours(design: Floats, strata: Ints | None = None) -> bool:
    """`design` is (trials, ...) in order of time. Under 1% of random orders are taken for such.

    Only likeness counts. Labels that alternate, as in cycles or balanced sets, cancel drift.
    """
    from scipy.special import chdtrc

    if (n := len(design)) < _FEWEST_TRIALS:
        return False
    basis = orthonormal(centred(design, strata))
    if not 0 < (width := basis.shape[1]) < n / 2:
        return False
    alike = np.sum(basis[1:] * basis[:-1]) + width / n
    # A label whose chance changes slowly can have neighbours that are hardly alike.
    slow = (n - 1) * np.sum((_slowest_waves(n) @ basis) ** 2)
    return bool(
        alike > _NEIGHBOURS_Z * np.sqrt(width * (n - 1 - width)) / n
        or chdtrc(_SLOWEST * width, slow) < _SLOW_CHANCE
    )


def changes_in_a_pause(design: Floats, times: Floats, strata: Ints | None = None) -> bool:
    """Whether a contrast is mostly between the two sides of one long pause. `times` rise.

    The trials then can't show how far responses drift in so long.
    """
    gaps = np.diff(times)
    if not gaps.any():
        return False
    cuts = np.flatnonzero(gaps > _LONG_PAUSE * len(times) * np.median(gaps[gaps > 0]))
    sides = centred(1.0 * (np.arange(len(times))[:, None] > cuts), strata)
    shared = np.sum((orthonormal(centred(design, strata)).T @ sides) ** 2, axis=0)
    return bool(np.any(shared > _MOSTLY * np.sum(sides**2, axis=0) + _COLLINEAR))


@lru_cache(maxsize=8)
def _slowest_waves(n: int) -> Floats:
    phases = np.outer(np.arange(1, _SLOWEST + 1), np.arange(n) + 0.5)
    return np.sqrt(2 / n) * np.cos(np.pi * phases / n)


def looks_sorted(design: Floats, sections: Ints | None = None) -> bool:
    """Whether sorting could have made this order: by the design, or by `sections` and then it.

    A strict cycle counts too, since that is how a matrix of conditions by repeats unrolls.
    """
    codes = _codes(design)
    if sections is not None:
        parts = np.split(codes, np.flatnonzero(np.diff(sections)) + 1)
        uniform = sum(len(part) for part in parts if np.ptp(part) == 0)
        return uniform < _RAGGED * len(codes) and all(map(_gathered, parts))
    return cycles(design, np.arange(len(codes))) or _gathered(codes)


def cycles(design: Floats, places: Floats | Ints) -> bool:
    """Whether the values go round strictly in a list, of which these `places` are left."""
    codes, places = _codes(design), places.astype(np.int64)
    firsts = places[np.unique(codes, return_index=True)[1]]
    if 2 * len(firsts) > len(codes):
        return False
    period = max(np.gcd.reduce(places - firsts[codes]), 1)
    return len(np.unique(firsts % period)) == len(firsts)


def _codes(design: Floats) -> Ints:
    return np.unique(design.reshape(len(design), -1), axis=0, return_inverse=True)[1].ravel()


def _gathered(codes: Ints) -> bool:
    """Whether each value makes one run. Values that hardly repeat must also rise or fall."""
    steps, distinct = np.diff(codes), len(np.unique(codes))
    if 2 * distinct > len(codes):
        return bool(np.all(steps >= 0) or np.all(steps <= 0))
    return bool(np.count_nonzero(steps) == distinct - 1)
