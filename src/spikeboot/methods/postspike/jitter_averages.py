"""The paper's simulated jitter: null SpTAs, their bands (section 2.4) and null contrasts (2.3)."""

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.postspike import kernels
from spikeboot.methods.postspike.recombination import Numerators, jittered, recombined_draw
from spikeboot.methods.postspike.signal import SPIKES_PER_BATCH, RectifiedSignal
from spikeboot.methods.postspike.triggers import Triggers
from spikeboot.resampling.budget import Auto, Resamples, is_auto, most_resamples
from spikeboot.resampling.intervals import (
    normal_limits_and_errors,
    normal_multiplier,
    share_of_width,
)
from spikeboot.resampling.sampling import draw_until_settled
from spikeboot.resampling.streams import Streams

_PAPER_RESAMPLES = 100
_AUTO_RESAMPLES = (200, 5000)
_MOST_VALUES = 200_000_000
_TARGET_BAND_ERROR = 0.045
"""A share of the band's width. Looser than for intervals: no recommended test rests on jitters."""
_TARGET_SHIFT_ERROR = 0.1


def simulate_jitter(
    signal: RectifiedSignal,
    triggers: Triggers,
    span: tuple[int, int],
    numerators: Numerators | None = None,
    *,
    jitter: float,
    confidence_level: float,
    n_resamples: Resamples,
    streams: Streams,
) -> tuple[Floats, Floats]:
    """Null SpTAs over the sample lags `span`, (lags, resamples), and null numerators.

    A count of resamples is always so many jitters of every spike. `auto` may recombine a few.
    """
    n_lags, n_tests = span[1] - span[0], len(numerators.weights) if numerators else 0
    multiplier = normal_multiplier(confidence_level)

    def draw(generator: np.random.Generator, size: int, items: Ints) -> Floats:
        sums, null = np.zeros((size, n_lags)), np.zeros((n_tests, size))
        for start in range(0, len(triggers), SPIKES_PER_BATCH):
            batch = slice(start, start + SPIKES_PER_BATCH)
            moved = jittered(generator, triggers[batch], jitter * signal.rate, size)
            partial = np.zeros(sums.shape, dtype=np.float32)
            kernels.add_snippets(signal.values, moved, span[0], partial)
            sums += partial
            if numerators:
                y = signal.contrasts(moved.ravel(), numerators.edges)
                null += numerators.weights[:, batch] @ y.reshape(moved.shape)
        return np.vstack([sums.T / len(triggers), null])[None]

    def settled(draws: Floats, items: Ints) -> Bools:
        limits, errors = normal_limits_and_errors(draws[0, :n_lags], multiplier)
        varies = limits[:, 1] - limits[:, 0] > signal.resolution
        rough = np.any(share_of_width(errors, limits)[varies] > _TARGET_BAND_ERROR)
        if numerators:
            shift = draws[0, n_lags:].std(axis=-1) / np.sqrt(draws.shape[-1])
            rough |= np.any(shift > _TARGET_SHIFT_ERROR * numerators.errors)
        return np.array([not rough])

    quicker = None
    if numerators and is_auto(n_resamples):
        generator, sd = streams.child("parts").block(0), jitter * signal.rate
        quicker = recombined_draw(generator, signal, triggers, span, numerators, sd)
    draws = draw_until_settled(
        quicker or draw,
        n_items=1,
        settled=settled,
        n_resamples=_bounded(n_resamples, n_lags),
        streams=streams,
        block_size=_AUTO_RESAMPLES[0] if quicker else _PAPER_RESAMPLES,
        minimum=_AUTO_RESAMPLES[0],
    )[0]
    return draws[:n_lags], draws[n_lags:]


def _bounded(n_resamples: Resamples, n_lags: int) -> Resamples:
    most, room = most_resamples(n_resamples), max(1, _MOST_VALUES // n_lags)
    if is_auto(n_resamples):
        return Auto(min(most, _AUTO_RESAMPLES[1], room))
    if most > room:
        raise InputError(
            f"resamples: {most:,} jittered averages of {n_lags:,} lags would not fit in memory. "
            f"Give at most {room:,}, or auto, or shorter lags."
        )
    return n_resamples


def simultaneous_half_width(sptas: Floats, confidence_level: float) -> Floats:
    """How far from the mean a new null SpTA stays, at every lag at once.

    Each SpTA is measured against the mean and SD of the others, as the observed one is. Measured
    against moments that include it, a few hundred draws would give too narrow a band.
    """
    n = sptas.shape[-1]
    rank = int(np.ceil(confidence_level * (n + 1) - 1e-9))
    if n < 3 or rank > n:
        return np.full(len(sptas), np.nan)
    squares = (sptas - sptas.mean(axis=-1, keepdims=True)) ** 2
    totals = squares.sum(axis=-1, keepdims=True)
    share = np.max(squares / np.where(totals > 0, totals, 1), axis=0) * n / (n - 1)
    critical = min(np.sort(share)[rank - 1], 1 - 1e-12)
    factor = np.sqrt(critical / (1 - critical) * (n - 2) * n / (n - 1))
    return factor * np.sqrt(totals[:, 0] / (n - 1))
