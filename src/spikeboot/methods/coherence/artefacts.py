"""What makes spikes coherent with something for reasons that aren't physiology."""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from spikeboot.arrays import Floats
from spikeboot.methods.coherence.layout import Times
from spikeboot.methods.coherence.signal import Raw, Rhythm
from spikeboot.resampling.nulls.turns import squared

_MAINS = (50, 60)
_LINE_RATIO, _BESIDE_LINE, _BEYOND_BAND = 4, np.arange(2, 5), 0.2
_MOST_FRAMES = 60
_SHARP = 0.004
_REACH = {False: 0.003, True: 0.015}
"""How far from its spike time a waveform may peak, in a field and in EMG."""
_FLANK, _MOST_SNIPPETS, _FEWEST_SNIPPETS = 0.015, 1000, 10
_CLEAR, _ABOVE_FLANKS = 5, 4.5
_SAME_SPIKE, _SHARED, _FEWEST_SHARED = 0.0005, 0.3, 10
_EVEN, _RAW_CROSSINGS, _MOST_SAMPLES = 0.7, 100, 1 << 21
"""Raw EMG reaches this share as far below its mean as above, and crosses it so often a second."""


def hum_lines(signal: Rhythm) -> Floats:
    """The multiples of a mains frequency that stand far above the spectrum on both sides."""
    if "hum" not in signal.cache:
        signal.cache["hum"] = _lines(signal)
    return signal.cache["hum"]


def _lines(signal: Rhythm) -> Floats:
    raw = signal.raw
    # For such a band, segments last a second, or as long as the runs allow.
    layout = Times().lay_out(raw.spans, rate=raw.rate, band=_MAINS, top=raw.rate)
    runs, joined = (one[:: layout.n_segments // _MOST_FRAMES + 1] for one in layout.segments)
    firsts = raw.firsts[runs] + joined - layout.offsets[runs]
    frames = raw.values[firsts[:, None] + np.arange(layout.size)].astype(float)
    frames -= frames.mean(axis=1, keepdims=True)
    lines = np.concatenate([np.arange(mains, signal.top + 1, mains) for mains in _MAINS])
    bins = np.rint(lines * layout.size / raw.rate).astype(int)
    inside = (bins > _BESIDE_LINE[-1] + 1) & (bins + _BESIDE_LINE[-1] < layout.size // 2)
    lines, bins, found = lines[inside], bins[inside], np.zeros(inside.sum(), bool)
    # Rectifying doubles the hum's frequency.
    for version in (frames, np.abs(frames))[: 1 + signal.was_rectified]:
        power = squared(fft.rfft(version * np.hanning(layout.size))).sum(axis=0)
        sides = (power[bins[:, None] + side * _BESIDE_LINE].mean(axis=1) for side in (-1, 1))
        found |= power[bins] > _LINE_RATIO * np.fmax(*sides)
    return lines[found]


def hums_in_band(signal: Rhythm) -> bool:
    """Or so near that the filter lets it through."""
    (low, high), lines = signal.band, hum_lines(signal)
    margin = max(1.0, _BEYOND_BAND * (high - low))
    return bool(np.any((lines >= low - margin) & (lines <= high + margin)))


def holds_waveform(raw: Raw, times: Floats, is_emg: bool) -> bool:
    """Whether the unrectified average has a sharp feature at the spike, and none like it nearby.

    Locking to a fast rhythm also gives a sharp average, but one that goes on for some cycles.
    """
    centre = max(1, round(_REACH[is_emg] * raw.rate))
    width = max(3, round(_SHARP * raw.rate) | 1)
    reach = centre + max(4, round(_FLANK * raw.rate)) + width
    run = np.maximum(raw.starts.searchsorted(times, "right") - 1, 0)
    since = np.rint((times - raw.starts[run]) * raw.rate).astype(np.int64)
    samples = (raw.firsts[run] + since)[(since >= reach) & (since + reach < raw.lengths[run])]
    if len(samples) < _FEWEST_SNIPPETS:
        return False
    samples = samples[:: -(-len(samples) // _MOST_SNIPPETS)]
    snippets = raw.values[samples[:, None] + np.arange(-reach, reach + 1)].astype(float)
    sharp = (snippets - uniform_filter1d(snippets, width))[:, width:-width]
    average, near = (
        np.abs(sharp.mean(axis=0)),
        np.abs(np.arange(width - reach, reach - width + 1)) <= centre,
    )
    peak = np.argmax(average * near)
    error = sharp[:, peak].std(ddof=1) / np.sqrt(len(samples))
    return bool(
        average[peak] > max(_CLEAR * error, _ABOVE_FLANKS * np.mean(average[~near] ** 2) ** 0.5)
    )


def share_spikes(trains: Sequence[Floats], seconds: float) -> bool:
    """Whether any two have so many of the same spikes that they are probably one unit."""
    counts, times = np.array([len(train) for train in trains]), np.concatenate(trains)
    order = np.argsort(times, kind="stable")
    owners = np.arange(len(trains)).repeat(counts)[order]
    close = np.flatnonzero(np.diff(times[order]) <= _SAME_SPIKE)
    together = np.zeros((len(trains), len(trains)))
    np.add.at(together, (owners[close], owners[close + 1]), 1)
    excess = together + together.T - np.outer(counts, counts) * 2 * _SAME_SPIKE / seconds
    enough = np.fmax(_SHARED * np.minimum.outer(counts, counts), _FEWEST_SHARED)
    return bool(np.triu(excess > enough, 1).any())


def looks_raw(raw: Raw) -> bool:
    """Of EMG with no negative sample: whether it swings fast about an offset, as a converter's
    unsigned counts do. Rectified EMG is lopsided and reaches 0, and an envelope is slow."""
    if not len(raw.lengths):
        return False
    run = raw.lengths.argmax()
    samples = raw.values[raw.firsts[run] :][: min(raw.lengths[run], _MOST_SAMPLES)].astype(float)
    mean, (low, high) = samples.mean(), np.quantile(samples, [0.01, 0.99])
    crossings = np.count_nonzero(np.diff(samples > mean)) * raw.rate / len(samples)
    on_an_offset = low > mean / 2 or mean - low > _EVEN * (high - mean)
    return bool(on_an_offset and crossings > _RAW_CROSSINGS)
