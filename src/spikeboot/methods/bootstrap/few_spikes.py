"""Poisson limits for rates that rest on few spikes, whose resamples show too little spread."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.bootstrap.limits import BootstrapResult
from spikeboot.methods.shared.estimates import raised
from spikeboot.methods.statistics.names import ENOUGH_SPIKES
from spikeboot.methods.statistics.samples import columns, shaped
from spikeboot.methods.statistics.significance import SignificanceResult
from spikeboot.resampling.intervals import tail_levels
from spikeboot.resampling.pvalues import count_tails

_LEAST_TAIL = 1e-12
_HALVINGS = 40


class PoissonFloor:
    """The least uncertainty of one mean rate, or of a difference of two, in each bin.

    `rates` are (trials, bins) for each sample, and `seconds` is how long its bins are.
    """

    def __init__(self, rates: Sequence[Floats], seconds: Floats) -> None:
        pairs = list(zip(map(columns, rates), seconds, strict=True))
        self._counts = np.rint([np.nansum(rate, axis=0) * length for rate, length in pairs])
        self._times = np.array([np.sum(~np.isnan(rate), axis=0) * length for rate, length in pairs])
        self._few = self._counts.min(axis=0) < ENOUGH_SPIKES

    def _limits(self, tail: float | Floats) -> tuple[Floats, Floats]:
        """Garwood's exact limits. For a difference, the two rates' distances add in quadrature."""
        from scipy.special import gammainccinv, gammaincinv

        counts, rates = self._counts, self._counts / self._times
        low = np.where(counts > 0, gammaincinv(np.maximum(counts, 1), tail), 0) / self._times
        high = gammainccinv(counts + 1, tail) / self._times
        if len(counts) == 1:
            return low[0], high[0]
        down, up, gap = rates - low, high - rates, rates[0] - rates[1]
        return gap - np.hypot(down[0], up[1]), gap + np.hypot(up[0], down[1])

    def widen(self, result: BootstrapResult) -> BootstrapResult:
        confidence, least = result.confidence_level, 0.0 if len(self._counts) == 1 else -np.inf
        # By Šidák's inequality, all the bins' limits hold together at the second level.
        levels = {"ci": confidence, "band": confidence ** (1 / len(self._few))}
        limits, moved = {}, False
        for name, level in levels.items():
            low, high = (getattr(result, f"{name}_{side}") for side in ("low", "high"))
            lower, higher = np.where(self._few, self._limits(tail_levels(level)[0]), np.nan)
            moved |= bool(np.any((lower < low) | (higher > high)))
            limits[f"{name}_low"] = np.maximum(np.fmin(low, lower), least)
            limits[f"{name}_high"] = np.fmax(high, higher)
        flags = raised(
            no_variation=np.any(limits["ci_low"] == limits["ci_high"]), poisson_limits=moved
        )
        return replace(
            result,
            **{key: shaped(value, np.shape(result.estimate)) for key, value in limits.items()},
            flags=(*(flag for flag in result.flags if flag != "no_variation"), *flags),
        )

    def temper(self, test: SignificanceResult, null_value: float) -> SignificanceResult:
        """No p is below the level at which the Poisson limits exclude the null value."""
        inside, outside = (np.full(len(self._few), tail) for tail in (_LEAST_TAIL, 0.5))
        tails = count_tails(test.alternative)  # type: ignore[arg-type]
        for _ in range(_HALVINGS):
            tail = np.sqrt(inside * outside)
            low, high = self._limits(tail)
            above = (low > null_value) & (test.alternative != "less")
            excluded = above | (high < null_value) & (test.alternative != "greater")
            inside, outside = np.where(excluded, inside, tail), np.where(excluded, tail, outside)
        p = np.maximum(test.p, np.where(self._few, tails * outside, 0))
        flags = raised(poisson_limits=np.any(p > test.p))
        return replace(test, p=shaped(p, np.shape(test.p)), flags=(*test.flags, *flags))
