"""Bootstraps that fit a model and redraw its residuals: regression and autoregression."""

from collections.abc import Callable
from functools import partial
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.methods.bootstrap.drifting import allowance
from spikeboot.methods.bootstrap.limits import (
    BootstrapResult,
    Redrawing,
    check_options,
    find_limits,
    no_limits,
)
from spikeboot.methods.shared.estimates import raised
from spikeboot.methods.statistics.binding import bind
from spikeboot.methods.statistics.cautions import noise_follows
from spikeboot.methods.statistics.linear import inverses
from spikeboot.methods.statistics.names import Interval
from spikeboot.methods.statistics.samples import as_samples, columns, tie_scale
from spikeboot.resampling.budget import Resamples, bounded_block
from spikeboot.resampling.corrections import acceleration
from spikeboot.resampling.nulls.choice import NullModelLike
from spikeboot.resampling.streams import Rng, as_streams

_FEWEST_DF = 8
_NEAR_UNIT_ROOT = 10
"""A series must last this many of its own time constants."""


def bootstrap_residuals(
    x: ArrayLike,
    y: ArrayLike,
    *,
    null_model: NullModelLike = "auto",
    times: ArrayLike | None = None,
    interval: Interval = "auto",
    confidence_level: float = 0.95,
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> BootstrapResult:
    """The intercept and slopes of y on x, (n,) or (n, predictors), with x held fixed.

    It assumes that the noise is alike at every x. `bootstrap((x, y), "regression")` does not.
    """
    check_options(interval, confidence_level, n_resamples)
    bound = bind(
        (x, y), "regression", quantile=None, paired=True, null_model=null_model, times=times
    )
    samples, n, df = bound.samples, bound.samples.n, bound.samples.n - bound.shape[0]
    if df < 1:
        return no_limits("too_few_observations", bound.shape, n, interval, confidence_level)
    predictors, response = columns(samples.arrays[0]), samples.arrays[1].ravel()
    means = predictors.mean(axis=0)
    centred = (predictors - means) * (np.ptp(predictors, axis=0) > 0)
    slopes = inverses(centred.T @ centred) @ centred.T
    solver = np.vstack([1 / n - means @ slopes, slopes])
    estimate = bound.make()(np.ones((1, n)))[0, 0]
    residuals = response - estimate[0] - predictors @ estimate[1:]

    def refit(noise: Floats, errors: bool) -> Floats:
        shifts = noise @ solver.T
        if not errors:
            return (estimate + shifts)[None]
        left = noise - noise.mean(axis=1, keepdims=True) - shifts[:, 1:] @ centred.T
        variances = np.einsum("bi,bi->b", left, left)[:, None] / df
        return np.stack([estimate + shifts, np.sqrt(variances * np.sum(solver**2, axis=1))])

    flags = raised(
        few_observations=df < _FEWEST_DF,
        unequal_variances=noise_follows(centred, residuals[:, None])[0],
    )
    source = _from_residuals(
        residuals, refit, refit(residuals[None], True)[:, 0], df, (*samples.flags, *flags)
    )
    # Equation 14.15 for a sum of independent residuals, each with its own multiplier.
    with np.errstate(invalid="ignore", divide="ignore"):
        lean = np.sum(solver**3, axis=1) / np.sum(solver**2, axis=1) ** 1.5
    skew = acceleration([-residuals[None]]) * n**0.5
    result = find_limits(
        source(lambda: skew * lean),
        bound.shape,
        n,
        interval=interval,
        confidence_level=confidence_level,
        n_resamples=n_resamples,
        streams=as_streams(rng),
    )
    return allowance(bound).stretch(result, (-np.inf, np.inf))


def bootstrap_autoregression(
    series: ArrayLike,
    *,
    order: int = 1,
    interval: Interval = "auto",
    confidence_level: float = 0.95,
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> BootstrapResult:
    """The least-squares coefficients, at lags 1 to `order`, of a series less its mean.

    A resample starts as the series does, and goes on with redrawn residuals.
    """
    check_options(interval, confidence_level, n_resamples)
    samples = as_samples(np.asanyarray(series))
    values, n = samples.arrays[0], samples.n
    if samples.dropped or values.ndim > 1:
        raise InputError("autoregression: give one series, with no missing values.")
    if not isinstance(order, Integral) or order < 1:
        raise InputError(f"order is {order!r}. Give a whole number of lags, 1 or more.")
    if (df := n - 2 * order - 1) < 1:
        return no_limits("too_few_observations", (order,), n, interval, confidence_level)
    centred = (values - values.mean()) * (np.ptp(values) > 0)
    observed, residuals = (part[..., 0, :] for part in _fit_lags(centred[None], order, df))
    if np.isnan(observed).any():
        return no_limits("undefined_statistic", (order,), n, interval, confidence_level)

    def refit(noise: Floats, errors: bool) -> Floats:
        from scipy.signal import lfilter, lfiltic

        lags = np.append(1, -observed[0])
        state = np.tile(lfiltic([1], lags, centred[order - 1 :: -1]), (len(noise), 1))
        later = lfilter([1], lags, noise, zi=state)[0]
        whole = np.hstack([np.tile(centred[:order], (len(noise), 1)), later])
        return _fit_lags(whole - whole.mean(axis=1, keepdims=True), order, df)[0][: 1 + errors]

    slowest = np.abs(np.roots(np.append(1, -observed[0]))).max(initial=0)
    flags = raised(
        few_observations=df < 2 * _FEWEST_DF, near_unit_root=n * (1 - slowest) < _NEAR_UNIT_ROOT
    )
    return find_limits(
        _from_residuals(residuals - residuals.mean(), refit, observed, df, flags)(None),
        (order,),
        n,
        interval=interval,
        confidence_level=confidence_level,
        n_resamples=n_resamples,
        streams=as_streams(rng),
    )


def _fit_lags(series: Floats, order: int, df: int) -> tuple[Floats, Floats]:
    """Coefficients and their errors, (2, series, order), and the residuals."""
    past = np.stack([series[:, order - lag : -lag] for lag in range(1, order + 1)], axis=1)
    inverse, now = inverses(past @ past.swapaxes(1, 2)), series[:, order:]
    coefficients = (inverse @ (past @ now[..., None]))[..., 0]
    residuals = now - np.einsum("bl,blt->bt", coefficients, past)
    variances = np.einsum("bll->bl", inverse) * np.sum(residuals**2, axis=1, keepdims=True) / df
    return np.stack([coefficients, np.sqrt(variances)]), residuals


def _from_residuals(
    residuals: Floats,
    refit: Callable[[Floats, bool], Floats],
    observed: Floats,
    df: int,
    flags: tuple[str, ...],
) -> Callable[[Callable[[], Floats] | None], Redrawing]:
    n = len(residuals)
    return partial(
        Redrawing,
        lambda errors: observed[: 1 + errors],
        lambda rng, size, errors: refit(residuals[rng.integers(n, size=(size, n))], errors),
        tie_scale=partial(tie_scale, arrays=[residuals]),
        usual="studentised",
        cell_sizes=np.array([n]),
        independent=(n, df),
        block_size=bounded_block(n * (2 + observed.shape[1])),
        flags=flags,
    )
