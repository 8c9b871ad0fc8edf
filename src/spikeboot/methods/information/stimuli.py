"""Stimuli as codes: labels as they are, and a continuous stimulus in bins."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats, Ints
from spikeboot.errors import InputError
from spikeboot.methods.information.joint import quantise
from spikeboot.methods.shared.trial_counts import codes_by_appearance

_MOST_LABELS = 10
_LONE_SHARE = 0.25
_MOST_BINS = 8


@dataclass(frozen=True)
class Stimuli:
    codes: Ints
    """-1 where a trial has none."""
    others: Ints | None
    """The codes of other labellings, as (labellings, trials)."""
    binned: bool = False


def code_stimuli(stimuli: ArrayLike, bins: int | None, others: np.ndarray | None = None) -> Stimuli:
    """Numbers go into `bins` of equal occupancy or, if many occur only once, into a few."""
    given, codes = np.asarray(stimuli, dtype=object), codes_by_appearance(stimuli)
    known = codes >= 0
    numeric = all(isinstance(value, Real) for value in given[known])
    if bins is not None and not numeric:
        raise InputError("stimulus_bins: the stimuli aren't numbers, so they can't be binned.")
    bins = bins or (_usual_bins(np.bincount(codes[known])) if numeric else None)
    if others is not None and np.any(codes_by_appearance(others[:, known].ravel()) < 0):
        raise InputError("null_model: each labelling must give a stimulus to every trial with one.")
    if bins is None or codes.max(initial=-1) < bins:
        if others is None:
            return Stimuli(codes, None)
        every = codes_by_appearance(np.append(given, others.astype(object)))
        return Stimuli(codes, every[len(given) :].reshape(others.shape))
    values: Floats = given[known].astype(float)
    if np.isinf(values).any():
        raise InputError("stimulus: one is infinite. Give a finite number, or leave it empty.")
    codes[known] = quantise(values, bins)
    tops = [values[codes[known] == code].max() for code in range(codes.max())]
    return Stimuli(codes, None if others is None else np.searchsorted(tops, others * 1.0), True)


def _usual_bins(repeats: Ints) -> int | None:
    """As many as leave each bin about six trials for each bin that there is."""
    if len(repeats) <= _MOST_LABELS or np.mean(repeats == 1) < _LONE_SHARE:
        return None
    return int(np.clip(np.sqrt(repeats.sum() / 6), 2, _MOST_BINS))
