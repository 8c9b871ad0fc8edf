"""Compiled schemes for observations that lie side by side in their strata.

Many units share one block of these, and the rest of the work is a matrix product, so NumPy's
bounded integers and shuffles would take most of the time.
"""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel


def bootstrap_counts(rng: np.random.Generator, size: int, sizes: Ints) -> Floats:
    """(size, n): how often each observation is drawn from its stratum, given the strata's sizes."""
    return _counts(_random_words(rng, size, int(sizes.sum())), sizes)


def shuffled(rng: np.random.Generator, size: int, labels: Ints, sizes: Ints) -> Ints:
    """(size, n): the labels, shuffled within each stratum."""
    return _shuffled(_random_words(rng, size, len(labels)), labels, sizes)


def _random_words(rng: np.random.Generator, size: int, n: int) -> Ints:
    """32-bit words. (word x n) >> 32 is an index whose probabilities are within 2^-32 of 1/n."""
    pairs = rng.integers(2**64, size=(size * n + 1) // 2, dtype=np.uint64)
    return pairs.view(np.uint32)[: size * n].reshape(size, n)


@kernel
def _counts(words: Ints, sizes: Ints) -> Floats:
    counts = np.zeros(words.shape)
    for row in range(len(words)):
        start = 0
        for size in sizes:
            stratum = counts[row, start : start + size]
            for word in words[row, start : start + size]:
                stratum[(np.uint64(word) * np.uint64(size)) >> np.uint64(32)] += 1
            start += size
    return counts


@kernel
def _shuffled(words: Ints, labels: Ints, sizes: Ints) -> Ints:
    # Fisher and Yates's shuffle, inside out.
    orders = np.zeros(words.shape, dtype=labels.dtype)
    for row in range(len(words)):
        start = 0
        for size in sizes:
            span = slice(start, start + size)
            order, own, random = orders[row, span], labels[span], words[row, span]
            for i in range(size):
                other = (np.uint64(random[i]) * np.uint64(i + 1)) >> np.uint64(32)
                order[i] = order[other]
                order[other] = own[i]
            start += size
    return orders
