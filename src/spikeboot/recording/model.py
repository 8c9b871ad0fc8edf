"""One recording's canonical tables, from an ingested folder or from memory."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spikeboot.arrays import Floats
from spikeboot.errors import InputError
from spikeboot.files import read_json
from spikeboot.recording.from_memory import emg_channels, every_unit, plain_frame, spike_trains
from spikeboot.recording.parquet import read_metadata, read_table


@dataclass(frozen=True)
class Emg:
    """EMG read a channel at a time. Segments are (start in seconds, length in samples)."""

    rate: float
    segments: Sequence[tuple[float, int]]
    channels: Sequence[str]
    read: Callable[[str], Floats]
    unit: str | None = None
    rectified: bool = False

    @classmethod
    def from_arrays(
        cls, channels: Mapping[str, ArrayLike], *, rate: float, start: float = 0.0, **options: Any
    ) -> "Emg":
        arrays = emg_channels(channels, rate)
        length = len(next(iter(arrays.values())))
        return cls(rate, [(start, length)], list(arrays), arrays.__getitem__, **options)


class Recording:
    """Sources are loaded on first use. Ids are strings, and times seconds on one clock."""

    def __init__(
        self, name: str, loaders: Mapping[str, Callable[[], Any]], *, simulated: bool = False
    ) -> None:
        self.name = name
        self.simulated = simulated
        self._loaders = loaders

    @classmethod
    def open(cls, folder: str | Path) -> "Recording":
        """Open `results/recordings/<recording>`."""
        root = Path(folder)
        if not (root / "ingest.json").is_file():
            raise InputError(f"{root}: not an ingested recording. Run the target `ingest` first.")
        report = read_json(root / "ingest.json")

        def loader(source: str) -> Callable[[], Any]:
            load = {"spikes": _load_spikes, "emg": _load_emg}.get(source, _load_frame)
            return lambda: load(root / f"{source}.parquet")

        loaders = {source: loader(source) for source in report["tables"]}
        return cls(report["recording"], loaders, simulated=report["simulated"])

    @classmethod
    def from_data(
        cls,
        name: str = "recording",
        *,
        spikes: Mapping[Any, ArrayLike] | None = None,
        emg: Emg | None = None,
        **tables: pd.DataFrame,
    ) -> "Recording":
        """Wrap clean data: spike times by unit, and other sources as frames of plain columns."""
        data: dict[str, Any] = {source: plain_frame(source, t) for source, t in tables.items()}
        if spikes is not None:
            data["spikes"] = spike_trains(spikes)
        if emg is not None:
            data["emg"] = emg
        if (units := every_unit(data)) is not None:
            data["units"] = units
        return cls(name, {source: _constant(value) for source, value in data.items()})

    def has(self, source: str) -> bool:
        return source in self._loaders

    def _load(self, source: str) -> Any:
        if not self.has(source):
            raise InputError(f"Recording '{self.name}' has no {source}. Add that source to it.")
        return self._loaders[source]()

    @cached_property
    def unit_ids(self) -> list[str]:
        """Every unit, silent ones included."""
        return self.units["unit"].tolist() if self.has("units") else []

    def spike_times(self, unit: str) -> Floats:
        """Sorted times; empty for a silent unit."""
        return self._spikes.get(unit, np.zeros(0))

    @cached_property
    def _spikes(self) -> dict[str, Floats]:
        return self._load("spikes")

    @cached_property
    def emg(self) -> Emg:
        return self._load("emg")

    @cached_property
    def units(self) -> pd.DataFrame:
        return self._load("units")

    @cached_property
    def trials(self) -> pd.DataFrame:
        return self._load("trials")

    @cached_property
    def responses(self) -> pd.DataFrame:
        return self._load("responses")

    @cached_property
    def position(self) -> pd.DataFrame:
        return self._load("position")

    @cached_property
    def table(self) -> pd.DataFrame:
        return self._load("table")


def _constant(value: Any) -> Callable[[], Any]:
    return lambda: value


def _load_frame(path: Path) -> pd.DataFrame:
    return read_table(path).to_pandas()


def _load_spikes(path: Path) -> dict[str, Floats]:
    counts = read_metadata(path)["spike_counts"]
    times = read_table(path, ["time"])["time"].to_numpy()
    ends = np.cumsum([count for _, count in counts], dtype=int)
    return {unit: times[end - count : end] for (unit, count), end in zip(counts, ends, strict=True)}


def _load_emg(path: Path) -> Emg:
    stored = read_metadata(path)
    return Emg(
        rate=stored["rate"],
        segments=[(segment["start"], segment["length"]) for segment in stored["segments"]],
        channels=stored["channels"],
        read=lambda channel: read_table(path, [channel]).column(0).to_numpy(),
        unit=stored["unit"],
        rectified=stored["rectified"],
    )
