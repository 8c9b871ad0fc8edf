"""A compiled pass through the trials that draws or replays spikes, and tabulates the design.

The intensity changes only when a run of covariates ends or a spike crosses a history edge, so the
pass jumps between those events. The bins between two of them are a *segment*. Segments with the
same covariate *row* and history *state* add up in one *cell*, and a fit sees only the cells.
"""

from typing import NamedTuple

import numpy as np

from spikeboot.arrays import Floats, Ints
from spikeboot.compiled import kernel
from spikeboot.methods.point_process.checks import SUREST

_NEVER = 2**62


class Layout(NamedTuple):
    """Bins are numbered through all the trials, and no run spans two of them."""

    n_bins: int
    run_ends: Ints
    run_rows: Ints
    """-1 where bins aren't modelled: their spikes are given, and count only as history."""
    n_pulses: int
    row_pulses: Ints
    covariates: Floats
    lags: Ints
    ridge: Floats
    """For each coefficient, the precision of a normal prior about 0. Most have none."""


class Table(NamedTuple):
    """Room for one train. `sizes` says how many segments, cells and states are in use."""

    sizes: Ints
    segments: Ints
    """Columns: cell, bins, spikes in the last bin, trial."""
    cells: Ints
    """Columns: row, state, bins, spikes."""
    states: Floats
    """The spikes in each history window."""


class Scratch(NamedTuple):
    spikes: Ints
    slots: Ints
    """Two hash tables, for cells and states."""
    keys: Ints
    rates: Floats
    """A cell's hazard a bin, and a state's gain."""
    weights: Ints
    """A random word for each edge and for the row. A key is their weighted sum."""


def make_room(layout: Layout, most_in_trial: int, most: int) -> tuple[Table, Scratch]:
    """For trains of up to `most` spikes. Only the part that a train uses is ever touched."""
    n_edges = len(layout.lags)
    size = int(min(layout.run_ends[-1], len(layout.run_ends) + most * (n_edges + 1)))
    table = Table(
        np.zeros(3, dtype=np.int64),
        np.empty((size, 4), dtype=np.int64),
        np.empty((size, 4), dtype=np.int64),
        np.empty((size, n_edges - 1)),
    )
    words = np.random.PCG64(0).random_raw(n_edges + 1).astype(np.int64)
    # A spike that has passed every edge must leave the key as it was.
    words[0] = np.negative(words[1:n_edges]).sum()
    scratch = Scratch(
        np.empty(most_in_trial + 2, dtype=np.int64),
        np.empty((2, 2 ** int(size + size // 4).bit_length()), dtype=np.int32),
        np.empty((2, size), dtype=np.int64),
        np.empty((2, size)),
        words,
    )
    return table, scratch


@kernel
def walk(
    layout: Layout,
    given: Ints,
    row_means: Floats,
    history: Floats,
    one_a_bin: bool,
    waits: Floats,
    table: Table,
    scratch: Scratch,
) -> int:
    """Fill the table. Give how many of the exponential `waits` it took, or -1 for a runaway.

    `given` spikes happen regardless. Others are drawn with a mean of `row_means` a bin, times the
    gain from the `history` coefficients.
    """
    lags, run_ends, run_rows, n_bins = layout.lags, layout.run_ends, layout.run_rows, layout.n_bins
    segments, cells, states = table.segments, table.cells, table.states
    spikes, slots, keys, rates, weights = scratch
    n_edges, mask = len(lags), slots.shape[1] - 1
    slots[:] = -1
    passed, due = np.empty(n_edges, dtype=np.int64), np.empty(n_edges, dtype=np.int64)
    n_segments = n_cells = n_states = run = next_given = 0
    wait, used = waits[0], 1
    for trial in range(run_ends[-1] // n_bins):
        now, n, key = trial * n_bins, 0, 0
        passed[:], due[:], spikes[0] = 0, _NEVER, _NEVER
        while now < (trial + 1) * n_bins:
            row, end = run_rows[run], run_ends[run]
            for edge in range(n_edges):
                while due[edge] <= now:
                    key += weights[edge]
                    passed[edge] += 1
                    due[edge] = spikes[passed[edge]] + lags[edge] + 1
                end = min(end, due[edge])
            if next_given < len(given):
                end = min(end, given[next_given] + 1)
            fired = 0
            if row >= 0:
                cell_key = key + row * weights[n_edges]
                slot = (cell_key >> 24) & mask
                while slots[0, slot] >= 0 and keys[0, slots[0, slot]] != cell_key:
                    slot = (slot + 1) & mask
                cell = slots[0, slot]
                if cell < 0:
                    cell, slots[0, slot], keys[0, n_cells] = n_cells, n_cells, cell_key
                    n_cells += 1
                    slot = (key >> 24) & mask
                    while slots[1, slot] >= 0 and keys[1, slots[1, slot]] != key:
                        slot = (slot + 1) & mask
                    state = slots[1, slot]
                    if state < 0:
                        state, slots[1, slot], keys[1, n_states] = n_states, n_states, key
                        n_states += 1
                        log_gain = 0.0
                        for window in range(n_edges - 1):
                            count = passed[window] - passed[window + 1]
                            states[state, window] = count
                            log_gain += count * history[window] if count else 0.0
                        rates[1, state] = np.exp(min(log_gain, 600.0))
                    cells[cell, 0], cells[cell, 1], cells[cell, 2], cells[cell, 3] = (
                        row,
                        state,
                        0,
                        0,
                    )
                    mean = row_means[row] * rates[1, state]
                    if not mean >= 0:  # overflow
                        return -1
                    rates[0, cell] = -np.log1p(-min(mean, SUREST)) if one_a_bin else mean
                hazard = rates[0, cell]
                if wait >= hazard * (end - now):
                    wait -= hazard * (end - now)
                else:
                    end = min(end, now + int(wait / hazard) + 1)
                    rest = 0.0 if one_a_bin else hazard * (end - now) - wait
                    wait = 0.0
                    while wait <= rest:
                        if used == len(waits):
                            return -1
                        rest -= wait
                        fired, wait, used = fired + 1, waits[used], used + 1
                    wait -= rest
            while next_given < len(given) and given[next_given] < end:
                fired, next_given = fired + 1, next_given + 1
            if row >= 0:
                cells[cell, 2] += end - now
                cells[cell, 3] += fired
                segments[n_segments, 0], segments[n_segments, 1] = cell, end - now
                segments[n_segments, 2], segments[n_segments, 3] = fired, trial
                n_segments += 1
            if fired:
                if n + fired > len(spikes) - 2:
                    return -1
                for _ in range(fired):
                    spikes[n] = end - 1
                    n += 1
                spikes[n] = _NEVER
                for edge in range(n_edges):
                    due[edge] = min(due[edge], end + lags[edge])
            now = end
            run += now == run_ends[run]
    table.sizes[0], table.sizes[1], table.sizes[2] = n_segments, n_cells, n_states
    return used
