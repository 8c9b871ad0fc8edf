"""A rectified channel, and the spikes whose snippets lie inside it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.binning import bin_index, first_index_from


@dataclass(frozen=True)
class Triggers:
    """Usable spikes in time order: each one's sample, and the range a surrogate may take."""

    times: Floats
    samples: Ints
    earliest: Ints
    latest: Ints
    n_dropped: int


@dataclass(frozen=True)
class RectifiedSignal:
    """Segments end to end. A run is a stretch of one segment with no missing sample."""

    values: Floats
    prefix: Floats
    """prefix[i] is the sum of values[:i] less their overall mean, which keeps the sums small."""
    rate: float
    run_starts: Floats
    run_offsets: Ints
    run_lengths: Ints

    def lag_samples(self, window: tuple[float, float]) -> tuple[int, int]:
        """The half-open range of sample lags with start <= lag < stop."""
        first, stop = first_index_from(window, 1 / self.rate).tolist()
        return first, stop

    def triggers(self, spike_times: ArrayLike, first: int, stop: int) -> Triggers:
        """Align spikes to the nearest sample; drop those whose lags [first, stop) leave a run."""
        times = np.sort(np.asarray(spike_times, dtype=float))
        if times.ndim != 1 or not np.isfinite(times).all():
            raise InputError("spike_times must be one list of finite times in seconds.")
        if not len(self.run_starts):
            none = np.zeros(0, dtype=np.int64)
            return Triggers(times[:0], none, none, none, len(times))
        period = 1 / self.rate
        openings = self.run_starts - period / 2
        run = np.maximum(np.searchsorted(openings, times, side="right") - 1, 0)
        offsets = self.run_offsets[run]
        samples = offsets + bin_index(times, openings[run], period)
        earliest = offsets - min(first, 0)
        latest = offsets + self.run_lengths[run] - max(stop, 1)
        kept = (samples >= earliest) & (samples <= latest)
        return Triggers(
            times[kept], samples[kept], earliest[kept], latest[kept], int(np.sum(~kept))
        )


def rectify(
    emg: ArrayLike,
    *,
    rate: float,
    start: float = 0.0,
    segments: Sequence[tuple[float, int]] | None = None,
    rectified: bool = False,
) -> RectifiedSignal:
    """Remove one channel's mean and take absolute values, unless it is `rectified` already.

    `segments` gives (start in seconds, length in samples) for a signal with gaps. NaN is a gap too.
    """
    values = np.array(emg, dtype=float)
    if values.ndim != 1 or not rate > 0:
        raise InputError("emg must be one channel's samples, and rate a positive number of Hz.")
    starts, lengths = np.array(segments or [(start, len(values))], dtype=float).T
    if lengths.sum() != len(values) or np.any(np.diff(starts) * rate < lengths[:-1] - 0.5):
        raise InputError("segments must be in time order, not overlap, and add up to the signal.")
    present = np.isfinite(values)
    if not rectified and present.any():
        values = np.abs(values - values.mean(where=present))
    values[~present] = values.mean(where=present) if present.any() else 0.0
    prefix = np.zeros(len(values) + 1)
    np.cumsum(values - (values.mean() if len(values) else 0.0), out=prefix[1:])

    segment_offsets = (np.cumsum(lengths) - lengths).astype(np.int64)
    cuts = np.union1d(segment_offsets, np.flatnonzero(np.diff(present)) + 1)
    cuts = cuts[cuts < len(values)]
    run_lengths = np.diff(cuts, append=len(values))[present[cuts]]
    offsets = cuts[present[cuts]]
    segment = np.searchsorted(segment_offsets, offsets, side="right") - 1
    run_starts = starts[segment] + (offsets - segment_offsets[segment]) / rate
    return RectifiedSignal(
        values.astype(np.float32), prefix, float(rate), run_starts, offsets, run_lengths
    )
