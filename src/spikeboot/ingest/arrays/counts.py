"""Spike times from a count a sample."""

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.ingest.handover import Notes

_FASTEST = 2000
"""Spikes a second. A column with more is a signal."""
_FEW = 20
_WIDEST_SAMPLE = 0.0025


def not_counts(counts: Floats, step: float) -> tuple[int, str] | None:
    """The first sample that isn't a count of spikes, and why."""
    many = np.flatnonzero((counts != 0) & (counts != 1) & ~np.isnan(counts))
    values = counts[many]
    bad = (values < 0) | (values != np.floor(values)) | np.isinf(values)
    most = max(_FASTEST * step * len(counts), _FEW) if step else 0
    if not bad.any() and values.sum() > most:
        bad = values == values.max()
    if not bad.any():
        return None
    return int(many[bad.argmax()]), f"{values[bad.argmax()]:g} is not 0, 1 or a count of spikes."


def spike_times(starts: Floats, counts: Floats, step: float, notes: Notes) -> Floats:
    """The spikes of one sample are spread evenly over it, so that each has a time of its own."""
    fired = np.flatnonzero(counts > 0)
    number = counts[fired].astype(np.int64)
    if not np.any(number > 1):
        return starts[fired]
    notes.assume("the spikes of a sample that counts several are spread evenly over it")
    coarse = (
        f"These are counts in bins of {1000 * step:.3g} ms, so the spikes' times are made up "
        "within each bin. Use no window, bin or jitter that is finer, or read them as `responses`."
    )
    if step > _WIDEST_SAMPLE and coarse not in notes.cautions:
        notes.cautions.append(coarse)
    within = np.arange(number.sum()) - np.repeat(number.cumsum() - number, number)
    return np.repeat(starts[fired], number) + step * within / np.repeat(number, number)
