"""Null averages of many spikes, put together from a few jitters of each.

Spikes are jittered independently, so a jittered average departs from its exact mean by a sum of
small, independent parts. The difference of two jitters of a group of spikes, over √2, has the
covariance of that group's part. Adding the groups' differences with random signs then gives a
null average at a hundredth of the cost of jittering every spike again.
"""

from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.postspike import kernels
from spikeboot.methods.postspike.signal import RectifiedSignal, contrast_weights
from spikeboot.methods.postspike.triggers import Triggers
from spikeboot.resampling.budget import block_sizes
from spikeboot.resampling.nulls.jitter import gaussian_jitter, gaussian_shifts
from spikeboot.resampling.sharing import Draw

FEWEST_SPIKES = 2000
_GROUPS = 1024
_PAIRS = 8 * _GROUPS
"""The fewest pairs of jitters. Few spikes give several each, and of many, only some give one."""
_FEWEST_DF = 400
"""With which the variance at each lag must be known: twice that of 200 jitters."""
_LARGEST_STEP = 0.5
"""How far one sample may move the average, in its SDs, for it to count as nearly normal."""
_MEAN_ERROR = 0.035
"""In standard errors: half of what 200 jitters leave."""
_JITTERS_AT_ONCE = 16
_STEPS_PER_SD = 5


@dataclass(frozen=True)
class Numerators:
    """The tests' numerators, as weighted sums of the spikes' contrasts."""

    edges: Ints
    weights: Floats
    """(tests, spikes)."""
    errors: Floats
    """Each test's standard error, against which the Monte Carlo error of m is judged."""
    baseline: Floats
    contrast: float
    """The exact means under jitter, of the average and of the plain mean contrast."""


def jittered(generator: np.random.Generator, triggers: Triggers, sd: float, size: int) -> Ints:
    """Gaussian surrogates, (spikes, size), reflected at the ends of their range."""
    return gaussian_jitter(
        generator, triggers.samples, triggers.earliest, triggers.latest, sd=sd, size=size
    )


def recombined_draw(
    generator: np.random.Generator,
    signal: RectifiedSignal,
    triggers: Triggers,
    span: tuple[int, int],
    numerators: Numerators,
    sd: float,
) -> Draw | None:
    """Draws of the average and then the numerators. None unless they are close to normal."""
    if len(triggers) < FEWEST_SPIKES:
        return None
    # Spikes beyond those that fill the groups add little, unless a few large values dominate.
    for stride in dict.fromkeys([max(1, len(triggers) // _PAIRS), 1]):
        parts = _parts(generator, signal, triggers, span, numerators, sd, stride)
        variance, fourths = np.zeros((2, span[1] - span[0]))
        kernels.add_even_powers(parts, variance, fourths)
        even = 3 * variance**2 > _FEWEST_DF * fourths
        step = signal.extent / len(triggers) * np.sqrt(stride)  # as if there were no others
        if even.all() and step < _LARGEST_STEP * np.sqrt(variance.min()):
            break
    else:
        return None
    means = np.append(numerators.baseline, null_means(generator, signal, triggers, numerators, sd))

    def draw(generator: np.random.Generator, size: int, items: Ints) -> Floats:
        bits = np.unpackbits(np.frombuffer(generator.bytes(size * _GROUPS // 8), dtype=np.uint8))
        signs = (2 * bits.view(np.int8) - 1).reshape(size, _GROUPS).astype(np.float32)
        return (means[:, None] + parts.T @ signs.T)[None]

    return draw


def _parts(
    generator: np.random.Generator,
    signal: RectifiedSignal,
    triggers: Triggers,
    span: tuple[int, int],
    numerators: Numerators,
    sd: float,
    stride: int,
) -> Floats:
    """(groups, lags + tests). Spikes are dealt to the groups in turn, so that those are alike."""
    chosen = triggers[np.arange(0, len(triggers), stride)] if stride > 1 else triggers
    n_lags, rounds = span[1] - span[0], -(-_PAIRS // len(chosen))
    moved = jittered(generator, chosen, sd, 2 * rounds).reshape(-1, 2)
    sums, y = np.zeros((_GROUPS, n_lags), dtype=np.float32), np.empty(len(moved))
    template, offset = _template(numerators.edges), numerators.edges[0, 0] - span[0]
    starts = moved + span[0]
    kernels.add_differences(signal.values, starts, offset, template.astype(np.float32), sums, y)
    weights = numerators.weights[:, ::stride, None]
    terms = np.zeros((len(weights), -(-len(y) // _GROUPS) * _GROUPS))
    terms[:, : len(y)] = (weights * y.reshape(len(chosen), -1)).reshape(len(terms), -1)
    scale = np.sqrt(len(triggers) / len(moved) / 2)
    parts = np.empty((_GROUPS, n_lags + len(terms)), dtype=np.float32)
    np.multiply(sums, np.float32(scale / len(triggers)), out=parts[:, :n_lags])
    parts[:, n_lags:] = scale * terms.reshape(len(terms), -1, _GROUPS).sum(axis=1).T
    return parts


def _template(edges: Ints) -> Floats:
    """Each sample's weight in the contrast of one window."""
    return np.repeat(contrast_weights(edges)[0], np.diff(edges[0]))


def null_means(
    generator: np.random.Generator,
    signal: RectifiedSignal,
    triggers: Triggers,
    numerators: Numerators,
    sd: float,
) -> Floats:
    """Each numerator's mean: the exact one of equal weights, and what uneven weights add to it.

    That is simulated only for spikes whose jitters can be reflected.
    """
    weights, step = numerators.weights, max(1, int(sd / _STEPS_PER_SD))
    free = triggers.room > len(gaussian_shifts(sd)) // 2 + 3 * step
    expected = np.zeros(len(triggers))
    if free.any():
        grid = _expected_contrasts(signal, tuple(numerators.edges[0].tolist()), sd, step)
        below = triggers.samples // step
        expected = grid[below] + (triggers.samples / step - below) * (grid[below + 1] - grid[below])
    if not free.all():
        near, spread = np.flatnonzero(~free), np.einsum("tk,tk->t", weights, weights)
        uneven = np.square(weights[:, near] - 1 / len(triggers)).sum(axis=1)
        share = uneven[spread > 0] / spread[spread > 0]
        count, total = max(1, int(np.ceil(share.max() / _MEAN_ERROR**2))), np.zeros(len(near))
        for size in block_sizes(count, _JITTERS_AT_ONCE):
            moved = jittered(generator, triggers[near], sd, size)
            y = signal.contrasts(moved.ravel(), numerators.edges).reshape(moved.shape)
            total += y @ np.ones(size)
        expected[near] = total / count
    return numerators.contrast + weights @ expected - expected.mean()


def _expected_contrasts(
    signal: RectifiedSignal, edges: tuple[int, ...], sd: float, step: int
) -> Floats:
    """The mean contrast of a jittered spike at every `step`-th sample, kept for the next unit.

    Jitter makes the samples' weights so smooth that those of one step can share their mean.
    """
    if (key := (edges, sd, step)) not in signal.remembered:
        shifts = gaussian_shifts(sd)
        weights = np.convolve(_template(np.array([edges])), shifts)
        steps = (edges[0] - len(shifts) // 2 + np.arange(len(weights))) // step
        reach = int(np.abs(steps).max()) + 1
        coarse = np.bincount(steps + reach, weights, 2 * reach) / step
        sums = np.pad(np.diff(signal.prefix[::step]), (reach, reach + 1))
        signal.remembered.clear()
        signal.remembered[key] = np.correlate(sums, coarse)
    return signal.remembered[key]
