"""The place-field bootstrap at the size of Sarma et al. (2011), against a Python loop."""

from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Result, isolated, scaling, speedup, timed
from spikeboot.arrays import Floats
from spikeboot.methods.place_field import PlaceFieldResult, Trajectory, place_field, trajectory
from spikeboot.methods.place_field.fit import Filter, Train, fit_filter
from spikeboot.methods.place_field.kernels import FLOOR
from spikeboot.simulate.datasets.plasticity import CELL
from spikeboot.simulate.track_running import run_laps

RESAMPLES, RATES, KNOTS = 500, (2.0, 0.05), (33, 35)


def session(duration: float) -> tuple[Floats, Trajectory]:
    rng = np.random.default_rng(1)
    run = run_laps(rng, duration, length=330, crossing=11, rest=4)
    path = trajectory(run.time, run.x, running_direction="decreasing", min_speed=3)
    return CELL.spikes(rng, run), path


def bootstrap(spikes: Floats, path: Trajectory, n_resamples: int) -> PlaceFieldResult:
    """With one time there is no test of change, so this is the fitted model's bootstrap alone."""
    return place_field(spikes, path, times=[path.stop], n_resamples=n_resamples, rng=1)


def python_filter(design: Filter, train: Train, n_passes: int) -> list[float]:
    """Weights are vectorised, and the loop is unrolled on plain floats, which beat NumPy's."""
    width = design.path.bin_width
    columns = [train.fired.tolist()]
    for spline, x in (
        (design.spatial, design.path.position),
        (design.temporal, np.log10(train.lags * width)),
    ):
        knots, weights = spline.locate(x)
        columns += [knots[:, 0].tolist(), *weights.T.tolist()]
    steps = list(zip(*columns, strict=True))
    s, t = [float(train.fired.mean()) / width] * KNOTS[0], [1.0] * KNOTS[1]
    spatial_rate, temporal_rate = RATES
    for order in n_passes * [steps[::-1], steps]:
        start = s.copy()
        for fired, j, w0, w1, w2, w3, k, v0, v1, v2, v3 in order:
            field = w0 * s[j] + w1 * s[j + 1] + w2 * s[j + 2] + w3 * s[j + 3]
            factor = v0 * t[k] + v1 * t[k + 1] + v2 * t[k + 2] + v3 * t[k + 3]
            product = (field if field > FLOOR else FLOOR) * (factor if factor > FLOOR else FLOOR)
            surprise = fired - product * width
            a, b = spatial_rate * surprise, temporal_rate * surprise
            s[j] += a * w0
            s[j + 1] += a * w1
            s[j + 2] += a * w2
            s[j + 3] += a * w3
            t[k] += b * v0
            t[k + 1] += b * v1
            t[k + 2] += b * v2
            t[k + 3] += b * v3
    return start


def longer(size: int) -> None:
    bootstrap(*session(300 * size), 128)


def more_replicates(size: int) -> None:
    bootstrap(*session(300), 128 * size)


def run() -> Iterator[Result]:
    spikes, path = session(1150)
    bootstrap(*session(60), 1)
    ours, field = timed(lambda: bootstrap(spikes, path, RESAMPLES), repeats=2)
    design, train = Filter.on(path, RATES, KNOTS), Train.of(spikes, path)
    theirs, start = timed(lambda: python_filter(design, train, field.n_passes), repeats=2)
    fit = fit_filter(design, train, np.array([0]))
    np.testing.assert_allclose(fit.spatial[0], start, atol=1e-3)
    case = f"place-field bootstrap: {len(path.bins):,} steps, B = {RESAMPLES}"
    peer = "the same filter as a Python loop, without simulating or checking"
    yield speedup(case, ours, peer, theirs, goal=100, share=1 / RESAMPLES)
    yield from scaling("place fields", longer)
    few, many = (isolated(more_replicates, size)[1] for size in (1, 10))
    yield Result("place fields: ten times the replicates", f"{few:.0f} MB become {many:.0f} MB")
