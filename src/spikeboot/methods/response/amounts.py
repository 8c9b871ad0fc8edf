"""How many spikes there are: the PSTH, a phase's size, and the first spike of each trial."""

from dataclasses import dataclass, replace
from math import exp, hypot, sqrt

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.response.aligned import Aligned
from spikeboot.methods.shared.estimates import Estimate
from spikeboot.resampling.intervals import normal_multiplier, student_multiplier

_PSTH_BINS, _SPIKES_A_BIN, _BINS_A_PHASE = (100, 50, 25), 5, 3
_MOST_BASELINE_BINS = 200
FEWEST_FIRST_SPIKES = 6
_SDS_TO_A_TAIL = 4


@dataclass(frozen=True)
class Psth:
    """In spikes a second. `limits` hold at each time and `band` at all at once: (2, times)."""

    times: Floats
    rates: Floats
    limits: Floats
    band: Floats


def psth(aligned: Aligned, confidence: float, phase: float) -> Psth:
    """Bins are wider for fewer spikes, but narrow enough to show a `phase` of so many seconds."""
    first, n, before = aligned.first, aligned.n_bins, aligned.rotations.before
    needed = 2 * _BINS_A_PHASE * (n - first) * aligned.step / phase
    most = max((before[-1] - before[first]) / _SPIKES_A_BIN, needed)
    count = next((bins for bins in _PSTH_BINS if bins <= most), _PSTH_BINS[-1])
    width = max(1, round((n - first) / count))
    earlier = np.arange(first, 0, -max(width, first // _MOST_BASELINE_BINS))
    edges = np.unique(np.r_[0, earlier, np.arange(first, n - width // 2, width), n])
    rates, limits = _rates(aligned, edges, confidence, confidence ** (1 / (len(edges) - 1)))
    return Psth(aligned.times[edges[:-1]] + np.diff(edges) * aligned.step / 2, rates, *limits)


def mean_rate(aligned: Aligned, stop: int, confidence: float) -> Estimate:
    """Over the bins before `stop`."""
    rates, (limits,) = _rates(aligned, np.array([0, stop]), confidence)
    return Estimate(float(rates[0]), ci_low=float(limits[0, 0]), ci_high=float(limits[1, 0]))


def _rates(aligned: Aligned, edges: Ints, *levels: float) -> tuple[Floats, list[Floats]]:
    """Poisson's exact limits, for counts that are divided by their dispersion over trials."""
    from scipy.special import gammaincinv

    counts = aligned.rotations.counts(edges)
    totals, seconds = counts.sum(axis=0), np.diff(edges) * aligned.step * aligned.n_trials
    own = aligned.rotations.squares(counts) / np.maximum(totals, 1)
    scales = np.maximum(own, aligned.dispersion[np.diff(edges)])
    shapes = totals / scales + np.array([[1e-9], [1]])
    tails = (np.array([[1 - level], [1 + level]]) / 2 for level in levels)
    return totals / seconds, [gammaincinv(shapes, tail) * scales / seconds for tail in tails]


def size(
    aligned: Aligned, rest: int, start: int, stop: int, doubt: float, confidence: float
) -> Estimate:
    """Spikes a trial in [start, stop), beyond what the bins before `rest` predict.

    The span's length is known to within `doubt` bins.
    """
    rotations, ratio = aligned.rotations, (stop - start) / rest
    resting, _, during = rotations.counts(np.array([0, rest, start, stop])).T
    extra = during - ratio * resting
    se = sqrt(rotations.squares(extra)) / aligned.n_trials
    estimate = float(extra.sum() / aligned.n_trials)
    reach = se * float(student_multiplier(confidence, len(extra) - 1))
    reach = hypot(reach, estimate * min(doubt / (stop - start), 1))
    return Estimate(estimate, se, estimate - reach, estimate + reach)


def first_spikes(
    aligned: Aligned, rest: int, start: float, stop: float, confidence: float
) -> list[Estimate]:
    """The median and the SD of the first spike between two edges, and how often there is one.

    The bins before `rest` show how many of those spikes would have come anyway.
    """
    from scipy.special import bdtr, betaincinv

    times, tail = _firsts(aligned, start, stop), (1 - confidence) / 2
    k, n = len(times), aligned.n_trials
    low = float(betaincinv(k, n - k + 1, tail)) if k else 0.0
    high = float(betaincinv(k + 1, n - k, 1 - tail)) if k < n else 1.0
    reliability = Estimate(k / n, ci_low=low, ci_high=high)
    rank = int(np.sum(bdtr(np.arange(k), k, 0.5) <= tail)) - 1
    if rank < 0 or k < FEWEST_FIRST_SPIKES:
        return [*2 * [Estimate(status="too_few_spikes")], reliability]
    low, high = times[rank] - aligned.tick / 2, times[-1 - rank] + aligned.tick / 2
    median = Estimate(_median(times), ci_low=float(low), ci_high=float(high))
    strays = round(aligned.rotations.before[rest] * (stop - start) / rest)
    return [median, _jitter(aligned, times, start, stop, strays, confidence), reliability]


def _median(ordered: Floats) -> float:
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def _firsts(aligned: Aligned, start: float, stop: float) -> Floats:
    inside = (aligned.bins + 1 > start) & (aligned.bins < stop)
    opens = np.diff(aligned.trials[inside], prepend=-1) > 0
    return np.sort(aligned.latencies[inside][opens])


def _jitter(
    aligned: Aligned, times: Floats, start: float, stop: float, strays: int, confidence: float
) -> Estimate:
    """The limits allow that the outermost spikes are `strays`, or that the edges cut off a tail."""
    found, median = _sd(times, aligned.tick, confidence), _median(times)
    nearest = times[np.sort(np.argsort(np.abs(times - median))[: max(len(times) - strays, 0)])]
    low = _sd(nearest, aligned.tick, confidence).ci_low if len(nearest) > 2 else 0.0
    middle = aligned.first + (median - aligned.time(aligned.first)) / aligned.step
    reach = _SDS_TO_A_TAIL * found.estimate / aligned.step
    wider = _firsts(aligned, min(start, middle - reach), max(stop, middle + reach))
    high = _sd(wider, aligned.tick, confidence).ci_high
    return replace(found, ci_low=min(found.ci_low, low), ci_high=max(found.ci_high, high))


def _sd(times: Floats, tick: float, confidence: float) -> Estimate:
    """Bonett's (2006) limits, which allow for long tails. A clock's ticks hide a small SD."""
    n, sd, z = len(times), float(times.std(ddof=1)), normal_multiplier(confidence)
    if sd < 1e-9:
        return Estimate(0.0, ci_low=0.0, ci_high=tick / 2)
    squares = (times - _median(times)) ** 2
    kurtosis = n * (squares @ squares) / ((n - 1) * sd**2) ** 2
    c = n / max(n - z, 1)
    reach = exp(z * c * sqrt((kurtosis - (n - 3) / n) / (n - 1)))
    low = sqrt(max(c * sd**2 / reach - tick**2 / 4, 0))
    return Estimate(sd, ci_low=min(low, sd), ci_high=sqrt(c * sd**2 * reach))
