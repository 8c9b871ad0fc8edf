"""Data handed over in memory, checked and given the shape of ingested tables."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats
from spikeboot.errors import InputError, suggest
from spikeboot.names import natural_key
from spikeboot.recording.exclusions import excluded_gaps
from spikeboot.recording.observed import GAP_COLUMNS

_COLUMNS = {
    "trials": ("trial",),
    "responses": ("trial", "unit", "value"),
    "units": ("unit",),
    "position": ("time", "x"),
    "table": (),
    "exclude": ("start", "stop"),
}
_IDS = {"trials": ["trial"], "responses": ["trial", "unit"], "units": ["unit"]}


def spike_trains(spikes: Mapping[Any, ArrayLike]) -> dict[str, Floats]:
    trains = {}
    for unit, given in spikes.items():
        times = np.asarray(given, dtype=float)
        if times.ndim != 1 or not np.isfinite(times).all():
            raise InputError(f"spikes: give unit '{unit}' one flat array of finite times.")
        if str(unit) in trains:
            raise InputError(f"spikes: two units are called '{unit}'. Rename one.")
        trains[str(unit)] = np.sort(times)
    return trains


def emg_channels(channels: Mapping[str, ArrayLike], rate: float) -> dict[str, Floats]:
    arrays = {str(name): np.asarray(samples) for name, samples in channels.items()}
    shapes = {array.shape for array in arrays.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        raise InputError("emg: give each channel one flat array, all of the same length.")
    if not 0 < rate < np.inf:
        raise InputError(f"emg: rate is {rate}. Give the number of samples a second.")
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise InputError(
                f"emg: sample {np.isfinite(array).argmin()} of channel '{name}' is not finite. "
                "Give a stretch without gaps, or ingest a file, whose gaps become segments."
            )
    return arrays


def plain_frame(source: str, frame: pd.DataFrame) -> pd.DataFrame:
    if source not in _COLUMNS:
        raise InputError(f"'{source}' is not a source. {suggest(source, _COLUMNS)}")
    frame = frame.reset_index(drop=True)
    if source == "trials" and "trial" not in frame:
        frame = frame.assign(trial=np.arange(1, len(frame) + 1))
    timed = source == "trials" and "start" in frame
    for name in _COLUMNS[source] + ("stop",) * timed:
        if name not in frame:
            raise InputError(f"{source}: no column '{name}'. Add it, or rename the one that is.")
    if ids := _IDS.get(source):
        _refuse(source, frame[ids].isna().any(axis=1), "has no id. Fill it in")
        frame = frame.astype(dict.fromkeys(ids, str))
        ids = [*ids, "time"] if source == "responses" and "time" in frame else ids
        _refuse(source, frame.duplicated(ids), f"repeats a {' and '.join(ids)}. Keep one row")
    if timed:
        lasts = np.isfinite(frame["stop"] - frame["start"]) & (frame["stop"] > frame["start"])
        _refuse(source, ~lasts, "doesn't stop after its start. Correct it")
    if source == "position":
        times = frame["time"].to_numpy(dtype=float)
        _refuse(source, ~(np.diff(times, prepend=-np.inf) > 0), "is out of order. Sort by time")
    if source == "responses":
        _refuse(source, np.isinf(frame["value"]), "is infinite. Use NaN for a missing trial")
    return frame


def gaps_of(
    exclude: ArrayLike | pd.DataFrame, names: Mapping[str, Collection[str]]
) -> pd.DataFrame:
    """`names` gives each source's units or channels."""
    if not isinstance(exclude, pd.DataFrame):
        pairs = np.atleast_2d(np.asarray(exclude, dtype=float))
        if pairs.size and pairs.shape[1:] != (2,):
            raise InputError("exclude: give each time as [start, stop], such as [[10, 30]].")
        exclude = pd.DataFrame(pairs.reshape(-1, 2), columns=["start", "stop"])
    frame = plain_frame("exclude", exclude).reindex(columns=["start", "stop", "unit", "channel"])
    _refuse("exclude", frame["stop"] <= frame["start"], "doesn't stop after its start")
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False)
    return pd.DataFrame(excluded_gaps("exclude", rows, names), columns=GAP_COLUMNS)


def every_unit(data: Mapping[str, Any]) -> pd.DataFrame | None:
    """Every unit named anywhere, in ingestion's order, with its attributes if it has any."""
    found = set(data.get("spikes", ()))
    for source in data.keys() & {"responses", "units"}:
        found.update(data[source]["unit"].unique())
    if not found:
        return None
    units = pd.DataFrame({"unit": sorted(found, key=natural_key)})
    return units.merge(data["units"], on="unit", how="left") if "units" in data else units


def _refuse(source: str, bad: ArrayLike, problem: str) -> None:
    if len(rows := np.flatnonzero(bad)):
        raise InputError(f"{source}: the row at position {rows[0]} {problem}.")
