"""An audit of finished resampling, apart from the rule that stopped it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import singledispatch
from itertools import pairwise
from math import sqrt
from statistics import NormalDist, fmean

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.resampling.evidence import NormalLimits, NullMean, PercentileLimits, TailCounts
from spikeboot.resampling.intervals import (
    normal_limits_and_errors,
    percentile_limits_and_errors,
    share_of_width,
)
from spikeboot.resampling.running import checkpoints, running_quantile

LIMIT_ERROR = 0.05
"""Largest Monte Carlo error of a limit, as a share of the interval's width."""
RUNNING_RANGE = 0.15
"""Largest range of a running limit over the last quarter of the draws, as a share of the width."""
MAX_PSRF = 1.1
MIN_TAIL_DRAWS = 5
MIN_DRAWS = 50
P_ERROR = 0.025
"""Largest Monte Carlo error of a tail proportion."""
P_RELATIVE_ERROR = 0.15
"""A p-value that could lie on either side of alpha must be known to this share of itself."""
SHIFT_ERROR = 0.15
"""Largest Monte Carlo error of a simulated null mean, in standard errors of the statistic."""
N_STREAMS = 4
_SURE_Z = 2.576


@dataclass(frozen=True)
class Check:
    """The audit of one limit or p-value.

    `trace` is its running value after `drawn` resamples: p itself, the adjusted T, or a limit in
    widths of the final interval.
    """

    quantity: str
    mc_error: float
    relative_error: float
    running_range: float
    psrf: float
    drawn: Ints
    trace: Floats
    faults: tuple[str, ...]

    @property
    def converged(self) -> bool:
        return not self.faults


def psrf(draws: Floats) -> float:
    """Gelman and Rubin's potential scale reduction factor over equal runs of the draws."""
    usable = np.isfinite(draws)
    finite = draws if usable.all() else draws[usable]
    length = len(finite) // N_STREAMS
    if length < 2:
        return np.nan
    streams = finite[: length * N_STREAMS].reshape(N_STREAMS, length)
    means = streams.sum(axis=1, dtype=float) / length
    deviations = streams - means[:, None]
    variances = np.einsum("ij,ij->i", deviations, deviations) / (length - 1)
    return _scale_reduction(means.tolist(), variances.tolist(), length)


def _scale_reduction(means: list[float], variances: list[float], length: float) -> float:
    # Plain floats: NumPy's overhead on four numbers adds up over thousands of units.
    within, centre = fmean(variances), fmean(means)
    between = sum((mean - centre) * (mean - centre) for mean in means) / (N_STREAMS - 1)
    if within == 0:
        return 1.0 if between == 0 else np.inf
    return sqrt((length - 1) / length + between / within)


def _late_range(drawn: Ints, trace: Floats) -> float:
    late = trace[drawn.searchsorted(-(-3 * int(drawn[-1]) // 4)) :]
    high, low = float(late.max()), float(late.min())
    return 0.0 if high == low else high - low


def _faults(**failed: bool | np.bool_) -> tuple[str, ...]:
    return tuple(name for name, fails in failed.items() if fails)


@singledispatch
def audit(evidence: object, alpha: float) -> list[Check]:
    """Check each limit or p-value that rests on `evidence`. `alpha` is the significance level."""
    raise TypeError(f"cannot audit {type(evidence).__name__}")


@audit.register
def _audit_percentiles(evidence: PercentileLimits, alpha: float) -> list[Check]:
    draws, (low, high) = evidence.draws, evidence.levels
    limits, errors = percentile_limits_and_errors(draws, evidence.levels)
    defined = np.count_nonzero(~np.isnan(draws))
    too_few = defined * min(low, 1 - high) < MIN_TAIL_DRAWS - 1e-6
    traces = [running_quantile(draws, level) for level in evidence.levels]
    return _limit_checks(draws, limits, errors, traces, too_few)


@audit.register
def _audit_normal_limits(evidence: NormalLimits, alpha: float) -> list[Check]:
    draws = evidence.draws
    limits, errors = normal_limits_and_errors(draws, evidence.multiplier)
    mean, sd = _running_moments(draws)
    traces = [mean - evidence.multiplier * sd, mean + evidence.multiplier * sd]
    return _limit_checks(draws, limits, errors, traces, len(draws) < MIN_DRAWS)


def _running_moments(draws: Floats) -> tuple[Floats, Floats]:
    stops = checkpoints(len(draws)) - 1
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        centre = np.nanmean(draws, dtype=float)
        count = np.cumsum(~np.isnan(draws))[stops]
        mean = np.nancumsum(draws - centre)[stops] / count
        squares = np.nancumsum((draws - centre) ** 2)[stops]
        return centre + mean, np.sqrt(np.maximum(squares - count * mean**2, 0) / (count - 1))


def _limit_checks(
    draws: Floats,
    limits: Floats,
    errors: Floats,
    traces: Sequence[Floats],
    too_few: bool | np.bool_,
) -> list[Check]:
    drawn, reduction = checkpoints(len(draws)), psrf(draws)
    ranges = np.array([_late_range(drawn, trace) for trace in traces])
    relative, wander = share_of_width(np.array([errors, ranges]), limits).tolist()
    width = float(limits[1]) - float(limits[0])
    checks = []
    for side, quantity in enumerate(("ci_low", "ci_high")):
        faults = _faults(
            too_few_resamples=too_few,
            monte_carlo_error=not relative[side] <= LIMIT_ERROR,
            still_moving=wander[side] > RUNNING_RANGE,
            streams_disagree=reduction > MAX_PSRF,
        )
        error = float(errors[side])
        trace = traces[side] / width if 0 < width < np.inf else traces[side]
        checks.append(
            Check(quantity, error, relative[side], wander[side], reduction, drawn, trace, faults)
        )
    return checks


@audit.register
def _audit_tail_counts(evidence: TailCounts, alpha: float) -> list[Check]:
    drawn, extreme, tails = evidence.drawn, evidence.extreme, evidence.tails
    total = int(drawn[-1])
    share = (int(extreme[-1]) + 1) / (total + 1)
    error = (share * (1 - share) / total) ** 0.5
    # The score test: could the true tail proportion be alpha's?
    threshold = alpha / tails
    undecided = abs(share - threshold) < _SURE_Z * (threshold * (1 - threshold) / total) ** 0.5
    trace = np.minimum(1.0, tails * (extreme + 1) / (drawn + 1))
    reduction = _tail_psrf(drawn, extreme)
    faults = _faults(
        too_few_resamples=total < MIN_DRAWS,
        monte_carlo_error=error > P_ERROR,
        too_close_to_alpha=undecided and error / share > P_RELATIVE_ERROR,
        streams_disagree=reduction > MAX_PSRF,
    )
    wander = _late_range(drawn, trace) / float(trace[-1])
    return [Check("p", tails * error, error / share, wander, reduction, drawn, trace, faults)]


def _tail_psrf(drawn: Ints, extreme: Ints) -> float:
    if len(drawn) < N_STREAMS:
        return np.nan
    ends = [(stream + 1) * len(drawn) // N_STREAMS - 1 for stream in range(N_STREAMS)]
    totals = [(0, 0), *((int(extreme[end]), int(drawn[end])) for end in ends)]
    shares = [(b - b0) / (n - n0) for (b0, n0), (b, n) in pairwise(totals)]
    variances = [share * (1 - share) for share in shares]
    return _scale_reduction(shares, variances, totals[-1][1] / N_STREAMS)


@audit.register
def _audit_null_mean(evidence: NullMean, alpha: float) -> list[Check]:
    draws, se = evidence.draws, evidence.se
    drawn, reduction = checkpoints(len(draws)), psrf(draws)
    mean, sd = _running_moments(draws)
    trace = (evidence.estimate - mean) / se
    shift = float(sd[-1]) / len(draws) ** 0.5 / se
    error = evidence.tails * NormalDist().pdf(float(trace[-1])) * shift
    faults = _faults(
        too_few_resamples=len(draws) < MIN_DRAWS,
        monte_carlo_error=not shift <= SHIFT_ERROR,
        streams_disagree=reduction > MAX_PSRF,
    )
    return [
        Check(
            "adjusted_p", error, shift, _late_range(drawn, trace), reduction, drawn, trace, faults
        )
    ]
