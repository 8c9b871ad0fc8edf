"""The curves of a point-process model's goodness of fit."""

from collections.abc import Iterable
from typing import Unpack

import numpy as np

from spikeboot.analyses.core.results import Labels, Results
from spikeboot.methods.point_process.checks import FitCheck, ks_bound
from spikeboot.resampling.intervals import normal_multiplier

_MOST_POINTS = 200


def add_fit_curves(
    results: Results,
    check: FitCheck,
    confidence_level: float,
    flags: Iterable[str] = (),
    **labels: Unpack[Labels],
) -> None:
    """The curves `ks` and `autocorrelation`. Their limits are those of a true model."""
    if check.ks.status != "ok":
        for curve in ("ks", "autocorrelation"):
            results.add_curve(curve, status=check.ks.status, **labels)
        return
    n = len(check.rescaled)
    ranks = np.linspace(0, n - 1, min(n, _MOST_POINTS)).round().astype(int)
    expected, bound = (ranks + 0.5) / n, ks_bound(n, confidence_level)
    results.add_curve(
        "ks",
        x=expected,
        estimate=np.sort(check.rescaled)[ranks],
        band_low=expected - bound,
        band_high=expected + bound,
        flags=flags,
        **labels,
    )
    reach = normal_multiplier(confidence_level) / np.sqrt(n)
    results.add_curve(
        "autocorrelation",
        x=np.arange(1, len(check.correlations) + 1),
        estimate=check.correlations,
        ci_low=-reach,
        ci_high=reach,
        flags=flags,
        **labels,
    )
