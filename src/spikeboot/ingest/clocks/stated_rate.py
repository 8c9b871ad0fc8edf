"""The option `rate` on a source that has its own times, where it can only agree with them."""

from collections.abc import Iterable

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.ingest.consulted import consult
from spikeboot.ingest.settings import TimedSource

_TELLING_SPIKES = 20


def accept_rate_of_samples(source: TimedSource, step: float) -> None:
    if abs((source.peek("rate") or 0) * step - 1) < 0.1:
        consult("rate")


def accept_rate_of_ticks(source: TimedSource, trains: Iterable[Floats]) -> None:
    """If it is the rate of the clock that stamped the spikes."""
    if rate := source.peek("rate"):
        ticks = rate * np.concatenate([[], *(np.diff(times[:1000]) for times in trains)])
        whole = np.round(ticks := ticks[np.isfinite(ticks)])
        fits = len(ticks) >= _TELLING_SPIKES and np.abs(ticks - whole).max() < 0.01
        if fits and np.gcd.reduce(whole.astype(np.int64)) == 1:
            consult("rate")
