"""The data sets of a general analysis: from a table, from responses, or from binned spikes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.analyses.core.job import Job, PooledJob
from spikeboot.analyses.shared.general.layout import Columns, Layout
from spikeboot.analyses.shared.general.row_order import rows_null
from spikeboot.analyses.shared.general.settings import GeneralSettings
from spikeboot.analyses.shared.selection import numbers, row_groups, selected_rows
from spikeboot.analyses.shared.trials import (
    binned_counts,
    counts_in_window,
    event_times,
    trial_responses,
    window_flags,
)
from spikeboot.arrays import Floats
from spikeboot.methods.shared.estimates import raised
from spikeboot.progress import progress
from spikeboot.recording.model import Recording
from spikeboot.resampling.streams import Streams

_UNITS_PER_BATCH = 256


@dataclass(frozen=True)
class Values:
    """(rows, columns) for one unit or several. Columns are `value`s, or each unit's bins."""

    units: Sequence[str | None]
    values: Floats
    baseline: Floats | None = None
    flags: tuple[str, ...] = ()
    from_spikes: bool = False
    pieces: Floats | None = None
    """(rows, units, pieces): spike counts in the bins' pieces, and then in the baseline's."""


@dataclass(frozen=True)
class Measurement:
    units: Sequence[str | None]
    group: str | None
    samples: tuple[Floats, ...]
    """Flat where there is one column."""
    layout: Layout
    flags: tuple[str, ...]
    streams: Streams
    from_spikes: bool
    pieces: Floats | None

    def x(self, names: Sequence[str]) -> Floats:
        stacked = np.column_stack([self.layout.predictors[name] for name in names])
        return stacked[:, 0] if len(names) == 1 else stacked

    def status(self, index: int, settings: GeneralSettings) -> str:
        """Why the unit at `index` has nothing to analyse, or `ok`."""
        if self.units[index] is None:
            return "ok"
        values = np.concatenate(self.samples)
        own = values[:, None] if values.ndim == 1 else np.split(values, len(self.units), 1)[index]
        if np.isnan(own).all():
            return "no_trials"
        return "no_spikes" if settings.window and not np.any(np.abs(own) > 0) else "ok"


def bin_centres(settings: GeneralSettings) -> Floats:
    start, stop = settings.window or (0, 0)
    return np.round(np.linspace(start, stop, 2 * settings.n_bins + 1)[1::2], 12)


def measurements(job: Job[Any] | PooledJob[Any]) -> Iterator[Measurement]:
    settings: GeneralSettings = job.settings
    if isinstance(job, Job) and settings.pools():
        return
    frame, source, every = _pooled(job) if isinstance(job, PooledJob) else _of_recording(job)
    columns = Columns(frame, source, settings)
    selected = selected_rows(frame, settings.where, source=source)
    codes, levels = columns.samples(selected)
    groups = row_groups(frame, selected, settings.by, source=source)
    null = rows_null(job, frame, levels or None)
    layouts = {
        group: columns.layout(np.flatnonzero(members), codes, levels, null)
        for group, members in groups.items()
    }
    ungrouped = np.count_nonzero(selected) > sum(map(np.count_nonzero, groups.values()))
    for found in every:
        values = found.values[:, 0] if found.values.shape[1] == 1 else found.values
        for group, layout in layouts.items():
            samples = tuple(values[rows] for rows in layout.rows)
            if found.baseline is not None:
                before = found.baseline[layout.rows[0]]
                before = before.repeat(found.values.shape[1] // before.shape[1], axis=1)
                samples += (before.reshape(samples[0].shape),)
            streams = job.streams if group is None else job.streams.child(group)
            flags = (*found.flags, *layout.flags, *raised(missing_dropped=ungrouped))
            pieces = None if found.pieces is None else found.pieces[layout.rows[0]]
            yield Measurement(
                found.units, group, samples, layout, flags, streams, found.from_spikes, pieces
            )


def _of_recording(job: Job[Any]) -> tuple[pd.DataFrame, str, Iterator[Values]]:
    recording, settings = job.recording, job.settings
    if settings.value:
        table, baseline = recording.table, None
        read = [numbers(table, name, source="table", key="value") for name in settings.value]
        if settings.baseline:
            baseline = numbers(table, settings.baseline, source="table", key="baseline")[:, None]
        return table, "table", iter([Values([None], np.column_stack(read), baseline)])
    each = unit_values(recording, job.units, settings)
    if settings.spans_units and job.units:
        each = iter([_joined(list(each), job.units, axis=1)])
    return recording.trials, "trials", each


def _pooled(job: PooledJob[Any]) -> tuple[pd.DataFrame, str, Iterator[Values]]:
    """A row for each unit and trial, with the columns of both."""
    frames = []
    parts: list[Values] = []
    # `where` is applied to the joined rows: it may name what only units, or some recordings, have.
    unselected = job.settings.model_copy(update={"where": {}})
    for recording in job.recordings:
        units = job.units_of(recording)
        attributes = recording.units[recording.units["unit"].isin(units)]
        trials = recording.trials.drop(columns=attributes.columns, errors="ignore")
        frame = attributes.merge(trials, how="cross").assign(recording=recording.name)
        frames.append(frame.assign(unit=recording.name + "/" + frame["unit"]))
        parts += unit_values(recording, units, unselected)
    source = "the trials and units"
    return pd.concat(frames, ignore_index=True), source, iter([_joined(parts, [None], axis=0)])


def _joined(parts: list[Values], units: Sequence[str | None], axis: int) -> Values:
    baselines = [part.baseline for part in parts if part.baseline is not None]
    pieces = [part.pieces for part in parts if part.pieces is not None]
    return Values(
        units,
        np.concatenate([part.values for part in parts], axis),
        np.concatenate(baselines, axis) if baselines else None,
        tuple({flag for part in parts for flag in part.flags}),
        all(part.from_spikes for part in parts),
        np.concatenate(pieces, axis) if pieces else None,
    )


def unit_values(
    recording: Recording, units: Sequence[str], settings: GeneralSettings
) -> Iterator[Values]:
    if not counts_in_window(recording, settings) or settings.window is None:
        for start in progress(range(0, len(units), _UNITS_PER_BATCH), settings.method):
            batch = units[start : start + _UNITS_PER_BATCH]
            responses = trial_responses(recording, batch, settings).values
            yield from (Values([u], row[:, None]) for u, row in zip(batch, responses, strict=True))
        return
    events = event_times(recording, settings.align)
    edges = [np.linspace(*settings.window, max(settings.n_bins, 1) + 1)]
    edges += [np.array(settings.baseline)] if settings.baseline else []
    cuts = zip(edges, settings.pieces or (), strict=False)
    finer = [np.linspace(e[0], e[-1], (len(e) - 1) * count + 1) for e, count in cuts]
    chosen = events.copy()
    chosen[~selected_rows(recording.trials, settings.where, source="trials")] = np.nan
    flags = tuple({f for e in edges for f in window_flags(recording, chosen, (e[0], e[-1]))})
    for unit in progress(units, settings.method):
        # A trial counts only if its window and its baseline were both observed.
        ends = zip(edges, ("window", "baseline"), strict=False)
        each = [binned_counts(recording, unit, chosen, e, key=key) for e, key in ends]
        own = chosen
        if settings.baseline:
            own = np.where(np.isnan(np.hstack(each)).any(axis=1), np.nan, chosen)
            each = [np.where(np.isnan(own)[:, None], np.nan, counts) for counts in each]
        binned = [_scaled(counts, e, settings) for counts, e in zip(each, edges, strict=True)]
        counts = [binned_counts(recording, unit, own, each) for each in finer]
        pieces = np.hstack(counts)[:, None] if counts else None
        baseline = binned[1] if settings.baseline else None
        yield Values([unit], binned[0], baseline, flags, True, pieces)


def _scaled(counts: Floats, edges: Floats, settings: GeneralSettings) -> Floats:
    return counts if settings.in_counts else counts * ((len(edges) - 1) / (edges[-1] - edges[0]))
