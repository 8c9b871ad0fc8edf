"""ICCSI against Elephant, the functional ANOVA against a fit a resample, and 60 units' memory."""

import logging
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.harness import Result, isolated, scaling, speedup, timed
from spikeboot.methods.synchrony import (
    AnovaResult,
    IccsiResult,
    angle_difference,
    functional_anova,
    iccsi,
)
from spikeboot.simulate.datasets.arousal import ORIENTATIONS
from spikeboot.simulate.synchrony import coupled_spikes

DURATION, RESAMPLES = 240, 1000
MOST_MB = 2000


def spike_trains(n_units: int, n_trials: int) -> list[np.ndarray]:
    """1 to 7 spikes/s, at the centres of 1 ms bins so that a correlogram counts them exactly."""
    rng = np.random.default_rng(1)
    rates = rng.uniform(1, 7, (n_units, 1)).repeat(n_trials, axis=1)
    trains = coupled_spikes(rng, rates, rng.uniform(0.2, 0.5, (1, *rates.shape)), DURATION)
    return [(np.floor(1000 * train) + 0.5) / 1000 for train in trains]


def our_curves(trains: list[np.ndarray], n_trials: int) -> IccsiResult:
    return iccsi(trains, starts=DURATION * np.arange(n_trials), duration=DURATION)


def elephant_curve(first: np.ndarray, second: np.ndarray, times: np.ndarray) -> list[float]:
    import neo
    import quantities as pq
    from elephant.conversion import BinnedSpikeTrain
    from elephant.spike_train_correlation import cross_correlation_histogram

    logging.disable(logging.WARNING)
    binned = [
        BinnedSpikeTrain(
            neo.SpikeTrain(train[(train > 0) & (train < DURATION)], DURATION, units="s"), 1 * pq.ms
        )
        for train in (first, second)
    ]
    curve = []
    for centre in np.round(1000 * times).astype(int):
        pieces = [train[:, centre - 10_000 : centre + 10_000] for train in binned]
        counts, lags = cross_correlation_histogram(*pieces, window=[-1000, 1000], method="memory")
        counts = counts.magnitude.ravel()
        curve.append(counts[np.abs(lags) <= 25].sum() / counts.sum())
    return curve


def our_anova(index: IccsiResult) -> AnovaResult:
    return functional_anova(
        index.curves,
        index.times,
        conditions=np.arange(index.curves.shape[1]) % 2,
        pair_factor=angle_difference(ORIENTATIONS),
        interaction=False,
        anova_window=40,
        calibrations=["direct"],
        n_resamples=RESAMPLES,
        rng=1,
    )


def refitted_window(index: IccsiResult, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first window's F and combined p. One fit a resample gives both effects' F."""
    rng, n_trials = np.random.default_rng(2), index.curves.shape[1]
    levels = angle_difference(ORIENTATIONS).level_of(index.pairs)
    coded = np.eye(5)[levels, :4] - (levels == 4)[:, None]
    sign = np.repeat(1 - 2 * (np.arange(n_trials) % 2), len(levels))
    model = np.column_stack([np.ones(len(sign)), sign, np.tile(coded, (n_trials, 1))])
    unscaled, effects = np.linalg.inv(model.T @ model), (slice(1, 2), slice(2, 6))
    walds = [np.linalg.inv(unscaled[e, e]) / (e.stop - e.start) for e in effects]
    shared = (index.pairs[:, None, :, None] == index.pairs[:, None]).sum(axis=(2, 3)) == 1

    def fit(y: np.ndarray) -> tuple[list[float], np.ndarray]:
        theta, squares, *_ = np.linalg.lstsq(model, y)
        variance = squares[0] / (len(y) - len(theta))
        return [
            theta[e] @ w @ theta[e] / variance for e, w in zip(effects, walds, strict=True)
        ], theta

    observed, p = [], []
    for y in (index.curves[..., : len(directions)] @ directions).T.reshape(-1, len(sign)):
        f, theta = fit(y)
        residuals = (y - model @ theta).reshape(n_trials, -1)
        rho = np.mean((residuals.T @ residuals)[shared]) / n_trials / np.mean(residuals**2)
        root = np.linalg.cholesky(np.eye(len(shared)) + np.clip(rho, 0, 0.499) * shared)
        errors = rng.standard_normal((RESAMPLES * n_trials, len(shared))) @ root.T
        null = np.array([fit(sample)[0] for sample in errors.reshape(RESAMPLES, -1)])
        observed.append(f)
        p.append((np.sum(null >= f, axis=0) + 1) / (RESAMPLES + 1))
    ranks = np.arange(1, len(p) + 1)[:, None]
    return np.transpose(observed), np.min(np.sort(p, axis=0) * len(p) / ranks, axis=0)


def paper_study(size: int) -> None:
    our_anova(our_curves(spike_trains(8, 8 * size), 8 * size))


def large_study(step: float) -> None:
    """The workflow's jobs are this process's descendants, so its children's peak is theirs."""
    trains, starts = spike_trains(60, 40), DURATION * np.arange(40)
    tables = {
        "spikes": {"unit": np.arange(60).repeat(list(map(len, trains))), "time": np.hstack(trains)},
        "trials": {"start": starts, "stop": starts + DURATION, "stimulus": np.arange(40) % 2},
        "units": {"unit": np.arange(60), "orientation": 22.5 * (np.arange(60) % 8)},
    }
    analysis = {"method": "synchrony", "condition": "stimulus", "pair_factor": "orientation"}
    config = {
        "recordings": {"v1": {name: f"{name}.parquet" for name in tables}},
        "analyses": {"pairs": analysis | {"step": step, "anova_window": 40}},
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, columns in tables.items():
            pd.DataFrame(columns).to_parquet(Path(folder, f"{name}.parquet"))
        Path(folder, "config").mkdir()
        Path(folder, "config", "config.yaml").write_text(yaml.safe_dump(config))
        command = [sys.executable, "-m", "spikeboot", "run", "-d", folder, "--cores", "1"]
        subprocess.run(command, check=True, capture_output=True)


def run() -> Iterator[Result]:
    trains = spike_trains(8, 8)
    ours, index = timed(lambda: our_curves(trains, 8))
    times = index.times[::20]
    theirs, curve = timed(lambda: elephant_curve(trains[0], trains[1], times), repeats=2)
    np.testing.assert_allclose(index.curves[0, 0, ::20], curve)
    case, share = "ICCSI: 28 pairs, 8 trials, 2,201 times", len(times) / index.curves.size
    yield speedup(case, ours, "Elephant's correlogram a window", theirs, goal=200, share=share)

    ours, anova = timed(lambda: our_anova(index))
    theirs, (f, p) = timed(lambda: refitted_window(index, anova.directions), repeats=1)
    np.testing.assert_allclose([values[0] for values in anova.f.values()], f)
    np.testing.assert_allclose(
        [tests["direct"].p[0] for tests in anova.tests.values()], p, atol=0.1
    )
    case = f"functional ANOVA: 224 curves, 37 windows × 30 projections, B = {RESAMPLES:,}"
    peer = "the direct bootstrap, a least-squares fit a resample"
    yield speedup(case, ours, peer, theirs, goal=100, share=1 / len(anova.times))

    yield from scaling("ICCSI and functional ANOVA", paper_study)
    # A point a second: at the default step there are 156 million rows, which take minutes to write.
    seconds, megabytes = isolated(large_study, 1.0)
    case = "synchrony, whole workflow: 1,770 pairs × 40 trials × 221 times, 37 windows"
    yield Result(case, f"{megabytes:,.0f} MB, {seconds:.0f} s", "under 2 GB", megabytes < MOST_MB)
