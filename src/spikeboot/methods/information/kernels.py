"""Plug-in information of resampled trials.

With L(c) = c log2 c, n x information is L(n) plus the sum of L over the joint counts, minus its
sums over the response counts and the stimulus counts. `table` holds L. A unit's `order` lists its
trials by response bin and then by stimulus, so only occupied cells are ever visited.
"""

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel

FIELD_VALUES = 1 << 16
_FIELD = np.uint64(FIELD_VALUES - 1)
_TILE = 16
"""Shuffles at a time, so that their running counts stay in the processor's cache."""
_BITS = 6
_PAIRED = 1 << _BITS
"""Two counts below this are looked up as one, in `pairs`: L(a) + L(b) at a x _PAIRED + b."""


@kernel
def _add_terms(counts: Ints, first: int, stop: int, table: Floats, totals: Floats) -> None:
    """Add the table's values at these rows of counts, four at a time to spare the stores."""
    for row in range(first, stop - 3, 4):
        a, b, c, d = counts[row], counts[row + 1], counts[row + 2], counts[row + 3]
        for i in range(len(totals)):
            totals[i] += (table[a[i]] + table[b[i]]) + (table[c[i]] + table[d[i]])
    for row in range(stop - (stop - first) % 4, stop):
        a = counts[row]
        for i in range(len(totals)):
            totals[i] += table[a[i]]


@kernel
def _add_joint_terms(counts: Ints, rows: int, table: Floats, pairs: Floats, totals: Floats) -> None:
    """Look-ups are most of the work, so pack small counts in twos. It overwrites `counts`."""
    packed = 0
    for row in range(0, rows - 1, 2):
        seen = np.uint32(0)
        for i in range(len(totals)):
            seen = np.uint32(seen | counts[row, i] | counts[row + 1, i])
        if seen >= _PAIRED:
            _add_terms(counts, row, row + 2, table, totals)
            continue
        for i in range(len(totals)):
            counts[packed, i] = counts[row, i] << _BITS | counts[row + 1, i]
        packed += 1
    _add_terms(counts, 0, packed, pairs, totals)
    _add_terms(counts, rows - rows % 2, rows, table, totals)


@kernel
def _sum_trials(weights: Ints, trials: Ints, first: int, stop: int, out: Ints, target: int) -> None:
    """Sum the rows `trials[first:stop]` into a row of `out`. Views would double the cost.

    Six at a time, made up with the last row, which is 0. Their sum fits a byte, as one's does.
    """
    size, none = out.shape[1], len(weights) - 1
    for at in range(first, stop, 6):
        a, b = trials[at], trials[at + 1] if at + 1 < stop else none
        c, d = trials[at + 2] if at + 2 < stop else none, trials[at + 3] if at + 3 < stop else none
        e, f = trials[at + 4] if at + 4 < stop else none, trials[at + 5] if at + 5 < stop else none
        so_far = np.uint8(at > first)
        for i in range(size):
            some = weights[a, i] + weights[b, i] + weights[c, i]
            some += weights[d, i] + weights[e, i] + weights[f, i]
            out[target, i] = out[target, i] * so_far + np.uint8(some)


@kernel
def _sum_rows(rows: Ints, first: int, stop: int, out: Ints, target: int) -> None:
    for i in range(out.shape[1]):
        out[target, i] = rows[first, i] + rows[first + 1, i]
    for row in range(first + 2, stop):
        for i in range(out.shape[1]):
            out[target, i] += rows[row, i]


@kernel
def weighted_terms(
    weights: Ints, order: Ints, bins: Ints, stimuli: Ints, table: Floats, joint: Ints
) -> Floats:
    """(units, resamples) of the joint and response sums, under (trials, resamples) weights.

    The weights have a last row of zeros. `joint` is room to work in, (trials, resamples), in a type
    that holds their sums.
    """
    n, size = joint.shape
    totals = np.zeros((len(order), size))
    marginal = np.empty_like(joint)
    negated, pairs = np.empty(n + 1), np.zeros(_PAIRED * _PAIRED)
    for a in range(n + 1):
        negated[a] = -table[a]
    for a in range(min(n + 1, _PAIRED)):
        for b in range(min(n + 1, _PAIRED)):
            pairs[a * _PAIRED + b] = table[a] + table[b]
    for unit in range(len(order)):
        trials, own = order[unit], bins[unit]
        cells, responses, start, first_cell = 0, 0, 0, 0
        for stop in range(1, n + 1):
            bin_ends = stop == n or own[trials[stop]] != own[trials[start]]
            if bin_ends or stimuli[trials[stop]] != stimuli[trials[start]]:
                # A bin with a single stimulus adds and subtracts the same term.
                if not (bin_ends and cells == first_cell):
                    _sum_trials(weights, trials, start, stop, joint, cells)
                    cells += 1
                start = stop
            if bin_ends and cells > first_cell:
                _sum_rows(joint, first_cell, cells, marginal, responses)
                responses, first_cell = responses + 1, cells
        _add_joint_terms(joint, cells, table, pairs, totals[unit])
        _add_terms(marginal, 0, responses, negated, totals[unit])
    return totals


@kernel
def shuffled_terms(stimuli: Ints, places: Ints, table: Floats) -> Floats:
    """(units, arrangements) of the joint sum. A trial's cell is its place plus its stimulus."""
    totals = np.zeros((len(places), len(stimuli)))
    counts = np.zeros(np.int64(places.max()) + np.int64(stimuli.max()) + 1, dtype=np.uint32)
    steps = table[1:] - table[:-1]
    for unit in range(len(places)):
        own = places[unit]
        used = counts[: np.int64(own.max()) + np.int64(stimuli[0].max()) + 1]
        for row in range(len(stimuli)):
            labels, total = stimuli[row], 0.0
            if len(used) <= len(own):
                for trial in range(len(own)):
                    used[own[trial] + labels[trial]] += 1
                for cell in range(len(used)):
                    total += table[used[cell]]
                    used[cell] = 0
            else:
                for trial in range(len(own)):
                    cell = own[trial] + labels[trial]
                    total += steps[used[cell]]
                    used[cell] += 1
                for trial in range(len(own)):
                    used[own[trial] + labels[trial]] = 0
            totals[unit, row] = total
    return totals


@kernel
def dealt_terms(
    stimuli: Ints, units: Ints, starts: Ints, ends: Ints, steps: Ints, table: Floats
) -> Floats:
    """The same, for stimuli dealt to the sorted responses, whose bins are then runs of trials.

    A unit's bins stop at `ends`, going round, from its entry in `starts` to the next. A bin's
    counts are a difference of two running counts, which all units share. See `packed_counts` for
    `steps` and `table`.
    """
    size, n = stimuli.shape
    out, totals = np.zeros((len(units), size)), np.empty(_TILE)
    running = np.zeros((n + 1, _TILE), np.uint64)
    for first in range(0, size, _TILE):
        width = min(_TILE, size - first)
        for step in steps:
            for i in range(_TILE):  # all of it, as another word's counts would overrun the table
                labels, total = stimuli[first + min(i, width - 1)], np.uint64(0)
                for trial in range(n):
                    total += step[labels[trial]]
                    running[trial + 1, i] = total
            for row in range(len(units)):
                low, high = starts[units[row]], starts[units[row] + 1]
                start = ends[high - 1]
                for i in range(_TILE):
                    totals[i] = 0.0
                for index in range(low, high):
                    end = ends[index]
                    turn = running[n, 0] if end <= start else np.uint64(0)
                    for i in range(_TILE):
                        word = running[end, i] + turn - running[start, i]
                        a, b = word & _FIELD, word >> np.uint64(16) & _FIELD
                        c, d = word >> np.uint64(32) & _FIELD, word >> np.uint64(48)
                        totals[i] += (table[a] + table[b]) + (table[c] + table[d])
                    start = end
                for i in range(width):
                    out[row, first + i] += totals[i]
    return out


def packed_counts(trials: Ints, table: Floats) -> tuple[Ints, Floats]:
    """Counts of stimuli that have so many `trials`, as digits of four 16-bit fields to a word.

    One subtraction then serves a whole word, and one look-up a whole field. Gives what a trial adds
    to the words, (words, stimuli), and the sum of L over a field's digits, by the field's value.
    """
    base = int(trials.max()) + 1
    digits, sums = 1, table[:base]
    while 4 * digits < len(trials) and len(sums) * base <= FIELD_VALUES:
        digits, sums = digits + 1, np.add.outer(sums, table[:base]).ravel()
    stimuli = np.arange(len(trials))
    fields, digit = np.divmod(stimuli, digits)
    steps = np.zeros((fields[-1] // 4 + 1, len(trials)), np.uint64)
    steps[fields // 4, stimuli] = (base**digit).astype(np.uint64) << (fields % 4 * 16).astype("u8")
    return steps, sums
