"""The structures of CellExplorer, Wave_clus, FieldTrip and openhdemg, by their fields' names.

Within one, nothing else is guessed: its other fields hold waveforms, correlograms and the like.
"""

from typing import Any

import numpy as np

from spikeboot.ingest.arrays.axes import is_cell, is_vector
from spikeboot.ingest.arrays.lookup import unwrapped
from spikeboot.ingest.survey.arrays.scope import Scope, head, is_numbers, leaves, size, texts_in
from spikeboot.ingest.survey.clues import channels, time_units
from spikeboot.ingest.survey.clues.stored_rates import scalar
from spikeboot.ingest.survey.offers import Evidence, Guess, Survey, as_ranges, as_typed
from spikeboot.ingest.unknown import UNKNOWN

_SURE = Evidence.FORMAT
_DEMUSE = ("MUPulses", "fsamp", "SIG", "ref_signal")
_OPENHDEMG = ("MUPULSES", "FSAMP", "RAW_SIGNAL", "REF_SIGNAL")


def recognised(scope: Scope, found: Survey) -> bool:
    for name, recognise in _TOOLBOXES.items():
        if recognise(scope, found):
            found.facts.append(f"{scope.address or 'The file'} has the structure of {name}.")
            return True
    return False


def _has(scope: Scope, *fields: str) -> bool:
    return all(name in scope.fields for name in fields)


def _is_per_unit(scope: Scope, name: str, ids: str) -> bool:
    """A plain table may have columns of the same names, with one number a row."""
    if not _has(scope, name, ids):
        return False
    held, own = scope.fields[name], scope.fields[ids]
    return is_cell(held) or isinstance(own, str) or (is_numbers(own) and size(own) == 1)


def _inside(scope: Scope, *path: str) -> Any:
    value: Any = scope.fields
    for name in path:
        value = unwrapped(value.get(name)) if isinstance(value, dict) else None
    return value


def _cell_explorer_spikes(scope: Scope, found: Survey) -> bool:
    """`times` is in seconds, and `ts` repeats it in samples."""
    is_metrics = _has(scope, "UID", "general")
    if not is_metrics and not _is_per_unit(scope, "times", "UID"):
        return False
    times = ["spikes", "times"] if is_metrics else ["times"]
    ids = scope.address_of("UID")
    if (held := _inside(scope, *times)) is not None:
        labels = {"unit": ids} if is_cell(held) else None
        found.offer("spikes", _SURE, variable=scope.address_of(".".join(times)), labels=labels)
    wanted = ("putativeCellType", "brainRegion", "region", "shankID", "electrodeGroup", "cluID")
    columns = {name: scope.address_of(name) for name in wanted if name in scope.fields}
    if columns and size(scope.fields["UID"]) > 1:
        found.offer("units", _SURE, columns={"unit": ids} | columns)
    return True


def _cell_explorer_events(scope: Scope, found: Survey) -> bool:
    stamps: Any = scope.fields.get("timestamps")
    marks = {"peaks", "eventID", "detectorinfo", "center"} & set(scope.fields)
    is_named = scope.stem.endswith((".events", ".manipulation"))
    if not (marks or is_named) or not is_numbers(stamps) or len(stamps.shape) != 2:
        return False
    ends = {"start": 1, "stop": 2} if stamps.shape[1] == 2 else {"start": 1}
    duration = None if "stop" in ends else UNKNOWN
    found.offer(
        "trials", _SURE, variable=scope.address_of("timestamps"), columns=ends, duration=duration
    )
    return True


def _cell_explorer_behavior(scope: Scope, found: Survey) -> bool:
    if not _has(scope, "timestamps") or not is_numbers(_inside(scope, "position", "x")):
        return False
    axes = [axis for axis in "xy" if is_numbers(_inside(scope, "position", axis))]
    columns = {"time": "timestamps"} | {axis: f"position.{axis}" for axis in axes}
    found.offer("position", _SURE, columns={k: scope.address_of(v) for k, v in columns.items()})
    return True


def _wave_clus(scope: Scope, found: Survey) -> bool:
    """Times are in ms, and class 0 holds the spikes that were assigned to no cluster."""
    sorted_spikes: Any = scope.fields.get("cluster_class")
    if is_numbers(sorted_spikes) and sorted_spikes.shape[1:] == (2,):
        classes = np.unique(np.asarray(sorted_spikes)[:, 0]).astype(int).tolist()
        guess = Guess()
        if 0 in classes:
            units = as_ranges(one for one in classes if one) or UNKNOWN
            guess = Guess({"select": units}, "class 0 holds the unsorted spikes")
        options: dict[str, Any] = {"columns": {"unit": 1, "time": 2}, "time_unit": "ms"}
        found.offer("spikes", _SURE, guess, variable=scope.address_of("cluster_class"), **options)
        return True
    index = scope.fields.get("index")
    shapes: Any = scope.fields.get("spikes")
    if not (is_numbers(index) and is_numbers(shapes) and shapes.shape[:-1] == (size(index),)):
        return False
    if is_vector(shapes):
        return False
    guess = Guess(note="these are unsorted; the file times_*.mat has the clusters")
    found.offer("spikes", _SURE, guess, variable=scope.address_of("index"), time_unit="ms")
    return True


def _fieldtrip_spikes(scope: Scope, found: Survey) -> bool:
    """`timestamp` counts the hardware's ticks. `time` is in seconds from each trial's trigger."""
    in_trials = _has(scope, "label", "time", "trial", "trialtime")
    if not in_trials and not _is_per_unit(scope, "timestamp", "label"):
        return False
    if "timestamp" not in scope.fields:
        count = scope.fields["trialtime"].shape[0]
        each = "{1}" if is_cell(scope.fields["time"]) else ""
        columns = {name: scope.address_of(name) + each for name in ("time", "trial")}
        earliest = float(np.asarray(scope.fields["trialtime"])[:, 0].min())
        note = "this is the first unit alone; keep the field `timestamp` to read them all at once"
        guess = Guess(
            {"time_reference": "trial", "shift": as_typed(-earliest) or None}, note * bool(each)
        )
        trials = {
            "every": UNKNOWN,
            "count": count,
            "event_offsets": {"trigger": as_typed(-earliest)},
        }
        found.offer("spikes", _SURE, guess, trials=trials, columns=columns)
        return True
    each_sample = scalar(_inside(scope, "hdr", "TimeStampPerSample")) or 0
    rate = (
        scalar(_inside(scope, "cfg", "timestampspersecond"))
        or scalar(_inside(scope, "hdr", "FileHeader", "Frequency"))
        or scalar(_inside(scope, "hdr", "ADFrequency"))
        or each_sample * (scalar(_inside(scope, "hdr", "Fs")) or 0)
    )
    note = "only the spikes within FieldTrip's trials are here" * in_trials
    labels = {"unit": scope.address_of("label")} if is_cell(scope.fields["timestamp"]) else None
    clock = time_units.in_samples(rate, note)
    found.offer("spikes", _SURE, clock, variable=scope.address_of("timestamp"), labels=labels)
    limits = _inside(scope, "cfg", "trl")
    if (
        in_trials
        and is_numbers(limits)
        and _inside(scope, "cfg", "trlunit") in (None, "timestamps")
    ):
        options: dict[str, Any] = {
            "variable": scope.address_of("cfg.trl"),
            "columns": {"start": 1, "stop": 2},
        }
        found.offer("trials", _SURE, time_units.in_samples(rate), **options)
    return True


def _fieldtrip_signals(scope: Scope, found: Survey) -> bool:
    """Each trial is channels x samples. `sampleinfo` has its first and last sample, from 1."""
    if not _has(scope, "label", "time", "trial"):
        return False
    sweeps = scope.fields["trial"]
    if not _is_per_unit(scope, "trial", "label") and is_vector(sweeps):
        return False
    clocks = [head(one).ravel() for one in leaves(scope.fields["time"]) if is_numbers(one)]
    if not clocks or len(clocks[0]) < 2:
        return False
    rate = scalar(scope.fields.get("fsample")) or (len(clocks[0]) - 1) / float(np.ptp(clocks[0]))
    label = scope.fields["label"]
    labels = [label] if isinstance(label, str) else texts_in(label) or []
    options: dict[str, Any] = {"axes": ["channel", "time"], "rate": as_typed(rate)}
    trials: dict[str, Any] | None = None
    if len(clocks) == 1:
        options["start"] = as_typed(clocks[0][0]) or None
    else:
        options["axes"] = ["trial", "channel", "time"]
        trials = {"every": UNKNOWN, "count": len(clocks)}
        if is_numbers(scope.fields.get("sampleinfo")):
            trials = {
                "variable": scope.address_of("sampleinfo"),
                "columns": {"start": 1, "stop": 2},
            }
            trials |= time_units.in_samples(rate).options | {"shift": as_typed(-1 / rate)}
        if np.ptp([clock[0] for clock in clocks]) < 0.5 / rate:
            trials["event_offsets"] = {"trigger": as_typed(-clocks[0][0])}
    options["labels"] = {"channel": scope.address_of("label")}
    for kind, own in channels.by_kind(labels):
        chosen = Guess({"channels": own if len(own) < len(labels) else None})
        guess = Guess(options) | chosen | channels.doubt(kind, own)
        found.offer(kind, _SURE, guess, trials=trials, variable=scope.address_of("trial"))
    return True


def _ot_biolab(scope: Scope, found: Survey) -> bool:
    """A column a channel, which its description sorts as openhdemg does."""
    if not _has(scope, "Data", "Description", "SamplingFrequency"):
        return False
    described = scope.fields["Description"]
    texts = [described] if isinstance(described, str) else texts_in(described) or []
    kinds: dict[str, list[int]] = {"spikes": [], "emg": [], "signals": []}
    for number, text in enumerate(texts, start=1):
        if "Decomposition of" in text:
            kinds["spikes"].append(number)
        elif "Source for decomposition" not in text:
            is_voltage = text.replace(" ", "").endswith(("[uV]", "[mV]", "[µV]"))
            is_force = "acquired data" in text or "performed path" in text
            kinds["emg" if is_voltage and not is_force else "signals"].append(number)
    clock: dict[str, Any] = {"columns": {"time": scope.address_of("Time")}}
    if "Time" not in scope.fields:
        clock = time_units.sampled_at(scalar(scope.fields["SamplingFrequency"]), 0).options
    note = "as stored: openhdemg moves them earlier by the extension factor, usually 8 samples"
    for kind, numbers in kinds.items():
        if numbers:
            own = Guess({"layout": "trains"}, note) if kind == "spikes" else Guess()
            guess = Guess(clock) | own | Guess({"select": as_ranges(numbers)})
            found.offer(kind, _SURE, guess, variable=scope.address_of("Data"))
    return True


def _motor_units(scope: Scope, found: Survey) -> bool:
    """Firings are sample numbers, from 1 in DEMUSE's files and from 0 in openhdemg's own."""
    is_demuse = _has(scope, "MUPulses", "fsamp")
    if not is_demuse and not _has(scope, "MUPULSES", "FSAMP"):
        return False
    pulses, stated, emg, force = _DEMUSE if is_demuse else _OPENHDEMG
    if not (rate := scalar(scope.fields[stated])):
        return False
    firings = scope.fields[pulses]
    layout = "rows" if is_numbers(firings) and min(firings.shape) > 1 else None
    guess = time_units.in_samples(rate) | Guess(
        {"shift": as_typed(-1 / rate) if is_demuse else None}
    )
    found.offer("spikes", _SURE, guess, variable=scope.address_of(pulses), layout=layout)
    if is_cell(scope.fields.get(emg)):  # The grid of electrodes, column by column.
        options: dict[str, Any] = {
            "variable": f"{scope.address_of(emg)}(:)",
            "axes": ["channel", "time"],
        }
        found.offer("emg", _SURE, **options, rate=as_typed(rate))
    elif is_numbers(scope.fields.get(emg)):
        found.offer("emg", _SURE, variable=scope.address_of(emg), rate=as_typed(rate))
    if is_numbers(scope.fields.get(force)) and size(scope.fields[force]) > 1:
        found.offer("signals", _SURE, variable=scope.address_of(force), rate=as_typed(rate))
    return True


_TOOLBOXES = {
    "CellExplorer's spikes or cell metrics": _cell_explorer_spikes,
    "CellExplorer's events": _cell_explorer_events,
    "CellExplorer's behavior": _cell_explorer_behavior,
    "Wave_clus's output": _wave_clus,
    "FieldTrip's spike data": _fieldtrip_spikes,
    "FieldTrip's raw data": _fieldtrip_signals,
    "OTBioLab+'s export, as openhdemg reads it": _ot_biolab,
    "DEMUSE's or openhdemg's decomposition": _motor_units,
}
