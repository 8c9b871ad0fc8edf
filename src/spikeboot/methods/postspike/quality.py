"""Faults of a channel that can fake or hide an effect."""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.methods.shared.estimates import raised

MAINS = (50, 60)
_CLIPPED_SHARE, _CLIPPED_COUNT = 0.001, 10
_DROPOUT_SECONDS, _DROPOUT_SHARE = 0.05, 0.01
_FRAMES = range(3, 65)
"""How many one-second frames the spectrum may be taken from."""
_LINE_RATIO = 10
_LOCKING, _RAYLEIGH = 0.1, 12


def amplitude_flags(values: Floats, rate: float, rectified: bool) -> list[str]:
    """From the samples that are present, before any filter."""
    if not len(values) or (low := values.min()) == (high := values.max()):
        return ["flat_channel"]
    # Zero is a natural floor of a rectified signal, not a rail.
    railed = np.count_nonzero(values == high) + (not rectified) * np.count_nonzero(values == low)
    length = max(10, round(_DROPOUT_SECONDS * rate))
    frames = values[: len(values) - len(values) % length].reshape(-1, length)
    suspects = frames[frames[:, 0] == frames[:, -1]]
    constant = np.count_nonzero(np.all(suspects == suspects[:, :1], axis=1))
    found = raised(
        clipped=railed >= max(_CLIPPED_COUNT, _CLIPPED_SHARE * len(values)),
        dropouts=constant > _DROPOUT_SHARE * len(frames),
    )
    return list(found)


def has_hum(values: Floats, rate: float, starts: Floats, offsets: Ints, lengths: Ints) -> bool:
    """Whether a mains frequency or harmonic stands far above its neighbours in the spectrum.

    Frames lie on the recording's clock, with zeros in the gaps, so short sweeps count too.
    """
    size = round(rate)
    lines = [k * mains for mains in MAINS for k in (1, 2, 3) if k * mains + 10 < size // 2]
    if not len(starts) or not lines:
        return False
    ticks = np.rint((starts - starts[0]) * rate).astype(np.int64)
    spread = np.linspace(0, len(values) - 1, _FRAMES[-1]).astype(np.int64)
    run = np.maximum(np.searchsorted(offsets, spread, side="right") - 1, 0)
    seconds = np.unique((ticks[run] + spread - offsets[run]) // size)
    if len(seconds) not in _FRAMES:
        return False
    wanted = np.maximum(seconds, 0)[:, None] * size + np.arange(size)
    run = np.searchsorted(ticks, wanted, side="right") - 1
    present = wanted - ticks[run] < lengths[run]
    samples = values[np.where(present, offsets[run] + wanted - ticks[run], 0)].astype(float)
    frames = np.where(present, samples - samples.mean(where=present), 0.0)
    power = np.mean(np.abs(np.fft.rfft(frames * np.hanning(size))) ** 2, axis=0)
    around = np.r_[-10:-2, 3:11]
    return any(power[line] > _LINE_RATIO * np.median(power[line + around]) for line in lines)


def locked_to_mains(times: Floats) -> bool:
    """Whether the triggers keep to one phase of a mains cycle, by Rayleigh's test."""
    locking = max(abs(np.exp(2j * np.pi * mains * (times - times[0])).mean()) for mains in MAINS)
    return bool(locking > _LOCKING and len(times) * locking**2 > _RAYLEIGH)
