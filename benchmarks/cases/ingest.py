"""Time and peak memory of ingesting an hour of EMG or 20 million spikes, and a tenth of each."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.harness import Result, isolated
from spikeboot.files import read_json
from spikeboot.ingest.assemble import ingest
from spikeboot.ingest.settings import RecordingSources

RATE, CHANNELS, SECONDS = 5000, 16, 3600
SPIKES, UNITS = 20_000_000, 200
MOST_MB = 1500
Sources = dict[str, Any]


def _minutes(seconds: int) -> Iterator[np.ndarray]:
    rng = np.random.default_rng(1)
    for _ in range(seconds // 60):
        yield rng.integers(-2000, 2000, (60 * RATE, CHANNELS), np.int16)


def _emg_binary(folder: Path, share: float) -> Sources:
    with (folder / "emg.dat").open("wb") as file:
        for minute in _minutes(round(SECONDS * share)):
            minute.tofile(file)
    options = {"dtype": "int16", "n_columns": CHANNELS, "rate": RATE, "gain": 0.195}
    return {"emg": {"path": str(folder / "emg.dat"), **options}}


def _emg_text(folder: Path, share: float) -> Sources:
    names = ["time", *(f"m{i}" for i in range(CHANNELS))]
    with (folder / "emg.csv").open("wb") as file:
        for number, minute in enumerate(_minutes(round(SECONDS * share))):
            times = (np.arange(len(minute)) + number * len(minute)) / RATE
            options = csv.WriteOptions(include_header=number == 0)
            csv.write_csv(pa.table([times, *minute.T], names), file, options)
    return {"emg": str(folder / "emg.csv")}


def _spikes(share: float) -> tuple[np.ndarray, np.ndarray]:
    """Distinct ticks of a 30 kHz clock, and each one's unit."""
    rng, count = np.random.default_rng(1), round(SPIKES * share)
    return rng.integers(1, 10, count).cumsum(), rng.integers(0, UNITS, count, np.int32)


def _spikes_text(folder: Path, share: float) -> Sources:
    ticks, units = _spikes(share)
    csv.write_csv(pa.table({"unit": units, "time": (ticks / 30_000).round(6)}), folder / "s.csv")
    return {"spikes": str(folder / "s.csv")}


def _spikes_phy(folder: Path, share: float) -> Sources:
    for name, values in zip(("times", "clusters"), _spikes(share), strict=True):
        np.save(folder / f"spike_{name}.npy", values)
    (folder / "params.py").write_text("sample_rate = 30000\n")
    return {"spikes": str(folder)}


def _ingest(sources: Sources, folder: Path) -> None:
    ingest("benchmark", RecordingSources.model_validate(sources), folder)


def _measure(write: Callable[[Path, float], Sources], share: float) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as scratch:
        sources, folder = write(Path(scratch), share), Path(scratch, "ingested")
        seconds, megabytes = isolated(_ingest, sources, folder)
        tables = read_json(folder / "ingest.json")["tables"]
    if "emg" in tables:
        whole = [{"start": 0, "length": round(SECONDS * share) * RATE}]
        assert (tables["emg"]["read"]["rate"], tables["emg"]["read"]["segments"]) == (RATE, whole)
    else:
        assert tables["spikes"]["read"]["spikes"] == round(SPIKES * share)
    return seconds, megabytes


def run() -> Iterator[Result]:
    emg = f"ingest {CHANNELS} channels × 1 hour × 5 kHz"
    for case, write in {
        f"{emg}, raw int16": _emg_binary,
        f"{emg}, CSV with times": _emg_text,
        "ingest 20 million spikes, CSV": _spikes_text,
        "ingest 20 million spikes, Phy": _spikes_phy,
    }.items():
        (small, small_mb), (large, large_mb) = (_measure(write, share) for share in (0.1, 1))
        flat = case.startswith(emg)
        yield Result(
            case,
            f"{large:.1f} s and {large_mb:.0f} MB; a tenth: {small:.2f} s and {small_mb:.0f} MB",
            "under 1.5 GB, at most 12× the time" + ", flat memory" * flat,
            large_mb < MOST_MB and large < 12 * small and (not flat or large_mb < 1.25 * small_mb),
        )
