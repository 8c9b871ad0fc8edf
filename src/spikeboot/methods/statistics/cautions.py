"""What the data show of conditions in which a test or an interval is known to be unreliable."""

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.methods.statistics.binding import Bound
from spikeboot.methods.statistics.samples import Marks, columns

_FEWEST = {"mean": 8, "median": 8, "variance": 30, "sd": 30, "fano_factor": 30, "auroc": 10}
_FEWEST_OTHERWISE = 15
_FEWEST_CLUSTERS = 5
_FEWEST_BLOCKS = 20
_FEWEST_OFF_THE_FLOOR = 5
_FEWEST_BEYOND = 4
_FEWEST_TO_STUDENTISE = 15
_MOST_SKEW_OF_MEAN = 0.25
_MOST_SKEW_OF_DIFFERENCE = 0.25
_MOST_HIDDEN_KURTOSIS = 2.5
_NEAR_SIGNIFICANT_Z, _SURE_Z, _BEYOND_DOUBT_Z = 1.6, 2.0, 4.0
_UNBALANCED = 1.15
_MOST_CONFOUNDED = 0.1
_MOST_LOPSIDED = 0.25


def bootstrap_cautions(bound: Bound, independent: float, block_length: int) -> Marks:
    samples, family = bound.samples, bound.family
    arrays = [columns(array) for array in samples.arrays]
    single = not samples.clusters and block_length == 1
    fewest = min(independent, *(np.sum(~np.isnan(array), axis=0).min() for array in arrays))
    own: Marks = {}
    if family in ("median", "quantile"):
        # Ties can pin a quantile down, so limits that coincide are at fault only if nothing varies.
        own["no_variation"] = np.all([np.fmax.reduce(x) == np.fmin.reduce(x) for x in arrays], 0)
    return own | {
        "few_observations": single and fewest < _FEWEST.get(family, _FEWEST_OTHERWISE),
        "few_clusters": bool(samples.clusters) and independent < _FEWEST_CLUSTERS,
        "few_blocks": block_length > 1 and independent < _FEWEST_BLOCKS,
        "sparse": family in _FEWEST and np.any([_is_sparse(each) for each in arrays], axis=0),
        "skewed": family == "mean" and _misleading_skew(arrays),
        "heavy_tails": family in ("variance", "sd")
        and np.any([_lacks_its_tail(each) for each in arrays], axis=0),
        "extreme_quantile": bound.quantile is not None
        and independent * min(bound.quantile, 1 - bound.quantile) < _FEWEST_BEYOND,
    }


@np.errstate(invalid="ignore", divide="ignore")
def _column_means(values: Floats) -> Floats:
    if not np.isnan(sums := values.sum(axis=0)).any():
        return sums / len(values)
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


@np.errstate(invalid="ignore", divide="ignore")
def _relative_spread(values: Floats) -> Floats:
    return np.sqrt(_variances(values)) / _column_means(values)


def _hidden_skew(values: Floats) -> Floats:
    """Of the mean. A small sample often misses its long tail, but positive values with a wide
    spread must have one, and are taken to be as skewed as a gamma distribution with that spread."""
    skews, positive = np.zeros(values.shape[1:]), np.fmin.reduce(values) > 0
    if positive.any():
        skews = np.where(positive, 2 * _relative_spread(values), 0)
    return skews / len(values) ** 0.5


def is_skewed(values: Floats) -> Bools:
    """Whether the mean's own distribution is far from symmetric, in each column."""
    seen = np.abs(_standard_moment(values, 3)) / len(values) ** 0.5
    return np.fmax(seen, _hidden_skew(values)) > _MOST_SKEW_OF_MEAN


@np.errstate(invalid="ignore", divide="ignore")
def _misleading_skew(arrays: list[Floats]) -> Bools:
    """The bootstrap-t corrects for the skew that one sample shows. In a difference that skew is
    mostly chance, a burst that fell in one group, and the correction does harm."""
    # Values are signed where they are the differences of pairs.
    is_signed = np.fmin.reduce(arrays[0]) < 0 if len(arrays) == 1 else np.ones(1, dtype=bool)
    hidden = len(arrays) == 1 and _hidden_skew(arrays[0]) > _MOST_SKEW_OF_MEAN
    if not is_signed.any():
        return np.asarray(hidden)
    centred = [x - _column_means(x) for x in arrays]
    thirds = [_column_means(x * x * x) / len(x) ** 2 for x in centred]
    variance = sum(_column_means(x * x) / len(x) for x in centred)
    seen = np.abs(thirds[0] - sum(thirds[1:])) > _MOST_SKEW_OF_DIFFERENCE * variance**1.5
    return np.where(is_signed, seen, hidden)


def _lacks_its_tail(values: Floats) -> Bools:
    """Whether values that can't be negative have far less kurtosis than their spread implies."""
    implied = np.where(np.fmin.reduce(values) >= 0, 3 + 6 * _relative_spread(values) ** 2, 0)
    return implied > _MOST_HIDDEN_KURTOSIS * _standard_moment(values, 4)


def _is_sparse(values: Floats) -> Bools:
    """Whether a column rests on a few values among many at its floor, as low counts do."""
    above = np.sum(values > np.fmin.reduce(values), axis=0)
    return (above < _FEWEST_OFF_THE_FLOOR) & (2 * above < len(values))


@np.errstate(invalid="ignore", divide="ignore")
def unequal_variances(
    first: Floats, second: Floats, protected: bool, family: str = "mean"
) -> Bools:
    """Whether shuffling would understate the variance of the difference of two locations.

    A test that is `protected`, as a two-sided studentised one is, suffers only in small samples.
    """
    a, b = len(first), len(second)
    if min(a, b) < 2 or (protected and min(a, b) >= _FEWEST_TO_STUDENTISE):
        return np.zeros(1, dtype=bool)
    var_a, var_b = _variances(first) * a / (a - 1), _variances(second) * b / (b - 1)
    shuffled = var_a / b + var_b / a
    if family != "mean":
        # A quantile's error follows the density, which in a mixture is the narrower group's. So
        # groups of one size are no protection, as they are for a mean.
        density = (a / np.sqrt(var_a) + b / np.sqrt(var_b)) / (a + b)
        shuffled = (1 / a + 1 / b) / density**2
    true, gaps = var_a / a + var_b / b, (_column_means(first) - _column_means(second)) ** 2
    kurtosis = np.fmax(_standard_moment(first, 4), _standard_moment(second, 4))
    doubt = (kurtosis - 1) * (1 / a + 1 / b)
    surely = ~(np.log(var_a / var_b) ** 2 < _SURE_Z**2 * doubt)
    # The gap of the means says too little of a quantile's to clear it.
    bears = _could_decide(gaps / shuffled, gaps / true * (family == "mean"), surely)
    return bears & (true > _UNBALANCED * shuffled)


def _could_decide(assumed: Floats, robust: Floats, surely: Bools) -> Bools:
    """Whether a misjudged variance bears on a test, from its squared z with and without the error.

    Chance often makes variances look unequal, so that counts only for a result near significance.
    """
    return (surely | (assumed > _NEAR_SIGNIFICANT_Z**2)) & ~(robust > _BEYOND_DOUBT_Z**2)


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


def unequal_means(first: Floats, second: Floats) -> Bools:
    """Whether the groups lie so far apart that mixing them changes their spread."""
    gaps = _column_means(first) - _column_means(second)
    return gaps**2 > (_variances(first) + _variances(second)) / 4


@np.errstate(invalid="ignore", divide="ignore")
def noise_follows(predictors: Floats, responses: Floats) -> Bools:
    """Whether each response's noise is larger where the centred predictors are.

    Shuffling hides that. The responses are centred too.
    """
    n, x = len(predictors), predictors**2
    e = (responses - predictors @ np.linalg.lstsq(predictors, responses, rcond=None)[0]) ** 2
    together, apart = x.T @ e, np.outer(x.sum(axis=0), e.sum(axis=0)) / n
    surely = together - apart > _SURE_Z * np.sqrt(n * np.outer(x.var(axis=0), e.var(axis=0)))
    effects = (predictors.T @ responses) ** 2
    bears = _could_decide(effects / apart, effects / together, surely)
    return np.any(bears & (together > _UNBALANCED * apart), axis=0)
