"""Whether a recording's sources are on one clock."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pyarrow as pa

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.acquisition.gaps import note_evident_gaps
from spikeboot.ingest.clocks.origins import origin_advice
from spikeboot.ingest.handover import Notes
from spikeboot.ingest.settings import RecordingSources
from spikeboot.recording.observed import Intervals

_WEEK = 7 * 86_400
_SCALE = 100
"""A wrong unit stretches a source at least a thousandfold, so a hundredfold is suspect."""


@dataclass(frozen=True)
class _Extent:
    name: str
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.name} ({self.low:g} to {self.high:g} s)"


def check_clocks(
    sources: RecordingSources,
    trains: Mapping[str, Floats],
    tables: Mapping[str, pa.Table],
    notes: Mapping[str, Notes],
) -> None:
    """Refuse sources that barely meet. Once the later one states its `time_unit`, only caution."""
    fired = [times for times in trains.values() if len(times)]
    count = sum(map(len, fired))
    others = _extents(tables, notes)
    for one, other in combinations(others, 2):
        apart = one.high < other.low or other.high < one.low
        if apart or _dwarfs(one, other) or _dwarfs(other, one):
            _mismatch(sources, one, other, notes, certain=apart)
    _caution_mixed_runs(sources, notes)
    if not fired:
        return
    if advice := origin_advice(sources, fired, notes):
        notes["spikes"].cautions.append(advice)
    elif sources.spikes and not sources.spikes.events:
        _note_shared_pauses(fired, notes)
    spikes = _Extent("spikes", min(t[0] for t in fired), max(t[-1] for t in fired))
    if spikes.high - spikes.low > _WEEK and sources.spikes and not sources.spikes.time_unit:
        notes["spikes"].cautions.append(f"The {spikes} span over a week. Check `time_unit`.")
    shift = sources.spikes.shift if sources.spikes else 0.0
    for other in others:
        if other.name == "trials" and not (sources.spikes and sources.spikes.events):
            _caution_empty_ends(tables["trials"], spikes, count, shift, notes)
        inside = sum(
            int(np.searchsorted(t, other.high, "right") - np.searchsorted(t, other.low))
            for t in fired
        )
        notes["spikes"].read[f"outside_{other.name}"] = count - inside
        stretched = _dwarfs(spikes, other) and inside <= max(1, count // 2)
        if not inside or stretched or (count >= 20 and _dwarfs(other, spikes)):
            _mismatch(sources, spikes, other, notes, certain=True, advice=advice)
        elif inside < count / 10:
            notes["spikes"].cautions.append(f"Only {inside} of {count} spikes fall in the {other}.")
        else:
            _caution_stray_units(trains, other, notes["spikes"])


def _caution_mixed_runs(sources: RecordingSources, notes: Mapping[str, Notes]) -> None:
    runs = {name: one.read["run"] for name, one in notes.items() if "run" in one.read}
    for one, other in combinations(runs, 2):
        paths = {getattr(sources, name).file.with_suffix("") for name in (one, other)}
        if runs[one] != runs[other] and len(paths) == 1:
            notes[one].cautions.append(
                f"The {one} come from run {runs[one]}, but the {other} from run {runs[other]}, "
                "which has another clock. Check `variable`."
            )


def _note_shared_pauses(trains: list[Floats], notes: Mapping[str, Notes]) -> None:
    """Exported spikes don't say when acquisition paused, but the signal beside them does."""
    signals = [notes[name].read for name in ("emg", "signals") if name in notes]
    pairs = [
        (segment["start"], segment["start"] + segment["length"] / read["rate"])
        for read in signals
        for segment in read["segments"]
    ]
    known = any(np.isfinite(gap.times.pairs).all(axis=1).any() for gap in notes["spikes"].gaps)
    if len(recorded := Intervals.of(pairs)) > 1 and not known:
        note_evident_gaps(recorded, trains, notes["spikes"])


def _caution_stray_units(trains: Mapping[str, Floats], other: _Extent, notes: Notes) -> None:
    """With a file a unit, one can be in another time unit while the rest hide it."""
    strays = [
        unit
        for unit, times in trains.items()
        if len(times) >= 20
        and (times[0] > other.high or times[-1] < other.low or _rescaled(times, other))
    ]
    if strays:
        notes.cautions.append(
            f"{len(strays)} of {len(trains)} units ({', '.join(strays[:5])}) barely meet the "
            f"{other}. Check that all have the same time unit and clock."
        )


def _rescaled(times: Floats, other: _Extent) -> bool:
    unit = _Extent("unit", times[0], times[-1])
    return _dwarfs(unit, other) or _dwarfs(other, unit)


def _caution_empty_ends(
    trials: pa.Table, spikes: _Extent, count: int, shift: float, notes: Mapping[str, Notes]
) -> None:
    """Trials from before the units were found, or after they were lost, would count as silence."""
    start, stop = trials["start"].to_numpy(), trials["stop"].to_numpy()
    beyond = (stop < spikes.low) | (start > spikes.high)
    gaps = notes["spikes"].gaps
    if any(gap.reason in ("not_held", "no_samples") for gap in gaps):
        return
    for gap in (gap for gap in gaps if gap.name is None):
        moved = 0.0 if gap.shifted else shift
        beyond &= (~gap.times).covers(start - moved, stop - moved)
    if np.sum((stop - start)[beyond]) * count > 20 * (spikes.high - spikes.low) > 0:
        notes["trials"].cautions.append(
            f"{beyond.sum()} of {len(beyond)} trials lie wholly before or after the {spikes}, and "
            "count as silence. If nothing was recorded then, leave them out with `exclude`."
        )


def _extents(tables: Mapping[str, pa.Table], notes: Mapping[str, Notes]) -> list[_Extent]:
    extents = []
    for name, (low, high) in {"trials": ("start", "stop"), "position": ("time", "time")}.items():
        if name in tables and low in tables[name].column_names:
            table = tables[name]
            extents.append(_Extent(name, table[low].to_numpy().min(), table[high].to_numpy().max()))
    for name in (name for name in ("emg", "signals") if name in notes):
        read = notes[name].read
        first, last = read["segments"][0], read["segments"][-1]
        extents.append(_Extent(name, first["start"], last["start"] + last["length"] / read["rate"]))
    return extents


def _dwarfs(large: _Extent, small: _Extent) -> bool:
    return large.high - large.low > _SCALE * (small.high - small.low) and (
        large.high > _SCALE * abs(small.high)
    )


def _mismatch(
    sources: RecordingSources,
    one: _Extent,
    other: _Extent,
    notes: Mapping[str, Notes],
    *,
    certain: bool,
    advice: str | None = None,
) -> None:
    finding = f"{one} and {other} barely meet, so they may not be on one clock."
    later = getattr(sources, max(one, other, key=lambda extent: extent.high).name)
    if not certain or later is None or later.time_unit is not None:
        notes[one.name].cautions.append(finding[0].upper() + finding[1:])
        return
    if advice and sources.spikes:
        raise InputError(f"{sources.spikes.path}: {finding} {advice}")
    raise InputError(
        f"{later.path or 'trials'}: {finding} Set `time_unit` (ms, us, or samples with `rate`) on "
        "the source whose times aren't seconds, or `shift` if its clock starts elsewhere. If all "
        "is as it should be, say `time_unit: s` on this one."
    )
