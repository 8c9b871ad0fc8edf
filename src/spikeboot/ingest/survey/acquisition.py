"""Files of acquisition systems and spike sorters, which state their own clocks and names."""

import re
from collections.abc import Mapping
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from spikeboot.errors import InputError
from spikeboot.ingest import formats
from spikeboot.ingest.handover import Channel, Notes
from spikeboot.ingest.settings import Source, SpikesSource
from spikeboot.ingest.survey.clues import channels, names
from spikeboot.ingest.survey.offers import MOST_SHOWN, Evidence, Guess, Survey
from spikeboot.ingest.unknown import UNKNOWN
from spikeboot.phrases import counted, listed

_SHORTEST_TRIAL = 0.25
"""A briefer pulse only marks a moment."""
_NO_TRIALS = re.compile(r"AllFile|Start|Stop|SY\d+(/\d+)?|.*sync.*", re.IGNORECASE)
_MOST_EVENT_CHANNELS = 8
_SLOWEST_EMG = 500


def survey_acquisition(source: Source, reader: ModuleType, found: Survey) -> None:
    try:
        _contents(source, reader, found)
    except InputError as error:
        if "`variable: run1" not in str(error):
            raise
        found.facts.append(reason(source, error))
        first = Survey()
        _contents(source.model_copy(update={"variable": "run1"}), reader, first)
        for offer in first.offers:
            inner = f".{offer.options['variable']}" if "variable" in offer.options else ""
            note = f"choose a run, as in run1{inner}"
            options = offer.options | {"variable": UNKNOWN}
            found.offers.append(replace(offer, options=options, note=note))


def reason(source: Source, error: InputError) -> str:
    return " ".join(str(error).removeprefix(source.path).split()).lstrip(":, ")


def _contents(source: Source, reader: ModuleType, found: Survey) -> None:
    if hasattr(reader, "spike_trains"):
        _spikes(source, reader, found)
    if hasattr(reader, "waveforms"):
        _signals(source, reader.waveforms(source), found)
    if hasattr(reader, "events"):
        _events(reader.events(source), found)
    if hasattr(reader, "markers") and (markers := reader.markers(source)):
        found.facts.append(f"markers: {listed(markers, MOST_SHOWN)}")
        marker = markers[0] if len(markers) == 1 else UNKNOWN
        found.offer("position", Evidence.VALUES, Guess(note="a marker"), variable=marker)


def _spikes(source: Source, reader: ModuleType, found: Survey) -> None:
    own = SpikesSource(path=source.path, format=source.format, variable=source.variable)
    try:
        trains = reader.spike_trains(own, Notes())
    except InputError as error:
        wanted = next((k for k in ("select", "time_unit", "rate") if f"`{k}" in str(error)), None)
        if wanted is None:
            raise
        found.offer("spikes", Evidence.FORMAT, Guess({wanted: UNKNOWN}, reason(source, error)))
        return
    if not trains:
        return
    found.facts.append(
        f"units: {listed((f'{u} ({len(t):,})' for u, t in trains.items()), MOST_SHOWN)}"
    )
    # Spike2's export keeps stimuli as it keeps units.
    if source.detected_format == "matlab" and any(names.says(unit, "event") for unit in trains):
        note = "some of these event channels may be stimuli, so choose the units among them"
        found.offer("spikes", Evidence.FORMAT, Guess({"select": UNKNOWN}, note))
        return
    found.offer("spikes", Evidence.FORMAT)
    if hasattr(reader, "unit_rows"):
        _curated(source, reader, found)


def _curated(source: Source, reader: ModuleType, found: Survey) -> None:
    rows = reader.unit_rows(source)
    labels = {c: set(rows.text(c).to_pylist()) for c in ("group", "KSLabel") if c in rows.columns}
    found.facts.append(f"unit columns: {listed(rows.columns, MOST_SHOWN)}")
    found.facts += [
        f"{column}: {listed(sorted(own), MOST_SHOWN)}" for column, own in labels.items()
    ]
    column = next((column for column, own in labels.items() if "good" in own), None)
    if column and labels[column] - {"good", *getattr(reader, "UNWANTED_GROUPS", ())}:
        judge = "in Phy" if column == "group" else "by Kilosort"
        guess = Guess({"keep": {column: "good"}}, f"only those labelled good {judge}")
        found.offer("spikes", Evidence.FORMAT, guess)


def _signals(source: Source, offered: list[Channel], found: Survey) -> None:
    together: dict[Any, list[Channel]] = {}
    for channel in offered:
        together.setdefault((channel.rate, channel.clock), []).append(channel)
    named = any(names.is_emg(channel.name, channel.unit) for channel in offered)
    within = "" if named else _said_of_all(source)
    for (rate, _), group in together.items():
        units = {one.name: one.unit for one in group}
        shown = (f"{name} ({unit})" if unit else name for name, unit in units.items())
        found.facts.append(f"channels at {rate:g} Hz: {listed(shown, MOST_SHOWN)}")
        for kind, own in channels.by_kind(list(units), list(units.values()), within):
            doubt = channels.doubt(kind, own, [units[one] for one in own])
            doubt = Guess() if named or rate < _SLOWEST_EMG else doubt
            subset = own if len(own) < len(offered) else None
            found.offer(kind, channels.evidence_for(kind), doubt, channels=subset)


def _said_of_all(source: Source) -> str:
    """OpenSignals names the kinds of its sensors apart from its channels."""
    if source.detected_format != "opensignals":
        return source.stem
    lists = re.findall(rb'"sensor": \[([^]]*)', formats.beginning(source.file))
    return "emg" * all(b"EMG" in sensor for one in lists for sensor in one.split(b","))


def _events(offered: Mapping[str, Mapping[str, np.ndarray]], found: Survey) -> None:
    used = {name: columns for name, columns in offered.items() if len(columns["start"])}
    if used:
        counts = (f"{name} ({len(columns['start']):,})" for name, columns in used.items())
        found.facts.append(f"events: {listed(counts, MOST_SHOWN)}")
    if units := [name for name in used if names.says(name, "unit", "spikes")]:
        note = "a discriminator's spikes are stored as events"
        found.offer("spikes", Evidence.NAMES, Guess({"select": units}, note))
    # Neuralynx's Events repeats those of its ports, with the end of each pulse.
    ranked = sorted(used, key=lambda name: (len(used[name]["start"]) < 2, name == "Events"))
    ranked = [name for name in ranked if name not in units and not _NO_TRIALS.fullmatch(name)]
    for name in ranked[:_MOST_EVENT_CHANNELS]:
        evidence = Evidence.VALUES if len(used[name]["start"]) > 1 else Evidence.FALLBACK
        found.offer("trials", evidence, _ends(name, used[name]) | _codes(used[name]), variable=name)


def _ends(name: str, columns: Mapping[str, np.ndarray]) -> Guess:
    start = columns["start"]
    lengths = columns["stop"] - start if "stop" in columns else columns.get("duration", start * 0)
    lengths = columns.get("width", lengths)  # Of a pulse without a falling edge, it is NaN.
    shortest = np.quantile(np.nan_to_num(lengths), 0.1, method="lower")
    if name == "Sweep" or (shortest >= _SHORTEST_TRIAL and name != "Status"):
        return Guess()  # BioSemi's Status lasts for as long as the trigger box holds its code.
    ends = " to ".join(dict.fromkeys(f"{time:.7g}" for time in (start.min(), start.max())))
    note = f"{counted(len(start), 'event')}, at {ends} s"
    return Guess({"duration": UNKNOWN}, note)


def _codes(columns: Mapping[str, np.ndarray]) -> Guess:
    for column in ("code", "label", "comment", "context"):
        if len(kinds := np.unique(columns.get(column, []))) > 1:
            return Guess(note=f"`keep` can choose by {column}: {listed(kinds.tolist())}")
    return Guess()
