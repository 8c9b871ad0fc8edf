"""Objects of pynapple, SpikeInterface and Neo as plain data, with the time that they cover.

None of the three is imported: an object is known by the package that its class comes from.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.recording.observed import GAP_COLUMNS, Intervals, holding_ends
from spikeboot.recording.signal_objects import library_of, seconds, signal_fields


@dataclass
class Unwrapped:
    sources: dict[str, Any]
    """As `Recording.from_data` takes them."""
    gaps: list[tuple[str, str | None, float, float, str]] = field(default_factory=list)

    def observed_only(self, pairs: Any, source: str, name: str | None, times: Floats) -> None:
        unseen = (~Intervals.of(holding_ends(pairs, times))).pairs.tolist()
        self.gaps += [(source, name, start, stop, "time_support") for start, stop in unseen]

    def unobserved(self, excluded: pd.DataFrame | None) -> pd.DataFrame:
        return pd.concat([excluded, pd.DataFrame(self.gaps, columns=GAP_COLUMNS)])


def unwrap(given: Mapping[str, Any], make_signal: Callable[..., Any]) -> Unwrapped:
    """Plain data pass through as they are."""
    found = Unwrapped({source: one for source, one in given.items() if one is not None})
    for source, one in list(found.sources.items()):
        if source == "spikes":
            _spikes(one, found)
        elif not _is_foreign(one):
            continue
        elif source in ("emg", "signals"):
            found.sources[source] = make_signal(**signal_fields(source, one))
        elif source == "position":
            _position(one, found)
        elif source in ("trials", "exclude"):
            found.sources[source] = _intervals(source, one)
        else:
            raise InputError(f"{source}: give a pandas DataFrame, not a {type(one).__name__}.")
    return found


def _is_foreign(given: Any) -> bool:
    inner = given.values() if isinstance(given, Mapping) else given if type(given) is list else ()
    return bool(library_of(given)) or any(map(library_of, inner))


def _spikes(given: Any, found: Unwrapped) -> None:
    if not _is_foreign(given):
        return
    library, attributes = library_of(given), None
    if library == "spikeinterface":
        trains, attributes = _sorting(getattr(given, "sorting", given), found)
    elif library == "pynapple" and hasattr(given, "items"):
        trains = {str(unit): np.asarray(one.t) for unit, one in given.items()}
        support = given.time_support.values
        found.observed_only(support, "spikes", None, np.concatenate([[], *trains.values()]))
        attributes = pd.DataFrame(given.metadata).drop(columns="rate", errors="ignore")
    elif hasattr(given, "segments"):
        trains = _trains(_block_units(given), found)
    else:
        units = _named(getattr(given, "spiketrains", given))
        trains = _trains([(unit, [one]) for unit, one in units], found)
        if all(library_of(one) == "neo" for _, one in units):
            attributes = pd.DataFrame([one.annotations for _, one in units])
    found.sources["spikes"] = trains
    if attributes is not None and "units" not in found.sources:
        plain = [c for c in attributes if c != "unit" and attributes[c].map(np.isscalar).all()]
        if plain:
            found.sources["units"] = attributes[plain].assign(unit=list(trains))


def _named(given: Any) -> list[tuple[str, Any]]:
    """Trains without names of their own count from 1."""
    if isinstance(given, Mapping):
        return [(str(unit), one) for unit, one in given.items()]
    several = type(given) is list or type(given).__name__ == "SpikeTrainList"
    trains = list(given) if several else [given]
    names = [getattr(one, "name", None) for one in trains]
    if None in names or len(set(names)) < len(names):
        names = [i + 1 for i in range(len(trains))]
    return list(zip(map(str, names), trains, strict=True))


def _block_units(block: Any) -> list[tuple[str, list[Any]]]:
    units: dict[str, list[Any]] = {}
    segments = [dict(_named(segment.spiketrains)) for segment in block.segments]
    if any(set(one) != set(segments[0]) for one in segments):
        raise InputError(
            "spikes: the block's segments don't hold the same units. Give each unit's trains one "
            "`name`, or give one segment."
        )
    for segment in segments:
        for unit, train in segment.items():
            units.setdefault(unit, []).append(train)
    return list(units.items())


def _trains(units: Iterable[tuple[str, list[Any]]], found: Unwrapped) -> dict[str, Floats]:
    trains = {}
    for unit, pieces in units:
        if unit in trains:
            raise InputError(f"spikes: two units are called '{unit}'. Rename one.")
        times, supports = zip(*(_train(unit, piece) for piece in pieces), strict=True)
        trains[unit] = np.concatenate(times)
        if supports[0] is not None:
            found.observed_only(_apart(np.vstack(supports)), "spikes", unit, trains[unit])
    return trains


def _train(unit: str, one: Any) -> tuple[Floats, Floats | None]:
    if library_of(one) == "pynapple" and hasattr(one, "t"):
        support = one.time_support.values
        # Without one of its own, pynapple's runs from the first spike to the last.
        is_default = len(support) < 2 and set(support.ravel()) <= set(one.t[:1]) | set(one.t[-1:])
        return np.asarray(one.t), None if is_default else support
    if type(one).__name__ in ("SpikeTrain", "Event"):
        ends = [seconds(one.t_start), seconds(one.t_stop)] if hasattr(one, "t_stop") else None
        return seconds(one.times), None if ends is None else np.array([ends])
    if library_of(one) in ("pynapple", "neo", "spikeinterface"):
        raise InputError(f"spikes: '{unit}' is a {type(one).__name__}, which holds no spike times.")
    return seconds(one), None


def _apart(pairs: Floats) -> Floats:
    ordered = pairs[np.argsort(pairs[:, 0])]
    if np.any(ordered[1:, 0] < ordered[:-1, 1] - 1e-6):
        raise InputError(
            "spikes: its segments overlap in time, so each has a clock of its own. Give one "
            "segment, or move them onto one clock."
        )
    return ordered


def _sorting(sorting: Any, found: Unwrapped) -> tuple[dict[str, Floats], pd.DataFrame]:
    if not hasattr(sorting, "get_unit_spike_train"):
        raise InputError(f"spikes: give a sorting, not a {type(sorting).__name__}.")
    segments = range(sorting.get_num_segments())
    trains = {
        str(unit): np.concatenate(
            [
                sorting.get_unit_spike_train(unit, segment_index=s, return_times=True)
                for s in segments
            ]
        )
        for unit in sorting.get_unit_ids()
    }
    if sorting.has_recording():
        # SpikeInterface has no public way to the recording that a sorting was given.
        recording, step = sorting._recording, 1 / sorting.get_sampling_frequency()
        ends = [(recording.get_start_time(s), recording.get_end_time(s) + step) for s in segments]
        found.observed_only(_apart(np.array(ends)), "spikes", None, np.zeros(0))
    elif len(segments) > 1:
        raise InputError(
            "spikes: the sorting has several segments, each with a clock of its own. Select one, "
            "or register the recording that holds their times."
        )
    properties = {key: list(sorting.get_property(key)) for key in sorting.get_property_keys()}
    return trains, pd.DataFrame(properties)


def _intervals(source: str, given: Any) -> Any:
    if type(given).__name__ == "IntervalSet":
        frame = given.as_dataframe().rename(columns={"end": "stop"})
    elif type(given).__name__ == "Epoch":
        start = seconds(given.times)
        frame = pd.DataFrame({"start": start, "stop": start + seconds(given.durations)})
        frame = frame.assign(**({"label": given.labels} if len(given.labels) else {}))
        for name, values in given.array_annotations.items():
            is_time = (
                hasattr(values, "simplified") and values.simplified.dimensionality.string == "s"
            )
            frame[name] = seconds(values) if is_time else np.asarray(values)
    elif source == "exclude" and library_of(given) == "quantities":
        return seconds(given)
    else:
        raise InputError(
            f"{source}: a {type(given).__name__} has no starts and stops. Give pynapple's "
            "IntervalSet, Neo's Epoch, or a DataFrame."
        )
    return frame


def _position(given: Any, found: Unwrapped) -> None:
    if library_of(given) == "pynapple" and hasattr(given, "values") and hasattr(given, "t"):
        time, names = np.asarray(given.t), [str(name) for name in getattr(given, "columns", ())]
        found.observed_only(given.time_support.values, "position", None, time)
    elif type(given).__name__ in ("AnalogSignal", "IrregularlySampledSignal"):
        time, names = seconds(given.times), list(given.array_annotations.get("channel_names", ()))
    else:
        raise InputError(
            f"position: give a DataFrame or a signal over time, not a {type(given).__name__}."
        )
    values = np.asarray(getattr(given, "values", given), float).reshape(len(time), -1)
    if "x" in (lower := [name.lower() for name in names]):
        names = [low if low in ("x", "y") else n for n, low in zip(names, lower, strict=True)]
    elif values.shape[1] <= 2:
        names = ["x", "y"][: values.shape[1]]
    else:
        raise InputError("position: it has several columns. Call the coordinates x and y.")
    found.sources["position"] = pd.DataFrame(
        {"time": time} | dict(zip(names, values.T, strict=True))
    )
