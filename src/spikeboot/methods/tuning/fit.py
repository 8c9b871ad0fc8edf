"""Each unit's tuning curve, resultant, limits and tests."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.shared.estimates import Estimate, raised, with_test
from spikeboot.methods.shared.ranks import kruskal_wallis
from spikeboot.methods.shared.shuffles import shuffle_test
from spikeboot.methods.shared.trial_counts import (
    Design,
    as_responses,
    by_design,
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
from spikeboot.methods.tuning.limits import tuning_limits
from spikeboot.methods.tuning.von_mises import VonMises, fit_von_mises
from spikeboot.resampling.budget import Resamples
from spikeboot.resampling.nulls.arrangements import Labellings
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
    confidence_level: float = 0.95,
    n_resamples: Resamples = "auto",
    rng: Rng = None,
) -> list[TuningResult]:
    """A result for each row of `responses`, (units, trials), in which NaN is a missing trial.

    `directions` are degrees; a `period` of 180 makes them orientations. The paper's procedure is
    `scheme="rows", widen=False`.
    """
    require_scheme(scheme)
    values, streams = as_responses(responses, directions=directions), as_streams(rng)
    codes, angles = direction_codes(directions, period)

    def usable(design: Design) -> list[TuningResult]:
        observed = Resultants(design, Circle(angles[design.cells], period))
        bootstrap = ResultantBootstrap(observed, scheme, widen, confidence_level)
        return _analyse(bootstrap, n_resamples, streams)

    def screen(design: Design) -> list[TuningResult]:
        def refuse(status: str) -> TuningResult:
            nothing, von_mises = Estimate(status=status), VonMises.refused(status)
            return TuningResult(len(design.labels), None, nothing, nothing, nothing, von_mises)

        statuses = response_statuses(design, LEAST_DIRECTIONS, "too_few_directions")
        return screened(design, statuses, usable, refuse)

    return by_design(values, codes, screen)


def _analyse(
    bootstrap: ResultantBootstrap, n_resamples: Resamples, streams: Streams
) -> list[TuningResult]:
    observed, confidence = bootstrap.observed, bootstrap.confidence_level
    design, results = observed.design, []
    for limits, test, curve, h, p, von_mises, lowest in zip(
        tuning_limits(bootstrap, n_resamples, streams.child("bootstrap")),
        tuning_test(observed, n_resamples, streams.child("shuffle")),
        tuning_curves(design, observed.circle.angles, confidence),
        *kruskal_wallis(design),
        fit_von_mises(observed, confidence),
        design.means.min(axis=1),
        strict=True,
    ):
        flags = raised(
            uneven_directions=not observed.circle.even,
            negative_responses=lowest < 0,
        )
        untuned = raised(untuned=test.p > 1 - confidence + 1e-12)
        direction = defined(replace(limits[0], flags=limits[0].flags + untuned + flags))
        # Without a positive mean there is no concentration, but the test still stands.
        length = Estimate() if np.isnan(limits[1].estimate) else limits[1]
        if untuned and bootstrap.widen and length.ci_low > 0:
            length = replace(length, ci_low=0.0)
        concentration = with_test(length, test, flags)
        ranked = Estimate(float(h), p=float(p))
        results.append(
            TuningResult(len(design.labels), curve, direction, concentration, ranked, von_mises)
        )
    return results


def tuning_test(observed: Resultants, n_resamples: Resamples, streams: Streams) -> list[Estimate]:
    """Shuffle directions over trials. The statistic is the resultant before it is normalised."""
    design = observed.design
    centred = design.values - design.values.mean(axis=1, keepdims=True)
    to_x, to_y = observed.circle.basis[:2] / design.counts

    def squared_length(labels: Ints, items: Ints) -> Floats:
        values = centred[items]
        x, y = values @ to_x.take(labels).T, values @ to_y.take(labels).T
        return np.add(np.square(x, out=x), np.square(y, out=y), out=x)[:, None]

    scale = np.abs(centred).max(axis=1, keepdims=True) * np.abs(design.values).max(axis=1)[:, None]
    tests = shuffle_test(
        squared_length,
        Labellings(design.labels),
        design.labels,
        scale=scale,
        keep_null=False,
        n_resamples=n_resamples,
        streams=streams,
    )
    return [test for (test,) in tests]
