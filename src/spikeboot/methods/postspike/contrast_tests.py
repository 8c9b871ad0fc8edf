"""The four tests of section 2.1. They differ in how they estimate the mean contrast's variance.

Contrasts are (data sets, spikes), so that the power study runs the very tests that users get.
"""

from dataclasses import dataclass, field, replace
from math import isqrt

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.methods.shared.estimates import raised
from spikeboot.resampling.pvalues import Alternative, analytic_p

PAPER_TESTS = ("ssa", "mfa", "mfae", "ffa")
FIXED_WINDOW_TESTS = (*(n + s for n in PAPER_TESTS for s in ("", "_adjusted")), "ssa_overlap")


@dataclass(frozen=True)
class ContrastTest:
    """One test of one pair. Unless `status` is `ok`, the numbers are NaN."""

    n: int
    estimate: float = np.nan
    se: float = np.nan
    p: float = np.nan
    status: str = "ok"
    flags: tuple[str, ...] = ()

    @property
    def t(self) -> float:
        return self.estimate / self.se

    def flagged(self, **cautions: bool) -> "ContrastTest":
        """With the flags that apply, unless there is no value to be cautious of."""
        flags = raised(**cautions) if self.status == "ok" else ()
        return replace(self, flags=(*self.flags, *flags)) if flags else self


@dataclass(frozen=True)
class MeanContrasts:
    """A mean contrast for each data set or window. `se` is NaN where there are too few spikes."""

    estimate: Floats
    se: Floats
    df: Floats
    n: int
    fell_back: Bools = field(default_factory=lambda: np.zeros(1, dtype=bool))
    """Where the variance came out negative, and the contrasts were taken as uncorrelated."""

    def adjusted(self, null_mean: ArrayLike) -> "MeanContrasts":
        """Section 2.3: take off the contrast that the baseline alone would give."""
        return replace(self, estimate=self.estimate - np.asarray(null_mean))

    def varies(self, resolution: float) -> Bools:
        return self.se * np.sqrt(self.n) > resolution

    def p(self, alternative: Alternative, resolution: float) -> Floats:
        """NaN where the contrasts vary by no more than rounding error."""
        t = self.estimate / np.where(self.varies(resolution), self.se, np.nan)
        return analytic_p(t, alternative, self.df)

    def test(self, alternative: Alternative, resolution: float, row: int = 0) -> ContrastTest:
        if np.isnan(self.se[row]):
            return ContrastTest(self.n, status="too_few_spikes")
        if not self.varies(resolution)[row]:
            return ContrastTest(self.n, status="flat_signal")
        p = float(analytic_p(self.estimate[row] / self.se[row], alternative, self.df[row]))
        flags = ("negative_variance",) if self.fell_back[row] else ()
        return ContrastTest(self.n, float(self.estimate[row]), float(self.se[row]), p, flags=flags)


def autocovariances(y: Floats, n_lags: int) -> Floats:
    """AC(0) to AC(n_lags) of equation 2.5, along the last axis."""
    centred, n = y - y.mean(axis=-1, keepdims=True), y.shape[-1]
    products = [
        np.einsum("...k,...k->...", centred[..., lag:], centred[..., : n - lag]) / (n - lag)
        for lag in range(min(n_lags, n - 1) + 1)
    ]
    return np.stack(products, axis=-1)


def single_snippet(y: Floats, n_lags: int) -> MeanContrasts:
    """SSA, equations 2.5 and 2.6."""
    n = y.shape[1]
    covariances = autocovariances(y, n_lags)
    variance = covariances[:, 0] + 2 * covariances[:, 1:].sum(axis=1)
    negative = variance <= 0
    se = np.sqrt(np.where(negative, covariances[:, 0], variance) / n)
    if n < n_lags + 2:  # with every pair included, the sum says nothing about the variance
        se[:] = np.nan
    return MeanContrasts(y.mean(axis=1), se, np.full(len(y), np.inf), n, negative)


@dataclass(frozen=True)
class Fragments:
    """Runs of consecutive spikes: (data sets, fragments + 1) bounds. Some may be empty."""

    bounds: Ints

    @classmethod
    def of_equal_time(cls, times: Floats) -> "Fragments":
        """MFA: sqrt(K) periods of equal length, from the first spike to the last."""
        n = times.shape[1]
        edges = np.linspace(times[:, 0], times[:, -1], isqrt(n) + 1, axis=1)
        bounds = np.array([np.searchsorted(*pair) for pair in zip(times, edges, strict=True)])
        bounds[:, -1] = n
        return cls(bounds)

    @classmethod
    def of_equal_size(cls, n_spikes: int, size: int) -> "Fragments":
        """MFAE and FFA: runs of `size` spikes. Those left over belong to none."""
        return cls(np.arange(0, n_spikes + 1, size)[None])

    def weights(self, n_spikes: int) -> Floats:
        """Each spike's weight in the first data set's mean of fragment means."""
        sizes = np.diff(self.bounds[0])
        sizes = sizes[sizes > 0]
        weights = np.zeros(n_spikes)
        weights[: sizes.sum()] = np.repeat(1 / (sizes * len(sizes)), sizes)
        return weights

    def test(self, sums: Floats) -> MeanContrasts:
        """Equation 2.3: a t-test of the fragments that hold a spike. `sums` is `running_sums`."""
        sizes = np.diff(self.bounds)
        means = np.diff(np.take_along_axis(sums, self.bounds, axis=1)) / np.maximum(sizes, 1)
        count = np.broadcast_to(np.count_nonzero(sizes, axis=1), len(sums))
        estimate = means.sum(axis=1) / np.maximum(count, 1)
        squares = np.sum((means - estimate[:, None]) ** 2 * (sizes > 0), axis=1)
        df = np.where(count > 1, count - 1.0, np.nan)
        return MeanContrasts(estimate, np.sqrt(squares / df / count), df, int(self.bounds[0, -1]))


def running_sums(y: Floats) -> Floats:
    sums = np.zeros((len(y), y.shape[1] + 1))
    np.cumsum(y, axis=1, out=sums[:, 1:])
    return sums


def paper_fragments(times: Floats, block_size: int) -> dict[str, Fragments]:
    n = times.shape[1]
    return {
        "mfa": Fragments.of_equal_time(times),
        "mfae": Fragments.of_equal_size(n, isqrt(n)),
        "ffa": Fragments.of_equal_size(n, block_size),
    }


def paper_tests(
    y: Floats, fragments: dict[str, Fragments], n_lags: int
) -> dict[str, MeanContrasts]:
    sums = running_sums(y)
    return {"ssa": single_snippet(y, n_lags)} | {n: f.test(sums) for n, f in fragments.items()}
