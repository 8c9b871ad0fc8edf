"""Spike times from trains with a count a sample, which were observed only where they have one."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Bools, Floats
from spikeboot.errors import InputError
from spikeboot.ingest.arrays.counts import not_counts, spike_times
from spikeboot.ingest.clocks.sample_times import Sampling
from spikeboot.ingest.clocks.stated_rate import accept_rate_of_samples
from spikeboot.ingest.handover import Notes, pick
from spikeboot.ingest.settings import SpikesSource
from spikeboot.ingest.tables.reading import read_batches
from spikeboot.ingest.tables.row_batch import Batch

_EVEN_SHARE = 0.9
"""Of the steps between time stamps, if they are those of regular samples."""


def sampled_trains(
    source: SpikesSource, trials: pa.Table | None, notes: Notes
) -> Iterator[tuple[str, Floats]]:
    sampling = Sampling(source, trials, notes)
    stretches: dict[str, list[Floats]] = defaultdict(list)
    step = 0.0
    for batch in read_batches(source, notes):
        times, regular = sampling.times(batch), sampling.is_regular(batch)
        step = 1 / sampling.rate() if regular else _usual_step(source, times) or step
        joined = np.abs(np.diff(times) - step) < step / 2
        columns = sampling.signal_columns(batch)
        whole = _stretches(times, np.ones(len(times), bool), step, joined, stamped=not regular)
        for column in pick(source, columns, None if "unit" in batch.fields else source.select):
            counts, unit = batch.numbers(column), _name(source, batch, column, len(columns))
            marked = np.flatnonzero(counts != 0)
            if (counts[marked] == 1).all():  # The usual train, which needs none of the rest.
                stretches[unit].append(whole)
                yield unit, times[marked]
                continue
            if fault := not_counts(counts, step):
                raise batch.fault(fault[0], column, f"{fault[1]} List the trains in `select`.")
            present = ~np.isnan(counts)
            notes.drop("missing_samples", np.sum(~present))
            stretches[unit].append(_stretches(times, present, step, joined, stamped=not regular))
            yield unit, spike_times(times, counts, step, notes)
    observed = {unit: np.concatenate(pairs) for unit, pairs in stretches.items()}
    if step:
        _note_observed(source, observed, step, notes)


def _usual_step(source: SpikesSource, times: Floats) -> float:
    """0 if the times aren't those of regular samples, as when only some rows were saved."""
    steps = np.diff(times)
    step = float(np.median(steps)) if len(steps) else 0.0
    usual = np.abs(steps - step) < step / 2
    if not usual.any() or usual.sum() < _EVEN_SHARE * np.sum(steps >= 0):
        return 0.0
    step = float(np.mean(steps[usual]))
    accept_rate_of_samples(source, step)
    return step


def _stretches(
    times: Floats, present: Bools, step: float, joined: Bools, *, stamped: bool
) -> Floats:
    linked = joined & present[1:] & present[:-1]
    first = np.flatnonzero(present & np.r_[True, ~linked])
    last = np.flatnonzero(present & np.r_[~linked, True])
    # A stamp may be its sample's start, centre or end.
    early = step * stamped * np.r_[True, ~joined][first]
    return np.column_stack([times[first] - early, times[last] + step])


def _note_observed(
    source: SpikesSource, observed: dict[str, Floats], step: float, notes: Notes
) -> None:
    for unit, pairs in observed.items():
        starts, stops = pairs[np.argsort(pairs[:, 0])].T
        overlap = stops[:-1] - starts[1:]
        if np.any(overlap > 2.5 * step):
            raise InputError(
                f"{source.path}: two trains of unit '{unit}' overlap at "
                f"{starts[1:][overlap.argmax()]:g} s. Check `rate`, and that each ends "
                "before the next trial starts (a longer `every` makes room)."
            )
    first = next(iter(observed.values()))
    if all(np.array_equal(first, pairs) for pairs in observed.values()):
        notes.observed_only(first, "no_samples", shifted=True)
        return
    for unit, pairs in observed.items():
        notes.observed_only(pairs, "no_samples", unit, shifted=True)


def _name(source: SpikesSource, batch: Batch, column: str, width: int) -> str:
    if "unit" in batch.fields:
        return batch.fields["unit"] + f"/{column}" * (width > 1)
    several_files = batch.source.path != source.path and set(batch.fields) <= set(source.axis_names)
    return f"{batch.source.stem}/{column}" if several_files else column
