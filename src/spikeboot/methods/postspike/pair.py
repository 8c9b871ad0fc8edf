"""One unit against one channel: what the tests, baselines and measures share."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.postspike import baselines
from spikeboot.methods.postspike.contrast_tests import MeanContrasts
from spikeboot.methods.postspike.overlap import Overlap
from spikeboot.methods.postspike.signal import RectifiedSignal, Window
from spikeboot.methods.postspike.triggers import Selection, Triggers, select_spikes
from spikeboot.resampling.nulls.jitter import gaussian_shifts

Detrend = Literal["jitter", "linear", "increment_shifted", "none"]
_BOOTSTRAP_BLOCKS = 60
_PROBED_LAGS = 8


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
    spike_times: ArrayLike
    epochs: ArrayLike | None
    passing: Bools | None
    edges: Ints
    span: tuple[int, int]
    jitter: float
    increment_span: float = 0.0
    correlation_time: float | Literal["auto"] = "auto"
    observed: ArrayLike | None = None

    def for_windows(self, edges: Ints) -> "Pair":
        return replace(self, edges=edges, span=(int(edges.min()), int(edges.max())))

    @property
    def reach(self) -> tuple[int, int]:
        return min(self.span[0], int(self.edges.min())), max(self.span[1], int(self.edges.max()))

    @property
    def shown(self) -> slice:
        """The span's place within the reach."""
        return slice(self.span[0] - self.reach[0], self.span[1] - self.reach[0])

    @cached_property
    def selection(self) -> Selection:
        return select_spikes(
            self.spike_times, self.signal, self.reach, self.epochs, self.passing, self.observed
        )

    @property
    def triggers(self) -> Triggers:
        return self.selection.kept

    @cached_property
    def can_jitter(self) -> bool:
        return self.triggers.can_jitter(self.jitter * self.signal.rate)

    @cached_property
    def spta(self) -> Floats:
        return self.signal.snippet_sum(self.triggers.samples, *self.span) / len(self.triggers)

    @cached_property
    def contrasts(self) -> Floats:
        return self.signal.contrasts(self.triggers.samples, self.edges)

    @property
    def _gaussian(self) -> Floats:
        return gaussian_shifts(self.jitter * self.signal.rate)

    @property
    def _increments(self) -> Floats:
        return baselines.increment_shifts(self.increment_span, self.signal.rate)

    @cached_property
    def exact_baseline(self) -> Floats:
        """Over the whole reach."""
        return baselines.shifted_baseline(self.signal, self.selection, self._gaussian, *self.reach)

    @cached_property
    def flattening(self) -> Floats:
        """What a second jitter takes off the baseline: a lower bound on what the first took off."""
        twice = gaussian_shifts(np.sqrt(2) * self.jitter * self.signal.rate)
        flatter = baselines.shifted_baseline(self.signal, self.selection, twice, *self.reach)
        return self.exact_baseline - flatter

    @cached_property
    def increment_baseline(self) -> Floats:
        return baselines.shifted_baseline(self.signal, self.selection, self._increments, *self.span)

    @cached_property
    def threshold_lift(self) -> Floats:
        """What a threshold adds to the baseline of the kept spikes, by choosing large snippets."""
        if self.passing is None:
            return np.zeros_like(self.exact_baseline)
        plain = baselines.shifted_sum(self.signal, self.triggers, self._gaussian, *self.reach)
        return self.exact_baseline - plain / len(self.triggers)

    def contrast_of(self, curve: Floats) -> Floats:
        return baselines.contrast_of(curve, self.edges - self.reach[0])

    @cached_property
    def adjustments(self) -> Floats:
        """The exact m of each window."""
        return self.contrast_of(self.exact_baseline)

    def overlap_distance(self, edges: Ints) -> float:
        time = self.correlation_time
        seconds = self.signal.correlation_time if time == "auto" else time
        return float(np.ptp(edges)) + seconds * self.signal.rate

    @cached_property
    def overlap(self) -> Overlap:
        distance = self.overlap_distance(self.edges)
        return Overlap.of_windows(self.contrasts, self.triggers.samples, distance)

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
        y = self.signal.contrasts(self.triggers.samples, edges)
        distance = self.overlap_distance(edges[0])
        return Overlap.of_windows(y, self.triggers.samples, distance).inflation()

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
