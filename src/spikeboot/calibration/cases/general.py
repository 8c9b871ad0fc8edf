"""The `bootstrap` and `permutation` methods, on tables and on spikes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from spikeboot.analyses.bootstrap.settings import Settings
from spikeboot.analyses.in_memory import Tables, analyse
from spikeboot.arrays import Floats
from spikeboot.calibration.measure import Case, as_rows, coverage, rejections
from spikeboot.recording.model import Recording
from spikeboot.simulate import tables as made
from spikeboot.simulate.tables import Draw, counts, lognormal, normal

_PER_RUN = 100
_BIN, _BINS, _TRIALS = 0.05, 10, 30
_EVERY_INTERVAL = ["studentised", "widened", "bca", "percentile", "basic", "normal"]
_SKEWED_MEAN = float(np.exp(0.5))

Simulation = Callable[[np.random.Generator], dict[str, Any]]


def _analyse(rng: np.random.Generator, recording: Recording, **settings: Any) -> Tables:
    # Enough for a level of 5%, and for limits.
    resamples = 199 if settings["method"] == "permutation" else 599
    seed = int(rng.integers(2**31))
    return analyse(recording, seed=seed, check_convergence=False, resamples=resamples, **settings)


def _of_tables(rng: np.random.Generator, simulate: Simulation, **settings: Any) -> pd.DataFrame:
    sets = [simulate(rng) for _ in range(_PER_RUN)]
    table = pd.DataFrame({name: np.concatenate([one[name] for one in sets]) for name in sets[0]})
    table["set"] = np.repeat(np.arange(_PER_RUN), [len(one["y"]) for one in sets])
    shape = {"group": "g"} if "g" in table else {"predictors": "x"} if "x" in table else {}
    recording = Recording.from_data(table=table)
    return _analyse(rng, recording, **{"value": "y", "by": "set"} | shape | settings).summary


def limits(
    name: str, simulate: Simulation, truth: float, *warnings: str, test: bool = False, **keys: Any
) -> Case:
    def run(rng: np.random.Generator) -> pd.DataFrame:
        null = {"null_value": truth} if test else {}
        rows = _of_tables(rng, simulate, method="bootstrap", **null, **keys)
        tests = [rejections(rows[rows["recommended"]], null=True)] if test else []
        return pd.concat([coverage(rows, truth), *tests])

    return Case("bootstrap", name, run, _PER_RUN, warnings)


def level(name: str, simulate: Simulation, *warnings: str, null: bool = True, **keys: Any) -> Case:
    keys = {"method": "permutation"} | keys

    def run(rng: np.random.Generator) -> pd.DataFrame:
        rows = _of_tables(rng, simulate, **keys)
        if keys.get("max_t"):  # a data set counts if any of its columns is significant
            rows = rows.sort_values("p").drop_duplicates(["group", "variant"]).assign(term="any")
        return rejections(rows, null=null)

    # Max-T gets three times the data sets: 2,000 left it unclear which side of the limit it is on.
    counted = _PER_RUN // 3 if keys.get("max_t") else _PER_RUN
    return Case(keys["method"], name, run, counted, warnings)


def _spiking(rng: np.random.Generator, rates: Floats, burst: float = 0.0) -> Recording:
    """Units with these rates in the bins, and a gain that varies from trial to trial."""
    duration, spikes = _BINS * _BIN, {}
    starts = 2 * duration * np.arange(_TRIALS)
    for unit in range(_PER_RUN):
        # From before the window, so that bursts enter it as often as they leave it.
        means = np.append(rates[[0, 0, 0]], rates) * _BIN * rng.gamma(8, 1 / 8, (_TRIALS, 1))
        edges = starts[:, None] + _BIN * np.arange(-3, _BINS)
        times = edges.repeat(rng.poisson(means).ravel())
        times += _BIN * rng.random(len(times))
        if burst:
            times = times.repeat(4) + rng.uniform(0, burst, 4 * len(times))
        spikes[unit] = times
    trials = pd.DataFrame({"start": starts, "stop": starts + duration, "g": np.arange(_TRIALS) % 2})
    return Recording.from_data(spikes=spikes, trials=trials)


def _binned(rng: np.random.Generator, rates: Floats, burst: float = 0.0, **keys: Any) -> Tables:
    window = {"window": [0, _BINS * _BIN], "bin_width": _BIN}
    return _analyse(rng, _spiking(rng, rates, burst), **window | keys)


def band(name: str, rates: Floats, *warnings: str) -> Case:
    def run(rng: np.random.Generator) -> pd.DataFrame:
        # A recording's units share resamples, but their data are independent.
        points = as_rows(_binned(rng, rates, method="bootstrap").curves, "mean", Settings.notes)
        truth = np.tile(rates, _PER_RUN)
        pointwise = coverage(points.assign(term="a bin"), truth)
        whole = points.assign(ci_low=points["band_low"], ci_high=points["band_high"])
        held = coverage(whole.assign(term="the band"), truth)
        held["hit"] = held["hit"].groupby(points["unit"]).transform("all")
        one_bin_a_unit = np.arange(_PER_RUN) * _BINS + np.arange(_PER_RUN) % _BINS
        return pd.concat([pointwise.iloc[one_bin_a_unit], held.iloc[one_bin_a_unit]])

    return Case("bootstrap", name, run, _PER_RUN, warnings)


def in_time(
    name: str, rates: Floats, *warnings: str, null: bool = True, burst: float = 0.0, **keys: Any
) -> Case:
    def run(rng: np.random.Generator) -> pd.DataFrame:
        rows = _binned(rng, rates, burst, method="permutation", **keys).summary
        return rejections(rows, null=null)

    return Case("permutation", name, run, _PER_RUN, warnings)


def one(draw: Draw, n: int) -> Simulation:
    return partial(made.one_sample, draw=draw, n=n)


def two(draw: Draw, sizes: tuple[int, int], **options: Any) -> Simulation:
    return partial(made.two_samples, draw=draw, sizes=sizes, **options)


def line(n: int, **options: Any) -> Simulation:
    return partial(made.line, n=n, **options)


_FLAT, _BUMP = np.full(_BINS, 10.0), 1 + np.exp(-0.5 * (np.arange(_BINS) - 4.0) ** 2)
_UNEQUAL = two(normal, (8, 24), scale=3)
_NESTED = partial(made.nested, animals=6, units=3, trials=3)
_SERIES = partial(made.series, n=200, weight=0.5)
_LATE: dict[str, Any] = {"window": [0.3, 0.5], "baseline": [0, 0.3]}
_COLUMNS = ["y", "y2", "y3", "y4"]

CASES = [
    limits("10 normal values", one(normal, 10), 0, interval=_EVERY_INTERVAL, test=True),
    limits("20 log-normal values", one(lognormal, 20), _SKEWED_MEAN, "skewed", test=True),
    limits("20 counts, 0.3 a trial", one(partial(counts, mean=0.3), 20), 0.3, "sparse"),
    limits("median of 15 log-normal values", one(lognormal, 15), 1, statistic="median", test=True),
    limits("variance of 30 normal values", one(normal, 30), 1, statistic="variance"),
    limits(
        "Fano factor of 50 overdispersed counts",
        one(partial(counts, mean=6, fano=2), 50),
        2,
        statistic="fano_factor",
    ),
    limits("8 and 24 values, SDs 3 and 1", _UNEQUAL, 0, test=True, statistic="mean_difference"),
    limits(
        "correlation of 20 pairs", line(20, slope=0.75), 0.6, statistic="correlation", test=True
    ),
    limits(
        "30 cases, noise grows with |x|", line(30, uneven=True), 0, test=True, statistic="slope"
    ),
    limits("residuals of 15 cases", line(15), 0, scheme="residuals", statistic="slope"),
    limits("AR(1) of 50 values", partial(_SERIES, n=50), 0.5, statistic="autoregression"),
    limits("moving blocks, AR(1) of 200 values", _SERIES, 0, "few_blocks", block_length="auto"),
    limits("6 animals × 3 units × 3 trials", _NESTED, 0, clusters=["animal", "cell"], test=True),
    band("PSTH of 30 trials, 20 to 40 spikes/s", 20 * _BUMP),
    band("PSTH of 30 trials, 2 to 4 spikes/s", 2 * _BUMP),
    level(
        "a shift of 1 SD, 15 a group",
        two(normal, (15, 15), shift=1),
        null=False,
        statistic="mean_difference",
        method="bootstrap",
        null_value=0,
    ),
    level("a shift of 1 SD, 15 a group", two(normal, (15, 15), shift=1), null=False),
    level("4 and 20 counts, 0.5 a trial", two(partial(counts, mean=0.5), (4, 20))),
    level("8 and 24 values, SDs 3 and 1", _UNEQUAL, "unequal_variances"),
    level(
        "8 and 24 values, SDs 3 and 1, studentised", _UNEQUAL, "unequal_variances", studentise=True
    ),
    level(
        "20 and 60 values, SDs 3 and 1, studentised",
        two(normal, (20, 60), scale=3),
        studentise=True,
    ),
    level(
        "medians of 9 and 15 log-normal values",
        two(lognormal, (9, 15)),
        statistic="median_difference",
    ),
    level(
        "variances of 15 and 25 values, means 2 SD apart",
        two(normal, (15, 25), shift=2),
        studentise=True,
        statistic="variance_difference",
    ),
    level("12 pairs of log-normal values", two(lognormal, (12, 12)), pair="id"),
    level(
        "6 animals a group × 3 units × 3 trials",
        partial(_NESTED, animals=12, groups=2),
        clusters="animal",
    ),
    level("8 strata with unequal shares of the groups", made.uneven_blocks, strata="block"),
    level(
        "8 clusters that hold both groups unequally",
        partial(made.uneven_blocks, own_gaps=1),
        clusters="block",
    ),
    level(
        "4 correlated columns, 10 and 15 rows",
        made.correlated_columns,
        value=_COLUMNS,
        statistic="hotelling_t2",
    ),
    level("any of 4 correlated columns", made.correlated_columns, value=_COLUMNS, max_t=True),
    level("a true slope of 2, 15 cases", line(15, slope=2), null_value=2, statistic="slope"),
    level(
        "30 cases, noise grows with |x|",
        line(30, uneven=True),
        "unequal_variances",
        statistic="correlation",
    ),
    level(
        "30 cases, noise grows with |x|, studentised",
        line(30, uneven=True),
        studentise=True,
        statistic="slope",
    ),
    level(
        "x adds nothing to a confound, 20 cases",
        line(20, confound=2),
        covariates="z",
        statistic="r_squared",
    ),
    level(
        "20 and 60 values, SDs 3 and 1, studentised, one-sided",
        two(normal, (20, 60), scale=3),
        "unequal_variances",
        studentise=True,
        alternative="greater",
    ),
    in_time("bursts, shifted", _FLAT / 4, burst=0.1, statistic="flat_rate"),
    in_time(
        "bursts, shuffled",
        _FLAT / 4,
        "serial_correlation",
        burst=0.1,
        scheme="shuffle",
        statistic="flat_rate",
    ),
    in_time("a rate that doubles for a moment", 10 * _BUMP, null=False, statistic="flat_rate"),
    in_time("any of 10 bins, with bursts", _FLAT / 4, burst=0.1, group="g"),
    in_time("any of 4 bins against a baseline of 6, 3 spikes/s", 0.3 * _FLAT, **_LATE),
    in_time("any of 4 bins against a baseline of 6, bursts", _FLAT / 4, burst=0.1, **_LATE),
    in_time(
        "100 ms against a baseline of 250, 3 spikes/s, one-sided",
        0.3 * _FLAT,
        window=[0.4, 0.5],
        bin_width=None,
        baseline=[0, 0.25],
        alternative="less",
    ),
]
