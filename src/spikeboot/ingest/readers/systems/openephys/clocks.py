"""One clock for an experiment's streams, each of which numbers its own samples.

Times are the main stream's sample numbers over its rate. Where the GUI synchronised the streams,
its timestamps give the straight line that puts another stream's samples on that clock.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.ingest.arrays.sliced import StoredArray
from spikeboot.ingest.readers.numeric.npy import open_array

_PROBES = 1000
_CLOCK_ERROR = 1e-3


@dataclass(frozen=True)
class Line:
    """Seconds are `origin` plus a sample number over `rate`, to within `error`."""

    rate: float
    origin: float = 0.0
    error: float = 0.0

    def seconds(self, numbers: np.ndarray) -> Floats:
        return self.origin + numbers / self.rate

    def on_clock_of(self, main: "Line", nominal: float) -> "Line":
        if self == main:
            return Line(nominal)
        pace = main.rate / nominal
        origin = (self.origin - main.origin) * pace
        return Line(self.rate / pace, origin, self.error + main.error)


def column(path: Path) -> StoredArray:
    """A crash leaves the header counting no rows, so they are counted from the file's size."""
    array = open_array(path)
    stored = (path.stat().st_size - array.offset) // max(1, array.dtype.itemsize)
    return StoredArray(path, array.dtype, (stored,), array.offset)


def sample_numbers(folder: Path) -> StoredArray:
    """Before GUI 0.6, these files had the names that later ones give to seconds."""
    paths = [folder / f"{name}.npy" for name in ("sample_numbers", "spike_times", "timestamps")]
    return column(next((path for path in paths if path.is_file()), paths[0]))


def synchronised(folders: Sequence[Path], nominal: float) -> Line | None:
    """None if the GUI never synchronised this stream: it then writes -1, or nothing."""
    pairs = [np.zeros((2, 0))]
    for folder in folders:
        numbers = sample_numbers(folder)
        newer = numbers.path.name == "sample_numbers.npy"
        path = folder / ("timestamps.npy" if newer else "synchronized_timestamps.npy")
        if path.is_file() and (stamps := column(path)).shape == numbers.shape:
            rows = slice(None, None, max(1, numbers.shape[0] // _PROBES))
            pairs.append(np.array([numbers[rows], stamps[rows]], float))
    samples, times = np.hstack(pairs)
    samples, times = samples[times > 0], times[times > 0]
    if not len(samples):
        return None
    rate = nominal
    if np.ptp(samples) > nominal:
        slope = np.polyfit(samples - samples[0], times, 1)[0]
        if not abs(slope * nominal - 1) < _CLOCK_ERROR:
            return None
        rate = float(f"{1 / slope:.11g}")
    offsets = times - samples / rate
    origin = round(float(np.median(offsets)), 9)
    return Line(rate, origin, float(np.abs(offsets - origin).max()))
