"""The bins of a group of trials, and spikes and signals on them."""

from dataclasses import dataclass

import numpy as np

from spikeboot.analyses.glm.settings import Settings
from spikeboot.analyses.shared.trials import window_flags
from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.shared.binning import bin_index, first_index_from, split_by_windows
from spikeboot.recording.model import Emg, Recording

_MOST_BINS = 50_000_000


@dataclass(frozen=True)
class Grid:
    """It begins before the window, with bins whose spikes count only as history."""

    start: float
    """The first bin's start, from the `align` event."""
    origins: Floats
    """The same on the recording's clock, for each trial."""
    bin_width: float
    modelled: Bools
    """(trials, bins)."""
    first_known: Ints
    """Each trial's first bin. What lies before it may be unrecorded, or another trial's end."""
    flags: tuple[str, ...]

    def counts(self, spikes: Floats) -> Ints:
        n_trials, n_bins = self.modelled.shape
        starts = self.origins + self.first_known * self.bin_width
        trains = split_by_windows(spikes, starts, self.origins + n_bins * self.bin_width)
        trial = np.arange(n_trials).repeat([len(train) for train in trains])
        bins = bin_index(np.concatenate(trains), self.origins[trial], self.bin_width)
        flat = trial * n_bins + np.clip(bins, 0, n_bins - 1)
        return np.bincount(flat, minlength=self.modelled.size).reshape(n_trials, n_bins)

    def signal(self, emg: Emg, samples: Floats, lag: float) -> tuple[Floats, bool]:
        """Each bin's mean `lag` earlier, NaN for a bin outside the signal; and whether any lag
        reached past the end of a segment, whose nearest sample then stands in."""
        times = (self.origins[:, None] + self.bin_width * np.arange(self.modelled.shape[1]))[
            self.modelled
        ]
        starts, lengths = (np.array(part) for part in zip(*emg.segments, strict=True))
        segment = np.maximum(starts.searchsorted(times + self.bin_width / 2, "right") - 1, 0)
        since, length, step = times - starts[segment], lengths[segment], 1 / emg.rate
        middle = since + self.bin_width / 2
        inside = (middle >= 0) & (middle < length * step)
        first, stop = (first_index_from(since - lag + end, step) for end in (0, self.bin_width))
        first = np.minimum(first, stop - 1)  # a bin between two samples takes the earlier
        padded = bool(np.any(inside & ((stop <= 0) | (first >= length))))
        first = np.clip(first, 0, length - 1)
        stop = np.clip(stop, first + 1, length)
        bounds = np.column_stack([first, stop]) + (lengths.cumsum() - lengths)[segment, None]
        sums = np.add.reduceat(np.append(samples, 0.0), bounds.ravel())[::2]
        values = np.full(self.modelled.shape, np.nan)
        values[self.modelled] = np.where(inside, sums / (stop - first), np.nan)
        return values, padded


def trial_grid(recording: Recording, settings: Settings, events: Floats, used: Bools) -> Grid:
    if "start" not in recording.trials:
        raise InputError("trials: give each trial's `start` and `stop`, which a GLM needs.")
    width, at = settings.bin_width, events[used]
    begins, ends = (recording.trials[name].to_numpy()[used] for name in ("start", "stop"))
    flags: tuple[str, ...] = ()
    if settings.window is None:
        start = float(bin_index(begins, at, width).min()) * width
        first, stop = -bin_index(-begins, -at - start, width), bin_index(ends, at + start, width)
    else:
        start = settings.window[0]
        flags = window_flags(recording, np.where(used, events, np.nan), settings.window)
        first, stop = np.zeros(len(at), dtype=int), bin_index(settings.window[1], start, width)
    if np.max(stop - first) < 1:
        raise InputError(f"bin_width: {width:g} s is longer than the times to model. Use seconds.")
    longest = max(np.max(ends - begins), np.max(stop - first) * width)
    for key in ("history", "coupling_windows"):
        if (edges := getattr(settings, key)) and edges[-2] >= longest:
            raise InputError(
                f"{key}: a window begins {edges[-2]:g} s back, but no trial is longer than "
                f"{longest:g} s. Give the edges in seconds."
            )
    reach = [*settings.history_edges, *(settings.coupling_edges if settings.coupling else ())]
    lead = round(max(reach, default=0) / width)
    n_bins = lead + int(np.max(stop))
    if n_bins * len(at) > _MOST_BINS:
        raise InputError(
            f"window: {len(at):,} trials of {n_bins:,} bins, history included, are too many. Check "
            "that times are in seconds, or use a shorter window or a larger bin_width."
        )
    bins, start = np.arange(n_bins) - lead, start - lead * width
    modelled = (bins >= first[:, None]) & (bins < np.reshape(stop, (-1, 1)))
    first_known = np.clip(-bin_index(-begins, -at - start, width), 0, first + lead)
    return Grid(start, at + start, width, modelled, first_known, flags)
