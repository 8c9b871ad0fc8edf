"""What turns bootstrap values into better limits than their plain percentiles.

Resamples are the last axis. Equations are those of Efron and Tibshirani (1993).
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats
from spikeboot.resampling.intervals import normal_multiplier, student_multiplier, tail_levels

_MOSTLY_TIED = 0.5


def acceleration(jackknives: Iterable[Floats]) -> Floats:
    """Equations 14.15 and 15.36, from each independent sample's (..., n) leave-one-out values."""
    cubes = squares = np.zeros(())
    for values in jackknives:
        n = values.shape[-1]
        influence = (n - 1) / n * (values.mean(axis=-1, keepdims=True) - values)
        cubes = cubes + (influence**3).sum(axis=-1)
        squares = squares + (influence**2).sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        return cubes / (6 * squares**1.5)


def bca_levels(
    draws: Floats,
    estimate: ArrayLike,
    accelerations: ArrayLike,
    *,
    confidence_level: float,
    tolerance: ArrayLike = 0.0,
) -> tuple[Floats, Bools]:
    """The quantile levels of BCa limits (equation 14.10), (..., 2), and where BCa is undefined.

    Draws within `tolerance` of the estimate count half below it. Where ties leave the correction
    undefined, the levels are those of the percentile interval.
    """
    from scipy.special import ndtr, ndtri

    plain = np.array(tail_levels(confidence_level))
    offsets, slack = draws - np.asarray(estimate)[..., None], np.asarray(tolerance)[..., None]
    with np.errstate(invalid="ignore", divide="ignore"):
        defined = np.sum(~np.isnan(offsets), axis=-1)
        tied = np.sum(np.abs(offsets) <= slack, axis=-1) / defined
        bias = ndtri(np.sum(offsets < -slack, axis=-1) / defined + tied / 2)[..., None]
        shifted = bias + ndtri(plain)
        stretch = 1 - np.asarray(accelerations)[..., None] * shifted
        levels = ndtr(bias + shifted / stretch)
    undefined = ~np.all(np.isfinite(levels) & (stretch > 0), axis=-1) | (tied > _MOSTLY_TIED)
    return np.where(undefined[..., None], plain, levels), undefined


def studentised(deviations: Floats, errors: Floats, tolerance: ArrayLike = 0.0) -> Floats:
    """Deviations over their standard errors. No deviation gives 0, even with no error."""
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = np.asarray(deviations / errors)
    np.copyto(ratios, 0.0, where=np.abs(deviations) <= tolerance)
    return ratios


def student_stretch(confidence_level: float, n: float, df: float) -> float:
    """The one factor that does, at this level, what `widening` does at every level."""
    student = student_multiplier(confidence_level, df)
    return float(np.sqrt(n / df) * student / normal_multiplier(confidence_level))


def widening(rng: np.random.Generator, size: int, n: float, df: float) -> Floats:
    """A factor for each resample's deviation, for n independent observations.

    The bootstrap's variance is df/n of the unbiased one, and is treated as known. These factors
    undo both: where the draws are normal, their percentiles become Student's limits.
    """
    return np.sqrt(n / rng.chisquare(df, size))
