"""NWB's time series, as signals or positions."""

from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.ingest.arrays.axes import column_batches
from spikeboot.ingest.handover import Channel, Notes, RawSignal, choose_channels, distinct, spans
from spikeboot.ingest.limits import MOST_COLUMNS, MOST_SAMPLES, require_size
from spikeboot.ingest.readers.exchange.nwb import contents
from spikeboot.ingest.readers.exchange.nwb.contents import attribute, open_file
from spikeboot.ingest.settings import EmgSource, Source
from spikeboot.ingest.tables.row_batch import Batch

_NAMING = ("label", "labels", "muscle", "muscle_name", "channel_name", "name", "electrode_name")
_PLACING = ("location", "group_name")
_MOST_VOLTS = 20
"""More than any amplifier gives out."""


def _clock(source: Source, series: h5py.Group, first: int, end: int) -> tuple[float | None, Any]:
    """The rate and the time of sample `first`, or None and each sample's time."""
    if "timestamps" in series:
        if series["timestamps"].shape != series["data"].shape[:1]:
            raise InputError(f"{source.path}: {series.name} has not one time stamp a sample.")
        return None, series["timestamps"][first:end].astype(float)
    rate = float(f"{attribute(series['starting_time'], 'rate', np.nan):.12g}")
    if not 0 < rate < np.inf:
        raise InputError(f"{source.path}: {series.name} has no usable sampling rate.")
    return rate, float(np.ravel(series["starting_time"][()])[0]) + first / rate


def _gain(series: h5py.Group) -> Any:
    each = series["channel_conversion"][()] if "channel_conversion" in series else 1.0
    return float(attribute(series["data"], "conversion", 1)) * each


def _physical(series: h5py.Group, first: int, end: int) -> Floats:
    values = series["data"][first:end].reshape(end - first, -1).astype(float)
    return values * _gain(series) + attribute(series["data"], "offset", 0)


def position_batches(source: Source, notes: Notes) -> Iterator[Batch]:
    with open_file(source) as file:
        series = file[path := contents.find(source, file, "position")]
        require_size(source.path, series["data"].shape)
        notes.read |= {"series": path, "unit": str(attribute(series["data"], "unit", ""))}
        length = len(series["data"])
        rate, times = _clock(source, series, 0, length)
        values = _physical(series, 0, length)
        contents.note_invalid_times(source, file, notes)
    columns = {"time": times + np.arange(length) / rate if rate else times}
    return column_batches(source, columns | dict(zip("xyz", values.T, strict=False)))


def _electrode_names(source: EmgSource, series: h5py.Group) -> list[str] | None:
    """From the electrodes' column that has the names asked for, or else from the likeliest."""
    texts = {k.lower(): v for k, v in contents.electrode_texts(source, series).items()}
    apart = {k: v for k, v in texts.items() if all(v) and len(set(v)) == len(v)}
    wanted = set(source.select or source.channels or ())
    fitting = [
        *(names for names in apart.values() if wanted and wanted <= set(names)),
        *(apart[k] for k in _NAMING if k in apart),
        *(texts[k] for k in _NAMING if len(set(texts.get(k, ()))) > 1),
        *(apart[k] for k in _PLACING if len(apart.get(k, ())) > 1),
    ]
    return distinct(fitting[0], range(1, len(fitting[0]) + 1)) if fitting else None


def _channel_names(source: EmgSource, series: h5py.Group, path: str, notes: Notes) -> list[str]:
    width = (*series["data"].shape, 1)[1]
    own = [path.rpartition("/")[2]] if width == 1 else [str(i + 1) for i in range(width)]
    wanted = source.select or source.channels or []
    if wanted == own and width == 1:
        return own
    if named := _electrode_names(source, series):
        return named
    if not source.select and len(wanted) == width and not set(wanted) <= set(own):
        notes.assume("the file doesn't name its channels, so `channels` names them in order")
        return wanted
    return own


def _note_doubts(source: EmgSource, file: h5py.File, path: str, notes: Notes) -> None:
    series = file[path]
    if source.of_muscles and (reason := contents.why_not_emg(source, file, path)):
        notes.cautions.append(f"'{path}' doesn't look like EMG: {reason}. `signals` may suit it.")
    elif source.of_muscles and not source.variable and not contents.says_emg(source, path, series):
        notes.assume(f"'{path}' is the EMG, though the file doesn't say so")
    data = series["data"]
    to_volts = contents.VOLTS.get(str(attribute(data, "unit", "")).casefold())
    if not to_volts or source.gain != 1 or source.unit or not data.size:
        return
    values = np.abs(_physical(series, *next(spans(len(data), data.size // len(data)))))
    peak = values[np.isfinite(values)].max(initial=0) * to_volts
    unscaled = data.dtype.kind in "iu" and np.all(_gain(series) * to_volts == 1)
    if peak > _MOST_VOLTS or (unscaled and peak):
        notes.cautions.append(
            f"'{path}' reaches {peak:,.0f} V, so it probably holds counts or microvolts that the "
            "file calls volts. Its amplitudes are then wrong: give the true `gain` and `unit`."
        )


def signal(source: EmgSource, notes: Notes) -> RawSignal:
    with open_file(source) as file:
        series = file[
            path := contents.find(source, file, "emg" if source.of_muscles else "signals")
        ]
        length, width = (*series["data"].shape, 1)[:2]
        if width > length == len(series.get("electrodes", ())):
            raise InputError(
                f"{source.path}: '{path}' has a row an electrode, but NWB puts time first. Write "
                "it again, transposed."
            )
        require_size(source.path, (width,), MOST_COLUMNS)
        require_size(source.path, (length, width), MOST_SAMPLES)
        rate = _clock(source, series, 0, 0)[0]
        unit = str(attribute(series["data"], "unit", ""))
        offered = [Channel(name, 0, None) for name in _channel_names(source, series, path, notes)]
        _note_doubts(source, file, path, notes)
        contents.note_invalid_times(source, file, notes)
    notes.read["series"] = path
    to_volts = contents.VOLTS.get(unit.casefold())
    positions, names = choose_channels(source, offered)

    def chunks() -> Iterator[tuple[Any, Floats]]:
        with open_file(source) as file:
            for first, end in spans(length, width):
                values = _physical(file[path], first, end)[:, positions] * (to_volts or 1.0)
                yield _clock(source, file[path], first, end)[1], values

    return RawSignal(names, rate, ["V" if to_volts else unit or None] * len(names), chunks())
