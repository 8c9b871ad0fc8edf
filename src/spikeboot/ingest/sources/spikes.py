"""Spike times from any reader, as sorted, distinct seconds for each unit."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.ingest.clocks.stated_rate import accept_rate_of_ticks
from spikeboot.ingest.handover import Notes, pick, reading
from spikeboot.ingest.readers import reader_for
from spikeboot.ingest.settings import SpikesSource
from spikeboot.ingest.sources.small_tables import with_the_rest
from spikeboot.ingest.sources.spike_layouts import trains_from_tables
from spikeboot.ingest.tables.reading import kept_rows, require_kept_values


@dataclass(frozen=True)
class Spikes:
    trains: dict[str, Floats]
    attributes: pa.Table | None
    """What the file says of its units, such as their curation labels."""
    left_out: set[str]


def read_spikes(source: SpikesSource, trials: pa.Table | None, notes: Notes) -> Spikes:
    trains, attributes = _as_stored(source, trials, notes)
    wanted = list(trains)
    if attributes is not None:
        wanted = [unit for unit in attributes["unit"].to_pylist() if unit in trains]
    if source.select and source.peek("layout") != "trains" and "time" not in source.axis_names:
        chosen = pick(source, list(trains), source.select)
        wanted = [unit for unit in chosen if unit in wanted]
    left_out = set(trains) - set(wanted)
    notes.drop("units_not_kept", len(left_out))
    notes.drop("spikes_of_units_not_kept", sum(len(trains[unit]) for unit in left_out))
    notes.gaps[:] = [gap for gap in notes.gaps if gap.name not in left_out]
    if not wanted:
        raise InputError(f"{source.path}: holds no units{' to keep' * bool(left_out)}.")
    notes.read |= {"units": len(wanted), "out_of_order": 0}
    cleaned = {unit: _cleaned(source, unit, trains.pop(unit), notes) for unit in wanted}
    notes.read["spikes"] = sum(map(len, cleaned.values()))
    if not notes.read["spikes"]:
        notes.cautions.append("No unit has a spike. Check that the right column holds the times.")
    return Spikes(cleaned, attributes, left_out)


def _cleaned(source: SpikesSource, unit: str, times: Floats, notes: Notes) -> Floats:
    if np.isinf(times).any():
        raise InputError(f"{source.path}: unit '{unit}' has an infinite time. Remove it.")
    kept = present = times[~np.isnan(times)]
    if np.any(present[1:] <= present[:-1]):
        notes.read["out_of_order"] += int(np.sum(present[1:] < present[:-1]))
        ordered = np.sort(present, kind="stable")
        kept = ordered[np.diff(ordered, prepend=-np.inf) > 0]
    if len(times) > 100 and kept[:3].tolist() == [0, 1]:
        raise InputError(
            f"{source.path}: the times of unit '{unit}' are all 0 or 1. If it is a train with a "
            "row a sample, add `layout: trains` and `rate`."
        )
    notes.drop("missing_times", len(times) - len(present))
    notes.drop("duplicate_spikes", len(present) - len(kept))
    return kept


def _as_stored(
    source: SpikesSource, trials: pa.Table | None, notes: Notes
) -> tuple[dict[str, Floats], pa.Table | None]:
    if source.events:
        return {name: _trial_events(name, trials) + source.shift for name in source.events}, None
    parts = source.parts()
    reader = reader_for(parts[0][0] if parts else source)
    with reading(source.path):
        joins = getattr(reader, "JOINS_FILES", False)
        given = source if joins else parts[0][0]
        found = reader.spike_trains(given, notes) if hasattr(reader, "spike_trains") else None
        if found is None:
            return trains_from_tables(source, trials, notes), None
        if len(parts) > 1 and not joins:
            raise InputError(f"{source.path}: matches {len(parts)} files of this format. Name one.")
        if source.start is not None or source.time_reference not in (None, "recording"):
            raise InputError(
                f"{source.path}: its times are on one clock, so remove `start` and "
                "`time_reference`. To move them, use `shift`."
            )
        accept_rate_of_ticks(source, found.values())
        trains = {unit: times + source.shift for unit, times in found.items()}
        if hasattr(reader, "unit_rows"):
            return trains, _kept_units(parts[0][0], notes)
        if source.keep:
            raise InputError(f"{source.path}: it has no columns for `keep`. Use `select`.")
        return trains, None


def _kept_units(source: SpikesSource, notes: Notes) -> pa.Table:
    """The units that `keep` asks for, less those that the file marks as noise."""
    reader = reader_for(source)
    batch = reader.unit_rows(source)
    seen: dict[str, set[str]] = {name: set() for name in source.keep}
    kept = kept_rows(batch, seen)
    require_kept_values(source, seen)
    asked = any(batch.find(name) == "group" for name in source.keep)
    if not asked and not source.select and "group" in batch.columns:
        unwanted = getattr(reader, "UNWANTED_GROUPS", ())
        marked = kept & np.isin(batch.text("group").to_pylist(), unwanted)
        kept &= ~marked
        if marked.any():
            notes.assume(
                f"units labelled {' or '.join(unwanted)} are left out, unless `keep` has `group`"
            )
    return with_the_rest(batch, {"unit": batch.ids("unit")}).filter(kept)


def _trial_events(name: str, trials: pa.Table | None) -> Floats:
    columns = [] if trials is None else trials.column_names
    if trials is None or name not in columns:
        raise InputError(f"spikes.events: the trials have no '{name}'. {suggest(name, columns)}")
    with reading(f"spikes.events: column '{name}' of trials"):
        return trials[name].cast(pa.float64()).to_numpy()
