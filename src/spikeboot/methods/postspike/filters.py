"""Optional zero-phase filters, applied before rectification."""

from dataclasses import dataclass

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError

_ORDER = 4
_NOTCH_QUALITY = 30
_NOTCH_HARMONICS = 3


@dataclass(frozen=True)
class Filters:
    """Frequencies in Hz."""

    highpass: float | None = None
    lowpass: float | None = None
    notch: float | None = None

    def check(self, rate: float, rectified: bool) -> None:
        for name, frequency in vars(self).items():
            if frequency is not None and not 0 < frequency < rate / 2:
                raise InputError(
                    f"{name} is {frequency:g} Hz. Give a frequency above 0 and below half the "
                    f"EMG's rate, {rate / 2:g} Hz."
                )
        if self.highpass and self.lowpass and self.highpass >= self.lowpass:
            raise InputError("highpass must be below lowpass, or nothing passes. Swap them.")
        if rectified and (self.highpass or self.notch):
            raise InputError("highpass and notch need the raw EMG; this is rectified. Remove them.")

    def apply(self, values: Floats, rate: float, offsets: Ints, lengths: Ints) -> None:
        """Filter each run on its own, in place, so that nothing leaks across a gap."""
        from scipy import signal

        edges = {"highpass": self.highpass, "lowpass": self.lowpass}
        stages = [
            signal.butter(_ORDER, edge, kind, fs=rate, output="sos")
            for kind, edge in edges.items()
            if edge
        ]
        for harmonic in range(1, _NOTCH_HARMONICS + 1):
            if self.notch and harmonic * self.notch < rate / 2:
                notch = signal.iirnotch(harmonic * self.notch, _NOTCH_QUALITY, fs=rate)
                stages.append(signal.tf2sos(*notch))
        sections = np.vstack(stages)
        for offset, length in zip(offsets, lengths, strict=True):
            run = values[offset : offset + length]
            run[:] = signal.sosfiltfilt(sections, run, padlen=min(length - 1, int(rate)))
