"""A rectified channel, and the contrasts of equation 2.4 in it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.postspike import kernels, quality
from spikeboot.methods.postspike.filters import Filters
from spikeboot.methods.shared.binning import bin_index, first_index_from

Window = tuple[float, float]

_STORED_PRECISION, _RAW_PRECISION = 1e-6, 1e-10
_SAMPLE_ROUNDING = 1e-6
MANY_SPIKES = 1000
"""From which float32 is used for speed, where its rounding is far below the noise."""
SPIKES_PER_BATCH = 256
"""Few enough that float32 sums lose nothing that matters, and that a batch stays in the cache."""
_CONTRAST = np.array([-0.5, 1, -0.5])
_PROBE_WIDTH = 0.01
_PROBE_POINTS = 1 << 17
_CORRELATION_TIMES = (0.01, 0.2)
_NEGLIGIBLE_CORRELATION = 0.05


@dataclass(frozen=True)
class RectifiedSignal:
    """Runs end to end. A run is a stretch of one segment with no missing sample."""

    values: Floats
    rate: float
    run_starts: Floats
    run_offsets: Ints
    run_lengths: Ints
    resolution: float
    """Contrasts that vary by no more than this are rounding error."""
    flags: tuple[str, ...]

    @cached_property
    def prefix(self) -> Floats:
        """prefix[i] sums values[:i] less their overall mean, which keeps the sums small."""
        prefix = np.empty(len(self.values) + 1)
        kernels.fill_prefix(self.values, self.values.mean(dtype=float), prefix)
        return prefix

    @cached_property
    def remembered(self) -> dict[Hashable, Floats]:
        """What was worked out for one unit, and serves the next."""
        return {}

    @cached_property
    def extent(self) -> float:
        return float(np.ptp(self.values))

    @cached_property
    def correlation_time(self) -> float:
        """How long contrasts stay correlated once their snippets no longer overlap, in seconds.

        It is measured on contrasts, since slow changes of effort dominate the signal itself.
        """
        shortest, longest = _CORRELATION_TIMES
        width = max(1, round(_PROBE_WIDTH * self.rate))
        step = max(1, width // 4)
        n_lags = round((3 * width + longest * self.rate) / step)
        probes = np.arange(0, len(self.values) - 3 * width, step)
        if len(probes) < 10 * n_lags:
            return shortest
        pieces = probes[: len(probes) - len(probes) % (8 * n_lags)].reshape(-1, 8 * n_lags)
        pieces = pieces[:: max(1, pieces.size // _PROBE_POINTS)]
        y = self.contrasts(pieces.ravel(), width * np.arange(4)[None]).reshape(pieces.shape)
        power = np.abs(np.fft.rfft(y, 9 * n_lags + n_lags % 2)) ** 2
        covariance = np.fft.irfft(power.sum(axis=0))[:n_lags]
        noise = 5 * np.sqrt(width / step / y.size)
        notable = np.abs(covariance) > max(_NEGLIGIBLE_CORRELATION, noise) * covariance[0]
        last = np.flatnonzero(notable).max(initial=0)
        return max(shortest, float(last * step - 3 * width) / self.rate)

    def lag_samples(self, window: Window) -> tuple[int, int]:
        """The half-open range of sample lags with start <= lag < stop."""
        first, stop = first_index_from(window, 1 / self.rate).tolist()
        return first, stop

    def contrast_edges(self, windows: ArrayLike) -> Ints:
        """(windows, 4) sample lags that bound each window and a flank as wide on each side."""
        start, stop = np.atleast_2d(np.asarray(windows, dtype=float)).T
        bounds = np.column_stack([2 * start - stop, start, stop, 2 * stop - start])
        return first_index_from(bounds, 1 / self.rate)

    def locate(self, times: Floats) -> tuple[Ints, Ints]:
        """Each time's run and nearest sample. In a gap, the sample is past the end of the run."""
        period = 1 / self.rate
        openings = self.run_starts - period / 2
        run = np.searchsorted(openings[1:], times, side="right")
        own = run if len(openings) > 1 else 0
        # Bounded first, so that a wild time cannot overflow into a valid sample.
        near = np.clip(times, openings[own] - 1, openings[own] + self.run_lengths[own] * period + 1)
        return run, self.run_offsets[own] + bin_index(near, openings[own], period)

    def samples_within(self, spans: Floats, run: Ints) -> Ints:
        """(spans, 2): the half-open range of each `run`'s samples that lie in [start, stop)."""
        since = (spans - self.run_starts[run, None]) * self.rate
        counts = np.clip(np.ceil(since - _SAMPLE_ROUNDING), 0, self.run_lengths[run, None])
        return self.run_offsets[run, None] + counts.astype(np.int64)

    def contrasts(self, samples: Ints, edges: Ints) -> Floats:
        """(windows, samples)."""
        result = np.empty((len(samples), len(edges)))
        weights, nothing = contrast_weights(edges), np.zeros(len(edges))
        kernels.fill_contrasts(self.prefix, samples, edges, weights, nothing, result)
        return result.T

    def snippet_sum(
        self, samples: Ints, first: int, stop: int, weights: Floats | None = None
    ) -> Floats:
        total = np.zeros(stop - first)
        if weights is None and len(samples) >= MANY_SPIKES:
            column = np.array(samples[:, None], order="C")
            for start in range(0, len(samples), SPIKES_PER_BATCH):
                partial = np.zeros((1, stop - first), dtype=np.float32)
                batch = column[start : start + SPIKES_PER_BATCH]
                kernels.add_snippets(self.values, batch, first, partial)
                total += partial[0]
            return total
        weights = np.ones(len(samples)) if weights is None else weights
        kernels.add_weighted_snippets(self.values, samples + first, weights, total)
        return total


def contrast_weights(edges: Ints) -> Floats:
    """(windows, 3): the weight of a sample before, in and after each window."""
    return _CONTRAST / (edges[:, 1:] - edges[:, :-1])


def rectify(
    emg: ArrayLike,
    *,
    rate: float,
    start: float = 0.0,
    segments: Sequence[tuple[float, int]] | None = None,
    rectified: bool = False,
    highpass: float | None = None,
    lowpass: float | None = None,
    notch: float | None = None,
) -> RectifiedSignal:
    """Remove one channel's mean and take absolute values, unless it is `rectified` already.

    `segments` gives (start in seconds, length in samples) for a signal with gaps. NaN is a gap too.
    The filters, in Hz, come before rectification.
    """
    values = np.asarray(emg)
    values = values if values.dtype == np.float32 else np.asarray(emg, dtype=float)
    if values.ndim != 1 or not 0 < rate < np.inf:
        raise InputError("emg must be one channel's samples, and rate a positive number of Hz.")
    filters = Filters(highpass, lowpass, notch)
    filters.check(rate, rectified)
    present = np.isfinite(values)
    starts, offsets, lengths = _runs(present, segments or [(start, len(values))], rate)
    if not present.all():
        values = values[present]
    flags = quality.amplitude_flags(values, rate, rectified)
    largest = float(max(values.max(initial=0), -values.min(initial=0)))
    centre = values.mean(dtype=float) if len(values) and not rectified else 0.0
    if any(vars(filters).values()):
        values, centre = np.subtract(values, centre, dtype=float), 0.0
        filters.apply(values, rate, offsets, lengths)
    if "flat_channel" not in flags and quality.has_hum(values, rate, starts, offsets, lengths):
        flags.append("mains_hum")
    stored = np.subtract(values, centre, dtype=float, out=np.empty(len(values), dtype=np.float32))
    sizes = np.abs(stored, out=None if rectified else stored)
    level = sizes.sum(dtype=float) / max(1, len(values))
    resolution = float(max(_STORED_PRECISION * level, _RAW_PRECISION * largest))
    return RectifiedSignal(stored, float(rate), starts, offsets, lengths, resolution, tuple(flags))


def _runs(
    present: Bools, segments: Sequence[tuple[float, int]], rate: float
) -> tuple[Floats, Ints, Ints]:
    """Each run's start in seconds, its offset among the samples present, and its length."""
    starts, lengths = np.array(segments, dtype=float).T
    if lengths.sum() != len(present) or np.any(np.diff(starts) * rate < lengths[:-1] - 0.5):
        raise InputError("segments must be in time order, not overlap, and add up to the signal.")
    segment_offsets = (np.cumsum(lengths) - lengths).astype(np.int64)
    cuts = np.union1d(segment_offsets, np.flatnonzero(np.diff(present)) + 1)
    cuts = cuts[cuts < len(present)]
    offsets = cuts[present[cuts]]
    segment = np.searchsorted(segment_offsets, offsets, side="right") - 1
    run_starts = starts[segment] + (offsets - segment_offsets[segment]) / rate
    run_lengths = np.diff(cuts, append=len(present))[present[cuts]]
    return run_starts, np.cumsum(run_lengths) - run_lengths, run_lengths
