"""Sweeps along a reference train and a jittered target.

`edges` are four lags. The reverse lags run from the first to the second, those about 0 from there
to the third, and the effect window from the third to the last.
"""

from math import floor

import numpy as np

from spikeboot.arrays import Bools, Floats, Ints
from spikeboot.compiled import kernel
from spikeboot.resampling.nulls.interval_jitter import Jittered, place, room

GUARDED, CENTRE, REVERSE = range(3)
"""The effect window, the lags about 0 and the reverse lags, each against lags in none of them."""
CERTAIN = 1e-9
Edges = tuple[float, float, float, float]


@kernel
def find_near(near: Bools, target: Jittered, spikes: Ints) -> int:
    """List the spikes whose windows are marked in `near`, by their numbers' last bits."""
    times, slack, per_window, bits = target.times, target.slack, 1 / target.width, len(near) - 1
    found = 0
    for spike in range(len(times)):
        spikes[np.uint64(found)] = spike
        found += near[np.uint64(floor((times[spike] + slack) * per_window) & bits)]
    return found


@kernel
def _walk(
    time: float,
    slack: float,
    width: float,
    stops: Floats,
    stretch: int,
    reference: Floats,
    edges: Edges,
    first: int,
) -> tuple[float, int, int]:
    """On to a spike's window, its stretch, and the first reference spike that can reach it."""
    while stops[stretch] <= time:
        stretch += 1
    window = floor((time + slack) / width) * width
    while first < len(reference) and reference[np.uint64(first)] < window - edges[3]:
        first += 1
    return window, stretch, first


@kernel
def in_effect_window(
    reference: Floats, edges: Edges, target: Jittered, spikes: Ints, chances: Floats, hits: Bools
) -> None:
    """Each of these spikes' chance of being in an effect window, and whether it is."""
    times, starts, stops, width, tick, slack = target[:6]
    per_tick, first, stretch = 1 / tick if tick else 0.0, 0, 0
    for row in range(len(spikes)):
        time = times[spikes[row]]
        window, stretch, first = _walk(time, slack, width, stops, stretch, reference, edges, first)
        time += slack
        low, high = room(time, time, starts[stretch], stops[stretch], width, per_tick)
        covered, reached, hit, other = 0.0, low, False, first
        while other < len(reference) and reference[other] + edges[2] < window + width:
            lag, other = reference[other] - time, other + 1
            start = min(max(place(lag + edges[2], per_tick), reached), high)
            reached = min(max(place(lag + edges[3], per_tick), reached), high)
            covered += reached - start
            hit |= (start <= 0) & (reached > 0)
        chances[row], hits[row] = covered / (high - low), hit


@kernel
def against_free_lags(
    reference: Floats, edges: Edges, target: Jittered, spikes: Ints, chances: Floats, hits: Bools
) -> None:
    """The same, in a row for each of `GUARDED`, `CENTRE` and `REVERSE`.

    A spike at the other two's lags stays where it is, and the rest move only among the others.
    """
    times, starts, stops, width, tick, slack = target[:6]
    per_tick, first, stretch = 1 / tick if tick else 0.0, 0, 0
    for row in range(len(spikes)):
        time = times[spikes[row]]
        window, stretch, first = _walk(time, slack, width, stops, stretch, reference, edges, first)
        time += slack
        low, high = room(time, time, starts[stretch], stops[stretch], width, per_tick)
        # Overlapping lags count once. `late` is the effect and centre, `guard` all but the effect.
        effect = late = guard = every = 0.0
        in_effect = in_late = in_guard = False
        reached, guarded, other = low, low, first
        while other < len(reference) and reference[other] + edges[0] < window + width:
            lag, other = reference[other] - time, other + 1
            reverse = min(max(place(lag + edges[0], per_tick), low), high)
            centre = min(max(place(lag + edges[1], per_tick), low), high)
            start = min(max(place(lag + edges[2], per_tick), low), high)
            stop = min(max(place(lag + edges[3], per_tick), low), high)
            effect += stop - max(start, reached)
            late += stop - max(centre, reached)
            every += stop - max(reverse, reached)
            guard += start - max(reverse, guarded)
            reached, guarded = stop, start
            in_effect |= (start <= 0) & (stop > 0)
            in_late |= (centre <= 0) & (stop > 0)
            in_guard |= (reverse <= 0) & (start > 0)
        whole, in_any, central = high - low, in_guard | in_effect, in_late & ~in_effect
        chances[GUARDED, row] = 0.0 if in_guard else (every - guard) / (whole - guard)
        hits[GUARDED, row] = in_effect & ~in_guard
        share = (late - effect) / (late - effect + whole - every)
        chances[CENTRE, row], hits[CENTRE, row] = share if central | ~in_any else 0.0, central
        chances[REVERSE, row] = 0.0 if in_late else (every - late) / (whole - late)
        hits[REVERSE, row] = in_any & ~in_late


@kernel
def in_doubt(chances: Floats, hits: Bools, terms: Floats) -> tuple[int, int, int]:
    """Copy the chances that aren't 0 or 1. Give how many, their hits, and the other hits."""
    count = observed = every = 0
    for row in range(len(chances)):
        doubtful = (chances[row] > CERTAIN) & (chances[row] < 1 - CERTAIN)
        terms[np.uint64(count)] = chances[row]
        count, observed, every = (
            count + doubtful,
            observed + (hits[row] & doubtful),
            every + hits[row],
        )
    return count, observed, every - observed


@kernel
def tabulate_bursts(
    reference: Floats, edges: Edges, target: Jittered, tables: Floats, changes: Floats
) -> tuple[int, int]:
    """For each burst, moved as a whole, the chance of each number of spikes in the effect window.

    Gives how many bursts are in doubt, and their spikes that are in it. `changes` is room for the
    places at which that number changes, in order, and for its steps there.
    """
    times, starts, stops, width, tick, slack, bursts = target[:7]
    per_tick = 1 / tick if tick else 0.0
    count = observed = first = stretch = 0
    for burst in range(len(bursts)):
        begin, end = bursts[burst, 0], bursts[burst, 1]
        head, tail = times[begin] + slack, times[end - 1] + slack
        window, stretch, first = _walk(
            times[begin], slack, width, stops, stretch, reference, edges, first
        )
        last = first
        while last < len(reference) and reference[last] + edges[2] < window + width + tail - head:
            last += 1
        if last == first:
            continue
        low, high = room(head, tail, starts[stretch], stops[stretch], width, per_tick)
        n_changes = inside = 0
        for spike in range(begin, end):
            reached = low
            for other in range(first, last):
                lag = reference[other] - (times[spike] + slack)
                start = max(place(lag + edges[2], per_tick), reached)
                stop = min(place(lag + edges[3], per_tick), high)
                if stop <= start:
                    continue
                inside, reached = inside + (start <= 0 < stop), stop
                for step in range(1, -2, -2):
                    at, slot = start if step > 0 else stop, n_changes
                    while slot and changes[slot - 1, 0] > at:
                        changes[slot, 0], changes[slot, 1] = (
                            changes[slot - 1, 0],
                            changes[slot - 1, 1],
                        )
                        slot -= 1
                    changes[slot, 0], changes[slot, 1], n_changes = at, step, n_changes + 1
        for value in range(tables.shape[1]):
            tables[count, value] = 0.0
        level, since = 0, low
        for change in range(n_changes):
            if changes[change, 0] > since:
                tables[count, level] += (changes[change, 0] - since) / (high - low)
            level, since = level + int(changes[change, 1]), changes[change, 0]
        tables[count, 0] += (high - since) / (high - low)
        if CERTAIN < tables[count, inside] < 1 - CERTAIN:
            count, observed = count + 1, observed + inside
    return count, observed
