"""A project small enough to run many times, and ways to look at its results."""

import re

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from support import spikeboot, write_config

TABLES = ("summary", "curves", "convergence")
TUNING = {"method": "tuning", "direction": "direction", "window": [0, 1], "resamples": 1000}


def write_recording(project, name, seed=0, units=5):
    """Tuned units in 24 trials. Gives the recording's entry in a config."""
    rng, folder = np.random.default_rng(seed), project / "raw" / name
    folder.mkdir(parents=True, exist_ok=True)
    start, direction = 2.0 * np.arange(24), np.arange(24) % 8 * 45
    trials = {"start": start, "stop": start + 1, "direction": direction, "block": np.arange(24) // 12}
    pd.DataFrame(trials).to_csv(folder / "trials.csv", index=False)
    rows = []
    for unit in range(units):
        counts = rng.poisson(12 + 8 * np.cos(np.radians(direction) - unit))
        times = np.sort(np.repeat(start, counts) + rng.random(counts.sum()))
        rows.append(pd.DataFrame({"unit": 4 * unit, "time": times}))
    pd.concat(rows).to_csv(folder / "spikes.csv", index=False, float_format="%.4f")
    return {source: f"raw/{name}/{source}.csv" for source in ("spikes", "trials")}


def small_project(project, analyses, recordings=("day 1",)):
    entries = {name: write_recording(project, name, seed) for seed, name in enumerate(recordings)}
    figures = {"max_units": 0, "vector": "none"}
    config = {"recordings": entries, "figures": figures, "analyses": analyses}
    write_config(project, config)
    return config


def assert_same_tables(project, analysis, other_project, other_analysis):
    """To the bit, and row for row."""
    for table in TABLES:
        ours, theirs = (
            pq.read_table(root / "results" / "analyses" / name / f"{table}.parquet").to_pandas()
            for root, name in ((project, analysis), (other_project, other_analysis))
        )
        assert len(ours)
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def would_run(project, *arguments):
    printed = spikeboot("run", "-n", *arguments, "-d", project)
    return set(re.findall(r"^would run (.*)$", printed, re.MULTILINE))
