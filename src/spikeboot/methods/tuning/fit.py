"""Each unit's tuning curve, resultant, limits and tests."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.shared.estimates import Estimate, raised, with_test
from spikeboot.methods.shared.ranks import kruskal_wallis
from spikeboot.methods.shared.shuffles import shuffle_test
from spikeboot.methods.shared.trial_counts import (
    Design,
    as_responses,
    by_design,
    finite_or_missing,
    response_statuses,
    screened,
    settled_null,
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
from spikeboot.methods.tuning.drifting import resultant_drift
from spikeboot.methods.tuning.limits import tuning_limits
from spikeboot.methods.tuning.von_mises import VonMises, fit_von_mises
from spikeboot.resampling.budget import Resamples
from spikeboot.resampling.nulls.arrangements import Labellings
from spikeboot.resampling.nulls.choice import NullModel, NullModelLike, as_null_model
from spikeboot.resampling.nulls.drift import Drift
from spikeboot.resampling.streams import Rng, Streams, as_streams


@dataclass(frozen=True)
class TuningResult:
    n: int
    """The unit's trials."""
    curve: TuningCurve | None
    preferred_direction: Estimate
    """Its interval runs anticlockwise, and its bootstrap draws are deviations from it."""
    concentration: Estimate
    """Its p-value is the test of tuning."""
    kruskal_wallis: Estimate
    von_mises: VonMises


def tuning(
    responses: ArrayLike,
    directions: ArrayLike,
    *,
    period: float = 360,
    scheme: Scheme = "within_direction",
    widen: bool = True,
    null_model: NullModelLike = "auto",
    times: ArrayLike | None = None,
    confidence_level: float = 0.95,
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> list[TuningResult]:
    """A result for each row of `responses`, (units, trials), in which NaN is a missing trial.

    `directions` are degrees; a `period` of 180 makes them orientations. The paper's procedure is
    `scheme="rows", widen=False, null_model="shuffle"`. Give the trials' `times`, so that directions
    in blocks can be told from a list that was sorted.
    """
    require_scheme(scheme)
    values, streams = as_responses(responses, directions=directions), as_streams(rng)
    codes, angles = direction_codes(directions, period)
    null = as_null_model(null_model, times, len(codes))
    null = settled_null(null, Circle(angles, period).harmonics.T[codes[codes >= 0]], codes >= 0)

    def usable(design: Design) -> list[TuningResult]:
        observed = Resultants(design, Circle(angles[design.cells], period))
        bootstrap = ResultantBootstrap(observed, scheme, widen, confidence_level)
        return _analyse(bootstrap, design.of_trials(null), n_resamples, streams)

    def screen(design: Design) -> list[TuningResult]:
        def refuse(status: str) -> TuningResult:
            nothing, von_mises = Estimate(status=status), VonMises.refused(status)
            return TuningResult(len(design.labels), None, nothing, nothing, nothing, von_mises)

        statuses = response_statuses(design, LEAST_DIRECTIONS, "too_few_directions")
        return screened(design, statuses, usable, refuse)

    return by_design(values, codes, screen, ordered=null.name != "shuffle")


def _analyse(
    bootstrap: ResultantBootstrap, null: NullModel, n_resamples: Resamples, streams: Streams
) -> list[TuningResult]:
    observed, confidence = bootstrap.observed, bootstrap.confidence_level
    design, results, drift = observed.design, [], None
    if null.name != "shuffle":
        drift, of_redraws = resultant_drift(observed, null.times)
        bootstrap = replace(bootstrap, drift=of_redraws)
    ignored = null.flags or raised(drift_ignored=drift is not None)
    for limits, test, curve, h, p, von_mises, lowest, unsteady in zip(
        tuning_limits(bootstrap, n_resamples, streams.child("bootstrap")),
        _test(observed, null, drift, n_resamples, streams.child("shuffle")),
        tuning_curves(design, observed.circle.angles, confidence, bootstrap.drift),
        *kruskal_wallis(design),
        fit_von_mises(observed, confidence),
        design.means.min(axis=1),
        np.zeros(len(design.values), bool) if drift is None else drift.unsteady,
        strict=True,
    ):
        flags = null.flags + raised(
            uneven_directions=not observed.circle.even,
            negative_responses=lowest < 0,
            unsteady_response=unsteady,
        )
        untuned = raised(untuned=test.p > 1 - confidence + 1e-12)
        direction = defined(replace(limits[0], flags=limits[0].flags + untuned + flags))
        # Without a positive mean there is no concentration, but the test still stands.
        length = Estimate() if np.isnan(limits[1].estimate) else limits[1]
        if untuned and bootstrap.widen and length.ci_low > 0:
            length = replace(length, ci_low=0.0)
        concentration = with_test(length, test, flags)
        ranked = Estimate(float(h), p=float(p), flags=ignored, null_model="parametric")
        others = ranked, von_mises.flagged(ignored)
        results.append(TuningResult(len(design.labels), curve, direction, concentration, *others))
    return results


def _test(
    observed: Resultants,
    null: NullModel,
    drift: Drift | None,
    n_resamples: Resamples,
    streams: Streams,
) -> list[Estimate]:
    """Move directions over trials. The statistic is the resultant before it is normalised."""
    design, circle = observed.design, observed.circle
    centred = design.values - design.values.mean(axis=1, keepdims=True)
    to_x, to_y = circle.basis[:2] / design.counts
    actual = design.labels if null.labellings is None else circle.angles[design.labels]

    def weights(labels: np.ndarray) -> tuple[Floats, Floats]:
        if null.labellings is None:
            return to_x.take(labels), to_y.take(labels)
        # Another labelling may have other directions, or more trials of some.
        x, y = Circle(labels, circle.period).harmonics / len(actual)
        return x, y

    def squared_length(labels: np.ndarray, items: Ints) -> Floats:
        x, y = (centred[items] @ axis.T for axis in weights(labels))
        return np.add(np.square(x, out=x), np.square(y, out=y), out=x)[:, None]

    if null.labellings is not None:
        fault = "null_model: each labelling must give every analysed trial a direction in degrees."
        if np.isnan(finite_or_missing(null.labellings, fault)).any():
            raise InputError(fault)
    shuffles = null.name in ("shuffle", "drift")
    scale = np.abs(centred).max(axis=1, keepdims=True) * np.abs(design.values).max(axis=1)[:, None]
    tests = shuffle_test(
        squared_length,
        Labellings(actual.astype(np.intp)) if shuffles else null.relabellings(actual),
        actual,
        scale=scale,
        keep_null=False,
        null_model=null.name,
        widen=partial(drift.widen, squared=True) if drift and shuffles else None,
        n_resamples=n_resamples,
        streams=streams,
    )
    return [test for (test,) in tests]
