"""The shift predictor: the index of two units' spikes from different trials of one condition.

It keeps each unit's response to the trial, and loses whatever else they share.
"""

import numpy as np

from spikeboot.arrays import Floats, Ints

MOST_SHIFTS = 4
"""Each is taken both ways, so a predictor adds an eighth to the variance of chance coincidences."""


def shifted_pairings(conditions: Ints) -> Ints:
    """Rows of (the trial whose predictor this is part of, the first unit's trial, the second's).

    A trial is paired with the next few of its condition, in a circle, and no two trials are paired
    for more than one predictor. A predictor common to a condition would put the same error into
    every trial's excess, where no test over trials could see it.
    """
    rows = [np.zeros((0, 3), dtype=np.int64)]
    for condition in np.unique(conditions):
        own = np.flatnonzero(conditions == condition)
        if len(own) == 2:  # there is one pair of trials, so each takes one way round
            rows.append(np.column_stack([own, own, own[::-1]]))
        for shift in range(1, min(MOST_SHIFTS, (len(own) - 1) // 2) + 1):
            later = np.roll(own, -shift)
            rows += [np.column_stack([own, own, later]), np.column_stack([own, later, own])]
    return np.vstack(rows)


def predictor_of(sums: Floats, counts: Floats, conditions: Ints, chance: float) -> Floats:
    """From the shifted indices' sums and counts, (pairs, trials, times).

    Where a trial's own pairings are all missing, its condition's mean stands in. A condition of
    one trial has no pairings, and gets `chance`.
    """
    in_condition = np.eye(conditions.max() + 1)[conditions].T
    with np.errstate(invalid="ignore"):
        predictor = sums / counts
        if not counts.all():
            pooled = (in_condition @ sums) / (in_condition @ counts)
            predictor = np.where(counts > 0, predictor, pooled[:, conditions])
    predictor[:, np.bincount(conditions)[conditions] == 1] = chance
    return predictor
