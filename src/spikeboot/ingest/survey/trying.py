"""Reading the sources that were offered, to say what each gives."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from spikeboot.arrays import Floats
from spikeboot.ingest.assemble import ingest
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import RecordingSources
from spikeboot.ingest.sources.spikes import read_spikes
from spikeboot.models import explained
from spikeboot.phrases import listed
from spikeboot.recording.model import Emg, Recording
from spikeboot.recording.observed import Intervals

_LARGEST_COPIED = 300_000_000


@dataclass(frozen=True)
class Outcome:
    summary: str
    cautions: list[str] = field(default_factory=list)


def tried(given: Mapping[str, Any], kind: str) -> Outcome:
    """What the source `kind` gives beside the others. Raises InputError if they can't be read."""
    with explained("it would be refused"):
        sources = RecordingSources.model_validate(given)
    files = {path for source in sources.given().values() for path in source.files()}
    if sum(path.stat().st_size for path in files) > _LARGEST_COPIED:
        if kind != "spikes" or not sources.spikes or sources.trials:
            return Outcome("not tried, since the file is large")
        trains = read_spikes(sources.spikes, None, Notes()).trains
        return Outcome(_spikes(trains, lambda _: Intervals.always()))
    with TemporaryDirectory(prefix="spikeboot-inspect-") as scratch:
        ingest("recording", sources, folder := Path(scratch, "recording"))
        notes = json.loads((folder / "ingest.json").read_text(encoding="utf-8"))["tables"]
        # Whether units are steady is a question for `check`, once the trials are known too.
        cautions = [one for one in notes[kind]["cautions"] if "`exclude: " not in one]
        return Outcome(_summary(Recording.open(folder), kind), cautions)


def _summary(recording: Recording, kind: str) -> str:
    if kind in ("emg", "signals"):
        return _signal(getattr(recording, kind))
    if kind == "spikes":
        trains = {unit: recording.spike_times(unit) for unit in recording.unit_ids}
        return _spikes(trains, recording.observed)
    rows = getattr(recording, kind)
    if kind == "responses":
        return f"units: {len(recording.unit_ids):,}, trials: {len(recording.trials):,}"
    if kind == "position":
        times = rows["time"].to_numpy()
        rate = f"{1 / np.median(np.diff(times)):.4g} Hz, " if len(times) > 1 else ""
        extent = f"x from {rows['x'].min():.4g} to {rows['x'].max():.4g}"
        return f"samples: {len(rows):,}, {rate}{_span(times[0], times[-1])}, {extent}"
    if kind == "trials" and "start" in rows:
        usual = np.median(rows["stop"] - rows["start"])
        span = _span(rows["start"].min(), rows["stop"].max())
        return f"trials: {len(rows):,}, typically {usual:.3g} s long, {span}"
    return f"rows: {len(rows):,}, columns: {listed(rows.columns)}"


def _signal(signal: Emg) -> str:
    (first, _), (last, length) = signal.segments[0], signal.segments[-1]
    gaps = f", gaps: {len(signal.segments) - 1}" * (len(signal.segments) > 1)
    span = _span(first, last + length / signal.rate)
    return f"channels: {len(signal.channels)}, {signal.rate:g} Hz, {span}{gaps}"


def _spikes(units: Mapping[str, Floats], observed: Callable[[str], Intervals]) -> str:
    trains = [times for times in units.values() if len(times)]
    counts = f"units: {len(units):,}, spikes: {sum(map(len, trains)):,}"
    if not trains:
        return counts
    first, last = min(times[0] for times in trains), max(times[-1] for times in trains)
    if first == last:
        return f"{counts}, at {first:.7g} s"
    whole = Intervals.of([first, np.nextafter(last, np.inf)])
    rates = sorted(
        own.holds(times).sum() / own.duration
        for unit, times in units.items()
        if len(own := observed(unit) & whole)
    ) or [0]
    extremes = dict.fromkeys(f"{rate:.3g}" for rate in (rates[0], rates[-1]))
    return f"{counts}, {_span(first, last)}, {' to '.join(extremes)} spikes/s"


def _span(first: float, last: float) -> str:
    digits = 7 if abs(last) < 1e6 else 13
    return f"{first:.{digits}g} to {last:.{digits}g} s"
