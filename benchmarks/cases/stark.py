"""Tuning, information and tuning comparison against their peers, and a whole large run."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import Result, scaling, speedup, timed
from benchmarks.release import time_python
from spikeboot.arrays import Floats, Ints
from spikeboot.methods.information import information
from spikeboot.methods.information.estimation import information_limits
from spikeboot.methods.information.joint import Joint
from spikeboot.methods.shared.trial_counts import Design
from spikeboot.methods.tuning import tuning, tuning_comparison
from spikeboot.methods.tuning.bootstrap import ResultantBootstrap
from spikeboot.methods.tuning.circle import Circle, Resultants, signed
from spikeboot.methods.tuning.equality import permutation_tests
from spikeboot.methods.tuning.limits import tuning_limits
from spikeboot.resampling.budget import DEFAULT_BLOCK
from spikeboot.resampling.streams import Streams

UNITS, RESAMPLES, STUDY_UNITS = 200, 5000, 4000
MOST_PRODUCTS = 2.5
ANGLES = np.arange(6) * 60.0
PHASES = np.exp(1j * np.radians(ANGLES))
SCIPY, BATCHED = "scipy.stats.bootstrap", "all units in cache-sized batches"
CONFIG = f"""\
resamples: {RESAMPLES}
recordings:
  study: {{responses: responses.csv, trials: trials.csv}}
analyses:
  tuned: {{method: tuning, direction: direction, widen: false}}
"""
MANY_UNITS = """
import sys, time
from itertools import pairwise
from pathlib import Path
import numpy as np, pandas as pd
from spikeboot import Recording, analyse

rng = np.random.default_rng(0)
directions = rng.permutation(np.arange(800) % 8) * 45
depths, rates = 0.6 * (rng.random((600, 1)) < 0.5), rng.lognormal(1, 1, (600, 1))
turns = np.radians(directions - rng.uniform(0, 360, (600, 1)))
counts = rng.poisson(rates * (1 + depths * np.cos(turns)))
key = "direction" if sys.argv[1] == "tuning" else "stimulus"
settings = {"method": sys.argv[1], key: "direction"}
for some in (counts[:6], counts):  # the first run compiles
    unit, trial = np.indices(some.shape).reshape(2, -1) + 1
    responses = pd.DataFrame({"trial": trial, "unit": unit, "value": some.ravel() * 1.0})
    trials = pd.DataFrame({"direction": directions})
    recording, before = Recording.from_data(responses=responses, trials=trials), time.process_time()
    analyse(recording, **settings)
Path(sys.argv[2]).write_text(str(time.process_time() - before))
"""


def _evenly(directions: int) -> Floats:
    return np.arange(directions) * 360 / directions


def _design(units: int, counts: list[int], cells_per_direction: int = 1) -> Design:
    rng = np.random.default_rng(0)
    directions = _evenly(len(counts) // cells_per_direction)
    angles = np.repeat(np.repeat(directions, cells_per_direction), counts)
    means = 8 * (1 + 0.6 * np.cos(np.radians(angles - rng.uniform(0, 360, (units, 1)))))
    return Design(np.arange(len(counts)), np.array(counts), rng.poisson(means).astype(float))


def _require_agreement(ours: Floats, theirs: Floats) -> None:
    """Limits, (..., 2), from different draws agree to a small share of the interval's width."""
    gaps = np.abs(ours - theirs) / np.diff(theirs, axis=-1)
    assert gaps.mean() < 0.02 and gaps.max() < 0.1, gaps.max()


def _unit_by_unit(
    case: str,
    ours: float,
    name: str,
    peer: Callable[[Design, int], Any],
    design: Design,
    goal: float,
) -> Result:
    """The peer as it is usually run, and as it must be where units have different trials."""
    units = [Design(design.cells, design.counts, row[None]) for row in design.values[:20]]
    theirs, _ = timed(lambda: [peer(unit, RESAMPLES) for unit in units], 2)
    share = len(units) / len(design.values)
    return speedup(case, ours, f"{name}, a call a unit", theirs, goal=goal, share=share)


def _beside_product(
    case: str, ours: Callable[[Design], Any], design: Design, cells_per_direction: int = 1
) -> Result:
    """The product gives each direction's sum, for every unit and resample, in double precision.

    It is timed at its best: in blocks, into one array. Beside it is the same arithmetic as a single
    product, which sums over the directions too, so can't give a resultant. All take turns, to share
    any load.
    """
    weights = np.random.default_rng(0).poisson(1, (RESAMPLES, len(design.labels))).astype(float)
    edges = np.append(0, design.counts.cumsum())[::cells_per_direction]
    sums = np.empty((len(edges) - 1, len(design.values), DEFAULT_BLOCK))

    def by_direction() -> None:
        for block in np.split(weights, RESAMPLES // DEFAULT_BLOCK):
            for out, (start, stop) in zip(sums, pairwise(edges), strict=True):
                np.matmul(design.values[:, start:stop], block[:, start:stop].T, out=out)

    works = partial(ours, design), by_direction, lambda: design.values @ weights.T
    seconds, product, single = np.min([[timed(w, 2)[0] for w in works] for _ in range(25)], axis=0)
    measured = (
        f"**{seconds / product:.1f}×** its matrix product: {seconds:.3g} s against {product:.3g} s "
        f"({seconds / single:.1f}× a single product of that size)"
    )
    met = bool(seconds <= MOST_PRODUCTS * product)
    return Result(case, measured, f"at most {MOST_PRODUCTS}×", met)


def _our_tuning(design: Design) -> list[Any]:
    fresh = Design(design.cells, design.counts, design.values)  # with nothing cached
    observed = Resultants(fresh, Circle(_evenly(len(design.cells)), 360))
    bootstrap = ResultantBootstrap(observed, "within_direction", False, 0.95)
    return tuning_limits(bootstrap, RESAMPLES, Streams(1))


def _our_comparison(design: Design) -> list[Any]:
    circle = Circle(_evenly(len(design.cells) // 2), 360)
    return permutation_tests(design, circle, RESAMPLES, Streams(1))


def _at_neuropixels_size() -> Iterator[Result]:
    size = "600 units, 800 trials, B = 5,000"
    yield _beside_product(f"tuning limits: {size}", _our_tuning, _design(600, [100] * 8))
    case = f"tuning comparison, three tests: {size}"
    yield _beside_product(case, _our_comparison, _design(600, [50] * 16, 2), 2)


def _resultant(curves: Floats) -> np.ndarray:
    return np.tensordot(PHASES, curves, 1) / curves.sum(axis=0)


def _scipy_bootstrap(samples: list[Any], statistic: Any, **options: Any) -> Floats:
    from scipy.stats import bootstrap

    options |= {"n_resamples": RESAMPLES, "method": "percentile", "axis": -1, "rng": 1}
    return np.stack(bootstrap(samples, statistic, **options).confidence_interval, axis=-1)


def _scipy_tuning(design: Design, batch: int = 50) -> Floats:
    """(2, units, 2): limits of the angle from the estimate, and of the concentration."""
    turn = _resultant(design.means.T).conj()

    def statistic(*samples: Floats, axis: int) -> Floats:
        resultant = _resultant(np.array([sample.mean(axis=axis) for sample in samples]))
        return np.array([np.angle((resultant.T * turn).T, deg=True), np.abs(resultant)])

    return _scipy_bootstrap(
        [design.values[:, span] for span in design.spans], statistic, batch=batch
    )


def _tuning_limits() -> Iterator[Result]:
    design = _design(UNITS, [41] * 6)
    seconds, units = timed(partial(_our_tuning, design), 7)
    theirs, limits = timed(lambda: _scipy_tuning(design), 2)
    turns = [signed(np.array([d.ci_low, d.ci_high]) - d.estimate, 360) for d, _ in units]
    _require_agreement(np.array([turns, [(c.ci_low, c.ci_high) for _, c in units]]), limits)
    case = "tuning limits: 200 units, 246 trials, B = 5,000"
    yield _beside_product(case, _our_tuning, design)
    yield speedup(case, seconds, f"{SCIPY}, {BATCHED}", theirs, goal=None)
    yield _unit_by_unit(case, seconds, SCIPY, _scipy_tuning, design, 50)


def _information_limits() -> Iterator[Result]:
    design = _design(UNITS, [93, 93, 91, 89, 93, 94])
    n, rows = len(design.labels), int(design.values.max()) + 1
    table = np.arange(n + 1) * np.log2(np.maximum(np.arange(n + 1), 1))

    def statistic(cells: Ints, axis: int) -> Floats:
        flat = cells.reshape(-1, n)
        offsets = np.arange(len(flat))[:, None] * rows * 6
        counts = np.bincount((flat + offsets).ravel(), minlength=len(flat) * rows * 6)
        joint = counts.reshape(*cells.shape[:-1], rows, 6)
        margins = table[joint.sum(-1)].sum(-1) + table[joint.sum(-2)].sum(-1)
        return (table[n] + table[joint].sum((-1, -2)) - margins) / n

    cells = design.values.astype(int) * 6 + design.labels
    seconds, units = timed(
        lambda: information_limits(Joint.of(design, None), 0.95, RESAMPLES, Streams(1)), 7
    )
    theirs, limits = timed(lambda: _scipy_bootstrap([cells], statistic, batch=10), 1)
    twice_bias = 2 * (statistic(cells, -1) - [unit.estimate for _, unit in units])[:, None]
    _require_agreement([(unit.ci_low, unit.ci_high) for _, unit in units] + twice_bias, limits)
    case = "information limits: 200 units, 553 trials, B = 5,000"
    yield speedup(case, seconds, f"{SCIPY}, {BATCHED}", theirs, goal=75)

    def one_unit(unit: Design, batch: int) -> Floats:
        return _scipy_bootstrap([unit.values[0].astype(int) * 6 + unit.labels], statistic)

    yield _unit_by_unit(case, seconds, SCIPY, one_unit, design, 75)


def _numpy_comparison(design: Design, batch: int = 50) -> Floats:
    """SciPy's permutation test has no strata, so this is NumPy, with shared shuffles."""
    rng = np.random.default_rng(1)
    halves = list(zip(design.spans[::2], design.spans[1::2], strict=True))

    def statistics(first: Floats, second: Floats) -> Floats:
        one, two = _resultant(first), _resultant(second)
        return np.abs([one - two, np.angle(one * two.conj()), np.abs(one) - np.abs(two)])

    observed = statistics(design.means.T[::2], design.means.T[1::2])[..., None]
    extreme = np.zeros(observed.shape[:2])
    for _ in range(RESAMPLES // batch):
        first, second = [], []
        for one, two in halves:
            order = rng.permuted(np.tile(np.arange(one.start, two.stop), (batch, 1)), axis=1)
            dealt = design.values[:, order]
            first.append(dealt[..., : one.stop - one.start].mean(axis=-1))
            second.append(dealt[..., one.stop - one.start :].mean(axis=-1))
        extreme += np.sum(statistics(np.array(first), np.array(second)) >= observed, axis=-1)
    return (extreme.T + 1) / (RESAMPLES + 1)


def _comparison() -> Iterator[Result]:
    design = _design(UNITS, [22, 20, 20, 22, 19, 20, 20, 20, 19, 23, 18, 21], 2)
    seconds, units = timed(partial(_our_comparison, design), 7)
    theirs, p = timed(lambda: _numpy_comparison(design), 2)
    assert np.abs([[test.p for test in unit] for unit in units] - p).max() < 0.05
    case = "tuning comparison, three tests: 200 units, B = 5,000"
    yield _beside_product(case, _our_comparison, design, 2)
    yield speedup(case, seconds, f"NumPy, {BATCHED}", theirs, goal=None)
    yield _unit_by_unit(case, seconds, "NumPy", _numpy_comparison, design, 30)


def _write_study(folder: Path) -> Design:
    design = _design(STUDY_UNITS, [41] * 6)
    units, trials = np.indices(design.values.shape).reshape(2, -1) + 1
    responses = {"trial": trials, "unit": units, "value": design.values.ravel().astype(int)}
    pd.DataFrame(responses).to_csv(folder / "responses.csv", index=False)
    directions = {"trial": trials[: len(design.labels)], "direction": ANGLES[design.labels]}
    pd.DataFrame(directions).to_csv(folder / "trials.csv", index=False)
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text(CONFIG, encoding="utf-8")
    return design


def _whole_run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        design = _write_study(Path(name))
        command = [sys.executable, "-m", "spikeboot", "run", "tables", "-d", name, "-c1", "-F"]
        # The first run compiles whatever the caches lack: kernels, and an installation's bytecode.
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        whole = partial(subprocess.run, command, env=env, check=True, capture_output=True)
        seconds, _ = timed(whole, 2)
        summary = pd.read_parquet(Path(name, "results/analyses/tuned/summary.parquet"))
    some = design.of_units(np.arange(STUDY_UNITS) < UNITS)
    theirs, limits = timed(lambda: _scipy_tuning(some), 2)
    rows = summary[summary["statistic"] == "concentration"].head(UNITS)
    _require_agreement(rows[["ci_low", "ci_high"]].to_numpy(), limits[1])
    case = "the whole `spikeboot run tables` on one core: tuning of 4,000 units from a CSV"
    yield speedup(case, seconds, f"{SCIPY}, {BATCHED}", theirs, goal=7, share=UNITS / STUDY_UNITS)
    yield _unit_by_unit(case, seconds, SCIPY, _scipy_tuning, design, 7)


def _beside_release() -> Iterator[Result]:
    """Half of the units are tuned, and `auto` gives each of those 100,000 shuffles."""
    with tempfile.TemporaryDirectory() as name:
        for method in ("tuning", "information"):
            seconds, answer = [], Path(name, method)
            for release in (False, True):
                time_python("-c", MANY_UNITS, method, answer, release=release)
                seconds.append(float(answer.read_text()))
            case = f"{method} with its audit: 600 units, 800 trials, auto resamples"
            yield speedup(case, seconds[0], "the last release", seconds[1], goal=3)


def _three_methods(factor: int) -> None:
    design = _design(UNITS * factor, [20] * 12, 2)
    directions, conditions = ANGLES[design.labels // 2], design.labels % 2
    options: dict[str, Any] = {"n_resamples": 1000, "rng": 1}
    tuning(design.values, directions, **options)
    information(design.values, directions, **options)
    tuning_comparison(design.values, directions, conditions, levels=(0, 1), **options)


def run() -> Iterator[Result]:
    kernels = _tuning_limits, _information_limits, _comparison, _at_neuropixels_size
    for case in (*kernels, _beside_release, _whole_run):
        yield from case()
    yield from scaling("tuning, comparison and information: 200 units, B = 1,000", _three_methods)
