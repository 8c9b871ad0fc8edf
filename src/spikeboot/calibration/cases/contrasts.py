"""auROC, F and clusters of bins, on simulated counts with drift, gain and missing trials."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from spikeboot.analyses.in_memory import analyse
from spikeboot.arrays import Floats, Ints
from spikeboot.calibration.measure import Case, coverage, rejections
from spikeboot.recording.model import Recording

UNITS, TRIALS, BINS = 100, 60, 12
CLUSTERS: dict[str, Any] = {"bin_width": 1 / BINS, "correction": "cluster"}
Rng = np.random.Generator


def spike_trains(
    rng: Rng, rates: Floats, starts: Floats, seconds: float = 1.0
) -> dict[str, Floats]:
    """Poisson spikes at (units, trials, bins) rates, over `seconds` from each start."""
    width = seconds / rates.shape[2]
    edges = (starts[:, None] + width * np.arange(rates.shape[2])).ravel()
    each = (edges.repeat(rng.poisson(width * own).ravel()) for own in rates)
    return {str(unit): np.sort(t + width * rng.random(len(t))) for unit, t in enumerate(each)}


def _rows(
    rng: Rng,
    groups: Floats | Ints,
    *,
    rate: float = 12.0,
    gain: Any = 1.0,
    drift: float = 0.0,
    missing: float = 0.0,
    columns: dict[str, Any] | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """Each unit's rate varies by a third from trial to trial. `gain` is (trials, bins)."""
    n, starts = len(groups), 3.0 * np.arange(len(groups))
    wander = drift * rng.normal(size=(UNITS, n, 1)).cumsum(axis=1) / n**0.5
    wander -= wander.mean(axis=1, keepdims=True)
    rates = rate * gain * np.exp(0.3 * rng.normal(size=(UNITS, n, 1)) + wander) * np.ones(BINS)
    unit, trial = np.nonzero(rng.random((UNITS, n)) < missing)
    lost = pd.DataFrame(
        {"unit": unit.astype(str), "start": starts[trial], "stop": starts[trial] + 1}
    )
    recording = Recording.from_data(
        spikes=spike_trains(rng, rates, starts),
        trials=pd.DataFrame({"start": starts, "stop": starts + 1, "x": groups, **(columns or {})}),
        exclude=lost if missing else None,
    )
    usual: dict[str, Any] = {
        "method": "permutation",
        "window": [0, 1],
        "group": "x",
        "resamples": 399,
    }
    usual |= {"seed": int(rng.integers(2**31)), "check_convergence": False}
    rows = analyse(recording, **usual | keys).summary
    return rows[rows["recommended"]].assign(term=None)


def _case(
    name: str,
    sizes: tuple[int, ...] = (30, 30),
    *,
    block: int = 0,
    effect: Any = 0.0,
    data_sets: int = 2000,
    **keys: Any,
) -> Case:
    """`effect` raises the first group's rate by this share, in all bins or in each."""

    def run(rng: Rng) -> pd.DataFrame:
        groups = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
        groups = np.arange(len(groups)) // block % len(sizes) if block else groups
        rows = _rows(rng, groups, gain=1 + np.outer(groups == 0, effect), **keys)
        has_limits = keys.get("method") == "bootstrap" and "correction" not in keys
        limits = [coverage(rows, 0.5)] if has_limits else []
        return pd.concat([rejections(rows, null=not np.any(effect)), *limits])

    size = 300 if np.any(effect) else data_sets
    return Case(keys.get("method", "permutation"), name, run, UNITS, data_sets=size)


def _in_strata(statistic: str, n_groups: int) -> Callable[[Rng], pd.DataFrame]:
    """The stimulus sets both the rate and the odds of each choice."""

    def run(rng: Rng) -> pd.DataFrame:
        stimulus = rng.integers(3, size=90)
        choice = rng.binomial(n_groups - 1, 0.25 + 0.25 * stimulus)
        keys: dict[str, Any] = {"statistic": statistic, "strata": "stimulus"}
        rows = _rows(
            rng, choice, gain=1 + stimulus[:, None], columns={"stimulus": stimulus}, **keys
        )
        return rejections(rows, null=True)

    return run


def _large_area(rng: Rng) -> pd.DataFrame:
    values = np.hstack([rng.poisson(mean, (UNITS, 25)) for mean in (6, 3)])
    unit, trial = np.indices(values.shape).reshape(2, -1)
    table = pd.DataFrame({"count": values.ravel(), "set": unit, "x": trial // 25})
    keys: dict[str, Any] = {"method": "bootstrap", "statistic": "auroc", "value": "count"}
    keys |= {"group": "x", "by": "set", "resamples": 599, "check_convergence": False}
    rows = analyse(Recording.from_data(table=table), seed=int(rng.integers(2**31)), **keys).summary
    return coverage(rows, stats.skellam.sf(0, 6, 3) + stats.skellam.pmf(0, 6, 3) / 2)


def _all_cases() -> Iterator[Case]:
    blocked: dict[str, Any] = {"block": 10, "drift": 0.7}
    yield _case(
        "auROC, ties and missing trials", (20, 40), statistic="auroc", rate=1.5, missing=0.1
    )
    yield _case("auROC, blocks with drift", statistic="auroc", **blocked)
    yield _case("auROC, rate 40% higher", statistic="auroc", effect=0.4)
    yield Case("permutation", "choice probability", _in_strata("auroc", 2), UNITS)
    yield Case("bootstrap", "auROC of 0.83 from 25 trials each", _large_area, UNITS)
    yield _case(
        "F, `auto` resamples", (10, 20, 30), statistic="f", resamples="auto", max_resamples=5000
    )
    yield _case("F, blocks with drift", (20, 20, 20), statistic="f", **blocked)
    yield _case("F, rate 40% higher", (20, 20, 20), statistic="f", effect=0.4)
    yield Case("permutation", "F within unbalanced strata", _in_strata("f", 3), UNITS)
    yield _case("clusters of bins, sparse and unequal groups", (15, 45), rate=3, **CLUSTERS)
    yield _case("clusters of bins, blocks with drift", **blocked, **CLUSTERS)
    against: dict[str, Any] = {"group": None, "window": [0.5, 1], "baseline": [0, 0.5]}
    yield _case("clusters of bins against a long baseline", **against, **CLUSTERS)
    redrawn = {"method": "bootstrap", "statistic": "mean_difference", **CLUSTERS}
    yield _case("clusters of bins, sparse and unequal groups", (15, 45), rate=3, **redrawn)
    lasting = np.where(np.arange(BINS) >= BINS // 2, 0.6, 0)
    yield _case("clusters of bins, a lasting effect", effect=lasting, **CLUSTERS)
    yield _case("max-T over bins, a lasting effect", effect=lasting, bin_width=1 / BINS)


CASES = list(_all_cases())
