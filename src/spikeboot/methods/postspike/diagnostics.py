"""The checks of Figures 4 to 6, and the choices of L and block size that they guide."""

from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.postspike.baselines import contrast_of, shifted_baseline
from spikeboot.methods.postspike.contrast_tests import Fragments, autocovariances, running_sums
from spikeboot.methods.postspike.signal import RectifiedSignal
from spikeboot.methods.postspike.triggers import Selection, Triggers
from spikeboot.resampling.nulls.jitter import gaussian_shifts
from spikeboot.resampling.sampling import blocks
from spikeboot.resampling.streams import Streams

_MOST_LAGS = 50
_SHOWN_LAGS = 10
_QUIET_LAGS = 3
_FEWEST_BLOCKS = 30
_LARGEST_BLOCK = 100
_BLOCK_BIAS = 0.05
_JITTER_MULTIPLES = np.array([0, 1 / 12, 1 / 6, 1 / 3, 1 / 2, 2 / 3, 1, 4 / 3, 5 / 3, 2])


@dataclass(frozen=True)
class Diagnostics:
    block_sizes: Ints
    block_variances: Floats
    """The FFA's variance at each block size, over that at size 1."""
    autocorrelations: Floats
    """Of the contrasts, from lag 0."""
    jitters: Floats
    adjustments: Floats
    """m at each jitter SD."""
    jittered_baselines: Floats
    """(jitters, lags)."""
    shuffled_spta: Floats


def choose_autocovariances(y: Floats) -> int:
    """The last significant lag before three in a row that are not."""
    covariances = autocovariances(y, min(_MOST_LAGS, len(y) // 10))
    significant = np.abs(covariances) > 1.96 * covariances[0] / np.sqrt(len(y))
    chosen = 0
    for lag in np.flatnonzero(significant).tolist():
        if lag - chosen > _QUIET_LAGS:
            break
        chosen = lag
    return chosen


def choose_block_size(y: Floats) -> int:
    """Where the variance curve comes within 5% of its plateau, leaving at least 30 blocks.

    Blocks of n miss 2 sum(l AC(l))/n of the variance, which is far less noisy than the curve.
    """
    covariances = autocovariances(y, choose_autocovariances(y))
    plateau = 2 * covariances.sum() - covariances[0]
    missed = 2 * abs(np.arange(len(covariances)) @ covariances)
    most = max(1, len(y) // _FEWEST_BLOCKS)
    if plateau <= 0:
        return most
    return int(np.clip(np.ceil(missed / plateau / _BLOCK_BIAS), len(covariances), most))


def shuffled_intervals(generator: np.random.Generator, triggers: Triggers) -> Ints:
    """The samples of a train with the same intervals in random order, within each range."""
    opens = np.append(True, np.diff(triggers.earliest) != 0)
    steps = np.diff(triggers.samples, prepend=0)
    order = np.lexsort((np.where(opens, -1, generator.random(len(steps))), np.cumsum(opens)))
    return np.cumsum(steps[order])


def diagnose(
    signal: RectifiedSignal,
    selection: Selection,
    y: Floats,
    span: tuple[int, int],
    edges: Ints,
    *,
    jitter: float,
    streams: Streams,
) -> Diagnostics:
    sizes = np.arange(1, max(1, min(_LARGEST_BLOCK, len(y) // 10)) + 1)
    sums = running_sums(y[None])
    errors = np.array([Fragments.of_equal_size(len(y), int(n)).test(sums).se[0] for n in sizes])
    covariances = autocovariances(y, max(_SHOWN_LAGS, choose_autocovariances(y) + _QUIET_LAGS))
    jitters = jitter * _JITTER_MULTIPLES
    first, stop = min(span[0], edges.min()), max(span[1], edges.max())
    baselines = [
        shifted_baseline(signal, selection, gaussian_shifts(sd * signal.rate), first, stop)
        for sd in jitters
    ]
    generator, _ = next(blocks(streams, 1, 1))
    shuffled = shuffled_intervals(generator, selection.kept)
    return Diagnostics(
        block_sizes=sizes,
        block_variances=(errors / errors[0]) ** 2,
        autocorrelations=covariances / covariances[0],
        jitters=jitters,
        adjustments=np.concatenate([contrast_of(curve, edges - first) for curve in baselines]),
        jittered_baselines=np.array(baselines)[:, span[0] - first : span[1] - first],
        shuffled_spta=signal.snippet_sum(shuffled, *span) / len(shuffled),
    )
