"""The four tests of section 2.1. They differ in how they estimate the mean contrast's variance."""

from dataclasses import dataclass, replace
from math import isqrt

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.resampling.pvalues import Alternative, analytic_p


@dataclass(frozen=True)
class ContrastTest:
    """T is estimate/se. `se` is NaN when the contrasts are too few or don't vary."""

    estimate: float
    se: float
    df: float
    n: int
    alternative: Alternative
    flags: tuple[str, ...] = ()

    @property
    def t(self) -> float:
        return self.estimate / self.se

    @property
    def p(self) -> float:
        return float(analytic_p(self.t, self.alternative, self.df))

    def adjusted(self, null_mean: float) -> "ContrastTest":
        """Section 2.3: take off the contrast that the baseline alone would give."""
        return replace(self, estimate=self.estimate - null_mean)


def _standard_error(variance: float) -> float:
    return float(np.sqrt(variance)) if variance > 0 else np.nan


def autocovariances(y: Floats, n_lags: int) -> Floats:
    """AC(0) to AC(n_lags) of equation 2.5."""
    centred = y - y.mean()
    lags = range(min(n_lags, len(y) - 1) + 1)
    return np.array([centred[lag:] @ centred[: len(y) - lag] / (len(y) - lag) for lag in lags])


def single_snippet(y: Floats, n_lags: int, alternative: Alternative) -> ContrastTest:
    """SSA. Where equation 2.5 isn't positive, the contrasts are taken as uncorrelated."""
    covariances = autocovariances(y, n_lags)
    variance = covariances[0] + 2 * covariances[1:].sum()
    flags: tuple[str, ...] = ()
    if variance <= 0 < covariances[0]:
        variance, flags = covariances[0], ("negative_variance",)
    se = _standard_error(variance / len(y))
    return ContrastTest(float(y.mean()), se, np.inf, len(y), alternative, flags)


def equal_time_fragments(times: Floats) -> Ints:
    """MFA: sqrt(K) periods of equal length, from the first spike to the last."""
    count = isqrt(len(times))
    inner_edges = np.linspace(times[0], times[-1], count + 1)[1:-1]
    return np.searchsorted(inner_edges, times, side="right")


def equal_size_fragments(n_spikes: int, size: int) -> Ints:
    """MFAE and FFA: runs of `size` spikes. Those left over belong to none, marked -1."""
    fragments = np.arange(n_spikes) // size
    return np.where(fragments < n_spikes // size, fragments, -1)


def fragment_weights(fragments: Ints) -> Floats:
    """Each spike's weight in the mean of the fragment means."""
    used = fragments >= 0
    sizes = np.bincount(fragments[used])
    weights = np.zeros(len(fragments))
    weights[used] = 1 / (sizes[fragments[used]] * np.count_nonzero(sizes))
    return weights


def fragment_test(y: Floats, fragments: Ints, alternative: Alternative) -> ContrastTest:
    """Equation 2.3: a t-test of the means of the fragments that hold a spike."""
    used = fragments >= 0
    sizes = np.bincount(fragments[used])
    means = np.bincount(fragments[used], y[used])[sizes > 0] / sizes[sizes > 0]
    if len(means) < 2:
        return ContrastTest(np.nan, np.nan, np.nan, int(used.sum()), alternative)
    se = _standard_error(means.var(ddof=1) / len(means))
    return ContrastTest(float(means.mean()), se, len(means) - 1, int(used.sum()), alternative)
