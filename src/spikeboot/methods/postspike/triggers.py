"""Which spikes are used: those in an epoch, whose snippet was observed and passes the threshold."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.postspike import kernels
from spikeboot.methods.postspike.signal import RectifiedSignal, Window
from spikeboot.methods.shared.binning import edge_tolerance

_LEAST_ROOM_SDS = 2
_LEAST_QUIET_SHARE = 0.5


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

    @property
    def room(self) -> Ints:
        """How far each can move either way."""
        return np.minimum(self.samples - self.earliest, self.latest - self.samples)

    def can_jitter(self, sd: float) -> bool:
        """In a shorter range, surrogates keep the effect, and an adjustment would remove it."""
        ranges, least = self.latest - self.earliest, _LEAST_ROOM_SDS * sd
        return bool(np.all(ranges >= least) or np.median(ranges) >= least)


def ranks(samples: Ints, keys: Ints) -> Ints:
    """How many of the samples are at most each key. Both are in order."""
    result = np.empty(len(keys), dtype=np.int64)
    kernels.fill_ranks(samples, keys, result)
    return result


@dataclass(frozen=True)
class Selection:
    kept: Triggers
    candidates: Triggers
    """Before the threshold."""
    passing: Bools | None
    """For each sample of the signal, whether a snippet there passes the threshold."""
    n_given: int
    n_dropped: int
    """Spikes of the epochs whose snippets leave the signal, or the unit's observed time."""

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
        """Those that were observed, which must be at least half of the period's."""
        times = np.array(self.quiet, dtype=float)
        runs, samples = signal.locate(times)
        offsets, lengths = signal.run_offsets[runs], signal.run_lengths[runs]
        begin, end = np.clip(samples, offsets, offsets + lengths).tolist()
        first, last = signal.run_starts[0], signal.run_starts[-1]
        last += signal.run_lengths[-1] / signal.rate
        if end - begin < max(1, _LEAST_QUIET_SHARE * (times[1] - times[0]) * signal.rate):
            raise InputError(
                f"threshold: quiet is {list(self.quiet)}, but under half of that was observed. "
                f"Choose a period without gaps in the EMG, which runs from {first:g} to {last:g} s."
            )
        return begin, end


@dataclass(frozen=True)
class Placement:
    """The spikes of the epochs and the observed time, on the signal's samples."""

    times: Floats
    samples: Ints
    first: Ints
    stop: Ints
    """The half-open range of samples that each spike's snippets must keep to."""
    epoch_ends: Ints | None
    """(2, spikes): the samples that each spike's surrogates must keep between."""
    n_given: int

    def fitting(self, reach: tuple[int, int], passing: Bools | None = None) -> Selection:
        """Those whose sample lags `reach` fit."""
        samples = self.samples
        earliest, latest = self.first - min(reach[0], 0), self.stop - max(reach[1], 1)
        fits = (samples >= earliest) & (samples <= latest)
        if self.epoch_ends is not None:
            earliest = np.clip(self.epoch_ends[0], earliest, samples)
            latest = np.clip(self.epoch_ends[1], samples, latest)
        candidates = Triggers(self.times, samples, earliest, latest)
        candidates = candidates if fits.all() else candidates[fits]
        kept = candidates if passing is None else candidates[passing[candidates.samples]]
        return Selection(kept, candidates, passing, self.n_given, len(samples) - len(candidates))


def place_spikes(
    spike_times: ArrayLike,
    signal: RectifiedSignal,
    epochs: ArrayLike | None = None,
    observed: ArrayLike | None = None,
) -> Placement:
    """An epoch bounds a spike and its surrogates. `observed` time bounds their snippets too."""
    given = np.asarray(spike_times, dtype=float)
    if given.ndim != 1 or not np.isfinite(given).all():
        raise InputError("spike_times must be one list of finite times in seconds.")
    times = given if np.all(given[1:] >= given[:-1]) else np.sort(given)
    if observed is not None:
        held = _merged(observed, "observed")
        times = times[np.searchsorted(held.ravel(), times, side="right") % 2 == 1]
    if epochs is not None:
        spans = _merged(epochs, "epochs")
        epoch = np.searchsorted(spans.ravel(), times + edge_tolerance(times), side="right")
        times, epoch = times[epoch % 2 == 1], epoch[epoch % 2 == 1] // 2
    if not len(signal.run_starts):
        nowhere = np.zeros(len(times), dtype=np.int64)
        return Placement(times, nowhere, nowhere, nowhere, None, len(given))
    run, samples = signal.locate(times)
    first, stop = signal.run_offsets[run], (signal.run_offsets + signal.run_lengths)[run]
    if observed is not None:
        stretch = np.searchsorted(held[:, 0], times, side="right") - 1
        first, stop = signal.samples_within(held[stretch], run).T
    ends = None
    if epochs is not None:
        edge_run, edge = signal.locate(spans)
        ends = np.where(run == edge_run[epoch].T, edge[epoch].T, [first, stop])
    return Placement(times, samples, first, stop, ends, len(given))


def select_spikes(
    spike_times: ArrayLike,
    signal: RectifiedSignal,
    reach: tuple[int, int],
    epochs: ArrayLike | None = None,
    passing: Bools | None = None,
    observed: ArrayLike | None = None,
) -> Selection:
    """Align spikes to the nearest sample, and keep those whose sample lags `reach` fit in a run."""
    return place_spikes(spike_times, signal, epochs, observed).fitting(reach, passing)


def _merged(epochs: ArrayLike, name: str) -> Floats:
    """(epochs, 2) in time order. Epochs that overlap become one; those that touch stay apart."""
    spans = np.asarray(epochs, dtype=float)
    if not spans.size:
        return np.zeros((0, 2))
    shaped = spans.ndim == 2 and spans.shape[1] == 2
    if not shaped or not np.all(spans[:, 0] <= spans[:, 1]):
        raise InputError(f"{name} must be a list of [start, stop] times in seconds.")
    starts, stops = spans[np.argsort(spans[:, 0])].T
    stops = np.maximum.accumulate(stops)
    apart = starts[1:] >= stops[:-1] - edge_tolerance(stops[:-1])
    bounds = np.column_stack([starts[np.append(True, apart)], stops[np.append(apart, True)]])
    return np.maximum.accumulate(bounds.ravel()).reshape(-1, 2)
