"""Percentile limits of many draws, from the few that lie beyond a first guess at each."""

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.compiled import summing_kernel, use_widest_vectors
from spikeboot.resampling.intervals import quantiles

_PILOT = 256
"""The draws from which the guesses are made."""
_FEWEST_DRAWS = 8 * _PILOT
_SAFE_Z = 2.5
_PRIME = 67
_PLACES = np.zeros(_PRIME, np.uint8)
"""The place of a word's only set bit, by the word's remainder."""
_PLACES[[pow(2, place, _PRIME) for place in range(64)]] = range(64)


def limits_and_sd(draws: Floats, level: float) -> Floats:
    """(rows, 3): the `quantiles` of (rows, draws) at `level` and at 1 minus it, and the SD.

    The SD is NaN if a draw is.
    """
    draws, n, usual = np.ascontiguousarray(draws), draws.shape[1], level * _PILOT
    rank = int(usual + _SAFE_Z * usual**0.5) + 1
    if n < _FEWEST_DRAWS or rank > _PILOT / 8:
        return np.column_stack([quantiles(draws, [level, 1 - level]), [*map(_sd, draws)]])
    guesses = np.sort(draws[:, :_PILOT], axis=1).take([rank, -1 - rank], axis=1)
    table, tails = (
        np.empty((len(draws), 3)),
        np.empty((len(draws), 2, 2 * (rank + 1) * n // _PILOT)),
    )
    _gather(draws, guesses, tails, table)
    below, share = int(level * (n - 1)), level * (n - 1) % 1
    tails.partition(below + 1)
    low, high = tails[..., : below + 1].max(axis=-1), tails[..., below + 1]
    with np.errstate(invalid="ignore"):
        table[:, :2] = (low + share * (high - low)) * [1, -1]
    # A guess can miss, and ties, NaN and infinities need more care.
    if (failed := ~np.isfinite(table).all(axis=1)).any():
        table[failed, :2] = quantiles(draws[failed], [level, 1 - level])
    return table


@summing_kernel
def _sd(draws: Floats) -> float:
    use_widest_vectors()
    total = squares = 0.0
    for i in range(len(draws)):
        total += draws[i]
    mean = total / len(draws)
    for i in range(len(draws)):
        squares += (draws[i] - mean) * (draws[i] - mean)
    return np.sqrt(squares / (len(draws) - 1))


@summing_kernel
def _gather(draws: Floats, guesses: Floats, tails: Floats, table: Floats) -> None:
    """Fill (rows, 2, room) with the draws below one guess, and minus those above the other.

    What is left of the room is infinite, as is all of it if it is too small. Comparisons are packed
    in words, since a branch for each would often be mispredicted.
    """
    use_widest_vectors()
    (rows, n), room, one = draws.shape, tails.shape[2], np.uint64(1)
    for row in range(rows):
        table[row, 2] = _sd(draws[row])
        for side in range(2):
            sign, found = 1.0 - 2 * side, 0
            bound = sign * guesses[row, side]
            for start in range(0, n, 64):
                word, first = np.uint64(0), np.uint64(start)
                for i in range(min(64, n - start)):
                    word |= np.uint64(sign * draws[row, first + np.uint64(i)] < bound) << np.uint64(
                        i
                    )
                while word and found < room:
                    rest = word & (word - one)
                    place = first + _PLACES[(word ^ rest) % np.uint64(_PRIME)]
                    tails[row, side, found] = sign * draws[row, place]
                    word, found = rest, found + 1
            for slot in range(found if found < room else 0, room):
                tails[row, side, slot] = np.inf
