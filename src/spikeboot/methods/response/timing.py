"""When a phase begins, peaks and ends, in bins, as an estimate and two limits.

The limits hold every time that the spikes don't rule out. A bootstrap would not do: the likelihood
of a change has a cusp at every spike, and redrawn trials only revisit the same few.
"""

from math import log, sqrt

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.response.aligned import Aligned
from spikeboot.methods.response.phases import Phase
from spikeboot.resampling.intervals import normal_multiplier

Timed = tuple[float, float, float]

_OFFSETS = 40
_KNOTS = np.array([0, 0.07, 0.18, 0.33, 0.5, 0.67, 0.84, 1])[:, None]
"""A ramp is fitted as steps, which are finest at its foot."""
_RAMP = 4.0
"""The deviance by which a ramp must beat a step to give the estimate."""
_SDS_IN_A_PIECE = 4
_TINY = 1e-12


def allowed_deviance(confidence: float) -> float:
    """For the time of a step, whose likelihood is a two-sided random walk (Siegmund 1988)."""
    return -2 * log(1 - sqrt(confidence))


def onset(aligned: Aligned, phase: Phase, confidence: float) -> Timed:
    before = aligned.rotations.before[phase.since : phase.cuts[1] + 1]
    found = _foot(before, phase.start - phase.since, phase.sign, aligned.dispersion, confidence)
    estimate, low, high = (phase.since + place for place in found)
    return estimate, low, high


def offset(aligned: Aligned, phase: Phase, confidence: float) -> Timed:
    after = -aligned.rotations.before[phase.cuts[-2] : phase.until + 1][::-1]
    found = _foot(after, phase.until - phase.stop, phase.sign, aligned.dispersion, confidence)
    estimate, high, low = (phase.until - place for place in found)
    return estimate, low, high


def _foot(before: Ints, cut: int, sign: int, dispersion: Floats, confidence: float) -> Timed:
    """Where a steady rate starts for another near `cut`, at once or along a ramp of any length."""
    n = len(before) - 1
    offsets = np.rint(n ** np.linspace(0, 1, _OFFSETS)).astype(np.int64)
    places = np.unique(np.r_[cut - offsets, cut, cut + offsets].clip(0, n))
    feet, tops = np.triu_indices(len(places))
    fits = np.full((len(places), len(places)), -np.inf)
    fits[feet, tops] = _ramp_fits(before, places[feet], places[tops], sign)
    steps, profile = np.diag(fits), fits.max(axis=1)
    best = int(profile.argmax())
    scales = dispersion[np.minimum(2 * np.abs(places - places[best]) + 4, len(dispersion) - 1)]
    if profile[best] - steps.max() <= _RAMP * scales[steps.argmax()]:
        best = int(steps.argmax())
    # A ramp's likelihood is smooth, so it has the usual bound, and a little for the best's cusp.
    as_step = steps >= profile.max() - allowed_deviance(confidence) * scales
    as_ramp = profile >= profile.max() - (normal_multiplier(confidence) ** 2 + 1) * scales
    kept = np.r_[best, np.flatnonzero(as_step | as_ramp)]
    low, high = max(kept.min() - 1, 0), min(kept.max() + 1, len(places) - 1)
    return float(places[best]), float(places[low]), float(places[high])


def _ramp_fits(before: Ints, feet: Ints, tops: Ints, sign: int) -> Floats:
    """Twice the Poisson log likelihood of each ramp, with its two rates fitted by EM."""
    n, rises = len(before) - 1, tops - feet
    knots = feet + np.rint(_KNOTS * rises).astype(np.int64)
    edges = np.vstack([0 * feet, knots, 0 * feet + n])
    counts, widths = np.diff(before[edges], axis=0) * 1.0, np.diff(edges, axis=0)
    high = ((edges[1:] + edges[:-1]) / 2 - feet) / np.maximum(rises, _TINY)
    high = high.clip(0, 1)
    low = 1 - high
    times = [np.einsum("ij,ij->j", part, widths) + _TINY for part in (low, high)]
    old, new = (
        (np.einsum("ij,ij->j", part, counts) + _TINY)
        / (np.einsum("ij,ij->j", part, widths) + _TINY)
        for part in ((low**2) ** 2, (high**2) ** 2)
    )
    for _ in range(3):
        ratios = counts / (old * low + new * high)
        old = old * np.einsum("ij,ij->j", ratios, low) / times[0] + _TINY
        new = new * np.einsum("ij,ij->j", ratios, high) / times[1] + _TINY
    fits = np.einsum("ij,ij->j", counts, np.log(old * low + new * high))
    total = before[-1] - before[0]
    return 2 * np.where(sign * (new - old) > 0, fits, total * log(total / n + _TINY))


def peak(aligned: Aligned, phase: Phase, confidence: float) -> Timed:
    """Of the smoothed rate. The more spikes, the briefer the top piece, and the less smoothing."""
    widths, first = np.diff(phase.cuts), aligned.first
    rates = np.diff(aligned.rotations.before[phase.cuts]) / widths
    sd = max(widths[np.argmax(phase.sign * rates)] / _SDS_IN_A_PIECE, 0.5)
    start = first if aligned.has_gap else 0
    counts = aligned.rotations.totals[start:] * 1.0
    own = slice(phase.start - start, phase.stop - start)
    allowed = normal_multiplier(confidence) ** 2 * aligned.dispersion[round(2 * sd)]
    # Smoothing moves a skewed peak, so the limits also hold what half as much leaves possible.
    (best, wide), (_, narrow) = (_tops(counts, own, phase.sign, sd / k, allowed) for k in (1, 2))
    kept = np.flatnonzero(np.logical_or(wide, narrow)) + start
    low, high = kept[0] - 0.5, kept[-1] + 1.5
    # A rate that jumps and then decays peaks at its onset, where no smoothed one can.
    low = min(low, phase.start - 1 if low < phase.start + 1.5 * sd else low)
    return start + best + 0.5, float(max(low, first)), float(high)


def _tops(counts: Floats, own: slice, sign: int, sd: float, allowed: float) -> tuple[int, Floats]:
    """The smoothed rate's extreme within `own`, and the bins that aren't surely short of it."""
    reach, n = int(4 * sd) + 1, len(counts)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sd) ** 2)

    def smoothed(values: Floats, power: int = 1) -> Floats:
        return np.convolve(values, bell**power)[reach : reach + n]

    weight = smoothed(np.ones(n))
    rates = smoothed(counts) / weight
    best = own.start + int(np.argmax(sign * rates[own]))
    at_best = np.exp(-0.5 * ((np.arange(n) - best) / sd) ** 2) / weight[best]
    # Were two places level, both would have a rate between theirs.
    apart = smoothed(np.ones(n), 2) / weight**2 + at_best @ at_best - 2 * smoothed(at_best) / weight
    short = (sign * (rates[best] - rates)).clip(0)
    return best, short**2 <= allowed * apart.clip(0) * (rates + rates[best]) / 2 + _TINY
