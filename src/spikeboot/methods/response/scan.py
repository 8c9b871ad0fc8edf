"""The test: does any stretch of the window hold more spikes than rotations give it, or fewer?

The cumulative excess of spikes (Montijn et al. 2021) rises or falls across such a stretch. Its
whole range finds long responses but misses brief ones, so here each length of stretch is put on its
own scale, and one statistic sums the evidence of all of them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel
from spikeboot.methods.response.aligned import Aligned
from spikeboot.methods.shared.estimates import Estimate
from spikeboot.resampling.budget import Resamples, bounded_block
from spikeboot.resampling.pvalues import monte_carlo_test
from spikeboot.resampling.streams import Streams

_BRIEFEST = 0.001
"""Seconds."""
_FINEST, _PLACES = 500, 5
"""The briefest stretch is this share of the window at least. A stretch moves by this share."""
_SHARES = (1 / 6, 1 / 4, 3 / 8, 1 / 2, 5 / 8, 3 / 4, 7 / 8, 1)
_PRIOR = 1.5
"""A length is weighted by this power of its share of the window, as brief ones have more tries."""
_BY_CHANCE, _MOST_BY_CHANCE = 0.6, 0.1
"""The share of unseen variance that a steady unit shows by chance, times the root of its trials."""
_CURVE_POINTS, _KEPT = 500, 5000
_EVEN = 0.1
"""The share of its greatest variance that is added all along the band, where few spikes skew it."""
_TINY = 1e-300


@dataclass(frozen=True)
class Stretches:
    """Spans of bins, in order of width. Those of the i-th width begin at `firsts[i]`."""

    starts: Ints
    stops: Ints
    firsts: Ints

    @classmethod
    def of(cls, start: int, stop: int, step: float) -> "Stretches":
        n = stop - start
        least = max(1, min(round(max(n / _FINEST, _BRIEFEST / step) + 0.01), n // 8))
        brief = least * 2 ** np.arange(12)
        long = np.ceil(n * np.array(_SHARES)).astype(np.int64)
        widths = np.unique(np.r_[brief[brief <= n / 8], long])
        strides = np.maximum(np.minimum(widths // _PLACES, n // 40), -(-least // 2))
        counts = -((widths - n) // strides) + 1
        firsts, kind = np.r_[0, counts.cumsum()], np.arange(len(widths)).repeat(counts)
        places = (np.arange(firsts[-1]) - firsts[kind]) * strides[kind]
        starts = start + np.minimum(places, n - widths[kind])
        return cls(starts, starts + widths[kind], firsts)

    @property
    def widths(self) -> Ints:
        return self.stops - self.starts


def deviance(counts: Floats, total: float | Floats, shares: Floats) -> Floats:
    """Twice the log likelihood ratio against a span holding its share of the total."""
    rest, due = total - counts, total * shares
    inside = counts * np.log(counts / (due + _TINY) + _TINY)
    return 2 * (inside + rest * np.log(rest / np.maximum(total - due, 1e-9) + _TINY))


@dataclass(frozen=True)
class Scan:
    test: Estimate
    """It has no estimate: the stretch that a search finds looks like a change even by chance."""
    statistic: float
    edges: Ints
    cumulative: Floats
    reach: Floats
    """Of the band around 0 that holds a whole cumulative curve under the null."""


def scan(aligned: Aligned, confidence: float, n_resamples: Resamples, streams: Streams) -> Scan:
    rotations, n = aligned.rotations, aligned.n_bins
    before, spans = rotations.before, Stretches.of(aligned.first, n, aligned.step)
    total, firsts = float(before[-1]), spans.firsts[:-1]
    widths = spans.widths[firsts]
    shares, variances = widths / n, rotations.variances[widths]
    # Deviance allows for the skew of small counts, and its scale for bursts or regular firing.
    scales = np.where(variances > 1e-6, total * shares * (1 - shares) / (variances + _TINY), 0) / 2
    priors = _PRIOR * np.log(np.minimum(widths / (n - aligned.first), 0.25))

    def combined(evidence: Floats) -> Floats:
        """From (..., widths), the log of a weighted sum of likelihood ratios."""
        logs = evidence * scales + priors
        top = logs.max(axis=-1)
        return top + np.log(np.exp(logs - top[..., None]).sum(axis=-1))

    unseen = rotations.unseen_covariance(aligned.times, aligned.overlaps)
    own = unseen(np.arange(n + 1), np.arange(n + 1))
    extra = own[spans.starts] + own[spans.stops] - 2 * unseen(spans.starts, spans.stops)
    counts, seen = before[spans.stops] - before[spans.starts], rotations.variances[spans.widths]
    evidence = deviance(counts, total, spans.widths / n)
    chance = min(_BY_CHANCE / len(rotations.sizes) ** 0.5, _MOST_BY_CHANCE)
    evidence /= 1 + (extra / np.maximum(seen, 1e-6) - chance).clip(0)
    observed = float(combined(np.maximum.reduceat(evidence, firsts)))
    (edges, slopes, spread), reference = _cumulative(aligned), aligned.first or n
    shared = unseen(edges, np.full(len(edges), reference))
    widening = (own[edges] - 2 * slopes * shared + slopes**2 * own[reference]).clip(0)
    spread += _EVEN * spread.max() + 1e-9
    places: Any = [a.astype(np.uint32) for a in (spans.starts, spans.stops, spans.firsts, edges)]

    def draw(rng: np.random.Generator, size: int, _: Ints) -> Floats:
        rotated = rotations.random(rng, size)
        extremes, furthest = _extremes(rotated, *(*places, reference, slopes, spread**-0.5))
        return np.array([[combined(deviance(extremes, total, shares).max(axis=0)), furthest]])

    kept: list[Floats] = []
    block_size = bounded_block(max(n, len(rotations.sizes)))

    def keep(block: Floats, _: Ints) -> None:
        if len(kept) * block_size < _KEPT:
            kept.append(block[0])

    found = monte_carlo_test(
        draw,
        [[observed, np.nan]],
        scale=1e3,
        alternative="greater",
        n_resamples=n_resamples,
        streams=streams,
        block_size=block_size,
        on_block=keep,
    )
    null, furthest = np.concatenate(kept, axis=-1)[:, :_KEPT]
    test = Estimate(
        p=float(found.p[0, 0]),
        n_resamples=int(found.n_resamples[0, 0]),
        null_distribution=null,
        tail_counts=found.evidence(),
        null_model="shift",
    )
    excess = before[edges] - slopes * before[reference]
    reach = np.quantile(furthest, confidence) * np.sqrt(spread + widening)
    return Scan(test, observed, edges, excess / aligned.n_trials, reach / aligned.n_trials)


def _cumulative(aligned: Aligned) -> tuple[Ints, Floats, Floats]:
    """Its edges, the multiple of the reference's count due by each, and its variance."""
    rotations, n, first = aligned.rotations, aligned.n_bins, aligned.first
    stride, reference = max(1, round((n - first) / _CURVE_POINTS)), first or n
    earlier = np.arange(first, 0, -max(stride, first // _CURVE_POINTS))
    edges = np.unique(np.r_[0, earlier, np.arange(first, n, stride), n])
    slopes, of = edges / reference, rotations.variances
    twice_shared = of[edges] + of[reference] - of[np.abs(edges - reference)]
    variances = of[edges] + slopes**2 * of[reference] - slopes * twice_shared
    return edges, slopes, variances.clip(0)


@kernel
def _extremes(
    before: Ints,
    starts: Ints,
    stops: Ints,
    firsts: Ints,
    edges: Ints,
    reference: int,
    slopes: Floats,
    scales: Floats,
) -> tuple[Floats, Floats]:
    """The least and greatest count, (2, rows, widths), and the furthest cumulative excess."""
    extremes, furthest = np.empty((2, len(before), len(firsts) - 1)), np.empty(len(before))
    for row in range(len(before)):
        own = before[row]
        for kind in range(len(firsts) - 1):
            low, high = own[-1], np.int32(0)
            for i in range(firsts[kind], firsts[kind + 1]):
                count = np.int32(own[stops[i]] - own[starts[i]])
                low, high = min(low, count), max(high, count)
            extremes[0, row, kind], extremes[1, row, kind] = low, high
        most, due = 0.0, own[reference]
        for point in range(len(edges)):
            excess = abs(own[edges[point]] - slopes[point] * due) * scales[point]
            most = excess if excess > most else most
        furthest[row] = most
    return extremes, furthest
