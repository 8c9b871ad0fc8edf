"""Jitter: each event moves by a random number of samples, reflected at the ends of its range."""

from functools import lru_cache

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel

_GAUSSIAN_REACH = 4.5
_TABLE_SIZE = 1 << 16


@lru_cache(maxsize=32)
def gaussian_shifts(sd: float) -> Floats:
    """The chance of each whole-sample shift, from -reach to reach, for an SD in samples."""
    from scipy.special import ndtr

    if sd == 0:
        return np.ones(1)
    reach = int(np.ceil(_GAUSSIAN_REACH * sd))
    weights = np.diff(ndtr((np.arange(-reach, reach + 2) - 0.5) / sd))
    return weights / weights.sum()


@lru_cache(maxsize=8)
def _quantile_table(sd: float) -> Ints:
    """Gaussian shifts by inversion: a look-up takes a fraction of the time of a normal draw."""
    weights = gaussian_shifts(sd)
    levels = (np.arange(_TABLE_SIZE) + 0.5) / _TABLE_SIZE
    return (np.searchsorted(np.cumsum(weights), levels) - len(weights) // 2).astype(np.int32)


def gaussian_jitter(
    generator: np.random.Generator,
    samples: Ints,
    earliest: Ints,
    latest: Ints,
    *,
    sd: float,
    size: int,
) -> Ints:
    """Surrogates, (events, size). Each stays between its event's `earliest` and `latest`."""
    count = len(samples) * size
    picks = generator.bit_generator.random_raw(-(-count // 4)).view("<u2")[:count]
    moved = np.empty((len(samples), size), dtype=np.int64)
    _fill_shifted(samples, earliest, latest, _quantile_table(sd), picks.reshape(moved.shape), moved)
    return moved


@kernel
def _reflected(sample: int, earliest: int, latest: int) -> int:
    if earliest <= sample <= latest:
        return sample
    room = latest - earliest + 1
    folded = (sample - earliest) % (2 * room)
    return earliest + min(folded, 2 * room - 1 - folded)


@kernel
def _fill_shifted(
    samples: Ints, earliest: Ints, latest: Ints, table: Ints, picks: Ints, result: Ints
) -> None:
    """Move each event by `table[picks]`, (events, resamples), reflecting at its range's ends."""
    for event in range(len(samples)):
        at, low, high = samples[event], earliest[event], latest[event]
        for resample in range(picks.shape[1]):
            result[event, resample] = _reflected(at + table[picks[event, resample]], low, high)


@kernel
def add_density(
    samples: Ints, earliest: Ints, latest: Ints, weights: Floats, density: Floats
) -> None:
    """Add the chance that each event lands on each sample, for shifts with these weights."""
    reach = len(weights) // 2
    for event in range(len(samples)):
        origin, low, high = samples[event] - reach, earliest[event], latest[event]
        for index in range(len(weights)):
            density[_reflected(origin + index, low, high)] += weights[index]
