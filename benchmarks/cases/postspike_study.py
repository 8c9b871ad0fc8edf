"""The whole workflow on a study the size of Perel's grasp data. It takes several minutes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Result, speedup
from benchmarks.release import RELEASE, profile, seconds_by_part, time_workflow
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


def _write_study(folder: Path, units: int, muscles: int, duration: float = DURATION) -> None:
    """Cells fire at 3 to 30 spikes/s, and each muscle is facilitated by the cell of its number."""
    (folder / "config").mkdir(parents=True)
    rng = np.random.default_rng(1)
    drive = task_drive(rng, duration, RATE)
    rates = np.exp(rng.uniform(np.log(3), np.log(30), units))
    trains = [poisson_spikes(rng, rate * drive[::_STEP], _STEP / RATE) for rate in rates]
    spikes = (pd.DataFrame({"unit": unit, "time": t}) for unit, t in enumerate(trains, start=1))
    pd.concat(spikes).to_csv(folder / "spikes.csv", index=False, float_format="%.5f")
    emg = np.empty((len(drive), muscles), dtype=np.float32)
    for muscle in range(muscles):
        emg[:, muscle] = motor_unit_emg(rng, drive, RATE, [Connection(trains[muscle], 0.2)])
    np.save(folder / "emg.npy", emg)
    (folder / "config/config.yaml").write_text(CONFIG, encoding="utf-8")


def _tests(folder: Path) -> pd.DataFrame:
    summary = pd.read_parquet(folder / "results/analyses/effects/summary.parquet")
    return summary[summary["statistic"] == "ssa_overlap"].sort_values(["unit", "channel"])


def _compile(folder: Path) -> None:
    _write_study(folder, 1, 1, duration=600)
    for release in (False, True):
        time_workflow(folder, release=release)


def run(shared_muscles: int = 4) -> Iterator[Result]:
    """The release is timed on `shared_muscles`, and only its resampling is scaled up to all."""
    with tempfile.TemporaryDirectory() as name:
        small, share, whole = (Path(name, each) for each in ("small", "share", "whole"))
        _compile(small)
        _write_study(share, UNITS, shared_muscles)
        _write_study(whole, UNITS, MUSCLES)
        theirs, _ = time_workflow(share, release=True)
        theirs += seconds_by_part(share)["effects"] * (MUSCLES / shared_muscles - 1)
        ours, peak = time_workflow(whole)
        tests, expected = _tests(whole), _tests(share)
        both = tests[tests["channel"].isin(expected["channel"])]
        np.testing.assert_allclose(both["p"], expected["p"], rtol=1e-6, atol=1e-12)
        strongest = tests.nsmallest(MUSCLES, "p")
        assert len(tests) == UNITS * MUSCLES
        assert (strongest["unit"] == strongest["channel"]).all()
        case = f"post-spike study: {UNITS} units × {MUSCLES} muscles, 30 minutes at 4 kHz"
        peer = f"release {RELEASE}, whose resampling was timed on {shared_muscles} muscles"
        yield speedup(case, ours, peer, theirs, goal=4)
        yield Result("of that", profile(whole, ours))
        yield Result("its largest process", f"{peak:,.0f} MB", "under 2 GB", peak < MOST_MB)
