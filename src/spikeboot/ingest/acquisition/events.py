"""Trials, or triggers, from the event channels that an acquisition file holds."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.ingest.acquisition.pulses import Pulses
from spikeboot.ingest.arrays.axes import column_batches
from spikeboot.ingest.handover import Notes, require_seconds
from spikeboot.ingest.settings import Source, SpikesSource, TimedSource
from spikeboot.ingest.tables.row_batch import Batch

Columns = Mapping[str, np.ndarray]


def event_batches(
    source: Source,
    channels: Mapping[str, Columns],
    notes: Notes | None = None,
    usual: str | None = None,
) -> Iterator[Batch]:
    """The channel that `variable` names, or else the `usual` one, or the only one with events."""
    if source.kind not in ("trials", "table"):
        raise InputError(f"{source.path}: this format holds no {source.kind}.")
    if isinstance(source, TimedSource):
        require_seconds(source)
    used = [name for name, columns in channels.items() if len(columns["start"])]
    if not used and not source.variable:
        raise InputError(f"{source.path}: holds no events. Give the trials in a table.")
    name = source.variable or (used[0] if len(used) == 1 else usual) or ""
    columns = _named(channels, name)
    if columns is None or not len(columns["start"]):
        offered = [name for name, one in by_line(channels).items() if len(one["start"])]
        raise InputError(
            f"{source.path}: name the event channel that starts the trials in `variable`. "
            + suggest(name, offered)
        )
    timed = bool(getattr(source, "duration", None))
    if isinstance(columns, Pulses):
        _note_pulses(source, name, columns, notes or Notes(), timed=timed)
    ends = ("stop", "duration") if timed else ()
    return column_batches(source, {key: v for key, v in columns.items() if key not in ends})


def by_line(channels: Mapping[str, Columns]) -> dict[str, Columns]:
    """With a channel for each line, where pulses came on several."""
    found: dict[str, Columns] = {}
    for name, columns in channels.items():
        if isinstance(columns, Pulses) and len(columns.lines) > 1:
            found |= {f"{name}/{line}": columns.of_line(line) for line in columns.lines}
        else:
            found[name] = columns
    return found


def _named(channels: Mapping[str, Columns], name: str) -> Columns | None:
    """'TTL/2' is line 2 of TTL, and 'TTL/2/low' the times when that line is low."""
    if name in channels:
        return channels[name]
    whole, slash, part = name.rpartition("/")
    if not slash or not isinstance(pulses := _named(channels, whole), Pulses):
        return None
    if part == "low":
        return pulses.low()
    return pulses.of_line(int(part)) if part.isdecimal() and int(part) in pulses.lines else None


def _note_pulses(source: Source, name: str, pulses: Pulses, notes: Notes, *, timed: bool) -> None:
    if source.kind != "trials":
        pulses.note(name, notes, ends_trials=False)
        return
    lines = np.unique(pulses.get("line", [])).tolist()
    if len(lines) > 1 and not source.keep:
        shown = ", ".join(map(str, lines[:16])) + ", ..." * (len(lines) > 16)
        advice = f"Choose a line with `variable: {name}/{lines[0]}`."
        if np.any(np.diff(pulses["start"]) == 0):
            raise InputError(
                f"{source.path}: '{name}' has pulses on lines {shown}, and some start together. "
                + advice
            )
        notes.cautions.append(f"Pulses on lines {shown} of '{name}' all start trials. {advice}")
    pulses.note(name, notes, ends_trials=not timed)


def with_chosen_events(
    source: SpikesSource,
    trains: dict[str, Floats],
    events: Callable[[Source], Mapping[str, Columns]],
) -> dict[str, Floats]:
    """A discriminator's spikes, or stimuli, are stored as events. `select` makes them units."""
    require_seconds(source)
    if set(source.select or ()) <= set(trains):
        return trains
    channels = events(source)
    chosen = {name: _named(channels, name) for name in source.select or ()}
    found = {name: np.asarray(one["start"], float) for name, one in chosen.items() if one}
    if missing := [name for name in chosen if name not in found and name not in trains]:
        offered = [*trains, *(n for n, one in by_line(channels).items() if len(one["start"]))]
        raise InputError(f"{source.path}: holds no '{missing[0]}'. {suggest(missing[0], offered)}")
    return found | trains
