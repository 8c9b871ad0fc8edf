"""One pair's curves: the SpTA, its baselines, the scan and the diagnostics."""

import numpy as np

from spikeboot.analyses.core.results import Labels, Results
from spikeboot.arrays import Floats
from spikeboot.methods.postspike.detection import PostspikeResult
from spikeboot.methods.postspike.diagnostics import Diagnostics
from spikeboot.resampling.evidence import NormalLimits
from spikeboot.resampling.intervals import normal_multiplier


def add_curves(results: Results, result: PostspikeResult, labels: Labels) -> None:
    average, band, scan = result.average, result.band, result.scan
    if average is None or band is None:
        for name in ("spta", "baseline"):
            results.add_curve(name, status=result.tests["ssa"].status, **labels)
        return
    lags, limits = average.lags, average.limits
    multiplier = normal_multiplier(average.confidence_level)
    results.add_curve("spta", x=lags, estimate=average.spta, flags=result.flags, **labels)
    results.add_curve(
        "baseline",
        x=lags,
        estimate=average.baseline,
        ci_low=limits[:, 0],
        ci_high=limits[:, 1],
        band_low=band[:, 0],
        band_high=band[:, 1],
        flags=[*result.flags, *result.band_flags],
        evidence=lambda point: NormalLimits(average.jittered[point], multiplier),
        **labels,
    )
    for name, baseline in result.baselines.items():
        results.add_curve(f"baseline_{name}", x=lags, estimate=baseline, **labels)
    if scan.windows is not None and scan.t is not None:
        centres, widths = scan.windows.T
        for width in np.unique(widths):
            own, term = widths == width, _with_term(labels, width)
            results.add_curve("scan", x=centres[own], estimate=scan.t[own], **term)
    if result.diagnostics:
        _add_diagnostics(results, result.diagnostics, lags, labels)


def _with_term(labels: Labels, seconds: float) -> Labels:
    return labels | Labels(term=f"{1000 * seconds:.4g} ms")


def _add_diagnostics(results: Results, found: Diagnostics, lags: Floats, labels: Labels) -> None:
    curves = {
        "block_variance": (found.block_sizes, found.block_variances),
        "autocorrelation": (np.arange(len(found.autocorrelations)), found.autocorrelations),
        "adjustment": (found.jitters, found.adjustments),
        "spta_shuffled": (lags, found.shuffled_spta),
    }
    for name, (x, estimate) in curves.items():
        results.add_curve(name, x=x, estimate=estimate, **labels)
    for sd, baseline in zip(found.jitters[1:], found.jittered_baselines[1:], strict=True):
        results.add_curve("spta_jittered", x=lags, estimate=baseline, **_with_term(labels, sd))
