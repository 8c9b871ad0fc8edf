"""A simulated Neuropixels recording from raw files to report, beside the release."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from benchmarks.cases.workflow import from_nothing
from benchmarks.glm_probe import KINDS, train
from benchmarks.harness import Result, speedup
from benchmarks.release import RELEASE, profile, seconds_by_part, time_workflow

UNITS, TRIALS, RATE = 600, 800, 30_000
MOST_MB = 2000
_AROUND = {"align": "go", "window": [-0.5, 1.5]}
_AFTER = {"align": "go", "window": [0, 0.5]}
QUICK = {
    "psth": {"method": "bootstrap", **_AROUND, "bin_width": 0.05},
    "information": {"method": "information", **_AFTER, "stimulus": "direction"},
    "tuning": {"method": "tuning", **_AFTER, "direction": "direction"},
    "contrast": {"method": "permutation", **_AFTER, "group": "contrast"},
}
GLM = {"glm": {"method": "glm", **_AROUND}}


def write_recording(folder: Path, units: int) -> None:
    """A Kilosort folder, in which a third of the units respond, with a preferred direction."""
    rng, starts = np.random.default_rng(0), 1 + 4.49 * np.arange(TRIALS)
    kinds = rng.permutation(np.arange(TRIALS) % 16)
    trials = {"start": starts, "stop": starts + 3, "go": starts + 1, "direction": kinds % 8 * 45}
    trains = []
    for unit in range(units):
        gain = 1 + np.cos(np.radians(trials["direction"] - rng.uniform(0, 360)))
        counts = rng.poisson(gain * rng.exponential(0.5) * (unit % 3 == 0))
        evoked = np.repeat(trials["go"], counts) + rng.gamma(4, 0.04, counts.sum())
        trains.append(np.append(train(rng, *KINDS[unit % len(KINDS)]), evoked))
    ticks = np.rint(RATE * np.concatenate(trains)).astype(np.uint64)
    clusters, order = (
        np.repeat(np.arange(units, dtype=np.int32), [*map(len, trains)]),
        ticks.argsort(),
    )
    (folder / "sorted").mkdir(parents=True)
    np.save(folder / "sorted/spike_times.npy", ticks[order])
    np.save(folder / "sorted/spike_clusters.npy", clusters[order])
    pd.DataFrame(trials | {"contrast": kinds // 8}).to_csv(folder / "trials.csv", index=False)


def configured(folder: Path, analyses: dict[str, Any]) -> Path:
    sources = {
        "spikes": {"path": "sorted", "rate": RATE},
        "trials": "trials.csv",
        "simulated": True,
    }
    (folder / "config").mkdir(exist_ok=True)
    config = {"recordings": {"probe": sources}, "analyses": analyses}
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return folder


def _cache_mb(folder: Path) -> float:
    return sum(path.stat().st_size for path in (folder / "results/cache").rglob("*")) / 1e6


def _answers(folder: Path) -> pd.Series:
    rows = pd.read_parquet(folder / "results/analyses/tuning/summary.parquet")
    return rows.query("statistic == 'concentration'").set_index("unit")["estimate"]


def beside_the_release(small: Path, whole: Path) -> Iterator[Result]:
    hurried = {name: one | {"resamples": 20} for name, one in (QUICK | GLM).items()}
    for release, analyses in ((False, QUICK | GLM), (True, hurried)):  # compiles the kernels
        time_workflow(configured(small, analyses), "tables", release=release)
    time_workflow(configured(small, GLM), "tables", release=True)
    their_glm = seconds_by_part(small)["glm"] * UNITS / len(KINDS)
    theirs, _ = time_workflow(configured(whole, QUICK), release=True)
    expected, their_cache, their_parts = _answers(whole), _cache_mb(whole), profile(whole, theirs)
    ours, peak = time_workflow(whole)
    pd.testing.assert_series_equal(_answers(whole), expected, rtol=1e-3)
    case, peer = f"Neuropixels: {UNITS} units, an hour, {TRIALS} trials", f"release {RELEASE}"
    yield speedup(f"{case}; PSTH, information, tuning, permutation", ours, peer, theirs, goal=2.5)
    yield Result("of that", profile(whole, ours))
    yield Result("of the release's", their_parts)
    cache = _cache_mb(whole)
    yield Result(
        "its cache",
        f"{cache:.0f} MB against {their_cache:.0f} MB",
        "half",
        2 * cache <= their_cache,
    )
    ours, with_glm = time_workflow(configured(whole, QUICK | GLM))
    peer += f", whose GLM was timed on {len(KINDS)} units"
    yield speedup("the same with a GLM of each unit", ours, peer, theirs + their_glm, goal=30)
    yield Result("of that", profile(whole, ours))
    peak = max(peak, with_glm)
    yield Result("its largest process", f"{peak:,.0f} MB", "under 2 GB", peak < MOST_MB)
    yield on_two_cores(whole, ours)


def on_two_cores(whole: Path, on_one: float) -> Result:
    """Against one core's CPU time, which is the least that its time on the clock can be.

    Both are means of two runs, in the order one, two, two, one, so that a drift in speed cancels.
    """
    case = "the same on two cores, by the clock"
    if len(os.sched_getaffinity(0)) < 2:
        return Result(case, "needs two cores")
    tables = sorted((whole / "results/analyses").glob("*/summary.tsv"))
    expected = [path.read_bytes() for path in tables]
    seconds = (from_nothing(whole, "-c2") + from_nothing(whole, "-c2")) / 2
    assert [path.read_bytes() for path in tables] == expected
    on_one = (on_one + time_workflow(whole)[0]) / 2
    return speedup(case, seconds, "CPU time on one", on_one, goal=1.7)


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        small, whole = Path(name, "small"), Path(name, "whole")
        write_recording(small, len(KINDS))
        write_recording(whole, UNITS)
        yield from beside_the_release(small, whole)
