"""Cautions about a recording that was read without a fault, but doesn't look like a sound one."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import Excluded, RecordingSources
from spikeboot.recording.model import SIGNALS, Recording
from spikeboot.recording.stability import Change, unsteady_units
from spikeboot.tsv import write_tsv

UNSTEADY = "unsteady_units.tsv"
_UNITS_IN_A_LINE = 6
_LONGEST_TRIAL = 300.0
_SHORTEST_TRIAL = 0.005
_SLOWEST, _FASTEST = 0.1, 500.0
"""Spikes a second of the busiest unit, and of the median one."""
_TELLING_SPIKES = 20
_SIGNAL_RATES = {"emg": (100.0, 200_000.0)}
_POSITION_RATES = (0.5, 5000.0)
_TIME_UNIT = "`time_unit` (ms, us, or samples with `rate`)"


def review(
    recording: Recording,
    sources: RecordingSources,
    excluded: Sequence[Excluded],
    folder: Path,
    notes: Mapping[str, Notes],
) -> None:
    if caution := _idle_exclusions(recording, excluded):
        next(iter(notes.values())).cautions.append(caution)
    if all(map(recording.has, SIGNALS)):
        shared = [name for name in recording.signals.channels if name in recording.emg.channels]
        if shared:
            notes["signals"].cautions.append(
                f"`emg` also has channels called {', '.join(shared[:5])}, and an analysis that "
                "names one gets the EMG. Give these other names with `select` and `channels`."
            )
    for source, caution in _absurdities(recording, sources):
        notes[source].cautions.append(caution)
    if sources.spikes and not sources.spikes.events and (found := unsteady_units(recording)):
        rows = _exclusions(found)
        write_tsv(folder / UNSTEADY, pa.Table.from_pylist(rows))
        notes["spikes"].cautions.append(_advice(found, rows, len(recording.unit_ids)))


def _idle_exclusions(recording: Recording, excluded: Sequence[Excluded]) -> str | None:
    """Times in the wrong unit, or on another clock, would leave nothing out."""
    timed = [one for one in excluded if (one.start, one.stop) != (None, None)]
    if not timed:
        return None
    if not (ends := list(_ends(recording))):
        return "`exclude` gives times, but no source has any. Leave rows out with `keep`."
    low, high = min(ends), max(ends)
    idle = sum(
        (one.start is not None and one.start > high) or (one.stop is not None and one.stop < low)
        for one in timed
    )
    if not idle:
        return None
    return (
        f"{idle} of the {len(timed)} stretches in `exclude` lie outside the recording ({low:g} to "
        f"{high:g} s), and leave nothing out. They must be seconds on the recording's clock."
    )


def _ends(recording: Recording) -> Iterator[float]:
    for unit in recording.unit_ids if recording.has("spikes") else ():
        times = recording.spike_times(unit)
        yield from (*times[:1], *times[-1:])
    if recording.has("trials") and "start" in recording.trials:
        yield from (recording.trials["start"].min(), recording.trials["stop"].max())
    if recording.has("position"):
        yield from recording.position["time"].iloc[[0, -1]]
    for kind in filter(recording.has, SIGNALS):
        signal = getattr(recording, kind)
        start, length = signal.segments[-1]
        yield from (signal.segments[0][0], start + length / signal.rate)


def _absurdities(recording: Recording, sources: RecordingSources) -> Iterator[tuple[str, str]]:
    """A wrong time unit that all sources share leaves them in agreement with each other."""
    if sources.trials and not sources.trials.every and "start" in recording.trials:
        usual = float(np.median(recording.trials["stop"] - recording.trials["start"]))
        if not _SHORTEST_TRIAL <= usual <= _LONGEST_TRIAL:
            key = "`duration`, which is in seconds" if sources.trials.duration else _TIME_UNIT
            yield "trials", f"A typical trial lasts {usual:,.4g} s. If that is wrong, check {key}."
    if sources.spikes and not sources.spikes.events:
        trains = [recording.spike_times(unit) for unit in recording.unit_ids]
        rates = [(len(t) - 1) / (t[-1] - t[0]) for t in trains if len(t) >= _TELLING_SPIKES]
        if rates and max(rates) < _SLOWEST:
            found = f"No unit fires more than {max(rates):.2g} spikes/s."
            yield "spikes", f"{found} If the times aren't seconds, set {_TIME_UNIT}."
        elif rates and np.median(rates) > _FASTEST:
            found = f"A typical unit fires {np.median(rates):,.0f} spikes/s."
            yield "spikes", f"{found} Check {_TIME_UNIT}, and that these are spike times."
    for kind, (low, high) in _SIGNAL_RATES.items():
        if recording.has(kind) and not low <= (rate := getattr(recording, kind).rate) <= high:
            advice = f"Check `rate` and {_TIME_UNIT}. If it isn't EMG, give it as `signals`."
            yield kind, f"The EMG has {rate:,.4g} samples a second. {advice}"
    if recording.has("position") and len(times := recording.position["time"]) > 1:
        rate = 1 / float(np.median(np.diff(times)))
        if not _POSITION_RATES[0] <= rate <= _POSITION_RATES[1]:
            yield "position", f"There are {rate:,.3g} positions a second. Check {_TIME_UNIT}."


def _exclusions(found: Mapping[str, Change]) -> list[dict[str, str | float | None]]:
    return [
        {"unit": unit, "start": _rounded(start), "stop": _rounded(stop), "change": change.kind}
        for unit, change in found.items()
        for start, stop in change.doubtful.pairs
    ]


def _rounded(time: float) -> float | None:
    return round(float(time), 2) if np.isfinite(time) else None


def _advice(
    found: Mapping[str, Change], rows: list[dict[str, str | float | None]], n_units: int
) -> str:
    kinds = Counter(change.kind for change in found.values())
    counted = ", ".join(f"{kind}: {count}" for kind, count in kinds.items())
    entries = (
        ", ".join(
            f"{key}: {json.dumps(row[key], ensure_ascii=False)}"
            for key in ("unit", "start", "stop")
            if row[key] is not None
        )
        for row in rows
    )
    line = ", ".join(f"{{{entry}}}" for entry in entries)
    remedy = f"add `exclude: [{line}]` to the recording"
    if len(found) > _UNITS_IN_A_LINE:
        remedy = (
            f"copy {UNSTEADY} from the recording's folder under results/recordings/ to raw/, and "
            f"add `exclude: raw/{UNSTEADY}` to the recording"
        )
    return (
        f"The rate of {len(found)} of {n_units} units changes abruptly ({counted}). Unless the "
        f"experiment did that, {remedy}."
    )
