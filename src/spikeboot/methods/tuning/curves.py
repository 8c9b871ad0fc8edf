"""Mean responses by direction."""

from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.methods.shared.trial_counts import Design
from spikeboot.resampling.intervals import student_multiplier
from spikeboot.resampling.nulls.drift import Drift


@dataclass(frozen=True)
class TuningCurve:
    """Directions ascend. Limits are Student's, and NaN where a direction's trials don't vary."""

    directions: Floats
    mean: Floats
    ci_low: Floats
    ci_high: Floats


def tuning_curves(
    design: Design, angles: Floats, confidence_level: float, drift: Drift | None = None
) -> list[TuningCurve]:
    df, order = np.maximum(design.counts - 1, 1), np.argsort(angles)
    se = np.sqrt(design.sums(design.residuals**2) / (df * design.counts))
    varies = se > 1e-12 * np.abs(design.means)
    if drift is not None:
        se, df = (
            se * np.sqrt(np.maximum(drift.factor, 1))[:, None],
            np.minimum(df, drift.df[:, None]),
        )
    reach = np.where(varies, student_multiplier(confidence_level, df) * se, np.nan)
    low = design.means - reach
    low = np.where(design.values.min(axis=1, keepdims=True) >= 0, np.maximum(low, 0), low)
    columns = (column[:, order] for column in (design.means, low, design.means + reach))
    return [TuningCurve(angles[order], *unit) for unit in zip(*columns, strict=True)]
