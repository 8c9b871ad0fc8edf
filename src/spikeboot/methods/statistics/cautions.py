"""What the data show of conditions in which a test or an interval is known to be unreliable."""

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.methods.shared.estimates import raised
from spikeboot.methods.statistics.binding import Bound
from spikeboot.methods.statistics.samples import columns

_FEWEST = {"mean": 8, "median": 8, "variance": 30, "sd": 30, "fano_factor": 30}
_FEWEST_OTHERWISE = 15
_FEWEST_CLUSTERS = 5
_FEWEST_BLOCKS = 20
_FEWEST_OFF_THE_FLOOR = 8
_FEWEST_BEYOND = 4
_FEWEST_TO_STUDENTISE = 15
_MOST_SKEW_OF_MEAN = 0.25
_MOST_KURTOSIS = 4.0
_UNBALANCED = 1.15
_MOST_CONFOUNDED = 0.1
_MOST_LOPSIDED = 0.25


def bootstrap_cautions(bound: Bound, independent: float, block_length: int) -> tuple[str, ...]:
    samples, family = bound.samples, bound.family
    arrays = [columns(array) for array in samples.arrays]
    single = not samples.clusters and block_length == 1
    fewest = min(independent, *(np.sum(~np.isnan(array), axis=0).min() for array in arrays))
    return raised(
        few_observations=single and fewest < _FEWEST.get(family, _FEWEST_OTHERWISE),
        few_clusters=bool(samples.clusters) and independent < _FEWEST_CLUSTERS,
        few_blocks=block_length > 1 and independent < _FEWEST_BLOCKS,
        sparse=family in _FEWEST and any(map(_is_sparse, arrays)),
        skewed=family == "mean" and any(map(is_skewed, arrays)),
        heavy_tails=family in ("variance", "sd", "fano_factor")
        and any(np.any(_standard_moment(array, 4) > _MOST_KURTOSIS) for array in arrays),
        extreme_quantile=bound.quantile is not None
        and independent * min(bound.quantile, 1 - bound.quantile) < _FEWEST_BEYOND,
    )


@np.errstate(invalid="ignore", divide="ignore")
def _column_means(values: Floats) -> Floats:
    present = ~np.isnan(values)
    return np.where(present, values, 0.0).sum(axis=0) / present.sum(axis=0)


def _variances(values: Floats) -> Floats:
    return _column_means((values - _column_means(values)) ** 2)


@np.errstate(invalid="ignore", divide="ignore")
def _standard_moment(values: Floats, order: int) -> Floats:
    centred = values - _column_means(values)
    squares = centred * centred
    moment = _column_means(squares * (centred if order == 3 else squares))
    return moment / _column_means(squares) ** (order / 2)


def is_skewed(values: Floats) -> bool:
    """Whether the mean's own distribution is far from symmetric, in a typical column."""
    skews = np.abs(_standard_moment(values, 3))
    # A small sample often misses its long tail. Positive values with a wide spread must have one,
    # and are taken to be as skewed as a gamma distribution with that spread.
    with np.errstate(invalid="ignore", divide="ignore"):
        implied = 2 * np.sqrt(_variances(values)) / _column_means(values)
    skews = np.fmax(skews, np.where(np.fmin.reduce(values) > 0, implied, 0)) / len(values) ** 0.5
    return bool(np.mean(skews > _MOST_SKEW_OF_MEAN) > 0.5)


def _is_sparse(values: Floats) -> bool:
    """Whether a column rests on a few values among many at its floor, as low counts do."""
    above = np.sum(values > np.fmin.reduce(values), axis=0)
    return bool(np.any((above < _FEWEST_OFF_THE_FLOOR) & (2 * above < len(values))))


def unequal_variances(first: Floats, second: Floats, protected: bool, family: str = "mean") -> bool:
    """Whether shuffling would understate the variance of the difference of two locations.

    A test that is `protected`, as a two-sided studentised one is, suffers only in small samples.
    """
    a, b = len(first), len(second)
    if min(a, b) < 2 or (protected and min(a, b) >= _FEWEST_TO_STUDENTISE):
        return False
    var_a, var_b = _variances(first) * a / (a - 1), _variances(second) * b / (b - 1)
    shuffled = var_a / b + var_b / a
    if family != "mean":
        # A quantile's error follows the density, which in a mixture is the narrower group's. So
        # groups of one size are no protection, as they are for a mean.
        with np.errstate(divide="ignore"):
            density = (a / np.sqrt(var_a) + b / np.sqrt(var_b)) / (a + b)
        shuffled = (1 / a + 1 / b) / density**2
    return bool(np.any(var_a / a + var_b / b > _UNBALANCED * shuffled))


def unbalanced(is_first: Bools, strata: Ints, swapped: Bools | None = None) -> bool:
    """Whether the groups fill the strata differently, or a swap would change their sizes.

    `swapped` is `is_first` for the observations of clusters that hold both groups.
    """
    first, second = (np.bincount(strata, side) / side.sum() for side in (is_first, ~is_first))
    if np.abs(first - second).sum() / 2 > _MOST_CONFOUNDED:
        return True
    if swapped is None:
        return False
    return bool(abs(2 * swapped.sum() - len(swapped)) > _MOST_LOPSIDED * len(swapped))


def unequal_means(first: Floats, second: Floats) -> bool:
    """Whether the groups lie so far apart that mixing them changes their spread."""
    gaps = _column_means(first) - _column_means(second)
    return bool(np.any(gaps**2 > (_variances(first) + _variances(second)) / 4))


def noise_follows(predictors: Floats, residuals: Floats) -> bool:
    """Whether residuals are larger where the centred predictors are, which shuffling hides."""
    x, e = predictors**2, residuals**2
    together, apart = len(x) * x.T @ e, np.outer(x.sum(axis=0), e.sum(axis=0))
    return bool(np.any(together > _UNBALANCED * apart))
