"""Reading one source of an ingested recording."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.arrays import Floats
from spikeboot.recording.emg import Emg
from spikeboot.recording.parquet import read_metadata, read_table


def load_source(root: Path, source: str) -> Any:
    load = {"spikes": _load_spikes, "emg": _load_emg, "signals": _load_emg}.get(source, _load_frame)
    return load(root / f"{source}.parquet")


def _load_frame(path: Path) -> pd.DataFrame:
    return read_table(path).to_pandas()


def _load_spikes(path: Path) -> dict[str, Floats]:
    counts = read_metadata(path)["spike_counts"]
    times = read_table(path, ["time"], mapped=True)["time"].to_numpy()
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
