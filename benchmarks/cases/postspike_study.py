"""The whole workflow on a study the size of Perel's grasp data. It takes several minutes."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Result, isolated
from spikeboot.simulate.emg import Connection, motor_unit_emg, task_drive
from spikeboot.simulate.spikes import poisson_spikes

RATE, DURATION = 4000, 1800
UNITS, MUSCLES = 171, 16
MOST_MB = 2000
_STEP = 4
CONFIG = """
recordings:
  grasp: {spikes: spikes.csv, emg: {path: emg.npy, rate: 4000}}
analyses:
  effects: {method: postspike}
"""


def _write_study(folder: Path, units: int, muscles: int) -> None:
    """Cells fire at 3 to 30 spikes/s, and each muscle is facilitated by the cell of its number."""
    rng = np.random.default_rng(1)
    drive = task_drive(rng, DURATION, RATE)
    rates = np.exp(rng.uniform(np.log(3), np.log(30), units))
    trains = [poisson_spikes(rng, rate * drive[::_STEP], _STEP / RATE) for rate in rates]
    spikes = (pd.DataFrame({"unit": unit, "time": t}) for unit, t in enumerate(trains, start=1))
    pd.concat(spikes).to_csv(folder / "spikes.csv", index=False, float_format="%.5f")
    emg = np.empty((len(drive), muscles), dtype=np.float32)
    for muscle in range(muscles):
        emg[:, muscle] = motor_unit_emg(rng, drive, RATE, [Connection(trains[muscle], 0.2)])
    np.save(folder / "emg.npy", emg)
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text(CONFIG, encoding="utf-8")


def _run_workflow(folder: Path) -> None:
    command = [sys.executable, "-m", "spikeboot", "run", "-d", str(folder), "-c1"]
    subprocess.run(command, check=True, capture_output=True)


def run(units: int = UNITS, muscles: int = MUSCLES) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        _write_study(Path(name), units, muscles)
        seconds, peak = isolated(_run_workflow, Path(name))
        summary = pd.read_parquet(Path(name, "results/analyses/effects/summary.parquet"))
    tests = summary[summary["statistic"] == "ssa_overlap"]
    strongest = tests.nsmallest(muscles, "p")
    assert len(tests) == units * muscles
    assert (strongest["unit"] == strongest["channel"]).all()
    yield Result(
        f"raw files to report: {units} units × {muscles} muscles, 30 minutes at 4 kHz",
        f"{seconds:,.0f} s on one core; the largest process peaks at {peak:,.0f} MB",
        "under 2 GB",
        peak < MOST_MB,
    )
