"""Whether a unit's tuning differs between two conditions (section 4.3)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.shared.estimates import Estimate, raised
from spikeboot.methods.shared.trial_counts import (
    Design,
    as_responses,
    by_design,
    codes_by_appearance,
    response_statuses,
    screened,
)
from spikeboot.methods.tuning.bootstrap import ResultantBootstrap, Scheme, require_scheme
from spikeboot.methods.tuning.circle import (
    LEAST_DIRECTIONS,
    Circle,
    Resultants,
    defined,
    direction_codes,
)
from spikeboot.methods.tuning.curves import TuningCurve, tuning_curves
from spikeboot.methods.tuning.equality import likelihood_ratio, permutation_tests
from spikeboot.methods.tuning.limits import shift_limits, tuning_limits
from spikeboot.resampling.budget import Resamples
from spikeboot.resampling.streams import Rng, Streams, as_streams


@dataclass(frozen=True)
class ConditionTuning:
    n: int
    curve: TuningCurve | None
    preferred_direction: Estimate
    concentration: Estimate


@dataclass(frozen=True)
class ComparisonResult:
    """The three permutation tests all test that the two conditions' distributions are equal."""

    first: ConditionTuning
    second: ConditionTuning
    resultant_distance: Estimate
    direction_difference: Estimate
    concentration_difference: Estimate
    direction_shift: Estimate
    """First minus second. Its limits are not wrapped, and its draws are deviations from it."""
    likelihood_ratio: Estimate


def tuning_comparison(
    responses: ArrayLike,
    directions: ArrayLike,
    conditions: ArrayLike,
    *,
    levels: tuple[Any, Any],
    period: float = 360,
    scheme: Scheme = "within_direction",
    widen: bool = True,
    confidence_level: float = 0.95,
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> list[ComparisonResult]:
    """A result for each row of `responses`, (units, trials), in which NaN is a missing trial.

    Only trials whose condition is one of the two `levels` are used, in directions that have both.
    """
    require_scheme(scheme)
    values = as_responses(responses, directions=directions, conditions=conditions)
    first, second = _members(conditions, levels)
    (codes, angles), streams = direction_codes(directions, period, first | second), as_streams(rng)

    def usable(design: Design) -> list[ComparisonResult]:
        circle = Circle(angles[design.cells[::2] // 2], period)
        one, two = (
            ResultantBootstrap(Resultants(part, circle), scheme, widen, confidence_level)
            for part in _conditions(design)
        )
        return _compare(design, one, two, n_resamples, streams)

    def screen(whole: Design) -> list[ComparisonResult]:
        design = whole.of_cells(np.isin(whole.cells ^ 1, whole.cells))
        statuses = response_statuses(design, 2 * LEAST_DIRECTIONS, "too_few_directions")
        if len(whole.cells) and not len(design.cells):
            one_sided = len(np.unique(whole.cells % 2)) == 1
            statuses = ["missing_condition" if one_sided else "too_few_directions"] * len(statuses)
        results = screened(design, statuses, usable, lambda status: _refused(design, status))
        flags = raised(directions_dropped=len(design.cells) < len(whole.cells))
        return [_flagged(result, flags) for result in results]

    cells: Ints = np.where(codes < 0, -1, 2 * codes + second)
    return by_design(values, cells, screen)


def _members(conditions: ArrayLike, levels: tuple[Any, Any]) -> tuple[Bools, Bools]:
    if len(levels) != 2 or levels[0] == levels[1]:
        raise InputError(f"levels is {levels!r}. Give two different conditions.")
    codes = codes_by_appearance(np.append(np.array(levels, object), np.asarray(conditions, object)))
    return codes[2:] == 0, codes[2:] == 1


def _conditions(design: Design) -> list[Design]:
    return [design.of_cells(design.cells % 2 == condition) for condition in (0, 1)]


def _refused(design: Design, status: str) -> ComparisonResult:
    nothing = Estimate(status=status)
    one, two = (ConditionTuning(len(d.labels), None, nothing, nothing) for d in _conditions(design))
    return ComparisonResult(one, two, nothing, nothing, nothing, nothing, nothing)


def _flagged(result: ComparisonResult, flags: tuple[str, ...]) -> ComparisonResult:
    changed: dict[str, Any] = {
        name: replace(value, flags=value.flags + flags)
        for name, value in vars(result).items()
        if flags and isinstance(value, Estimate)
    }
    return replace(result, **changed)


def _compare(
    design: Design,
    one: ResultantBootstrap,
    two: ResultantBootstrap,
    n_resamples: Resamples,
    streams: Streams,
) -> list[ComparisonResult]:
    circle = one.observed.circle
    curves: Floats = np.stack([one.observed.design.means, two.observed.design.means], axis=1)
    results = []
    for first, second, tests, shift, ratio, lowest in zip(
        _condition_tuning(one, n_resamples, streams.child("first")),
        _condition_tuning(two, n_resamples, streams.child("second")),
        permutation_tests(design, circle, n_resamples, streams.child("shuffle")),
        shift_limits(one, two, n_resamples, streams.child("shift")),
        likelihood_ratio(curves, np.array([design.counts[::2].sum(), design.counts[1::2].sum()])),
        curves.min(axis=(1, 2)),
        strict=True,
    ):
        distance, angle, length = tests
        result = ComparisonResult(first, second, distance, angle, length, shift, ratio)
        flags = raised(uneven_directions=not circle.even, negative_responses=lowest < 0)
        results.append(_flagged(result, flags))
    return results


def _condition_tuning(
    bootstrap: ResultantBootstrap, n_resamples: Resamples, streams: Streams
) -> list[ConditionTuning]:
    design, angles = bootstrap.observed.design, bootstrap.observed.circle.angles
    curves = tuning_curves(design, angles, bootstrap.confidence_level)
    limits = tuning_limits(bootstrap, n_resamples, streams)
    return [
        ConditionTuning(len(design.labels), curve, defined(direction), defined(concentration))
        for curve, (direction, concentration) in zip(curves, limits, strict=True)
    ]
