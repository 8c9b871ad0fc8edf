"""A test's result in each window, and the rule that combines projections."""

from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.resampling.evidence import TailCounts
from spikeboot.resampling.pvalues import PValues


@dataclass(frozen=True)
class WindowTests:
    """One calibration of one effect. Each field but `flags` has an entry a window."""

    p: Floats
    n_resamples: Ints | None = None
    evidence: tuple[TailCounts | None, ...] | None = None
    flags: tuple[str, ...] = ()


def window_tests(tested: PValues, flags: tuple[str, ...] = ()) -> tuple[WindowTests, ...]:
    """One for each statistic of a resampling test whose items are the windows."""
    windows, statistics = map(range, tested.p.shape)
    return tuple(
        WindowTests(
            tested.p[:, statistic],
            tested.n_resamples[:, statistic],
            tuple(tested.evidence(window, statistic) for window in windows),
            flags,
        )
        for statistic in statistics
    )


def combine_projections(p: Floats) -> tuple[Floats, Ints, Floats]:
    """min(s p_(i) / i) over the last axis, with the projection that attains it and its s / i."""
    order = np.argsort(p, axis=-1)
    factors = p.shape[-1] / np.arange(1, p.shape[-1] + 1)
    scaled = np.take_along_axis(p, order, axis=-1) * factors
    rank = np.nan_to_num(scaled, nan=np.inf).argmin(axis=-1, keepdims=True)
    combined, deciding = (np.take_along_axis(a, rank, axis=-1)[..., 0] for a in (scaled, order))
    return np.minimum(combined, 1.0), deciding, factors[rank[..., 0]]


def larger_p(first: WindowTests, second: WindowTests) -> WindowTests:
    """A test that rejects only where two resampling tests both do, and is valid if either is."""
    assert first.n_resamples is not None and second.n_resamples is not None
    assert first.evidence is not None and second.evidence is not None
    decides = first.p >= second.p
    choices = zip(decides, first.evidence, second.evidence, strict=True)
    return WindowTests(
        np.maximum(first.p, second.p),
        np.where(decides, first.n_resamples, second.n_resamples),
        tuple(one if chosen else other for chosen, one, other in choices),
        first.flags + second.flags,
    )
