"""An audit of finished resampling, apart from the rule that stopped it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, singledispatch
from itertools import pairwise
from math import fsum, inf, isinf, sqrt
from statistics import NormalDist

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel, summing_kernel
from spikeboot.resampling.evidence import NormalLimits, NullMean, PercentileLimits, TailCounts
from spikeboot.resampling.running import checkpoints, follow_quantile, running_quantile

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


@dataclass(slots=True)
class Check:
    """The audit of one limit or p-value.

    `trace()` is its running value after `drawn` resamples: p itself, the adjusted T, or a limit in
    widths of the final interval. Few are ever drawn, so it is computed when asked for.
    """

    quantity: str
    mc_error: float
    relative_error: float
    running_range: float
    psrf: float
    drawn: Ints
    trace: Callable[[], Floats]
    faults: tuple[str, ...]

    @property
    def converged(self) -> bool:
        return not self.faults


def psrf(draws: Floats) -> float:
    """Gelman and Rubin's potential scale reduction factor over equal runs of the draws."""
    usable = np.isfinite(draws)
    finite = np.require(draws if usable.all() else draws[usable], float, ["C", "W"])
    length = len(finite) // N_STREAMS
    if length < 2:
        return np.nan
    means, variances = _stream_moments(finite, length).tolist()
    return _scale_reduction(means, variances, length)


@summing_kernel
def _stream_moments(draws: Floats, length: int) -> Floats:
    moments = np.empty((2, N_STREAMS))
    for index in range(N_STREAMS):
        stream, total, squares = draws[index * length : (index + 1) * length], 0.0, 0.0
        for i in range(length):
            total += stream[i]
        mean = total / length
        for i in range(length):
            squares += (stream[i] - mean) * (stream[i] - mean)
        moments[0, index], moments[1, index] = mean, squares / (length - 1)
    return moments


def _scale_reduction(means: list[float], variances: list[float], length: float) -> float:
    # Plain floats: NumPy's overhead on four numbers adds up over thousands of units.
    within, centre = fsum(variances) / N_STREAMS, fsum(means) / N_STREAMS
    between = sum((mean - centre) * (mean - centre) for mean in means) / (N_STREAMS - 1)
    if within == 0:
        return 1.0 if between == 0 else np.inf
    return sqrt((length - 1) / length + between / within)


def _last_quarter(drawn: Ints) -> slice:
    return slice(drawn.searchsorted(-(-3 * int(drawn[-1]) // 4)), None)


def _range(trace: Floats) -> float:
    high, low = float(trace.max()), float(trace.min())
    return 0.0 if high == low else high - low


def _faults(**failed: bool | np.bool_) -> tuple[str, ...]:
    return tuple(filter(failed.get, failed))


@singledispatch
def audit(evidence: object, alpha: float) -> list[Check]:
    """Check each limit or p-value that rests on `evidence`. `alpha` is the significance level."""
    raise TypeError(f"cannot audit {type(evidence).__name__}")


@dataclass(slots=True)
class _Limit:
    late: Floats
    """Its running value over the last quarter of the draws."""
    error: float
    trace: Callable[[], Floats]


@audit.register
def _audit_percentiles(evidence: PercentileLimits, alpha: float) -> list[Check]:
    # A copy, or a check that is kept would keep every unit's draws that share the array.
    draws, (low, high), limits = np.array(evidence.draws, dtype=float), evidence.levels, []
    drawn = checkpoints(len(draws))
    stops = drawn[_last_quarter(drawn)]
    for level in (low, high):
        late, error, defined = follow_quantile(draws, level, stops)
        limits.append(
            _Limit(late, error * evidence.error_factor, partial(running_quantile, draws, level))
        )
    return _limit_checks(draws, limits, defined * min(low, 1 - high) < MIN_TAIL_DRAWS - 1e-6)


@audit.register
def _audit_normal_limits(evidence: NormalLimits, alpha: float) -> list[Check]:
    draws, late = evidence.draws, _last_quarter(checkpoints(len(evidence.draws)))
    mean, sd, of_sd, count = _running_moments(draws)
    spread = float(sd[-1]) ** 2 + evidence.multiplier**2 * of_sd
    error = sqrt(spread / count) if count else np.nan
    traces = (mean - evidence.multiplier * sd, mean + evidence.multiplier * sd)
    limits = [_Limit(trace[late], error, trace.copy) for trace in traces]
    return _limit_checks(draws, limits, len(draws) < MIN_DRAWS)


def _running_moments(draws: Floats) -> tuple[Floats, Floats, float, int]:
    """The mean and SD at each checkpoint; the last SD's variance times the count; and the count."""
    return _follow_moments(np.require(draws, float, ["C", "W"]), checkpoints(len(draws)))


@kernel
def _follow_moments(draws: Floats, stops: Ints) -> tuple[Floats, Floats, float, int]:
    count, total = 0, 0.0
    for value in draws:
        if value == value:
            count, total = count + 1, total + value
    centre, means, sds = total / count, np.empty(len(stops)), np.empty(len(stops))
    seen, start, total, squares, fourths = 0, 0, 0.0, 0.0, 0.0
    for point in range(len(stops)):
        for index in range(start, stops[point]):
            if draws[index] == draws[index]:
                deviation = draws[index] - centre
                seen, total, squares = seen + 1, total + deviation, squares + deviation**2
                fourths += deviation**4
        start, means[point] = stops[point], centre + total / seen
        left = squares - total * total / seen
        sds[point] = np.sqrt((0.0 if left < 0 else left) / (seen - 1))
    of_variance, variance = max(fourths / count - (squares / count) ** 2, 0), squares / (count - 1)
    return means, sds, of_variance / (4 * variance) if variance > 0 else 0.0, count


def _limit_checks(draws: Floats, limits: Sequence[_Limit], too_few: bool | np.bool_) -> list[Check]:
    drawn, reduction = checkpoints(len(draws)), psrf(draws)
    width = float(limits[1].late[-1]) - float(limits[0].late[-1])

    def in_widths(value: float) -> float:
        # An open-ended interval has no scale.
        return 0.0 if value == 0 or isinf(width) else value / width if width else value * inf

    def check(quantity: str, limit: _Limit) -> Check:
        relative, wander = in_widths(limit.error), in_widths(_range(limit.late))
        faults = _faults(
            too_few_resamples=too_few,
            monte_carlo_error=not relative <= LIMIT_ERROR,
            still_moving=wander > RUNNING_RANGE,
            streams_disagree=reduction > MAX_PSRF,
        )
        trace = (lambda: limit.trace() / width) if 0 < width < inf else limit.trace
        return Check(quantity, limit.error, relative, wander, reduction, drawn, trace, faults)

    return [check("ci_low", limits[0]), check("ci_high", limits[1])]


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
    wander = _range(trace[_last_quarter(drawn)]) / float(trace[-1])
    return [Check("p", tails * error, error / share, wander, reduction, drawn, trace.copy, faults)]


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
    mean, sd, *_ = _running_moments(draws)
    trace = (evidence.estimate - mean) / se
    shift = float(sd[-1]) / len(draws) ** 0.5 / se
    error = evidence.tails * NormalDist().pdf(float(trace[-1])) * shift
    faults = _faults(
        too_few_resamples=len(draws) < MIN_DRAWS,
        monte_carlo_error=not shift <= SHIFT_ERROR,
        streams_disagree=reduction > MAX_PSRF,
    )
    wander = _range(trace[_last_quarter(drawn)])
    return [Check("adjusted_p", error, shift, wander, reduction, drawn, trace.copy, faults)]
