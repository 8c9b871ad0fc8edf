"""One unit against one channel: what the tests, baselines and measures share."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.postspike import baselines
from spikeboot.methods.postspike.baselines import Interior
from spikeboot.methods.postspike.contrast_tests import MeanContrasts
from spikeboot.methods.postspike.overlap import Overlap
from spikeboot.methods.postspike.signal import RectifiedSignal, Window
from spikeboot.methods.postspike.triggers import Placement, Selection, Triggers
from spikeboot.resampling.nulls.jitter import gaussian_shifts

Detrend = Literal["jitter", "linear", "increment_shifted", "none"]
_BOOTSTRAP_BLOCKS = 60
_PROBED_LAGS, _PROBED_SPIKES, _PROBED_RUN = 8, 4000, 500
"""Runs of so many spikes give the inflation by bursts to a few percent."""


def effect_edges(signal: RectifiedSignal, effect_window: Window) -> Ints:
    edges = signal.contrast_edges(effect_window)
    if np.any(np.diff(edges) < 1):
        raise InputError(
            f"effect_window {list(effect_window)} holds no sample at {signal.rate:g} Hz. "
            "Widen it, or check the EMG's rate."
        )
    return edges


@dataclass(frozen=True)
class Pair:
    """The spikes that fit one set of windows, and the SpTA's `span` if it has one."""

    signal: RectifiedSignal
    spikes: Placement
    passing: Bools | None
    edges: Ints
    span: tuple[int, int]
    jitter: float
    increment_span: float = 0.0
    correlation_time: float | Literal["auto"] = "auto"
    later_edges: Ints | None = None
    """Those that `for_windows` will be given, so that the two pairs can share their `interior`."""
    shared: Interior | None = None

    def for_windows(self, edges: Ints) -> "Pair":
        span = int(edges.min()), int(edges.max())
        shared = self.interior if edges is self.later_edges else None
        return replace(self, edges=edges, span=span, later_edges=None, shared=shared)

    def baselines_at(self, jitters: Floats) -> list[Floats]:
        """The exact baseline, over the whole reach, for each of these SDs."""
        every = [gaussian_shifts(sd * self.signal.rate) for sd in jitters]
        margin = max(map(len, every)) // 2
        wider = replace(self, shared=Interior.of(self.signal, self.triggers, self.reach, margin))
        return [wider._baseline(shifts, self.reach) for shifts in every]

    @cached_property
    def reach(self) -> tuple[int, int]:
        return min(self.span[0], int(self.edges.min())), max(self.span[1], int(self.edges.max()))

    @property
    def shown(self) -> slice:
        """The span's place within the reach."""
        return slice(self.span[0] - self.reach[0], self.span[1] - self.reach[0])

    @cached_property
    def selection(self) -> Selection:
        return self.spikes.fitting(self.reach, self.passing)

    @property
    def triggers(self) -> Triggers:
        return self.selection.kept

    @cached_property
    def can_jitter(self) -> bool:
        return self.triggers.can_jitter(self.jitter * self.signal.rate)

    @cached_property
    def interior(self) -> Interior:
        if self.shared:
            return self.shared
        (first, stop), later = (
            self.reach,
            self.edges if self.later_edges is None else self.later_edges,
        )
        beyond = max(first - later.min(initial=first), later.max(initial=stop) - stop)
        margin = max(len(self._twice), len(self._increments)) // 2 + int(beyond)
        return Interior.of(self.signal, self.triggers, self.reach, margin)

    @cached_property
    def _near_edges(self) -> Triggers:
        return self.interior.others(self.triggers)

    def _shifted_mean(self, shifts: Floats, lags: tuple[int, int]) -> Floats:
        total = baselines.shifted_sum(self.signal, self._near_edges, shifts, *lags)
        return (total + self.interior.shifted_sum(shifts, *lags)) / len(self.triggers)

    def _baseline(self, shifts: Floats, lags: tuple[int, int]) -> Floats:
        """The mean SpTA of shifted spikes. Under a threshold, the shifted snippets must pass it."""
        if self.passing is None:
            return self._shifted_mean(shifts, lags)
        candidates = self.selection.candidates
        return baselines.passing_mean(self.signal, candidates, self.passing, shifts, *lags)

    @cached_property
    def _whole_spta(self) -> Floats:
        return self._shifted_mean(np.ones(1), self.reach)

    @property
    def spta(self) -> Floats:
        return self._whole_spta[self.shown]

    @cached_property
    def contrasts(self) -> Floats:
        return self.signal.contrasts(self.triggers.samples, self.edges)

    @property
    def _gaussian(self) -> Floats:
        return gaussian_shifts(self.jitter * self.signal.rate)

    @property
    def _twice(self) -> Floats:
        return gaussian_shifts(np.sqrt(2) * self.jitter * self.signal.rate)

    @property
    def _increments(self) -> Floats:
        return baselines.increment_shifts(self.increment_span, self.signal.rate)

    @cached_property
    def exact_baseline(self) -> Floats:
        """Over the whole reach."""
        return self._baseline(self._gaussian, self.reach)

    @cached_property
    def flattening(self) -> Floats:
        """What a second jitter takes off the baseline: a lower bound on what the first took off."""
        return self.exact_baseline - self._baseline(self._twice, self.reach)

    @cached_property
    def increment_baseline(self) -> Floats:
        return self._baseline(self._increments, self.span)

    @cached_property
    def threshold_lift(self) -> Floats:
        """What a threshold adds to the baseline of the kept spikes, by choosing large snippets."""
        if self.passing is None:
            return np.zeros_like(self.exact_baseline)
        return self.exact_baseline - self._shifted_mean(self._gaussian, self.reach)

    def contrast_of(self, curve: Floats) -> Floats:
        return baselines.contrast_of(curve, self.edges - self.reach[0])

    @cached_property
    def adjustments(self) -> Floats:
        """The exact m of each window."""
        return self.contrast_of(self.exact_baseline)

    @cached_property
    def flattened_contrasts(self) -> Floats:
        return self.contrast_of(self.flattening)

    def overlap_distance(self, edges: Ints) -> float:
        time = self.correlation_time
        seconds = self.signal.correlation_time if time == "auto" else time
        return float(np.ptp(edges)) + seconds * self.signal.rate

    @cached_property
    def overlap(self) -> Overlap:
        signal, samples, edges = self.signal, self.triggers.samples, self.edges
        distance = self.overlap_distance(edges)
        if len(edges) == 1:
            return Overlap.of_windows(self.contrasts, samples, distance)
        mean = self.contrast_of(self._whole_spta)
        return Overlap.of_signal(signal, samples, edges, mean, distance)

    def overlap_means(self, adjust: bool) -> MeanContrasts:
        return self.overlap.means().adjusted(self.adjustments if adjust else 0.0)

    def burst_inflation(self) -> float:
        """The variance of one lag of the SpTA over what jitter, which breaks up bursts, implies."""
        first, stop = self.reach
        flank = (stop - first - 1) // 3
        if flank < 1:
            return 1.0
        lags = np.unique(np.linspace(first + flank, stop - flank - 1, _PROBED_LAGS).astype(int))
        edges = lags[:, None] + np.array([-flank, 0, 1, flank + 1])
        samples = self.triggers.samples
        starts = range(0, len(samples), _PROBED_RUN * max(1, len(samples) // _PROBED_SPIKES))
        samples = np.concatenate([samples[start : start + _PROBED_RUN] for start in starts])
        y = self.signal.contrasts(samples, edges)
        return Overlap.of_windows(y, samples, self.overlap_distance(edges[0])).inflation()

    def block_sums(self, detrend: Detrend) -> tuple[Floats, Floats, Ints]:
        """For blocks of consecutive spikes: summed snippets, those less a baseline, and counts."""
        n = len(self.triggers)
        bounds = np.linspace(0, n, min(n, _BOOTSTRAP_BLOCKS) + 1).astype(int)
        parts = [self.triggers[a:b] for a, b in pairwise(bounds)]
        sums = np.array([self.signal.snippet_sum(part.samples, *self.span) for part in parts])
        sizes = np.diff(bounds)
        if detrend in ("none", "linear"):
            return sums, sums - (detrend == "linear") * baselines.linear_baseline(sums), sizes
        if detrend == "jitter":
            shifts, whole = self._gaussian, self.exact_baseline[self.shown]
        else:
            shifts, whole = self._increments, self.increment_baseline
        trends = np.array(
            [baselines.shifted_sum(self.signal, p, shifts, *self.span) for p in parts]
        )
        lift = whole - trends.sum(axis=0) / n  # zero but for a threshold
        return sums, sums - trends - sizes[:, None] * lift, sizes
