"""Which spikes are used: those in an epoch, whose snippet fits and passes the threshold."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.postspike.signal import RectifiedSignal, Window
from spikeboot.methods.shared.binning import edge_tolerance

_LEAST_ROOM_SDS = 2


@dataclass(frozen=True)
class Triggers:
    """Usable spikes in time order: each one's sample, and the range a surrogate may take."""

    times: Floats
    samples: Ints
    earliest: Ints
    latest: Ints

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: Bools | Ints | slice) -> "Triggers":
        return Triggers(*(column[which] for column in vars(self).values()))

    def can_jitter(self, sd: float) -> bool:
        """In a shorter range, surrogates keep the effect, and an adjustment would remove it."""
        return bool(np.median(self.latest - self.earliest) >= _LEAST_ROOM_SDS * sd)


@dataclass(frozen=True)
class Selection:
    kept: Triggers
    candidates: Triggers
    """Before the threshold."""
    passing: Bools | None
    """For each sample of the signal, whether a snippet there passes the threshold."""
    n_given: int
    n_dropped: int
    """Spikes of the epochs whose snippets leave the signal."""

    @property
    def status(self) -> str:
        """Why no spike is kept, or `ok`."""
        if len(self.candidates):
            return "ok" if len(self.kept) else "below_threshold"
        return "no_whole_snippet" if self.n_dropped else "no_spikes"


@dataclass(frozen=True)
class Threshold:
    """Keep snippets whose mean, or RMS, exceeds `factor` times that of the `quiet` period."""

    kind: Literal["mean", "rms"]
    quiet: Window
    factor: float = 1.0

    def passing(self, signal: RectifiedSignal, first: int, stop: int) -> Bools:
        """For each sample, whether the snippet over these sample lags around it is kept."""
        if self.kind not in ("mean", "rms"):
            raise InputError(f"threshold: kind is {self.kind!r}. Choose mean or rms.")
        if not len(signal.run_starts):
            return np.zeros(len(signal.values), dtype=bool)
        power = 1 if self.kind == "mean" else 2
        sums = np.append(0, np.cumsum(signal.values.astype(float) ** power))
        begin, end = self._quiet_samples(signal)
        level = self.factor**power * (sums[end] - sums[begin]) / (end - begin)
        length = stop - first
        above = np.flatnonzero(sums[length:] - sums[:-length] > level * length) - first
        passing = np.zeros(len(signal.values), dtype=bool)
        passing[above[(above >= 0) & (above < len(passing))]] = True
        return passing

    def _quiet_samples(self, signal: RectifiedSignal) -> tuple[int, int]:
        (run, _), (begin, end) = signal.locate(np.array(self.quiet, dtype=float))
        offset, length = signal.run_offsets[run], signal.run_lengths[run]
        overrun = (self.quiet[1] - signal.run_starts[run]) * signal.rate > length + 0.5
        if overrun or not offset <= begin < end:
            start = signal.run_starts[run]
            raise InputError(
                f"threshold: quiet is {list(self.quiet)}, which is not within one gap-free stretch "
                f"of the EMG. The nearest is {start:g} to {start + length / signal.rate:g} s."
            )
        return begin, min(end, offset + length)


def select_spikes(
    spike_times: ArrayLike,
    signal: RectifiedSignal,
    reach: tuple[int, int],
    epochs: ArrayLike | None = None,
    passing: Bools | None = None,
) -> Selection:
    """Align spikes to the nearest sample, and keep those whose sample lags `reach` fit in a run."""
    given = np.asarray(spike_times, dtype=float)
    if given.ndim != 1 or not np.isfinite(given).all():
        raise InputError("spike_times must be one list of finite times in seconds.")
    times = np.sort(given)
    if epochs is not None:
        spans = _merged(epochs)
        epoch = np.searchsorted(spans.ravel(), times + edge_tolerance(times), side="right")
        times, epoch = times[epoch % 2 == 1], epoch[epoch % 2 == 1] // 2
    if not len(signal.run_starts):
        nothing = Triggers(times[:0], *np.zeros((3, 0), dtype=np.int64))
        return Selection(nothing, nothing, None, len(given), len(times))
    run, samples = signal.locate(times)
    earliest = signal.run_offsets[run] - min(reach[0], 0)
    latest = (signal.run_offsets + signal.run_lengths)[run] - max(reach[1], 1)
    fits = (samples >= earliest) & (samples <= latest)
    if epochs is not None:
        edge_run, edge = signal.locate(spans[epoch])
        opens, closes = (edge_run == run[:, None]).T
        earliest = np.where(opens, np.clip(edge[:, 0], earliest, samples), earliest)
        latest = np.where(closes, np.clip(edge[:, 1], samples, latest), latest)
    candidates = Triggers(times, samples, earliest, latest)[fits]
    kept = candidates if passing is None else candidates[passing[candidates.samples]]
    return Selection(kept, candidates, passing, len(given), len(times) - len(candidates))


def _merged(epochs: ArrayLike) -> Floats:
    """(epochs, 2) in time order. Epochs that overlap become one; those that touch stay apart."""
    spans = np.asarray(epochs, dtype=float)
    if not spans.size:
        return np.zeros((0, 2))
    shaped = spans.ndim == 2 and spans.shape[1] == 2
    if not shaped or not np.isfinite(spans).all() or np.any(spans[:, 0] > spans[:, 1]):
        raise InputError("epochs must be a list of finite [start, stop] times in seconds.")
    starts, stops = spans[np.argsort(spans[:, 0])].T
    stops = np.maximum.accumulate(stops)
    apart = starts[1:] >= stops[:-1] - edge_tolerance(stops[:-1])
    bounds = np.column_stack([starts[np.append(True, apart)], stops[np.append(apart, True)]])
    return np.maximum.accumulate(bounds.ravel()).reshape(-1, 2)
