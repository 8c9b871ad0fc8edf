"""The compiled sweep of a window along two spike trains."""

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.compiled import kernel


@kernel
def add_indices(
    trains: tuple[Floats, Ints, Ints, Ints],
    seen: tuple[Bools, Ints],
    pairs: Ints,
    pairings: Ints,
    lags: Floats,
    sums: tuple[Floats, Floats],
    divide: bool,
) -> None:
    """Sweep each pair in each pairing: (the trial it adds to, the first unit's, the second's).

    `sums` are two of (pairs, trials, times). They gain the near and the far pairs of spikes, or
    with `divide` their ratio and 1. A window that is empty or wasn't seen adds nothing.
    """
    spikes, enters, leaves, offsets = trains
    masks, mask_of = seen
    _, n_trials, n_times = sums[0].shape
    changes = np.empty((2, n_times + 1), dtype=np.int64)
    for pair in range(len(pairs)):
        units = pairs[pair]
        for pairing in pairings:
            changes[:] = 0
            for side in range(2):
                own = units[side] * n_trials + pairing[1 + side]
                other = units[1 - side] * n_trials + pairing[2 - side]
                start, stop = offsets[own], offsets[own + 1]
                partners = spikes[offsets[other] : offsets[other + 1]]
                bounds = enters[start:stop], leaves[start:stop]
                _add_changes(spikes[start:stop], bounds, partners, lags, side == 0, changes)
            first = masks[mask_of[units[0]], pairing[1]]
            second = masks[mask_of[units[1]], pairing[2]]
            above, below = sums[0][pair, pairing[0]], sums[1][pair, pairing[0]]
            near, far = 0, 0
            for time in range(n_times):
                near += changes[0, time]
                far += changes[1, time]
                if far and first[time] and second[time]:
                    above[time] += near / far if divide else near
                    below[time] += 1 if divide else far


@kernel
def _add_changes(
    spikes: Floats,
    bounds: tuple[Ints, Ints],
    partners: Floats,
    lags: Floats,
    owns_ties: bool,
    changes: Ints,
) -> None:
    """A pair of spikes enters the window with its later spike and leaves with its earlier one.

    So each spike adds its earlier partners where it enters, and removes its later ones where it
    leaves. One of the two units does both for simultaneous spikes.
    """
    enters, leaves = bounds
    count = len(partners)
    before = after = near_first = near_end = far_first = far_end = 0
    for index in range(len(spikes)):
        time = spikes[index]
        while before < count and partners[before] < time:
            before += 1
        after = before
        while after < count and partners[after] == time:
            after += 1
        while near_first < before and time - partners[near_first] > lags[0]:
            near_first += 1
        while far_first < before and time - partners[far_first] > lags[1]:
            far_first += 1
        near_end, far_end = max(near_end, after), max(far_end, after)
        while near_end < count and partners[near_end] - time <= lags[0]:
            near_end += 1
        while far_end < count and partners[far_end] - time <= lags[1]:
            far_end += 1
        earlier_end, later_first = (after, before) if owns_ties else (before, after)
        changes[0, enters[index]] += earlier_end - near_first
        changes[1, enters[index]] += earlier_end - far_first
        changes[0, leaves[index]] -= near_end - later_first
        changes[1, leaves[index]] -= far_end - later_first
