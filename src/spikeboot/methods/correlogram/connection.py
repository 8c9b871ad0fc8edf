"""One reference train against any number of targets: p, and the extra spikes with their limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log
from statistics import NormalDist

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.correlogram.exact_test import Tester
from spikeboot.resampling.nulls.interval_jitter import Jittered, read_only

SMALLEST_P = float(np.finfo(float).tiny)
_LATENCIES = 3
_MOST_WEIGHED = 3000


@dataclass(frozen=True)
class Connections:
    """An item for each target. Numbers are NaN unless its status is `ok`."""

    status: list[str]
    null_model: list[str | None]
    n: Ints
    """The reference's spikes whose effect window fell in time when the target was observed."""
    count: Floats
    """The target's spikes in an effect window."""
    expected: Floats
    estimate: Floats
    se: Floats
    ci_low: Floats
    ci_high: Floats
    log10_p: Floats

    @property
    def p(self) -> Floats:
        return np.maximum(10**self.log10_p, SMALLEST_P)


def connections(
    reference: Jittered,
    targets: Sequence[Jittered],
    effect_window: tuple[float, float],
    *,
    confidence_level: float,
    guard: bool,
) -> Connections:
    tester = Tester(reference, effect_window, targets)
    usable = _Usable(reference, effect_window, tester)
    # The count, its mean and the tail; then the excess, variance, third cumulant and worth, twice.
    table = np.full((len(targets), 11), np.nan)
    statuses, nulls, counts = [], [], []
    for row, target in zip(table, targets, strict=True):
        n, *worths = usable.given(target)
        status, null = _status(reference, target, n, effect_window), None
        if status == "ok":
            plain, guarded, tail, null = tester.test(target, guard=guard and effect_window[0] >= 0)
            row[:3] = plain.observed + plain.certain, plain.mean + plain.certain, tail
            row[3:7] = plain.excess, plain.variance, plain.third, worths[0]
            if guarded is not None:
                row[7:] = guarded.excess, guarded.variance, guarded.third, worths[1]
        statuses.append(status)
        nulls.append(null)
        counts.append(n)
    count, expected, tails = table.T[:3]
    share = (effect_window[1] - effect_window[0]) / reference.width
    one, other = (_gains(part, share, confidence_level) for part in (table.T[3:7], table.T[7:]))
    # Where there are two baselines, the smaller effect is given, and limits that hold for either.
    estimate, se = np.where(np.abs(other[0]) < np.abs(one[0]), other[:2], one[:2])
    limits = np.fmin(one[2], other[2]), np.fmax(one[3], other[3])
    log10_p = np.minimum(0, tails + log(2)) / log(10)
    return Connections(
        statuses,
        nulls,
        np.array(counts, dtype=int),
        count,
        expected,
        estimate,
        se,
        *limits,
        log10_p,
    )


def _status(reference: Jittered, target: Jittered, n: float, window: tuple[float, float]) -> str:
    if not (len(reference.times) and len(target.times)):
        return "no_spikes"
    if not n:
        return "not_observed_together"
    longest = min(window[1] - window[0], target.width / 2)
    return "coarse_clock" if target.tick > longest * (1 + 1e-6) else "ok"


class _Usable:
    """The reference's spikes that count for a target, and what a spike caused by each is worth.

    A caused spike adds less than 1 to the excess, since it raises the jitter's mean too: the more
    so after a burst of the reference, whose effect windows fill more of the jitter window, and
    where the end of a trial or of observed time cuts that window short.
    """

    def __init__(self, train: Jittered, window: tuple[float, float], tester: Tester) -> None:
        self._train, self._window, self._tester = train, window, tester
        self._known: dict[bytes, list[float]] = {}
        lags = window[0] + (window[1] - window[0]) * (np.arange(_LATENCIES) + 0.5) / _LATENCIES
        if train.tick:
            first, end = np.ceil((np.array(window) - train.slack) / train.tick)
            lags = train.tick * np.clip(np.rint(lags / train.tick), first, end - 1)
        self._lags = lags

    def given(self, target: Jittered) -> list[float]:
        """Their number, and their whole worth to the plain excess and to the guarded one."""
        key = target.starts.tobytes() + target.stops.tobytes()
        if key not in self._known:
            times, slack = self._train.times, self._train.slack
            firsts = times.searchsorted(target.starts - self._window[0] - slack)
            ends = np.maximum(firsts, times.searchsorted(target.stops - self._window[1] + slack))
            worth = np.mean([self._worth(times + lag, target) for lag in self._lags], axis=0)
            self._known[key] = [int(np.sum(ends - firsts)), *worth.tolist()]
        return self._known[key]

    def _worth(self, caused: Floats, target: Jittered) -> Floats:
        """Of those that fall in the target's observed time, judged from a sample of them."""
        bounds = caused.searchsorted(np.column_stack([target.starts, target.stops]).ravel())
        runs = np.diff(bounds, prepend=0, append=len(caused))
        seen = caused[(np.arange(len(runs)) % 2 == 1).repeat(runs)]
        times = read_only(seen[:: 1 + len(seen) // _MOST_WEIGHED])
        sample = self._train._replace(times=times, starts=target.starts, stops=target.stops)
        return self._tester.worths(sample).sum(axis=0) * len(seen) / max(len(times), 1)


def _gains(sums: Floats, share: float, confidence_level: float) -> Floats:
    """Extra spikes for each reference spike, their standard error, and their limits.

    It is a score interval with a continuity correction: each true extra spike adds to the
    variance, by the ratio of the null's third cumulant to its variance. `share` is the effect
    window's width over the jitter's.
    """
    excess, variance, third, worth = sums
    z = NormalDist().inv_cdf((1 + confidence_level) / 2)
    slope = (third + 1 - 2 * share) / (variance + 1)
    # What a caused spike is worth depends a little on its latency, which isn't known.
    variance = variance + (excess * share**2 / (10 * (1 - share + share**2 / 3))) ** 2
    limits = []
    for side in (-1, 1):
        edge = excess + side / 2
        spread = np.maximum(variance + slope * edge, 0) + (z * slope / 2) ** 2
        limits.append(edge + z**2 * slope / 2 + side * z * np.sqrt(spread))
    se = np.sqrt(np.maximum(variance + slope * excess, 0))
    return np.array([excess, se, *limits]) / np.where(worth > 0, worth, np.nan)
