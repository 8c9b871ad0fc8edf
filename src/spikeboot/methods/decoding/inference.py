"""A population's cross-validated score, its test, and both over time bins."""

from dataclasses import dataclass, field, replace
from math import nan
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.decoding.folds import usual_count
from spikeboot.methods.decoding.plan import Plan, plan_for
from spikeboot.methods.decoding.ridge import Readout, weights
from spikeboot.methods.decoding.targets import Classes, Target, target_of, wrapped
from spikeboot.methods.shared.estimates import Estimate
from spikeboot.methods.shared.shuffles import shuffle_test
from spikeboot.methods.shared.trial_counts import codes_by_appearance
from spikeboot.resampling.budget import Auto, Resamples, bounded_block, is_auto, most_resamples
from spikeboot.resampling.intervals import tail_levels
from spikeboot.resampling.nulls.choice import NullModelLike, as_null_model
from spikeboot.resampling.streams import Rng, Streams, as_streams

FEWEST_TRIALS = 8
MOST_AUTO_OVER_BINS = 10_000
_ROOM = 40_000_000
"""How many numbers the fits may keep between blocks of resamples."""


@dataclass(frozen=True)
class DecodingResult:
    """What doesn't apply, or couldn't be computed, is None or NaN."""

    statistic: str
    """`accuracy` or `r_squared`."""
    score: Estimate
    """Of the whole window, with its p-value, status and flags."""
    used: Bools = field(repr=False)
    """The trials that have a label, a fold and some response. Arrays of trials hold these alone."""
    chance: float = nan
    """The mean score under the null."""
    predictions: np.ndarray | None = field(default=None, repr=False)
    folds: np.ndarray | None = field(default=None, repr=False)
    """Each trial's: as they were given, or else counted from 0."""
    classes: np.ndarray | None = None
    confusion: Ints | None = field(default=None, repr=False)
    """Counts of trials, as [true class, predicted class]."""
    mean_error: float = nan
    """For angles, in their units."""
    weights: Floats | None = field(default=None, repr=False)
    """The size of each unit's weights in a fit to all the trials, as a share of the largest."""
    bins: tuple[Estimate, ...] = field(default=(), repr=False)
    """Each bin's score. Its p and its null are those of the highest score in any bin."""
    threshold: float = nan
    """The score that the best bin passes by chance, 1 - `confidence_level` of the time."""


def decoding(
    responses: ArrayLike,
    labels: ArrayLike,
    *,
    folds: int | ArrayLike | None = None,
    penalty: float | None = None,
    balanced: bool | None = None,
    continuous: bool | None = None,
    period: float | None = None,
    null_model: NullModelLike = "auto",
    times: ArrayLike | None = None,
    confidence_level: float = 0.95,
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> DecodingResult:
    """`responses` are (units, trials) or (units, trials, bins), with NaN where one is missing.

    `folds` is a count, or each trial's fold. `penalty` is scikit-learn's `alpha` for standardised
    responses, and by default the number of units that vary in the training trials.
    """
    binned, given = _checked(responses, labels, penalty=penalty, period=period)
    whole, n, streams = binned.sum(axis=0), len(given), as_streams(rng)
    alpha, null = 2 * tail_levels(confidence_level)[0], as_null_model(null_model, times, n)
    used = (codes_by_appearance(given) >= 0) & ~np.isnan(whole).all(axis=1)
    split, used = _folds(folds, used)
    given, whole, null = wrapped(given[used], period), whole[used], null.take(used)
    target = target_of(given, continuous, period)
    if balanced is not None and not isinstance(target, Classes):
        raise InputError("balanced: it is for classes, and the label is continuous. Remove it.")
    statistic = "accuracy" if isinstance(target, Classes) else "r_squared"
    if (status := _status(target, whole)) != "ok":
        return DecodingResult(statistic, Estimate(status=status), used)
    if null.labellings is not None:
        null = replace(null, labellings=wrapped(null.labellings, period))
    plan = plan_for(target, null, split, balanced, streams)
    if plan.status != "ok":
        return DecodingResult(statistic, Estimate(status=plan.status), used)

    (score,), predicted = _tested(plan, whole[None], penalty, n_resamples, streams)
    sizes = np.linalg.norm(weights(whole, target.design, penalty), axis=1)
    result = DecodingResult(
        statistic,
        score,
        used,
        chance=float(np.nanmean(_null_of(score))),
        predictions=target.readable(predicted),
        folds=plan.folds if isinstance(split, int) else np.asarray(folds)[used],
        weights=sizes / (sizes.max() or 1),
    )
    if isinstance(target, Classes):
        confusion = np.zeros((len(target.names),) * 2, int)
        np.add.at(confusion, (target.labels, predicted), 1)
        result = replace(result, classes=target.names, confusion=confusion)
    if period is not None:
        errors = (target.readable(predicted) - given + period / 2) % period - period / 2
        result = replace(result, mean_error=float(np.abs(errors).mean()))
    if len(binned) == 1:
        return result
    if is_auto(n_resamples):
        n_resamples = Auto(min(most_resamples(n_resamples), MOST_AUTO_OVER_BINS))
    bins = _tested(plan, binned[:, used], penalty, n_resamples, streams.child("bins"))[0]
    highest = max((_null_of(one) for one in bins), key=len)
    threshold = float(np.nanquantile(highest, 1 - alpha, method="higher"))
    return replace(result, bins=tuple(bins), threshold=threshold)


def _null_of(score: Estimate) -> Floats:
    return np.asarray(score.null_distribution)


def _checked(
    responses: ArrayLike, labels: ArrayLike, **positive: float | None
) -> tuple[Floats, np.ndarray]:
    """The responses as (bins, trials, units), and the labels."""
    for key, value in positive.items():
        if value is not None and not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise InputError(f"{key} is {value!r}. Give a number above 0.")
    try:
        values = np.asarray(responses, dtype=float)
    except (TypeError, ValueError):
        raise InputError("responses: give an array of numbers, with NaN for any missing.") from None
    given = np.asarray(labels)
    if given.dtype.kind in "US":  # which would have made a missing label the text 'nan'
        given = np.asarray(labels, dtype=object)
    if values.ndim not in (2, 3) or given.shape != values.shape[1:2] or 0 in values.shape[2:]:
        raise InputError(
            f"responses have shape {values.shape}, and labels {given.shape}. Give (units, trials) "
            "or (units, trials, bins), and a label a trial. Transpose scikit-learn's X."
        )
    if np.isinf(values).any():
        raise InputError("responses: one is infinite. Give a finite number, or NaN if missing.")
    return np.atleast_3d(values).T, given


def _folds(folds: int | ArrayLike | None, used: Bools) -> tuple[int | Ints, Bools]:
    """A count or codes, and the trials that are still of use."""
    if folds is None:
        return usual_count(int(used.sum())), used
    if isinstance(folds, Integral) and int(folds) >= 2:
        return min(int(folds), int(used.sum())), used
    if np.shape(folds) != used.shape:
        raise InputError(f"folds: give a count of 2 or more, or a fold for all {len(used)} trials.")
    codes = codes_by_appearance(folds)
    used = used & (codes >= 0)
    codes = np.unique(codes[used], return_inverse=True)[1]
    if len(codes) >= FEWEST_TRIALS and not codes.any():
        raise InputError("folds: the analysed trials are all in one fold. Give them two or more.")
    return codes, used


def _status(target: Target, responses: Floats) -> str:
    if len(responses) < FEWEST_TRIALS:
        return "too_few_trials"
    if np.all(target.labels == target.labels[0]):
        return "one_label"
    varies = np.fmax.reduce(responses) > np.fmin.reduce(responses)
    return "ok" if varies.any() else "no_unit_varies"


def _tested(
    plan: Plan, binned: Floats, penalty: float | None, n_resamples: Resamples, streams: Streams
) -> tuple[list[Estimate], np.ndarray]:
    """Each bin's score against the highest of each relabelling, and the first bin's predictions."""
    target, folds, actual = plan.target, plan.folds, plan.target.labels[None]
    balanced = isinstance(target, Classes) and target.balanced
    readouts = [
        Readout(responses, folds, penalty, balanced=balanced, room=_ROOM // len(binned))
        for responses in binned
    ]
    handicap = target.handicap(actual, folds)

    def highest(arrangements: np.ndarray, _: Ints) -> Floats:
        rows: np.ndarray = plan.labels_of(arrangements)
        scores = [target.score(target.predict(one, rows), rows, folds) for one in readouts]
        best = np.max(scores, axis=0) + (target.handicap(rows, folds) - handicap)
        return np.tile(best, (1, len(binned), 1))

    predicted = [target.predict(one, actual) for one in readouts]
    (scores,) = shuffle_test(
        highest,
        plan.arrangements,
        actual,
        observed=np.array([target.score(one, actual, folds) for one in predicted]).T,
        scale=np.full((1, 1), 100.0),
        block_size=bounded_block(2 * target.design.size),
        null_model=plan.null_model,
        n_resamples=n_resamples,
        streams=streams,
    )
    return [replace(score, flags=plan.flags) for score in scores], predicted[0][0]
