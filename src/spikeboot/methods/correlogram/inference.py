"""The correlogram of two spike trains, with its test."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.methods.correlogram.cautions import cautions
from spikeboot.methods.correlogram.connection import Connections, connections
from spikeboot.methods.correlogram.curves import Baseline, Bins, jitter_baseline, lag_counts
from spikeboot.methods.shared.lag_scales import Scales
from spikeboot.resampling.nulls.interval_jitter import Jittered, jittered


@dataclass(frozen=True)
class CorrelogramResult:
    estimate: float
    """Extra spikes of the target in the effect window, for each spike of the reference."""
    se: float
    ci_low: float
    ci_high: float
    p: float
    """Two-sided and exact. It stops at the smallest float, where `log10_p` goes on."""
    log10_p: float
    count: float
    """The target's spikes in an effect window."""
    expected: float
    """Their mean number under interval jitter."""
    n: int
    null_model: str | None
    status: str
    flags: tuple[str, ...]
    lags: Floats = field(repr=False)
    counts: Floats = field(repr=False)
    baseline: Baseline = field(repr=False)


def correlogram(
    reference: ArrayLike,
    target: ArrayLike,
    *,
    effect_window: tuple[float, float] | None = None,
    jitter: float | None = None,
    lags: tuple[float, float] | float | None = None,
    bin_width: float | None = None,
    observed: ArrayLike | None = None,
    null_model: Literal["auto", "jitter"] = "auto",
    confidence_level: float = 0.95,
) -> CorrelogramResult:
    """Does `target` fire more, or less, just after `reference` than slower changes explain?

    Both are spike times in seconds. `observed` lists the (start, stop) stretches in which both
    were recorded, if that wasn't throughout. The other options are those of the analysis.
    """
    if null_model not in ("auto", "jitter"):
        raise InputError(f"null_model is '{null_model}'. Give 'auto' or 'jitter'.")
    if not 0 < confidence_level < 1:
        raise InputError(f"confidence_level is {confidence_level}. Give a share, such as 0.95.")
    scales, stretches = Scales.of(effect_window, jitter, lags, bin_width), _stretches(observed)
    careful = null_model == "auto"
    first = jittered(
        _times(reference, "reference", stretches), stretches, scales.jitter, careful=careful
    )
    second = jittered(
        _times(target, "target", stretches), stretches, scales.jitter, careful=careful
    )
    found = connections(
        first, [second], scales.effect_window, confidence_level=confidence_level, guard=careful
    )
    bins = Bins.over(scales.lags, bin_width, second)
    numbers = ("estimate", "se", "ci_low", "ci_high", "p", "log10_p", "count", "expected", "n")
    return CorrelogramResult(
        **{name: getattr(found, name).item() for name in numbers},
        null_model=found.null_model[0],
        status=found.status[0],
        flags=flags_of(first, [second], found, scales.effect_window, 1 - confidence_level)[0],
        lags=bins.centres,
        counts=lag_counts(first.times, second, bins),
        baseline=jitter_baseline(first.times, second, bins, confidence_level),
    )


def flags_of(
    reference: Jittered,
    targets: list[Jittered],
    found: Connections,
    effect_window: tuple[float, float],
    alpha: float,
    same_electrode: list[bool] | None = None,
) -> list[tuple[str, ...]]:
    """Only a pair that shows something is looked at."""
    flags: list[tuple[str, ...]] = [()] * len(targets)
    guarded = np.array([null == "guarded_jitter" for null in found.null_model])
    significant = found.p <= alpha
    for row in np.flatnonzero(significant | guarded):
        flags[row] = cautions(
            reference,
            targets[row],
            effect_window,
            extra=float(found.estimate[row] * found.n[row]),
            significant=significant[row],
            same_electrode=bool(same_electrode and same_electrode[row]),
        )
    return flags


def _stretches(observed: ArrayLike | None) -> Floats:
    pairs = np.array([(-np.inf, np.inf)] if observed is None else observed, dtype=float, ndmin=2)
    if pairs.shape[1:] != (2,) or not np.all(pairs.ravel()[1:] >= pairs.ravel()[:-1]):
        raise InputError("observed: give (start, stop) pairs, in order, that don't overlap.")
    return pairs


def _times(given: ArrayLike, name: str, stretches: Floats) -> Floats:
    """Sorted, each once, and only those that were observed."""
    times = np.asarray(given, dtype=float)
    if times.ndim != 1 or not np.isfinite(times).all():
        raise InputError(f"{name}: give one list of spike times in seconds, with no NaN.")
    if not np.all(times[1:] > times[:-1]):
        times = np.unique(times)
    bounds = times.searchsorted(stretches)
    return np.concatenate([times[:0], *(times[first:end] for first, end in bounds)])
