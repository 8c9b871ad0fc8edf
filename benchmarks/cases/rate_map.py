"""Spatial information and its shift test for 31 units on a track, against pynapple."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.harness import Result, isolated, speedup, timed
from spikeboot.arrays import Floats
from spikeboot.methods.rate_map import RateMapResult, behaviour, rate_map
from spikeboot.simulate.foraging import forage, place_rates
from spikeboot.simulate.spikes import poisson_spikes

UNITS, BINS, DURATION, STEP = 31, 40, 950, 1 / 60
RESAMPLES, PEER_RESAMPLES = 1000, 20


def session() -> tuple[Floats, Floats, list[Floats]]:
    """As large as the linear track of the examples: 15,000 spikes. Half the units have a field."""
    rng = np.random.default_rng(1)
    path = forage(rng, DURATION, step=STEP)
    x = path.points[:, :1]
    rates = (place_rates(x, rng.uniform(10, 90), 8, 3 * (unit % 2)) for unit in range(UNITS))
    trains = [poisson_spikes(rng, rate, STEP) for rate in rates]
    return path.table()["time"].to_numpy(), x[:, 0], trains


def ours(time: Floats, x: Floats, trains: list[Floats], **options: Any) -> list[RateMapResult]:
    binned = behaviour(time, x, bins=BINS, smoothing=0)
    return [rate_map(spikes, binned, rng=1, **options) for spikes in trains]


def pynapples(time: Floats, x: Floats, trains: list[Floats], n_resamples: int) -> Floats:
    import pynapple as nap

    epoch = nap.IntervalSet(0, DURATION)
    feature = nap.Tsd(time, x, time_support=epoch)
    group = nap.TsGroup(dict(enumerate(map(nap.Ts, trains))), time_support=epoch)

    def information(units: Any) -> Floats:
        curves = nap.compute_tuning_curves(units, feature, bins=BINS)
        return nap.compute_mutual_information(curves)["bits/spike"].to_numpy()

    for _ in range(n_resamples - 1):
        information(nap.shift_timestamps(group, mode="wrap"))
    return information(group)


def more_resamples(size: int) -> None:
    time, x, trains = session()
    ours(time, x, trains[:4], statistics=[], n_resamples=10_000 * size)


def run() -> Iterator[Result]:
    data = session()
    ours(*data, n_resamples=1)
    pynapples(*data, 2)
    seconds, found = timed(lambda: ours(*data, statistics=[], n_resamples=RESAMPLES))
    theirs, bits = timed(lambda: pynapples(*data, PEER_RESAMPLES), repeats=2)
    np.testing.assert_allclose([unit.spatial_information.estimate for unit in found], bits, 1e-3)
    shifts = found[0].spatial_information.n_resamples
    assert shifts == RESAMPLES, "the path has too few distinct shifts"
    case = f"rate map: information of {UNITS} units, {RESAMPLES:,} shifts"
    share = PEER_RESAMPLES / RESAMPLES
    yield speedup(case, seconds, "pynapple", theirs, goal=300, share=share)
    whole, _ = timed(lambda: ours(*data, n_resamples=RESAMPLES), repeats=2)
    case = "rate map: the same, with stability and fields' limits"
    yield speedup(case, whole, "pynapple's information alone", theirs, goal=None, share=share)
    few, many = (isolated(more_resamples, size)[1] for size in (1, 10))
    yield Result("rate map: ten times the resamples", f"{few:.0f} MB become {many:.0f} MB")
