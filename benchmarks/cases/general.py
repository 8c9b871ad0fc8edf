"""The bootstrap and permutation test of a two-sample mean against SciPy, and a million values."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import Result, isolated, scaling, speedup, timed
from spikeboot import bootstrap, permutation_test
from spikeboot.arrays import Floats

VALUES, RESAMPLES = 1000, 10_000
MOST_MB = 1000


def _samples(n: int) -> tuple[Floats, Floats]:
    x, y = np.random.default_rng(0).normal(size=(2, n // 2))
    return x, y


def _best(peer: Callable[..., Any]) -> tuple[float, Any]:
    """SciPy at whichever batch size suits it best."""
    runs = [
        timed(partial(peer, batch=batch, n_resamples=RESAMPLES, rng=1)) for batch in (50, 250, None)
    ]
    return min(runs, key=lambda run: run[0])


def _compare(name: str, summary: Callable[..., Floats], goal: float | None) -> Iterator[Result]:
    from scipy import stats

    def difference(x: Floats, y: Floats, axis: int) -> Floats:
        return summary(x, axis=axis) - summary(y, axis=axis)

    data, options = _samples(VALUES), {"n_resamples": RESAMPLES, "rng": 1}
    case, statistic = (
        f"two-sample {name}: {VALUES:,} values, B = {RESAMPLES:,}",
        f"{name}_difference",
    )
    for interval in ("percentile", "bca") if goal else ("percentile",):
        ours, found = timed(partial(bootstrap, data, statistic, interval=interval, **options), 7)
        theirs, peer = _best(partial(stats.bootstrap, data, difference, method=interval))
        gaps = np.subtract((found.ci_low, found.ci_high), peer.confidence_interval)
        assert np.abs(gaps).max() < 0.04 * (found.ci_high - found.ci_low)
        yield speedup(
            f"{case}, {interval} limits", ours, "scipy.stats.bootstrap", theirs, goal=goal
        )
    ours, test = timed(partial(permutation_test, data, statistic, **options), 7)
    theirs, peer = _best(partial(stats.permutation_test, data, difference))
    assert abs(test.p - peer.pvalue) < 0.04
    yield speedup(f"{case}, permutation", ours, "scipy.stats.permutation_test", theirs, goal=goal)


def _both(factor: int) -> None:
    data = _samples(VALUES * factor)
    bootstrap(data, "mean_difference", n_resamples=RESAMPLES, rng=1)
    permutation_test(data, n_resamples=RESAMPLES, rng=1)


def _million() -> None:
    values = np.random.default_rng(0).normal(size=1_000_000)
    result = bootstrap(values, interval="bca", n_resamples=RESAMPLES, rng=1)
    assert abs(result.se / (values.std() / 1000) - 1) < 0.03


def run() -> Iterator[Result]:
    yield from _compare("mean", np.mean, goal=3)
    yield from _compare("median", np.median, goal=None)
    seconds, megabytes = isolated(_million)
    case = f"BCa limits of the mean of a million values, B = {RESAMPLES:,}"
    yield Result(
        case, f"**{megabytes:.0f} MB**, {seconds:.1f} s", "under 1 GB", megabytes < MOST_MB
    )
    yield from scaling("two-sample mean", _both)
