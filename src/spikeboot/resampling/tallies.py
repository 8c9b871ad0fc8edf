"""Compiled draws that give each observation a weight: how often a resample holds it.

Observations lie in runs, the *cells*, and `edges` bounds them. The kernels expand one seed from
the block's generator with SplitMix64, several times faster than a call to the generator a draw.
"""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_HALF, _LOW = np.uint64(32), np.uint64(0xFFFFFFFF)
_FRACTION_BITS, _FRACTION = np.uint64(50), np.uint64((1 << 50) - 1)
CACHED_CELL = 1 << 14
"""A cell this long fits the processor's cache, and its length fits beside a 50-bit fraction."""


def with_replacement(
    rng: np.random.Generator, edges: Ints, counts: Ints, dtype: type = float
) -> Floats:
    """Weights, (resamples, n), from `counts[resample, cell]` draws within each cell."""
    weights = np.zeros((len(counts), edges[-1]), dtype)
    _tally(_seed(rng), edges, np.ascontiguousarray(counts, dtype=np.int64), weights)
    return weights


def sums_with_replacement(
    rng: np.random.Generator, edges: Ints, counts: Ints, values: Floats
) -> Floats:
    """(resamples, 2): the sum of such draws, and of their squares, without forming the weights.

    No cell may be longer than CACHED_CELL.
    """
    sums = np.zeros((len(counts), 2))
    _add_up(_seed(rng), edges, np.ascontiguousarray(counts, dtype=np.int64), values, sums)
    return sums


def without_replacement(
    rng: np.random.Generator, size: int, edges: Ints, counts: Ints, dtype: type = float
) -> Floats:
    """Weights of 0 or 1, (size, n), that pick `counts[cell]` observations of each cell."""
    weights = np.zeros((size, edges[-1]), dtype)
    _pick(_seed(rng), edges, counts, weights)
    return weights


def shuffled(rng: np.random.Generator, size: int, labels: Ints) -> Ints:
    """(size, n): the labels in random orders."""
    orders = np.zeros((size, len(labels)), dtype=labels.dtype)
    _shuffle(_seed(rng), labels, orders)
    return orders


def _seed(rng: np.random.Generator) -> np.uint64:
    return np.uint64(rng.bit_generator.random_raw())


@kernel
def _below(state: np.uint64, bound: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The next state, and a uniform integer below `bound` by Lemire's unbiased method."""
    while True:
        state += _STEP
        bits = (state ^ (state >> np.uint64(30))) * _MIX[0]
        bits = (bits ^ (bits >> np.uint64(27))) * _MIX[1]
        product = (bits >> _HALF) * bound
        if (product & _LOW) >= bound or (product & _LOW) >= (np.uint64(1) << _HALF) % bound:
            return state, product >> _HALF


@kernel
def _tally(state: np.uint64, edges: Ints, counts: Ints, weights: Floats) -> None:
    for row in range(len(weights)):
        for cell in range(len(edges) - 1):
            tally = weights[row, edges[cell] : edges[cell + 1]]
            for _ in range(counts[row, cell]):
                state, drawn = _below(state, np.uint64(len(tally)))
                tally[drawn] += np.uint8(1)


@kernel
def _add_up(state: np.uint64, edges: Ints, counts: Ints, values: Floats, sums: Floats) -> None:
    # Lemire's method for a number below n cubed, whose three digits are three draws.
    for row in range(len(sums)):
        for cell in range(len(edges) - 1):
            held, left = values[edges[cell] : edges[cell + 1]], counts[row, cell]
            n, total, squares = np.uint64(len(held)), 0.0, 0.0
            biased = (np.uint64(1) << _FRACTION_BITS) % (n * n * n)
            while left > 0:
                state += _STEP
                bits = (state ^ (state >> np.uint64(30))) * _MIX[0]
                bits = (bits ^ (bits >> np.uint64(27))) * _MIX[1]
                first = ((bits ^ (bits >> np.uint64(31))) & _FRACTION) * n
                second = (first & _FRACTION) * n
                third = (second & _FRACTION) * n
                if (third & _FRACTION) >= biased:
                    a, b = held[first >> _FRACTION_BITS], held[second >> _FRACTION_BITS]
                    c = held[third >> _FRACTION_BITS]
                    if left < 3:
                        b, c = b * (left - 1), 0.0
                    total += a + b + c
                    squares += a * a + b * b + c * c
                    left -= 3
            sums[row, 0] += total
            sums[row, 1] += squares


@kernel
def _pick(state: np.uint64, edges: Ints, counts: Ints, weights: Floats) -> None:
    # A partial Fisher-Yates shuffle is uniform from any starting order, so the deck is never reset.
    deck = np.arange(edges[-1]).astype(np.uint64)
    for picked in weights:
        for cell in range(len(edges) - 1):
            first, stop = np.uint64(edges[cell]), np.uint64(edges[cell + 1])
            for slot in range(first, first + np.uint64(counts[cell])):
                state, drawn = _below(state, np.uint64(stop - slot))
                other = slot + drawn
                deck[slot], deck[other] = deck[other], deck[slot]
                picked[deck[slot]] = 1


@kernel
def _shuffle(state: np.uint64, labels: Ints, orders: Ints) -> None:
    for row in range(len(orders)):
        order = orders[row]
        for slot in range(len(labels)):
            state, other = _below(state, np.uint64(slot + 1))
            order[slot] = order[other]
            order[other] = labels[slot]
